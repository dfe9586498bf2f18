"""A CSV file with a header, times in its first column and a regular step."""

from __future__ import annotations

import csv
import io
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from energyhub.errors import InputError, Problem, suggest
from energyhub.files import read_text
from energyhub.timeseries.stamps import BadStamp, parse_stamps

MAX_BYTES = 500_000_000


@dataclass(frozen=True)
class Table:
    """Cells stay text until a column is asked for, so faults in unused columns do no harm."""

    file: str
    names: list[str]
    cells: np.ndarray  # (row, column), times first
    lines: np.ndarray
    time: pd.DatetimeIndex  # naive UTC, the start of each step

    @property
    def step_hours(self) -> float:
        return (self.time[1] - self.time[0]) / pd.Timedelta(hours=1)

    def resolve(self, column: str | None) -> str:
        """The column's name, which a file with one column of values does not need to be told."""
        if column is None and len(self.names) == 1:
            return self.names[0]
        if column is None:
            raise LookupError(f"{self.file} has several columns. Name one with 'column': {', '.join(self.names)}.")
        if column not in self.names:
            raise LookupError(f"no column '{column}' in {self.file}. {suggest(column, self.names)}")
        if self.names.count(column) > 1:
            raise LookupError(f"{self.file} has two columns named '{column}'. Rename one.")
        return column

    def values(self, column: str) -> np.ndarray:
        text = self.cells[:, self.names.index(column) + 1]
        try:
            values = text.astype(float)
        except ValueError:
            values = pd.to_numeric(text, errors="coerce").astype(float)
        if len(bad := np.flatnonzero(~np.isfinite(values))):
            cell = text[bad[0]].strip()
            cause = f"'{cell}' is not a number" if cell else "blank cell"
            remedy = "Write decimals with a point and no thousands marks." if "," in cell else "Fill in a number."
            raise InputError(self.problem(column, bad, cause, remedy))
        return values

    def problem(self, column: str, rows: np.ndarray, cause: str, remedy: str) -> Problem:
        more = f" (and {len(rows) - 1} more)" if len(rows) > 1 else ""
        message = f"{cause} at {self.cells[rows[0], 0].strip()}{more}. {remedy}"
        return Problem(message, self.file, int(self.lines[rows[0]]), f"column '{column}'")


def read_table(path: Path, timezone: str) -> Table:
    """Read a file whose stamps mark the start of each step; stamps without an offset are in `timezone`."""
    file = str(path)
    rows, lines = _rows(read_text(path, MAX_BYTES), file)
    if len(rows) < 3 or len(rows[0]) < 2:
        raise InputError(Problem("needs a header row, then at least two rows of a time and values.", file, 1))
    header = [name.strip() for name in rows[0]]
    for row, line in zip(rows, lines, strict=True):
        if len(row) != len(header):
            cause = f"the row of {row[0].strip()} has {len(row)} cells, but the header has {len(header)}."
            raise InputError(Problem(f"{cause} The header comes first, and decimals take a point.", file, line))
    cells = np.array(rows[1:], dtype=object)
    try:
        time = parse_stamps(pd.Series(cells[:, 0], dtype=str).str.strip(), timezone)
    except BadStamp as error:
        raise InputError(Problem(error.cause, file, lines[error.row + 1], f"column '{header[0]}'")) from None
    return Table(file, header[1:], cells, np.array(lines[1:]), time)


def _rows(text: str, file: str) -> tuple[list[list[str]], list[int]]:
    header = text.lstrip().partition("\n")[0]
    reader = csv.reader(io.StringIO(text), delimiter=max(",;\t", key=header.count), skipinitialspace=True)
    rows, lines = [], []
    try:
        for row in reader:
            if "".join(row).strip():
                rows.append(row)
                lines.append(reader.line_num)
    except csv.Error as error:
        raise InputError(Problem(f"is not valid CSV: {error}.", file, reader.line_num)) from None
    return rows, lines
