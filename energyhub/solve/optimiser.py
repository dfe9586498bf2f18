"""From a goal to a solution, by either method."""

from __future__ import annotations

import logging
from collections.abc import Collection, Hashable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from energyhub.solve.benders import Decomposition
from energyhub.solve.block import unpack
from energyhub.solve.monolithic import solve_whole
from energyhub.solve.problem import Clock, Goal, Infeasible, OutOfTime, Plan, Problem, relative_gap
from energyhub.solve.settle import Settled, settle

log = logging.getLogger("energyhub")

Method = Literal["auto", "monolithic", "decomposed"]

SMALL = 20_000  # second-stage variables, up to which `auto` solves the whole problem at once
_AUTO_NODES = 2000
_AIM_PRICES = (1e1, 1e2, 1e3, 1e4, 1e5, 1e6)
PRECEDENCE = 1e-3  # added to a capped measure's price where going first is all it takes to meet the cap


@dataclass(frozen=True)
class Solution:
    x: np.ndarray
    first: dict[str, np.ndarray]
    second: list[dict[str, np.ndarray]]  # for each block
    measures: np.ndarray  # (block, measure)
    objective: float
    bound: float
    shadow: np.ndarray
    precedence: np.ndarray
    timed_out: bool
    aim_reached: bool = True

    @property
    def gap(self) -> float:
        return relative_gap(self.objective, self.bound)


