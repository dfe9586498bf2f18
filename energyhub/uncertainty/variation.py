"""Years that differ. In a drawn year, a firm's demand at the step t is

    measured(t + whole weeks) · (1 + level·T_year) · (1 + month·T_month)

The 13 Ts of a firm's year are a multivariate Student-t: normals times one spread, so that a year whose level moves much
also has restless months. Each factor is kept within 0 to 2, so its mean is 1. docs/next-year.md has the evidence.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from energyhub.case import Case
from energyhub.case.calendar import DAY, WEEK
from energyhub.case.year_to_year import LEVEL, MONTH, WEEKS, YearToYear
from energyhub.timeseries.axis import local_clock
from energyhub.timeseries.measured_years import changes, own_scale
from energyhub.uncertainty.draws import uniform, year_keys

_LARGEST_T = 10.0  # or changes beyond any that a meter showed would make up most of the mean shortage
_YEAR_WEEKS = 54  # that twelve months can touch
# The positions of a year's uniform draws.
_NORMALS, _MOVES, _ALIKE = np.split(np.arange(14 + 2 * _YEAR_WEEKS), [14, 14 + _YEAR_WEEKS])


@dataclass(frozen=True)
class DrawnYears:
    """Both are (year, period, demand)."""

    factors: np.ndarray
    shifts: np.ndarray  # rows of the data


@dataclass(frozen=True)
class Variation:
    """How a case's demands vary. A period is a run of rows that share their month, their week and its neighbours."""

    seed: int
    park: YearToYear
    demands: list[tuple[str, str]]  # (firm, carrier)
    level: np.ndarray  # (demand,)
    month: np.ndarray  # (demand,)
    weeks: np.ndarray  # (demand,)
    period_of_row: np.ndarray
    month_of_period: np.ndarray
    week_of_period: np.ndarray
    neighbours: np.ndarray  # (period, weeks away): rows to the same clock time; negative weeks count from the end

    def draw(self, purpose: str, numbers: np.ndarray, stratified: bool = False) -> DrawnYears:
        """A year depends on its number alone, and a firm's carriers vary together.

        If `stratified`, the n years share out the middles of n equally likely strata instead, in the order drawn.
        """
        from scipy.special import chdtri, ndtr, ndtri, stdtrit

        names = [("year to year",), *(("year to year", firm) for firm, _ in self.demands)]
        keys, common, tails = year_keys(self.seed, purpose, names, numbers), self.park.common, self.park.tails
        normal = ndtri(uniform(keys, _NORMALS).clip(2.0**-53))  # (year, the park and each demand, draw)
        normal = common**0.5 * normal[:, :1] + (1 - common) ** 0.5 * normal[:, 1:]
        of_level, of_months, of_spread = np.split(normal, [1, 13], axis=-1)
        spread = (tails / chdtri(tails, ndtr(of_spread).clip(2.0**-53, 1 - 1e-9))) ** 0.5
        change = spread * np.concatenate([of_level, of_months @ month_mixing(self.park.persistence).T], axis=-1)
        if stratified:
            change = stdtrit(tails, (change.argsort(axis=0).argsort(axis=0) + 0.5) / len(numbers))
        change = change.clip(-_LARGEST_T, _LARGEST_T)
        level = 1 + (self.level[:, None] * change[..., :1]).clip(-1, 1)
        month = 1 + (self.month[:, None] * change[..., 1:]).clip(-1, 1)
        moves = uniform(keys, _MOVES)
        moves = np.where(uniform(keys[:, :1], _ALIKE) < self.park.together, moves[:, :1], moves[:, 1:])
        away = (moves * (2 * self.weeks[:, None] + 1)).astype(int) - self.weeks[:, None]
        shifts = self.neighbours[np.arange(len(self.neighbours)), away[..., self.week_of_period]]
        factors = (level * month)[..., self.month_of_period]
        return DrawnYears(*(np.ascontiguousarray(values.swapaxes(1, 2)) for values in (factors, shifts)))


def month_mixing(persistence: float) -> np.ndarray:
    """(month, draw): makes 12 independent standard normals an AR(1) series less its mean, each again of variance 1.

    The mean goes because it is part of the year's level.
    """
    months = np.arange(12)
    mixing = np.linalg.cholesky(persistence ** abs(months - months[:, None]))
    mixing -= mixing.mean(axis=0)
    return mixing / np.linalg.norm(mixing, axis=1, keepdims=True)


def variation_of(case: Case) -> Variation:
    config, time = case.config, case.time
    firms = config.varying_firms
    park = next(iter(firms.values()), YearToYear())
    demands = [(name, carrier) for name in firms for carrier in sorted(config.consumers[name].connections)]
    scales = np.zeros((2, len(demands)))
    for index, (name, carrier) in enumerate(demands):
        given, demand = firms[name], case.measured_demand(name, carrier)
        level, month = changes(demand, time)
        scales[0, index] = own_scale(LEVEL, level, park.tails) if given.level is None else given.level
        scales[1, index] = own_scale(MONTH, month, park.tails) if given.month is None else given.month
    weeks = np.array([WEEKS if firms[name].weeks is None else firms[name].weeks for name, _ in demands], int)
    clock = case.clock
    week = np.asarray((clock - clock[0].normalize() + clock[0].day_of_week * DAY) // WEEK % _YEAR_WEEKS)
    table = np.column_stack([clock.month - 1, week, _neighbours(time, config.timezone, weeks.max(initial=0))])
    begins = np.r_[True, (np.diff(table, axis=0) != 0).any(axis=1)]
    periods = table[begins]
    return Variation(
        *(config.sampling.seed, park, demands, scales[0], scales[1], weeks),
        *(begins.cumsum() - 1, periods[:, 0], periods[:, 1], periods[:, 2:]),
    )


def _neighbours(time: pd.DatetimeIndex, zone: str, reach: int) -> np.ndarray:
    """(row, weeks away), in the order 0 to `reach`, then −`reach` to −1: rows to the same weekday and clock time.

    Beyond its ends the data goes round: by 52 weeks, or by the whole weeks that it has.
    """
    step, rows = time[1] - time[0], np.arange(len(time))[:, None]
    per_week, away = WEEK // step, np.r_[0 : reach + 1, -reach:0]
    cycle = min(len(time) // max(per_week, 1), 52) * per_week
    if not cycle or WEEK % step:
        return np.zeros((len(time), len(away)), int)
    moved = rows + away * per_week
    moved = np.where(moved < 0, moved % cycle, moved)
    moved = np.where(moved >= len(time), len(time) - cycle + (moved - len(time)) % cycle, moved)
    ahead = np.asarray((local_clock(time, zone) - time) / step)  # of UTC, in rows
    return (moved + np.round(ahead[rows] - ahead[moved]).astype(int)).clip(0, len(time) - 1) - rows
