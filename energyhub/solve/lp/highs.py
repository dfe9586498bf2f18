"""Run HiGHS on a Program, and believe it only as far as its status allows."""

from __future__ import annotations

import struct
import threading
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import highspy
import numpy as np

from energyhub.errors import SolveError
from energyhub.parallel import on_interrupt, stop_if_dismissed
from energyhub.solve.lp.basis import Basis
from energyhub.solve.lp.program import Outcome, Program
from energyhub.solve.lp.stopping import Clock

# Devex pricing without scaling or presolve: the fastest way to re-solve a block from a basis.
WARM: dict[str, Any] = {
    "presolve": "off",
    "solver": "simplex",
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 1,
}
# Without a basis there is a long way to go. Unscaled, a week in minutes then takes a hundred times as long.
_COLD: dict[str, Any] = {"solver": "simplex", "simplex_dual_edge_weight_strategy": 1}
# For a small MILP with a good relaxation, HiGHS's heuristics and restarts take longer than branching does.
LEAN: dict[str, Any] = {
    f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")
}
LEAN |= {"mip_allow_restart": False, "mip_detect_symmetry": False}

_Status = highspy.HighsModelStatus
_FEASIBLE = highspy.SolutionStatus.kSolutionStatusFeasible
_LIMITS = (_Status.kTimeLimit, _Status.kIterationLimit, _Status.kSolutionLimit, _Status.kInterrupt)
_VERDICTS = (_Status.kOptimal, _Status.kInfeasible, _Status.kUnbounded, _Status.kUnboundedOrInfeasible, *_LIMITS)


class NumericalFault(SolveError):
    """Neither a solution nor a verdict could be had."""


_local = threading.local()


def run_highs(
    program: Program,
    basis: Basis | None = None,
    start: np.ndarray | None = None,
    seconds: float = np.inf,
    confirm: bool = True,
    column_duals: bool = True,
    **options: Any,
) -> Outcome:
    """Solve an LP from `basis`, or a MILP from the solution `start` (column,), within `seconds`.

    `options` are HiGHS's own. With `confirm`, a failure under those options is checked under the defaults. The outcome
    depends on the arguments alone, never on what the thread solved before. `column_duals` take a twentieth of a warm
    solve to fetch.
    """
    if program.width == 0:
        feasible = bool((program.row_lower <= 1e-9).all() and (program.row_upper >= -1e-9).all())
        return (
            Outcome("optimal", np.empty(0), 0.0, 0.0, row_dual=np.zeros(program.height))
            if feasible
            else Outcome("infeasible")
        )
    if seconds <= 0:
        return Outcome("limit")
    clock = Clock(seconds)
    highs = _loaded(program, seconds, options)
    if basis is not None and basis.shape == program.matrix.shape:
        highs.setBasis(basis.native())
    if start is not None:
        highs.setSolution(program.width, np.arange(program.width, dtype=np.int32), start)
    highs.run()
    status = _status(highs, program)
    if clock.is_limited and status != _Status.kOptimal:
        seconds = clock.left  # for the attempts below
    # Unscaled simplex can lose its way on badly scaled data; let HiGHS's defaults confirm any failure.
    if confirm and status not in (_Status.kOptimal, *_LIMITS) and (basis is not None or "solver" in options):
        return run_highs(program, seconds=seconds)
    if status not in _VERDICTS and "presolve" not in options:
        return run_highs(program, seconds=seconds, presolve="off")
    if status not in _VERDICTS:
        raise NumericalFault(f"HiGHS failed with '{highs.modelStatusToString(status)}'. Check for extreme numbers.")
    if status == _Status.kInfeasible:
        return Outcome("infeasible")
    if status in (_Status.kUnbounded, _Status.kUnboundedOrInfeasible):
        # A ray proves nothing without a feasible point.
        start_of_ray = (
            run_highs(replace(program, cost=0 * program.cost), seconds=seconds) if program.cost.any() else None
        )
        if start_of_ray is None or not start_of_ray.found:
            return start_of_ray or Outcome("infeasible")
        return Outcome("unbounded")
    return _outcome(highs, program, status == _Status.kOptimal, column_duals)


