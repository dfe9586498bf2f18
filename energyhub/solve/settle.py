"""One block's final solution: optimal, chosen by the tie-breaking rule, and with no exclusion breached."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from energyhub.solve import highs
from energyhub.solve.basis import Basis
from energyhub.solve.block import Block, unpack
from energyhub.solve.exclusion import breached, closed, with_binaries
from energyhub.solve.face import Face
from energyhub.solve.problem import Infeasible
from energyhub.solve.program import Outcome, Program
from energyhub.solve.ties import break_ties

_FEW_PAIRS = 1000  # up to here every pair gets a binary
_NODES = 300  # a limit on nodes, unlike one on time, gives the same answer on every machine


@dataclass(frozen=True)
class Settled:
    values: dict[str, np.ndarray]
    measures: np.ndarray
    bound: float


def settle(
    block: Block,
    x: np.ndarray,
    prices: np.ndarray,
    allowances: np.ndarray,
    basis: Basis | None,
    hint: np.ndarray | None,
    tolerance: float,
) -> Settled:
    """`allowances` cap the block's measures. A `hint` is a solution that breaches nothing.

    Binaries are tried only if enforcing the exclusions without them costs more than `tolerance`.
    """
    block = block.made()
    program = _within(block.at(x, prices), block, allowances)
    if hint is not None:
        program = program.with_integers_fixed(hint)
    relaxed = highs.run(program, basis and basis.with_rows(program.height), **highs.WARM)
    if not relaxed.found:
        raise Infeasible
    y, troubled = _rounded(block, program, relaxed, hint)
    bound = relaxed.objective
    if _cost(program, y) > bound + tolerance:
        exact, pairs = with_binaries(program, block.exclusive, troubled | (len(troubled) <= _FEW_PAIRS))
        start = None if y is None else np.r_[y, y[pairs[0]] > y[pairs[1]]]
        best = highs.run(exact, start=start, mip_rel_gap=0.0, mip_abs_gap=tolerance, mip_max_nodes=_NODES)
        if best.found:
            bound = max(bound, best.bound)
            if best.objective < _cost(program, y) - 1e-9:
                other, _ = _rounded(block, program, relaxed, best.x)
                y = min(y, other, key=lambda option: _cost(program, option))
    if y is None:
        raise Infeasible("no operation was found that keeps to the exclusions.")
    return Settled(unpack(block.layout, y), block.measures @ y, bound)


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
    block: Block, program: Program, outcome: Outcome, hint: np.ndarray | None
) -> tuple[np.ndarray | None, np.ndarray]:
    """Close one side of each breached pair until none is left. Also says which pairs those were."""
    troubled = np.zeros(block.exclusive.shape[1], bool)
    while outcome.found:
        # The rule is dear, so it waits until the exclusions hold without it.
        y = _repaired(block, program, outcome, outcome.x) if troubled.any() else None
        if y is None or not breached(y, block.exclusive).any():
            y = _by_rule(block, program, outcome)
        if not (breaches := breached(y, block.exclusive)).any():
            return y, troubled
        troubled |= breaches
        program = closed(program, block.exclusive[:, breaches], *([y] if hint is None else [hint, y]))
        outcome = highs.run(program, outcome.basis, **highs.WARM)
    return None, troubled


def _by_rule(block: Block, program: Program, outcome: Outcome) -> np.ndarray:
    y = outcome.x
    if np.append(y, 0.0)[block.shared].any():
        face = Face(program, outcome)
        break_ties(face, block.shared, program.upper)
        y = face.x.clip(program.lower, program.upper)
    return _repaired(block, program, outcome, y, block.shared.ravel())


def _repaired(
    block: Block, program: Program, outcome: Outcome, y: np.ndarray, fixed: np.ndarray | None = None
) -> np.ndarray:
    """Remove the breaches that gain nothing, by the least flow through the pairs at equal cost."""
    if not (breaches := breached(y, block.exclusive)).any():
        return y
    face = Face(program, Outcome("optimal", y, column_dual=outcome.column_dual, row_dual=outcome.row_dual))
    if fixed is not None:
        face.limit(fixed, 0, 0)
    face.focus(block.exclusive[:, breaches].ravel())
    face.minimise(block.exclusive.ravel(), 1.0)
    return face.x.clip(program.lower, program.upper)
