"""Benders decomposition (1962, doi:10.1007/BF01386316) across goals: where to start, and how to enforce caps."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from energyhub.solve.benders.master import Master
from energyhub.solve.benders.polish import POLISH, polished
from energyhub.solve.benders.shadow_prices import with_shadow_prices
from energyhub.solve.benders.subproblems import Subproblems
from energyhub.solve.benders.trust_region import TrustRegion
from energyhub.solve.lp import (
    Basis,
    Clock,
    NumericalFault,
    Outcome,
    Program,
    Scale,
    branch_and_bound,
    relative_gap,
    run_scaled,
    termwise,
)
from energyhub.solve.twostage import Goal, Infeasible, OutOfTime, Plan, Problem, Unbounded

_FIRST_CAP_PENALTY = 1e3  # per unit over a cap, at least
_RAISES = (1, 1e2, 1e4, 1e6)  # of the caps' penalty, in turn, while exceeding a cap pays
_NEAR, _FAR = 0.1, 0.25  # the first trust region, in typical sizes, after a good guess and without one
_THINNING = 6
_SAMPLE_GAP = 1e-2
_SAMPLES_SHARE = 0.25  # of a time limit
_REMEMBERED = 12
_START_NODES = 200


class Decomposition:
    """Keeps its cuts, bases and solutions, so each further goal is cheaper than the first."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem.below_its_ceilings()
        self.subproblems = Subproblems(self.problem)
        self._solutions: list[Plan] = []

    def solve(
        self, goal: Goal, gap: float, clock: Clock, slope_gap: float | None = None, asked: float | None = None
    ) -> Plan:
        """A plan that keeps to the caps, within the relative `gap` of its bound unless it names a cause.

        slope_gap : to which the shadow prices are solved. Without it they are only the master's duals.
        asked : the user's gap, which removing traces may use where the search's own is tighter.
        Raises Infeasible, Unbounded, OutOfTime or NumericalFault if there is no plan.
        """
        x = self._most_promising(goal) if self._solutions else self._first_guess(goal, clock)
        soft, reachable = bool((self._cap_penalty(goal) < np.inf).any()), False
        unproven: Plan | None = None  # the best within the caps, of the searches that left a gap
        try:
            for raised in _RAISES:
                try:
                    search, plan = self._search(goal, self._cap_penalty(goal, raised), x, gap, clock)
                except Unbounded:
                    # A cap may close the ray, or leave no solution for it to start from.
                    if raised == _RAISES[-1] or not soft:
                        raise
                else:
                    if search.allowed is search.best or (
                        search.allowed and relative_gap(plan.value, plan.bound) <= gap
                    ):
                        self._solutions = [*self._solutions[1 - _REMEMBERED :], replace(plan, bases={})]
                        plan = self._priced(goal, self._cap_penalty(goal, raised), search, plan, slope_gap)
                        return self._polished(goal, search, plan, asked or gap, self.subproblems.sharing(plan.x))
                    if search.allowed and (unproven is None or plan.value < unproven.value):
                        unproven = replace(plan, shadow=np.where(goal.caps < np.inf, np.nan, 0))
                    if plan.timed_out:
                        raise OutOfTime
                    x = plan.x
                if not (reachable or unproven):
                    x, reachable = self._within_caps(goal, x, clock), True
            raise NumericalFault(
                "no penalty keeps the search within the caps, though they are not proven out of reach."
            )
        except (OutOfTime, NumericalFault) as error:
            if unproven is None:
                raise
            return replace(unproven, cause="time_limit" if isinstance(error, OutOfTime) else "numerical")

    def _search(
        self, goal: Goal, cap_penalty: np.ndarray, x: np.ndarray, gap: float, clock: Clock
    ) -> tuple[TrustRegion, Plan]:
        radius = _NEAR if self.subproblems.cuts else _FAR
        search = TrustRegion(self.subproblems, self.problem, goal, cap_penalty, clock)
        plan = search.run(_nearest_allowed(self.problem, goal, x), gap, radius)
        if plan.cause != "numerical":
            return search, plan
        # Cuts made far away are the steepest and the least exact, so start afresh from the best point.
        self.subproblems.forget_cuts()
        again = TrustRegion(self.subproblems, self.problem, goal, cap_penalty, clock)
        try:
            return again, again.run(plan.x, gap, _NEAR)
        except OutOfTime:
            return search, replace(plan, cause="time_limit")
        except NumericalFault:
            return search, plan

    def _within_caps(self, goal: Goal, x: np.ndarray, clock: Clock) -> np.ndarray:
        """Phase 1: minimise the excess over the caps. Only a bound above 0 on that proves infeasibility."""
        excess = Goal(np.zeros(len(goal.prices)), goal.caps, forbidden=goal.forbidden)
        search, plan = self._search(excess, self._cap_penalty(excess), x, _SAMPLE_GAP, clock)
        if search.allowed is None and plan.bound > _FIRST_CAP_PENALTY * 1e-7:
            raise Infeasible
        if plan.timed_out:
            raise OutOfTime
        return plan.x

    def _priced(
        self, goal: Goal, cap_penalty: np.ndarray, search: TrustRegion, plan: Plan, slope_gap: float | None
    ) -> Plan:
        if slope_gap is not None and set(goal.capped) - set(goal.forbidden):
            plan = with_shadow_prices(self.subproblems, goal, cap_penalty, plan, (search.gap, slope_gap), search.clock)
        return plan

    def without_traces(self, goal: Goal, plan: Plan, gap: float, clock: Clock) -> Plan:
        """For a plan of the extensive form, whose exact optimum may keep a trace that is cheap to remove."""
        if not plan.traced or plan.hints:
            return plan
        search = TrustRegion(self.subproblems, self.problem, goal, self._cap_penalty(goal), clock)
        return self._polished(goal, search, plan, gap, list(plan.traced))

    def _polished(self, goal: Goal, search: TrustRegion, plan: Plan, gap: float, blocks: list[int]) -> Plan:
        if plan.cause != "none" or search.clock.has_run_out:
            return plan
        prices = search.goal.prices + np.nan_to_num(plan.shadow) * self.problem.in_blocks
        size = max(abs(plan.value), 1.0)
        most = min(plan.value + POLISH * gap * size, max(plan.value, plan.bound + gap * size))
        try:
            if (x := polished(self.problem, goal, plan, prices, blocks, search.clock)) is None:
                return plan
            # A search that has run can tell from its cuts whether the move is too dear.
            estimate = search.master.solve((x, x), "point") if search.best else None
            if estimate and (estimate.status != "optimal" or estimate.value > most):
                return plan
            evaluation = search.evaluate_all(x, estimate)
        except (OutOfTime, NumericalFault):
            return plan
        if evaluation.value > most or not search.keeps_to_caps(evaluation):
            return plan
        return replace(
            plan, x=x, value=evaluation.value, measures=evaluation.measures, bases=dict(self.subproblems.bases)
        )

    def _cap_penalty(self, goal: Goal, raised: float = 1.0) -> np.ndarray:
        """Caps on the first stage alone are hard. Others may be exceeded at a price, so every x has a value."""
        level = raised * max(_FIRST_CAP_PENALTY, 10 * goal.prices.max())
        return np.where((goal.caps < np.inf) & self.problem.in_blocks, level, np.inf)

    def _first_guess(self, goal: Goal, clock: Clock) -> np.ndarray:
        first = self.problem.first
        lower, upper = first.program.lower, first.program.upper
        x = np.clip(lower.clip(0) + first.scale / 2, lower, upper)
        if (lower == upper).all():
            return x
        # A sample says little about rare events, so it is not asked to meet caps on them.
        caps = np.where(self.problem.in_blocks, np.inf, goal.caps)
        caps[list(goal.forbidden)] = 0
        free = replace(goal, caps=caps, risk=0.0)
        clock = clock.share(_SAMPLES_SHARE)
        for sample in _samples(self.problem):
            sample = _with_unseen_kept(sample, x)
            search = TrustRegion(self.subproblems, sample, free, self._cap_penalty(free), clock, rough=True)
            try:
                x = search.run(_nearest_allowed(sample, free, x), _SAMPLE_GAP, _FAR).x
            except (Unbounded, NumericalFault, OutOfTime):
                break  # a sample can be unbounded where the whole is not
        return x

    def _most_promising(self, goal: Goal) -> np.ndarray:
        """The best of the earlier solutions, by what the cuts say of the new goal."""
        master = Master(self.problem, goal, self._cap_penalty(goal), self.subproblems.cuts)

        def estimate(plan: Plan) -> float:
            master.rescale(plan.x, goal.value(self.problem, plan.x, plan.measures), plan.measures)
            try:
                return master.value_at(plan.x)
            except NumericalFault:
                return np.inf

        return min(self._solutions, key=estimate).x


