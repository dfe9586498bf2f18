"""From a goal to a solution, by either method."""

from __future__ import annotations

import logging
from collections.abc import Collection, Hashable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from energyhub.errors import SolveError
from energyhub.progress import Progress
from energyhub.solve.benders import Decomposition
from energyhub.solve.lp import Clock, NumericalFault, contradicts, relative_gap, rounded, snapped
from energyhub.solve.tiebreak import BlockDispatch, ComplementarityViolated, dispatch_block
from energyhub.solve.twostage import (
    Cause,
    Goal,
    Infeasible,
    OutOfTime,
    Plan,
    Problem,
    Unbounded,
    map_in_time,
    solve_extensive_form,
    unpack,
)

log = logging.getLogger("energyhub")

Method = Literal["auto", "monolithic", "decomposed"]

SMALL = 20_000  # second-stage variables, up to which `auto` solves the whole problem at once
FITS = 500_000  # and up to which a decomposition that stalls hands over to the extensive form
_EXACT = 1e-8  # the gap for the shadow prices of a small problem
_AUTO_NODES = 2000
_AIM_PRICES = np.logspace(1, 12, 12)
_AIM_REACH = 1e6  # times the goal's highest price: the last of those prices that is tried
PRECEDENCE = 1e-3  # added to a capped measure's price where going first is all it takes to meet the cap


@dataclass(frozen=True)
class Solution:
    x: np.ndarray  # (first-stage column,)
    first: dict[str, np.ndarray]  # the same by variable, in its own shape
    second: list[dict[str, np.ndarray]]  # for each block
    measures: np.ndarray  # (block, measure)
    objective: float
    bound: float
    shadow: np.ndarray  # (measure,): what one unit more of each cap would save
    precedence: np.ndarray  # (measure,): 0 or PRECEDENCE
    cause: Cause  # why the gap is wider than was asked for
    blocks_without_rule: int = 0  # in which a solve for the tie-breaking rule failed

    @property
    def gap(self) -> float:
        return relative_gap(self.objective, self.bound)


