"""What two or more years of a demand say about its level, and about how much it changes."""

from __future__ import annotations

import numpy as np
import pandas as pd

_YEAR_DAYS = 365.25
LARGEST_CHANGE = 2.0  # an earlier year is scaled by at most this, up or down
_PRIOR_PAIRS = 3  # the default scale weighs as much as so many of a firm's own changes


def years_back(time: pd.DatetimeIndex) -> np.ndarray:
    """(row,): 0 in the data's latest twelve months, 1 in those before, and so on. A day too many starts no new year."""
    days = np.asarray((time[-1] - time) / pd.Timedelta(days=1))
    return np.minimum(days // _YEAR_DAYS, max(days[0] - 7, 0) // _YEAR_DAYS).astype(int)


def latest_over_earlier(demand: np.ndarray, time: pd.DatetimeIndex) -> np.ndarray:
    """(year back,): the latest year's demand over each year's, on the dates that both have. NaN where both are 0."""
    back = years_back(time)
    counts = np.bincount(back)
    latest = np.array([demand[-min(count, counts[0]) :].mean() for count in counts])
    with np.errstate(divide="ignore", invalid="ignore"):
        return latest / (np.bincount(back, demand) / counts)


def changes(demand: np.ndarray, time: pd.DatetimeIndex) -> tuple[np.ndarray, np.ndarray]:
    """From each whole year to the next, in logarithms: (pair,) in the level, and (pair, month) on top of that.

    A month is a twelfth of the year. Pairs with a month without demand are left out.
    """
    back = years_back(time)
    whole = np.flatnonzero(np.bincount(back) * (time[1] - time[0]) >= pd.Timedelta(days=360))
    means = [[part.mean() for part in np.array_split(demand[back == year], 12)] for year in whole[::-1]]
    with np.errstate(divide="ignore", invalid="ignore"):
        steps = np.diff(np.log(np.reshape(means, (-1, 12))), axis=0)
    steps = steps[np.isfinite(steps).all(axis=1)]
    return steps.mean(axis=1), steps - steps.mean(axis=1, keepdims=True)


def own_scale(default: float, seen: np.ndarray, tails: float) -> float:
    """The likeliest scale of a Student-t, given the changes `seen`, which are (pair, ...), and a default as a prior."""
    if not len(seen):
        return default
    variance = default**2
    for _ in range(50):  # the EM iteration for a t, which gives an outlier less weight
        own = np.mean(seen**2 * (tails + 1) / (tails + seen**2 / variance))
        variance = (_PRIOR_PAIRS * default**2 + len(seen) * own) / (_PRIOR_PAIRS + len(seen))
    return float(variance**0.5)