class Optimiser:
    def __init__(self, problem: Problem, method: Method = "auto", gap: float = 1e-4, solver: str = "highs") -> None:
        self.problem, self.gap, self.solver = problem, gap, solver
        self._nodes = _AUTO_NODES if method == "auto" else None
        small = problem.columns <= SMALL or solver != "highs" or problem.integer_blocks
        self.method = method if method != "auto" else "monolithic" if small else "decomposed"
        self._decomposition = Decomposition(problem)

    def plan(self, goal: Goal, clock: Clock) -> Plan:
        """The optimum without the exclusions."""
        if clock.left <= 0:
            raise OutOfTime
        try:
            if self.method == "decomposed":
                # A shadow price is a slope, which settles later than the value does.
                targeted = set(goal.capped[self.problem.in_blocks[goal.capped]]) - set(goal.forbidden)
                return self._decomposition.solve(
                    goal, max(self.gap / 100, min(self.gap, 1e-7)) if targeted else self.gap, clock
                )
            log.info("solving all %s variables at once", f"{self.problem.columns:,}")
            return solve_whole(self.problem, goal, self.gap / 2, clock, self.solver)
        except Infeasible:
            raise Infeasible(out_of_reach=self._out_of_reach(goal, clock), caps_to_blame=len(goal.capped) > 0) from None

    def solve(self, goal: Goal, clock: Clock, plan: Plan | None = None) -> Solution:
        solution = self.carry_out(goal, plan or self.plan(goal, clock))
        if self.method == "decomposed" or solution.timed_out or solution.gap <= self.gap:
            return solution
        log.info("the exclusions leave a gap of %.1e: solving with binaries", solution.gap)
        try:
            plan = solve_whole(self.problem, goal, self.gap / 2, clock, self.solver, solution.objective, self._nodes)
        except OutOfTime:
            return replace(solution, timed_out=clock.left < np.inf)
        exact = self.carry_out(goal, plan)
        best = min(exact, solution, key=lambda option: option.objective)
        return replace(best, bound=min(max(exact.bound, solution.bound), best.objective), timed_out=plan.timed_out)

    def solve_after(self, measure: int, goal: Goal, clock: Clock) -> Solution:
        """Minimise one measure to within the gap, and break the ties by the goal.

        An optimum under a high enough price on the measure is that. Unlike a cap, a price leaves the blocks apart.
        """
        problem, price = self.problem, 1.0 * (np.arange(len(goal.prices)) == measure)
        lowest = self.least(goal, measure, clock, goal.capped)
        reached = problem.totals(lowest.x, lowest.measures)[measure]
        good_enough = max(reached, lowest.bound + self.gap * max(abs(reached), 1)) + 1e-6
        for weight in _AIM_PRICES:
            weighted = replace(goal, prices=goal.prices + weight * price, offset=-weight * reached)
            try:
                plan = self.plan(weighted, clock)
            except OutOfTime:
                plan = replace(lowest, bound=-np.inf, timed_out=True)
            if (met := problem.totals(plan.x, plan.measures)[measure] <= good_enough) or plan.timed_out:
                break
        solution = self.solve(weighted, clock, plan)
        # Among designs that do as well on the measure, none is cheaper than the bound.
        shift = weight * (problem.totals(solution.x, solution.measures)[measure] - reached)
        return replace(
            solution,
            objective=solution.objective - shift,
            bound=solution.bound - shift,
            aim_reached=met and not lowest.timed_out,
        )

    def least(self, goal: Goal, measure: int, clock: Clock, keep: Collection[int] = ()) -> Plan:
        """The plan that minimises one measure, under the goal's caps in `keep` only."""
        index = np.arange(len(goal.caps))
        forbidden = tuple(set(goal.forbidden).intersection(keep))
        return self.plan(
            Goal(
                1.0 * (index == measure), np.where(np.isin(index, list(keep)), goal.caps, np.inf), forbidden=forbidden
            ),
            clock,
        )

    def _out_of_reach(self, goal: Goal, clock: Clock) -> dict[Hashable, Plan]:
        """The best plan for each measure whose cap cannot be met even on its own, within the first stage's caps."""
        in_blocks, best = self.problem.in_blocks, {}
        hard = goal.capped[~in_blocks[goal.capped]]
        for measure in [*hard, *goal.capped[in_blocks[goal.capped]]]:
            plan = self.least(goal, measure, clock, hard if in_blocks[measure] else ())
            if self.problem.totals(plan.x, plan.measures)[measure] > goal.caps[measure] + 1e-7:
                best[self.problem.first.measure_names[measure]] = plan
                if not in_blocks[measure]:
                    break
        return best

    def carry_out(self, goal: Goal, plan: Plan) -> Solution:
        """Operate every block at the plan's x, by the tie-breaking rule and within the exclusions."""
        problem = self.problem
        log.info("settling the operation of %d blocks", len(problem.blocks))
        for precedence, allowances in self._ways_to_meet_caps(goal, plan):
            settled = self._settle(goal, plan, goal.prices + precedence, allowances)
            measures = np.array([block.measures for block in settled])
            objective = goal.value(problem, plan.x, measures)
            if goal.allows(problem.totals(plan.x, measures)):
                break
        bound, first = plan.bound, problem.first.program
        if (
            (first.lower == first.upper).all()
            and set(goal.capped[problem.in_blocks[goal.capped]]) <= set(goal.forbidden)
            and not goal.risk
        ):
            bound = max(
                bound, objective + problem.expected @ ([block.bound for block in settled] - measures @ goal.prices)
            )
        values, second = unpack(problem.first.layout, plan.x), [block.values for block in settled]
        return Solution(
            plan.x, values, second, measures, objective, min(bound, objective), plan.shadow, precedence, plan.timed_out
        )

    def _ways_to_meet_caps(self, goal: Goal, plan: Plan) -> list[tuple[np.ndarray, np.ndarray]]:
        """Extra prices and each block's allowances, from the least to the most intrusive."""
        problem = self.problem
        capped = (goal.caps < np.inf) & problem.in_blocks
        allowances = np.where(
            capped,
            plan.measures + (goal.caps - problem.totals(plan.x, plan.measures)).clip(0) / problem.expected.sum(),
            np.inf,
        )
        unlimited, none = np.full(plan.measures.shape, np.inf), np.zeros(len(capped))
        unlimited[:, list(goal.forbidden)] = allowances[:, list(goal.forbidden)] = 0
        return [(none, unlimited), (PRECEDENCE * capped, unlimited), (none, allowances)]

    def _settle(self, goal: Goal, plan: Plan, prices: np.ndarray, allowances: np.ndarray) -> list[Settled]:
        problem = self.problem
        tolerance = self.gap / 4 * max(abs(goal.value(problem, plan.x, plan.measures)), 1) / problem.expected.sum()
        calls = [
            (block, plan.x, prices, allowances[i], plan.bases.get(i), plan.hints.get(i), tolerance)
            for i, block in enumerate(problem.blocks)
        ]
        return problem.workers.map(settle, calls, label="settling")
