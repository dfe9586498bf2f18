"""Bills are for all the data, wherever in the week or the month it begins and ends. The inputs are synthetic."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import assert_consistent, case_from_columns, firm, time_axis
from pytest import approx

import energyhub
from energyhub.uncertainty import draw_scenarios

CASES = Path(__file__).parent / "cases"
JANUARY = time_axis("2025-01-01", "2025-02-01", "6h")  # from a Wednesday to a Friday
ALL_WEEKS = {"weeks": "all"}


def item(result, name):
    return result.cost.sel(cost_item=name).item()


@pytest.mark.parametrize("storage", ["cyclic", "chained"])
def test_a_peak_before_the_first_monday_is_billed(storage):
    result = energyhub.design(CASES / "peak_outside_whole_weeks.yaml", overrides={"sampling.storage": storage})
    assert item(result, "peak") == approx(12 * 70 * 5)


@pytest.mark.slow
@pytest.mark.parametrize("command", ["design", "design on all weeks", "assess", "operate"])
def test_a_year_from_mid_month_has_twelve_months(command):
    case = CASES / "year_from_mid_month.yaml"
    if command == "assess":
        result = energyhub.assess(case, years=1, compare=False)
    elif command == "operate":
        result = energyhub.operate(case, reserve=0, window=24 * 60, advance=24 * 60)
    else:
        result = energyhub.design(case, overrides={"sampling": ALL_WEEKS} if "weeks" in command else ())
    assert item(result, "peak") == approx(5 * (100 + 11 * 10))
    assert result.monthly_peak.values.ravel() == approx([10, 10, 100, *[10] * 9])


@pytest.mark.slow
@pytest.mark.parametrize(("start", "end"), [("2024-02-15", "2025-02-15"), ("2022-11-30", "2023-11-30")])
@pytest.mark.parametrize("spike", [0, -1])
def test_either_part_of_the_split_month_sets_its_peak(start, end, spike):
    time = time_axis(start, end, "24h")
    demand = np.full(len(time), 10.0)
    demand[spike] = 40
    case = case_from_columns({"a": demand}, time, penalty=500, grid={"peak_price": 5})
    for result in (energyhub.design(case), energyhub.assess(case, years=1, compare=False)):
        assert item(result, "peak") == approx(5 * (40 + 11 * 10))


def test_thirteen_whole_months_keep_their_two_januaries():
    time = time_axis("2022-01-01", "2023-02-01", "24h")
    demand = np.full(len(time), 10.0)
    demand[3] = 40
    result = energyhub.design(case_from_columns({"a": demand}, time, penalty=500, grid={"peak_price": 5}))
    assert item(result, "peak") == approx(5 * ((40 + 10) / 2 + 11 * 10))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_all_weeks_bill_the_peaks_of_all_the_data(seed):
    rng = np.random.default_rng(seed)
    start = pd.Timestamp("2025-10-06", tz="Europe/Amsterdam") + pd.Timedelta(hours=int(rng.integers(168)))
    time = pd.date_range(start, periods=int(rng.integers(340, 900)), freq="h", name="time")
    demand = pd.Series(rng.uniform(5, 50, len(time)), time)
    demand.iloc[[rng.integers(24), -1 - rng.integers(24)]] = rng.uniform(45, 70, 2)
    rest = {"penalty": 1000, "grid": {"peak_price": 2, "yearly_peak_price": 30}, "timezone": "Europe/Amsterdam"}
    case = case_from_columns({"a": demand}, time, {"a": firm({"column": "a", "repair": False})}, **rest)
    result = energyhub.design(case, overrides={"sampling": ALL_WEEKS}, gap=1e-9)

    by_month = demand.groupby(time.month)
    months = by_month.size() / pd.Series({10: 745, 11: 720}).loc[by_month.size().index]
    assert item(result, "peak") == approx(2 * 12 * np.average(by_month.max(), weights=months) + 30 * demand.max())
    assert result.weight.sum() == approx(8760)


@pytest.mark.slow
@pytest.mark.parametrize(("day", "extra"), [("2023-07-01", 5 * 100), ("2023-06-30", 5 * 100 / 2)])
def test_a_peak_counts_as_its_month_does_in_eighteen_months(day, extra):
    # The data has two Junes and one July, and a week that lies in both.
    time = time_axis("2023-01-01", "2024-07-01", "24h")
    demand = pd.Series(10.0, time)
    demand[day] = 110
    case = case_from_columns({"a": demand}, time, penalty=500, grid={"peak_price": 5}, sampling=ALL_WEEKS)
    assert item(energyhub.design(case, gap=1e-9), "peak") == approx(12 * 5 * 10 + extra)


@pytest.mark.slow
def test_a_leap_year_on_all_weeks_pays_for_its_highest_step():
    time = time_axis("2024-01-01", "2025-01-01", "24h")
    demand = np.full(len(time), 10.0)
    demand[100] = 110
    case = case_from_columns({"a": demand}, time, penalty=500, grid={"yearly_peak_price": 60}, sampling=ALL_WEEKS)
    assert item(energyhub.design(case, gap=1e-9), "peak") == approx(60 * 110)


def test_a_battery_has_a_weekend_in_the_weeks_at_the_ends_too(method):
    # 5 kW are missing for the 120 hours of each working week, and the weekend can bring 15 kW for 48.
    time = time_axis("2025-01-08", "2025-02-05", "12h")
    columns = {"a": np.where(time.day_of_week < 5, 20.0, 0)}
    battery = {"battery": {"kind": "storage", "at": ["a"], "capex": 1}}
    rest = {"techs": battery, "grid": {"peak_price": 0.01}, "sampling": ALL_WEEKS}
    case = case_from_columns(columns, time, {"a": firm("a", import_limit=15, firm=True)}, **rest)
    assert energyhub.design(case, method=method, gap=1e-8).capacity.sum() == approx(600)


@pytest.mark.parametrize("step", [1, -1])
def test_a_battery_shaves_a_peak_at_either_end(method, step):
    # 60 kWh take 10 kW off the spike. Its week overlaps by two days of seven, and so counts 6/7 of its length.
    demand = np.full(len(JANUARY), 10.0)
    demand[step] = 30
    battery = {"battery": {"kind": "storage", "at": ["a"], "size": 60}}
    grid = {"import_price": 0.1, "peak_price": 5}
    case = case_from_columns({"a": demand}, JANUARY, techs=battery, penalty=500, grid=grid, sampling=ALL_WEEKS)
    result = energyhub.design(case, method=method, gap=1e-8)
    assert_consistent(result)
    assert item(result, "peak") == approx(12 * 5 * 20)
    assert item(result, "grid_import") == approx(8760 * 0.1 * (10 + 20 * 6 / 7 / len(JANUARY)))


def test_a_peak_in_an_overlap_is_paid_in_full_whichever_week_sets_it():
    # Power is free on 1 February, which lies in two weeks, and the battery fills up then for the rest of each.
    time = time_axis("2025-01-26", "2025-03-01", "24h")
    table = pd.DataFrame({"a": 10.0, "price": 10.0}, time)
    table.loc["2025-01-26", "a"] = 80
    table.loc["2025-02-01", "price"] = 0
    battery = {"battery": {"kind": "storage", "at": ["a"], "size": 4000}}
    rest = {"techs": battery, "penalty": 500, "grid": {"import_price": "price", "peak_price": 5}, "sampling": ALL_WEEKS}
    result = energyhub.design(case_from_columns(table, time, {"a": firm("a")}, **rest), gap=1e-8)
    imports = result.grid_import.sum(["consumer", "carrier"])
    january, february = (imports.where(result.time.dt.month == month).max().item() for month in (1, 2))
    assert february > 100
    assert item(result, "peak") == approx(12 * 5 * (january * 6 / 31 + february) / (6 / 31 + 1))


@pytest.mark.parametrize("first", [18, 20, 26, 94])
def test_a_shortage_in_or_across_an_overlap_is_one_event(first):
    # The weeks overlap in the steps 20 to 27 and 96 to 103.
    demand = np.full(len(JANUARY), 10.0)
    demand[first : first + 4] = 20
    rest = {"penalty": 500, "grid": {"peak_price": 5}, "sampling": ALL_WEEKS}
    result = energyhub.design(case_from_columns({"a": demand}, JANUARY, {"a": firm("a", import_limit=15)}, **rest))
    assert (result.total_events.item(), result.total_event_length.item()) == approx((365 / 31, 24))
    assert result.total_longest_supply.item() == 6 * max(first, len(JANUARY) - first - 4)
    assert result.consumers_per_event.item() == approx(1)


@pytest.mark.parametrize("balanced", [True, False])
def test_weeks_that_overlap_meet_the_same_draws(balanced):
    grid = {"peak_price": 5, "failure": {"per_year": 100, "repair_hours": 20}}
    drawn = {"scenarios": 12, "balanced": balanced, "demand_noise": [-0.2, 0.2], "year_to_year": True}
    sun = {"pv": {"kind": "generator", "profile": 0.5, "at": ["a"], "size": 1, "noise": [-0.2, 0.2]}}
    columns = {"a": np.linspace(5, 10, len(JANUARY))}
    scenarios = draw_scenarios(case_from_columns(columns, JANUARY, techs=sun, grid=grid, sampling=ALL_WEEKS | drawn))
    for name in ("grid_available", "demand", "availability"):
        values = scenarios[name].transpose("scenario", ..., "week", "step").to_numpy()
        assert np.ptp(values[..., 1, :8], axis=0).any()
        assert (values[..., 0, 20:] == values[..., 1, :8]).all()
        assert (values[..., 3, 20:] == values[..., 4, :8]).all()


def test_each_sampled_year_pays_its_own_peak():
    # 120 kWh take 20 kW off each spike in the first year, and half of that in the second.
    demand = np.full(len(JANUARY), 10.0)
    demand[[32, 60]] = 40
    battery = {"battery": {"kind": "storage", "at": ["a"], "size": 120, "degradation": 0.5}}
    rest = {"techs": battery, "penalty": 500, "grid": {"peak_price": 5}, "sampling": ALL_WEEKS | {"years": [0, 1]}}
    result = energyhub.design(case_from_columns({"a": demand}, JANUARY, **rest), gap=1e-8)
    assert item(result, "peak") == approx(12 * 5 * (20 + 30) / 2)


def test_each_night_of_a_fleet_is_paid_for_once():
    # 120 kWh in each of 31 nights of 12 hours need 10 kW on top of the firm's 10.
    stay = {"energy": 120, "charge_limit": 50, "arrive": "18:00", "depart": "06:00"}
    trucks = {"trucks": {"kind": "fleet", "at": ["a"], "vehicles": 1} | stay}
    grid = {"import_price": 0.1, "peak_price": 5}
    columns = {"a": np.full(len(JANUARY), 10.0)}
    result = energyhub.design(case_from_columns(columns, JANUARY, techs=trucks, grid=grid, sampling=ALL_WEEKS))
    assert item(result, "grid_import") == approx(0.1 * (8760 * 10 + 365 * 120))
    assert item(result, "peak") == approx(12 * 5 * 20)
    assert result.departures.sum() == approx(365)


def test_a_peak_price_that_comes_later_sees_the_ends_too():
    demand = np.full(len(JANUARY), 10.0)
    demand[-1] = 30
    grid = {"peak_price": {"by_year": {0: None, 1: 5}}}
    case = case_from_columns({"a": demand}, JANUARY, penalty=500, grid=grid, sampling=ALL_WEEKS | {"horizon": 2})
    assert energyhub.design(case).annual_cost_by_year.values == approx([0, 12 * 5 * 30])


@pytest.mark.slow
def test_the_mean_value_design_takes_the_ends_too():
    demand = np.full(len(JANUARY), 10.0)
    demand[0] = 30
    case = case_from_columns({"a": demand}, JANUARY, penalty=500, grid={"peak_price": 5}, sampling=ALL_WEEKS)
    result = energyhub.experiment("vss", case, overrides={"penalties": [500], "replications": 1}).squeeze()
    assert (result.wait_and_see, result.vss) == approx((12 * 5 * 30, 0), abs=0.5)
