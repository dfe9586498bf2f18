"""The master problem: the first stage, and cuts that bound each block's measures from below."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from energyhub.solve.benders.elastic_caps import block_prices, cap_magnitudes, with_elastic_caps
from energyhub.solve.lp import (
    LEAN,
    Basis,
    Clock,
    Outcome,
    Program,
    Scale,
    branch_and_bound,
    refining,
    rounded,
    run_scaled,
    termwise,
    tightened,
)
from energyhub.solve.twostage import Goal, OutOfTime, Problem, goal_magnitudes, with_goal

Box = tuple[np.ndarray, np.ndarray]  # the lower and upper bounds of x

_EXACT = 1e-8  # relative
_LP_NODES = 150  # after which the cuts and heuristics of a MILP solver pay
_MILP_NODES = 50
# Devex pricing: from a given basis, the default's exact weights take longer to set up than the solve does.
_FROM_A_BASIS: dict[str, Any] = {"presolve": "off", "simplex_dual_edge_weight_strategy": 1}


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
    """A solution of the master problem."""

    status: str
    value: float
    bound: float
    x: np.ndarray
    measures: np.ndarray  # (block, measure)
    duals: np.ndarray  # (measure,) of the caps
    prices: np.ndarray  # (block, measure) that go with them


class Master:
    """Minimise the goal over x and θ (block, measure), subject to the first stage, the caps and the cuts on θ."""

    def __init__(self, problem: Problem, goal: Goal, cap_penalty: np.ndarray, cuts: list[Cut]) -> None:
        """`cuts` is read again at each solve, so it may grow."""
        self.problem, self.goal, self.cap_penalty, self.cuts = problem, goal, cap_penalty, cuts
        first, count = problem.first, len(problem.blocks)
        self._matters = (goal.prices != 0) | (goal.caps < np.inf)
        self.tracked = np.flatnonzero(self._matters & problem.in_blocks)
        self.columns = first.program.width + np.arange(count * len(self.tracked)).reshape(count, len(self.tracked))
        lower, upper = (problem.ranges[:, side, self.tracked].ravel() for side in (0, 1))
        program = first.program.with_columns(self.columns.size, lower, upper)
        pick = sparse.eye_array(len(goal.prices), format="csc")[:, self.tracked]
        second = sparse.kron(sparse.eye_array(count), pick) @ termwise(program.width, (self.columns.ravel(), 1))
        self.program = with_elastic_caps(with_goal(program, problem, goal, first.measures, second), goal, cap_penalty)
        self._own_rows, self._taken = self.program.height, 0
        self._bases: dict[str, Basis | None] = {}
        self._optimum: tuple[tuple[float, ...], Estimate] | None = None
        self.clock = Clock()
        self.gap, self._lp_nodes = _EXACT, _LP_NODES
        self.rescale(first.program.lower.clip(0), 1.0, np.zeros((count, len(goal.prices))))

    def rescale(self, x: np.ndarray, value: float, measures: np.ndarray) -> None:
        """Take the units from a known solution. A measure's magnitude is the amount that costs the whole objective."""
        problem, goal, objective = self.problem, self.goal, max(abs(value), 1.0)
        caps = cap_magnitudes(goal, self.cap_penalty, objective)
        with np.errstate(divide="ignore"):
            totals = np.minimum(objective / abs(goal.prices), caps)
        each = np.maximum(totals / problem.expected.sum(), abs(measures))[:, self.tracked]
        columns = [
            np.maximum(problem.first.scale, abs(x)),
            each.ravel(),
            goal_magnitudes(problem, goal, objective),
            objective / self.cap_penalty[self.cap_penalty < np.inf],
        ]
        self.scale = Scale(np.concatenate(columns), objective)

    def _take_new_cuts(self) -> None:
        # Blocks of no weight are left out while the search works on a sample. A cut that prices a measure which
        # this goal leaves free says nothing.
        counts, free = self.problem.expected > 0, ~self._matters & self.problem.in_blocks
        cuts = [
            cut
            for cut in self.cuts[self._taken :]
            if (counts[cut.block] or not cut.prices.any()) and not cut.prices[free].any()
        ]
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

    def solve(self, box: Box | None = None, role: str = "free") -> Estimate:
        """The least objective that the cuts allow, with x inside `box`. Solves in one role share a basis."""
        self._take_new_cuts()
        if role != "point" and (known := self._known_optimum(box)):
            return known
        estimate = self._solve(box, role)
        if box is None:
            self._optimum = (self._state, estimate)
        return estimate

    @property
    def _state(self) -> tuple[float, ...]:
        return self.program.height, self.scale.objective, self.gap

    def _known_optimum(self, box: Box | None) -> Estimate | None:
        """The optimum without a box, if no cut has come since. It is also that of any box that holds it."""
        if self._optimum is None or self._optimum[0] != self._state:
            return None
        optimum = self._optimum[1]
        if box is None or (optimum.status == "optimal" and ((box[0] <= optimum.x) & (optimum.x <= box[1])).all()):
            return optimum
        return None

    def _solve(self, box: Box | None, role: str) -> Estimate:
        program, width = self.program, self.problem.first.program.width
        if box is not None:
            lower, upper = (
                np.r_[side, bound[width:]] for side, bound in zip(box, (program.lower, program.upper), strict=True)
            )
            program = replace(program, lower=lower, upper=upper)
        outcome = self._run(program, role)
        if not outcome.found:
            return Estimate(outcome.status, -np.inf, -np.inf, *[np.empty(0)] * 4)
        measures = np.zeros((len(self.columns), len(self.goal.prices)))
        measures[:, self.tracked] = outcome.x[self.columns]
        row_dual = outcome.row_dual[self.problem.first.program.height : self._own_rows]
        duals = self.goal.cap_duals(row_dual), block_prices(self.problem, self.goal, row_dual)
        return Estimate("optimal", outcome.objective, outcome.bound, outcome.x[:width], measures, *duals)

    def value_at(self, x: np.ndarray, otherwise: float = np.inf) -> float:
        estimate = self.solve((x, x), "point")
        return estimate.value if estimate.status == "optimal" else otherwise

    def _run(self, program: Program, role: str) -> Outcome:
        if (program.lower == program.upper)[program.integer].all():
            outcome = self._relaxation(rounded(program, program.lower), self._basis(role, program))
            self._bases[role] = outcome.basis
            return outcome
        # The next search starts nearer to this one's root than to its solution.
        root = self._node(program, self._basis("root", program))
        self._bases["root"] = root.basis
        # Branching on LPs is preferred, as only their bounds can be checked.
        outcome = branch_and_bound(program, self._node, self._relaxation, self.gap, self._lp_nodes, root.basis)
        if outcome.status == "limit":
            self._lp_nodes = 1
            outcome = branch_and_bound(program, self._milp, self._relaxation, self.gap, _MILP_NODES)
        self._bases[role] = outcome.basis
        return outcome

    def _basis(self, role: str, program: Program) -> Basis | None:
        basis = self._bases.get(role)
        return basis and basis.with_rows(program.height)

    def _node(self, program: Program, basis: Basis | None) -> Outcome:
        if self.clock.has_run_out:
            raise OutOfTime
        return self._relaxation(program, basis)

    def _relaxation(self, program: Program, basis: Basis | None) -> Outcome:
        program = replace(program, integer=np.zeros_like(program.integer))
        outcome = run_scaled(program, self.scale, basis=basis, small_matrix_value=1e-12, **_FROM_A_BASIS)
        if outcome.found and abs(outcome.objective - outcome.bound) > _EXACT * self.scale.objective:
            again = refining(
                run_scaled, program, self.scale, small_matrix_value=1e-12, dual_feasibility_tolerance=1e-10
            )
            return max(outcome, again, key=lambda option: option.bound)
        return outcome

    def _milp(self, program: Program, _: Basis | None) -> Outcome:
        program = tightened(program, self.scale)
        outcome = run_scaled(program, self.scale, seconds=self.clock.left, mip_rel_gap=self.gap, **LEAN)
        if outcome.status == "limit" and self.clock.has_run_out:
            raise OutOfTime
        return outcome
