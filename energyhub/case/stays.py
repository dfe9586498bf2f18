"""A fleet's stays as planned or as logged, laid over the case's period. Times are hours since 1970, in UTC."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from energyhub.case.document import Document
from energyhub.case.fleets import Depot, Sessions
from energyhub.case.schema import Config
from energyhub.case.windows import WEEKDAYS
from energyhub.errors import InputError, Problem
from energyhub.timeseries.sessions import MAX_SESSIONS, Log, hours_of, in_local, in_utc, read_log

FIELDS = ["arrive", "depart", "energy", "power"]  # of a stay; in kWh and kW
_WEEK = 168.0
_LONGEST = 8 * _WEEK


def stays_of(depot: Depot, sessions: xr.DataArray | None, time: pd.DatetimeIndex, zone: str) -> np.ndarray:
    """(stay, FIELDS), for one vehicle of a timetable or for all of a file. Some may lie just outside the period."""
    if depot.sessions and sessions is not None:
        stays = sessions.to_numpy()[sessions.session_source.to_numpy() == depot.log_key]
    else:
        stays = _daily(np.array([[*np.divide(depot.minutes, 60), depot.energy, np.nan]]), depot, time, zone)
    stays[np.isnan(stays[:, 3]), 3] = depot.charge_limit or np.nan
    return stays


def _daily(stays: np.ndarray, depot: Depot, time: pd.DatetimeIndex, zone: str) -> np.ndarray:
    """From stays by the clock, on each of the depot's days."""
    first, last = in_local(hours_of(time[[0, -1]]), zone) // 24
    days = np.arange(first - 1, last + 2)
    days = days[
        np.isin((days + 3) % 7, [WEEKDAYS.index(day) for day in depot.days or WEEKDAYS])
    ]  # 1970 began on a Thursday
    return _repeated(stays, 24 * days, zone)


def _repeated(local: np.ndarray, shifts: np.ndarray, zone: str) -> np.ndarray:
    if len(local) * len(shifts) > MAX_SESSIONS:
        raise ValueError(f"gives over {MAX_SESSIONS:,} stays in the case's period, which is the limit.")
    stays = np.tile(local, (len(shifts), 1))
    stays[:, :2] = in_utc(stays[:, :2] + shifts.repeat(len(local))[:, None], zone)
    # A stay within the hour that the clock skips keeps its length.
    lost = stays[:, 1] <= stays[:, 0]
    stays[lost, 1] = stays[lost, 0] + np.tile(local[:, 1] - local[:, 0], len(shifts))[lost]
    return stays


def read_sessions(
    config: Config, document: Document, folder: Path | None, time: pd.DatetimeIndex, known: xr.DataArray | None
) -> tuple[xr.DataArray | None, list[str]]:
    """The stays of all the case's files over (session, session_field), with notes. Those `known` are not read again."""
    tables, notes, problems = dict[str, np.ndarray](), list[str](), list[Problem]()
    for (name, _), depot in (item for year in config.each_year for item in year.fleets.items()):
        key = ("techs", name, "sessions")
        if depot.sessions is None or depot.log_key in tables:
            continue
        if known is not None and (own := known.session_source.to_numpy() == depot.log_key).any():
            tables[depot.log_key] = known.to_numpy()[own]
            continue
        try:
            if folder is None:
                raise ValueError("needs its file, which a stored result does not have. Use `assess --on CASE`.")
            if not (path := folder / depot.sessions.file).is_file():
                raise ValueError(f"no such file: {path}. Paths are relative to the case file.")
            tables[depot.log_key], note = _read(path, depot.sessions, depot, time, config.timezone)
            notes.append(f"{depot.sessions.file} {note}")
        except InputError as error:
            problems += [each if each.file else document.problem(key, each.message) for each in error.problems]
        except ValueError as error:
            problems.append(document.problem(key, str(error)))
    if problems:
        raise InputError(list(dict.fromkeys(problems)))
    if not tables:
        return None, notes
    sources = np.array(list(tables), object).repeat([len(table) for table in tables.values()])
    coords = {"session_field": np.array(FIELDS, object), "session_source": ("session", sources)}
    return xr.DataArray(np.vstack(list(tables.values())), coords, ("session", "session_field")), notes


