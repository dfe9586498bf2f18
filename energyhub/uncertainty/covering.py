"""Weeks that hold every step of the data once. A bill with peaks needs that, as one step can decide a month."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from energyhub.case import Case
from energyhub.case.calendar import DAY, WEEK, whole_weeks
from energyhub.timeseries.seasons import season_weights

_LEAST_DAYS = 2  # in a week at the data's end. In less, a storage or a vehicle would have no time to charge.


@dataclass(frozen=True)
class Covering:
    """All weeks are equally long, so a short one is filled up with steps of its neighbours, which do not count in it.

    first : (week,) the first step of each.
    share : (week,) the share of the year that it would stand for, if all its steps counted.
    counts : (week, step) of bool.
    """

    first: np.ndarray
    share: np.ndarray
    counts: np.ndarray


def covering_weeks(case: Case) -> Covering:
    """They run on from the first Monday in steps of 168 hours, also through a change of the clock."""
    step = case.time[1] - case.time[0]
    total = len(case.time)
    length = WEEK // step
    least = -(-_LEAST_DAYS * DAY // step)

    monday = whole_weeks(case.time, case.config.timezone).first_step.iloc[0]
    cuts = np.unique([0, *range(monday % length, total, length), total])
    if cuts[1] < least:
        cuts[1] += least
    if total - cuts[-2] < least:
        cuts[-2] -= least

    first = np.minimum(cuts[:-1], total - length)
    position = first[:, None] + np.arange(length)
    counts = (position >= cuts[:-1, None]) & (position < cuts[1:, None])
    # A week has one weight, or a storage would gain by charging in its light steps for its heavy ones.
    weight = np.add.reduceat(season_weights(case.time), cuts[:-1]) / np.diff(cuts)
    return Covering(first, weight * length / total, counts)
