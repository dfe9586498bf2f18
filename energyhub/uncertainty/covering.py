"""Weeks that hold every step of the data. A bill with peaks needs that, as one step can decide a month."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from energyhub.case import Case
from energyhub.case.calendar import WEEK, whole_weeks
from energyhub.timeseries.seasons import season_weights


@dataclass(frozen=True)
class Covering:
    """first : (week,) the first step of each.
    share : (week,) of the year.
    repeats : (step of the data,) in how many of the weeks it lies.
    """

    first: np.ndarray
    share: np.ndarray
    repeats: np.ndarray


def needs_covering(case: Case) -> bool:
    sampling = case.config.sampling
    return sampling.weeks == "all" and sampling.storage == "cyclic" and case.prices_peaks


def covering_weeks(case: Case) -> Covering:
    """The weeks from the first Monday on, in steps of 168 hours; and the data's first and last 168 hours.

    Those two overlap their neighbours. In a shorter block, a storage might have no weekend in which to charge.
    """
    total = len(case.time)
    length = WEEK // (case.time[1] - case.time[0])
    monday = whole_weeks(case.time, case.config.timezone).first_step.iloc[0]
    first = np.unique([0, *range(monday % length, total - length, length), total - length])
    position = first[:, None] + np.arange(length)
    repeats = np.bincount(position.ravel())
    # A week has one weight, or a storage would gain by charging in its light steps for its heavy ones.
    share = (season_weights(case.time) / repeats)[position].sum(axis=1) / total
    return Covering(first, share, repeats)
