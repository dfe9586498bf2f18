"""Big-M values from the program's own rows and from a known solution, in place of a bound that was only a guess."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from energyhub.solve.lp.complementarity import implied_upper
from energyhub.solve.lp.highs import refining
from energyhub.solve.lp.program import Program
from energyhub.solve.lp.scaling import Scale, run_scaled
from energyhub.solve.lp.stopping import Clock

LOOSE = 100  # times a column's magnitude: a larger M lets the integrality tolerance through
_MARGIN = 1e-3  # of a derived bound and of the column's magnitude, against rounding


def tightened(program: Program, scale: Scale) -> Program:
    """In each row y − M·z ≤ 0 with a binary z and a loose M, lower M to the most that y can be."""
    entries, columns = loose_switches(program, scale)
    if not len(entries):
        return program
    most = implied_upper(program, np.empty((2, 0), int))[columns]
    matrix = program.matrix.copy()
    matrix.data[entries] = np.maximum(matrix.data[entries], -most - _MARGIN * (most + scale.columns[columns]))
    return replace(program, matrix=matrix)


def loose_switches(program: Program, scale: Scale) -> tuple[np.ndarray, np.ndarray]:
    """For the rows y − M·z ≤ 0 with a loose M: where −M is in the matrix's data, and the column of y."""
    matrix = program.matrix
    row, column = matrix.indices, np.arange(program.width).repeat(np.diff(matrix.indptr))
    simple = (np.bincount(row, minlength=program.height) == 2) & (program.row_upper == 0) & np.isinf(program.row_lower)
    switched = np.full(program.height, -1)
    own = simple[row] & (matrix.data == 1) & ~program.integer[column]
    switched[row[own]] = column[own]
    binary = program.integer & (program.lower == 0) & (program.upper == 1)
    entries = np.flatnonzero(binary[column] & (switched[row] >= 0))
    entries = entries[-matrix.data[entries] > LOOSE * scale.columns[switched[row[entries]]]]
    return entries, switched[row[entries]]


def bounded_by(program: Program, scale: Scale, width: int, objective: float, clock: Clock) -> Program:
    """Lower the loose bounds of the first `width` columns to what the relaxation allows at no worse an objective."""
    relaxed = replace(program, integer=np.zeros_like(program.integer))
    relaxed = relaxed.with_rows(program.cost[None], upper=objective + 1e-6 * (1 + abs(objective)))
    upper, basis = program.upper.copy(), None
    for column in np.flatnonzero((~program.integer & (upper > LOOSE * scale.columns))[:width]):
        size = scale.columns[column]
        farthest = replace(relaxed, cost=-1.0 * (np.arange(program.width) == column))
        largest = refining(run_scaled, farthest, replace(scale, objective=size), basis=basis, seconds=clock.left)
        if largest.status == "optimal":
            upper[column] = min(upper[column], -largest.bound + _MARGIN * (abs(largest.bound) + size))
            basis = largest.basis
    return replace(program, upper=upper)
