"""The master problem: the first stage, and cuts that bound each block's measures from below."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from energyhub.solve import highs
from energyhub.solve.basis import Basis
from energyhub.solve.problem import Goal, Problem, pursue
from energyhub.solve.program import Outcome, Program, termwise


@dataclass(frozen=True)
class Cut:
    """prices·measures[block] ≥ constant + slope·x. With prices of 0 it keeps the block feasible.

    Because a cut names its prices, it stays true under any other goal.
    """

    block: int
    prices: np.ndarray
    constant: float
    slope: np.ndarray


@dataclass(frozen=True)
class Estimate:
    status: str
    value: float
    bound: float
    x: np.ndarray
    measures: np.ndarray  # (block, measure)
    shadow: np.ndarray


def softened(program: Program, goal: Goal, fine: np.ndarray) -> Program:
    """Let the caps, which are the last rows, be exceeded at `fine` per unit. An infinite fine forbids that."""
    fines = fine[goal.capped]
    soft = np.flatnonzero(fines < np.inf)
    wider = program.with_columns(len(soft), cost=fines[soft])
    rows = program.height - len(fines) + soft
    excess = sparse.csc_array(
        (-np.ones(len(soft)), (rows, program.width + np.arange(len(soft)))), shape=wider.matrix.shape
    )
    return replace(wider, matrix=wider.matrix + excess)


def shadow_prices(goal: Goal, row_dual: np.ndarray) -> np.ndarray:
    """From the duals of a program whose last rows are the caps."""
    shadow = np.zeros(len(goal.caps))
    shadow[goal.capped] = np.maximum(-row_dual[len(row_dual) - len(goal.capped) :], 0)
    return shadow


class Master:
    def __init__(self, problem: Problem, goal: Goal, fine: np.ndarray, cuts: list[Cut]) -> None:
        """`cuts` is read again at each solve, so it may grow."""
        self.problem, self.goal, self.cuts = problem, goal, cuts
        first, count = problem.first, len(problem.blocks)
        priced = np.any([goal.prices != 0, goal.caps < np.inf, *(cut.prices != 0 for cut in cuts)], axis=0)
        self.tracked = np.flatnonzero(priced & problem.in_blocks)
        self.columns = first.program.width + np.arange(count * len(self.tracked)).reshape(count, len(self.tracked))
        lower, upper = (problem.ranges[:, side, self.tracked].ravel() for side in (0, 1))
        program = first.program.with_columns(self.columns.size, lower, upper)
        pick = sparse.eye_array(len(goal.prices), format="csc")[:, self.tracked]
        second = sparse.kron(sparse.eye_array(count), pick) @ termwise(program.width, (self.columns.ravel(), 1))
        self.program = softened(pursue(program, problem, goal, first.measures, second), goal, fine)
        self._own_rows, self._taken = self.program.height, 0
        self._bases: dict[str, Basis | None] = {}

    def _take_new_cuts(self) -> None:
        # Blocks of no weight are left out while the search works on a sample.
        counts = self.problem.expected > 0
        cuts = [cut for cut in self.cuts[self._taken :] if counts[cut.block] or not cut.prices.any()]
        self._taken = len(self.cuts)
        if not cuts:
            return
        slopes = np.array([cut.slope for cut in cuts])
        prices = np.array([cut.prices[self.tracked] for cut in cuts])
        columns = self.columns[[cut.block for cut in cuts]]
        rows = sparse.csr_array(
            (prices.ravel(), columns.ravel(), np.arange(len(cuts) + 1) * len(self.tracked)),
            (len(cuts), self.program.width),
        )
        rows = rows - sparse.hstack(
            [sparse.csr_array(slopes), sparse.csr_array((len(cuts), self.program.width - slopes.shape[1]))]
        )
        self.program = self.program.with_rows(rows, lower=[cut.constant for cut in cuts])

    def solve(self, box: tuple[np.ndarray, np.ndarray] | None = None, role: str = "free") -> Estimate:
        """The least objective that the cuts allow, with x inside `box`. Solves in one role share a basis."""
        self._take_new_cuts()
        program, width = self.program, self.problem.first.program.width
        if box is not None:
            lower, upper = (
                np.r_[side, bound[width:]] for side, bound in zip(box, (program.lower, program.upper), strict=True)
            )
            program = replace(program, lower=lower, upper=upper)
        outcome, bound = self._run(program, role)
        if outcome.status != "optimal":
            return Estimate(outcome.status, -np.inf, -np.inf, *[np.empty(0)] * 3)
        measures = np.zeros((len(self.columns), len(self.goal.prices)))
        measures[:, self.tracked] = outcome.x[self.columns]
        shadow = shadow_prices(self.goal, outcome.row_dual[: self._own_rows])
        return Estimate("optimal", outcome.objective, bound, outcome.x[:width], measures, shadow)

    def value_at(self, x: np.ndarray, otherwise: float = np.inf) -> float:
        estimate = self.solve((x, x), "point")
        return estimate.value if estimate.status == "optimal" else otherwise

    def _run(self, program: Program, role: str) -> tuple[Outcome, float]:
        bound = np.inf
        if program.integer.any():
            whole = highs.run(program, mip_rel_gap=1e-8)
            if whole.status != "optimal":
                return whole, -np.inf
            program, bound = program.with_integers_fixed(whole.x), whole.bound
        basis = self._bases.get(role)
        outcome = highs.run(program, basis and basis.with_rows(program.height))
        self._bases[role] = outcome.basis
        return outcome, min(bound, outcome.bound)
