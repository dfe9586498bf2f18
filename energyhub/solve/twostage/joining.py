"""Several two-stage problems as one, tied by first-stage columns that they have in common."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from energyhub.parallel import Workers
from energyhub.solve.twostage.block import Block, FirstStage
from energyhub.solve.twostage.problem import Problem, surveyed
from energyhub.solve.twostage.splitting import Formulation, split
from energyhub.solve.twostage.template import LazyBlock, Template, sketched


@dataclass(frozen=True)
class Part:
    """weights : (scenario, block), as for `build_problem`. All of the part counts `share` times.
    common : by variable, in its shape: the common column that stands in for each cell, or -1. It brings its own bounds
        and measures.
    measures : the joint measure that one of the part's adds to, and with what factor, if not its namesake with 1.
    """

    formulation: Formulation
    weights: sparse.csr_array
    share: float
    common: Mapping[str, np.ndarray]
    measures: Mapping[Hashable, tuple[Hashable, float]]


class _Placed(Template):
    """Blocks in terms of the joint first stage and the joint measures."""

    def __init__(self, block: Block, count: int, columns: np.ndarray, width: int, mixing: sparse.csr_array) -> None:
        linking, bounds = block.linking, block.variable_bounds
        linking = sparse.coo_array((linking.data, (linking.row, columns[linking.col])), (linking.shape[0], width))
        bounds = replace(bounds, source=columns[bounds.source])
        super().__init__(replace(block, linking=linking, variable_bounds=bounds), count)
        self._mixing = mixing

    def stamp(self, values: np.ndarray) -> Block:
        block = super().stamp(values)
        return replace(block, measures=self._mixing @ block.measures)


def joined_problem(
    common: FirstStage, parts: Sequence[Part], probability: np.ndarray, workers: Workers
) -> tuple[Problem, list[dict[str, np.ndarray]]]:
    """Also returns each part's first-stage layout, in the joint columns. Those of `common` come first."""
    joint = (part.measures.get(name, (name,))[0] for part in parts for name in part.formulation.measures)
    names = list(dict.fromkeys([*common.measure_names, *joint]))
    first = replace(common, measure_names=names, measures=_mixing(names, common.measure_names, {}) @ common.measures)
    placings, layouts = [], []
    for number, part in enumerate(parts):
        own, (block,) = split(part.formulation)
        mixing = _mixing(names, own.measure_names, part.measures)
        first, columns = _extended(first, own, part.common, part.share * mixing, number)
        placings.append((block, columns, mixing))
        layouts.append({name: np.append(columns, -1)[cells] for name, cells in own.layout.items()})
    handles, starts, variables = [], [], 0
    lazy_blocks: list[LazyBlock] = []
    sketches = []
    for part, (block, columns, mixing) in zip(parts, placings, strict=True):
        values = part.formulation.differences
        assert values is not None
        template = _Placed(block, values.shape[1], columns, first.program.width, mixing)
        starts.append(len(lazy_blocks))
        sketches.append(sketched(values))
        handles += workers.keep(list(values), LazyBlock, template)
        lazy_blocks += [LazyBlock(template, row) for row in values]
        variables += block.program.width * len(values)
    weights = sparse.hstack([part.share * part.weights for part in parts], format="csr")
    whole = any(block.program.integer.any() for block, *_ in placings)
    ranges, linked = surveyed(block.load() for block in lazy_blocks)
    problem = Problem(first, handles, weights, probability, ranges, linked, variables, workers, whole)
    return replace(problem, starts=tuple(starts), sketches=np.vstack(sketches)), layouts


def _mixing(
    joint: list[Hashable], own: list[Hashable], into: Mapping[Hashable, tuple[Hashable, float]]
) -> sparse.csr_array:
    """(joint measure, own measure)."""
    matrix = np.zeros((len(joint), len(own)))
    for column, name in enumerate(own):
        target, factor = into.get(name, (name, 1.0))
        matrix[joint.index(target), column] = factor
    return sparse.csr_array(matrix)


def _extended(
    first: FirstStage, own: FirstStage, common: Mapping[str, np.ndarray], mixing: sparse.csr_array, number: int
) -> tuple[FirstStage, np.ndarray]:
    """With a part's own columns and rows. Also returns the joint column of each of the part's."""
    columns, width = np.full(own.program.width, -1), first.program.width
    for name in common.keys() & own.layout.keys():
        columns[own.layout[name][own.layout[name] >= 0]] = common[name][own.layout[name] >= 0]
    new = np.flatnonzero(columns < 0)
    columns[new] = width + np.arange(len(new))
    program = first.program.with_columns(len(new), own.program.lower[new], own.program.upper[new])
    rows = own.program.matrix.tocoo()
    rows = sparse.csr_array((rows.data, (rows.row, columns[rows.col])), (rows.shape[0], program.width))
    program = program.with_rows(rows, own.program.row_lower, own.program.row_upper)
    extended = replace(
        first,
        program=replace(program, integer=np.r_[first.program.integer, own.program.integer[new]]),
        measures=sparse.hstack([first.measures, mixing @ own.measures[:, new]], format="csr"),
        typical=np.r_[first.typical, own.typical[new]],
        ceiling=np.r_[first.ceiling, own.ceiling[new]],
        names=[*first.names, *(f"{own.names[column]} of part {number + 1}" for column in new)],
    )
    return extended, columns
