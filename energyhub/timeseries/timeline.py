"""What a table says about time: which columns hold it, in which zone, and for the start or end of a step."""

from __future__ import annotations

import re
import zoneinfo
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from energyhub.timeseries.stamps import (
    BadStamp,
    Clocks,
    is_clock,
    is_counted,
    parse_clocks,
    parse_counted,
    parse_dates,
    split_stamps,
)
from energyhub.timeseries.table import Table

TYPICAL_YEAR = 2001

SAYS_END = re.compile(
    r"(?<![a-z])(end|ending|end(?:time|date|zeit|datum)\w*|einde?|eind(?:tijd|datum)\w*|slutt?\w*|to|bis|tot|until|fin)(?![a-z])"
    r"|(?<![a-z])(?:intervall|perioden|zeitraum)?ende(?![a-z])|(?-i:[a-z]End(?![a-z]))",
    re.IGNORECASE,
)
SAYS_START = re.compile(r"start|begin|from|\bvon\b|\bvan\b", re.IGNORECASE)
_SAYS_UTC = re.compile(
    r"(?:(?<![a-z])(?:UTC|GMT|UT|MESS_DATUM)(?![a-z_])|(?-i:UTC(?![a-z]|_?(?i:off))))"
    r"\s*(?:([+-]\d\d?)(?::?(\d\d))?)?",
    re.IGNORECASE,
)
_SAYS_ZONE = re.compile(r"time ?zone|zeitzone|tijdzone|\b(?:times|timestamps|zeiten|tijden)\b.* in ", re.IGNORECASE)
# Exports say CET where they mean the local time of that zone, summer time included.
_LOCAL_TIMES = {
    r"CES?T|MES?Z": "Europe/Berlin",
    r"EES?T": "Europe/Helsinki",
    r"WES?T|BST": "Europe/London",
    r"E[SD]T": "America/New_York",
    r"P[SD]T": "America/Los_Angeles",
}
_ZONE_NAME = re.compile(r"[A-Z][a-z]+/[\w+-]+")
# Windows names a local time by its winter offset, and some exports give both offsets.
_LOCAL_BY_OFFSET = re.compile(
    r"\((?:UTC|GMT)[-+:\d]*\) [A-Z](?!oordinated)|(?:UTC|GMT)[-+:\d]* ?/ ?(?:UTC|GMT|BST)|GMT Standard"
)
_WINTER_OFFSETS = {0: "Europe/London", 1: "Europe/Berlin", 2: "Europe/Helsinki"}
_NO_SUMMER_TIME = re.compile(
    r"(?:no|without|ohne|keine|zonder|geen) (?:dst|daylight|summer|sommer|zomer)", re.IGNORECASE
)
_ENDS_IN_WORDS = re.compile(
    r"\b(?:end|einde) (?:of|van) (?:the |each |het )?(?:interval|period|hour)|(?:interval|period|hour)[ -]ending",
    re.IGNORECASE,
)
_SAYS_SLOT = re.compile(
    r"^hh?$|^he$|hour|\bhr|uur|stunde|heure|\bh?ora|period|interval|slot|quarter|kwartier|ptu|isp|time|zeit|tijd",
    re.IGNORECASE,
)
_SAYS_MINUTE = re.compile(r"^min(?:ute|uut)?s?$", re.IGNORECASE)
SLOTS_A_DAY = {
    **dict.fromkeys((23, 24, 25), 24),
    **dict.fromkeys((46, 48, 50), 48),
    **dict.fromkeys((92, 96, 100), 96),
}


@dataclass(frozen=True)
class Timeline:
    wall: np.ndarray  # each row's time on the clock; its midnight if `slots` or `day_columns` say the rest
    offsets: np.ndarray  # seconds ahead of UTC, or NaN
    columns: list[int]
    label: str | None = None
    zone: str | None = None  # that the header suggests
    slots: np.ndarray | None = None  # each row's number within its day, from 0
    day_columns: list[int] | None = None  # a day in each row: the columns of its steps
    slots_a_day: int = 0
    typical_year: bool = False


