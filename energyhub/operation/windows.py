"""A staircase program, whose rows look only at earlier steps, cut into windows that can be solved in turn."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from energyhub.solve.lp import LEAN, WARM, Basis, Outcome, Program, run_highs, termwise


@dataclass(frozen=True)
class Window:
    """Its last rows and columns, one for each of `ends`, measure how far those end below a target."""

    program: Program  # without its cost, and without the terms of earlier steps
    columns: slice
    history: sparse.csr_array
    ends: np.ndarray
    complementary: np.ndarray
    shared: np.ndarray

    def after(self, y: np.ndarray, cost: np.ndarray, targets: np.ndarray, price: float) -> Program:
        """The window's program, given the whole block's solution so far, and a price on ending below the targets."""
        program, count = self.program, len(self.ends)
        shift = np.r_[self.history @ y, np.zeros(count)]
        return replace(
            program,
            cost=np.r_[cost[self.columns], np.full(count, price)],
            row_lower=np.r_[program.row_lower[: program.height - count], targets[:count]] - shift,
            row_upper=program.row_upper - shift,
        )

    def own(self, x: np.ndarray) -> np.ndarray:
        return x[: len(x) - len(self.ends)]


@dataclass(frozen=True)
class Staircase:
    """Columns and rows are sorted by step, and every step has the same columns."""

    matrix: sparse.csr_array
    row_starts: np.ndarray  # (step + 1,)
    row_lower: np.ndarray
    row_upper: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray
    measures: sparse.csr_array
    layout: dict[str, np.ndarray]  # each (step, ...)
    states: np.ndarray  # (step, state): the columns that a window should not run down
    complementary: np.ndarray  # (2, pair), in the first step
    shared: np.ndarray  # (group, member) or -1, in the first step

    @property
    def steps(self) -> int:
        return len(self.row_starts) - 1

    def window(self, first: int, end: int, whole_until: int | None = None, free_end: bool = True) -> Window:
        """Integers from the step `whole_until` on are relaxed. With `free_end`, the block's last step has no target."""
        width = len(self.lower) // self.steps
        start, stop = first * width, end * width
        rows, columns = slice(*self.row_starts[[first, end]]), slice(start, stop)
        part = self.matrix[rows]
        history = sparse.csr_array(
            (np.where(part.indices < start, part.data, 0), part.indices, part.indptr), part.shape
        )
        integer = self.integer[columns] & (np.arange(start, stop) < (whole_until or end) * width)
        program = Program(
            *(np.zeros(stop - start), self.lower[columns], self.upper[columns], part[:, columns].tocsc()),
            *(self.row_lower[rows], self.row_upper[rows], integer),
        )
        offsets = width * np.arange(end - first)[:, None, None]
        pairs = (self.complementary.T + offsets).reshape(-1, 2).T
        shared = np.where(self.shared < 0, -1, self.shared + offsets).reshape(-1, self.shared.shape[1])
        ends = self.states[end - 1] if end < self.steps or not free_end else self.states[0, :0]
        program = program.with_columns(len(ends))
        program = program.with_rows(
            termwise(program.width, (ends - start, 1), (stop - start + np.arange(len(ends)), 1))
        )
        return Window(program, columns, history, ends, pairs, shared)


def relaxed(program: Program) -> Program:
    return replace(program, integer=np.zeros_like(program.integer))


def solve_integers(
    program: Program, basis: Basis | None, scale: np.ndarray, gap: float
) -> tuple[Outcome, Basis | None]:
    """A solution within gap × |scale·x| of the optimum, and the relaxation's basis.

    Rounding is tried first; the MILP solver runs only if the relaxation's bound cannot prove that good enough.
    """
    lowest = run_highs(relaxed(program), basis, **WARM)
    if not lowest.found or not program.integer.any():
        return lowest, lowest.basis
    tolerance = gap * abs(scale @ lowest.x[: len(scale)])
    guess = run_highs(program.with_integers_fixed(lowest.x), lowest.basis, confirm=False, **WARM)
    if guess.objective > lowest.objective + tolerance:
        start = guess.x if guess.found else None
        guess = run_highs(program, start=start, mip_rel_gap=0.0, mip_abs_gap=tolerance, **LEAN)
    return guess, lowest.basis
