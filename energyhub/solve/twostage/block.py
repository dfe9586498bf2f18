"""The two stages in matrix form: x is the first stage, and y the recourse of one block."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from energyhub.solve.lp import Outcome, Program

Layout = dict[str, np.ndarray]  # for each variable, the column of each of its cells, or -1


# A trace: a group of shared columns whose sum is between these two shares of their upper bounds.
NO_TRACE, TRACE = 1e-11, 1e-3
_ROUNDING = 1e-12  # of a reduced cost


def unpack(layout: Layout, values: np.ndarray) -> dict[str, np.ndarray]:
    """Values by variable, with 0 in the cells that do not exist."""
    padded = np.append(values, 0.0)
    return {name: padded[columns] for name, columns in layout.items()}


@dataclass(frozen=True)
class FirstStage:
    """measures : (measure, column).
    typical : (column,) where a search starts.
    ceiling : (column,) where it may stop looking, since some optimum lies at or below it.
    """

    program: Program
    measures: sparse.csr_array
    measure_names: list[Hashable]
    typical: np.ndarray
    ceiling: np.ndarray
    layout: Layout
    names: list[str]

    @property
    def scale(self) -> np.ndarray:
        span = self.program.upper - self.program.lower
        return np.where(span > 0, np.minimum(self.typical, span), 1.0)


@dataclass(frozen=True)
class VariableBounds:
    """Variable upper bounds: rows y[column] ≤ base + slope × x[source], which become bounds once x is known."""

    column: np.ndarray
    source: np.ndarray
    base: np.ndarray
    slope: np.ndarray

    def at(self, x: np.ndarray) -> np.ndarray:
        return self.base + self.slope * x[self.source]


@dataclass(frozen=True)
class Block:
    """row_lower ≤ matrix·y + linking·x ≤ row_upper. `measures` is (measure, column), and multiplies y."""

    program: Program  # without its cost, the variable bounds and the terms in x
    linking: sparse.coo_array  # the terms in x of the program's rows
    variable_bounds: VariableBounds
    measures: sparse.csr_array
    complementary: np.ndarray  # (2, pair): columns that may not both be positive
    shared: np.ndarray  # (group, member): columns for the tie-breaking rule, or -1
    layout: Layout

    def load(self) -> Block:
        """So that a Block can stand wherever a LazyBlock may."""
        return self

    def at(self, x: np.ndarray, prices: np.ndarray) -> Program:
        """The subproblem at the first stage x, with `prices` (measure,) as its objective."""
        upper, shift = self.program.upper.copy(), self.linking @ x
        np.minimum.at(upper, self.variable_bounds.column, self.variable_bounds.at(x))
        return replace(
            self.program,
            cost=prices @ self.measures,
            upper=np.maximum(upper, self.program.lower),
            row_lower=self.program.row_lower - shift,
            row_upper=self.program.row_upper - shift,
        )

    def slope(self, x: np.ndarray, program: Program, outcome: Outcome) -> np.ndarray:
        """A subgradient in x of the optimum: from the duals of rows, and the reduced costs at variable bounds."""
        bounds, width = self.variable_bounds, self.program.width
        # Where several bounds touch one column, its reduced cost may count only once.
        touching = np.flatnonzero(bounds.at(x) <= program.upper[bounds.column])
        owner = np.full(width, -1)
        owner[bounds.column[touching]] = touching
        reduced = program.cost[:width] - (outcome.row_dual @ program.matrix)[:width]
        pressed = np.flatnonzero((owner >= 0) & (reduced < -_ROUNDING))
        gains = reduced[pressed] * bounds.slope[owner[pressed]]
        return np.bincount(bounds.source[owner[pressed]], gains, len(x)) - self.linking.T @ outcome.row_dual

    def linked(self) -> np.ndarray:
        """(first-stage column,) of bool: those on which this block depends."""
        linked = np.zeros(self.linking.shape[1], bool)
        linked[self.linking.col[self.linking.data != 0]] = True
        linked[self.variable_bounds.source[self.variable_bounds.slope != 0]] = True
        return linked

    def has_traces(self, y: np.ndarray) -> bool:
        amount, size = (np.append(values, 0)[self.shared].sum(axis=1) for values in (y, self.program.upper))
        return bool(((amount > NO_TRACE * size) & (amount < TRACE * size)).any())

    def measure_range(self) -> np.ndarray:
        """(2, measure): bounds that hold for any x."""
        terms = self.measures.tocoo(copy=True)
        terms.eliminate_zeros()
        ends = np.sort([terms.data * self.program.lower[terms.col], terms.data * self.program.upper[terms.col]], axis=0)
        return np.array([np.bincount(terms.row, end, terms.shape[0]) for end in ends], dtype=float)