class Optimiser:
    """Solves one problem for any number of goals, each quicker for what the earlier ones found."""

    def __init__(
        self,
        problem: Problem,
        method: Method = "auto",
        gap: float = 1e-4,
        solver: str = "highs",
        violations_pay: bool = False,
    ) -> None:
        """gap : relative, between a solution and its lower bound.

        violations_pay : the relaxation is likely to violate complementarity in many pairs. The decomposed method
            then leaves a gap, and does not hand over to binaries.
        """
        self.problem, self.gap, self.solver = problem, gap, solver
        self._nodes = None if method == "monolithic" else _AUTO_NODES
        small = problem.columns <= SMALL or solver != "highs" or problem.integer_blocks
        self.method = method if method != "auto" else "monolithic" if small else "decomposed"
        self._binaries = self.method == "monolithic" or (small and not violations_pay)
        self._decomposition = Decomposition(problem)

    def plan(self, goal: Goal, clock: Clock, gap: float | None = None, priced: bool = True) -> Plan:
        """The optimum with complementarity relaxed; with its shadow prices if `priced`."""
        if clock.whole.left <= 0:
            raise OutOfTime
        try:
            if self.method == "decomposed":
                return self._decomposed(goal, clock, gap or self.gap, priced)
            log.info("solving all %s variables at once", f"{self.problem.columns:,}")
            return self._extensive(goal, clock, gap or self.gap)
        except Infeasible:
            raise Infeasible(out_of_reach=self._out_of_reach(goal, clock), caps_to_blame=len(goal.capped) > 0) from None

    def _decomposed(self, goal: Goal, clock: Clock, gap: float, priced: bool) -> Plan:
        # A shadow price is a slope, which settles later than the value does.
        targeted = set(goal.capped[self.problem.in_blocks[goal.capped]]) - set(goal.forbidden)
        # So do sizes, as the optimum is flat; and with a single block, the last rounds cost next to nothing.
        tight = min(gap, _tighter(self.gap, 100)) if targeted or len(self.problem.blocks) == 1 else gap
        slope = min(tight, _EXACT if self.problem.columns <= SMALL else _tighter(self.gap, 10))
        try:
            plan = self._decomposition.solve(goal, tight, clock, slope if priced else None, gap)
        except Unbounded:
            # Only the extensive form shows whether the ray keeps to complementarity.
            if self.problem.columns > SMALL:
                raise
            return self._extensive(goal, clock, gap)
        except NumericalFault as fault:
            if self.problem.columns > FITS:
                raise
            log.info("the search stalls: %s", fault)
            return self._extensive(goal, clock, gap)
        if plan.cause == "numerical" and relative_gap(plan.value, plan.bound) <= self.gap / 2:
            plan = replace(plan, cause="none")
        if plan.cause == "numerical" and self.problem.columns <= FITS:
            try:
                return self._extensive(goal, clock, gap)
            except OutOfTime:
                plan = replace(plan, cause="time_limit")
            except (Infeasible, NumericalFault):
                pass  # the plan in hand stands, with its gap
        return plan

    def _extensive(self, goal: Goal, clock: Clock, gap: float, beat: float | None = None) -> Plan:
        if clock.whole.has_run_out:
            raise OutOfTime
        if self.method == "decomposed":
            log.info("going on with the extensive form, of %s variables", f"{self.problem.columns:,}")
        plan = solve_extensive_form(
            self.problem, goal, gap / 2, clock, self.solver, beat, None if beat is None else self._nodes
        )
        return self._decomposition.without_traces(goal, plan, gap, clock)

    def solve(self, goal: Goal, clock: Clock, plan: Plan | None = None) -> Solution:
        """The best first stage for the goal, or that of `plan`, with every block's final dispatch.

        The solution is always feasible, and its bound true. Raises a SolveError if there is none.
        """
        plan = plan or self.plan(goal, clock)
        try:
            solution = self.dispatch(goal, plan, clock)
        except Infeasible as error:
            return self._after_failure(goal, clock, error)
        exact = solution.cause == "complementarity" and self._binaries
        # The search may have handed over already; a cause in the plan says that nothing more is to be had.
        faulty = solution.cause == "numerical" and plan.cause == "none" and self.method == "decomposed"
        if not (exact or (faulty and self.problem.columns <= FITS)):
            return solution
        log.info("a gap of %.1e remains (%s)%s", solution.gap, solution.cause, ": solving with binaries" * exact)
        beat = solution.objective if exact else None
        try:
            other = self.dispatch(goal, self._extensive(goal, clock, self.gap, beat), clock)
        except OutOfTime:
            return replace(solution, cause="time_limit")
        except SolveError:
            return solution
        best = min(other, solution, key=lambda option: option.objective)
        bounds = [option.bound for option in (other, solution) if not contradicts(option.bound, best.objective)]
        return self._judged(best, max(bounds, default=-np.inf), other.cause)

    def _after_failure(self, goal: Goal, clock: Clock, error: Infeasible) -> Solution:
        """The plan cannot be operated. That says nothing of other plans, so it is no verdict on the problem."""
        violated = isinstance(error, ComplementarityViolated)
        if self.method == "monolithic" or self.problem.columns <= (SMALL if violated else FITS):
            plan = self._extensive(goal, clock, self.gap, np.inf if violated else None)
            with suppress(Infeasible):
                return self.dispatch(goal, plan, clock)
        why = "with complementarity" if violated else "for numerical reasons"
        raise NumericalFault(f"the best design cannot be operated {why}. Bound the sizes, or try the other method.")

    def _judged(self, solution: Solution, bound: float, cause: Cause) -> Solution:
        """The solution with this bound, and with `cause` if a gap remains."""
        if contradicts(bound, solution.objective):
            return replace(solution, bound=-np.inf, cause="numerical")
        bound = min(bound, solution.objective)  # they differ by rounding at most
        if relative_gap(solution.objective, bound) <= self.gap * (1 + 1e-6) + 1e-9:
            return replace(solution, bound=bound, cause="none")
        return replace(solution, bound=bound, cause="numerical" if cause == "none" else cause)

    def solve_after(self, measure: int, goal: Goal, clock: Clock) -> Solution:
        """Minimise one measure to within the gap, and break the ties by the goal.

        An optimum under a high enough price on the measure is that. Unlike a cap, a price leaves the blocks apart.
        """
        problem, price = self.problem, 1.0 * (np.arange(len(goal.prices)) == measure)
        # Within the gap of the weighted sum, its two parts can each be further off.
        tight = _tighter(self.gap, 100) if problem.columns <= SMALL else self.gap
        lowest = self.least(goal, measure, clock, goal.capped, tight)
        reached = problem.totals(lowest.x, lowest.measures)[measure]
        good_enough = max(reached, lowest.bound + self.gap * max(abs(reached), 1)) + 1e-6
        for weight in _AIM_PRICES[: np.searchsorted(_AIM_PRICES, _AIM_REACH * max(goal.prices.max(), 1.0), "right")]:
            weighted = replace(goal, prices=goal.prices + weight * price, offset=-weight * reached)
            try:
                plan = self.plan(weighted, clock, tight, priced=False)
            except OutOfTime:
                plan = replace(lowest, bound=-np.inf, cause="time_limit")
            except NumericalFault:
                plan = replace(lowest, bound=-np.inf, cause="numerical")
            if (met := problem.totals(plan.x, plan.measures)[measure] <= good_enough) or plan.timed_out:
                break
        solution = self.solve(weighted, clock, plan)
        achieved = problem.totals(solution.x, solution.measures)[measure]
        # Among designs that do as well on the measure, none is cheaper than the bound.
        shift = weight * (achieved - reached)
        solution = replace(solution, objective=solution.objective - shift)
        solution = self._judged(solution, solution.bound - shift, solution.cause)
        if solution.cause == "none" and not (met and lowest.cause == "none"):
            solution = replace(solution, cause=next(c for c in (lowest.cause, plan.cause, "aim") if c != "none"))
        held = replace(goal, caps=np.where(price, np.minimum(goal.caps, achieved * (1 + 1e-9)), goal.caps))
        return replace(solution, shadow=self._shadow_when_held(goal, held, solution, clock))

    def _shadow_when_held(self, goal: Goal, held: Goal, solution: Solution, clock: Clock) -> np.ndarray:
        """Duals under the first aim's price include that price, so find them again with the aim held by a cap."""
        problem = self.problem
        binding = (solution.shadow != 0) & problem.in_blocks
        if not binding.any():
            return np.zeros(len(goal.caps))
        fixed = problem.with_first(rounded(problem.first.program, solution.x))
        try:
            shadow = Optimiser(fixed, self.method, self.gap, self.solver).plan(held, clock).shadow
        except SolveError:
            shadow = np.full(len(goal.caps), np.nan)
        return np.where(binding, shadow, 0.0)

    def least(
        self, goal: Goal, measure: int, clock: Clock, keep: Collection[int] = (), gap: float | None = None
    ) -> Plan:
        """The plan that minimises one measure, under the goal's caps in `keep` only."""
        index = np.arange(len(goal.caps))
        forbidden = tuple(sorted(set(goal.forbidden).intersection(keep)))
        caps = np.where(np.isin(index, list(keep)), goal.caps, np.inf)
        return self.plan(Goal(1.0 * (index == measure), caps, forbidden=forbidden), clock, gap, priced=False)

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

    def dispatch(self, goal: Goal, plan: Plan, clock: Clock) -> Solution:
        """Operate every block at the plan's x, by the tie-breaking rule and with complementarity."""
        problem = self.problem
        plan = replace(plan, x=snapped(problem.first.program, plan.x))
        log.info("working out the final dispatch")
        for precedence, allowances in self._ways_to_meet_caps(goal, plan):
            dispatched = self._dispatch_blocks(goal, plan, goal.prices + precedence, allowances, clock)
            measures = np.array([block.measures for block in dispatched])
            exact = measures + [block.dropped for block in dispatched]
            value, troubled = goal.value(problem, plan.x, exact), any(block.troubled for block in dispatched)
            too_dear = precedence.any() and not troubled and relative_gap(value, plan.bound) > self.gap
            if goal.allows(problem.totals(plan.x, measures)) and (not too_dear or clock.has_run_out):
                break
        bound, first = plan.bound, problem.first.program
        if (
            (first.lower == first.upper).all()
            and set(goal.capped[problem.in_blocks[goal.capped]]) <= set(goal.forbidden)
            and not (goal.risk or precedence.any() or plan.hints)
        ):
            bound = max(bound, value + problem.expected @ ([block.bound for block in dispatched] - exact @ goal.prices))
        objective = goal.value(problem, plan.x, measures)
        values, second = unpack(problem.first.layout, plan.x), [block.values for block in dispatched]
        solution = Solution(
            x=plan.x,
            first=values,
            second=second,
            measures=measures,
            objective=objective,
            bound=bound,
            shadow=plan.shadow,
            precedence=precedence,
            cause=plan.cause,
            blocks_without_rule=sum(block.rule_failed for block in dispatched),
        )
        cause: Cause = "complementarity" if troubled else "numerical"
        if plan.cause != "none":
            cause = plan.cause
        elif any(block.is_hurried for block in dispatched) or (too_dear and clock.has_run_out):
            cause = "time_limit"
        # The bound answers to the value with the negligible amounts, which the objective leaves out.
        return self._judged(solution, bound if contradicts(bound, value) else min(bound, objective), cause)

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

    def _dispatch_blocks(
        self, goal: Goal, plan: Plan, prices: np.ndarray, allowances: np.ndarray, clock: Clock
    ) -> list[BlockDispatch]:
        problem = self.problem
        tolerance = self.gap / 4 * max(abs(goal.value(problem, plan.x, plan.measures)), 1) / problem.expected.sum()
        # The blocks' own bounds say something only if there is no other first stage.
        common = tolerance, problem.negligible, bool((problem.first.program.lower == problem.first.program.upper).all())
        final = self._decomposition.subproblems.final
        calls = [
            (
                block,
                plan.x,
                prices,
                allowances[i],
                plan.bases.get(i),
                plan.hints.get(i),
                *common,
                final(i, plan.x, prices),
            )
            for i, block in enumerate(problem.blocks)
        ]
        progress = Progress("working out the final dispatch", len(calls), "blocks")
        return map_in_time(problem.workers, dispatch_block, calls, clock, progress)


def _tighter(gap: float, factor: float) -> float:
    """No tighter than floating point bears, unless the gap itself is."""
    return max(gap / factor, min(gap, 1e-7))
