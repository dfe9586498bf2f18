"""Cases in which a solver can give a plausible wrong number, each with others of its kind.

The optima of the stored cases come from the extensive form, closed to a gap of 1e-6.
"""

import logging
from dataclasses import replace

import numpy as np
import pytest
from helpers import FAULTS, firm, per_firm, random_case, simple
from pytest import approx

import energyhub
from energyhub.report.designs import verdict
from energyhub.results.variables import GAP_CAUSES
from energyhub.solve import optimiser
from energyhub.solve.benders import subproblems, trust_region
from energyhub.solve.benders.master import Master
from energyhub.solve.lp import NumericalFault, Program, Scale, run_highs, run_scaled

ENGINE = {"kind": "generator", "profile": 1, "at": ["a"]}


@pytest.fixture
def no_extensive_form(monkeypatch):
    """As for a case that is too large for it."""
    monkeypatch.setattr(optimiser, "FITS", 0)


def stairs(scale=1, penalty=None):
    """Each further `scale` kW of engine costs 876 EUR a kW, and serves 4, 3, 2 and then 1 of 10 hours."""
    case = simple({"a": firm("d", import_limit=0)}, {"engine": ENGINE | {"capex": 876}}, penalty=penalty)
    return case, {"d": scale * np.array([1, 2, 3, 4, 0, 0, 0, 0, 0, 0])}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "optimum"), [("false_optimum", 21_697.92), ("stalled_search", 62_443_711), ("slow_to_close", 1_250.75)]
)
def test_the_decomposition_closes_by_itself(no_extensive_form, monkeypatch, name, optimum):
    solves, solve_one = [], subproblems.solve_subproblem
    monkeypatch.setattr(subproblems, "solve_subproblem", lambda *arguments: solves.append(1) or solve_one(*arguments))
    result = energyhub.design(FAULTS / name, method="decomposed", workers=1)
    assert result.status == "optimal"
    assert result.objective == approx(optimum, rel=1e-4)
    assert result.lower_bound <= optimum * (1 + 1e-6)
    assert len(solves) < 2500  # seconds, whatever else the machine does
    assert result.cost.sum() == approx(result.objective.item())


def test_an_infeasible_case_is_not_called_unbounded(no_extensive_form, method):
    with pytest.raises(energyhub.SolveError, match=r"is infeasible: the firm demand for electricity at 'a'"):
        energyhub.design(FAULTS / "called_unbounded", method=method, workers=1)


@pytest.mark.slow
def test_nor_is_a_feasible_one_with_cvar_and_a_target(no_extensive_form):
    engine = ENGINE | {"at": ["a", "b"], "capex": 500, "lifetime": 15, "variable_cost": 0.6}
    whole, parts = (
        energyhub.design(FAULTS / "called_unbounded", method=method, workers=1, overrides={"techs.engine": engine})
        for method in ("monolithic", "decomposed")
    )
    assert parts.status == "optimal"
    assert parts.objective == approx(whole.objective.item(), rel=1e-4)


def exporter(**keys):
    """A kW costs 100 EUR and earns 876 EUR a year."""
    grid = {"import_price": 0.2, "export_price": 0.1}
    return simple({"a": firm(1)}, {"engine": ENGINE | {"capex": 100} | keys}, grid=grid)


def test_a_vast_but_finite_optimum_is_not_unbounded(no_extensive_form, solve, method):
    result = solve(exporter(size={"max": 1e8}), {"x": [0, 0]}, method=method)
    assert result.objective == approx(100 * 1e8 - 876 * (1e8 - 1))


def test_a_ray_without_a_feasible_point_is_infeasible(solve, method):
    case = exporter()
    with pytest.raises(energyhub.SolveError, match=r"is unbounded.*capacity\(engine, a\)"):
        solve(case, {"x": [0, 0]}, method=method)
    case["consumers"]["b"] = firm(2, import_limit=1, firm=True)
    with pytest.raises(energyhub.SolveError, match="is infeasible"):
        solve(case, {"x": [0, 0]}, method=method)


