"""A solve that could only have improved a solution never loses it."""

import itertools
from pathlib import Path

import numpy as np
from helpers import assert_consistent, firm, simple
from pytest import approx

import energyhub
from energyhub.results.build import warnings_of
from energyhub.solve.benders import decomposition
from energyhub.solve.lp import MilpSolver, NumericalFault, Program, branch_and_bound, run_highs
from energyhub.solve.tiebreak import finishing

ZERO_COST = Path(__file__).parent / "cases" / "zero_cost.yaml"


def fails(*_, **__):
    raise NumericalFault("HiGHS failed.")


def failing_after(function, calls):
    made = itertools.count()
    return lambda *arguments: function(*arguments) if next(made) < calls else fails()


def test_a_park_that_uses_all_its_own_power_costs_nothing(method):
    result = energyhub.design(ZERO_COST, method=method)
    assert (result.objective, result.lower_bound) == approx((0, 0), abs=1e-6)
    assert result.status == "optimal"


def test_costs_that_cancel_are_no_failure_of_highs(monkeypatch):
    faults = []
    monkeypatch.setattr(NumericalFault, "__init__", lambda _, *message: faults.append(message))
    energyhub.design(ZERO_COST, method="monolithic")
    assert faults == []


def test_a_failed_solve_in_finer_units_leaves_the_first(monkeypatch):
    monkeypatch.setattr(MilpSolver, "solve", failing_after(MilpSolver.solve, 1))
    assert energyhub.design(ZERO_COST, method="monolithic").objective == approx(0, abs=1e-6)


def test_a_failed_node_leaves_the_best_solution_and_a_true_bound():
    # Most of 5a + 4b with 6a + 4b ≤ 24 and a + 2b ≤ 6: 21 at (3, 1.5) if relaxed, and 20 at (4, 0) in whole numbers.
    program = Program.empty().with_columns(2, cost=[-5, -4], integer=True)
    program = program.with_rows(np.array([[6.0, 4], [1, 2]]), upper=[24, 6])

    def relaxed(node, _):
        return run_highs(Program(**vars(node) | {"integer": node.integer & False}))

    outcome = branch_and_bound(program, failing_after(relaxed, 2), relaxed, 0, 100)
    assert (outcome.status, outcome.objective, outcome.bound) == ("limit", approx(-18), approx(-21))


def test_failed_polishing_leaves_the_design(monkeypatch, solve):
    monkeypatch.setattr(decomposition, "polished", fails)
    engine = {"kind": "generator", "profile": 1, "at": ["a"], "capex": 100}
    result = solve(simple({"a": firm("d", import_limit=0)}, {"engine": engine}), {"d": [1, 3]}, method="decomposed")
    assert result.objective == approx(300)


def test_failed_binaries_leave_the_rounded_dispatch(monkeypatch, solve):
    monkeypatch.setattr(finishing, "run_highs", fails)
    battery = {"kind": "storage", "at": ["a"], "size": 50, "charge_efficiency": 0.5, "power": 20}
    case = simple({"a": firm(1)}, {"battery": battery}, grid={"import_price": "price"})
    result = solve(case, {"price": [-0.1, 0.1]}, method="decomposed")
    assert_consistent(result)
    assert result.lower_bound <= -0.3 * 4380 <= result.objective + 1e-6


def test_a_failed_rule_leaves_the_cost_and_says_that_the_shares_are_arbitrary(monkeypatch, solve):
    monkeypatch.setattr(finishing, "break_ties", fails)
    case = simple({"a": firm(10), "b": firm("d")}, grid={"import_price": 0.1, "import_limit": 30})
    result = solve(case, {"d": [30, 30]})
    assert result.objective == approx(8760 * (30 * 0.1 + 10 * 10))
    assert any("arbitrary" in warning for warning in warnings_of(result))
