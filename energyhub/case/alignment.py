"""Put all of a case's series on one time axis."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from energyhub.case.document import Key
from energyhub.case.meter_checks import MeterFault, meter_faults, named
from energyhub.case.moving import Cohort, Cohorts, by_weekday, can_move, is_in_place
from energyhub.case.schema import Config
from energyhub.case.series import Found, Library, sources, use_of
from energyhub.case.source import Source
from energyhub.case.weather_years import by_date, label
from energyhub.errors import InputError, Problem
from energyhub.timeseries import Reading
from energyhub.timeseries.align import resampled, span
from energyhub.timeseries.axis import local_text
from energyhub.timeseries.facts import facts_of

_PLAIN_YEAR = 2025  # a case of constants alone still needs steps
_HOUR, _YEAR = pd.Timedelta(hours=1), pd.Timedelta(days=365.25)
_MOST_WEATHER_YEARS = 100


@dataclass(frozen=True)
class Data:
    """`series` is over (series, time), or (series, given, time) with a long table of scenarios."""

    series: xr.DataArray
    facts: Mapping[str, dict[str, Any]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    borrowed: tuple[Key, ...] = ()  # weather that lacks the demands' own dates
    sessions: xr.DataArray | None = None  # of fleets, as in case/stays.py
    warnings: tuple[str, ...] = ()
    faults: tuple[MeterFault, ...] = ()


def read_data(library: Library) -> Data:
    """Raises every fault at once."""
    config, document = library.config, library.document
    fallback = library.profile_times()
    wanted: dict[tuple[str, str, bool], tuple[Key, Source]] = {}
    for key, source in sources(config):
        # A column that is a demand and also a limit is read once, as the demand.
        use = use_of(key, source)
        if source.value is None and (use not in wanted or key[-1] == "demand" or wanted[use][0][-1] != "demand"):
            wanted[use] = key, source
    found = [(source.key, item) for key, source in wanted.values() if (item := library.read(key, source)) is not None]
    if config.sampling.table and not library.probabilities and not library.problems:
        library.problems.append(
            document.problem(("sampling", "table", "column"), "no file that the case reads has this column.")
        )
    if library.problems:
        raise InputError(library.problems)
    time, notes, rows = _axis(config, [item for _, item in found], fallback), list[str](), dict[str, np.ndarray]()
    cohorts, years = Cohorts(config, found, time), _weather_years(library, [item for _, item in found], time, notes)
    for name, item in sorted(found, key=lambda pair: pair[0]):
        try:
            if years and _outlasts(item, time):
                rows |= _in_each_year(name, item, years, time, notes)
                continue
            aligned = [_aligned(config, item, reading, time, cohorts, notes) for reading in item.readings]
            rows[name] = item.scaled(np.array(aligned), time)
        except ValueError as error:
            library.problems.append(document.problem(item.key, str(error)))
    if library.problems:
        raise InputError(library.problems)
    given = library.probabilities or {"": 1.0}
    values = np.empty((len(rows), len(given), len(time)))
    for index, row in enumerate(rows.values()):
        values[index] = row
    coords = {"series": np.array(list(rows), object), "given": np.array(list(given), object), "time": time}
    series = xr.DataArray(values, coords).assign_coords(given_probability=("given", list(given.values())))
    facts = {name: facts_of(item.readings[0], "kW/kW" if item.source.pv else None) for name, item in found}
    if heights := {
        name: item.readings[0].height for name, item in found if item.source.wind and item.readings[0].height
    }:
        series = series.assign_coords(stated_height=("series", [heights.get(name, np.nan) for name in rows]))
    faults, warnings = _faults(found)
    borrowed = tuple(item.key for _, item in found if item.years and not is_in_place(item.readings[0], time))
    series = series if library.probabilities else series.isel(given=0, drop=True)
    return Data(
        series, facts, tuple(dict.fromkeys(notes)), borrowed, None, (*library.warnings, *warnings), tuple(faults)
    )


def _axis(config: Config, found: list[Found], fallback: pd.DatetimeIndex | None) -> pd.DatetimeIndex:
    """The calendar's year; or else the period of the demands, at the finest step of any series."""
    leading = [item for item in found if item.key[-1] == "demand"] or [
        item for item in found if not item.readings[0].typical_year
    ]
    axes = [item.readings[0].series.index for item in leading] or [fallback] * (fallback is not None)
    steps = [*(item.readings[0].step for item in found), *(axis[1] - axis[0] for axis in axes)]
    minutes = config.calendar.step_minutes
    step = pd.Timedelta(minutes=minutes) if minutes else min(steps, default=_HOUR)
    if config.calendar.year or not axes:
        year = config.calendar.year or _PLAIN_YEAR
        start, end = (pd.Timestamp(str(number), tz=config.timezone).tz_convert(None) for number in (year, year + 1))
    else:
        start, end = span(axes[0])
        for item, axis in zip(leading, axes, strict=False):
            if item.key[-1] == "demand" and span(axis) != (start, end):
                periods = [_period(reading.readings[0], config) for reading in (item, leading[0])]
                raise InputError(
                    Problem(
                        f"{periods[0]}, but {periods[1]}. Cut them alike with 'start' and 'end', "
                        f"or put whole years on one calendar with 'calendar: {{year: ...}}'."
                    )
                )
    if (end - start) // step < 2:
        raise InputError("calendar.step_minutes leaves fewer than two steps in the data.")
    return pd.date_range(start, periods=(end - start) // step, freq=step, unit="s")


def _outlasts(item: Found, time: pd.DatetimeIndex) -> bool:
    """It is weather, of more years than the case's data."""
    return len(item.years) > max(round((time[-1] - time[0]) / _YEAR), 1)


def _weather_years(library: Library, found: list[Found], time: pd.DatetimeIndex, notes: list[str]) -> list[int]:
    """The years that all such weather has. Sun and wind of one year stay together."""
    long, sampling = [item for item in found if _outlasts(item, time)], library.config.sampling
    if not sampling.uses_weather_years:
        for item in long if sampling.weather_years is None else ():
            notes.append(
                f"{named(item.readings[0])} has {len(item.years)} years. sampling.weather_years uses them all."
            )
        return []
    years = sorted(set.intersection(*(set(item.years) for item in long))) if long else []
    if long and not 2 <= len(years) <= _MOST_WEATHER_YEARS:
        message = (
            f"the profiles have {len(years)} calendar years in common, and 2 to {_MOST_WEATHER_YEARS} are needed. "
            "Cut them with 'start' and 'end', or set this to false."
        )
        raise InputError(library.document.problem(("sampling", "weather_years"), message))
    return years


def _in_each_year(
    name: str, item: Found, years: list[int], time: pd.DatetimeIndex, notes: list[str]
) -> dict[str, np.ndarray]:
    """Rows (given, step) for each weather year. Under `name` is the demands' own year, or else the latest."""
    first = item.readings[0]
    notes += [
        *_reading_notes(item, first),
        f"{named(first)} gives {len(years)} weather years, {years[0]} to {years[-1]}.",
    ]
    raw = np.array([[by_date(series, time) for series in item.years[year]] for year in years])
    own = np.array([resampled(each.series, time) for each in item.readings]) if is_in_place(first, time) else raw[-1]
    # One factor for all, or `annual_energy` would make a dull year as good as a bright one.
    factor = item.scaled(raw, time).max() / (raw.max() or 1)
    return {name: own * factor} | {label(name, year): rows * factor for year, rows in zip(years, raw, strict=True)}


def stated_height(series: xr.DataArray, name: str) -> float:
    """At which that wind speed was measured, if its file says so; else NaN."""
    return series.stated_height.sel(series=name).item() if "stated_height" in series.coords else np.nan


def _faults(found: list[tuple[str, Found]]) -> tuple[list[MeterFault], list[str]]:
    netted = {item.key for _, item in found if item.source.scale < 0}
    faults, warnings = list[MeterFault](), list[str]()
    for _, item in found:
        if item.key[-1] == "demand" and item.source.repair is not False and item.source.scale > 0:
            own, said = meter_faults(
                ".".join(map(str, item.key[1:-1])), item.readings[0], item.key in netted, bool(item.source.repair)
            )
            faults, warnings = faults + own, warnings + said
    return faults, warnings


def _period(reading: Reading, config: Config) -> str:
    start, end = (local_text(moment, config.timezone)[:16] for moment in span(reading.series.index))
    return f"{named(reading)} runs from {start} to {end}"


def _reading_notes(item: Found, reading: Reading) -> list[str]:
    what, suffix = named(reading), Path(reading.file).suffix.lower()
    notes = [f"{what}: {note}" for note in reading.notes]
    if reading.filled:
        notes.append(f"{what}: {reading.filled:,} values were filled in or merged.")
    if item.source.encoding and suffix in (".xlsx", ".xlsm", ".nc"):
        notes.append(f"{what} is not in a text file, so 'encoding' has no effect.")
    if item.source.sheet and suffix == ".nc":
        notes.append(f"{what} is not in a workbook, so 'sheet' has no effect.")
    return notes


def _aligned(
    config: Config, item: Found, reading: Reading, time: pd.DatetimeIndex, cohorts: Cohorts, notes: list[str]
) -> np.ndarray:
    what, step, series = named(reading), time[1] - time[0], reading.series
    is_demand, said = item.key[-1] == "demand", list[str]()
    notes += _reading_notes(item, reading)
    if is_in_place(reading, time):
        values = resampled(series, time)
        said += _left_out(reading, span(time), config.timezone, True) if is_demand else []
        said += ["is already in the case's period, so 'align' has no effect."] if item.source.align else []
    elif can_move(config, reading):
        cohort = cohorts.of(reading)
        values, of_move = _moved(item, reading, cohort, is_demand)
        said += [*of_move, *_left_out(reading, cohort.period, config.timezone, is_demand)]
        peak = series[cohort.period[0] : cohort.period[1] - reading.step].max()
        if is_demand and reading.step >= step and values.max() < peak * (1 - 1e-9):
            said.append(f"loses its peak in the move: it falls from {peak:.4g} to {values.max():.4g}.")
    else:
        wanted = " to ".join(local_text(moment, config.timezone)[:16] for moment in span(time))
        raise ValueError(
            f"{_period(reading, config)}, which does not cover {wanted}. "
            f"A whole year can be moved with 'calendar: {{year: ...}}'."
            + " Or use all its years, with 'sampling: {weather_years: true}'."
            * _outlasts(item, time)
        )
    notes += [f"{what} {note}" for note in said]
    if is_demand and reading.step != step:
        own, used = (f"{length / _HOUR * 60:g} minutes" for length in (reading.step, step))
        hidden = (
            f"its peak falls from {series.max():.4g} to {values.max():.4g}"
            if reading.step < step
            else "peaks within them are not known"
        )
        notes.append(f"{what} has steps of {own} and is used at {used}: {hidden}, so shortages come out too low.")
    return values


def _moved(item: Found, reading: Reading, cohort: Cohort, is_demand: bool) -> tuple[np.ndarray, list[str]]:
    """The values in the case's year, and what to say of them."""
    weekdays = by_weekday(item, reading)
    move = cohort.move(weekdays)
    notes = [f"is moved to the case's year by {'weekday and clock time' if weekdays else 'date and sun time'}."]
    for days, fate in ((move.lost, "finds no place"), (move.doubled, "comes twice")):
        if is_demand and len(days):
            notes.append(
                f"is moved with a change to the highest days of its year's demands: "
                f"{', '.join(days.strftime('%Y-%m-%d'))} {fate}, as the days around matter as much or more."
            )
    return move.values(reading.series), notes


def _left_out(reading: Reading, used: tuple[pd.Timestamp, pd.Timestamp], zone: str, is_demand: bool) -> list[str]:
    """A note if a day or more of the series lies outside the period that is used."""
    series = reading.series
    inside = (series.index >= used[0]) & (series.index < used[1])
    if (days := (~inside).sum() * reading.step / (24 * _HOUR)) < 1:
        return []
    start, end = (local_text(moment, zone)[:10] for moment in used)
    note = f"is used from {start} up to {end}, and its other {days:,.0f} days are left out."
    if is_demand and (peak := series[~inside].max()) > series[inside].max():
        when = local_text(series[~inside].idxmax(), zone)[:10]
        note += f" They hold its peak: {peak:.4g} on {when}, against {series[inside].max():.4g} in what is used."
    return [note]
