"""Multi-cut Benders decomposition in a trust region, which re-solves only the blocks its cuts know badly."""

from __future__ import annotations

import logging
from dataclasses import replace

import numpy as np
from scipy import sparse

from energyhub.errors import SolveError
from energyhub.solve import highs
from energyhub.solve.master import Estimate, Master
from energyhub.solve.mixing import Operation, operate
from energyhub.solve.oracle import Oracle
from energyhub.solve.problem import Clock, Goal, Infeasible, OutOfTime, Plan, Problem, Unbounded, relative_gap
from energyhub.solve.program import termwise

log = logging.getLogger("energyhub")

import os

P = dict(SAMPLE=6, SMIN=4, SGAP=3e-3, R0=0.25, R1=0.1, NEGLECT=0.3, INNER=0.3, NUDGE=1e-6, DECAY=0.3)
P.update(eval(os.environ.get("P", "{}")))

_MAX_STEPS = 5000
_RUNAWAY = 1e7  # times its typical size: a variable this large has no optimum
_FINES = (1e3, 1e5, 1e7)  # per unit over a cap, raised in turn while a cap is exceeded


class Decomposition:
    """Keeps its cuts, bases and last solution, so each further goal is cheaper than the first."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.oracle = problem, Oracle(problem)
        self._solutions: list[np.ndarray] = []

    def solve(self, goal: Goal, gap: float, clock: Clock) -> Plan:
        problem = self.problem
        soft = (goal.caps < np.inf) & problem.in_blocks
        x = _nearest_allowed(problem, goal, self._start(goal, clock))
        for level in _FINES:
            search = _Search(self.oracle, problem, goal, np.where(soft, level, np.inf), clock)
            plan = search.run(x, gap, P["R1"] if self.oracle.cuts else P["R0"])
            if search.best.within_caps:
                self._solutions.append(plan.x)
                return plan
            if plan.timed_out:
                raise OutOfTime
            x = plan.x
        raise Infeasible

    def _start(self, goal: Goal, clock: Clock) -> np.ndarray:
        if self._solutions:
            return self._most_promising(goal)
        first = self.problem.first
        lower, upper = first.program.lower, first.program.upper
        x = np.clip(lower.clip(0) + _scale(self.problem) / 2, lower, upper)
        free = replace(goal, caps=np.where(self.problem.in_blocks, np.inf, goal.caps), risk=0.0)
        if (lower == upper).all():
            return x
        for sample in _samples(self.problem):
            search = _Search(self.oracle, sample, free, np.full(len(goal.caps), np.inf), clock, quiet=True)
            try:
                x = search.run(_nearest_allowed(sample, free, x), P["SGAP"], P["R0"]).x
            except Unbounded:
                break  # a sample can be unbounded where the whole is not
        return x

    def _most_promising(self, goal: Goal) -> np.ndarray:
        """The best earlier solution, or the blend of two, by what the cuts say of the new goal."""
        master = Master(self.problem, goal, np.where(self.problem.in_blocks, _FINES[0], np.inf), self.oracle.cuts)
        estimates = [master.solve((x, x)) for x in self._solutions[-12:]]
        found = sorted((e for e in estimates if e.status == "optimal"), key=lambda estimate: estimate.value)
        return found[0].x if found else self._solutions[-1]


def _samples(problem: Problem) -> list[Problem]:
    """Ever larger subsets of the blocks, each standing for all of them, on which to find a start cheaply."""
    samples, count = [], len(problem.blocks)
    # Steps of the golden ratio spread evenly, and fall in with no period in the blocks' order.
    order = np.argsort(np.arange(count) * (5**0.5 - 1) / 2 % 1)
    while (count := max(count // P["SAMPLE"], P["SMIN"] * (count > 2 * P["SMIN"]))) >= P["SMIN"]:
        weights = np.zeros((1, len(order)))
        weights[0, order[:count]] = problem.expected[order[:count]]
        weights *= problem.expected.sum() / weights.sum()
        samples.append(replace(problem, weights=sparse.csr_array(weights), probability=np.ones(1)))
    return samples[::-1]


def _scale(problem: Problem) -> np.ndarray:
    first = problem.first
    span = first.program.upper - first.program.lower
    return np.where(span > 0, np.minimum(first.typical, span), 1.0)


def _nearest_allowed(problem: Problem, goal: Goal, x: np.ndarray) -> np.ndarray:
    """The point nearest to x that meets the first stage's own constraints."""
    first, width = problem.first, len(x)
    hard = np.flatnonzero((goal.caps < np.inf) & ~problem.in_blocks)
    program = first.program.with_rows(first.measures[hard], upper=goal.caps[hard])
    program = program.with_columns(2 * width, cost=np.tile(1 / _scale(problem), 2))
    own = np.arange(width)
    outcome = highs.run(program.with_rows(termwise(3 * width, (own, 1), (own + width, 1), (own + 2 * width, -1)), x, x))
    if not outcome.found:
        raise Infeasible
    return outcome.x[:width]


