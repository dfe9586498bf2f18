"""The whole weeks in a case's data, their seasons, and how much each date counts."""

from __future__ import annotations

import numpy as np
import pandas as pd

from energyhub.case.sampling import Sampling, Week
from energyhub.timeseries.axis import local_clock
from energyhub.timeseries.seasons import has_part_year, occurrences

_HOUR = pd.Timedelta(hours=1)
DAY = 24 * _HOUR
WEEK = 7 * DAY
SEASON_DAYS = {"December-February": 90, "March-May": 92, "June-August": 92, "September-November": 91}


def week_weights(time: pd.DatetimeIndex, weeks: pd.DataFrame) -> np.ndarray:
    """(week,) with mean 1: as `timeseries.seasons.season_weights`, counting only the dates in whole weeks.

    A week has one weight, or a storage would gain by charging in its light steps for its heavy ones.
    """
    if not has_part_year(time):
        return np.ones(len(weeks))
    first, length = weeks.first_step.to_numpy(), WEEK // (time[1] - time[0])
    of_step = 1 / occurrences(time[first[0] : first[-1] + length], time[1] - time[0])
    weights = of_step[first[:, None] - first[0] + np.arange(length)].mean(axis=1)
    return weights / weights.mean()


def whole_weeks(time: pd.DatetimeIndex, timezone: str) -> pd.DataFrame:
    """One row for each Monday 00:00 with 168 hours of data after it: first step, ISO year and week, season."""
    step = time[1] - time[0]
    local = local_clock(time, timezone)
    # Steps of over an hour cannot meet midnight both in summer time and in winter time.
    slack = _HOUR if step > _HOUR else pd.Timedelta(0)
    late = (local + slack) - (local + slack).normalize() - slack
    first = np.flatnonzero(((local + slack).day_of_week == 0) & (late <= slack))
    first = first[~(local[first] + slack).normalize().duplicated()]
    first = first[(time[first] + WEEK <= time[-1] + step) & (pd.Timedelta(0) == WEEK % step)]
    # As in ISO 8601, a week belongs where its Thursday falls.
    thursday = local[first] + slack + pd.Timedelta(days=3)
    iso = thursday.isocalendar()
    columns = {"first_step": first, "year": iso.year, "week": iso.week, "season": thursday.month % 12 // 3}
    return pd.DataFrame({name: np.asarray(values, dtype=int) for name, values in columns.items()})


def find_week(weeks: pd.DataFrame, week: Week) -> int:
    """The row of a listed week."""
    names = [f"{year}-W{number:02d}" for year, number in zip(weeks.year, weeks.week, strict=True)]
    rows = np.flatnonzero(weeks.week == week if isinstance(week, int) else np.array(names) == week)
    if len(rows) == 0:
        raise ValueError(f"week {week} is not whole in the data, which holds {names[0]} to {names[-1]}.")
    if len(rows) > 1:
        raise ValueError(f"week {week} occurs more than once in the data. Write it like {names[rows[0]]}.")
    return int(rows[0])


def find_day(time: pd.DatetimeIndex, timezone: str, date: str | None) -> int:
    """The first step of a design day; without a date, of the first whole day."""
    step, local = time[1] - time[0], local_clock(time, timezone)
    starts = np.flatnonzero(
        (local == local.normalize()) & (time + DAY <= time[-1] + step) & (pd.Timedelta(0) == DAY % step)
    )
    if date is not None:
        starts = starts[local[starts].strftime("%Y-%m-%d") == date]
    if len(starts) == 0:
        raise ValueError(f"the data holds no whole day from 00:00{f' on {date}' if date else ''}.")
    return int(starts[0])


def sampling_faults(sampling: Sampling, time: pd.DatetimeIndex, timezone: str) -> list[str]:
    """Why the data cannot supply the weeks that `sampling` asks for."""
    for day in (sampling.days or {}).values():
        try:
            find_day(time, timezone, day.date)
        except ValueError as error:
            return [str(error)]
    if sampling.weeks is None and sampling.weeks_per_season is None:
        return []
    weeks = whole_weeks(time, timezone)
    if weeks.empty:
        return ["the data holds no whole week from Monday 00:00. Remove this key to use all the data as one block."]
    faults = []
    if sampling.weeks == "all" and (len(weeks) + 2) * WEEK < len(time) * (time[1] - time[0]):
        faults.append(
            f"only {len(weeks)} of the data's weeks have a step that starts on Monday 00:00. "
            "Check 'timezone', or use shorter steps with calendar.step_minutes."
        )
    if sampling.weeks_per_season is not None:
        for season, count in zip(SEASON_DAYS, np.bincount(weeks.season, minlength=4), strict=True):
            if count < sampling.weeks_per_season:
                faults.append(f"the data has only {count} whole weeks in {season}. Ask for fewer, or use 'weeks: all'.")
    if isinstance(sampling.weeks, list):
        for week in dict.fromkeys(week for row in sampling.weeks for week in row):
            try:
                find_week(weeks, week)
            except ValueError as error:
                faults.append(str(error))
    return faults
