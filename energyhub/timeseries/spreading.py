"""A row for each charging session, read as a load: each energy is spread evenly over its stay."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from energyhub.errors import InputError
from energyhub.timeseries.axis import MAX_STEPS, local_clock
from energyhub.timeseries.hints import Hints, NoSuchColumn
from energyhub.timeseries.sessions import Log, hours_of, in_utc
from energyhub.timeseries.statuses import invalid
from energyhub.timeseries.table import Table
from energyhub.timeseries.timeline import SAYS_END, SAYS_START
from energyhub.timeseries.units import Unit, unit_in

_STEP_HOURS = 0.25
_SAYS_LEAVING = re.compile(r"plug.?out|unplug|disconnect|depart|stop|vertrek|abfahrt", re.IGNORECASE)


def stays_of(table: Table, hints: Hints, zone: str) -> tuple[Log, np.ndarray] | None:
    """The rows with their (start, end) in hours since 1970, unless they are steps that follow each other."""
    ends = [
        name
        for column, name in enumerate(table.names)
        if column > table.date_column
        and (SAYS_END.search(name) or _SAYS_LEAVING.search(name))
        and table.is_time(column)
    ]
    if not ends:
        return None
    log, dated = Log(table, hints.where), filter(table.is_time, range(table.names.index(ends[0])))
    start = next((index for index in dated if SAYS_START.search(table.names[index])), table.date_column)
    try:
        times, is_dated = log.times([table.names[start], ends[0]], hints.date_order, zone)
    except InputError:
        return None
    lengths = np.diff(times, axis=0).round(3)
    alike = np.unique(lengths, return_counts=True)[1].max() >= 0.9 * lengths.size
    alike = alike and not (len(times[0]) > 1 and 0 < np.median(lengths) < 0.8 * np.median(np.diff(np.sort(times[0]))))
    return (log, times) if is_dated and not alike and np.isin(times[0], times[1]).mean() < 0.5 else None


def spread(log: Log, times: np.ndarray, energies: dict[str, Unit | None], hints: Hints, zone: str) -> pd.Series:
    """kW in quarter-hours, over whole days. `energies` are the columns to sum, by header."""
    total = np.zeros(times.shape[1])
    for name, unit in energies.items():
        if unit is None or (unit.target, unit.per_step) != ("kW", True):
            raise NoSuchColumn(f"the rows of {log.table.file} are sessions, so '{name}' needs a unit such as kWh.")
        column = log.column(name)[0]
        if len(bad := np.flatnonzero((statuses := invalid(log.table, np.arange(len(total)), column)) != "")):
            raise log.table.error(bad[0], column, f"is marked '{statuses[bad[0]]}'. Remove the row, or use 'where'.")
        total += log.amounts(name, hints.decimal, True) * unit.factor / (unit_in(name) or Unit("", "", 1)).factor
    start, end = times + hints.shift_hours
    if (wrong := (end < start) | (end - start.min() > MAX_STEPS * _STEP_HOURS)).any():
        raise log.table.error(int(wrong.argmax()), None, "ends before it starts, or far from all others. Correct it.")
    end = np.maximum(end, start + 1 / 60)
    first, last = local_clock(pd.to_datetime([start.min(), end.max()], unit="h").round("s"), zone)
    bounds = pd.DatetimeIndex([hints.start or first.floor("D"), hints.end or last.ceil("D")])
    opens, closes = in_utc(hours_of(bounds), zone)
    if not 2 * _STEP_HOURS <= closes - opens <= MAX_STEPS * _STEP_HOURS:
        raise NoSuchColumn("'start' and 'end' leave too few steps, or too many.")
    edges = np.arange(opens, closes + _STEP_HOURS / 2, _STEP_HOURS)
    # The energy so far is piecewise linear in time, with a corner at each start and end.
    order = np.argsort(np.r_[start, end])
    corners, power = np.r_[start, end][order], (np.r_[total, -total] / np.tile(end - start, 2))[order].cumsum()
    so_far = np.interp(edges, corners, np.r_[0, (power[:-1] * np.diff(corners)).cumsum()])
    time = pd.to_datetime((3600 * edges[:-1]).round(), unit="s").as_unit("s")
    return pd.Series((np.diff(so_far) / _STEP_HOURS).round(9).clip(0), time)