def _samples(problem: Problem) -> list[Problem]:
    """Ever larger subsets of the blocks, each standing for all of them, on which to find a start cheaply."""
    samples, count = [], len(problem.blocks)
    # Steps of the golden ratio spread evenly, and fall in with no period in the blocks' order.
    order = np.argsort(np.arange(count) * (5**0.5 - 1) / 2 % 1)
    while (count := count // _THINNING) >= 2:
        weights = np.zeros((1, len(order)))
        weights[0, order[:count]] = problem.expected[order[:count]]
        weights *= problem.expected.sum() / weights.sum()
        samples.append(replace(problem, weights=sparse.csr_array(weights), probability=np.ones(1)))
    return samples[::-1]


def _with_unseen_kept(sample: Problem, x: np.ndarray) -> Problem:
    """A sample says nothing of the columns that only other blocks depend on, so those stay at x if no row ties them."""
    program = sample.first.program
    seen = sample.linked[sample.expected > 0].any(axis=0)
    in_rows = np.diff(program.matrix.indptr) > 0
    kept = sample.linked.any(axis=0) & ~seen & ~in_rows & ~program.integer
    return sample.with_first(
        replace(program, lower=np.where(kept, x, program.lower), upper=np.where(kept, x, program.upper))
    )


def _nearest_allowed(problem: Problem, goal: Goal, x: np.ndarray) -> np.ndarray:
    """The point nearest to x that meets the first stage's own constraints."""
    first, width = problem.first, len(x)
    hard = np.flatnonzero((goal.caps < np.inf) & ~problem.in_blocks)
    program = first.program.with_rows(first.measures[hard], upper=goal.caps[hard])
    program = program.with_columns(2 * width, cost=np.tile(~first.program.integer / first.scale, 2))
    own = np.arange(width)
    program = program.with_rows(termwise(3 * width, (own, 1), (own + width, 1), (own + 2 * width, -1)), x, x)
    scale = Scale(np.tile(np.maximum(first.scale, abs(x)), 3), 1.0)

    def solve(part: Program, _: Basis | None) -> Outcome:
        return run_scaled(part, scale)

    outcome = branch_and_bound(program, solve, solve, _SAMPLE_GAP, _START_NODES)
    if not outcome.found:
        raise (
            Infeasible if outcome.status == "infeasible" else NumericalFault("no first stage was found to start from.")
        )
    return outcome.x[:width]
