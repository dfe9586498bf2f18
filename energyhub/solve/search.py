"""Multi-cut Benders in a trust region, re-solving only the blocks that its cuts know badly."""

from __future__ import annotations

import logging
from dataclasses import replace

import numpy as np

from energyhub.errors import SolveError
from energyhub.solve.doubt import Doubt
from energyhub.solve.master import Estimate, Master
from energyhub.solve.mixing import Operation, operate
from energyhub.solve.oracle import Oracle
from energyhub.solve.problem import Clock, Goal, Infeasible, OutOfTime, Plan, Problem, Unbounded, relative_gap

log = logging.getLogger("energyhub")

_WORTHWHILE = 0.45  # of the gap: a step must promise this much
_NEGLECTED = 2.0  # of what a step promises: the likely error of the blocks left out, which Doubt overstates
_GROW_ABOVE = 0.7  # of what a step promised: if it gains more, the region grows
_MAX_STEPS = 20_000
_MAX_IDLE = 4  # rounds that end at a point solved before, after which only rounding is left
_RUNAWAY = 1e7  # times its typical size: a variable this large has no optimum


class Search:
    def __init__(
        self, oracle: Oracle, problem: Problem, goal: Goal, fine: np.ndarray, clock: Clock, rough: bool = False
    ) -> None:
        """`fine` is the price of exceeding each cap. A `rough` search only looks for a start."""
        self.oracle, self.problem, self.clock, self.rough = oracle, problem, clock, rough
        self.wanted = replace(goal, caps=np.where(fine < np.inf, goal.caps, np.inf))
        # What is forbidden outright needs no coordination between the blocks: its fine is simply a price.
        outright = np.isin(np.arange(len(fine)), goal.forbidden) & (fine < np.inf)
        self.goal = replace(
            goal, prices=goal.prices + np.where(outright, fine, 0), caps=np.where(outright, np.inf, goal.caps)
        )
        self.fine = np.where(outright, np.inf, fine)
        self.master = Master(problem, self.goal, self.fine, oracle.cuts)
        self.doubt = Doubt(problem)
        self.best: Operation | None = None  # of the points solved in full, fines included
        self.allowed: Operation | None = None  # the best of those within the caps
        self.bound, self.shadow = -np.inf, np.zeros(len(fine))
        self._steps = self._idle = 0

    def run(self, x: np.ndarray, gap: float, radius: float) -> Plan:
        """The plan keeps to the caps only if `allowed` is set."""
        self.gap, self.radius, timed_out = gap, radius, False
        try:
            self._solve_in_full(x)
            while not self._converged(self._raise_bound()):
                self._descend(x)
        except OutOfTime:
            timed_out = True
        if (best := self.allowed or self.best) is None:
            raise OutOfTime if timed_out else Infeasible
        return Plan(best.x, self.bound, best.measures, self.shadow, timed_out, dict(self.oracle.bases))

    def _tolerance(self, value: float) -> float:
        return self.gap * max(abs(value), 1.0)

    def _raise_bound(self) -> Estimate:
        lowest = self.master.solve()
        if lowest.status == "infeasible":
            raise Infeasible
        if lowest.status == "optimal":
            self.bound, self.shadow = max(self.bound, lowest.bound), lowest.shadow
        return lowest

    def _converged(self, lowest: Estimate) -> bool:
        if self._idle > _MAX_IDLE or self.best is None:
            return self._idle > _MAX_IDLE
        best = self.allowed or self.best
        if not self.rough:
            gap = relative_gap(best.value, self.bound)
            log.info("best %s, gap %.1e, %d block solves", f"{best.value:,.2f}", gap, self.oracle.solves)
        if self.allowed is not None and relative_gap(self.allowed.value, self.bound) <= self.gap:
            return True
        if relative_gap(self.best.value, self.bound) > self.gap:
            return False
        if self.rough or not self.wanted.allows(self.problem.totals(lowest.x, lowest.measures)):
            self.allowed = None  # paying the fine is optimal, so the fine is too low or the caps are out of reach
            return True
        return False

    def _solve_in_full(self, x: np.ndarray) -> float:
        problem, blocks = self.problem, self.doubt.blocks
        guess = self.master.solve((x, x), "point") if self.best else None
        self._idle = self._idle + 1 if self.doubt.knows_all(x) else 0
        # Far from the optimum, caps need not be shared out exactly.
        slack = (
            0.0
            if self.best is None
            else max(self._tolerance(self.best.value), min(self.best.value - self.bound, abs(self.best.value) / 100))
        )
        operation = operate(self.oracle, problem, self.goal, self.fine, x, slack / 20, self.clock)
        self.doubt.learn(blocks, x, self._errors(blocks, guess, operation.measures[blocks] @ self.goal.prices))
        if operation.value < (self.best.value if self.best else np.inf):
            self.best = operation
        is_allowed = operation.value < np.inf and self.wanted.allows(problem.totals(x, operation.measures))
        if is_allowed and operation.value < (self.allowed.value if self.allowed else np.inf):
            self.allowed = operation
        return operation.value

    def _errors(self, blocks: np.ndarray, guess: Estimate | None, values: np.ndarray) -> np.ndarray | None:
        return values - guess.measures[blocks] @ self.goal.prices if guess and guess.status == "optimal" else None

    def _descend(self, start: np.ndarray) -> None:
        """Walk downhill on estimates, and solve the point where that ends in full."""
        if self.best is None:
            self._solve_in_full(self._step(start).x)
            return
        centre, level = self.best.x, self.best.value
        while (step := self._promising_step(centre, level)) is not None:
            promised, coupled = level - step.value, (self.fine < np.inf).any()
            if coupled:
                value = self._solve_in_full(step.x)
            else:
                value = self._estimate(step, promised)
                level = max(level, self.master.value_at(centre, -np.inf))
            self._resize(centre, step.x, (level - value) / promised)
            if coupled:
                return
            if value < level - 0.01 * promised:
                centre, level = step.x, value
        self._solve_in_full(self._step(centre).x if centre is self.best.x else centre)

    def _promising_step(self, centre: np.ndarray, level: float) -> Estimate | None:
        """None if the cuts allow nothing much better than `level`, however far away."""
        worthwhile = _WORTHWHILE * self._tolerance(level)
        while level - (step := self._step(centre)).value <= worthwhile:
            self._raise_bound()
            if level - self.bound <= 2 * worthwhile or self.radius > _RUNAWAY:
                return None
            self.radius *= 2
        return step

    def _step(self, centre: np.ndarray) -> Estimate:
        self._steps += 1
        if self._steps > _MAX_STEPS:
            raise SolveError("the decomposition does not converge. Try the monolithic method.")
        first = self.problem.first
        while True:
            reach = self._reach(centre)
            box = np.maximum(centre - reach, first.program.lower), np.minimum(centre + reach, first.program.upper)
            if (step := self.master.solve(box, "box")).status == "optimal":
                break
            if self.radius > _RUNAWAY:
                raise Infeasible
            self.radius *= 2
        if (runaway := abs(step.x) > _RUNAWAY * first.scale.clip(1)).any():
            raise Unbounded.through([first.names[column] for column in np.flatnonzero(runaway)])
        return step

    def _reach(self, centre: np.ndarray) -> np.ndarray:
        first = self.problem.first
        return np.where(first.program.integer, np.inf, self.radius * np.maximum(first.scale, abs(centre) / 2))

    def _resize(self, centre: np.ndarray, x: np.ndarray, gained: float) -> None:
        """`gained` is the share of the promised improvement that came true."""
        used = (abs(x - centre) / self._reach(centre)).max(initial=0)
        if gained > _GROW_ABOVE and used > 0.99:
            self.radius *= 2
        elif gained < 0:
            self.radius *= np.clip(used, 0.1, 1) / 2

    def _estimate(self, step: Estimate, promised: float) -> float:
        """A lower estimate of the step's value, from the blocks that matter."""
        blocks = self.doubt.worth_solving(step.x, _NEGLECTED * promised)
        responses = self.oracle.ask(blocks, step.x, self.goal.prices, self.clock)
        if any(response.status != "optimal" for response in responses):
            return np.inf
        self.doubt.learn(blocks, step.x, self._errors(blocks, step, np.array([r.value for r in responses])))
        return self.master.value_at(step.x)
