"""One block's final solution: optimal, chosen by the tie-breaking rule, and complementary."""

from __future__ import annotations

import logging
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from energyhub.solve.lp import Basis, Clock, Outcome, Program, run_warm
from energyhub.solve.tiebreak.finishing import FEW_PAIRS, Finishing, Rules
from energyhub.solve.twostage import Block, Infeasible, unpack

log = logging.getLogger("energyhub")


@dataclass(frozen=True)
class BlockDispatch:
    values: dict[str, np.ndarray]
    measures: np.ndarray
    dropped: np.ndarray  # the measures of the negligible values, which `values` and `measures` leave out
    bound: float
    troubled: bool  # complementarity costs something
    is_hurried: bool = False
    rule_failed: bool = False  # both as in Finishing


def dispatch_block(
    block: Block,
    x: np.ndarray,
    prices: np.ndarray,
    allowances: np.ndarray,
    basis: Basis | None,
    hint: np.ndarray | None,
    tolerance: float,
    negligible: Callable[[np.ndarray], np.ndarray],
    wants_bound: bool,
    final: np.ndarray | None,
    clock: Clock,
) -> BlockDispatch:
    """Solve the block at the first stage x, and pick one of its optimal solutions by `lexicographic.break_ties`.

    prices, allowances : (measure,) the objective, and the most that this block may have; inf for no limit.
    hint : (column,) a complementary solution, if one is known.
    tolerance : binaries are tried only if restoring complementarity without them costs more than this.
    negligible : from the shared columns' upper bounds, the values below which they count as 0.
    wants_bound : without it, a large block dives in place of branching, which gains half as much in a thirtieth of the
        time.
    final : (column,) a complementary optimum without shared columns, if one is known. The rule has nothing to add.
    clock : after it has run out, nothing is tried that would only lower the cost.
    """
    block = block.load()
    if final is not None and hint is None and (allowances == np.inf).all():
        measures = block.measures @ final
        return BlockDispatch(unpack(block.layout, final), measures, 0 * measures, float(prices @ measures), False)
    program = _within(block.at(x, prices), block, allowances)
    if hint is not None:
        program = program.with_integers_fixed(hint)
    relaxed = _relaxed(program, basis and basis.with_rows(program.height))
    dives = not wants_bound and hint is None and block.complementary.shape[1] > FEW_PAIRS
    finishing = Finishing(program, block, relaxed, clock)
    y = finishing.solution(hint, tolerance, dives)
    troubled = finishing.cost(y) > relaxed.objective + tolerance / 100
    shared, dust = block.shared[block.shared >= 0], np.zeros(len(y))
    dust[shared] = np.where(y[shared] < negligible(block.program.upper[shared]), y[shared], 0)
    y = y - dust
    return BlockDispatch(
        values=unpack(block.layout, y),
        measures=block.measures @ y,
        dropped=block.measures @ dust,
        bound=finishing.bound,
        troubled=troubled,
        is_hurried=finishing.is_hurried,
        rule_failed=finishing.rule_failed,
    )


def solve_with_rules(
    program: Program, rules: Rules, basis: Basis | None, hint: np.ndarray | None, tolerance: float
) -> tuple[np.ndarray, float]:
    """A solution, and a bound on the best complementary one."""
    finishing = Finishing(program, rules, _relaxed(program, basis), Clock())
    y = finishing.solution(hint, tolerance)
    if finishing.rule_failed:
        log.warning("the solver could not apply the rule for sharing a shortage, so one stretch's split is arbitrary.")
    return y, finishing.bound


def _relaxed(program: Program, basis: Basis | None) -> Outcome:
    relaxed = run_warm(program, basis)
    if not relaxed.found:
        raise Infeasible
    return relaxed


def _within(program: Program, block: Block, allowances: np.ndarray) -> Program:
    if not (allowances < np.inf).any():
        return program
    # Where nothing is allowed, closing the columns keeps the shape, and so the basis.
    nothing = (allowances == 0) & (block.measure_range()[0] == 0)
    program.upper[block.measures[np.flatnonzero(nothing)].nonzero()[1]] = 0
    capped = np.flatnonzero((allowances < np.inf) & ~nothing)
    return program.with_rows(block.measures[capped], upper=allowances[capped])
