"""The predictive controller: what it earns, what it holds back, and that it knows nothing too early."""

import numpy as np
import pandas as pd
import pytest
from helpers import FAULTS, OUTSIDE, case_from_columns, firm, needs_outside_data, time_axis
from pytest import approx
from scipy.optimize import linprog

import energyhub
from energyhub.parallel import Workers
from energyhub.reliability.assessment import Assessor
from energyhub.reliability.outages import Stress
from energyhub.reliability.predictive.value import level_worth, step_back
from energyhub.reliability.predictive.workspace import PIECES, Piece
from energyhub.reliability.records import dtype_of
from energyhub.reliability.simulation import Trial, run_batch
from energyhub.report.summary import summarise

YEAR = time_axis("2025-01-01", "2026-01-01", zone="Europe/Amsterdam")
DAY_AND_NIGHT = FAULTS / "day_and_night_prices"
BUILT = {"control": "predictive", "techs.battery.size": 950}
IDLE = 365 * 100 * (10 * 0.12 + 14 * 0.3)
GAIN = 950 * (0.95 * 0.3 - 0.12 / 0.95)  # of a full cycle


def assess(case, **options):
    return energyhub.assess(case, **{"years": 1, "compare": False} | options)


def tariff(**battery):
    return energyhub.check(
        DAY_AND_NIGHT, overrides=BUILT | {f"techs.battery.{key}": value for key, value in battery.items()}
    )


def park(columns, grid, battery=None, techs=None, control="predictive", time=YEAR, **rest):
    battery = {"kind": "storage", "at": ["a"], "size": 40, "charge_rate": 0.5, "discharge_rate": 0.5} | (battery or {})
    techs = {"battery": battery} | (techs or {})
    consumers = {"a": firm("a" if "a" in columns else 10)}
    return case_from_columns(
        columns, time, consumers, techs=techs, grid=grid, control=control, timezone="Europe/Amsterdam", **rest
    )


def trace(case, reserve=None):
    """As `assess` runs its first year, from the same start."""
    assessor = Assessor(case, Workers())
    site, (start,) = assessor.site, assessor.starts([assessor.design(None, reserve)], 0)
    states = np.zeros((len(case.time), site.layout.length))
    run_batch(site, start, Trial(), np.arange(1), Stress(), states)
    return site.layout.view(states)


@pytest.mark.parametrize("seed", range(5))
def test_the_dynamic_program_has_the_lps_value(seed):
    rng = np.random.default_rng(seed)
    prices, efficiency, room, power = rng.uniform(0.05, 0.4, 20), 0.9, 7.0, rng.uniform(0.5, 4)
    after, count = np.zeros(PIECES, dtype_of(Piece)), 1
    after[0] = 0, room
    for price in prices[::-1]:
        offers = np.array([(price / efficiency, power), (price * efficiency, power)], dtype_of(Piece))
        before = np.zeros_like(after)
        after, count = before, step_back(after, count, offers, 2, before, power, room, 1.0, 0.0, 0.0)

    def optimum(level):
        levels = np.hstack([np.tri(20), -np.tri(20)])
        limits = np.r_[np.full(20, room - level), np.full(20, level)]
        cost = np.r_[prices / efficiency, -prices * efficiency]
        return -linprog(cost, np.vstack([levels, -levels]), limits, bounds=(0, power)).fun

    assert after["slope"] @ after["length"] == approx(optimum(room) - optimum(0))
    assert level_worth(after, count, -1.0) == approx(room)


@pytest.mark.slow
def test_a_tariff_is_traded_almost_as_with_foresight_and_the_report_says_so():
    result = energyhub.assess(tariff(), years=1)
    foresight, own, idle = result.compared_cost.values
    assert (foresight, own, idle) == approx((IDLE - 365 * GAIN, result.operating_cost.item(), IDLE))
    assert foresight <= own and result.annual_cost == approx(165_950, rel=0.01) and result.total_eens == 0
    assert result.cycles.sum() == approx(365, abs=4) and result.life.sum() == 15
    assert "keeps 99 % of the possible gain" in " ".join(summarise(result).sentences)
    week = result.sel(shown_week="typical")
    assert week.sizes["week_step"] == 168 and (week.week_limit == 200).all()
    assert (week.week_stored.min(), week.week_stored.max()) == approx((0, 950), abs=1e-6)