def test_a_ray_that_breaches_the_exclusions_proves_nothing(solve, method):
    battery = {"kind": "storage", "at": ["a"], "capex": 1, "charge_efficiency": 0.5, "self_discharge": 0}
    case = simple({"a": firm(1)}, {"battery": battery}, grid={"import_price": -0.1})
    with pytest.raises(energyhub.SolveError, match=r"no optimum can be proven.*at once.*max"):
        solve(case, {"x": [0, 0]}, method=method)


@pytest.mark.slow
def test_a_target_that_costs_nothing_has_no_shadow_price(no_extensive_form, method):
    result = energyhub.design(FAULTS / "shadow_price_at_zero", method=method, workers=1)
    assert result.shadow_price.max() == approx(0, abs=1e-6)
    assert result.priority.max() == approx(2500, abs=2e-3)  # the case's penalty, with nothing added


@pytest.mark.slow
@pytest.mark.parametrize("scale", [0.5, 12_500])
@pytest.mark.parametrize(("hours", "price"), [(0, 1), (1, 1 / 2), (3, 1 / 3)])
def test_a_shadow_price_at_a_kink_is_what_one_kwh_more_saves(solve, method, scale, hours, price):
    # Beyond the kink a kW less saves 876 EUR, and loses 1, 2 or 3 times 876 kWh.
    case, profiles = stairs(scale)
    case["reliability"] = {"eens": hours * 876 * scale}
    result = solve(case, profiles, method=method, gap=1e-4)
    assert (result.total_shadow_price.item(), result.priority.max()) == approx((price, price), abs=2e-3)


def test_the_shadow_price_of_a_budget_that_just_serves_firm_demand(solve, method):
    # The fourth kW is the last that anyone needs, so more money buys nothing.
    case, profiles = stairs()
    case["consumers"]["a"]["electricity"]["firm"] = True
    case["economics"]["budget"] = 4 * 876
    assert solve(case, profiles, method=method, gap=1e-4).budget_shadow_price == approx(0, abs=1e-6)


def test_the_shadow_price_of_an_emission_cap_of_zero(solve, method):
    # A tonne allows 2,000 kWh from the grid at 0.1 EUR, in place of the engine's 0.3.
    engine = ENGINE | {"size": 10, "variable_cost": 0.3}
    case = simple({"a": firm(10)}, {"engine": engine}, penalty=2500, grid={"import_price": 0.1, "emissions": 0.5})
    case["economics"]["emission_cap"] = 0
    assert solve(case, {"x": [0, 0]}, method=method, gap=1e-4).emission_shadow_price == approx(1000 / 0.5 * (0.3 - 0.1))


def test_a_shadow_price_leaves_out_the_weight_of_a_first_aim(solve, method):
    # Autonomy is the same whether a kWh is imported or unserved; the target forces imports at 0.1 EUR.
    case = simple({"a": firm(10)}, {"engine": ENGINE | {"capex": 100}}, penalty=0, reliability={"eens": 1000})
    case["economics"] |= {"objective": "autonomy", "budget": 500}
    assert solve(case, {"x": [0, 0]}, method=method, gap=1e-4).total_shadow_price.item() == approx(0.1, rel=1e-3)