def _status(highs: highspy.Highs, program: Program) -> highspy.HighsModelStatus:
    """HiGHS calls an optimal basis unknown if its primal and dual objectives differ, relative to their own size.

    Rounding alone does that where large costs and revenues cancel.
    """
    status = highs.getModelStatus()
    if status != _Status.kUnknown or program.integer.any():
        return status
    info = highs.getInfo()
    is_feasible = info.primal_solution_status == _FEASIBLE and info.dual_solution_status == _FEASIBLE
    if is_feasible and info.basis_validity == highspy.BasisValidity.kBasisValidityValid:
        return _Status.kOptimal
    return status


def refining(solve: Callable[..., Outcome], *arguments: Any, **options: Any) -> Outcome:
    """For a solve that could only improve on a solution in hand. If it fails, it has simply found nothing."""
    try:
        return solve(*arguments, **options)
    except NumericalFault:
        return Outcome("limit")


def run_warm(program: Program, basis: Basis | None, seconds: float = np.inf, column_duals: bool = True) -> Outcome:
    """An LP, from a basis if there is one.

    At a high cost even a bound broken within the tolerance shows, and is then held tighter.
    """
    start_options = WARM if basis else _COLD
    outcome = run_highs(program, basis, seconds=seconds, column_duals=column_duals, **start_options)
    if outcome.status != "optimal" or program.cost @ outcome.x - outcome.objective <= 1e-9 * (
        1 + abs(outcome.objective)
    ):
        return outcome
    options = WARM | {"primal_feasibility_tolerance": 1e-10}
    tight = refining(run_highs, program, outcome.basis, seconds=seconds, confirm=False, **options)
    return tight if tight.status == "optimal" else outcome


def _loaded(program: Program, seconds: float, options: dict[str, Any]) -> highspy.Highs:
    stop_if_dismissed()
    # Reusing a solver's memory saves a fifth of a warm solve. Its clock cannot be reset, so a limit needs a new one.
    if seconds < np.inf or not hasattr(_local, "highs"):
        _local.highs = highspy.Highs()
        on_interrupt(partial(_local.highs.setOptionValue, "time_limit", 0.0))  # HiGHS reads this as it goes
    highs = _local.highs
    highs.resetOptions()
    for name, value in {"output_flag": False, "time_limit": float(seconds), **options}.items():
        highs.setOptionValue(name, value)
    matrix = program.matrix
    status = highs.passModel(
        *(
            program.width,
            program.height,
            matrix.nnz,
            int(highspy.MatrixFormat.kColwise),
            int(highspy.ObjSense.kMinimize),
            0.0,
        ),
        *(program.cost, program.lower, program.upper, program.row_lower, program.row_upper),
        *(matrix.indptr, matrix.indices, matrix.data, program.integer.astype(np.int32)),
    )
    if status == highspy.HighsStatus.kError:
        raise NumericalFault("HiGHS refused the model. Check the case for extremely large numbers.")
    return highs


def _outcome(highs: highspy.Highs, program: Program, optimal: bool, column_duals: bool) -> Outcome:
    info, solution = highs.getInfo(), highs.getSolution()
    is_mip = bool(program.integer.any())
    if not optimal and info.primal_solution_status != _FEASIBLE:
        return Outcome("limit")
    x = _floats(solution.col_value).clip(program.lower, program.upper)
    objective = info.objective_function_value
    if is_mip or not optimal:
        bound = info.mip_dual_bound if is_mip else -np.inf
        return Outcome("optimal" if optimal else "limit", np.where(program.integer, x.round(), x), objective, bound)
    native = highs.getBasis()
    basis = Basis(program.matrix.shape, native) if native.valid else None
    column_dual = _floats(solution.col_dual if column_duals else [])
    return Outcome("optimal", x, objective, objective, column_dual, _floats(solution.row_dual), basis)


def _floats(values: list[float]) -> np.ndarray:
    """The quickest way from a list, which matters as it holds the GIL."""
    return np.frombuffer(struct.Struct(f"{len(values)}d").pack(*values))
