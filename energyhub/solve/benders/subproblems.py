"""The subproblems: each block's optimum at a given first stage, and the cut that follows from its duals."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby

import numpy as np
from scipy import sparse

from energyhub.progress import Progress
from energyhub.solve.benders.master import Cut
from energyhub.solve.lp import Basis, Clock, Program, far_point, run_highs, run_warm, runs_away, termwise, violated
from energyhub.solve.twostage import Block, OutOfTime, Problem, Unbounded, map_in_time

_ROUNDING = 1e-12  # of a column's upper bound, or of a first-stage value


@dataclass(frozen=True)
class Recourse:
    """The recourse function Q at x. Since Q is convex, Q(x') ≥ value + slope·(x' − x): an optimality cut.

    If the block is infeasible, `value` is its least violation, and that expression must be at most 0: a feasibility
    cut (Van Slyke and Wets 1969, doi:10.1137/0117061). slope : (first-stage column,). measures : (measure,).
    """

    status: str
    value: float = np.inf
    slope: np.ndarray | None = None
    measures: np.ndarray | None = None
    basis: Basis | None = None
    shares: bool = False  # some shared column is positive
    y: np.ndarray | None = None  # (column,), if the rules of the final dispatch would leave it as it is


def solve_subproblem(
    block: Block, x: np.ndarray, prices: np.ndarray, basis: Basis | None, seconds: float = np.inf
) -> Recourse:
    program = block.at(x, prices)
    basis = basis if basis and basis.shape == (program.height, program.width) else None
    outcome = run_warm(program, basis, seconds, column_duals=False)
    if outcome.status == "optimal":
        slope, y = block.slope(x, program, outcome), _cleaned(block, outcome.x)
        shares = bool(y[block.shared[block.shared >= 0]].any())
        final = None if shares or violated(y, block.complementary).any() else y
        return Recourse("optimal", outcome.objective, slope, block.measures @ y, outcome.basis, shares, final)
    if outcome.status == "infeasible":
        nearest = run_highs(_elastic(program), seconds=seconds)
        if nearest.status == "limit":
            return Recourse("limit")
        return Recourse("infeasible", nearest.objective, block.slope(x, program, nearest), basis=basis)
    return Recourse(outcome.status)


def _cleaned(block: Block, y: np.ndarray) -> np.ndarray:
    """Without the rounding errors in the shared columns, which a high price would blow up."""
    columns, y = block.shared[block.shared >= 0], y.copy()
    upper = block.program.upper[columns]
    y[columns[(y[columns] < _ROUNDING * upper) & (upper < np.inf)]] = 0
    return y


def _elastic(program: Program) -> Program:
    """The least total violation of the rows."""
    rows = np.arange(program.height)
    elastic = replace(program, cost=0 * program.cost).with_columns(2 * program.height, cost=1)
    slack = termwise(elastic.width, (program.width + rows, 1), (program.width + program.height + rows, -1))
    return replace(elastic, matrix=sparse.csc_array(elastic.matrix + slack))


class Subproblems:
    """Solves blocks on the workers, and keeps their cuts, bases and last answers."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.cuts: list[Cut] = []
        self.bases: dict[int, Basis] = {}
        self.solves = 0
        # From a number of blocks to solve. Each search puts its own here, which says what they are solved for.
        self.progress: Callable[[int], Progress] = partial(Progress, "")
        self._last: dict[int, tuple[np.ndarray, np.ndarray, Recourse]] = {}

    def solve(self, blocks: Iterable[int], x: np.ndarray, prices: np.ndarray, clock: Clock) -> list[Recourse]:
        """`prices` holds for all blocks, or has a row for each block of the problem."""
        blocks = list(blocks)
        prices = np.broadcast_to(prices, (len(self.problem.blocks), prices.shape[-1]))
        unknown = [block for block in blocks if not self._knows(block, x, prices[block])]
        progress = self.progress(len(unknown))
        if not self.bases:
            # A start from another block's basis takes a quarter of the time of a cold one.
            self._solve(unknown[:1], x, prices, clock, progress)
            unknown = unknown[1:]
        # Part after part, so that each block without a basis can start from its twin's.
        fresh = [block for block in unknown if block not in self.bases]
        self._solve([block for block in unknown if block in self.bases], x, prices, clock, progress)
        for _, part in groupby(fresh, lambda block: self.problem.part_of(block)):
            self._solve(list(part), x, prices, clock, progress)
        return [self._last[block][2] for block in blocks]

    def forget_cuts(self) -> None:
        self.cuts, self._last = [], {}

    def sharing(self, x: np.ndarray) -> list[int]:
        """The blocks that may have a positive shared column at x."""
        return [
            block
            for block, (last_x, _, answer) in sorted(self._last.items())
            if answer.shares or not self._is_same(block, x, last_x)
        ]

    def final(self, block: int, x: np.ndarray, prices: np.ndarray) -> np.ndarray | None:
        """The block's final dispatch, if its last solve happens to be that."""
        return self._last[block][2].y if self._knows(block, x, prices) else None

    def _knows(self, block: int, x: np.ndarray, prices: np.ndarray) -> bool:
        if block not in self._last:
            return False
        last_x, last_prices, _ = self._last[block]
        return self._is_same(block, x, last_x) and np.array_equal(prices, last_prices)

    def _is_same(self, block: int, x: np.ndarray, other: np.ndarray) -> bool:
        """Whether the block cannot tell two first stages apart."""
        linked = self.problem.linked[block]
        return bool((abs(x[linked] - other[linked]) <= _ROUNDING * abs(x[linked])).all())

    def _solve(self, blocks: list[int], x: np.ndarray, prices: np.ndarray, clock: Clock, progress: Progress) -> None:
        problem = self.problem
        known = np.array(list(self.bases))
        calls = [(problem.blocks[block], x, prices[block], self._basis_for(block, known)) for block in blocks]
        answers = map_in_time(problem.workers, _solve_remotely, calls, clock, progress)
        for block, answer in zip(blocks, answers, strict=True):
            if answer.status == "unbounded":
                raise Unbounded.through(problem.workers.call(_runaways, problem.blocks[block], x, prices[block]))
            if answer.slope is None:
                raise OutOfTime
            feasible = answer.status == "optimal"
            self.cuts.append(Cut(block, prices[block] * feasible, answer.value - answer.slope @ x, answer.slope))
            if answer.basis is not None:
                self.bases[block] = answer.basis
            self._last[block] = (x, prices[block], replace(answer, basis=None))
            self.solves += 1

    def _basis_for(self, block: int, known: np.ndarray) -> Basis | None:
        twin = next((twin for twin in self.problem.twins(block) if twin in self.bases), None)
        if twin is None and len(known):
            twin = self.problem.most_alike(block, known)
        return None if twin is None else self.bases[twin]


def _solve_remotely(block: Block, x: np.ndarray, prices: np.ndarray, basis: Basis | None, clock: Clock) -> Recourse:
    if (seconds := clock.left) <= 0:
        return Recourse("limit")
    return solve_subproblem(block.load(), x, prices, basis, seconds)


def _runaways(block: Block, x: np.ndarray, prices: np.ndarray) -> list[str]:
    block = block.load()
    columns = np.flatnonzero(runs_away(far_point(block.at(x, prices))))
    return [name for name, cells in block.layout.items() if np.isin(cells, columns).any()]