@pytest.mark.slow
def test_certify_buys_the_battery_that_pays():
    result = energyhub.certify(DAY_AND_NIGHT, overrides={"control": "predictive"}, compare=False)
    assert result.annual_cost == approx(165_950, rel=0.01)


def test_the_reserve_controller_says_that_it_does_not_trade(caplog):
    assert assess(tariff().updated({"control": "reserve"})).operating_cost == approx(IDLE)
    assert "does not trade" in caplog.text and "control: predictive" in caplog.text
    assert not any("does not trade" in note for note in tariff().notes)


def test_the_highest_caution_keeps_the_storage_full():
    assert assess(tariff(), reserve=1).operating_cost == approx(IDLE)


@pytest.mark.parametrize(("cost", "trades"), [(0.15, True), (0.17, False)])
def test_a_variable_cost_above_the_spread_stops_trading(cost, trades):
    # A kWh delivered gains 0.3 − 0.12 / 0.95² = 0.167.
    saved = IDLE - assess(tariff(variable_cost=cost)).operating_cost
    assert saved == approx(trades * 365 * (GAIN - 950 * 0.95 * cost), rel=0.05, abs=1e-6)


def test_a_standing_loss_is_bought_back():
    lost = 0.001 * 950 * 8760
    assert assess(tariff(standing_loss=0.001, discharge_limit=0)).operating_cost - IDLE == approx(
        lost * 0.12 / 0.95, rel=0.01
    )


def test_a_cycle_limit_is_kept_and_spent_on_the_best_days():
    spread = np.where(YEAR.day_of_year % 2, 0.05, 0.3)
    case = park({"p": 0.1 + spread * (YEAR.hour >= 12)}, {"import_price": "p"}, {"cycle_limit": 150})
    result, idle = assess(case), assess(case, reserve=1)
    assert 135 <= result.cycles.sum() <= 150
    assert 0.85 <= (idle.operating_cost - result.operating_cost) / (150 * 40 * 0.3) <= 1


def test_trading_leaves_the_cycles_that_shortages_need():
    # Winter weekdays take half a cycle each: 54 in the year.
    peak = (YEAR.hour == 9) & (YEAR.day_of_week < 5) & ((YEAR.month < 4) | (YEAR.month > 10))
    columns = {"a": 10 + 40.0 * peak, "p": 0.1 + 0.3 * (YEAR.hour >= 18)}
    result = assess(park(columns, {"import_price": "p", "import_limit": 30}, {"cycle_limit": 100}))
    assert result.total_eens == 0 and 80 <= result.cycles.sum() <= 100


@pytest.mark.slow
@pytest.mark.parametrize("days", [3, 365])
def test_off_the_grid_the_first_charge_is_no_gift(days):
    time = time_axis("2025-01-01", "2026-01-01", "6h")[: 4 * days]
    pv = {"pv": {"kind": "generator", "profile": "sun", "at": ["a"], "size": 20}}
    diesel = {"diesel": {"kind": "generator", "profile": 1, "at": ["a"], "size": 30, "variable_cost": 0.5}}
    case = park({"sun": 1.0 * (time.hour == 12)}, {"import_limit": 0}, {"size": 500}, pv | diesel, time=time)
    least = 365 * (240 - 120) * 0.5
    assert least * (1 - 1e-9) <= assess(case).operating_cost <= least * 1.01


@pytest.mark.slow
def test_the_comparison_keeps_the_reserve_for_outages():
    case = tariff().updated({"grid.electricity.failure": {"per_year": 3, "repair_hours": 4}})
    result = energyhub.assess(case, years=1)
    reserve = 100 * 4 * np.log(3) / 0.95
    assert result.week_stored.sel(shown_week="typical").min() == approx(reserve)
    assert IDLE - result.compared_cost.sel(run="controller") == approx(365 * GAIN * (1 - reserve / 950), rel=0.03)


@pytest.mark.slow
def test_a_larger_contract_may_replace_all_that_the_optimiser_built():
    # The optimiser's battery trades and shaves. Idle, its 40 kWh cost 8,000 a year, and 10 kW more of contract 1,000.
    columns, time = {"a": [20] * 4 + [10] * 20, "p": [0.1] * 12 + [0.9] * 12}, YEAR[:24]
    techs = {"battery": {"kind": "storage", "at": ["a"], "capex": 200, "size": {"max": 40}}}
    case = case_from_columns(
        columns,
        time,
        {"a": firm("a", capacity_price=100)},
        techs=techs,
        grid={"import_price": "p"},
        reliability={"eens": 1},
    )
    result = energyhub.certify(case, compare=False)
    assert result.capacity.sum() == 0 and result.contract.sum() == approx(20, rel=0.03)