def test_a_first_aim_outweighs_any_penalty(solve, method):
    # The budget buys 5 kW. At a, they cut imports by 5 kW; at b, they serve 5 kW for half of the time.
    engines = {"engine": ENGINE | {"at": ["a", "b"], "capex": 100}}
    case = simple({"a": firm(10), "b": firm("d", import_limit=0)}, engines, penalty=1e7)
    case["economics"] |= {"objective": "autonomy", "budget": 500}
    result = solve(case, {"d": [5, 0]}, method=method, gap=1e-4)
    assert per_firm(result.capacity) == approx({"a": 5, "b": 0}, abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("largest", [1e9, 1e13])
@pytest.mark.parametrize(
    ("keys", "optimum"), [({}, 10 * 100 + 5000), ({"capex": 0}, 5000), ({"fixed_capex": 8000}, 10 * 8760 * 0.1)]
)
def test_fixed_capex_is_paid_however_large_the_largest_size(method, largest, keys, optimum):
    # 10 kW at 100 EUR and 5,000 EUR to build at all, or 87,600 kWh from the grid at 0.1 EUR.
    overrides = {f"techs.g.{key}": value for key, value in (keys | {"size.max": largest}).items()}
    result = energyhub.design(FAULTS / "unpaid_fixed_capex", method=method, workers=1, overrides=overrides)
    assert (result.objective, result.lower_bound) == approx((optimum, optimum), rel=1e-4)
    assert result.status == "optimal"


@pytest.mark.parametrize("size", [{"module": 1e8}, {"options": [0, 1e8]}])
def test_no_sliver_of_a_vast_whole_size_is_built(solve, method, size):
    result = solve(
        simple({"a": firm(10)}, {"engine": ENGINE | {"capex": 1, "size": size}}), {"x": [0, 0]}, method=method
    )
    assert (result.capacity.sum(), result.objective, result.status) == (0, approx(10 * 8760 * 0.1), "optimal")


@pytest.mark.parametrize("capex", [100, 0])
def test_a_minimum_load_holds_however_large_the_largest_size(solve, capex):
    # At half load or more, 10 kW serve the peak but not the 2 kW, whose 8,760 kWh cost 1 EUR each from the grid.
    engine = ENGINE | {"capex": capex, "size": {"max": 1e9}, "commitment": {"min_load": 0.5}}
    result = solve(simple({"a": firm("d")}, {"engine": engine}, grid={"import_price": 1}), {"d": [10, 2]})
    assert (result.objective, result.status) == (approx(10 * capex + 2 * 8760 / 2), "optimal")


def test_the_exclusions_hold_however_large_the_largest_size(solve):
    # The battery takes 2 kW at -0.1 EUR, and gives back the 1 kW of the other hour, for which it needs 1 kWh.
    battery = {"kind": "storage", "at": ["a"], "capex": 200, "charge_efficiency": 0.5, "size": {"max": 1e9}}
    case = simple({"a": firm(1)}, {"battery": battery}, grid={"import_price": "price"})
    result = solve(case, {"price": [-0.1, 0.1]}, method="monolithic")
    assert (result.objective, result.status) == (approx(1 * 200 - (1 + 2) * 8760 / 2 * 0.1), "optimal")


@pytest.mark.parametrize("run", [energyhub.design, energyhub.operate])
def test_a_machine_starts_to_its_minimum_load_whatever_its_ramp(run):
    # 40 kW for half of the year, at 0.2 EUR/kWh.
    result = run(FAULTS / "never_starts", workers=1)
    assert (result.total_eens.item(), result.annual_cost) == approx((0, 40 * 8760 / 2 * 0.2))


@pytest.mark.parametrize("size", [100, {"min": 100, "max": 200}])
def test_beyond_its_minimum_load_the_ramp_holds(solve, size):
    engine = ENGINE | {"size": size, "capex": 1e5, "ramp_limit": 0.1, "commitment": {"min_load": 0.4}}
    result = solve(simple({"a": firm("d", import_limit=0)}, {"engine": engine}, 1), {"d": [0, 90, 90, 90, 90, 90, 0]})
    # It starts to 0.4 × 100 kW, ramps by 0.1 × 100 an hour, and must be back at 40 to stop.
    assert result.generation.sum(["tech", "consumer"]).values.ravel() == approx([0, 40, 50, 60, 50, 40, 0])


@pytest.fixture
def false_bounds(monkeypatch):
    """A master problem whose bounds are 5 % too high."""
    solve = Master.solve

    def falsified(*arguments):
        estimate = solve(*arguments)
        return replace(estimate, bound=estimate.bound + 0.05 * abs(estimate.value) * (estimate.status == "optimal"))

    monkeypatch.setattr(
        Master, "solve", lambda *arguments: falsified(*arguments) if len(arguments) == 1 else solve(*arguments)
    )


def test_a_bound_above_a_solution_is_recovered_from(false_bounds, solve, caplog):
    # At 0.4 EUR/kWh, a kW pays for itself from 2.5 hours in 10: 2 kW, and 3 × 876 kWh unserved.
    with caplog.at_level(logging.INFO, "energyhub"):
        result = solve(*stairs(penalty=0.4), method="decomposed")
    assert "extensive form" in caplog.text
    assert (result.objective, result.lower_bound) == approx([(2 + 3 * 0.4) * 876] * 2)


def test_or_else_nothing_is_called_proven(false_bounds, no_extensive_form, solve):
    result = solve(*stairs(penalty=0.4), method="decomposed")
    assert (result.status, result.lower_bound, GAP_CAUSES[result.gap_cause.item()]) == (
        "gap_remains",
        -np.inf,
        "numerical",
    )
    assert "no lower bound" in verdict(result) and "numerical" in verdict(result)


def test_a_stalled_search_goes_on_with_the_extensive_form(solve, monkeypatch):
    optimum = solve(*random_case(0), method="monolithic").objective.item()
    monkeypatch.setattr(trust_region, "_MAX_STEPS", 1)
    assert solve(*random_case(0), method="decomposed").objective == approx(optimum)
    monkeypatch.setattr(optimiser, "FITS", 0)
    result = solve(*random_case(0), method="decomposed")
    assert -np.inf < result.lower_bound <= optimum < result.objective
    assert "numerical" in verdict(result) and "at once" not in verdict(result)


def test_a_gap_from_the_exclusions_says_so(solve):
    battery = {"kind": "storage", "at": ["a"], "capex": 10, "charge_efficiency": 0.5, "size": {"max": 50}}
    case = simple({"a": firm(1)}, {"battery": battery}, grid={"import_price": "price"})
    result = solve(case, {"price": [-0.1, 0.1]}, method="decomposed")
    assert result.status == "gap_remains" and "at once" in verdict(result)
    assert "does not record why" in verdict(result.drop_vars("gap_cause"))


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 2])
def test_sizes_a_hair_too_small_leave_no_shortage(solve, seed):
    case, profiles = random_case(seed, scenarios=3, demand_noise=[-0.2, 0.2])
    case["economics"]["shortage_penalty"] = 25
    case["techs"]["engine"] = ENGINE | {"at": "all", "capex": 500, "lifetime": 15, "variable_cost": 0.6}
    whole, parts = (solve(case, profiles, method=method, gap=1e-3) for method in ("monolithic", "decomposed"))
    assert whole.total_eens == 0
    assert (parts.total_eens, parts.total_lole, parts.total_events, parts.status) == (0, 0, 0, "optimal")


