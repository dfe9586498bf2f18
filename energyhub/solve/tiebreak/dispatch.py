"""One block's final solution: optimal, chosen by the tie-breaking rule, and complementary."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from energyhub.solve.lp import Basis, Outcome, Program, closed, run_highs, run_warm, violated, with_binaries
from energyhub.solve.tiebreak.face import Face
from energyhub.solve.tiebreak.lexicographic import break_ties
from energyhub.solve.twostage import Block, Infeasible, unpack

_FEW_PAIRS = 1000  # up to here every pair gets a binary
_DIVE_PART = 5  # a dive closes one in so many violated pairs at a time
_NODES = 300  # a limit on nodes, unlike one on time, gives the same answer on every machine


class ComplementarityViolated(Infeasible):
    def __init__(self, message: str = "no operation was found that keeps to complementarity.") -> None:
        super().__init__(message)


class Rules(Protocol):
    """The columns that the rules are about, as in a Block."""

    @property
    def complementary(self) -> np.ndarray: ...

    @property
    def shared(self) -> np.ndarray: ...


@dataclass(frozen=True)
class BlockDispatch:
    values: dict[str, np.ndarray]
    measures: np.ndarray
    dropped: np.ndarray  # the measures of the negligible values, which `values` and `measures` leave out
    bound: float
    troubled: bool  # complementarity costs something


def dispatch_block(
    block: Block,
    x: np.ndarray,
    prices: np.ndarray,
    allowances: np.ndarray,
    basis: Basis | None,
    hint: np.ndarray | None,
    tolerance: float,
    negligible: Callable[[np.ndarray], np.ndarray],
    wants_bound: bool = True,
    final: np.ndarray | None = None,
) -> BlockDispatch:
    """Solve the block at the first stage x, and pick one of its optimal solutions by `lexicographic.break_ties`.

    prices, allowances : (measure,) the objective, and the most that this block may have; inf for no limit.
    hint : (column,) a complementary solution, if one is known.
    tolerance : binaries are tried only if restoring complementarity without them costs more than this.
    negligible : from the shared columns' upper bounds, the values below which they count as 0.
    wants_bound : without it, a large block dives in place of branching, which gains half as much in a thirtieth of the
        time.
    final : (column,) a complementary optimum without shared columns, if one is known. The rule has nothing to add.
    """
    block = block.load()
    if final is not None and hint is None and (allowances == np.inf).all():
        measures = block.measures @ final
        return BlockDispatch(unpack(block.layout, final), measures, 0 * measures, float(prices @ measures), False)
    program = _within(block.at(x, prices), block, allowances)
    if hint is not None:
        program = program.with_integers_fixed(hint)
    relaxed = _relaxed(program, basis and basis.with_rows(program.height))
    dives = not wants_bound and hint is None and block.complementary.shape[1] > _FEW_PAIRS
    y, bound = _from_relaxed(program, block, relaxed, hint, tolerance, dives)
    troubled = _cost(program, y) > relaxed.objective + tolerance / 100
    shared, dust = block.shared[block.shared >= 0], np.zeros(len(y))
    dust[shared] = np.where(y[shared] < negligible(block.program.upper[shared]), y[shared], 0)
    y = y - dust
    return BlockDispatch(unpack(block.layout, y), block.measures @ y, block.measures @ dust, bound, troubled)


def solve_with_rules(
    program: Program, rules: Rules, basis: Basis | None, hint: np.ndarray | None, tolerance: float
) -> tuple[np.ndarray, float]:
    """A solution, and a bound on the best complementary one."""
    return _from_relaxed(program, rules, _relaxed(program, basis), hint, tolerance)


def _relaxed(program: Program, basis: Basis | None) -> Outcome:
    relaxed = run_warm(program, basis)
    if not relaxed.found:
        raise Infeasible
    return relaxed


def _from_relaxed(
    program: Program, rules: Rules, relaxed: Outcome, hint: np.ndarray | None, tolerance: float, dives: bool = False
) -> tuple[np.ndarray, float]:
    y, troubled = _rounded(rules, program, relaxed, hint)
    bound = relaxed.objective
    if dives and bound + tolerance < _cost(program, y) < np.inf:
        y = min(y, _dived(rules, program, relaxed, troubled), key=lambda option: _cost(program, option))
    elif _cost(program, y) > bound + tolerance:
        exact, pairs = with_binaries(program, rules.complementary, troubled | (len(troubled) <= _FEW_PAIRS))
        start = None if y is None else np.r_[y, y[pairs[0]] > y[pairs[1]]]
        best = run_highs(exact, start=start, mip_rel_gap=0.0, mip_abs_gap=tolerance, mip_max_nodes=_NODES)
        if best.found:
            bound = max(bound, best.bound)
            if best.objective < _cost(program, y) - 1e-9:
                other, _ = _rounded(rules, program, relaxed, best.x)
                y = min(y, other, key=lambda option: _cost(program, option))
    if y is None:
        raise ComplementarityViolated
    return y, bound


def _within(program: Program, block: Block, allowances: np.ndarray) -> Program:
    if not (allowances < np.inf).any():
        return program
    # Where nothing is allowed, closing the columns keeps the shape, and so the basis.
    nothing = (allowances == 0) & (block.measure_range()[0] == 0)
    program.upper[block.measures[np.flatnonzero(nothing)].nonzero()[1]] = 0
    capped = np.flatnonzero((allowances < np.inf) & ~nothing)
    return program.with_rows(block.measures[capped], upper=allowances[capped])


def _cost(program: Program, y: np.ndarray | None) -> float:
    return np.inf if y is None else float(program.cost @ y)


def _rounded(
    rules: Rules, program: Program, outcome: Outcome, hint: np.ndarray | None
) -> tuple[np.ndarray | None, np.ndarray]:
    """Close one side of each violated pair until none is left. Also says which pairs those were."""
    troubled = np.zeros(rules.complementary.shape[1], bool)
    while outcome.found:
        # The rule is dear, so it waits until complementarity holds without it.
        y = _repaired(rules, program, outcome, outcome.x) if troubled.any() else None
        if y is None or not violated(y, rules.complementary).any():
            y = _by_rule(rules, program, outcome)
        if not (violations := violated(y, rules.complementary)).any():
            return y, troubled
        troubled |= violations
        program = closed(program, rules.complementary[:, violations], *([y] if hint is None else [hint, y]))
        outcome = run_warm(program, outcome.basis)
    return None, troubled


def _dived(rules: Rules, program: Program, outcome: Outcome, troubled: np.ndarray) -> np.ndarray | None:
    """Close a few of the `troubled` pairs at a time, the most one-sided first, so that the others can adapt."""
    pairs = rules.complementary[:, troubled]
    while outcome.found and (left := pairs[:, violated(outcome.x, pairs)]).size:
        order = np.argsort(outcome.x[left].min(axis=0) / outcome.x[left].max(axis=0), kind="stable")
        program = closed(program, left[:, order[: -(-len(order) // _DIVE_PART)]], outcome.x)
        outcome = run_warm(program, outcome.basis)
    return _rounded(rules, program, outcome, None)[0]


def _by_rule(rules: Rules, program: Program, outcome: Outcome) -> np.ndarray:
    y = outcome.x
    if np.append(y, 0.0)[rules.shared].any():
        face = Face(program, outcome)
        break_ties(face, rules.shared, program.upper)
        y = face.x.clip(program.lower, program.upper)
    return _repaired(rules, program, outcome, y, rules.shared.ravel())


def _repaired(
    rules: Rules, program: Program, outcome: Outcome, y: np.ndarray, fixed: np.ndarray | None = None
) -> np.ndarray:
    """Remove the violations that gain nothing, by the least flow through the pairs at equal cost."""
    if not (violations := violated(y, rules.complementary)).any():
        return y
    face = Face(program, Outcome("optimal", y, column_dual=outcome.column_dual, row_dual=outcome.row_dual))
    if fixed is not None:
        face.limit(fixed, 0, 0)
    face.focus(rules.complementary[:, violations].ravel())
    face.minimise(rules.complementary.ravel(), 1.0)
    return face.x.clip(program.lower, program.upper)
