"""Take a linopy model apart into its first stage and its blocks."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field

import linopy
import numpy as np
import xarray as xr
from scipy import sparse

from energyhub.solve.lp import Program
from energyhub.solve.twostage.block import Block, FirstStage, Layout, VariableBounds
from energyhub.solve.twostage.template import extremes, has_placeholders

FIRST = -1


@dataclass(frozen=True)
class Formulation:
    """A two-stage model. Variables with the dimension `dim` belong to the second stage.

    Objectives and caps are made of `measures`: sums of terms, in which each block counts once. Among equally
    good solutions, `shared` (over dim, *groups, member) is put off to the latest groups and then spread over
    the members in proportion to their upper bounds.

    differences : (block, placeholder). With it, the model has one block with placeholders, the template for all.
    typical : by first-stage variable, its order of magnitude.
    ceiling : likewise, a value that some optimum does not exceed, whatever the goal.
    """

    model: linopy.Model
    dim: str
    measures: Mapping[Hashable, Sequence[linopy.LinearExpression]]
    complementary: Sequence[tuple[linopy.Variable, linopy.Variable, xr.DataArray]] = ()
    shared: xr.DataArray | None = None
    typical: Mapping[str, xr.DataArray] = field(default_factory=dict)
    differences: np.ndarray | None = None
    ceiling: Mapping[str, xr.DataArray] = field(default_factory=dict)


def split(formulation: Formulation) -> tuple[FirstStage, list[Block]]:
    parts = _Parts(formulation)
    first = parts.first_stage()
    if formulation.differences is not None and has_placeholders(first, formulation.differences.shape[1]):
        raise ValueError("a row or term of the first stage alone differs between blocks. Take its extreme over them.")
    return first, [parts.block(index) for index in range(parts.count)]


class _Parts:
    def __init__(self, formulation: Formulation) -> None:
        self.formulation, self.dim = formulation, formulation.dim
        self.variables = dict(formulation.model.variables.items())
        matrices = formulation.model.matrices
        self._number_columns(matrices.vlabels)
        self.lower, self.upper = matrices.lb[self.order], matrices.ub[self.order]
        self.integer = matrices.vtypes[self.order] != "C"
        matrix = matrices.A if matrices.A is not None else sparse.csr_array((0, len(self.order)))
        renumbered = self.column_of[matrices.vlabels][matrix.indices]
        self.matrix = sparse.csr_array((matrix.data, renumbered, matrix.indptr), shape=matrix.shape)
        self.row_lower = np.where(matrices.sense == "<", -np.inf, matrices.b)
        self.row_upper = np.where(matrices.sense == ">", np.inf, matrices.b)
        self._group_rows()
        self.measures = self._measures()
        self.labels = {name: self._by_block(v.labels) for name, v in self.variables.items() if self.dim in v.dims}
        self.pairs = [self._pair(*pair) for pair in formulation.complementary]

    def _number_columns(self, active: np.ndarray) -> None:
        """Columns are renumbered: the first stage, then block after block."""
        self.count = 0
        owner = np.full(max((variable.range[1] for variable in self.variables.values()), default=0), FIRST, np.int32)
        for variable in self.variables.values():
            if self.dim in variable.dims:
                self.count = variable.sizes[self.dim]
                shape = [-1 if dim == self.dim else 1 for dim in variable.dims]
                owner[slice(*variable.range)].reshape(variable.shape)[...] = np.arange(self.count).reshape(shape)
        self.order = np.argsort(owner[active], kind="stable")
        self.owner = owner[active][self.order]
        self.starts = np.searchsorted(self.owner, np.arange(self.count + 1))
        self.column_of = np.full(len(owner) + 1, -1, np.int32)  # the last entry serves linopy's label -1
        self.column_of[active[self.order]] = np.arange(len(active))

    def _group_rows(self) -> None:
        filled = np.flatnonzero(np.diff(self.matrix.indptr))
        owner = np.full(self.matrix.shape[0], FIRST, np.int32)
        if len(filled):
            owner[filled] = np.maximum.reduceat(self.owner[self.matrix.indices], self.matrix.indptr[filled])
        order = np.argsort(owner, kind="stable")
        self.first_rows, *self.rows = np.split(order, np.searchsorted(owner[order], np.arange(self.count)))

    def _measures(self) -> sparse.csc_array:
        entries = [(np.empty(0), np.empty(0, int), np.empty(0, int))]
        for row, terms in enumerate(self.formulation.measures.values()):
            for term in terms:
                factors = term.coeffs.variable.transpose(*term.vars.dims).to_numpy().ravel()
                columns = self.column_of[term.vars.to_numpy().ravel()]
                used = (columns >= 0) & (factors != 0)
                entries.append((factors[used], np.full(used.sum(), row), columns[used]))
        factors, rows, columns = map(np.concatenate, zip(*entries, strict=True))
        return sparse.csc_array((factors, (rows, columns)), shape=(len(self.formulation.measures), len(self.order)))

    def _by_block(self, labels: xr.DataArray) -> np.ndarray:
        """Each cell's column within its block."""
        columns = self.column_of[labels.variable.transpose(self.dim, ...).to_numpy()]
        return np.where(columns < 0, -1, (columns.T - self.starts[:-1]).T).astype(np.int32)

    def _pair(self, one: linopy.Variable, other: linopy.Variable, where: xr.DataArray) -> np.ndarray:
        sides = (xr.DataArray(side.labels.variable.where(where.variable, -1)) for side in (one, other))
        return np.stack([self._by_block(side).reshape(self.count, -1) for side in sides], axis=1)

    def first_stage(self) -> FirstStage:
        width, rows = self.starts[0], self.first_rows
        layout, names = {}, [""] * width
        for name, variable in self.variables.items():
            if self.dim in variable.dims:
                continue
            columns = layout[name] = np.asarray(self.column_of[variable.labels.to_numpy()])
            labels = [variable.indexes[dim] for dim in variable.dims]
            for cell in map(tuple, np.argwhere(columns >= 0)):
                where = ", ".join(str(index[i]) for index, i in zip(labels, cell, strict=True))
                names[columns[cell]] = f"{name}({where})" if where else name
        program = Program(
            *(np.zeros(width), self.lower[:width].copy(), self.upper[:width].copy()),
            *(self.matrix[rows][:, :width].tocsc(), self.row_lower[rows], self.row_upper[rows]),
            self.integer[:width].copy(),
        )
        return FirstStage(
            program=program,
            measures=self.measures[:, :width].tocsr(),
            measure_names=list(self.formulation.measures),
            typical=self._by_column(self.formulation.typical, layout, default=1.0),
            ceiling=self._by_column(self.formulation.ceiling, layout, default=np.inf),
            layout=layout,
            names=names,
        )

    def _by_column(self, by_variable: Mapping[str, xr.DataArray], layout: Layout, default: float) -> np.ndarray:
        """(first-stage column,)."""
        values = np.full(self.starts[0], default)
        for name in by_variable.keys() & layout.keys():
            columns = layout[name]
            by_cell = by_variable[name].variable.set_dims(self.variables[name].labels.sizes).to_numpy()
            values[columns[columns >= 0]] = by_cell[columns >= 0]
        return values

    def block(self, index: int) -> Block:
        columns, rows = slice(self.starts[index], self.starts[index + 1]), self.rows[index]
        whole = self.matrix[rows]
        own, linking = whole[:, columns], whole[:, : self.starts[0]]
        if own.nnz + linking.nnz < whole.nnz:
            raise ValueError("a constraint joins two blocks")
        lower, upper = self.lower[columns], self.upper[columns]
        converted, variable_bounds = self._variable_bounds(own, linking, rows, lower)
        kept = np.flatnonzero(~converted)
        bounds = self.row_lower[rows[kept]], self.row_upper[rows[kept]]
        program = Program(np.zeros(len(lower)), lower, upper, own[kept].tocsc(), *bounds, self.integer[columns])
        pairs = np.hstack([np.empty((2, 0), np.int32), *(pair[index] for pair in self.pairs)])
        return Block(
            program,
            linking[kept].tocoo(),
            variable_bounds,
            self.measures[:, columns].tocsr(),
            pairs[:, (pairs >= 0).all(axis=0)],
            self._members(index),
            {name: labels[index] for name, labels in self.labels.items()},
        )

    def _members(self, index: int) -> np.ndarray:
        if (shared := self.formulation.shared) is None:
            return np.empty((0, 1), np.int32)
        columns = self.column_of[shared.to_numpy()[index]].reshape(-1, shared.shape[-1])
        return np.where(columns < 0, -1, columns - self.starts[index])

    def _variable_bounds(
        self, own: sparse.csr_array, linking: sparse.csr_array, rows: np.ndarray, lower: np.ndarray
    ) -> tuple[np.ndarray, VariableBounds]:
        """Find the rows that bound one column from above, by one x or none, and in no block below its lower bound."""
        single = np.flatnonzero((np.diff(own.indptr) == 1) & (np.diff(linking.indptr) <= 1) & (linking.shape[1] > 0))
        single = single[abs(own.data[own.indptr[single]]) == 1]
        column, factor = own.indices[own.indptr[single]], own.data[own.indptr[single]]
        entry = np.where(np.diff(linking.indptr)[single], linking.indptr[single], -1)
        source, slope = np.append(linking.indices, 0)[entry], -np.append(linking.data, 0)[entry] / factor
        floor, base = np.sort([self.row_lower[rows[single]] / factor, self.row_upper[rows[single]] / factor], axis=0)
        slopes, bases, lowers = (extremes(part, self.formulation.differences) for part in (slope, base, lower[column]))
        least = [s * np.where(s > 0, self.lower[source], np.where(s < 0, self.upper[source], 0)) for s in slopes]
        usable = (floor == -np.inf) & (bases[0] + np.minimum(*least) >= lowers[1])
        converted = np.zeros(len(rows), bool)
        converted[single[usable]] = True
        return converted, VariableBounds(
            column[usable].astype(np.intp), source[usable].astype(np.intp), base[usable], slope[usable]
        )
