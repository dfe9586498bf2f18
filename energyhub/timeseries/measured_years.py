"""What two or more years of a demand say about its level, and about how much it changes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

_WEEK, _MONTH = pd.Timedelta(weeks=1), pd.Timedelta(days=30)
_LARGEST_CHANGE = 2.0  # a month that differs by a larger factor, up or down, was run in another way
_IDLE = 0.1  # of the latest year's mean: months as low as this are alike, whatever their ratio
_PRIOR_PAIRS = 3  # the default scale weighs as much as so many of a firm's own changes


def years_back(time: pd.DatetimeIndex) -> np.ndarray:
    """(row,): 0 in the data's latest twelve months, 1 in those before, and so on. A week too many starts no year."""
    end = time[-1] + (time[1] - time[0])
    starts = pd.DatetimeIndex([end - pd.DateOffset(years=count) for count in range(end.year - time[0].year, 0, -1)])
    starts = starts[starts > time[0] + _WEEK].as_unit(time.unit) if len(starts) else time[:0]
    return len(starts) - starts.searchsorted(time, side="right")


@dataclass(frozen=True)
class Levelling:
    """`demand[rows] * factors` is a demand whose earlier years are at the level of the latest. Both are (row,)."""

    rows: np.ndarray
    factors: np.ndarray

    @classmethod
    def none(cls, count: int) -> Levelling:
        return cls(np.arange(count), np.ones(count))

    @property
    def replaced(self) -> np.ndarray:
        return self.rows != np.arange(len(self.rows))


def levelling(demand: np.ndarray, time: pd.DatetimeIndex) -> Levelling:
    """Scales each earlier year to the latest one's energy on the same dates.

    No factor mends a year in which the firm started, stopped or stood still, so the latest year takes its place.
    """
    back, result, step = years_back(time), Levelling.none(len(time)), time[1] - time[0]
    latest, week = np.flatnonzero(back == 0), max(_WEEK // step, 1)
    for year in range(1, back[0] + 1):
        rows = np.flatnonzero(back == year)
        same = rows + round((len(time) - 1 - rows[-1]) / week) * week  # the nearest date with the same weekday
        same += week * (np.ceil((latest[0] - same).clip(0) / week).astype(int) - (same > latest[-1]))
        months = np.array_split(np.arange(len(rows)), max(round(len(rows) * step / _MONTH), 1))
        then, now = (np.array([demand[part[month]].mean() for month in months]) for part in (rows, same))
        idle = _IDLE * demand[latest].mean()
        if (np.maximum(then, now) > _LARGEST_CHANGE * np.minimum(then, now) + idle).any():
            result.rows[rows] = same
        elif then.any():
            factor = demand[latest[-len(rows) :]].mean() / demand[rows].mean()
            result.factors[rows] = np.clip(factor, 1 / _LARGEST_CHANGE, _LARGEST_CHANGE)
    return result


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
