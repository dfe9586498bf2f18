"""Read a file of charging sessions or of trips: a row for each, with two times and an energy."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from energyhub.errors import InputError, Problem
from energyhub.timeseries.cells import read_cells
from energyhub.timeseries.numbers import BadNumber, is_number, parse_numbers
from energyhub.timeseries.stamps import (
    BadStamp,
    is_clock,
    is_counted,
    is_dated,
    parse_clocks,
    parse_counted,
    parse_dates,
    split_stamps,
)
from energyhub.timeseries.table import Table
from energyhub.timeseries.units import unit_in

MAX_SESSIONS = 500_000


def read_log(path: Path, sheet: str | None, where: dict[str, str]) -> Log:
    """The header is the row above the first with two times."""
    cells = read_cells(path, sheet, None, undated=True)
    timed = [sum(is_dated(cell) or is_clock(cell) for cell in row) > 1 for row in cells.text[:50].tolist()]
    above = max(timed.index(True) - 1, 0) if True in timed else 0
    # A row with numbers is data whose times are damaged, and no header.
    above = 0 if len(cells.text) and any(map(is_number, cells.text[above].tolist())) else above
    cells = replace(cells, text=cells.text[above:], lines=cells.lines[above:], widths=cells.widths[above:])
    if not 2 <= len(cells.text) <= MAX_SESSIONS + 1:
        raise InputError(Problem(f"must have a header, and 1 to {MAX_SESSIONS:,} rows below it.", cells.file))
    names, text, lines = cells.text[0].tolist(), cells.text[1:], cells.lines[1:]
    table = Table(cells.file, names, text, lines, -1, [], cells.separator, day_zero=cells.day_zero)
    if cells.separator and (uneven := cells.widths[1:] != cells.widths[0]).any():
        raise table.error(int(uneven.argmax()), None, "has another number of cells than the header. Mend the row.")
    return Log(table, where)


class Log:
    def __init__(self, table: Table, where: Mapping[str, str]) -> None:
        rows, _ = table.selected(where)
        self.table = replace(table, cells=table.cells[rows], lines=table.lines[rows])

    def column(self, header: str) -> tuple[int, np.ndarray]:
        column = self.table.find(header)[0]
        return column, self.table.cells[:, column]

    def amounts(self, header: str, decimal: str | None, is_energy: bool) -> np.ndarray:
        """In kWh or kW, if the header states a unit; else as they are."""
        table, (column, texts) = self.table, self.column(header)
        try:
            values = parse_numbers(texts, decimal, lambda: table.decimal, table.separator)
        except BadNumber as error:
            raise table.error(error.row, column, f"{error.cause}. {error.remedy}") from None
        if (bad := ~((values >= 0) & (values < 1e9) & (is_energy | (values > 0)))).any():
            least = "at least 0" if is_energy else "above 0"
            raise table.error(int(bad.argmax()), column, f"needs a number {least}. Mend the cell, or remove the row.")
        unit = unit_in(table.names[column])
        if unit and (unit.target, unit.per_step) != ("kW", is_energy):
            wanted = "kWh" if is_energy else "kW"
            raise table.error(0, column, f"is in {unit.name}, and {wanted} is needed. Name another column.")
        return values * (unit.factor if unit else 1)

    def times(self, headers: list[str], date_order: str | None, zone: str) -> tuple[np.ndarray, bool]:
        """(column, row) in hours, and whether they have dates: then since 1970 in UTC, or else after midnight."""
        columns, texts = zip(*map(self.column, headers), strict=True)
        stamps, count = np.concatenate(texts), len(self.table.cells)
        try:
            if is_clock(stamps[0]):
                if (blank := stamps == "").any():
                    raise BadStamp(int(blank.argmax()), "the time is blank.")
                return parse_clocks(stamps.astype(object)).seconds.reshape(-1, count) / 3600, False
            if is_counted(stamps[0]):
                moments, offset = parse_counted(stamps, self.table.day_zero)
                offsets = np.full(len(stamps), offset)
            else:
                dates, rest = split_stamps(stamps)
                clocks = parse_clocks(rest)
                moments, offsets = (
                    parse_dates(dates, date_order) + clocks.seconds.astype("timedelta64[s]"),
                    clocks.offsets,
                )
        except BadStamp as error:
            raise self.table.error(error.row % count, columns[error.row // count], error.cause) from None
        hours = moments.astype("datetime64[s]").astype(float) / 3600
        return (in_utc(hours, zone) if np.isnan(offsets).any() else hours - offsets / 3600).reshape(-1, count), True


def in_utc(local: np.ndarray, zone: str) -> np.ndarray:
    """Hours since 1970 by the local clock, as such in UTC. A time that comes twice is the first."""
    clock = _as_times(local).tz_localize(zone, np.ones(local.size, bool), "shift_forward")
    return hours_of(clock.tz_convert(None)).reshape(local.shape)


def in_local(utc: np.ndarray, zone: str) -> np.ndarray:
    return hours_of(_as_times(utc).tz_localize("UTC").tz_convert(zone).tz_localize(None)).reshape(utc.shape)


def hours_of(time: pd.DatetimeIndex) -> np.ndarray:
    """Since 1970."""
    return time.as_unit("s").to_numpy().astype(float) / 3600


def _as_times(hours: np.ndarray) -> pd.DatetimeIndex:
    return pd.DatetimeIndex((3600 * hours.ravel()).round().astype("datetime64[s]"))
