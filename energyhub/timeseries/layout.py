"""Find the headers and the rows of data among titles, comments and footers."""

from __future__ import annotations

import itertools
import re
from collections import Counter, defaultdict

import numpy as np
import pandas as pd

from energyhub.errors import InputError, Problem
from energyhub.timeseries.cells import NATIVE, Cells
from energyhub.timeseries.numbers import is_missing, is_number
from energyhub.timeseries.stamps import is_counted, is_dated
from energyhub.timeseries.table import SAMPLE_ROWS, Table
from energyhub.timeseries.units import as_unit

_TIME_WORDS = re.compile(r"time|date|datum|zeit|tijd|epoch|unix|stamp", re.IGNORECASE)
_WORD = re.compile(r"[^\W\d]{4}")
_MOST_HEADER_ROWS = 5
_MOST_TABLES = 100


def find_tables(cells: Cells) -> list[Table]:
    """One for each header, as blocks of rows may each have their own."""
    text = cells.text
    column, first = _first_dated(cells)
    stamps = text[:, column].tolist()
    # A row with a damaged stamp must cause an error later, and not be taken for a header or a footer here.
    is_data = np.fromiter((_looks_like_stamp(stamp) for stamp in stamps), bool, len(stamps)) & ~np.strings.startswith(
        text[:, 0], "#"
    )
    while first > 0 and is_data[first - 1] and any(map(is_number, np.delete(text[first - 1], column).tolist())):
        first -= 1
    last = int(np.flatnonzero(is_data)[-1])
    while last > first and not is_dated(stamps[last]) and not is_counted(stamps[last]) and _WORD.search(stamps[last]):
        last = int(np.flatnonzero(is_data[:last])[-1])
    for row in np.flatnonzero(is_data & (text[:, 1:] == "").all(axis=1)):  # titles such as 'Block from 2025-01-13'
        is_data[row] = is_dated(stamps[row]) or not _WORD.search(stamps[row])
    remarks, tables = _remarks(text, first, last, _header(cells, first)[1]), []
    for names, header, rows in _blocks(cells, is_data, column, first, max(first, last)):
        own = text[rows[0] : rows[-1] + 1] if len(rows) == rows[-1] + 1 - rows[0] else text[rows]
        table = Table(
            cells.file, names, own, cells.lines[rows], column, remarks, cells.separator, day_zero=cells.day_zero
        )
        if cells.separator is not None:
            _require_even_rows(table, cells.widths[rows], int(cells.widths[header]) if header < rows[0] else len(names))
        tables.append(table)
    return tables


def _remarks(text: np.ndarray, first: int, last: int, header: int) -> list[str]:
    around = text[np.r_[max(first - 200, 0) : first, last + 1 : min(last + 200, len(text))]].tolist()
    remarks = [" ".join(filter(None, row)) for row in around]
    # Facts about the file may stand in a little table of their own: a row of keys above a row of values.
    for keys, facts in itertools.pairwise(text[max(header - 20, 0) : header].tolist()):
        if sum(map(bool, keys)) > 2:
            remarks += [f"{key}: {fact}" for key, fact in zip(keys, facts, strict=True) if key and fact]
    return remarks


def _blocks(
    cells: Cells, is_data: np.ndarray, column: int, first: int, last: int
) -> list[tuple[list[str], int, np.ndarray]]:
    """The names, the header's row and the rows of each table. Blocks with the same names are joined."""
    text, (names, header) = cells.text, _header(cells, first)
    kept, starts = np.ones(len(text), bool), [first]
    for row in first + 1 + np.flatnonzero(~is_data[first + 1 : last + 1]):
        kept[row] = not _is_aside(text[row], text[header])
        is_header = (
            not kept[row]
            and ((text[row] != "").sum() > 1 or any(map(as_unit, text[row].tolist())))
            and not text[row, 0].startswith("#")
        )
        if is_header and row < last and is_data[row + 1]:
            starts.append(int(row) + 1)
    valued = [index for index in range(len(names)) if any(map(is_number, text[first : first + 50, index].tolist()))]
    headers, rows = dict[tuple[str, ...], tuple[list[str], int]](), defaultdict[tuple[str, ...], list[np.ndarray]](list)
    for start, end in itertools.pairwise([*starts, last + 1]):
        names, header = _header(cells, start)
        headers.setdefault(key := tuple(names[index].casefold() for index in (column, *valued)), (names, header))
        rows[key].append(start + np.flatnonzero(kept[start:end]))
    if len(headers) > _MOST_TABLES:
        raise InputError(Problem(f"exceeds the limit of {_MOST_TABLES} different headers.", cells.file))
    return [(*headers[key], np.concatenate(rows[key])) for key in headers]


def _looks_like_stamp(text: str) -> bool:
    return len(text) > 4 and (text[:4].isdecimal() or sum(map(str.isdigit, text[:40])) >= 4)


