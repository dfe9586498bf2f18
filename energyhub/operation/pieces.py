"""Long chained blocks, formulated as short pieces that overlap, and joined into staircases.

linopy builds one piece, and the others are stamped from it. A year as one block would take several times the time and
the memory. A piece begins a few steps early, so that the rows of its own steps find all that they look back at.
"""

from __future__ import annotations

from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy import sparse

from energyhub.operation.windows import Staircase
from energyhub.solve.twostage import Block, Formulation, Template, split

OWN_STEPS = 1000  # of one piece


class _Part(NamedTuple):
    """The rows and columns of a piece's own steps, numbered as in the whole block."""

    matrix: sparse.csr_array
    measures: sparse.csr_array
    row_step: np.ndarray
    row_lower: np.ndarray
    row_upper: np.ndarray
    lower: np.ndarray
    upper: np.ndarray


class Pieces:
    """`layout` has the columns of every staircase: step after step, `width` for each."""

    def __init__(self, data: xr.Dataset, formulate: Callable[[xr.Dataset], Formulation]) -> None:
        """data : over (block, step, ...)."""
        self.steps = data.sizes["step"]
        lead = int(np.maximum(data.min_up, data.min_down).to_numpy().max(initial=1))
        is_long = data.storage == "chained" and self.steps > OWN_STEPS + lead
        if is_long:
            self._cut(data, formulate, OWN_STEPS, lead)
        if not is_long or self._reach() > lead:
            self._cut(data, formulate, self.steps, 0)
        self.layout = {name: self._in_every_step(cells[0]) for name, cells in self._template.block.layout.items()}

    def _cut(self, data: xr.Dataset, formulate: Callable[[xr.Dataset], Formulation], own: int, lead: int) -> None:
        length, blocks = own + lead, data.sizes["block"]
        self._borders = np.r_[0 : self.steps : own, self.steps]
        self._starts = (self._borders[:-1] - lead).clip(0, self.steps - length)
        pieces = data.drop_vars(["block", "step"]).isel(
            block=xr.Variable("piece", np.arange(blocks).repeat(len(self._starts))),
            step=xr.Variable(("piece", "offset"), np.tile(self._starts, blocks)[:, None] + np.arange(length)),
        )
        pieces = pieces.rename(piece="block", offset="step")
        formulation = formulate(pieces.assign_coords(block=np.arange(pieces.sizes["block"]), step=np.arange(length)))
        self.first, (block,) = split(formulation)
        assert formulation.differences is not None
        self._template = Template(block, formulation.differences.shape[1])
        self._values = formulation.differences.reshape(blocks, len(self._starts), -1)
        self._number_columns(block, length)

    def _number_columns(self, block: Block, length: int) -> None:
        for name, cells in block.layout.items():
            if cells.shape[:1] != (length,) or ((cells < 0) != (cells[0] < 0)).any():
                raise ValueError(f"a rolling horizon needs '{name}' in every step alike. Use `hub.add_flow`.")
        by_step = np.hstack([cells.reshape(length, -1) for cells in block.layout.values()])
        self._order = by_step[by_step >= 0]
        self._renumbered, self.width = np.r_[np.argsort(self._order), -1], len(self._order) // length

    def _in_every_step(self, cells: np.ndarray) -> np.ndarray:
        """(step, ...), from the template's columns (...) in its first step."""
        return np.where(cells < 0, -1, np.add.outer(self.width * np.arange(self.steps), self._renumbered[cells]))

    def _by_step(self, matrix: sparse.csc_array) -> tuple[sparse.csr_array, np.ndarray]:
        """With its columns in the order of the steps; and each row's last step, or -1 if it is empty."""
        ordered = matrix[:, self._order].tocsr()
        ordered.eliminate_zeros()
        filled, last = np.flatnonzero(np.diff(ordered.indptr)), np.full(ordered.shape[0], -1)
        last[filled] = np.maximum.reduceat(ordered.indices, ordered.indptr[filled]) // self.width
        return ordered, last

    def _reach(self) -> int:
        """How many steps back any row looks."""
        matrix, last = self._by_step(self._template.block.program.matrix)
        return int((last.repeat(np.diff(matrix.indptr)) - matrix.indices // self.width).max(initial=0))

    def staircase(self, index: int, x: np.ndarray, state: str, unused: Collection[str] = ()) -> Staircase:
        """One block, at the first stage x. Rows with `unused` variables are left out.

        state : the variable that a window should not run down.
        """
        block = self._template.block
        idle = np.zeros(len(self._renumbered))
        for name in block.layout.keys() & set(unused):
            idle[self._renumbered[block.layout[name]]] = 1
        parts = [self._part(index, piece, x, idle[:-1]) for piece in range(len(self._starts))]
        matrices, measures, *vectors = zip(*parts, strict=True)
        row_step, row_lower, row_upper, lower, upper = map(np.concatenate, vectors)
        states = self.layout.get(state, np.empty((self.steps, 0), int)).reshape(self.steps, -1)
        pairs, shared = self._renumbered[block.complementary], self._renumbered[block.shared]
        pairs = pairs[:, pairs[0] < self.width]
        return Staircase(
            matrix=sparse.vstack(matrices, format="csr"),
            row_starts=np.searchsorted(row_step, np.arange(self.steps + 1)),
            row_lower=row_lower,
            row_upper=row_upper,
            lower=lower,
            upper=upper,
            integer=np.tile(block.program.integer[self._order[: self.width]], self.steps),
            measures=sparse.hstack(measures, format="csr"),
            layout=self.layout,
            states=states[:, states[0] >= 0],
            complementary=pairs[:, np.argsort(pairs[0])],
            shared=shared[: len(shared) * self.width // len(self._order)],
        )

    def _part(self, index: int, piece: int, x: np.ndarray, idle: np.ndarray) -> _Part:
        block, start = self._template.stamp(self._values[index, piece]), int(self._starts[piece])
        program, (first, end) = block.at(x, np.zeros(block.measures.shape[0])), self._borders[piece : piece + 2] - start
        matrix, row_step = self._by_step(program.matrix)
        rows = np.flatnonzero((row_step >= first) & (row_step < end) & (abs(matrix) @ idle == 0))
        rows, columns = (
            rows[np.argsort(row_step[rows], kind="stable")],
            self._order[first * self.width : end * self.width],
        )
        own = matrix[rows]
        return _Part(
            sparse.csr_array(
                (own.data, own.indices + start * self.width, own.indptr), (len(rows), self.steps * self.width)
            ),
            block.measures[:, columns],
            row_step[rows] + start,
            *(program.row_lower[rows], program.row_upper[rows], program.lower[columns], program.upper[columns]),
        )
