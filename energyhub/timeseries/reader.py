"""One reader for every file and object that holds series."""

from __future__ import annotations

import zoneinfo
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from energyhub.errors import InputError, Problem, suggest
from energyhub.files import is_netcdf
from energyhub.timeseries.cells import read_cells
from energyhub.timeseries.entries import Entries, find_entries
from energyhub.timeseries.hints import Hints, NoSuchColumn
from energyhub.timeseries.objects import table_of_netcdf, table_of_object
from energyhub.timeseries.table import Table, find_table
from energyhub.timeseries.timeline import Timeline, read_timeline
from energyhub.timeseries.units import Unit, unit_named
from energyhub.timeseries.values import Column


@dataclass(frozen=True)
class Reading:
    """`series` is indexed by the start of each step in UTC, in `unit.target`; without a unit, as in the file."""

    series: pd.Series
    file: str
    column: str
    unit: Unit | None
    zone: str | None  # None if the file has clock times and no one said of where
    label: str
    filled: int
    typical_year: bool
    notes: tuple[str, ...]
    lines: np.ndarray  # of each step

    @property
    def step(self) -> pd.Timedelta:
        return self.series.index[1] - self.series.index[0]


def require_zone(name: str) -> str:
    try:
        zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(
            f"unknown time zone '{name}'. {suggest(name, sorted(zoneinfo.available_timezones()))}"
        ) from None
    return name


def _winter_offset(zone: str) -> object:
    return pd.Timestamp("2020-01-15", tz=zone).utcoffset()


class Reader:
    """Parses the file and its times once, however many columns are read."""

    def __init__(self, source: Any, sheet: str | None = None, encoding: str | None = None) -> None:
        if not isinstance(source, str | Path):
            self.table: Table = table_of_object(source, "the given data")
        elif is_netcdf(Path(source)):
            self.table = table_of_netcdf(Path(source))
        else:
            self.table = find_table(read_cells(Path(source), sheet, encoding))
        self._timelines: dict[str | None, Timeline] = {}
        self._entries: dict[str, Entries] = {}

    def _timeline(self, hints: Hints) -> tuple[Timeline, str | None]:
        if hints.date_order not in self._timelines:
            self._timelines[hints.date_order] = read_timeline(self.table, hints.date_order)
        timeline = self._timelines[hints.date_order]
        has_offsets = not np.isnan(timeline.offsets).any()
        if hints.timezone is None:
            return timeline, timeline.zone or ("UTC" if has_offsets else None)
        zone = require_zone(hints.timezone)
        # The file's word counts, unless the given zone only says more closely which one is meant.
        if timeline.zone and not has_offsets and _winter_offset(zone) != _winter_offset(timeline.zone):
            return timeline, timeline.zone
        return timeline, zone

    def entries(self, hints: Hints) -> Entries:
        if (key := repr(replace(hints, column=None, unit=None, decimal=None))) not in self._entries:
            _require_dates(hints)
            timeline, zone = self._timeline(hints)
            self._entries[key] = find_entries(self.table, timeline, hints, zone or "UTC")
        return self._entries[key]

    def read(self, hints: Hints) -> Reading:
        table, entries, (timeline, zone) = self.table, self.entries(hints), self._timeline(hints)
        columns = [Column(table, entries, index, hints, zone or "UTC") for index in self._columns(timeline, hints)]
        notes = _label_notes(table, entries, timeline, hints)
        if hints.timezone not in (None, zone):
            notes.append(f"the file says that its times are those of {zone}, so {hints.timezone} is not used.")
        units = [_unit(column, hints, notes) for column in columns]
        if len({unit and (unit.target, unit.per_step) for unit in units}) > 1:
            raise NoSuchColumn(f"the columns to be summed in {table.file} have different kinds of unit.")
        raw = [column.values() for column in columns]
        if hints.cumulative is None and units[0] and units[0].per_step and _is_a_meter(columns[0], np.sum(raw, axis=0)):
            return self.read(replace(hints, cumulative=True))
        if units[0] and units[0].per_step and not hints.cumulative:
            _require_one_step(columns[0])
        time = entries.axis.time
        if hints.cumulative:
            raw, time = [_differences(*parts) for parts in zip(columns, raw, units, strict=True)], time[:-1]
        hours = (entries.axis.time[1] - entries.axis.time[0]) / pd.Timedelta(hours=1)
        values = np.sum(
            [
                part * (unit.factor / (hours if unit.per_step else 1) if unit else 1)
                for part, unit in zip(raw, units, strict=True)
            ],
            axis=0,
        )
        lines = np.zeros(len(entries.axis.time), int)
        lines[entries.axis.position] = table.lines[entries.rows]
        name = " + ".join(
            "a day in each row" if column.index is None else table.names[column.index] for column in columns
        )
        label = "meter readings" if hints.cumulative else entries.label
        return Reading(
            pd.Series(values + 0.0, time),
            table.file,
            name,
            units[0],
            zone,
            label,
            sum(c.filled for c in columns),
            timeline.typical_year,
            tuple(notes),
            lines,
        )

    def _columns(self, timeline: Timeline, hints: Hints) -> list[int | None]:
        table = self.table
        if timeline.day_columns is not None:
            if hints.column is not None:
                raise NoSuchColumn(
                    f"{table.file} has a day in each row, so there is no column to choose. Leave 'column' out."
                )
            return [None]
        if hints.column is not None:
            found = [
                index
                for name in ([hints.column] if isinstance(hints.column, str) else hints.column)
                for index in table.find(name)
            ]
            return list(dict.fromkeys(found))
        taken = [*timeline.columns, *(table.find(name)[0] for name in hints.where)]
        others = [index for index in range(len(table.names)) if index not in taken and not table.is_time(index)]
        numeric = [index for index in others if table.sample[index] and table.is_numeric(index)] or others
        if len(numeric) != 1:
            names = ", ".join(table.names[index] for index in numeric[:30])
            raise NoSuchColumn(
                f"{table.file} has several columns. Choose with 'column': {names}."
                if numeric
                else f"{table.file} has no column of values."
            )
        return [numeric[0]]