@pytest.mark.slow
@pytest.mark.parametrize(("demand", "missing", "counts"), [(2, 1e-5, True), (2, 5e-7, False), (5e4, 1e-4, False)])
def test_the_least_shortage_scales_with_the_demand(solve, method, demand, missing, counts):
    # Beside a firm of 50 MW, at a penalty at which even dust would show in the objective.
    consumers = {"a": firm("d", import_limit=demand - missing), "b": firm(5e4)}
    result = solve(simple(consumers, penalty=1e5, grid={"import_price": 0}), {"d": [demand, 0]}, method=method)
    eens = 4380 * missing * counts
    assert (result.total_eens.item(), result.total_lole.item()) == approx((eens, 4380 * counts))
    assert (result.objective, result.cost.sum(), result.lower_bound) == approx([1e5 * eens] * 3)
    assert result.status == "optimal"


def test_an_lp_whose_costs_defeat_the_simplex_is_solved_in_coarser_units():
    def fails_on_vast_costs(program):
        if abs(program.cost).max() > 1e10:
            raise NumericalFault
        return run_highs(program)

    # Of the 5 that are needed, 3 come at 2 each, and the others at a price that the scale does not expect.
    program = Program.empty().with_columns(2, upper=[3, np.inf], cost=[2, 1e8]).with_rows(np.ones((1, 2)), lower=5)
    outcome = run_scaled(program, Scale(np.ones(2), 1.0), fails_on_vast_costs)
    assert (outcome.objective, outcome.bound, *outcome.row_dual) == approx((3 * 2 + 2e8, 3 * 2 + 2e8, 1e8), rel=1e-12)
