"""Peak charges and the whole bill, against hand calculation, pandas and REopt."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import assert_consistent, case_from_columns, firm, needs_outside_data, time_axis
from pytest import approx
from reopt_cases import REOPT, reopt_case

import energyhub
from energyhub.report.summary import summarise

ZONE = "Europe/Amsterdam"
FEBRUARY = time_axis("2021-02-01", "2021-03-01", "3h")  # four whole weeks


def item(result, name):
    return result.cost.sel(cost_item=name).item()


def two_spikes(techs=None, **rest):
    """10 kW, with 30 kW for a step in the first week, and 24 kW for two steps in the third."""
    demand = np.full(len(FEBRUARY), 10.0)
    demand[20], demand[130:132] = 30, 24
    return case_from_columns({"a": demand}, FEBRUARY, techs=techs, penalty=100, grid={"peak_price": 5}, **rest)


@pytest.mark.slow
def test_a_quarter_hour_years_bill_is_that_of_plain_pandas():
    time, rng = time_axis("2025-01-01", "2026-01-01", "15min", ZONE), np.random.default_rng(0)
    table = pd.DataFrame({name: rng.gamma(4, 10, len(time)) for name in "ab"}, time)
    table["spot"] = rng.uniform(-0.02, 0.2, len(time))
    # Peaks in the repeated hour, in the hour after the skipped one, and in the first step of a month in summer time.
    for moment, kw in {"2025-10-26 01:15Z": 300, "2025-03-30 01:00Z": 310, "2025-06-30 22:00Z": 320}.items():
        table.loc[pd.Timestamp(moment), "a"] = kw
    day = {"from": "07:00", "to": "23:00", "days": ["mon", "tue", "wed", "thu", "fri"]}
    night, winter = {"from": "22:00", "to": "03:00"}, {"from": "16:30", "to": "19:15", "months": [11, 12, 1, 2]}
    grid = {
        "import_price": ["spot", 0.01],
        "import_levy": {"value": 0.04, "windows": [day | {"value": 0.07}]},
        "peak_price": [3.46, {"value": 0, "windows": [night | {"value": 1.5}, winter | {"value": 9}]}],
        "standing_charge": 441,
    }
    firms = {"a": firm("a", peak_price=2, contract=400, capacity_price=26.68), "b": firm("b", yearly_peak_price=30)}
    case = case_from_columns(table, time, firms, grid=grid, penalty=1000, timezone=ZONE)

    both, hour = table.a + table.b, time.hour + time.minute / 60
    is_day = (hour >= 7) & (hour < 23) & (time.day_of_week < 5)
    energy = (both * (table.spot + 0.01 + np.where(is_day, 0.07, 0.04))).sum() / 4
    at_night = both[(hour >= 22) | (hour < 3)]
    in_winter = both[(hour >= 16.5) & (hour < 19.25) & time.month.isin([11, 12, 1, 2])]
    monthly = [each.groupby(each.index.month).max() for each in (both, at_night, in_winter, table.a)]
    peaks = np.dot([3.46, 1.5, 9, 2], [each.sum() for each in monthly]) + 30 * table.b.max()
    for result in (energyhub.design(case), energyhub.assess(case, years=1)):
        assert (item(result, "grid_import"), item(result, "peak")) == approx((energy, peaks), rel=1e-9)
        assert result.annual_cost == approx(energy + peaks + 441 + 400 * 26.68, rel=1e-9)
        assert (
            approx(np.array(monthly[:2] + monthly[3:]))
            == result.monthly_peak.sel(peak_charge=["all #1", "all #2", "a"]).values.T
        )
        own = result.place_cost.sel(cost_item="peak", consumer=["a", "b"])
        assert own.values == approx([2 * monthly[3].sum(), 30 * table.b.max()])


@pytest.mark.parametrize("sampling", [{}, {"weeks": "all"}])
def test_a_battery_shaves_until_a_kw_takes_more_than_it_saves(method, sampling):
    # A kW saves 60 a year. Down to 18 kW it takes 3 kWh at 13 each; below that, 6 kWh.
    battery = {"battery": {"kind": "storage", "at": ["a"], "capex": 13}}
    result = energyhub.design(two_spikes(battery, sampling=sampling), method=method, gap=1e-8)
    assert_consistent(result)
    assert (result.capacity.sum(), result.monthly_peak.sel(month=2), item(result, "peak")) == approx((36, 18, 1080))
    assert result.baseline_cost.sum() == approx(30 * 60)
    assert "36 kWh of battery (12 kW)" in summarise(result).sentences[0]


def test_the_rolling_horizon_shaves_and_knows_the_peak_so_far():
    # 12 kW hold the first spike to 18 kW. That much is then paid for, so the second spike is shaved no further.
    battery = {"kind": "storage", "at": ["a"], "size": 90, "power": 12, "variable_cost": 0.01}
    result = energyhub.operate(two_spikes({"battery": battery}), reserve=0, window=96, advance=48)
    assert item(result, "peak") == approx(18 * 60)
    assert result.discharge.sum() == approx(12 + 2 * 6) and result.operating_cost == approx(
        1080 + item(result, "variable")
    )


@pytest.mark.parametrize("sampling", [{}, {"weeks": "all"}, {"weeks": "all", "storage": "chained"}])
def test_each_scenario_pays_its_own_peak(sampling):
    case = two_spikes().updated(
        {
            "consumers.a.electricity.demand": {"column": "a", "factor": "orders"},
            "sampling": sampling | {"factors": {"orders": {"values": [1, 2]}}},
        }
    )
    assert energyhub.design(case, gap=1e-8).scenario_cost.values == approx([1800, 3600])


def test_weeks_in_blocks_of_their_own_pay_each_months_highest():
    time = time_axis("2024-01-01", "2024-04-01", "12h")  # 13 whole weeks, two of which span two months
    demand = pd.Series(np.random.default_rng(1).uniform(5, 50, len(time)), time)
    case = case_from_columns({"a": demand}, time, penalty=100, grid={"peak_price": 2}, sampling={"weeks": "all"})
    result, highest = energyhub.design(case, method="decomposed", gap=1e-8), demand.groupby(time.month).max()
    assert result.monthly_peak.values[:3, 0] == approx(highest.values) and result.monthly_peak[3:].isnull().all()
    assert item(result, "peak") == approx(2 * 12 * highest.mean())


@pytest.mark.slow
def test_the_mean_value_design_is_billed_on_the_scenarios_own_peaks():
    case = two_spikes(sampling={"weeks": [[5, 6], [7, 8]], "scenarios": 2})
    result = energyhub.experiment("vss", case, overrides={"penalties": [100], "replications": 1}).squeeze()
    assert (result.wait_and_see, result.vss) == approx((60 * (30 + 24) / 2, 0), abs=0.5)


def test_a_part_of_a_month_counts_by_its_length():
    time = time_axis("2023-01-16", "2023-03-13", "12h")
    case = case_from_columns({"a": np.array([0, 30, 20, 10.0])[time.month]}, time, grid={"peak_price": 3})
    for result in (energyhub.design(case), energyhub.assess(case, years=1)):
        assert item(result, "peak") == approx(36 * (30 * 16 / 31 + 20 + 10 * 12 / 31) / (59 / 31))
        assert result.monthly_peak.dropna("month").values.ravel() == approx([30, 20, 10])


def test_without_the_group_each_firm_pays_for_its_own_peak():
    grid = {"group_contract": True, "peak_price": 5, "standing_charge": 100}
    firms = {"a": firm("a"), "b": firm("b", peak_price=7, standing_charge=10)}
    case = case_from_columns({"a": [10, 0], "b": [0, 8]}, FEBRUARY[:2], firms, penalty=100, grid=grid)
    result, apart = energyhub.design(case, alone=True), [60 * 10 + 100, 84 * 8 + 10, 0]
    assert result.place_cost.sum("cost_item").values == approx([0, 0, 60 * 10 + 100])
    assert result.alone_place_cost.sum("cost_item").values == approx(apart)
    for each in (result, energyhub.assess(case, years=1)):
        assert each.annual_cost == approx(700) and each.baseline_cost.values.ravel() == approx(apart)


def test_what_cannot_be_billed_is_refused():
    with pytest.raises(energyhub.InputError, match="224 different prices"):
        case_from_columns({"a": np.arange(224) + 1.0}, FEBRUARY, grid={"peak_price": "a"})
    engine = {"kind": "generator", "profile": 1, "at": ["a"], "size": 5, "ramp_limit": 0.1}
    with pytest.raises(energyhub.InputError, match="peak_price: cannot be billed by reactions"):
        energyhub.assess(two_spikes({"engine": engine | {"failure": {"per_year": 1, "repair_hours": 3}}}))


@pytest.mark.slow
@needs_outside_data
@pytest.mark.parametrize("name", ["wind_battery_hospital", "pv_battery_apartment", "pv_retail_tou"])
def test_reopts_published_runs(name):
    run = json.loads((REOPT / "expected.json").read_text("utf-8"))[name]
    result, published = energyhub.design(reopt_case(name, run)), run["published"]
    assert result.objective == approx(run["annual_objective"], rel=2e-4) and "warnings" not in result.attrs
    sizes = result.capacity.sum("consumer").to_series()
    sizes = {f"{tech}_{'kwh' if tech == 'battery' else 'kw'}": size for tech, size in sizes.items()}
    sizes |= {"battery_kw": result.power_capacity.sum().item()} if "battery" in run else {}
    assert sizes == approx({key: size for key, size in published.items() if key.endswith(("_kw", "_kwh"))}, rel=0.02)
    if "bau_demand_cost" in published:
        assert result.baseline_cost.sum() == approx(
            published["bau_energy_cost"] + published["bau_demand_cost"], abs=0.01
        )
