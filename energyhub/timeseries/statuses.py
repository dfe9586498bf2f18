"""Columns of statuses, which may call a value invalid."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from energyhub.timeseries.table import Table

_SAYS_STATUS = re.compile(r"status|stat[eo]\b|qualit|kwaliteit|valid|flag|g.ltig|geldig", re.IGNORECASE)
_SAYS_VALID = re.compile(r"^(?:is.?)?(?:valid|g.ltig|geldig)$", re.IGNORECASE)
_INVALID = re.compile(
    r"invalid|not valid|missing|no ?data|not available|unavailable|faulty|error$|bad(?:_|$)|nok$|ung.e?ltig|fehlend"
    r"|fehler(?:haft|$)|gest.e?rt|nicht verwendbar|ongeldig|ontbre[ek]|geen gegevens|niet beschikbaar|manquant|mancant",
    re.IGNORECASE,
)
_NO = re.compile(r"false|no?|nein|nee|0", re.IGNORECASE)


def invalid(table: Table, rows: np.ndarray, column: int, steps: np.ndarray | None = None) -> np.ndarray:
    """Each value's status if that calls it invalid, and else "". `steps` are their columns, where a row holds a day."""
    others = [index for index in range(len(table.names)) if index != column and not table.is_time(index)]
    named = [index for index in others if _SAYS_STATUS.search(table.names[index])]
    named = named or [index for index in others if not table.is_numeric(index)]
    if steps is not None and len(named) >= len(np.unique(steps)):  # one for each step
        return _bad(table.cells[rows, np.take(named, np.unique(steps, return_inverse=True)[1])], False)
    found = np.full(len(rows), "", object)
    for index in named if steps is not None else _own(table, column, named, others):
        own = _bad(table.cells[rows, index], bool(_SAYS_VALID.search(table.names[index])))
        found = np.where(own == "", found, own)
    return found


def _own(table: Table, column: int, named: list[int], others: list[int]) -> list[int]:
    """Those beside it, on the side where the file has them. If none stands between two values, all are for all."""
    valued = (
        sorted([column, *(index for index in others if index not in named and table.is_numeric(index))])
        if named
        else [column]
    )
    if not any(valued[0] < index < valued[-1] for index in named):
        return named
    side = 1 if named[-1] > valued[-1] or named[0] > valued[0] else -1
    beyond = min((side * index for index in valued if side * index > side * column), default=np.inf)
    return [index for index in named if side * column < side * index < beyond]


def _bad(cells: np.ndarray, says_valid: bool) -> np.ndarray:
    codes, words = pd.factorize(cells.astype(object))
    bad = [word if _INVALID.match(word) or (says_valid and _NO.fullmatch(word)) else "" for word in words]
    return np.array(bad, object)[codes]
