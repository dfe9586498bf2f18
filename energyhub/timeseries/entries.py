"""The values of a table in time: which cell belongs to which step."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from energyhub.timeseries.axis import Axis, BadAxis, regular_axis, starts_of_steps
from energyhub.timeseries.hints import Hints, NoSuchColumn
from energyhub.timeseries.numbers import is_missing, is_number
from energyhub.timeseries.stamps import is_clock, parse_clocks
from energyhub.timeseries.table import Table, matches
from energyhub.timeseries.timeline import Timeline


@dataclass(frozen=True)
class Entries:
    """An entry is a row; or, where a row holds a day, one of its cells. Those outside the period are left out."""

    rows: np.ndarray
    columns: np.ndarray | None
    groups: np.ndarray  # which of the registers that `where` selects
    axis: Axis
    label: str


def find_entries(table: Table, timeline: Timeline, hints: Hints, zone: str) -> Entries:
    rows, groups = _selected(table, hints)
    offsets, columns = timeline.offsets[rows], None
    label = "start" if hints.cumulative or timeline.slots_a_day else timeline.label or hints.label or "start"
    if timeline.day_columns is not None:
        own, columns, wall, offsets = _unfolded(table, timeline, rows, zone)
        rows, groups = rows[own], groups[own]
    elif timeline.slots is not None:
        wall, offsets = _numbered(timeline, rows, groups, zone)
    else:
        wall = timeline.wall[rows]

    def attempt(zone: str, label: str) -> Axis:
        starts = starts_of_steps(wall, offsets, groups, zone, label)
        for entry in np.flatnonzero(starts.isna()):
            cells = table.cells[rows[entry]] if columns is None else table.cells[rows[entry], [columns[entry]]]
            # Exports with a fixed layout leave the skipped hour blank, or write zeros.
            if any(is_number(cell) and cell.strip("0.,\u2063") for cell in cells.tolist()):
                raise BadAxis(
                    entry, f"{pd.Timestamp(wall[entry]):%Y-%m-%d %H:%M} does not exist in {zone}: the clocks skip it."
                )
        return regular_axis(starts, groups, zone, hints)

    try:
        axis = attempt(zone, label)
    except BadAxis as error:
        raise table.error(
            rows[error.entry],
            table.date_column,
            f"{error.cause} {_advice(table, rows, error, attempt, zone, label)}".strip(),
        ) from None
    used = axis.position >= 0
    return Entries(
        rows[used],
        None if columns is None else columns[used],
        groups[used],
        replace(axis, position=axis.position[used]),
        label,
    )


def _advice(
    table: Table, rows: np.ndarray, error: BadAxis, attempt: Callable[[str, str], Axis], zone: str, label: str
) -> str:
    """Name the settings under which the times would be regular."""
    for other_zone in dict.fromkeys((zone, "Europe/Berlin", "Europe/London", "Europe/Helsinki", "Etc/GMT-1")):
        for other_label in dict.fromkeys((label, "end")):
            try:
                attempt(other_zone, other_label)
            except BadAxis:
                continue
            changes = [f"timezone: {other_zone}"] * (other_zone != zone) + ["label: end"] * (other_label != label)
            return f"The times would be regular with {' and '.join(changes)}; set that if it is right for this file."
    if not error.repeated:
        return ""
    for column, name in enumerate(table.names):
        values = dict.fromkeys(table.cells[rows[:2000], column].tolist())
        if 1 < len(values) <= 20 and not table.is_time(column) and not table.is_numeric(column):
            return (
                f"If rows are for different registers or meters, choose with where: {{{name}: ...}}, from: "
                f"{', '.join(values)}."
            )
    return "Remove one of the rows, or set duplicates: first, last, mean or sum."


def _selected(table: Table, hints: Hints) -> tuple[np.ndarray, np.ndarray]:
    keep, groups = np.ones(len(table.cells), bool), np.zeros(len(table.cells), int)
    for name, pattern in hints.where.items():
        codes, values = pd.factorize(table.cells[:, table.find(name)[0]].astype(object))
        wanted = (
            values == pattern
            if pattern in values
            else np.array([matches(value.strip('="'), pattern) for value in values])
        )
        keep, groups = keep & wanted[codes], groups * len(values) + codes
        if not keep.any():
            raise NoSuchColumn(
                f"no row of {table.file} has '{pattern}' under '{name}'. There are: {', '.join(values[:20])}."
            )
    return np.flatnonzero(keep), pd.factorize(groups[keep])[0]


def _days(timeline: Timeline, rows: np.ndarray, zone: str) -> tuple[np.ndarray, np.ndarray]:
    """Each row's offset from UTC at its midnight, and how many steps its day has."""
    if not np.isnan(timeline.offsets).any():
        return timeline.offsets[rows], np.full(len(rows), timeline.slots_a_day)
    days = pd.DatetimeIndex(timeline.wall[rows])
    start, end = (
        day.tz_localize(zone, np.ones(len(rows), bool), "shift_forward").tz_convert(None)
        for day in (days, days + pd.Timedelta(days=1))
    )
    return (days - start).total_seconds().to_numpy(), np.round(
        (end - start).total_seconds().to_numpy() / 86_400 * timeline.slots_a_day
    )


