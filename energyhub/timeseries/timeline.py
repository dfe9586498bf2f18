"""What a table says about time: which columns hold it, in which zone, and for the start or end of a step."""

from __future__ import annotations

import re
import zoneinfo
from dataclasses import dataclass, replace

import numpy as np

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

_SAYS_END = re.compile(
    r"(?<![a-z])(end|ending|end(?:time|date|zeit|datum)\w*|einde?|eind(?:tijd|datum)\w*|slutt?\w*|to|bis|tot|until|fin)(?![a-z])"
    r"|(?<![a-z])(?:intervall|perioden|zeitraum)?ende(?![a-z])|(?-i:[a-z]End(?![a-z]))",
    re.IGNORECASE,
)
_SAYS_START = re.compile(r"start|begin|from|\bvon\b|\bvan\b", re.IGNORECASE)
_SAYS_UTC = re.compile(
    r"(?:(?<![a-z])(?:UTC|GMT|UT|MESS_DATUM)|(?-i:UTC))(?![a-z_])\s*(?:([+-]\d\d?)(?::?(\d\d))?)?", re.IGNORECASE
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
_SAYS_SLOT = re.compile(
    r"^hh?$|^he$|hour|\bhr|uur|stunde|heure|\bh?ora|period|interval|slot|quarter|kwartier|ptu|isp|time|zeit|tijd",
    re.IGNORECASE,
)
_SLOTS_A_DAY = {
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
        return _timeline(table, date_order)
    except BadStamp as error:
        raise table.error(error.row, table.date_column, error.cause) from None


def _timeline(table: Table, date_order: str | None) -> Timeline:
    columns, stamps = [table.date_column], table.cells[:, table.date_column]
    if is_counted(stamps[0]):
        wall, offset = parse_counted(stamps)
        dates = np.datetime_as_string(wall, "D").astype(object)
        rests = np.strings.slice(np.datetime_as_string(wall), 10, 19).astype(object) + ("Z" if offset == 0 else "")
    else:
        dates, rests = split_stamps(stamps)
    days, clocks = parse_dates(dates, date_order), parse_clocks(rests)
    days, typical = _typical_year(days)
    others = [column for column in range(len(table.names)) if column != table.date_column]
    if not clocks.seconds.any():
        if clock := [
            column for column in others if table.sample[column] and all(map(is_clock, table.sample[column][:5]))
        ]:
            columns.append(next((column for column in clock if column > table.date_column), clock[0]))
            clocks = parse_clocks(table.cells[:, columns[1]].astype(object))
        elif (wide := _day_columns(table, others)) is not None:
            return Timeline(
                days,
                _offsets(table, columns, clocks),
                columns,
                "start",
                _zone(table, columns),
                None,
                wide,
                _per_day(len(wide)),
            )
        elif (numbered := _slot_column(table, others, days)) is not None:
            column, numbers = numbered
            columns.append(column)
            if numbers.max() > 101:  # written as HHMM
                clocks = parse_clocks(np.strings.zfill(table.cells[:, column], 4).astype(object))
            else:
                slots, per_day = numbers - (numbers.min() > 0), _per_day(int(numbers.max() + (numbers.min() == 0)))
                return Timeline(
                    days,
                    _offsets(table, columns, clocks),
                    columns,
                    "start",
                    _zone(table, columns),
                    slots,
                    None,
                    per_day,
                    typical,
                )
    clocks, marks_ends = _with_true_ends(days, clocks)
    wall = days + clocks.seconds.astype("timedelta64[s]")
    return Timeline(
        wall,
        _offsets(table, columns, clocks),
        columns,
        "end" if marks_ends else _label(table, columns, clocks),
        _zone(table, columns),
        typical_year=typical,
    )


def _with_true_ends(days: np.ndarray, clocks: Clocks) -> tuple[Clocks, bool]:
    """Steps that end at 00:14:59, or a day whose last step ends at 00:00 under that day's date."""
    seconds = clocks.seconds
    if (seconds % 60 == 59).all():
        return replace(clocks, seconds=seconds + 1), True
    closes_its_day = np.r_[False, (days[1:] == days[:-1]) & (seconds[:-1] >= 23 * 3600)] & (seconds == 0)
    if closes_its_day.any() and (closes_its_day == (seconds == 0)).all():
        return replace(clocks, seconds=np.where(closes_its_day, 86_400, seconds)), True
    return clocks, False


def _per_day(count: int) -> int:
    if count not in _SLOTS_A_DAY:
        raise BadStamp(0, f"a day has {count} steps, but only 24, 48 or 96 can be told. Give each step its clock time.")
    return _SLOTS_A_DAY[count]


def _day_columns(table: Table, others: list[int]) -> list[int] | None:
    """Steps as columns are headed by clock times, or numbered."""
    steps = [column for column in others if is_clock(table.names[column])]
    if len(steps) < 24:
        pattern = r"(?i)(?:h|hh|he|hour|hr|q|qh|v|p|t|uur|stunde|ora|periode?|interval|wert|value)?"
        pattern += r"[ _]?\d+(?:[ab]|-\d+)?(?:\W.*)?"
        steps = [
            column
            for column in others
            if re.fullmatch(pattern, table.names[column]) or table.names[column].startswith("column ")
        ]
        steps = [column for column in steps if table.sample[column] or not table.names[column].startswith("column ")]
    elif len(steps) in (24, 48, 96):
        # The long autumn day may run on past the header.
        steps += [column for column in others if column > steps[-1] and table.names[column].startswith("column ")][
            : len(steps) // 24
        ]
        steps = steps if len(steps) in _SLOTS_A_DAY else [column for column in steps if is_clock(table.names[column])]
    return steps if len(steps) >= 24 else None


def _slot_column(table: Table, others: list[int], days: np.ndarray) -> tuple[int, np.ndarray] | None:
    if len(np.unique(days)) == len(days):
        return None
    for column in others:
        if (
            _SAYS_SLOT.search(table.names[column])
            and np.strings.isdecimal(table.cells[:, column]).all()
            and np.strings.str_len(table.cells[:, column]).max() <= 4
        ):
            return column, table.cells[:, column].astype(int)
    return None


def _typical_year(days: np.ndarray) -> tuple[np.ndarray, bool]:
    """A typical meteorological year takes each month from another year."""
    months = days.astype("datetime64[M]")
    runs = months[np.r_[True, months[1:] != months[:-1]]].astype(int)
    if len(runs) != 12 or (runs % 12 != np.arange(12)).any() or len(set(runs // 12)) == 1:
        return days, False
    return (np.datetime64(f"{TYPICAL_YEAR}-01") + months.astype(int) % 12).astype("datetime64[D]") + (
        days - months
    ), True


def _label(table: Table, columns: list[int], clocks: Clocks) -> str | None:
    header = " ".join(table.names[column] for column in columns)
    if clocks.is_range or _SAYS_START.search(header):
        return "start"
    return "end" if _SAYS_END.search(header) or ((clocks.seconds == 86_400).any() and clocks.seconds.all()) else None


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
    if seconds := re.search(r"utc_offset_seconds: (-?\d{1,5})\b", " ".join(table.remarks)):
        return np.full(len(clocks.offsets), float(seconds[1]))
    if (match := _SAYS_UTC.search(_said(table, columns))) is None:
        return clocks.offsets
    hours = int(match[1] or 0)
    return np.full(len(clocks.offsets), 3600.0 * hours + np.copysign(60 * int(match[2] or 0), hours))


def _zone(table: Table, columns: list[int]) -> str | None:
    said = _said(table, columns)
    named = [name for name in re.findall(r"[A-Z][a-z]+/\w+", said) if name in zoneinfo.available_timezones()]
    return next(
        iter([*named, *(zone for short, zone in _LOCAL_TIMES.items() if re.search(rf"\b(?:{short})\b", said))]), None
    )
