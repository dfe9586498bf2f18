"""From clock times to the regular steps, in UTC, that the values belong to."""

from __future__ import annotations

from dataclasses import dataclass
from typing import SupportsInt

import numpy as np
import pandas as pd

from energyhub.timeseries.hints import Hints

MAX_STEPS = 5_000_000


class BadAxis(Exception):
    """`entry` is the nearest value that exists."""

    def __init__(self, entry: SupportsInt, cause: str, setting: str | None = None) -> None:
        """`setting` is the hint that has a rule for it."""
        self.entry, self.cause, self.setting = int(entry), cause, setting


@dataclass(frozen=True)
class Axis:
    time: pd.DatetimeIndex
    position: np.ndarray  # of each entry on the axis, or -1 if it is left out
    origin: np.ndarray | None = None  # for each step: itself, or the first step of a longer one that it is part of


def localised(wall: np.ndarray, groups: np.ndarray, zone: str) -> pd.DatetimeIndex:
    """In the repeated autumn hour, a register's first value is in summer time. A skipped time becomes NaT."""
    again = pd.DataFrame({"wall": wall, "group": groups}).duplicated().to_numpy()
    if len(wall) > 1 and wall[0] > wall[-1]:
        again = pd.DataFrame({"wall": wall, "group": groups}).duplicated(keep="last").to_numpy()
    return pd.DatetimeIndex(wall).as_unit("s").tz_localize(zone, ambiguous=~again, nonexistent="NaT").tz_convert(None)


def usual_step(times: np.ndarray) -> pd.Timedelta:
    gaps = np.diff(np.unique(times[~np.isnat(times)]))
    if len(gaps) == 0:
        raise BadAxis(0, "there is only one time here, and a series needs at least two.")
    lengths, counts = np.unique(gaps, return_counts=True)
    fits_a_day = np.timedelta64(1, "D") % lengths == np.timedelta64(0, "s")
    return pd.Timedelta(lengths[(counts + fits_a_day / 2).argmax()])


def starts_of_steps(
    wall: np.ndarray, offsets: np.ndarray, groups: np.ndarray, zone: str, label: str
) -> pd.DatetimeIndex:
    if not np.isnan(offsets).any():
        utc = pd.DatetimeIndex(wall - offsets.astype("timedelta64[s]")).as_unit("s")
        return utc - usual_step(utc.to_numpy()) if label == "end" else utc
    if label == "start":
        return localised(wall, groups, zone)
    # At a clock change, some portals stamp an end in the old time and some in the new.
    step = usual_step(wall).to_timedelta64()
    readings = localised(wall - step, groups, zone), localised(wall, groups, zone) - step
    return min(readings, key=lambda times: int(times.isna().sum()) + _irregularities(times))


def _irregularities(times: pd.DatetimeIndex) -> int:
    distinct = np.unique(times.dropna().to_numpy())
    return int((np.diff(distinct) != usual_step(distinct)).sum())


def local_clock(time: pd.DatetimeIndex, zone: str) -> pd.DatetimeIndex:
    """What a clock in `zone` shows at these times in UTC."""
    return time.tz_localize("UTC").tz_convert(zone).tz_localize(None)


def local_text(time: pd.Timestamp, zone: str) -> str:
    return time.tz_localize("UTC").tz_convert(zone).isoformat(sep=" ", timespec="minutes")


def _lengths(times: np.ndarray) -> np.ndarray | None:
    """Of each of these distinct times' steps, if the step changes among those of a market; 0 where it is unsure.

    A step must last a day, or lie at either end. Anything else is a gap.
    """
    gaps = np.diff(times).astype("timedelta64[s]").astype(int)
    firsts = np.flatnonzero(np.r_[True, gaps[1:] != gaps[:-1]])
    counts = np.diff(np.r_[firsts, len(gaps)])
    lasting = (counts * gaps[firsts] >= 23 * 3600) | (np.isin(firsts, firsts[[0, -1]]) & (counts >= 2))
    steps = np.where(np.isin(gaps[firsts], (300, 900, 1800, 3600)) & lasting, gaps[firsts], 0)
    if len(np.unique(steps[steps > 0])) < 2:
        return None
    return np.repeat(steps, counts + (firsts == firsts[-1])).astype("timedelta64[s]")


def regular_axis(starts: pd.DatetimeIndex, groups: np.ndarray, zone: str, hints: Hints, is_price: bool) -> Axis:
    """Refuses steps that are missing or repeated, unless the hints have a rule for them. A price's step may change."""
    kept = np.asarray(starts.notna())
    for bound, keeps in ((hints.start, np.greater_equal), (hints.end, np.less)):
        if bound is not None:
            kept = kept & keeps(starts, pd.Timestamp(bound).tz_localize(zone, True, "shift_forward").tz_convert(None))
    if not kept.any():
        raise BadAxis(0, "no rows lie between 'start' and 'end'.")
    entries, times = np.flatnonzero(kept), starts[kept]
    step = usual_step(times.to_numpy())
    if (lengths := _lengths(np.unique(times.to_numpy())) if is_price else None) is not None:
        step = pd.Timedelta(lengths[lengths.astype(int) > 0].min())
    ticks, rest = np.divmod((times - times.min()).to_numpy(), step.to_timedelta64())
    minutes = f"{step.total_seconds() / 60:g} minutes"
    if (off := rest != pd.Series(rest).mode()[0].to_timedelta64()).any():
        raise BadAxis(
            entries[off.argmax()],
            f"{local_text(times[off.argmax()], zone)} does not fit the step of {minutes}. Correct the time.",
        )
    if ticks.max() > min(MAX_STEPS, 100 * len(ticks)):
        raise BadAxis(
            entries[abs(ticks - np.median(ticks)).argmax()], "this time lies far from all the others. Correct it."
        )
    if (
        not (hints.fill or hints.duplicates)
        and (again := pd.DataFrame({"tick": ticks, "group": groups[kept]}).duplicated().to_numpy()).any()
    ):
        raise BadAxis(entries[again.argmax()], f"{local_text(times[again.argmax()], zone)} is repeated.", "duplicates")
    held, origin = np.bincount(ticks) > 0, None
    if lengths is not None:
        first, counts = np.unique(ticks), (lengths // step.to_timedelta64()).clip(1)
        within = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
        origin = np.arange(first[-1] + counts[-1])
        origin[np.repeat(first, counts) + within] = np.repeat(first, counts)
        held = held[origin]
    axis = pd.date_range(times.min(), periods=len(held), freq=step, unit="s")
    if not hints.fill and len(missing := np.flatnonzero(~held)):
        more = f", and {len(missing) - 1} more" if len(missing) > 1 else ""
        cause = f"the row for {local_text(axis[missing[0]], zone)} is missing{more}; the step is {minutes}."
        raise BadAxis(entries[np.where(ticks > missing[0], ticks, MAX_STEPS + 1).argmin()], cause, "fill")
    position = np.full(len(starts), -1)
    position[kept] = ticks
    return Axis(axis, position, origin)