def _numbered(timeline: Timeline, rows: np.ndarray, groups: np.ndarray, zone: str) -> tuple[np.ndarray, np.ndarray]:
    """Markets count a day's steps from midnight, to 23 or 25 hours; meters number the hours of the clock."""
    assert timeline.slots is not None
    slots = timeline.slots[rows]
    wall = timeline.wall[rows] + slots * np.timedelta64(86_400 // timeline.slots_a_day, "s")
    midnight_offsets, lengths = _days(timeline, rows, zone)
    highest = pd.Series(slots).groupby([timeline.wall[rows], groups]).transform("max").to_numpy() + 1
    counted = (highest == lengths)[lengths != timeline.slots_a_day].all()
    return wall, midnight_offsets if counted else timeline.offsets[rows]


def _unfolded(table: Table, timeline: Timeline, rows: np.ndarray, zone: str) -> tuple[np.ndarray, ...]:
    """For each cell of the days: its row among `rows`, its column, its time and its offset."""
    columns, per_day = np.array(timeline.day_columns), timeline.slots_a_day
    step = np.timedelta64(86_400 // per_day, "s")
    midnight_offsets, lengths = _days(timeline, rows, zone)
    names = np.array([table.names[column] for column in columns], object)
    clocks = parse_clocks(names).seconds if all(map(is_clock, names)) else np.arange(len(columns))
    # Columns for the repeated hour that stand at the end belong after the first pass through that hour.
    repeats = np.flatnonzero(pd.Index(clocks).duplicated())
    plain = np.delete(np.arange(len(columns)), repeats)
    after = int(np.isin(clocks[plain], clocks[repeats]).nonzero()[0].max(initial=-1)) + 1
    columns, plain = columns[np.r_[plain[:after], repeats, plain[after:]]], columns[plain][:per_day]
    parts = []
    for index, row in enumerate(rows):
        filled = columns[[not is_missing(cell) for cell in table.cells[row, columns].tolist()]]
        day = timeline.wall[row] + np.arange(len(columns)) * step
        if len(filled) == lengths[index]:
            parts.append(
                (
                    np.full(len(filled), index),
                    filled,
                    day[: len(filled)] - np.timedelta64(int(midnight_offsets[index]), "s"),
                )
            )
        elif lengths[index] == per_day and len(filled) <= per_day:
            parts.append(
                (np.full(per_day, index), plain, day[:per_day] - np.timedelta64(int(midnight_offsets[index]), "s"))
            )
        else:
            times = pd.DatetimeIndex(day[:per_day]).tz_localize(zone, np.ones(per_day, bool), "NaT").tz_convert(None)
            if len(filled) > per_day or any(
                cell.strip("0.,-") for cell in table.cells[row, plain[times.isna()]].tolist()
            ):
                cause = f"this day has {len(filled)} values, but {lengths[index]:g} steps in {zone}."
                raise table.error(
                    row, table.date_column, f"{cause} Set the file's timezone; Etc/GMT-1 is winter time all year."
                )
            parts.append((np.full(times.notna().sum(), index), plain[times.notna()], times.dropna().to_numpy()))
    own, cells, utc = map(np.concatenate, zip(*parts, strict=True))
    return own, cells, utc, np.zeros(len(own))
