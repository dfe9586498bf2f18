"""Put series in another year, day by day, keeping the days on which their loads are highest."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from energyhub.timeseries.align import resampled, span
from energyhub.timeseries.axis import local_clock

_DAY, _YEAR = pd.Timedelta(days=1), pd.DateOffset(years=1)
LEAST_YEAR = 363 * _DAY
# A day matters if it is among so many of a load's highest, by peak or by energy.
_HIGH_DAYS = 30
# How far such a day may go to find a place, in days: by weekday, and by date.
_REACH = {True: 28, False: 7}
_NEAR = 4  # days: the same weekday is never further away


@dataclass(frozen=True)
class Move:
    """Which old day each new day takes. Series that share one stay simultaneous."""

    time: pd.DatetimeIndex
    zone: str
    source: pd.DatetimeIndex  # (step,): on the old clock
    second: np.ndarray  # (step,): takes the second pass, if the old clock went through its time twice
    lost: pd.DatetimeIndex  # high days that found no place
    doubled: pd.DatetimeIndex  # high days that had to fill two

    def values(self, series: pd.Series) -> np.ndarray:
        step = self.time[1] - self.time[0]
        own = steps_within(*span(series.index), step)
        old, source = local_clock(own, self.zone), self.source
        # Data that starts within a day has the rest of that day at its other end.
        for inwards in (_YEAR, 7 * _DAY):
            source = source.where(source >= old[0] - step / 2, source + inwards)
            source = source.where(source < old[-1] + step / 2, source - inwards)
        # A clock time that the old day skipped takes the next one.
        index = np.searchsorted(np.maximum.accumulate(old.to_numpy()), (source - step / 2).to_numpy(), side="right")
        index = index.clip(max=len(own) - 1)
        last_pass = pd.Series(np.arange(len(own))).groupby(old).transform("max").to_numpy()
        return resampled(series, own)[np.where(self.second, last_pass[index], index)]


def steps_within(start: pd.Timestamp, end: pd.Timestamp, step: pd.Timedelta) -> pd.DatetimeIndex:
    return pd.date_range(start, end - step, freq=step, unit="s")


def chosen_year(own: pd.DatetimeIndex, zone: str, loads: Sequence[np.ndarray]) -> pd.DatetimeIndex:
    """The local days of the twelve months of `own` to use. `loads` are over `own`, the most important first.

    They hold each load's highest day, as far as twelve months can. Within that, they are the latest calendar year
    that is all but whole, or else the last twelve months.
    """
    days = _days(own, zone)
    starts = days[(days + _YEAR <= days[-1] + _DAY) | (days == days[0])]
    counts = pd.Series(days.year).value_counts()
    whole = [max(pd.Timestamp(year, 1, 1), days[0]) for year in sorted(counts[counts >= 363].index, reverse=True)]
    usual = pd.DatetimeIndex([*whole, starts[-1]])
    starts = starts.union(usual)
    for measure in _measures(own, zone, loads, days):
        highest = days[measure == np.nanmax(measure)]
        if (holds := highest.searchsorted(starts) < highest.searchsorted(starts + _YEAR)).any():
            starts = starts[holds]
    start = next(iter(usual[usual.isin(starts)]), starts[len(starts) // 2])
    return days[(days >= start) & (days < start + _YEAR)]


def plan_move(
    own: pd.DatetimeIndex,
    year: pd.DatetimeIndex,
    time: pd.DatetimeIndex,
    zone: str,
    by_weekday: bool,
    loads: Sequence[np.ndarray] = (),
) -> Move:
    """From the days `year` of the steps `own` to the steps `time`. `loads` are over `own`.

    Weather keeps its date and UTC time, which the sun follows. Demand keeps its weekday and clock time.
    """
    zone = zone if by_weekday else "UTC"
    new = local_clock(time, zone)
    dates = _dates(new)
    codes, wanted = pd.factorize(dates)
    # Days apart in the calendar, going round the year. Earlier days win ties.
    apart = abs(_day_of_year(wanted)[:, None] - _day_of_year(year)[None, :])
    apart = np.minimum(apart, 365 - apart) + 1000 * (
        by_weekday & (wanted.day_of_week.to_numpy()[:, None] != year.day_of_week.to_numpy())
    )
    taken, lost, doubled = apart.argmin(axis=1), year[:0], year[:0]
    if loads and time[1] - time[0] <= _DAY and len(wanted) <= 367:
        measures = pd.DataFrame(np.transpose(_measures(own, zone, loads, year)))
        rank = measures.rank(ascending=False, method="max").min(axis=1).fillna(np.inf).to_numpy()
        length = np.bincount(codes) * ((time[1] - time[0]) / _DAY)
        _keep_high_days(taken, np.where(apart <= _REACH[by_weekday], apart, np.inf), rank, length)
        uses, high = np.bincount(taken, length, len(year)), rank <= _HIGH_DAYS
        lost, doubled = year[high & (uses < 0.5)], year[high & (uses > 1.5)]
    second = new.duplicated() | (_peaks_in_second_pass(own, zone, year, loads) & ~new.duplicated(keep=False))
    return Move(time, zone, year[taken][codes] + (new - dates), second, lost, doubled)


def _peaks_in_second_pass(
    own: pd.DatetimeIndex, zone: str, year: pd.DatetimeIndex, loads: Sequence[np.ndarray]
) -> bool:
    """Whether the loads come nearer to their peaks in the second of autumn's repeated hours than in the first."""
    old = local_clock(own, zone)
    passes = [old.duplicated(keep=keep) & old.normalize().isin(year) for keep in ("last", "first")]
    first, second = (max((load[at].max(initial=0) / (load.max() or 1) for load in loads), default=0) for at in passes)
    return bool(second > first)


