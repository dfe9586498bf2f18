"""Put all of a case's series on one time axis."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from energyhub.case.document import Document
from energyhub.case.schema import Config
from energyhub.case.series import Found, Library, sources, unit_of
from energyhub.errors import InputError, Problem
from energyhub.timeseries import Reading
from energyhub.timeseries.align import covers, in_other_year, resampled, span
from energyhub.timeseries.axis import local_text
from energyhub.timeseries.facts import facts_of

_PLAIN_YEAR = 2025  # a case of constants alone still needs steps
_HOUR = pd.Timedelta(hours=1)


@dataclass(frozen=True)
class Data:
    """`series` is over (series, time), or (series, given, time) with a long table of scenarios."""

    series: xr.DataArray
    facts: Mapping[str, dict[str, Any]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


def read_data(config: Config, document: Document, folder: Path, profiles: Any = None) -> Data:
    """Raises every fault at once."""
    library = Library(config, document, folder, profiles)
    fallback = library.profile_times()
    wanted = {
        (source.key, unit_of(key), source.scale < 0): (key, source)
        for key, source in sources(config)
        if source.value is None
    }
    found = [(source.key, item) for key, source in wanted.values() if (item := library.read(key, source)) is not None]
    if config.sampling.table and not library.probabilities and not library.problems:
        library.problems.append(
            document.problem(("sampling", "table", "column"), "no file that the case reads has this column.")
        )
    if library.problems:
        raise InputError(library.problems)
    time, notes, rows = _axis(config, [item for _, item in found], fallback), list[str](), {}
    for name, item in sorted(found, key=lambda pair: pair[0]):
        try:
            rows[name] = _scaled(
                item, np.array([_aligned(config, item, reading, time, notes) for reading in item.readings])
            )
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
    return Data(
        series if library.probabilities else series.isel(given=0, drop=True), facts, tuple(dict.fromkeys(notes))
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


def _period(reading: Reading, config: Config) -> str:
    start, end = (local_text(moment, config.timezone)[:16] for moment in span(reading.series.index))
    return f"'{reading.column}' in {reading.file} runs from {start} to {end}"


def _aligned(config: Config, item: Found, reading: Reading, time: pd.DatetimeIndex, notes: list[str]) -> np.ndarray:
    what, step, series = f"'{reading.column}' in {reading.file}", time[1] - time[0], reading.series
    notes += [f"{what}: {note}" for note in reading.notes]
    if reading.filled:
        notes.append(f"{what}: {reading.filled:,} values were filled in or merged.")
    if covers(series, time) and not reading.typical_year:
        values = resampled(series, time)
    elif not (config.calendar.year or reading.typical_year) or len(series) * reading.step < 363 * 24 * _HOUR:
        wanted = " to ".join(local_text(moment, config.timezone)[:16] for moment in span(time))
        raise ValueError(
            f"{_period(reading, config)}, which does not cover {wanted}. "
            f"A whole year can be moved with 'calendar: {{year: ...}}'."
        )
    else:
        by_weekday = (
            item.source.align == "weekday"
            if item.source.align
            else unit_of(item.key) != "1" and not reading.typical_year
        )
        values = in_other_year(series, time, config.timezone, by_weekday)
        notes.append(
            f"{what} is moved to the case's year by {'weekday and clock time' if by_weekday else 'date and sun time'}."
        )
    if item.key[-1] == "demand" and reading.step != step:
        own, used = (f"{length / _HOUR * 60:g} minutes" for length in (reading.step, step))
        hidden = (
            f"its peak falls from {series.max():.4g} to {values.max():.4g}"
            if reading.step < step
            else "peaks within them are not known"
        )
        notes.append(f"{what} has steps of {own} and is used at {used}: {hidden}, so shortages come out too low.")
    return values


def _scaled(item: Found, values: np.ndarray) -> np.ndarray:
    source = item.source
    if not (source.annual_energy or source.peak):
        return values
    if values.max() <= 0:
        raise ValueError("is 0 throughout, so it cannot be scaled.")
    return values * (source.peak / values.max() if source.peak else (source.annual_energy or 0) / 8760 / values.mean())