def read_timeline(table: Table, date_order: str | None) -> Timeline:
    try:
        return _timeline(table, date_order or table.convention.date_order)
    except BadStamp as error:
        raise table.error(error.row, table.date_column, error.cause, error.choices) from None


def by_day(table: Table, timeline: Timeline, steps: int, **how: Any) -> Timeline:
    """With so many steps to a day, as `slots` or as `day_columns`."""
    if steps not in SLOTS_A_DAY:
        message = f"a day has {steps} steps, but only 24, 48 or 96 can be told. Give each step its clock time."
        raise table.error(0, table.date_column, message)
    return replace(timeline, label="start", slots_a_day=SLOTS_A_DAY[steps], **how)


def _timeline(table: Table, date_order: str | None) -> Timeline:
    columns, stamps = [table.date_column], table.cells[:, table.date_column]
    if is_counted(stamps[0]):
        wall, offset = parse_counted(stamps, table.day_zero)
        dates = np.datetime_as_string(wall, "D").astype(object)
        rests = np.strings.slice(np.datetime_as_string(wall), 10, 19).astype(object) + ("Z" if offset == 0 else "")
    else:
        dates, rests = split_stamps(stamps)
    days, clocks, slots = parse_dates(dates, date_order), parse_clocks(rests), None
    days, typical = _typical_year(days, table.convention.is_weather)
    others = [column for column in range(len(table.names)) if column != table.date_column]
    if not clocks.seconds.any():
        if clock := [
            column for column in others if table.sample[column] and all(map(is_clock, table.sample[column][:5]))
        ]:
            columns.append(next((column for column in clock if column > table.date_column), clock[0]))
            clocks = parse_clocks(table.cells[:, columns[1]].astype(object))
        elif len(np.unique(days)) < len(days) and (numbered := _whole_numbers(table, others, _SAYS_SLOT)):
            (column, numbers), minute = numbered, _whole_numbers(table, others, _SAYS_MINUTE)
            minute = None if "max" in map(str.lower, table.names) else minute
            columns += [column, *(minute or ())[:1]]
            if minute and (np.ptp(minute[1]) or numbers.min() == 0):
                # Hours that run to 24, or have a minute 60, count from 1.
                hours = numbers - (numbers.min() > 0 and (minute[1].max() == 60 or numbers.max() == 24))
                clocks = replace(clocks, seconds=3600 * hours + 60 * minute[1])
            elif numbers.max() > 101:  # written as HHMM
                clocks = parse_clocks(np.strings.zfill(table.cells[:, column], 4).astype(object))
            else:
                slots = numbers - (numbers.min() > 0)
    clocks, marks_ends = _with_true_ends(days, clocks)
    timeline = Timeline(
        days + clocks.seconds.astype("timedelta64[s]"),
        _offsets(table, columns, clocks),
        columns,
        "end" if marks_ends else _label(table, columns, clocks),
        _zone(table, columns),
        typical_year=typical,
    )
    return timeline if slots is None else by_day(table, timeline, int(slots.max()) + 1, slots=slots)


def _with_true_ends(days: np.ndarray, clocks: Clocks) -> tuple[Clocks, bool]:
    """Steps that end at 00:14:59, or a day whose last step ends at 00:00 under that day's date."""
    seconds = clocks.seconds
    if (seconds % 60 == 59).all():
        return replace(clocks, seconds=seconds + 1), True
    closes_its_day = np.r_[False, (days[1:] == days[:-1]) & (seconds[:-1] >= 23 * 3600)] & (seconds == 0)
    if closes_its_day.any() and (closes_its_day == (seconds == 0)).all():
        return replace(clocks, seconds=np.where(closes_its_day, 86_400, seconds)), True
    return clocks, False


