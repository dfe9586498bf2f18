"""Which years and weeks each scenario holds, and how much each step counts."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from energyhub.case import Case
from energyhub.case.calendar import (
    DAY,
    SEASON_DAYS,
    WEEK,
    find_day,
    find_week,
    week_weights,
    whole_weeks,
)
from energyhub.case.sampling import Sampling
from energyhub.inputs import TIME_DIMS
from energyhub.timeseries.seasons import season_weights
from energyhub.uncertainty.covering import covering_weeks, needs_covering
from energyhub.uncertainty.draws import HOURS_PER_YEAR, stream
from energyhub.uncertainty.week_sampling import balanced_weeks, independent_weeks


def period_shape(case: Case) -> tuple[int, int, int, int]:
    """The lengths of TIME_DIMS, known before anything is drawn."""
    sampling, step = case.config.sampling, case.time[1] - case.time[0]
    kinds = len(case.given_probabilities) * math.prod(len(factor.outcomes) for factor in sampling.factors.values())
    if _is_one_stretch(case):
        stretches = 1, len(case.time)
    elif needs_covering(case):
        stretches = len(covering_weeks(case).first), WEEK // step
    elif sampling.weeks_per_season is not None:
        stretches = len(SEASON_DAYS) * sampling.weeks_per_season, WEEK // step
    elif isinstance(sampling.weeks, list):
        stretches = len(sampling.weeks[0]), WEEK // step
    elif sampling.weeks == "all":
        stretches = len(whole_weeks(case.time, case.config.timezone)), WEEK // step
    else:
        stretches = len(sampling.days or {}), DAY // step
    years = len(case.timeline.modelled) if case.timeline else sampling.year_count
    return sampling.scenario_count * kinds, years, *stretches


def _is_one_stretch(case: Case) -> bool:
    """All the data in order. Chained weeks are that too if peaks have a price, and then lose no days at the ends."""
    sampling = case.config.sampling
    return sampling.is_in_order and (sampling.weeks is None or case.prices_peaks)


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
    shape = shape[0], sampling.year_count, *shape[2:]  # a timeline's years are drawn one by one
    draw, kind = np.divmod(np.arange(shape[0]), len(kinds))
    kinds = kinds.iloc[kind]
    first, share = (np.broadcast_to(part, (sampling.scenario_count, *shape[1:3]))[draw] for part in _stretches(case))
    probability = kinds.probability.to_numpy() / sampling.scenario_count
    if sampling.balanced and sampling.weeks_per_season:
        # Every scenario stays a year of 8,760 hours, and one with heavier weeks is the more probable for it.
        years = share.sum(axis=-1, keepdims=True)
        share, probability = share / years, probability * years.mean(axis=(1, 2))
    days = list((sampling.days or {}).values())
    ages = np.array([_ages(sampling, int(number)) for number in draw])
    year_share, discount = _year_weights(ages, sampling.horizon_years, case.config.economics.discount_rate)
    position = first[..., None] + np.arange(shape[3])
    weight = year_share[..., None] * share * HOURS_PER_YEAR / (shape[3] * case.step_hours)
    within = season_weights(case.time) if _is_one_stretch(case) else np.ones(shape[3])
    chosen = {}
    if case.weather_years and sampling.draw_count > 1:
        # The sampled years take the weather years in turn, from a random order.
        order = stream(sampling.seed, "weather years").permutation(len(case.weather_years))
        turn = draw[:, None] * shape[1] + np.arange(shape[1])
        chosen["weather"] = TIME_DIMS[:3], np.broadcast_to(order[turn % len(order), None], shape[:3])
    for name in sampling.factor_names:
        uncertain = np.reshape(np.asarray(kinds.get(f"factor {name}", 1.0)), (-1, 1, 1))
        chosen[f"factor {name}"] = (
            TIME_DIMS[:3],
            np.ones(shape[:3]) * uncertain * ([day.factors.get(name, 1) for day in days] or 1),
        )
    return xr.Dataset(
        {
            "position": (TIME_DIMS, position + kinds.given.to_numpy().reshape(-1, 1, 1, 1) * len(case.time)),
            "time": (TIME_DIMS, case.time.to_numpy()[position]),
            "weight": (TIME_DIMS, weight[..., None] * within),
            "age": (TIME_DIMS[:2], ages),
            "discount": (TIME_DIMS[:2], discount),
            "probability": ("scenario", probability),
            "step_hours": case.step_hours,
        }
        | chosen,
        coords={dim: np.arange(length) for dim, length in zip(TIME_DIMS, shape, strict=True)},
    )


def _stretches(case: Case) -> tuple[np.ndarray, np.ndarray]:
    """The first step of each week or day, and its share of the year. Both broadcast to (scenario, year, week)."""
    sampling, zone = case.config.sampling, case.config.timezone
    if days := list((sampling.days or {}).values()):
        weights = np.array([day.weight for day in days])
        return np.array([find_day(case.time, zone, day.date) for day in days]), weights / sum(weights.tolist())
    if _is_one_stretch(case):
        return np.array(0), np.array(1.0)
    if needs_covering(case):
        covering = covering_weeks(case)
        return covering.first, covering.share
    weeks = whole_weeks(case.time, zone)
    first = weeks.first_step.to_numpy()
    if sampling.weeks == "all":
        return first, week_weights(case.time, weeks) / len(first)
    if isinstance(sampling.weeks, list):
        rows = np.array([[[find_week(weeks, week) for week in listed]] for listed in sampling.weeks])
        return first[rows], np.array(1 / rows.shape[-1])
    assert sampling.weeks_per_season is not None
    rows, share = (balanced_weeks if sampling.balanced else independent_weeks)(case, weeks, sampling.weeks_per_season)
    return first[rows], share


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
