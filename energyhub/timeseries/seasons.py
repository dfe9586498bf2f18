"""How much each step counts, where the data holds some dates of the year more often than others."""

from __future__ import annotations

import numpy as np
import pandas as pd

_DAY = pd.Timedelta(days=1)


def season_weights(time: pd.DatetimeIndex) -> np.ndarray:
    """(step,) with mean 1: each step counts in inverse proportion to how often its date occurs in the data.

    All are 1 for whole years, and for data of under a year.
    """
    if not has_part_year(time):
        return np.ones(len(time))
    weights = 1 / occurrences(time, time[1] - time[0])
    return weights / weights.mean()


def has_part_year(time: pd.DatetimeIndex) -> bool:
    """Whether the data is over a year long and no whole number of years. A year may have 364 to 366 days."""
    years = len(time) * ((time[1] - time[0]) / _DAY) / 365.25
    return years > 1 and abs(years - round(years)) * 365.25 > min(1.25 * round(years), 7) + 1e-6


def year_numbers(time: pd.DatetimeIndex) -> np.ndarray:
    """(step,): in which twelve months from the data's start it lies, from 0. A few last days join the year before."""
    edges = pd.DatetimeIndex([time[0] + pd.DateOffset(years=n) for n in range(1, time[-1].year - time[0].year + 1)])
    return edges[edges <= time[-1] - 3 * _DAY].searchsorted(time, "right")


def occurrences(time: pd.DatetimeIndex, step: pd.Timedelta) -> np.ndarray:
    """(step,): in how many years the data holds the step's date and time of day."""
    edges = time.append(time[-1:] + step)
    days = np.asarray((edges - edges.normalize()) / _DAY + edges.day_of_year - 1)
    # 29 February shrinks to the moment between its neighbours, so it counts as they do.
    days = np.round(days - edges.is_leap_year * (days - 59).clip(0, 1), 8)
    count = edges[-1].year - edges[0].year + 1 - (days[:-1] < days[0]) - (days[:-1] >= days[-1])
    return count.clip(1)
