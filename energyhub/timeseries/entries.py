"""The values of a table in time: which cell belongs to which step."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from energyhub.timeseries.axis import Axis, BadAxis, regular_axis, starts_of_steps
from energyhub.timeseries.hints import Hints
from energyhub.timeseries.numbers import is_missing, is_number
from energyhub.timeseries.remedies import other_clocks, remedy_for, standard_time
from energyhub.timeseries.stamps import is_clock, parse_clocks
from energyhub.timeseries.table import Table
from energyhub.timeseries.timeline import Timeline


@dataclass(frozen=True)
class Entries:
    """An entry is a row; or, where a row holds a day, one of its cells. Those outside the period are left out."""

    rows: np.ndarray
    columns: np.ndarray | None
    groups: np.ndarray  # which of the registers that `where` selects
    axis: Axis
    label: str


def find_entries(table: Table, timeline: Timeline, hints: Hints, zone: str, is_price: bool) -> Entries:
    rows, groups = table.selected(hints.where)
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
            cells = table.cells[rows[entry], _valued(table, timeline) if columns is None else [columns[entry]]]
            # Exports with a fixed layout leave the skipped hour blank, or write zeros.
            if any(is_number(cell) and cell.strip("0.,\u2063") for cell in cells.tolist()):
                raise BadAxis(
                    entry, f"{pd.Timestamp(wall[entry]):%Y-%m-%d %H:%M} does not exist in {zone}: the clocks skip it."
                )
        starts = (starts + pd.Timedelta(seconds=round(3600 * hints.shift_hours))).as_unit("s")
        return regular_axis(starts, groups, zone, hints, is_price and label == "start")

    try:
        axis = attempt(zone, label)
    except BadAxis as error:
        clocks = other_clocks(attempt, wall, zone, label, timeline) if np.isnan(offsets).any() else []
        remedy, choices = remedy_for(error, clocks, table, rows, wall, hints)
        raise table.error(rows[error.entry], table.date_column, f"{error.cause} {remedy}".strip(), choices) from None
    used = axis.position >= 0
    return Entries(
        rows[used],
        None if columns is None else columns[used],
        groups[used],
        replace(axis, position=axis.position[used]),
        label,
    )


def _valued(table: Table, timeline: Timeline) -> list[int]:
    others = [index for index in range(len(table.names)) if index not in timeline.columns]
    return [index for index in others if table.is_numeric(index) and not table.is_time(index)]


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
        elif len(plain) < per_day:
            message = f"this day has {lengths[index]:g} steps, and the header only {len(plain)}. Mend the header."
            raise table.error(row, table.date_column, message)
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
                    row,
                    table.date_column,
                    f"{cause} Set the file's timezone; {standard_time(zone)} is winter time all year.",
                )
            parts.append((np.full(times.notna().sum(), index), plain[times.notna()], times.dropna().to_numpy()))
    own, cells, utc = map(np.concatenate, zip(*parts, strict=True))
    return own, cells, utc, np.zeros(len(own))
