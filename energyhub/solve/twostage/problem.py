"""A two-stage problem: the first stage, the blocks, and how often each block counts in each scenario."""

from __future__ import annotations

from bisect import bisect
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from energyhub.parallel import Workers
from energyhub.solve.lp import Program
from energyhub.solve.twostage.block import Block, FirstStage
from energyhub.solve.twostage.splitting import Formulation, split
from energyhub.solve.twostage.template import LazyBlock, Template, sketched


@dataclass(frozen=True)
class Problem:
    first: FirstStage
    blocks: list[Any]  # handles to Blocks or LazyBlocks, for `workers`
    weights: sparse.csr_array  # (scenario, block): how often each block counts in each scenario
    probability: np.ndarray
    ranges: np.ndarray  # (block, 2, measure)
    linked: np.ndarray  # (block, first-stage column) of bool: what each block depends on
    columns: int  # of all blocks together
    workers: Workers
    integer_blocks: bool = False
    # From the upper bounds of the shared columns, the values below which they count as 0.
    negligible: Callable[[np.ndarray], np.ndarray] = np.zeros_like
    starts: tuple[int, ...] = (0,)  # the first block of each part, if it was joined from several
    # (block, axis): blocks of one part that lie near each other here have much the same numbers.
    sketches: np.ndarray | None = None

    def part_of(self, block: int) -> int:
        return bisect(self.starts, block) - 1

    def twins(self, block: int) -> list[int]:
        """The block, and those at its place in the other parts, nearest first. They are likely to be alike."""
        place = block - self.starts[self.part_of(block)]
        return sorted((start + place for start in self.starts), key=lambda twin: abs(twin - block))

    def most_alike(self, block: int, others: np.ndarray) -> int:
        """Of one's own part, if `others` has any."""
        own = others[np.searchsorted(self.starts, others, "right") - 1 == self.part_of(block)]
        if self.sketches is None or not len(own):
            return int(others[0])
        return int(own[np.square(self.sketches[own] - self.sketches[block]).sum(axis=1).argmin()])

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

    def fixed_at(self, values: Mapping[str, np.ndarray]) -> Problem:
        """The same problem with these first-stage variables fixed."""
        program = self.first.program
        lower, upper = program.lower.copy(), program.upper.copy()
        for name, value in values.items():
            columns = self.first.layout[name]
            lower[columns[columns >= 0]] = upper[columns[columns >= 0]] = value[columns >= 0]
        return self.with_first(replace(program, lower=lower, upper=upper))

    def below_its_ceilings(self) -> Problem:
        """A problem with the same optimum, whose first stage has bounds that keep a master problem bounded."""
        program = self.first.program
        return self.with_first(replace(program, upper=self.first.ceiling.clip(program.lower, program.upper)))

    def with_first(self, program: Program) -> Problem:
        return replace(self, first=replace(self.first, program=program))

    def in_scenario(self, scenario: int) -> Problem:
        """The problem of someone who knows that this scenario will happen."""
        weights = self.weights[[scenario]]
        kept = np.unique(weights.indices)
        blocks, columns = [self.blocks[block] for block in kept], self.columns * len(kept) // len(self.blocks)
        return replace(
            self,
            blocks=blocks,
            weights=weights[:, kept],
            probability=np.ones(1),
            ranges=self.ranges[kept],
            linked=self.linked[kept],
            columns=columns,
            starts=(0,),
            sketches=None if self.sketches is None else self.sketches[kept],
        )

    def totals(self, x: np.ndarray, measures: np.ndarray) -> np.ndarray:
        """Each measure's expectation, from its values by (block, measure)."""
        return self.first.measures @ x + self.expected @ measures


def build_problem(
    formulation: Formulation,
    weights: sparse.csr_array,
    probability: np.ndarray,
    workers: Workers,
) -> Problem:
    """weights : (scenario, block), how often each block counts in each scenario. probability : (scenario,)."""
    (first, formulated), values = split(formulation), formulation.differences
    blocks: Sequence[Block | LazyBlock] = formulated
    handles = workers.keep(formulated) if values is None else []
    if values is not None:
        template = Template(formulated[0], values.shape[1])
        blocks, handles = [LazyBlock(template, row) for row in values], workers.keep(list(values), LazyBlock, template)
    ranges, linked = surveyed(block.load() for block in blocks)
    columns = sum(block.program.width for block in formulated) * len(blocks) // len(formulated)
    whole = bool(formulated[0].program.integer.any())
    problem = Problem(first, handles, weights, probability, ranges, linked, columns, workers, whole)
    return problem if values is None else replace(problem, sketches=sketched(values))


def surveyed(blocks: Iterable[Block]) -> tuple[np.ndarray, np.ndarray]:
    """A Problem's `ranges` and `linked`, in one pass, as each block may have to be stamped for it."""
    ranges = []
    linked = []
    for block in blocks:
        ranges.append(block.measure_range())
        linked.append(block.linked())
    return np.array(ranges), np.array(linked)