def _first_dated(cells: Cells) -> tuple[int, int]:
    """The column that is dated in most rows, and the start of its longest run of dates."""
    head = cells.text[:SAMPLE_ROWS, :12].tolist()
    dated = np.array([[is_dated(cell) for cell in row] for row in head]).reshape(len(head), -1 if head else 1)
    if not dated.any():
        timed = [any(_TIME_WORDS.search(cell) for cell in column) for column in zip(*head, strict=True)]
        dated = np.array([[is_counted(cell) for cell in row] for row in head]).reshape(dated.shape) & timed
    if not dated.any():
        raise InputError(Problem("has no column of dates and times, such as 2024-01-31 13:45.", cells.file, 1))
    # A column that never changes, such as the day of export, is the time only if no other is.
    counts = dated.sum(axis=0)
    candidates = np.flatnonzero(counts >= 0.9 * counts.max())
    column = next(
        (
            c
            for c in candidates
            if len(
                set(cells.text[-SAMPLE_ROWS:, c][np.strings.str_len(cells.text[-SAMPLE_ROWS:, c]) > 0][1:].tolist())
                | {cell for cell, ok in zip(cells.text[: len(head), c].tolist(), dated[:, c], strict=True) if ok}
            )
            > 1
        ),
        candidates[0],
    )
    rows = np.flatnonzero(dated[:, column])
    with_numbers = [row for row in rows if any(map(is_number, np.delete(cells.text[row], column).tolist()))] or rows
    first = int(with_numbers[0])
    while first > 0 and dated[first - 1, column]:
        first -= 1
    return int(column), first


def _header(cells: Cells, first: int) -> tuple[list[str], int]:
    """The nearest row above the data that names its columns, joined with a row of units below it."""
    width, header, units = cells.text.shape[1], first, [""] * cells.text.shape[1]
    for row in range(first - 1, max(first - 6, -1), -1):
        filled = [cell for cell in cells.text[row].tolist() if cell]
        if (
            row == first - 1
            and row > 0
            and any(as_unit(cell) or is_missing(cell.strip("[]()")) for cell in filled)
            and sum(not (as_unit(cell) or is_missing(cell.strip("[]()"))) for cell in filled) <= 2
            and (cells.text[row - 1, 1:] != "").any()
            and "1" not in filled
            and not any(
                is_dated(cell) or is_number(cell) for cell in cells.text[row - 1, 1:3].tolist() if len(cell) > 3
            )
        ):
            units = [cell if as_unit(cell) else "" for cell in cells.text[row].tolist()]
        elif (cells.text[row, 1:] != "").any() and not (
            filled[0].startswith("#") and row < first - 1 and cells.widths[row] != cells.widths[first]
        ):
            header = row
            break
    found = cells.text[header].tolist() if header < first else [""] * width
    found = _told_apart(found, cells.text[max(header - _MOST_HEADER_ROWS + 1, 0) : header], cells.text[first])
    names = [
        " ".join(name.lstrip("#").replace(NATIVE, "").split()) or f"column {i + 1}" for i, name in enumerate(found)
    ]
    return [f"{name} [{unit.strip('[]()')}]" if unit else name for name, unit in zip(names, units, strict=True)], header


def _told_apart(names: list[str], above: np.ndarray, values: np.ndarray) -> list[str]:
    """Columns of values that share a name take theirs from the rows above, where a merged cell spans to the right."""
    counts = Counter(names)
    alike = [index for index, name in enumerate(names) if name and counts[name] > 1 and is_number(values[index])]
    if not alike or not len(above):
        return names
    rows = pd.DataFrame(above.tolist()).replace("", None).ffill(axis=1).fillna("")[alike].to_numpy().tolist()
    telling = [row for row in [*rows, [names[index] for index in alike]] if len(set(row)) > 1 and all(row)]
    for start in reversed(range(len(telling))):
        joined = dict(zip(alike, map(" ".join, zip(*telling[start:], strict=True)), strict=True))
        if len(set(joined.values())) == len(alike):
            return [joined.get(index, name) for index, name in enumerate(names)]
    return names


def _is_aside(row: np.ndarray, header: np.ndarray) -> bool:
    """A comment or a repeated header between the rows of data."""
    return row[0].startswith("#") or bool((row == header).all()) or not any(map(is_number, row.tolist()))


def _require_even_rows(table: Table, widths: np.ndarray, header_width: int) -> None:
    """A cell too many or too few would move values into the wrong column."""
    usual = Counter(widths.tolist()).most_common(1)[0][0]
    if (
        usual > 24
        and sum(bool(re.search(r"\d", name)) for name in table.names) >= 24
        and not table.cells[0, table.date_column][10:].strip("0: ")
    ):
        return  # a day in each row: days differ in length
    too_long = (table.cells[:, header_width:] != "").any(axis=1)
    numeric = [
        column for column in range(min(usual, header_width)) if table.sample[column] and table.is_numeric(column)
    ]
    too_short = (widths <= max(numeric, default=0)) & (len(numeric) > 1)
    if len(rows := np.flatnonzero(too_long | too_short)):
        cause = (
            f"the row of {table.cells[rows[0], table.date_column]} has {widths[rows[0]]} cells, "
            f"but the header has {header_width}."
        )
        raise table.error(rows[0], None, f"{cause} Add or remove a cell; with decimal commas, separate columns by ';'.")
