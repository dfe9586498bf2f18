"""Complementarity, y[a]·y[b] = 0 for `pairs` (2, pair) of columns: finding violations, and ways to forbid them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from energyhub.solve.lp.program import Program, termwise

VIOLATION = 1e-7
_PASSES = 8


def violated(x: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    return x[pairs].min(axis=0, initial=np.inf) > VIOLATION


def in_use(x: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    return x[pairs].max(axis=0, initial=0) > VIOLATION


def closed(program: Program, pairs: np.ndarray, *guides: np.ndarray) -> Program:
    """Fix the smaller side of each pair at 0, by the first guide that tells the sides apart."""
    lead = np.zeros(pairs.shape[1])
    for guide in guides:
        lead = np.where(abs(lead) > VIOLATION, lead, guide[pairs[0]] - guide[pairs[1]])
    upper = program.upper.copy()
    upper[np.where(lead >= 0, pairs[1], pairs[0])] = 0
    return replace(program, upper=upper)


def with_binaries(program: Program, pairs: np.ndarray, wanted: np.ndarray) -> tuple[Program, np.ndarray]:
    """A binary for each wanted pair that has finite bounds; it is 1 where the first side may flow."""
    upper = implied_upper(program, pairs)
    pairs = pairs[:, wanted]
    pairs = pairs[:, np.isfinite(upper[pairs]).all(axis=0) & (program.upper[pairs] > 0).all(axis=0)]
    switches = program.width + np.arange(pairs.shape[1])
    program = program.with_columns(len(switches), 0, 1, integer=True)
    program = program.with_rows(termwise(program.width, (pairs[0], 1), (switches, -upper[pairs[0]])), upper=0)
    rows = termwise(program.width, (pairs[1], 1), (switches, upper[pairs[1]]))
    return program.with_rows(rows, upper=upper[pairs[1]]), pairs


def implied_upper(program: Program, pairs: np.ndarray) -> np.ndarray:
    """Upper bounds that follow from the rows, given that a positive column's partner is 0."""
    entries = program.matrix.tocoo(copy=True)
    entries.eliminate_zeros()  # 0 × inf would spoil the whole row
    row, column = entries.row.astype(np.int64), entries.col
    partner = np.full(program.width, -1)
    partner[pairs] = pairs[::-1]
    # For each entry, the entry of its column's partner in the same row, or -1.
    keys, wanted = row * program.width + column, row * program.width + partner[column]
    order = np.argsort(keys)
    mate = order[np.searchsorted(keys, wanted, sorter=order).clip(max=len(keys) - 1)]
    mate = np.where((partner[column] >= 0) & (keys[mate] == wanted), mate, -1)

    upper = program.upper.copy()
    for _ in range(_PASSES):
        for factor, limit in ((entries.data, program.row_upper), (-entries.data, -program.row_lower)):
            least = factor * np.where(factor > 0, program.lower[column], upper[column])
            endless = np.isinf(least)
            rest, rest_endless = (
                _of_others(values, row, mate) for values in (np.where(endless, 0, least), endless * 1.0)
            )
            usable = (factor > 0) & (rest_endless == 0)
            np.minimum.at(upper, column[usable], ((limit[row] - rest) / factor)[usable].clip(0) * (1 + 1e-9))
    return upper


def _of_others(values: np.ndarray, row: np.ndarray, mate: np.ndarray) -> np.ndarray:
    """For each entry, the sum over its row without itself and its mate."""
    return np.bincount(row, values)[row] - values - np.append(values, 0)[mate]
