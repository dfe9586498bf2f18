"""One series from one table."""

from __future__ import annotations

import re
import zoneinfo
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from energyhub.errors import InputError, suggest
from energyhub.timeseries import registers
from energyhub.timeseries.days_in_rows import day_columns
from energyhub.timeseries.entries import Entries, find_entries
from energyhub.timeseries.facts import Reading
from energyhub.timeseries.hints import Hints, NoSuchColumn
from energyhub.timeseries.sessions import Log
from energyhub.timeseries.spreading import spread, stays_of
from energyhub.timeseries.table import Table
from energyhub.timeseries.timeline import Timeline, by_day, read_timeline, winter_offset
from energyhub.timeseries.units import Unit, unit_named
from energyhub.timeseries.values import Column

_HEIGHT = re.compile(
    r"(?<![\d.])([1-9]\d{0,2}(?:\.\d+)?)[ _-]?(?:met(?:er|re)s?|m[nsew]?)(?![a-z/²])|\b(?:ws|ff|spd)_?([1-9]\d\d?)\b",
    re.IGNORECASE,
)
_FACTOR = re.compile(
    r"(?:[x×*] ?10+\b|(?:wandlerfa[ck]tor|multiplier|meterfactor)\W+(?!1(?:[.,]0+)?$)\d)", re.IGNORECASE
)
_SAYS_DAILY = re.compile(r"today|daily|day.?(?:yield|energy)|tages|heute|vandaag|dag", re.IGNORECASE)
_HOUR = pd.Timedelta(hours=1)


def require_zone(name: str) -> str:
    try:
        zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(
            f"unknown time zone '{name}'. {suggest(name, sorted(zoneinfo.available_timezones()))}"
        ) from None
    return name


