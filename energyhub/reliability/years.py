"""Which stretch of the data, and which given scenario, each simulated year runs through."""

from __future__ import annotations

import numpy as np

from energyhub.case import Case
from energyhub.reliability.records import YEAR
from energyhub.timeseries.seasons import has_part_year
from energyhub.uncertainty.draws import HOURS_PER_YEAR, stream

BOOTSTRAP_DAYS = 15
FIRST_STRESS_YEAR = 2**40  # stress years are numbered from here, so they share no draw with a plain year
_YEAR_DAYS = 365.25


def data_years(case: Case) -> np.ndarray:
    """(stretch, 2): the first row and the length of each twelve months in the data. Under a year, all of it.

    Data with a part year is cut into whole years twice: from its start, and back from its end.
    """
    rows, days = len(case.time), len(case.time) * case.step_hours / 24
    if not has_part_year(case.time):
        starts = np.linspace(0, rows, max(round(days / _YEAR_DAYS), 1) + 1).round().astype(int)
        return np.column_stack([starts[:-1], np.diff(starts)])
    starts = np.round(np.floor(np.arange(days // _YEAR_DAYS + 1) * _YEAR_DAYS) * 24 / case.step_hours).astype(int)
    return np.column_stack([np.r_[starts[:-1], starts[:-1] + rows - starts[-1]], np.tile(np.diff(starts), 2)])


def _turns(case: Case) -> np.ndarray:
    """The order in which the stretches take turns, such that each date of the year counts alike.

    With n whole years and a part, a date in the part occurs n + 1 times and any other n times. Giving the k-th year
    from the start n + 1 − k turns, and the k-th of those that end with the data k turns, evens that out.
    """
    count = len(data_years(case))
    if not has_part_year(case.time):
        return np.arange(count)
    rising = np.arange(1, count // 2 + 1)
    repeats = np.r_[rising[::-1], rising]
    moments = np.concatenate([(np.arange(times) + 0.5) / times for times in repeats])
    return np.repeat(np.arange(count), repeats)[np.argsort(moments, kind="stable")]


def stressed_probability(probability: np.ndarray) -> np.ndarray:
    """Stress years give even the least likely scenario its turn."""
    return (probability + 1 / len(probability)) / 2


def draw_variants(case: Case, purpose: str, numbers: np.ndarray, probability: np.ndarray) -> np.ndarray:
    if len(probability) == 1:
        return np.zeros(len(numbers), int)
    seed = case.config.sampling.seed
    plain = [stream(seed, purpose, number, "variant").random() for number in numbers.tolist()]
    # Irrational steps from a random start give each scenario very nearly its share of the stress years.
    stressed = (stream(seed, purpose, "variants").random() + numbers % FIRST_STRESS_YEAR * 2**0.5) % 1
    return np.where(
        numbers < FIRST_STRESS_YEAR,
        np.searchsorted(np.cumsum(probability)[:-1], plain),
        np.searchsorted(np.cumsum(stressed_probability(probability))[:-1], stressed),
    )


def draw_years(case: Case, purpose: str, numbers: np.ndarray, probability: np.ndarray, warm_up: bool) -> np.ndarray:
    turns = _turns(case)
    stretches = turns[numbers % FIRST_STRESS_YEAR % len(turns)]
    return laid_out(case, numbers, stretches, draw_variants(case, purpose, numbers, probability), warm_up)


def laid_out(case: Case, numbers: np.ndarray, stretches: np.ndarray, variants: np.ndarray, warm_up: bool) -> np.ndarray:
    """Cyclic storage starts empty a week early, and repeats data of under a year. Chained storage runs it once.

    The week before is the data's last, so the predictive controller goes without: it would learn from its own future.
    """
    years = np.zeros(len(numbers), YEAR)
    years["number"], years["stretch"], years["variant"], years["weight"] = numbers, stretches, variants, 1
    (years["first"], years["length"]), years["passes"] = data_years(case)[stretches].T, 1
    if case.config.sampling.storage == "cyclic":
        years["passes"] = np.maximum(np.round(HOURS_PER_YEAR / case.step_hours / years["length"]), 1)
        years["warm_up"] = np.ceil(168 / case.step_hours) * (warm_up and not case.config.predictive)
    return years


def weather_shifts(case: Case, purpose: str, years: np.ndarray) -> np.ndarray:
    """(year, week), in rows: each week's weather comes from whole days near the same date, in a random year."""
    rows, week, per_day = len(case.time), max(int(168 / case.step_hours), 1), 24 / case.step_hours
    weeks, shifts = (years["length"] * years["passes"]).max() // week + 1, []
    for number, first, stretch in years[["number", "first", "stretch"]].tolist():
        which, near = stream(case.config.sampling.seed, purpose, number, "weather").random((weeks, 2)).T
        days = np.floor(near * (2 * BOOTSTRAP_DAYS + 1)) - BOOTSTRAP_DAYS
        earliest, count = -stretch, len(data_years(case))
        if has_part_year(case.time):
            # Whole years wrap round at their end. These would wrap into another season, so the week must fit.
            day = (first + np.arange(weeks) * week) / per_day + days
            earliest = np.ceil(-day / _YEAR_DAYS)
            count = (np.floor(((rows - week) / per_day - day) / _YEAR_DAYS) - earliest + 1).clip(1)
        shifts.append(np.round((np.round(_YEAR_DAYS * (earliest + np.floor(which * count))) + days) * per_day))
    return np.array(shifts, np.int64)