class _Search:
    def __init__(
        self, oracle: Oracle, problem: Problem, goal: Goal, fine: np.ndarray, clock: Clock, quiet: bool = False
    ) -> None:
        self.oracle, self.problem, self.goal, self.fine, self.clock, self.quiet = (
            oracle,
            problem,
            goal,
            fine,
            clock,
            quiet,
        )
        self.master = Master(problem, goal, fine, oracle.cuts)
        self.scale = _scale(problem)
        self.blocks = np.flatnonzero(problem.expected)
        self.bound, self.shadow = -np.inf, np.zeros(len(goal.caps))
        self.points: list[np.ndarray] = []
        self.asked: list[np.ndarray] = []  # for each point, which blocks were solved there
        self.curvature = np.full(len(problem.blocks), np.inf)
        self.steps = 0

    def run(self, x: np.ndarray, gap: float, radius: float) -> Plan:
        self.gap, self.radius = gap, radius
        self.best = self._operate(x, np.inf)
        timed_out = False
        try:
            while not self._converged():
                x = self._descend()
                operation = self._operate(x, self.best.value - self.bound)
                if operation.value < self.best.value or self.best.value == np.inf:
                    self.best = operation
                elif self._stalled(operation):
                    break
        except OutOfTime:
            if self.best.value == np.inf:
                raise
            timed_out = True
        return Plan(self.best.x, self.bound, self.best.measures, self.shadow, timed_out, dict(self.oracle.bases))

    def _tolerance(self, value: float) -> float:
        return self.gap * max(abs(value), 1.0)

    def _stalled(self, operation: Operation) -> bool:
        """The cuts see nothing better than a point that was solved before: rounding is all that is left."""
        return operation.value < np.inf and sum(np.array_equal(operation.x, point) for point in self.points) > 3

    def _converged(self) -> bool:
        estimate = self._raise_bound()
        gap = relative_gap(self.best.value, self.bound) if self.best.value < np.inf else np.inf
        if not self.quiet:
            log.info("best %s, gap %.1e, %d block solves", f"{self.best.value:,.2f}", gap, self.oracle.solves)
        if gap > self.gap:
            return False
        # A small excess over a cap costs less than the gap, but is no solution while the cuts allow one without.
        return self.best.within_caps or not self.goal.allows(self.problem.totals(estimate.x, estimate.measures))

    def _raise_bound(self) -> Estimate:
        estimate = self.master.solve()
        if estimate.status == "infeasible":
            raise Infeasible
        if estimate.status == "optimal":
            self.bound, self.shadow = max(self.bound, estimate.bound), estimate.shadow
        return estimate

    def _operate(self, x: np.ndarray, gap: float) -> Operation:
        """The true value of x."""
        guess = self.master.solve((x, x), "point") if self.points else None
        operation = operate(self.oracle, self.problem, self.goal, self.fine, x, 0.01, self.clock)
        self._learn(self.blocks, x, guess, operation.measures[self.blocks] @ self.goal.prices)
        return operation

    def _learn(self, blocks: np.ndarray, x: np.ndarray, guess: Estimate | None, values: np.ndarray) -> None:
        """Note how far off the cuts were, per unit of distance from where each block was solved before."""
        if guess is not None and guess.status == "optimal":
            error = self.problem.expected[blocks] * (values - guess.measures[blocks] @ self.goal.prices).clip(0)
            distance, old = self._distance(x)[blocks], self.curvature[blocks]
            seen = np.maximum(error / np.maximum(distance, 1e-12), np.where(old < np.inf, P["DECAY"] * old, 0))
            self.curvature[blocks] = np.where(distance > 0, seen, old)
        self.points.append(x)
        self.asked.append(np.isin(np.arange(len(self.curvature)), blocks))

    def _distance(self, x: np.ndarray) -> np.ndarray:
        distances = np.linalg.norm((np.array(self.points) - x) / self.scale, axis=1)
        return np.where(self.asked, distances[:, None], np.inf).min(axis=0)

    def _doubtful(self, x: np.ndarray, negligible: float) -> np.ndarray:
        """All blocks but those whose cuts are likely to be off at x by `negligible` together."""
        distance = self._distance(x)[self.blocks]
        error = np.where(distance > 0, self.curvature[self.blocks], 0) * distance
        order = np.argsort(error, kind="stable")
        skipped = min(np.searchsorted(np.cumsum(error[order]), negligible), len(order) - 2)
        return np.sort(self.blocks[order[max(skipped, 0) :]])

    def _descend(self) -> np.ndarray:
        """Walk downhill on estimates, to a point that is worth solving in full."""
        centre, level = self.best.x, self.best.value
        while True:
            self.steps += 1
            if self.steps > _MAX_STEPS:
                raise SolveError("the decomposition does not converge. Try the monolithic method.")
            step = self.master.solve(self._box(centre), "box")
            promised = level - step.value
            if step.status != "optimal" or (level < np.inf and promised <= P["INNER"] * self._tolerance(level)):
                self._raise_bound()
                if level < np.inf and level - self.bound <= 2 * P["INNER"] * self._tolerance(level):
                    if step.status != "optimal" or centre is not self.best.x or promised <= 0:
                        return centre
                    return step.x
                if self.radius < _RUNAWAY:
                    self.radius *= 2
                    continue
            if (runaway := abs(step.x) > _RUNAWAY * self.scale.clip(1)).any() if step.status == "optimal" else False:
                raise Unbounded.through([self.problem.first.names[i] for i in np.flatnonzero(runaway)])
            if step.status != "optimal" or promised <= 0:
                return centre
            if level == np.inf or (self.fine < np.inf).any():
                value = self._try_in_full(step)
                if level == np.inf:
                    return step.x
            else:
                value = self._try(step, promised)
                level = max(level, self.master.solve((centre, centre), "point").value)
            gained = (level - value) / promised
            reach = (abs(step.x - centre) / self._reach(centre)).max(initial=0)
            log.debug(
                "   r %.3f reach %.2f promised %.1f gained %.2f solves %d level %.1f",
                self.radius,
                reach,
                promised,
                gained,
                self.oracle.solves,
                level,
            )
            if gained > 0.5 and reach > 0.99:
                self.radius *= 2
            elif gained < -0.5:
                self.radius *= min(reach, 1) / 2
            if gained > 0.01:
                centre, level = step.x, value

    def _try_in_full(self, step: Estimate) -> float:
        operation = self._operate(step.x, np.inf)
        return operation.value

    def _try(self, step: Estimate, promised: float) -> float:
        """A lower estimate of the step's value, from the blocks that matter."""
        blocks = self._doubtful(step.x, P["NEGLECT"] * promised)
        responses = self.oracle.ask(blocks, step.x, self.goal.prices, self.clock)
        if any(response.status != "optimal" for response in responses):
            return np.inf
        self._learn(blocks, step.x, step, np.array([response.value for response in responses]))
        return self.master.solve((step.x, step.x), "point").value

    def _reach(self, centre: np.ndarray) -> np.ndarray:
        return self.radius * np.maximum(self.scale, abs(centre) / 2)

    def _box(self, centre: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        program = self.problem.first.program
        reach = np.where(program.integer, np.inf, self._reach(centre))
        return np.maximum(centre - reach, program.lower), np.minimum(centre + reach, program.upper)