class TableReader:
    """Parses the times once, however many columns are read."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self._timelines: dict[str | None, Timeline] = {}
        self._entries: dict[str, Entries] = {}

    def has(self, name: str) -> bool:
        try:
            return bool(self.table.find(name))
        except NoSuchColumn:
            return False

    def _named(self, hints: Hints) -> list[int] | None:
        if hints.column is None:
            return None
        return list(dict.fromkeys(index for name in hints.columns for index in self.table.find(name)))

    def _timeline(self, hints: Hints) -> tuple[Timeline, str | None]:
        if hints.date_order not in self._timelines:
            self._timelines[hints.date_order] = read_timeline(self.table, hints.date_order)
        timeline = self._timelines[hints.date_order]
        only_dates = len(timeline.columns) == 1 and (timeline.wall == timeline.wall.astype("datetime64[D]")).all()
        if only_dates and (steps := day_columns(self.table, self._named(hints))):
            timeline = by_day(self.table, timeline, len(steps), day_columns=steps)
        has_offsets = not np.isnan(timeline.offsets).any()
        if hints.timezone is None:
            return timeline, timeline.zone or ("UTC" if has_offsets else None)
        zone = require_zone(hints.timezone)
        # The file's word counts, unless the given zone only says more closely which one is meant.
        if timeline.zone and not has_offsets and winter_offset(zone) != winter_offset(timeline.zone):
            return timeline, timeline.zone
        return timeline, zone

    def entries(self, hints: Hints, label: str | None = None, is_price: bool = False) -> Entries:
        """`label` is what the format says of the column."""
        timeline, zone = self._timeline(hints)
        of_times = replace(hints, column=None, unit=None, decimal=None, repair=None)
        if (key := repr((of_times, timeline.day_columns, label, is_price))) not in self._entries:
            timeline = replace(timeline, label=label or timeline.label)
            self._entries[key] = find_entries(self.table, timeline, hints, zone or "UTC", is_price)
        return self._entries[key]

    def valued(self, hints: Hints, times: list[int] | None = None) -> list[int]:
        """The columns that could be meant."""
        table = self.table
        taken = [*(times or ()), *(table.find(name)[0] for name in hints.where if self.has(name))]
        others = [index for index in range(len(table.names)) if index not in taken and not table.is_time(index)]
        return [index for index in others if table.sample[index] and table.is_numeric(index)] or others

    def _columns(self, hints: Hints, times: list[int] | None = None) -> list[int]:
        if (named := self._named(hints)) is not None:
            return named
        if len(valued := self.valued(hints, times)) == 1:
            return valued
        names = ", ".join(self.table.names[index] for index in valued[:30])
        message = f"has several columns. Choose with 'column': {names}." if valued else "has no column of values."
        raise NoSuchColumn(f"{self.table.file} {message}")

    def read(self, hints: Hints) -> Reading:
        if beside := self._beside(hints):
            return beside.read(hints)
        timeline, zone = self._timeline(hints)
        stays = stays_of(self.table, hints, zone or "UTC")
        reading = self._sessions(*stays, hints, zone) if stays else self._steps(timeline, hints, zone)
        overruled = f"the file says that its times are those of {zone}, so {hints.timezone} is not used."
        return reading if hints.timezone in (None, zone) else replace(reading, notes=(*reading.notes, overruled))

    def _beside(self, hints: Hints) -> TableReader | None:
        """Of tables side by side, each with its own times: the one of the named column, unless that is this one."""
        table, named = self.table, self._named(hints) or [0]
        names = table.names
        own = [
            i
            for i in range(table.date_column + 1, named[0])
            if names[i] == names[table.date_column] and table.is_time(i)
        ]
        if not own:
            return None
        rows = table.cells[:, own[-1]] != ""
        return TableReader(replace(table, cells=table.cells[rows], lines=table.lines[rows], date_column=own[-1]))

    def _counts_up(self, columns: list[Column], values: np.ndarray, notes: list[str]) -> bool:
        """These energies are a meter's readings."""
        table, first = self.table, columns[0]
        if first.entries.columns is None and registers.daily_resets(values, first.entries.axis.time).any():
            if not (is_daily := bool(_SAYS_DAILY.search(table.names[first.index]))):
                notes.append(
                    "its energies only rise within each day. If they are the day's so far, set cumulative: true."
                )
            return is_daily
        if values[0] > 0 and (np.diff(values) >= 0).all() and first.entries.columns is None:  # it may just stand still
            for index in (
                index for index in self.valued(first.hints) if table.stated_unit(index) == first.stated_unit()
            ):
                with suppress(InputError):
                    other = Column(table, first.entries, index, first.hints, first.zone)
                    if registers.is_a_meter(other, other.on_axis(other.parsed())):
                        return True
        return registers.is_a_meter(first, values)

    def _sessions(self, log: Log, times: np.ndarray, hints: Hints, zone: str | None) -> Reading:
        table, notes = self.table, ["its rows are sessions, each spread evenly over its stay. A fleet can shift them."]
        units = {table.names[index]: _unit(table.stated_unit(index), hints, notes) for index in self._columns(hints)}
        series, unit = spread(log, times, units, hints, zone or "UTC"), next(iter(units.values()))
        lines = np.zeros(len(series), int)
        return Reading(series, table.file, " + ".join(units), unit, zone, "sessions", 0, False, tuple(notes), lines)

    def _steps(self, timeline: Timeline, hints: Hints, zone: str | None) -> Reading:
        table, convention, notes = self.table, self.table.convention, list[str]()
        indices = timeline.day_columns[:1] if timeline.day_columns else self._columns(hints, timeline.columns)
        name, told = table.names[indices[0]], _unit(table.stated_unit(indices[0]), hints, [])
        label = "start" if name in convention.moments else convention.labels.get(name)
        entries = self.entries(hints, label, bool(told and told.target == "EUR/kWh"))
        columns = [Column(table, entries, index, hints, zone or "UTC") for index in indices]
        units = [_unit(column.stated_unit(), hints, notes) for column in columns]
        if len(set(map(kind_of, units))) > 1:
            raise NoSuchColumn(f"the columns to be summed in {table.file} have different kinds of unit.")
        raw, time = registers.on_axis(columns, units), entries.axis.time
        if units[0] and units[0].per_step and not hints.cumulative:
            if hints.cumulative is None and self._counts_up(columns, np.sum(raw, axis=0), notes):
                return self._steps(timeline, replace(hints, cumulative=True), zone)
            registers.require_one_step(columns[0])
        step, moment, lines = time[1] - time[0], None, np.zeros(len(time), int)
        lines[entries.axis.position] = table.lines[entries.rows]
        if hints.cumulative:
            raw, time = [registers.differences(*parts) for parts in zip(columns, raw, units, strict=True)], time[:-1]
        if name in convention.moments:
            early = (time[0] + (convention.utc_offset or 0) * _HOUR - pd.Timestamp(0)) % step
            time, moment = (time - early).as_unit("s"), early + convention.moments[name] * _HOUR
        notes += _label_notes(entries, replace(timeline, label=label or timeline.label), hints)
        if any(map(_FACTOR.search, [name, *table.remarks])):
            notes.append("the file seems to state a factor on its values, which is not applied. Set 'scale' for that.")
        moves = np.sign(np.diff(entries.axis.position))
        if not entries.groups.any() and 12 <= min((moves < 0).sum(), (moves > 0).sum()) < len(moves) / 10:
            notes.append("its rows jump back and forth in time. Has a spreadsheet swapped days and months?")
        if entries.axis.origin is not None:
            notes.append(
                f"its step changes, so the longer prices are repeated in steps of {60 * step / _HOUR:g} minutes."
            )
        height = _HEIGHT.search(f"{name} {table.described(indices[0])}")
        return Reading(
            pd.Series(registers.converted(raw, units, step / _HOUR), time),
            table.file,
            "a day in each row" if timeline.day_columns else " + ".join(table.names[index] for index in indices),
            units[0],
            zone,
            "meter readings" if hints.cumulative else entries.label,
            sum(column.filled for column in columns),
            timeline.typical_year,
            tuple(notes),
            lines,
            convention.name,
            moment,
            convention.wind_height or (float(height[1] or height[2]) if height else None),
        )


def kind_of(unit: Unit | None) -> tuple[str, bool] | None:
    """Values of one kind can be summed."""
    return None if unit is None else (unit.target, unit.per_step)


def _unit(stated: Unit | None, hints: Hints, notes: list[str]) -> Unit | None:
    if hints.unit is None:
        return stated
    try:
        given = unit_named(hints.unit)
    except ValueError as error:
        raise NoSuchColumn(str(error)) from None
    if stated is not None and replace(stated, name=given.name) != given:
        notes.append(f"the file says {stated.name}, but is read as {given.name}, as told.")
    return given


def _label_notes(entries: Entries, timeline: Timeline, hints: Hints) -> list[str]:
    if hints.label is not None:
        overruled = hints.label == "end" != entries.label and not timeline.slots_a_day and not hints.cumulative
        return ["the file says that its times mark the start of each step, so 'label: end' is not used."] * overruled
    first, last = pd.DatetimeIndex(np.sort(timeline.wall[entries.rows])[[0, -1]])
    step = entries.axis.time[1] - entries.axis.time[0]
    if timeline.label is None and last == last.normalize() and first - first.normalize() == step:
        return ["the times run from one step after midnight to midnight. If they mark each step's end, set label: end."]
    return []
