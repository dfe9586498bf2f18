"""Which years and weeks each scenario holds, and how much each step counts."""

from __future__ import annotations

import numpy as np
import pandas as pd
import xarray as xr

from energyhub.case import Case
from energyhub.case.calendar import SEASON_DAYS, WEEK, find_week, whole_weeks
from energyhub.case.schema import Sampling
from energyhub.uncertainty.draws import HOURS_PER_YEAR, stream

TIME_DIMS = ("scenario", "year", "week", "step")


def period_shape(case: Case) -> tuple[int, int, int, int]:
    """The lengths of TIME_DIMS, known before anything is drawn."""
    sampling = case.config.sampling
    if sampling.weeks_per_season is not None:
        weeks = len(SEASON_DAYS) * sampling.weeks_per_season
    elif isinstance(sampling.weeks, list):
        weeks = len(sampling.weeks[0])
    elif sampling.weeks == "all":
        weeks = len(whole_weeks(case.time, case.config.timezone))
    else:
        return sampling.scenario_count, sampling.year_count, 1, len(case.time)
    return sampling.scenario_count, sampling.year_count, weeks, WEEK // (case.time[1] - case.time[0])


def draw_periods(case: Case) -> xr.Dataset:
    """`position` is each step's place in the case's data."""
    sampling, shape = case.config.sampling, period_shape(case)
    weeks = whole_weeks(case.time, case.config.timezone)
    first, share = np.empty(shape[:3], dtype=int), np.empty(shape[:3])
    for scenario, year in np.ndindex(shape[:2]):
        first[scenario, year], share[scenario, year] = _weeks(sampling, weeks, scenario, year)
    ages = np.array([_ages(sampling, scenario) for scenario in range(shape[0])])
    year_share, discount = _year_weights(ages, sampling.horizon_years, case.config.economics.discount_rate)
    position = first[..., None] + np.arange(shape[3])
    weight = year_share[..., None] * share * HOURS_PER_YEAR / (shape[3] * case.step_hours)
    return xr.Dataset(
        {
            "position": (TIME_DIMS, position),
            "time": (TIME_DIMS, case.time.to_numpy()[position]),
            "weight": (TIME_DIMS, np.repeat(weight[..., None], shape[3], axis=-1)),
            "age": (TIME_DIMS[:2], ages),
            "discount": (TIME_DIMS[:2], discount),
            "probability": ("scenario", np.full(shape[0], 1 / shape[0])),
            "step_hours": case.step_hours,
        },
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
