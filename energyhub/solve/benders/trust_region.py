"""Multi-cut Benders in a box-shaped trust region, re-solving only the blocks that its cuts know badly.

A cut for each block is from Birge and Louveaux (1988, doi:10.1016/0377-2217(88)90159-2), and the box from Linderoth
and Wright (2003, doi:10.1023/A:1021858008222).
"""

from __future__ import annotations

import logging
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from energyhub.progress import Progress
from energyhub.solve.benders.cut_errors import CutErrors
from energyhub.solve.benders.dantzig_wolfe import Evaluation, Pricing, evaluate
from energyhub.solve.benders.master import Estimate, Master
from energyhub.solve.benders.pace import Pace
from energyhub.solve.benders.subproblems import Subproblems
from energyhub.solve.lp import Clock, NumericalFault, contradicts, relative_gap
from energyhub.solve.twostage import Cause, Goal, Infeasible, OutOfTime, Plan, Problem, Unbounded

log = logging.getLogger("energyhub")

_WORTHWHILE = 0.45  # of the gap: a step must promise this much
_SHARE = 0.1  # of the distance to the bound: likewise, with whole sizes or caps
_NEGLECTED = 2.0  # of what a step promises: the likely error of the blocks left out, which CutErrors overstates
_GROW_ABOVE = 0.7  # of what a step promised: if it gains more, the region grows
_UNCHECKED_GROWTH = 16  # of the region, after which estimates are checked against all blocks
_GRACE_SECONDS = 10
_FINAL_ROUNDS = 3  # times the first round of all blocks: kept back for a last round and the final dispatch
_MAX_STEPS = 20_000
_MAX_IDLE = 4  # rounds that end at a point solved before, after which only rounding is left
_RUNAWAY = 1e7  # times its typical size: a variable this large has no optimum


