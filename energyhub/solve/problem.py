"""A two-stage problem, what is asked of it, and the answer."""

from __future__ import annotations

import time
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import sparse

from energyhub.errors import SolveError
from energyhub.solve.block import Block, FirstStage
from energyhub.solve.program import Program, widened
from energyhub.solve.split import Formulation, split
from energyhub.solve.workers import Workers


@dataclass(frozen=True)
class Problem:
    first: FirstStage
    blocks: list[Any]  # handles to Blocks, for `workers`
    weights: sparse.csr_array  # (scenario, block): how often each block counts in each scenario
    probability: np.ndarray
    ranges: np.ndarray  # (block, 2, measure)
    columns: int  # of all blocks together
    workers: Workers

    @property
    def expected(self) -> np.ndarray:
        """Each block's weight in an expectation."""
        return self.probability @ self.weights

    @property
    def in_blocks(self) -> np.ndarray:
        """Which measures have second-stage terms."""
        return (self.ranges != 0).any(axis=(0, 1))

    def vector(self, values: Mapping[Any, float], default: float = 0.0) -> np.ndarray:
        return np.array([values.get(name, default) for name in self.first.measure_names], dtype=float)

    def totals(self, x: np.ndarray, measures: np.ndarray) -> np.ndarray:
        """Each measure's expectation, from its values by (block, measure)."""
        return self.first.measures @ x + self.expected @ measures


def build_problem(
    formulate: Callable[..., Formulation],
    parts: Sequence[tuple[int, tuple[Any, ...]]],
    weights: sparse.csr_array,
    probability: np.ndarray,
    workers: Workers,
) -> Problem:
    """Each part is a number of blocks and the arguments with which a worker formulates them."""
    calls = [(formulate, arguments) for _, arguments in parts]
    summaries, blocks = workers.keep(_built, calls, [count for count, _ in parts])
    firsts, ranges, columns = zip(*summaries, strict=True)
    return Problem(firsts[0], blocks, weights, probability, np.concatenate(ranges), sum(columns), workers)


def _built(formulate: Callable[..., Formulation], arguments: tuple[Any, ...]) -> tuple[Any, list[Block]]:
    first, blocks = split(formulate(*arguments))
    ranges = np.array([block.measure_range() for block in blocks])
    return (first, ranges, sum(block.program.width for block in blocks)), blocks


@dataclass(frozen=True)
class Goal:
    """Minimise prices·measures, with each measure's expectation at most its cap.

    Of the second stage's cost, the share `risk` counts by its mean over the worst `tail` of the scenarios (CVaR).
    """

    prices: np.ndarray
    caps: np.ndarray
    risk: float = 0.0
    tail: float = 1.0

    @property
    def capped(self) -> np.ndarray:
        return np.flatnonzero(self.caps < np.inf)

    def value(self, problem: Problem, x: np.ndarray, measures: np.ndarray) -> float:
        costs = problem.weights @ (measures @ self.prices)
        second = (1 - self.risk) * problem.probability @ costs + self.risk * tail_mean(
            costs, problem.probability, self.tail
        )
        return float(self.prices @ (problem.first.measures @ x) + second)

    def allows(self, totals: np.ndarray) -> bool:
        return bool((totals <= self.caps + 1e-7 * (1 + abs(self.caps))).all())


def tail_mean(costs: np.ndarray, probability: np.ndarray, tail: float) -> float:
    order = np.argsort(-costs)
    return float(np.diff(np.minimum(np.cumsum(probability[order]), tail), prepend=0) @ costs[order] / tail)


def pursue(
    program: Program, problem: Problem, goal: Goal, first: sparse.csr_array, second: sparse.csr_array
) -> Program:
    """Give a program the goal's objective and, as its last rows, the caps.

    The rows of `first` say each measure's first-stage part in the program's columns; those of `second` say
    each block's measures, block after block.
    """
    first, second = widened(first, program.width), widened(second, program.width)
    count = len(goal.prices)
    by_scenario = sparse.kron(problem.weights, goal.prices[None], format="csr") @ second
    program = replace(program, cost=goal.prices @ first + (1 - goal.risk) * problem.probability @ by_scenario)
    if goal.risk:
        # Rockafellar and Uryasev: a threshold, and each scenario's excess over it.
        scenarios = len(problem.probability)
        program = program.with_columns(1, -np.inf, cost=goal.risk)
        program = program.with_columns(scenarios, cost=goal.risk * problem.probability / goal.tail)
        program = program.with_rows(
            sparse.hstack([by_scenario, -np.ones((scenarios, 1)), -sparse.eye_array(scenarios)]), upper=0
        )
    pick = sparse.eye_array(count, format="csr")[goal.capped]
    totals = pick @ first + sparse.kron(problem.expected[None], pick, format="csr") @ second
    return program.with_rows(totals, upper=goal.caps[goal.capped])


@dataclass(frozen=True)
class Plan:
    """A first-stage decision, and what the search learned for operating it."""

    x: np.ndarray
    bound: float
    measures: np.ndarray  # (block, measure), in an operation that meets the caps
    shadow: np.ndarray  # what one unit more of each cap would save
    timed_out: bool = False
    bases: Mapping[int, Any] = field(default_factory=dict)
    hints: Mapping[int, np.ndarray] = field(default_factory=dict)


class Clock:
    def __init__(self, seconds: float | None = None) -> None:
        self._end = time.monotonic() + (np.inf if seconds is None else seconds)

    @property
    def left(self) -> float:
        return self._end - time.monotonic()


class OutOfTime(SolveError):
    def __init__(self, message: str = "the time limit passed before any design was found. Allow more time.") -> None:
        super().__init__(message)


class Infeasible(SolveError):
    """`out_of_reach` gives the least value of each measure that cannot meet its cap."""

    def __init__(
        self, message: str = "no solution meets all constraints.", out_of_reach: Mapping[Hashable, float] | None = None
    ) -> None:
        super().__init__(message)
        self.out_of_reach = dict(out_of_reach or {})


class Unbounded(SolveError):
    @classmethod
    def through(cls, names: Sequence[str]) -> Unbounded:
        return cls(f"the objective improves without end as {', '.join(dict.fromkeys(names))} grow.")


def relative_gap(objective: float, bound: float) -> float:
    """An objective near 0 is compared with 1."""
    return max(objective - bound, 0.0) / max(abs(objective), 1.0)
