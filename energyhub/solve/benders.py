"""Benders decomposition across goals: where each search starts, and how caps are enforced."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from energyhub.solve import highs
from energyhub.solve.master import Master
from energyhub.solve.oracle import Oracle
from energyhub.solve.problem import Clock, Goal, Infeasible, OutOfTime, Plan, Problem, Unbounded
from energyhub.solve.program import termwise
from energyhub.solve.search import Search

_FINES = (1e3, 1e5, 1e7)  # per unit over a cap, raised in turn while a cap is exceeded
_NEAR, _FAR = 0.1, 0.25  # the first trust region, in typical sizes, after a good guess and without one
_THINNING = 6
_SAMPLE_GAP = 1e-2


class Decomposition:
    """Keeps its cuts, bases and solutions, so each further goal is cheaper than the first."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.oracle = problem, Oracle(problem)
        self._solutions: list[np.ndarray] = []

    def solve(self, goal: Goal, gap: float, clock: Clock) -> Plan:
        x = self._most_promising(goal) if self._solutions else self._first_guess(goal, clock)
        for level in _FINES:
            radius = _NEAR if self.oracle.cuts else _FAR
            search = Search(self.oracle, self.problem, goal, self._fine(goal, level), clock)
            plan = search.run(_nearest_allowed(self.problem, goal, x), gap, radius)
            if search.allowed is not None:
                self._solutions.append(plan.x)
                return plan
            if plan.timed_out:
                raise OutOfTime
            x = plan.x
        raise Infeasible

    def _fine(self, goal: Goal, level: float = _FINES[0]) -> np.ndarray:
        """Caps on the first stage alone are hard. Others may be exceeded at a price, so every x has a value."""
        return np.where((goal.caps < np.inf) & self.problem.in_blocks, max(level, 10 * goal.prices.max()), np.inf)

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
        for sample in _samples(self.problem):
            search = Search(self.oracle, sample, free, self._fine(free), clock, rough=True)
            try:
                x = search.run(_nearest_allowed(sample, free, x), _SAMPLE_GAP, _FAR).x
            except Unbounded:
                break  # a sample can be unbounded where the whole is not
        return x

    def _most_promising(self, goal: Goal) -> np.ndarray:
        """The best of the earlier solutions, by what the cuts say of the new goal."""
        master = Master(self.problem, goal, self._fine(goal), self.oracle.cuts)
        return min(self._solutions[-12:], key=master.value_at)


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


def _nearest_allowed(problem: Problem, goal: Goal, x: np.ndarray) -> np.ndarray:
    """The point nearest to x that meets the first stage's own constraints."""
    first, width = problem.first, len(x)
    hard = np.flatnonzero((goal.caps < np.inf) & ~problem.in_blocks)
    program = first.program.with_rows(first.measures[hard], upper=goal.caps[hard])
    program = program.with_columns(2 * width, cost=np.tile(~first.program.integer / first.scale, 2))
    own = np.arange(width)
    outcome = highs.run(program.with_rows(termwise(3 * width, (own, 1), (own + width, 1), (own + 2 * width, -1)), x, x))
    if not outcome.found:
        raise Infeasible
    return outcome.x[:width]
