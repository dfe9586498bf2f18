"""Many years of weather beside fewer of demand. Each is put on the case's time axis, as a series of its own."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from energyhub.timeseries.align import resampled, span
from energyhub.timeseries.years import LEAST_YEAR, chosen_year, plan_move, steps_within


def label(key: str, year: int) -> str:
    """Names one year of the series `key` in a case's data."""
    return f"{key} [weather of {year}]"


def years_in(labels: Iterable[str]) -> dict[str, int]:
    """Those of the labels that name a weather year, with that year."""
    return {name: int(match[1]) for name in labels if (match := re.search(r" \[weather of (\d+)\]$", name))}


def calendar_years(readings: list[pd.Series]) -> dict[int, list[pd.Series]]:
    """The years, in UTC, that each of the series holds all but whole."""
    step = readings[0].index[1] - readings[0].index[0]
    held = [
        {
            year: part
            for year, part in series.groupby(pd.DatetimeIndex(series.index).year)
            if len(part) * step >= LEAST_YEAR
        }
        for series in readings
    ]
    return {int(year): [each[year] for each in held] for year in held[0] if all(year in each for each in held)}


def by_date(series: pd.Series, time: pd.DatetimeIndex) -> np.ndarray:
    """(step,): a year of weather on the steps `time`, which keeps its dates and its sun time."""
    if span(series.index) == span(time):
        return resampled(series, time)
    own = steps_within(*span(series.index), time[1] - time[0])
    if own[-1] - own[0] < LEAST_YEAR - 2 * (time[1] - time[0]):
        raise ValueError("is stored for other dates than the new data has. Give a whole case with `assess --on CASE`.")
    return plan_move(own, chosen_year(own, "UTC", ()), time, "UTC", by_weekday=False).values(series)