def test_cycles_shorten_the_life_and_raise_the_annuity():
    result = assess(tariff(cycle_life=3000))  # wear costs 0.10 a kWh, and a cycle gains 0.16
    life = 3000 / result.cycles.sum().item()
    assert result.life.sum() == approx(life) and life == approx(3000 / 365, rel=0.02)
    assert result.cost.sel(cost_item="investment") == approx(950 * 300 * 0.03 / (1 - 1.03**-life))
    aged = assess(tariff(cycle_life=3000), age=5)
    assert IDLE - aged.operating_cost == approx(365 * GAIN * (1 - 0.2 * 5 * 365 / 3000), rel=0.02)


def test_cycles_that_do_not_pay_for_their_wear_are_left():
    assert assess(tariff(cycle_life=1500)).cycles.sum() == approx(1500 / 15, rel=0.05)


def test_at_a_negative_price_it_curtails_and_charges_and_later_exports():
    price = np.select([(YEAR.hour >= 11) & (YEAR.hour < 13), YEAR.hour == 19], [-0.2, 0.5], 0.1)
    pv = {"pv": {"kind": "generator", "profile": "sun", "at": ["a"], "size": 15}}
    columns = {"p": price, "sun": 1.0 * (price < 0)}
    states = trace(park(columns, {"import_price": "p", "export_price": "p", "export_limit": 50}, techs=pv))[240:-48]
    price, firm = price[240:-48], states["places"][:, 0]
    assert firm["imports"][price < 0] == approx(10 + 20) and not states["generators"]["output"].any()
    assert firm["exports"][price == 0.5] == approx(20 - 10)


def test_on_a_flat_price_it_stores_its_own_surplus_and_otherwise_stays_full():
    sun, losses = 1.0 * (YEAR.hour == 12), {"charge_efficiency": 0.9}
    pv = {"pv": {"kind": "generator", "profile": "sun", "at": ["a"], "size": 30}}
    stored = assess(park({"sun": sun}, {"import_price": 0.2, "export_limit": 0}, losses, pv))
    assert stored.operating_cost == approx(365 * 0.2 * (230 - 20 * 0.9), rel=2e-3)
    assert assess(park({"a": 10 + sun}, {"import_price": 0.2}, losses)).cycles.sum() == 0


def test_the_reserve_follows_the_risk_ahead():
    # The dearest hours come just before a peak, which passes the limit on winter weekdays only.
    peak = (YEAR.hour == 9) & (YEAR.day_of_week < 5) & (YEAR.month < 4)
    columns = {"a": 10 + 35.0 * peak, "p": np.where((YEAR.hour >= 6) & (YEAR.hour < 9), 0.5, 0.1)}
    case = park(columns, {"import_price": "p", "import_limit": 30, "export_price": "p"}, {"discharge_rate": 1})
    states = trace(case)
    level = pd.Series(states["storages"]["stored"][:, 0], YEAR)
    assert not states["places"]["unserved"].any()
    assert level["2025-03-04 08:00"] >= 15 and level["2025-03-09 08:00"] == level["2025-09-02 08:00"] == approx(
        0, abs=1e-6
    )


def test_a_firms_own_contract_gets_its_own_reserve():
    columns = {"a": 10 + 25.0 * (YEAR.hour == 9), "b": np.full(8760, 50), "p": 0.1 + 0.4 * (abs(YEAR.hour - 7) <= 1)}
    consumers = {"a": firm("a", import_limit=20), "b": firm("b")}
    techs = {"battery": {"kind": "storage", "at": ["a", "b"], "size": 30}}
    case = case_from_columns(
        columns, YEAR, consumers, techs=techs, grid={"import_price": "p"}, control="predictive", timezone=str(YEAR.tz)
    )
    states = trace(case)[240:]
    at_a, at_b = states["storages"]["stored"][YEAR.hour[240:] == 8].T
    assert at_a.min() >= 15 and np.median(at_b) == approx(0, abs=1e-6) and not states["places"]["unserved"].any()