class TrustRegion:
    def __init__(
        self,
        subproblems: Subproblems,
        problem: Problem,
        goal: Goal,
        cap_penalty: np.ndarray,
        clock: Clock,
        rough: bool = False,
    ) -> None:
        """`cap_penalty` (measure,) is the price of exceeding each cap. A `rough` search only looks for a start."""
        self.subproblems, self.problem, self.clock, self.rough = subproblems, problem, clock, rough
        self.wanted = replace(goal, caps=np.where(cap_penalty < np.inf, goal.caps, np.inf))
        # What is forbidden outright needs no coordination between the blocks: its penalty is simply a price.
        outright = np.isin(np.arange(len(cap_penalty)), goal.forbidden) & (cap_penalty < np.inf)
        self.goal = replace(
            goal, prices=goal.prices + np.where(outright, cap_penalty, 0), caps=np.where(outright, np.inf, goal.caps)
        )
        self.cap_penalty, self._unpenalised = np.where(outright, np.inf, cap_penalty), goal
        self.master = Master(problem, self.goal, self.cap_penalty, subproblems.cuts)
        self.cut_errors = CutErrors(problem)
        subproblems.progress = partial(Progress, "checking a design", unit="blocks")
        self.best: Evaluation | None = None  # of the points solved in full, penalties included
        self.allowed: Evaluation | None = None  # the best of those within the caps
        self.bound, self.duals = -np.inf, np.zeros(len(cap_penalty))
        self._given_clock = clock
        self._unchecked: np.ndarray | None = None  # where a walk on estimates has got to
        self._steps = self._idle = 0
        self._integers_kept = False  # the last step kept the integers

    def run(self, x: np.ndarray, gap: float, radius: float) -> Plan:
        """Search from x (first-stage column,) until the best value is within the relative `gap` of the lower bound.

        radius : half the first box's side, in typical sizes.
        The plan keeps to the caps only if `allowed` is set. It names a cause if the search could not finish.
        """
        self.gap, self.radius, self.master.gap = gap, radius, min(gap / 20, 1e-6)
        first = self.problem.first.program
        self._pace = Pace(gap, int((first.lower < first.upper).sum()), self.clock.end)
        self.subproblems.progress = self._progress
        cause: Cause = "none"
        try:
            if self.best is None:
                self._begin(x)
            while not self._converged():
                self._descend(x)
        except OutOfTime:
            cause = "time_limit"
            if self.best is None:
                raise
            self._check_where_the_walk_ended()
        except NumericalFault as fault:
            if self.best is None:
                raise
            log.info("the search stalls: %s", fault)
            cause = "numerical"
        return self.plan(cause)

    def _begin(self, x: np.ndarray) -> None:
        """Without a first solution there is no result, so that may take all of the job's time and a little more."""
        log.info("%s", self._activity())
        clock = self._given_clock
        if not self.rough:
            self.clock = clock.whole.extended(_GRACE_SECONDS)
        self.evaluate_all(x)
        self._pace.note_first_round()
        self.clock = clock if self.rough else clock.keeping_back(_FINAL_ROUNDS * self._pace.first_round_seconds)
        self.master.clock = self.clock

    def _check_where_the_walk_ended(self) -> None:
        """That point is likely to beat the best one, but counts only once it is solved in full."""
        if self._unchecked is None or self.rough:
            return
        self.clock = self._given_clock
        with suppress(OutOfTime, NumericalFault):
            self.evaluate_all(self._unchecked)

    def _activity(self) -> str:
        count = len(self.cut_errors.blocks)
        if self.rough:
            return f"looking for a start on {count} of the {len(self.problem.blocks)} blocks"
        if self.best is None:
            return f"operating a first design in {count} block{'' if count == 1 else 's'}"
        return f"searching: best {(self.allowed or self.best).value:,.2f}, {self._pace}"

    def _progress(self, blocks: int) -> Progress:
        if self.best is None and not self.rough:
            return Progress(self._activity(), blocks)
        log.info("%s, %d block solves", self._activity(), self.subproblems.solves)
        return Progress(f"{self._activity()}; this step", blocks, "blocks", estimates=False)

    def plan(self, cause: Cause = "none") -> Plan:
        best = self.allowed or self.best
        assert best is not None and self.best is not None
        bound = -np.inf if contradicts(self.bound, self.best.value) else self.bound
        return Plan(best.x, best.value, bound, best.measures, self.duals, cause, dict(self.subproblems.bases))

    def _tolerance(self, value: float) -> float:
        return self.gap * max(abs(value), 1.0)

    def _raise_bound(self) -> None:
        """The newest bound replaces the earlier ones, which were found in coarser units."""
        lowest = self.master.solve()
        if lowest.status == "optimal":
            self.bound, self.duals = lowest.bound, lowest.duals
        elif lowest.status == "infeasible":
            raise Infeasible if self.best is None else NumericalFault("the cuts rule out a known solution.")
        if self.best is not None and contradicts(self.bound, self.best.value):
            raise NumericalFault("the lower bound lies above a known solution.")

    def _converged(self) -> bool:
        # With whole sizes a new bound is dear, and of no use while steps succeed without changing them.
        if not self._integers_kept or self._idle or self._is_done():
            self._raise_bound()
        if self.best is not None and not self.rough:
            self._pace.note_gap(relative_gap((self.allowed or self.best).value, self.bound))
            log.info("%s, %d block solves", self._activity(), self.subproblems.solves)
        if self._is_done():
            return True
        if self._idle > _MAX_IDLE:
            raise NumericalFault("the master problem returns to a point that is solved already.")
        return False

    def _is_done(self) -> bool:
        if self.best is None:
            return False
        best = self.best if self.rough else self.allowed
        closed = best is not None and best.value - self.bound <= self._tolerance(best.value)
        return closed or self._excess_pays(self.best)

    def _excess_pays(self, best: Evaluation) -> bool:
        """Whether the penalties are too low, or the caps out of reach.

        With penalties of twice the duals or more, a point lies above the optimum by at least half of what it pays.
        """
        if self.rough or best is self.allowed:
            return False
        return best.value - self._unpenalised.value(self.problem, best.x, best.measures) > 2 * (best.value - self.bound)

    def evaluate_all(self, x: np.ndarray, step: Estimate | None = None) -> Evaluation:
        """`step` is the master's estimate at x, if that is at hand."""
        problem, blocks = self.problem, self.cut_errors.blocks
        guess = step or (self.master.solve((x, x), "point") if self.best else None)
        self._idle = self._idle + 1 if self.cut_errors.knows_all(x) else 0
        pricing = Pricing()
        if self.best is not None and guess is not None and guess.status == "optimal":
            # Caps need only be shared out well enough to tell whether the step keeps its promise.
            slack = max(self._tolerance(self.best.value) / 20, (self.best.value - guess.value) / 3)
            pricing = Pricing(guess.prices, slack, self.best.value + self._tolerance(self.best.value))
        evaluation = evaluate(self.subproblems, problem, self.goal, self.cap_penalty, x, pricing, self.clock)
        self.cut_errors.learn(blocks, x, self._errors(blocks, guess, evaluation.measures[blocks] @ self.goal.prices))
        if evaluation.value < (self.best.value if self.best else np.inf):
            self.best = evaluation
            self.master.rescale(x, evaluation.value, evaluation.measures)
        if self.keeps_to_caps(evaluation) and evaluation.value < (self.allowed.value if self.allowed else np.inf):
            self.allowed = evaluation
        return evaluation

    def keeps_to_caps(self, evaluation: Evaluation) -> bool:
        return evaluation.value < np.inf and self.wanted.allows(self.problem.totals(evaluation.x, evaluation.measures))

    def _errors(self, blocks: np.ndarray, guess: Estimate | None, values: np.ndarray) -> np.ndarray | None:
        return values - guess.measures[blocks] @ self.goal.prices if guess and guess.status == "optimal" else None

    def _descend(self, start: np.ndarray) -> None:
        """Walk downhill on estimates, and solve the point where that ends in full."""
        if self.best is None:
            self.evaluate_all(self._step(start).x)
            return
        centre, level = self.best.x, self.best.value
        first_radius = max(self.radius, 1.0)
        while (step := self._promising_step(centre, level)) is not None:
            promised, coupled = level - step.value, (self.cap_penalty < np.inf).any()
            if coupled:
                value = self.evaluate_all(step.x, step).value
            else:
                value = self._estimate(step, promised)
                level = max(level, self.master.value_at(centre, -np.inf))
            self._resize(centre, step.x, (level - value) / promised)
            if coupled:
                return
            if value < level - 0.01 * promised:
                centre, level = step.x, value
                self._unchecked = centre
            if self.radius >= _UNCHECKED_GROWTH * first_radius and centre is not self.best.x:
                break
        self.evaluate_all(self._step(centre).x if centre is self.best.x else centre)
        self._unchecked = None

    def _promising_step(self, centre: np.ndarray, level: float) -> Estimate | None:
        """None if the cuts allow nothing much better than `level`, however far away."""
        worthwhile, whole = _WORTHWHILE * self._tolerance(level), self.problem.first.program.integer.any()

        def least() -> float:
            # Whole sizes and caps can shrink the region around a point that is far from the best.
            wary = self.bound > -np.inf and (whole or (self.cap_penalty < np.inf).any())
            return max(worthwhile, _SHARE * (level - self.bound) if wary else 0.0)

        if whole and self.bound > -np.inf:
            step = self.master.solve(self._box(centre, keep_integers=True), "box")
            self._integers_kept = (
                step.status == "optimal" and level - step.value > least() and not self._runaway(step.x).any()
            )
            if self._integers_kept:
                self._count_step()
                return step
        while level - (step := self._step(centre)).value <= least():
            self._raise_bound()
            if level - self.bound <= 2 * worthwhile or self.radius > _RUNAWAY:
                return None
            self.radius *= 2
        return step

    def _step(self, centre: np.ndarray) -> Estimate:
        self._count_step()
        while (step := self.master.solve(self._box(centre), "box")).status != "optimal":
            if self.radius > _RUNAWAY:
                raise NumericalFault(f"the master problem is {step.status} in any trust region.")
            self.radius *= 2
        if (runaway := self._runaway(step.x)).any():
            raise self._why_so_far(step.x, runaway)
        return step

    def _count_step(self) -> None:
        self._steps += 1
        if self._steps > _MAX_STEPS:
            raise NumericalFault("the decomposition does not converge.")

    def _box(self, centre: np.ndarray, keep_integers: bool = False) -> tuple[np.ndarray, np.ndarray]:
        first = self.problem.first.program
        reach = np.where(first.integer & keep_integers, 0, self._reach(centre))
        return np.maximum(centre - reach, first.lower), np.minimum(centre + reach, first.upper)

    def _runaway(self, x: np.ndarray) -> np.ndarray:
        first = self.problem.first
        return (abs(x) > _RUNAWAY * first.scale.clip(1)) & (first.program.upper == np.inf)

    def _why_so_far(self, x: np.ndarray, runaway: np.ndarray) -> Exception:
        """Only the blocks can show that the objective still falls out there: the cuts may just know no better."""
        far, near = (
            evaluate(self.subproblems, self.problem, self.goal, self.cap_penalty, point, Pricing(), self.clock).value
            for point in (x, np.where(runaway, x / 2, x))
        )
        if near < np.inf and far < near - 1e-3 * abs(near):
            return Unbounded.through([self.problem.first.names[column] for column in np.flatnonzero(runaway)])
        return NumericalFault("the master problem runs away without gaining anything.")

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
        blocks = self.cut_errors.worth_solving(step.x, _NEGLECTED * promised)
        answers = self.subproblems.solve(blocks, step.x, self.goal.prices, self.clock)
        if any(answer.status != "optimal" for answer in answers):
            return np.inf
        self.cut_errors.learn(blocks, step.x, self._errors(blocks, step, np.array([r.value for r in answers])))
        return self.master.value_at(step.x)