def _require_dates(hints: Hints) -> None:
    for bound in filter(None, (hints.start, hints.end)):
        try:
            valid = pd.to_datetime(bound, format="ISO8601").tz is None
        except ValueError:
            valid = False
        if not valid:
            raise NoSuchColumn(f"'{bound}' is no local date or time for 'start' or 'end'. Write it like 2025-01-01.")


def _unit(column: Column, hints: Hints, notes: list[str]) -> Unit | None:
    stated = column.stated_unit()
    if hints.unit is None:
        return stated
    try:
        given = unit_named(hints.unit)
    except ValueError as error:
        raise NoSuchColumn(str(error)) from None
    if stated is not None and (stated.factor, stated.per_step, stated.target) != (
        given.factor,
        given.per_step,
        given.target,
    ):
        notes.append(f"the file says {stated.name}, but is read as {given.name}, as told.")
    return given


def _label_notes(table: Table, entries: Entries, timeline: Timeline, hints: Hints) -> list[str]:
    if hints.label is not None:
        overruled = hints.label == "end" != entries.label and not timeline.slots_a_day and not hints.cumulative
        return ["the file says that its times mark the start of each step, so 'label: end' is not used."] * overruled
    if timeline.label is None and any("utc_offset_seconds" in line for line in table.remarks):
        return ["Open-Meteo gives radiation as the mean of the step before each time. For that, set label: end."]
    first, last = pd.DatetimeIndex(np.sort(timeline.wall[entries.rows])[[0, -1]])
    step = entries.axis.time[1] - entries.axis.time[0]
    if timeline.label is None and last == last.normalize() and first - first.normalize() == step:
        return ["the times run from one step after midnight to midnight. If they mark each step's end, set label: end."]
    return []


def _is_a_meter(column: Column, values: np.ndarray) -> bool:
    """Energies that only ever rise are a meter's readings."""
    rises = np.diff(values)
    up, down = np.count_nonzero(rises > 0), np.count_nonzero(rises < 0)
    # A few falls are misreadings or a new meter, which differencing then reports.
    if len(values) >= 48 and up >= 12 and down <= up / 25 and values[0] > 10 * np.median(rises[rises > 0]):
        return True
    if down > 0.002 * len(rises) or up < 3:
        return False
    if len(values) < 8 and values[0] < 20 * rises.max():
        return False
    raise column.error(0, "the energies only rise", "Set cumulative: true if they are meter readings, or false.")


def _require_one_step(column: Column) -> None:
    """An hour's energy among quarter-hours is no gap to fill: it would count four times."""
    position = column.entries.axis.position
    present = np.unique(position)
    spaced = np.convolve(np.diff(present) > 1, np.ones(12), "valid") == 12
    if spaced.any():
        entry = int(np.argmax(position == present[spaced.argmax()]))
        raise column.error(entry, "the energies are for longer steps", "Read each part with 'start' and 'end'.")


def _differences(column: Column, readings: np.ndarray, unit: Unit | None) -> np.ndarray:
    if unit is None or not unit.per_step:
        raise InputError(Problem("meter readings need a unit of energy. Set unit: kWh, Wh or MWh.", column.table.file))
    if column.hints.fill not in (None, "linear") or len(readings) < 3:
        raise InputError(
            Problem("meter readings need at least three rows, and take only 'fill: linear'.", column.table.file)
        )
    if len(falls := np.flatnonzero(np.diff(readings) < 0)):
        entry = int(np.argmax(column.entries.axis.position > falls[0]))
        raise column.error(entry, "the meter reading falls", "Correct it, or read the parts with 'start' and 'end'.")
    return np.diff(readings).round(9)
