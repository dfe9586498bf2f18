"""Which years and weeks each scenario holds, and how much each step counts."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from energyhub.case import Case
from energyhub.case.calendar import DAY, SEASON_DAYS, WEEK, find_day, find_week, whole_weeks
from energyhub.case.sampling import Sampling
from energyhub.uncertainty.draws import HOURS_PER_YEAR, stream

TIME_DIMS = ("scenario", "year", "week", "step")


def period_shape(case: Case) -> tuple[int, int, int, int]:
    """The lengths of TIME_DIMS, known before anything is drawn."""
    sampling, step = case.config.sampling, case.time[1] - case.time[0]
    kinds = len(case.given_probabilities) * math.prod(len(factor.outcomes) for factor in sampling.factors.values())
    if sampling.weeks_per_season is not None:
        stretches = len(SEASON_DAYS) * sampling.weeks_per_season, WEEK // step
    elif isinstance(sampling.weeks, list):
        stretches = len(sampling.weeks[0]), WEEK // step
    elif sampling.weeks == "all":
        stretches = len(whole_weeks(case.time, case.config.timezone)), WEEK // step
    else:
        stretches = (len(sampling.days), DAY // step) if sampling.days else (1, len(case.time))
    return sampling.scenario_count * kinds, sampling.year_count, *stretches


def variants(case: Case) -> pd.DataFrame:
    """Each combination of a given scenario and the factors' values, with its probability."""
    factors = case.config.sampling.factors
    choices: list[Sequence[tuple[float, float]]] = [
        list(enumerate(case.given_probabilities)),
        *(factors[name].outcomes for name in sorted(factors)),
    ]
    table = np.array(list(itertools.product(*choices)))
    frame = pd.DataFrame(table[..., 0], columns=["given", *(f"factor {name}" for name in sorted(factors))])
    return frame.assign(given=frame.given.astype(int), probability=table[..., 1].prod(axis=1))


def draw_periods(case: Case) -> xr.Dataset:
    """`position` is each step's place in the case's data, with given scenarios laid end to end."""
    sampling, shape, kinds = case.config.sampling, period_shape(case), variants(case)
    draw, kind = np.divmod(np.arange(shape[0]), len(kinds))
    kinds = kinds.iloc[kind]
    weeks = whole_weeks(case.time, case.config.timezone)
    first, share = np.empty(shape[:3], dtype=int), np.empty(shape[:3])
    days = list((sampling.days or {}).values())
    if days:
        first[:] = [find_day(case.time, case.config.timezone, day.date) for day in days]
        share[:] = [day.weight / sum(day.weight for day in days) for day in days]
    else:
        for scenario, year in np.ndindex(shape[:2]):
            first[scenario, year], share[scenario, year] = _weeks(sampling, weeks, int(draw[scenario]), year)
    ages = np.array([_ages(sampling, int(number)) for number in draw])
    year_share, discount = _year_weights(ages, sampling.horizon_years, case.config.economics.discount_rate)
    position = first[..., None] + np.arange(shape[3])
    weight = year_share[..., None] * share * HOURS_PER_YEAR / (shape[3] * case.step_hours)
    factors = {}
    for name in {*sampling.factors, *(name for day in days for name in day.factors)}:
        uncertain = np.reshape(np.asarray(kinds.get(f"factor {name}", 1.0)), (-1, 1, 1))
        factors[f"factor {name}"] = (
            TIME_DIMS[:3],
            np.ones(shape[:3]) * uncertain * ([day.factors.get(name, 1) for day in days] or 1),
        )
    return xr.Dataset(
        {
            "position": (TIME_DIMS, position + kinds.given.to_numpy().reshape(-1, 1, 1, 1) * len(case.time)),
            "time": (TIME_DIMS, case.time.to_numpy()[position]),
            "weight": (TIME_DIMS, np.repeat(weight[..., None], shape[3], axis=-1)),
            "age": (TIME_DIMS[:2], ages),
            "discount": (TIME_DIMS[:2], discount),
            "probability": ("scenario", kinds.probability.to_numpy() / sampling.scenario_count),
            "step_hours": case.step_hours,
        }
        | factors,
        coords={dim: np.arange(length) for dim, length in zip(TIME_DIMS, shape, strict=True)},
    )


def _weeks(sampling: Sampling, weeks: pd.DataFrame, scenario: int, year: int) -> tuple[np.ndarray, np.ndarray | float]:
    """The first step of each week, and its share of the year."""
    first = weeks.first_step.to_numpy()
    if sampling.weeks == "all":
        return first, 1 / len(first)
    if isinstance(sampling.weeks, list):
        listed = sampling.weeks[scenario % len(sampling.weeks)]
        return first[[find_week(weeks, week) for week in listed]], 1 / len(listed)
    if sampling.weeks_per_season is None:
        return np.array([0]), 1.0
    rng, season = stream(sampling.seed, scenario, year, "weeks"), weeks.season.to_numpy()
    drawn = [rng.permutation(np.flatnonzero(season == k))[: sampling.weeks_per_season] for k in range(len(SEASON_DAYS))]
    rows, days = np.sort(np.concatenate(drawn)), np.array(list(SEASON_DAYS.values()))
    return first[rows], days[season[rows]] / days.sum() / sampling.weeks_per_season


def _ages(sampling: Sampling, scenario: int) -> np.ndarray:
    if isinstance(sampling.years, list):
        return np.array(sampling.years)
    later = stream(sampling.seed, scenario, "years").permutation(np.arange(1, sampling.horizon_years))
    return np.sort(np.r_[0, later[: sampling.years - 1]])


def _year_weights(ages: np.ndarray, horizon: int, rate: float) -> tuple[np.ndarray, np.ndarray]:
    """Each sampled year's share of the horizon, and the factor that turns that into its discounted share.

    A year of the horizon is stood for by the nearest sampled year, or by half of each of two.
    """
    distance = np.abs(ages[..., None] - np.arange(horizon))
    nearest = distance == distance.min(axis=1, keepdims=True)
    stands_for = nearest / nearest.sum(axis=1, keepdims=True)
    present_value = (1 + rate) ** -np.arange(horizon, dtype=float)
    share = stands_for.mean(axis=-1)
    return share, stands_for @ present_value / present_value.sum() / share
