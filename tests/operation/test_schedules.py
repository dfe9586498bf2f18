"""The rolling horizon, its reserves, and redispatch after failures."""

import csv

import numpy as np
import pytest
import xarray as xr
from helpers import CHAINED, engine_case, firm, simple, write_case
from pytest import approx

import energyhub
from energyhub.experiments.operation import of_equal_cost
from energyhub.operation.planner import Policy
from energyhub.operation.redispatch import Outage, Redispatch
from energyhub.operation.rolling import Horizon
from energyhub.operation.schedules import planner_for
from energyhub.parallel import Workers
from energyhub.reliability.effort import Effort
from energyhub.reliability.replay import replay


@pytest.mark.slow
@pytest.mark.parametrize(
    ("window", "advance", "minutes"), [(168, 24, 60), (24, 24, 60), (5, 2, 60), (1, 1, 60), (12, 7, 15)]
)
def test_levels_carry_over_exactly(tmp_path, window, advance, minutes):
    battery = {"kind": "storage", "at": "all", "size": 60, "initial_level": 1}
    case = simple({"a": firm(10, import_limit=8)}, {"battery": battery}, sampling=CHAINED)
    result = energyhub.operate(
        write_case(tmp_path, case, {"x": [0] * (72 * 60 // minutes)}, minutes), window=window, advance=advance
    )
    assert (result.unserved * result.step_hours).sum() == approx(72 * (10 - 8) - 60)


def test_a_window_that_fails_says_why(tmp_path, cli):
    case = engine_case(min_load=0.5, min_up_hours=3)
    case["grid"]["electricity"] = {"import_price": 9}
    path = write_case(tmp_path, case, {"d": [6, 6, 0, 0]})
    run = cli("operate", path, "-o", tmp_path / "out.nc", "--window", 1, "--advance", 1)
    assert run.exit_code == 1 and "window from 2024-01-01 02:00 is infeasible: a minimum load" in run.stderr
    assert not (tmp_path / "out.nc").exists()


def test_a_schedule_without_technologies_is_written_as_csv(tmp_path, cli):
    path = write_case(tmp_path, simple({"a": firm("d", import_limit=5)}), {"d": [3, 7]})
    assert cli("operate", path, "-o", tmp_path / "out.nc", "--csv", tmp_path / "out.csv").exit_code == 0
    with (tmp_path / "out.csv").open(encoding="utf-8-sig") as file:
        assert [float(row["unserved a electricity [kW]"]) for row in csv.DictReader(file)] == [0, 2]


def cold_store(store=True, repair="fixed"):
    """A chiller fails 20 times a year for 3 hours. Power is dear in every other hour, so emptying the store pays."""
    failure = {"per_year": 20, "repair_hours": 3, "repair": repair}
    techs = {
        "chiller": {
            "kind": "converter",
            "at": "all",
            "size": 30,
            "inputs": {"electricity": 0.5},
            "outputs": {"cold": 1},
            "failure": failure,
        }
    }
    if store:
        techs["store"] = {
            "kind": "storage",
            "carrier": "cold",
            "at": "all",
            "size": 35,
            "self_discharge": 0.01,
            "initial_level": 0.9,
        }
    return simple({"a": {"cold": {"demand": 10}}}, techs, 50, {"import_price": "p"}, sampling=CHAINED), {
        "p": [0.1, 0.2] * 120
    }


@pytest.mark.slow
def test_m0_keeps_its_reserve_and_m1_what_a_failure_needs(tmp_path):
    path = write_case(tmp_path, *cold_store())
    free, fixed, weighed = (
        energyhub.operate(path, **how) for how in ({"reserve": 0}, {"reserve": 0.5}, {"interruption_cost": 500})
    )
    lowest = [
        result.level.sel(tech="store", consumer="a").values.ravel()[:-4].min() for result in (free, fixed, weighed)
    ]
    # M1 keeps 10 kW for the three hours of a repair, and what the store loses meanwhile.
    assert lowest == approx([0, 0.5 * 35, 10 * sum(0.99**-hour for hour in (1, 2, 3))], abs=1e-6)
    assert free.operating_cost < fixed.operating_cost < weighed.operating_cost
    assert weighed.approximate_eens.sum() < 1 < fixed.approximate_eens.sum() < free.approximate_eens.sum()


@pytest.mark.parametrize("seed", range(4))
def test_a_later_failure_never_changes_the_reaction_before_it(tmp_path, seed):
    case, profiles = cold_store()
    case["grid"]["electricity"]["failure"] = {"per_year": 9, "repair_hours": 2}
    planner, _ = planner_for(energyhub.check(write_case(tmp_path, case, profiles)), None, Horizon())
    schedule, redispatch = planner.schedule(0, Policy(0.3)), Redispatch.of(planner, 0, False)
    first, later = Outage(20, 26, 1), Outage(22 + 3 * seed, 30 + 3 * seed, 0)
    alone, both = (redispatch.run(schedule, failures, {}) for failures in ([first], [first, later]))
    before = redispatch.staircase.window(0, later.first).columns
    assert (alone[before] == both[before]).all() and (alone != both).any() and (alone[before] != schedule[before]).any()
    after = redispatch.staircase.window(100, 240).columns
    assert (both[after] == schedule[after]).all()


@pytest.mark.slow
@pytest.mark.parametrize("repair", ["fixed", "exponential"])
def test_one_kind_of_failure_without_storage_matches_the_formula(tmp_path, repair):
    path = write_case(tmp_path, *cold_store(False, repair))
    result = energyhub.assess(path, years=1500).sel(carrier="cold")
    eens = 10 * 8760 * 20 * 3 / (8760 + 20 * 3)
    assert abs(result.total_eens - eens) < 3 * result.total_eens_stderr < 0.16 * result.total_eens
    assert energyhub.operate(path).approximate_eens.sum() == approx(20 * 3 * 10, rel=0.01)


def test_the_controller_takes_fixed_repairs_too(tmp_path):
    case = simple({"a": firm(1)}, grid={"failure": {"per_year": 50, "repair_hours": 4, "repair": "fixed"}})
    result = energyhub.assess(write_case(tmp_path, case, {"x": [0, 0]}), years=300)
    assert abs(result.total_lole - 8760 * 50 * 4 / (8760 + 50 * 4)) < 3 * result.total_lole_stderr
    assert result.total_event_length.item() == approx(4, rel=0.01)


@pytest.mark.parametrize(
    ("listed", "cost", "added"),
    [([0, 0.5, 1], 612, [0.8]), ([0, 1], 612, [0.8]), ([0.5], 127, [0.3]), ([0, 1], 101, []), ([0.5], 9e3, [1])],
)
def test_a_reserve_of_equal_cost_is_added_unless_one_is_listed(listed, cost, added):
    def schedule(share):
        return xr.Dataset({"reserve": share, "operating_cost": 100 + 1000 * share**3})

    found = of_equal_cost([schedule(share) for share in listed], cost, schedule)
    assert ([] if found is None else [found.reserve.item()]) == approx(added, abs=0.01)


@pytest.mark.slow
def test_a_schedule_that_is_replayed_later_meets_the_same_years(tmp_path):
    planner, _ = planner_for(energyhub.check(write_case(tmp_path, *cold_store())), None, Horizon())
    schedules, effort = [[planner.schedule(0, Policy())]], Effort(130, 1e-6)
    (in_rounds,), _ = replay(planner, schedules, effort, Workers())
    (later,), _ = replay(planner, schedules, effort, Workers(), again=130)
    assert in_rounds.yearly.eens.any()
    xr.testing.assert_allclose(later.yearly, in_rounds.yearly)
    xr.testing.assert_allclose(later.weight, in_rounds.weight)


@pytest.mark.slow
def test_the_experiment_chooses_and_exports_a_schedule(tmp_path):
    overrides = {"years": 60, "relative_error": None, "weight_range": [0.01, 500], "interruption_cost": 100}
    result = energyhub.experiment("operation", write_case(tmp_path, *cold_store()), tmp_path, overrides=overrides)
    assert result.method.values.tolist() == ["M0"] * 3 + ["M1"] * 3
    assert (np.diff(result.assessed_total_eens.sum("carrier")[:3]) < 0).all()
    assert result.point[result.chosen].item() == 5  # M1 at its highest weight
    m0, m1 = (result.sel(point=point) for point in result.point[result.matched])
    assert m0.method == "M0" and m1.chosen
    assert m0.operating_cost == approx(m1.operating_cost, abs=0.01 * np.ptp(result.operating_cost[:3].values))
    assert result.matched_eens_saved == approx((m0.assessed_total_eens - m1.assessed_total_eens).sum().item(), abs=1e-9)
    with (tmp_path / "operation.csv").open(encoding="utf-8-sig") as file:
        levels = [float(row["level store a [kWh]"]) for row in csv.DictReader(file)]
    assert levels == approx(result.level.sel(point=5, tech="store", consumer="a").values.ravel(), abs=1e-6)
