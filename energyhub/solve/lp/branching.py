"""Branch and bound in which a solution counts only after its integers are rounded and the rest is solved again.

A MILP solver takes 1e-6 for 0, and 1e-6 of a large coefficient can be a whole size.
"""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from energyhub.solve.lp.basis import Basis
from energyhub.solve.lp.highs import refining
from energyhub.solve.lp.program import Outcome, Program
from energyhub.solve.lp.stopping import contradicts

# A program and its parent's basis give a bound and a point, which need not be whole.
Solver = Callable[[Program, Basis | None], Outcome]
Ranges = list[tuple[float, float]]

_FRACTIONAL = 1e-6


def branch_and_bound(
    program: Program, relax: Solver, solve_lp: Solver, gap: float, nodes: int, basis: Basis | None = None
) -> Outcome:
    """The best solution, with the duals at its integers. The status is `limit` if a node was left open or in doubt.

    `relax` bounds a node, by its LP relaxation or by a MILP solver. The bound holds whatever the status.
    """
    best, bound, complete, order = Outcome("infeasible"), np.inf, True, itertools.count()
    # Best bound first, and the newest among equals.
    waiting = [(-np.inf, 0, program.lower, program.upper, basis)]

    def can_improve(lowest: float) -> bool:
        return not best.found or lowest < best.objective - gap * max(abs(best.objective), 1.0)

    def attempt(solve: Solver, part: Program, start: Basis | None) -> Outcome:
        return refining(solve, part, start) if best.found else solve(part, start)

    while waiting:
        inherited, _, lower, upper, basis = heapq.heappop(waiting)
        if not can_improve(inherited) or nodes == 0:
            bound, complete = min(bound, inherited), complete and not can_improve(inherited)
            break
        nodes -= 1
        node = _substituted(replace(program, lower=lower, upper=upper))
        outcome = attempt(relax, node, basis)
        if outcome.status == "unbounded":
            return outcome
        if outcome.status == "infeasible":
            continue
        lowest = max(inherited, outcome.bound)
        ranges: Ranges = []
        if outcome.found and can_improve(lowest):
            column, ranges = _fractional(node, outcome.x)
            if not ranges:
                whole = attempt(solve_lp, rounded(program, outcome.x), outcome.basis)
                best = whole if whole.objective < best.objective else best
                worse = whole.objective > outcome.objective + gap * abs(outcome.objective) / 10
                if contradicts(lowest, whole.objective):
                    lowest, complete = inherited, False
                elif can_improve(lowest) and worse and (outcome.status == "optimal" or not best.found):
                    column, ranges = _leaking(node, outcome.x)
        if not ranges:
            bound, complete = min(bound, lowest), complete and outcome.status == "optimal"
        for low, high in ranges:
            if low <= high:
                own = np.arange(program.width) == column
                child = np.where(own, low, lower), np.where(own, high, upper)
                heapq.heappush(waiting, (lowest, -next(order), *child, outcome.basis))
    if not best.found:
        return Outcome("infeasible") if complete and bound == np.inf else Outcome("limit", bound=bound)
    return replace(best, status="optimal" if complete else "limit", bound=min(bound, best.bound))


def rounded(program: Program, x: np.ndarray) -> Program:
    """The LP that is left with the integers at the whole numbers nearest to x."""
    whole = program.with_integers_fixed(x)
    return replace(_substituted(replace(whole, integer=program.integer)), integer=whole.integer)


def snapped(program: Program, x: np.ndarray) -> np.ndarray:
    """x with each column that its integers alone bound exactly within that bound, so that unbuilt is exactly 0."""
    if not program.integer.any():
        return x
    rest = rounded(program, x)
    entries, x = rest.matrix.tocoo(), x.copy()
    alone = (np.bincount(entries.row, minlength=rest.height)[entries.row] == 1) & (entries.data != 0)
    row, column = entries.row[alone], entries.col[alone]
    lowest, highest = np.sort(np.array([rest.row_lower[row], rest.row_upper[row]]) / entries.data[alone], axis=0)
    np.maximum.at(x, column, lowest)
    np.minimum.at(x, column, highest)
    return x.clip(program.lower, program.upper)


def _substituted(program: Program) -> Program:
    """Move fixed integers to the right-hand side, where no tolerance applies to them. The shape stays."""
    fixed, matrix = program.integer & (program.lower == program.upper), program.matrix
    if not fixed.any():
        return program
    shift, lengths = matrix @ np.where(fixed, program.lower, 0), np.diff(matrix.indptr)
    kept, starts = ~fixed.repeat(lengths), np.r_[0, np.cumsum(lengths * ~fixed)].astype(matrix.indptr.dtype)
    rest = sparse.csc_array((matrix.data[kept], matrix.indices[kept], starts), matrix.shape)
    return replace(program, matrix=rest, row_lower=program.row_lower - shift, row_upper=program.row_upper - shift)


def _fractional(node: Program, x: np.ndarray) -> tuple[int, Ranges]:
    """The integer that is furthest from whole, and its ranges below and above; no ranges if all are whole."""
    distance = abs(x - x.round()) * node.integer
    if not (distance > _FRACTIONAL).any():
        return -1, []
    column = int(distance.argmax())
    return column, [(node.lower[column], np.floor(x[column])), (np.ceil(x[column]), node.upper[column])]


def _leaking(node: Program, x: np.ndarray) -> tuple[int, Ranges]:
    """The integer whose rows are broken most by rounding, and its ranges below, above and at its value."""
    x = np.where(node.integer, x.round(), x)
    activity = node.matrix @ x
    broken = np.maximum(node.row_lower - activity, activity - node.row_upper).clip(0)
    blame = (broken @ abs(node.matrix)) * node.integer
    column = int(blame.argmax())
    value = x[column]
    ranges = [(node.lower[column], value - 1), (value + 1, node.upper[column]), (value, value)]
    return column, ranges if blame[column] > 0 else []