def _read(path: Path, told: Sessions, depot: Depot, time: pd.DatetimeIndex, zone: str) -> tuple[np.ndarray, str]:
    log = read_log(path, told.sheet, told.where)
    (arrive, depart), is_dated = log.times([told.arrive, told.depart], told.date_order, told.timezone or zone)
    energy = log.amounts(told.energy, told.decimal, True) * told.scale
    power = log.amounts(told.charge_limit, told.decimal, False) if told.charge_limit else np.nan * energy
    if told.vehicle:
        if is_dated:
            _require(
                log, told.arrive, arrive < depart, "comes back before it has left. Without 'vehicle', rows are stays."
            )
        depart = _next_departures(arrive, depart, log.column(told.vehicle)[1], is_dated)
    elif not is_dated:
        depart = arrive + 24 - (arrive - depart) % 24
    _require(
        log, told.depart, depart <= arrive, "is not after the arrival. If the rows are trips, name their 'vehicle'."
    )
    kept = np.isfinite(depart)
    _require(log, told.depart, kept & (depart - arrive > _LONGEST), "is over eight weeks after the arrival. Mend it.")
    stays = np.column_stack([arrive, depart, energy, power])[kept]
    note = f"has {len(stays):,} stays with {stays[:, 2].sum():,.0f} kWh"
    if not kept.all():
        note += f", without the {(~kept).sum():,} after each vehicle's last trip"
    if not is_dated:
        return _daily(stays, depot, time, zone), f"{note}. They all happen on each of the fleet's days."
    if depot.days or not len(stays):
        raise ValueError("has dates, so remove 'days'." if depot.days else "has no vehicle with two trips.")
    stays, how = _in_period(stays, time, zone)
    return stays, f"{note}. {how}"


def _require(log: Log, header: str, wrong: np.ndarray, message: str) -> None:
    if wrong.any():
        raise log.table.error(int(wrong.argmax()), log.column(header)[0], message)


def _next_departures(back: np.ndarray, leaves: np.ndarray, vehicles: np.ndarray, is_dated: bool) -> np.ndarray:
    """(trip,): when its vehicle leaves again; by the clock, that may be the next day. inf if it never does."""
    following = np.empty(len(back))
    for own in pd.Series(back).groupby(vehicles.astype(object)).indices.values():
        starts = np.sort(leaves[own])
        starts = np.r_[starts, np.inf if is_dated else starts[0] + 24, starts[0] + 48]
        following[own] = starts[np.searchsorted(starts[:-1], back[own], "right")]
    return following


def _in_period(stays: np.ndarray, time: pd.DatetimeIndex, zone: str) -> tuple[np.ndarray, str]:
    """A log that does not span the period is repeated, by whole weeks and at the same clock times."""
    start, end = hours_of(time[[0, -1]])
    earliest, latest, slack = stays[:, 0].min(), stays[:, 0].max(), min(_WEEK, end - start)
    if earliest <= start + slack and latest >= end - slack:
        return stays, "They happen on their own dates."
    local = np.column_stack([in_local(stays[:, :2], zone), stays[:, 2:]])
    first, days = local[:, 0].min() // 24 * 24, np.ptp(local[:, 0] // 24) + 1
    weeks = -(-days // 7) if days < 358 else 52 * max(days // 364, 1)
    local, cycle = local[local[:, 0] < first + weeks * _WEEK], weeks * _WEEK
    # A log of a year or more keeps its seasons.
    base = 0 if weeks < 52 else _WEEK * round(round((start - first) / 8766) * 8766 / _WEEK)
    turns = np.arange((start - first - base - _LONGEST) // cycle, (end - first - base) // cycle + 2)
    stays = _repeated(local, base + cycle * turns, zone)
    note = f"They do not span the case's period, so their {weeks:g} weeks are repeated, on the same weekdays."
    return stays[(stays[:, 1] > start - _WEEK) & (stays[:, 0] < end + _WEEK)], note
