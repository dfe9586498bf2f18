"""Find the header, the rows of data and the time columns among titles, comments and footers."""

from __future__ import annotations

import itertools
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cached_property

import numpy as np

from energyhub.errors import InputError, Problem, suggest
from energyhub.timeseries.cells import NATIVE, Cells
from energyhub.timeseries.hints import NoSuchColumn
from energyhub.timeseries.numbers import decimal_mark, is_missing, is_number
from energyhub.timeseries.stamps import is_clock, is_counted, is_dated
from energyhub.timeseries.units import UNIT_WORD, Unit, as_unit, unit_in, without_unit

_SAMPLE_ROWS = 400
_UNIT_IN_REMARK = rf"(?:(?:{UNIT_WORD.pattern})\W+|\bin (?=[kM]?Wh?\s*$))(\S+)\s*$"
_TIME_WORDS = re.compile(r"time|date|datum|zeit|tijd|epoch|unix|stamp", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    file: str
    names: list[str]
    cells: np.ndarray
    lines: np.ndarray
    date_column: int
    remarks: list[str]  # the lines above and below, where a legend may stand
    separator: str | None

    @cached_property
    def sample(self) -> list[list[str]]:
        """Each column's values in rows from all over the file, without the blanks."""
        rows = self.cells[:: max(len(self.cells) // _SAMPLE_ROWS, 1) | 1]
        return [[cell for cell in column if not is_missing(cell)] for column in rows.T.tolist()]

    def is_numeric(self, column: int) -> bool:
        cells = self.sample[column]
        is_identifier = (
            len(set(cells)) == 1 and len(re.sub(r"\D", "", cells[0])) > 9 and not re.search(r"[.,]", cells[0])
        )
        return 2 * sum(map(is_number, cells[:40])) >= len(cells[:40]) and not is_identifier

    def is_time(self, column: int) -> bool:
        cells = self.sample[column][:10]
        return column == self.date_column or (
            bool(cells) and all(is_clock(c) or (is_dated(c) and not c.isdecimal()) for c in cells)
        )

    @cached_property
    def decimal(self) -> str | None:
        return decimal_mark(
            cell for column, cells in enumerate(self.sample) if not self.is_time(column) for cell in cells
        )

    def described(self, column: int) -> str:
        """The column's line in the legend, if there is one."""
        opening = re.compile(rf"[#\s]*{re.escape(self.names[column])}\s*[:=]")
        return next((line[match.end() :] for line in self.remarks if (match := opening.match(line))), "")

    def stated_unit(self, column: int | None) -> Unit | None:
        own = None if column is None else unit_in(self.names[column]) or unit_in(self.described(column))
        general = (re.search(_UNIT_IN_REMARK, line, re.IGNORECASE) for line in self.remarks)
        return own or next((as_unit(match[1]) for match in general if match and as_unit(match[1])), None)

    def find(self, wanted: str) -> list[int]:
        """By the exact header; else whatever the letter case; else without the unit; else as a pattern with *."""

        def folded(text: str) -> str:
            return " ".join(unicodedata.normalize("NFKC", text).casefold().split())

        for keys, key in (
            (self.names, wanted),
            (map(folded, self.names), folded(wanted)),
            (map(folded, map(without_unit, self.names)), folded(wanted)),
        ):
            if len(found := [index for index, name in enumerate(keys) if name == key]) > 1:
                raise NoSuchColumn(
                    f"{self.file} has two columns named '{wanted}'. Rename one, or give its whole header."
                )
            if found:
                return found
        if not (
            found := [
                index
                for index, name in enumerate(self.names)
                if "*" in wanted and matches(name, wanted) and not self.is_time(index)
            ]
        ):
            raise NoSuchColumn(f"no column '{wanted}' in {self.file}. {suggest(wanted, self.names)}")
        return found

    def error(self, row: int, column: int | None, message: str) -> InputError:
        key = None if column is None else f"column '{self.names[column]}'"
        return InputError(Problem(message.replace(NATIVE, ""), self.file, int(self.lines[row]), key))


def matches(text: str, pattern: str) -> bool:
    return fnmatchcase(text.casefold(), re.sub(r"([\[?])", r"[\1]", pattern.casefold()))


def find_table(cells: Cells) -> Table:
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
    while (
        last > first
        and not is_dated(stamps[last])
        and not is_counted(stamps[last])
        and re.search(r"[^\W\d]{4}", stamps[last])
    ):
        last = int(np.flatnonzero(is_data[:last])[-1])
    names, header = _header(cells, first)
    rows = first + np.flatnonzero(
        [is_data[row] or not _is_aside(text[row], text[header]) for row in range(first, last + 1)]
    )
    remarks = [
        " ".join(filter(None, row))
        for row in text[np.r_[max(first - 200, 0) : first, last + 1 : min(last + 200, len(text))]].tolist()
    ]
    # Facts about the file may stand in a little table of their own: a row of keys above a row of values.
    above = text[max(header - 20, 0) : header].tolist()
    for keys, facts in itertools.pairwise(above):
        if sum(map(bool, keys)) > 2:
            remarks += [f"{key}: {fact}" for key, fact in zip(keys, facts, strict=True) if key and fact]
    whole = len(rows) == last + 1 - first
    table = Table(
        cells.file,
        names,
        text[first : last + 1] if whole else text[rows],
        cells.lines[rows],
        column,
        remarks,
        cells.separator,
    )
    if cells.separator is not None:
        _require_even_rows(table, cells.widths[rows], int(cells.widths[header]) if header < first else len(names))
    return table


def _looks_like_stamp(text: str) -> bool:
    return len(text) > 4 and (text[:4].isdecimal() or sum(map(str.isdigit, text[:40])) >= 4)


def _first_dated(cells: Cells) -> tuple[int, int]:
    """The column that is dated in most rows, and the start of its longest run of dates."""
    head = cells.text[:_SAMPLE_ROWS, :12].tolist()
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
                set(cells.text[-_SAMPLE_ROWS:, c][np.strings.str_len(cells.text[-_SAMPLE_ROWS:, c]) > 0][1:].tolist())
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
    names = [
        " ".join(name.lstrip("#").replace(NATIVE, "").split()) or f"column {i + 1}" for i, name in enumerate(found)
    ]
    return [f"{name} [{unit.strip('[]()')}]" if unit else name for name, unit in zip(names, units, strict=True)], header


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
