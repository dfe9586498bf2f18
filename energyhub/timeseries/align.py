"""Put a series on another step, or in another year."""

from __future__ import annotations

import numpy as np
import pandas as pd

_DAY = pd.Timedelta(days=1)


def span(time: pd.DatetimeIndex) -> tuple[pd.Timestamp, pd.Timestamp]:
    return time[0], time[-1] + (time[1] - time[0])


def covers(series: pd.Series, time: pd.DatetimeIndex) -> bool:
    (start, end), (wanted_start, wanted_end) = span(series.index), span(time)
    return start <= wanted_start and wanted_end <= end


def resampled(series: pd.Series, time: pd.DatetimeIndex) -> np.ndarray:
    """The mean over each new step, which conserves energy whatever the two steps are."""
    step, new_step = series.index[1] - series.index[0], time[1] - time[0]
    edges = np.asarray((time.append(pd.DatetimeIndex([span(time)[1]])) - series.index[0]) / step)
    first, last = np.floor(edges[:-1]).astype(int), np.ceil(edges[1:]).astype(int) - 1
    values = series.to_numpy()
    if (first == last).all():
        return values[first]
    mean = np.diff(np.interp(edges, np.arange(len(values) + 1), np.r_[0, values.cumsum()])) * (step / new_step)
    return mean.clip(values.min(), values.max())


def in_other_year(series: pd.Series, time: pd.DatetimeIndex, zone: str, by_weekday: bool) -> np.ndarray:
    """Weather keeps its date and UTC time, which the sun follows. Demand keeps its weekday and clock time."""
    start, end = span(series.index)
    own = pd.date_range(start, end - (time[1] - time[0]), freq=time[1] - time[0], unit="s")
    values, zone = resampled(series, own), zone if by_weekday else "UTC"
    old, new = (axis.tz_localize("UTC").tz_convert(zone).tz_localize(None) for axis in (own, time))
    days = _whole_days(old, time[1] - time[0])
    codes, wanted = pd.factorize(new.normalize())
    # Days apart in the calendar, going round the year. Earlier days win ties.
    apart = abs(_day_of_year(wanted)[:, None] - _day_of_year(days)[None, :])
    apart = np.minimum(apart, 365 - apart) + 1000 * (
        by_weekday & (wanted.day_of_week.to_numpy()[:, None] != days.day_of_week.to_numpy())
    )
    source = days[apart.argmin(axis=1)][codes] + (new - new.normalize())
    # A clock time that the old day skipped takes the next one; one that it repeated takes the first.
    return values[np.searchsorted(np.maximum.accumulate(old.to_numpy()), source.to_numpy()).clip(max=len(values) - 1)]


def _whole_days(wall: pd.DatetimeIndex, step: pd.Timedelta) -> pd.DatetimeIndex:
    """Of the latest calendar year that is all but whole, or else of the last twelve months."""
    days = pd.date_range(wall[0].ceil("D"), (wall[-1] + step).floor("D") - _DAY)
    counts = pd.Series(days.year).value_counts()
    return days[days.year == counts[counts >= 363].index.max()] if (counts >= 363).any() else days[-366:]


def _day_of_year(days: pd.DatetimeIndex) -> np.ndarray:
    """29 February counts as half a day after the 28th."""
    leap = np.asarray(days.is_leap_year)
    return days.day_of_year.to_numpy() - leap * np.select([days.day_of_year > 60, days.day_of_year == 60], [1, 0.6], 0)