def test_frequent_outages_get_a_reserve_that_grows_with_the_caution():
    grid = {"import_price": "p", "failure": {"per_year": 10, "repair_hours": 1}}
    case = park({"p": 0.1 + 0.2 * (YEAR.hour >= 12)}, grid, {"size": 100})
    # With odds of 1 and 2, so many outages a year outlast the reserve: 1 and 1/8.
    for caution, outlasting in ((0.5, 1), (2 / 3, 1 / 8)):
        assert np.median(trace(case, caution)["storages"]["reserve"]) == approx(10 * np.log(10 / outlasting))


def random_columns(seed):
    rng = np.random.default_rng(seed)
    sun = np.sin(np.pi * (YEAR.hour - 6) / 12).to_numpy().clip(0) * rng.uniform(0.1, 1, 8760)
    return {"a": rng.uniform(5, 35, 8760), "sun": sun, "p": rng.uniform(-0.1, 0.4, 8760)}


@pytest.mark.parametrize(
    ("column", "changed", "known", "control"),
    [
        ("a", "2025-07-10 09:00", "2025-07-10 09:00", "predictive"),
        ("sun", "2025-07-10 09:00", "2025-07-10 09:00", "predictive"),
        ("p", "2025-07-10 00:00", "2025-07-09 13:00", "predictive"),
        ("p", "2025-01-02 00:00", "2025-01-01 13:00", "predictive"),
        ("p", "2025-10-27 00:00", "2025-10-26 17:00", {"published": "17:00"}),  # the day has 25 hours
    ],
)
def test_what_is_not_yet_known_changes_no_decision(column, changed, known, control):
    pv = {"pv": {"kind": "generator", "profile": "sun", "at": ["a"], "size": 30}}
    grid, columns = {"import_price": "p", "export_price": "p", "import_limit": 30}, random_columns(0)
    changed, known = (YEAR.get_loc(pd.Timestamp(text, tz=YEAR.tz)) for text in (changed, known))
    other = columns | {
        column: np.r_[columns[column][:changed], 3 * random_columns(1)[column][changed:] % 1 * columns[column].max()]
    }
    one, two = (
        trace(park(each, grid, {"size": 300, "charge_rate": 0.1, "discharge_rate": 0.1}, pv, control))
        for each in (columns, other)
    )
    assert (one[:known] == two[:known]).all() and (one[known : changed + 1] != two[known : changed + 1]).any()


def test_a_failure_is_not_known_before_it_comes():
    grid = {"import_price": "p", "import_limit": 30}
    engine = {"kind": "generator", "profile": 1, "at": ["a"], "size": 5}
    sound, failing = (
        trace(park(random_columns(0), grid, techs={"engine": engine | more}))
        for more in ({}, {"failure": {"per_year": 12, "repair_hours": 20}})
    )
    first = failing["generators"]["working"].argmin()
    assert first > 100 and (sound[:first] == failing[:first]).all()


def test_a_fixed_tariff_is_known_further_ahead_than_published_prices():
    # Charging takes all day, and pays only on the day before a dear one.
    columns, battery = {"p": np.where(YEAR.day_of_year % 7 == 3, 0.5, 0.1)}, {"size": 240, "charge_rate": 1 / 24}
    costs = [
        assess(park(columns, {"import_price": "p"}, battery | {"self_discharge": 0.02}, control=control)).operating_cost
        for control in ({"published": "fixed"}, "predictive", {"published": "23:00"})
    ]
    assert costs[0] < costs[1] < costs[2]


def test_the_workers_change_no_result():
    grid = {"import_price": "p", "import_limit": 30, "failure": {"per_year": 3, "repair_hours": 2}}
    case = park(random_columns(0), grid, sampling={"year_to_year": True})
    one, two = (assess(case, years=120, workers=count) for count in (1, 2))
    assert one.identical(two)


def test_what_it_cannot_run_is_refused():
    engine = {"engine": {"kind": "generator", "profile": 1, "at": ["a"], "size": 5, "ramp_limit": 0.1}}
    with pytest.raises(energyhub.InputError, match="--set control=reserve"):
        assess(park({"p": np.ones(8760)}, {"import_price": 0.1}, techs=engine))


@pytest.mark.slow
@needs_outside_data
def test_the_dutch_park_keeps_most_of_the_gain():
    result = assess(OUTSIDE.parent / "cases/dutch_park/built.yaml", overrides={"control": "predictive"})
    assert 361_200 < result.operating_cost <= 371_500 and result.total_eens <= 25
