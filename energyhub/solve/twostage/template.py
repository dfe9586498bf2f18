"""Blocks that differ only in their numbers, made from one formulated block.

Where a number differs between blocks, the formulation holds a placeholder instead. The modelling layer may move a
placeholder and change its sign, and nothing else. Building one block in linopy, and not hundreds, saves most of the
time and memory of a large case.
"""

from __future__ import annotations

from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from energyhub.solve.twostage.block import Block

_FIRST, _SPACING = 2.0**200, 2.0**160
_ORDINARY = 1e40
_AXES = 32


def placeholders(start: int, count: int) -> np.ndarray:
    return _FIRST + _SPACING * np.arange(start, start + count)


@dataclass(frozen=True)
class _Gaps:
    """Where one array holds placeholders, and for which values."""

    positions: np.ndarray
    sources: np.ndarray
    signs: np.ndarray


class Template:
    def __init__(self, block: Block, count: int) -> None:
        self.block, self._gaps = block, _find_gaps(block, count)

    def stamp(self, values: np.ndarray) -> Block:
        """The block in which the placeholders have these `values`, (placeholder,)."""
        return _filled(self.block, self._gaps, values)


@dataclass(frozen=True)
class LazyBlock:
    """A block that is only made when it is needed."""

    template: Template
    values: np.ndarray

    def load(self) -> Block:
        return self.template.stamp(self.values)


def has_placeholders(part: object, count: int) -> bool:
    return _find_gaps(part, count) is not None


def extremes(numbers: np.ndarray, differences: np.ndarray | None) -> np.ndarray:
    """(2, number): the least and the most that each is in any block. differences : (block, placeholder)."""
    ends = np.tile(numbers, (2, 1))
    if differences is not None and (gaps := _find_gaps(numbers, differences.shape[1])):
        own = np.array([differences.min(axis=0), differences.max(axis=0)])[:, gaps.sources]
        ends[:, gaps.positions] = np.sort(gaps.signs * own, axis=0)
    return ends


def sketched(differences: np.ndarray) -> np.ndarray:
    """(block, axis): a random projection of the standardised (block, placeholder), which about keeps distances.

    Johnson and Lindenstrauss (1984, doi:10.1090/conm/026/737400). Axes have a spread of about 1 between blocks.
    """
    values = np.nan_to_num(differences, posinf=0, neginf=0)
    values -= values.mean(axis=0)
    spread = np.maximum(abs(values).max(axis=0), 1e-12) * max(values.shape[1], 1) ** 0.5
    return values @ (np.random.default_rng(0).normal(size=(values.shape[1], _AXES)) / spread[:, None])


def _find_gaps(part: Any, count: int) -> Any:
    """_Gaps for an array or a matrix, a mapping for a dataclass, and None where there are no placeholders."""
    if is_dataclass(part):
        found = {field.name: _find_gaps(getattr(part, field.name), count) for field in fields(part)}
        return {name: gaps for name, gaps in found.items() if gaps is not None} or None
    values = part.data if sparse.issparse(part) else part
    if not isinstance(values, np.ndarray) or values.dtype != float:
        return None
    positions = np.flatnonzero((abs(values) > _ORDINARY) & np.isfinite(values))
    sources = (abs(values[positions]) - _FIRST) / _SPACING
    if ((sources != sources.round()) | (sources < 0) | (sources >= count)).any():
        raise ValueError("a placeholder was used in arithmetic")
    return _Gaps(positions, sources.astype(np.intp), np.sign(values[positions])) if len(positions) else None


def _filled(part: Any, gaps: Any, values: np.ndarray) -> Any:
    if gaps is None:
        return part
    if isinstance(gaps, dict):
        return replace(part, **{name: _filled(getattr(part, name), inner, values) for name, inner in gaps.items()})
    copy = part.copy()
    (copy.data if sparse.issparse(copy) else copy)[gaps.positions] = gaps.signs * values[gaps.sources]
    return copy