def _keep_high_days(taken: np.ndarray, apart: np.ndarray, rank: np.ndarray, length: np.ndarray) -> None:
    """Change `taken` so that each high day is taken once. The nearest ordinary day gives way or fills in.

    taken : (new day,) the old day that it takes.
    apart : (new day, old day) in days; inf where the one cannot take the other.
    rank : (old day,) 1 for the highest.
    length : (new day,) in days, as the first and last may be parts.
    """
    level = rank.clip(max=_HIGH_DAYS + 1)  # ordinary days are all alike
    for day in np.argsort(rank, kind="stable")[: (rank <= _HIGH_DAYS).sum()]:
        uses = np.bincount(taken, length, len(rank))
        if uses[day] < 0.5:
            # A day that is there twice can spare one place at no loss.
            spare = np.where(uses[taken] > 1.5, np.inf, level[taken])
            places = np.flatnonzero(np.isfinite(apart[:, day]) & (spare > level[day]) & (length > 0.9))
            if len(places):
                taken[places[np.lexsort([apart[places, day], -spare[places]])[0]]] = day
        elif uses[day] > 1.5:
            holders = np.flatnonzero(taken == day)
            for place in holders[np.lexsort([apart[holders, day], -length[holders].round()])[1:]]:
                spare = np.where(np.bincount(taken, length, len(rank)) < 0.5, np.inf, level)
                others = np.flatnonzero(np.isfinite(apart[place]) & (spare > level[day]))
                others = others[np.lexsort([apart[place, others], -spare[others]])]
                if len(others) and apart[place, others[0]] > _NEAR and _pass_on(taken, apart, level, day):
                    break
                if len(others):
                    taken[place] = others[0]


def _pass_on(taken: np.ndarray, apart: np.ndarray, level: np.ndarray, day: int) -> bool:
    """Hand a doubling on to ever lower days until an ordinary one has it, if every date stays near its own."""
    trial = taken.copy()
    while level[day] <= _HIGH_DAYS and (trial == day).sum() > 1:
        options = (trial == day)[:, None] & (apart <= _NEAR) & (level > level[day])
        if not options.any():
            return False
        places, days = np.nonzero(options)
        best = np.lexsort([apart[places, days], -level[days]])[0]
        trial[places[best]] = day = days[best]
    taken[:] = trial
    return True


def _measures(own: pd.DatetimeIndex, zone: str, loads: Sequence[np.ndarray], days: pd.DatetimeIndex) -> np.ndarray:
    """(measure, day): each load's peak and mean, as shares of its highest value and free of rounding noise."""
    dates = _dates(local_clock(own, zone))
    daily = [pd.Series(load / (abs(load).max() or 1), dates).groupby(level=0).agg(["max", "mean"]) for load in loads]
    return np.reshape([table.reindex(days).to_numpy().T for table in daily], (-1, len(days))).round(9)


def _days(own: pd.DatetimeIndex, zone: str) -> pd.DatetimeIndex:
    """The local days that the steps cover at least half of."""
    start, end = local_clock(pd.DatetimeIndex(span(own)), zone)
    return pd.date_range((start + _DAY / 2).floor("D"), (end - _DAY / 2).floor("D"))


def _dates(clock: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """A step belongs to the day of its middle, so one of a day's length may begin an hour early."""
    return (clock + min(clock[1] - clock[0], _DAY) / 2).normalize()


def _day_of_year(days: pd.DatetimeIndex) -> np.ndarray:
    """29 February counts as half a day after the 28th."""
    leap = np.asarray(days.is_leap_year)
    return days.day_of_year.to_numpy() - leap * np.select([days.day_of_year > 60, days.day_of_year == 60], [1, 0.6], 0)