def _whole_numbers(table: Table, others: list[int], header: re.Pattern[str]) -> tuple[int, np.ndarray] | None:
    """The first column of them under such a header, unless it is one of many, as a day's steps are."""
    named = [column for column in others if header.search(table.names[column])]
    for column in named if len(named) < min(SLOTS_A_DAY) else ():
        cells = table.cells[:, column]
        if np.strings.isdecimal(cells).all() and np.strings.str_len(cells).max() <= 4:
            return column, cells.astype(int)
    return None


def _typical_year(days: np.ndarray, is_weather: bool) -> tuple[np.ndarray, bool]:
    """A typical meteorological year takes each month from another year. A leap year of 365 days counts as one too."""
    months = days.astype("datetime64[M]")
    runs = months[np.r_[True, months[1:] != months[:-1]]].astype(int)
    if len(runs) != 12 or (runs % 12 != np.arange(12)).any():
        return days, False
    if len(set(runs // 12)) == 1 and not (is_weather and len(np.unique(days)) == np.ptp(days).astype(int) == 365):
        return days, False
    return (np.datetime64(f"{TYPICAL_YEAR}-01") + months.astype(int) % 12).astype("datetime64[D]") + (
        days - months
    ), True


def _label(table: Table, columns: list[int], clocks: Clocks) -> str | None:
    header = " ".join(table.names[column] for column in columns)
    if clocks.is_range or SAYS_START.search(header):
        return "start"
    in_words = any(_ENDS_IN_WORDS.search(line) and not SAYS_START.search(line) for line in table.remarks)
    return (
        "end"
        if SAYS_END.search(header) or in_words or ((clocks.seconds == 86_400).any() and clocks.seconds.all())
        else None
    )


def _said(table: Table, columns: list[int]) -> str:
    general = [line for line in table.remarks if _SAYS_ZONE.search(line)]
    general += [
        cells[0]
        for name, cells in zip(table.names, table.sample, strict=True)
        if _SAYS_ZONE.search(name) and len(set(cells)) == 1
    ]
    return " ".join([*(f"{table.names[column]} {table.described(column)}" for column in columns), *general])


def _offsets(table: Table, columns: list[int], clocks: Clocks) -> np.ndarray:
    if not np.isnan(clocks.offsets).all():
        return clocks.offsets
    if table.convention.utc_offset is not None:
        return np.full(len(clocks.offsets), 3600.0 * table.convention.utc_offset)
    said = _said(table, columns)
    if _NO_SUMMER_TIME.search(said) and (zone := _zone(table, columns)):
        return np.full(len(clocks.offsets), winter_offset(zone).total_seconds())
    hours = None if _LOCAL_BY_OFFSET.search(said) else _stated_offset(said)
    return clocks.offsets if hours is None else np.full(len(clocks.offsets), 3600.0 * hours)


def _stated_offset(said: str) -> float | None:
    """Hours ahead of UTC. In a name such as Etc/GMT-1, the sign is the other way round."""
    if (match := _SAYS_UTC.search(re.sub(r"Etc/GMT([+-])", lambda name: "UTC" + "+-"[name[1] == "+"], said))) is None:
        return None
    return int(match[1] or 0) + np.copysign(int(match[2] or 0) / 60, int(match[1] or 0))


def winter_offset(zone: str) -> pd.Timedelta:
    return pd.Timedelta(min(pd.Timestamp(f"2020-{month}-15", tz=zone).utcoffset() for month in (1, 7)))


def _zone(table: Table, columns: list[int]) -> str | None:
    said = _said(table, columns)
    zones = [name for name in _ZONE_NAME.findall(said) if name in zoneinfo.available_timezones()]
    zones += [zone for short, zone in _LOCAL_TIMES.items() if re.search(rf"\b(?:{short})\b", said)]
    if _LOCAL_BY_OFFSET.search(said):
        zones += [zone for hours, zone in _WINTER_OFFSETS.items() if hours == _stated_offset(said)]
    return next(iter(zones), None)
