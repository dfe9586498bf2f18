"""Faults of a meter in a measured demand, and their repair. docs/reading-files.md has the rules in words."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from energyhub.timeseries.axis import local_text
from energyhub.timeseries.facts import Reading
from energyhub.timeseries.hints import FAULTS

_LEAST_STEPS = 24  # to know what is usual
_LEAST_FROZEN = 6, 8  # hours, steps
_CATCHING_UP, _SPIKE, _JUMP = 1.5, 1.7, 1.5  # times what stands around
_TOWERING = 3
_JUMP_WEEKS = 8  # on each side, which is more than a holiday
_NAMES = {"zeros": "a run of zeros", "frozen": "a frozen value", "spikes": "a spike", "jumps": "a jump in level"}


@dataclass(frozen=True)
class Fault:
    """Over the steps from `first` up to `end`. A jump has no length, and multiplies the level by `factor`."""

    kind: str
    first: int
    end: int
    factor: float = 1.0
    follows_gap: bool = False


def _runs(flags: np.ndarray) -> np.ndarray:
    """(run, 2): where each starts and ends."""
    return np.flatnonzero(np.diff(np.r_[False, flags, False].astype(np.int8))).reshape(-1, 2)


def find_faults(series: pd.Series) -> list[Fault]:
    """In the order of time."""
    values, per_day = series.to_numpy(), pd.Timedelta(days=1) / (series.index[1] - series.index[0])
    if len(values) < _LEAST_STEPS or per_day < 1:
        return []
    gaps = [*_zeros(values, round(per_day)), *_frozen(values, round(per_day))]
    spikes = {fault.first: fault for fault in (*_lone_spikes(values, gaps), *_catching_up(values, gaps))}
    faults = [*gaps, *spikes.values()]
    jumps = list(_jumps(np.where(_covered(faults, len(values)), np.nan, values), round(per_day)))
    level = values.copy()
    for jump in jumps:
        level[: jump.first] *= jump.factor
    faults += [*_towering(level, ~_covered(faults, len(values)), round(per_day)), *jumps]
    return sorted(faults, key=lambda fault: fault.first)


def _covered(faults: Collection[Fault], length: int) -> np.ndarray:
    covered = np.zeros(length, bool)
    for fault in faults:
        covered[fault.first : fault.end] = True
    return covered


def _is_routine(flags: np.ndarray, per_day: int) -> bool:
    """It happens on most days at some time of the day, or in most weeks at some time of the week."""
    periods = [period for period in (per_day, 7 * per_day) if len(flags) >= 3 * period] or [1]
    shares = [flags[: len(flags) // period * period].reshape(-1, period).mean(axis=0).max() for period in periods]
    return max(shares) > (0.5 if periods[0] > 1 else 0.25) or len(_runs(flags)) > max(len(flags) / per_day / 3, 3)


def _zeros(values: np.ndarray, per_day: int) -> Iterator[Fault]:
    """Where a load often comes near 0, only three hours of it count; and where it is often off, only a month."""
    is_zero = values == 0
    near_zero = np.count_nonzero(~is_zero & (values < 0.05 * np.median(values)))
    least = per_day / 8 if near_zero >= max(len(values) / 2000, 10) else 1
    least = 28 * per_day if is_zero.any() and _is_routine(is_zero, per_day) else least
    yield from (Fault("zeros", *run) for run in _runs(is_zero).tolist() if least <= run[1] - run[0] < len(values))


def _frozen(values: np.ndarray, per_day: int) -> Iterator[Fault]:
    """A coarse meter repeats itself often, and a made-up profile at set times."""
    repeats = np.r_[False, (values[1:] == values[:-1]) & (values[1:] != 0)]
    runs = _runs(repeats) - [1, 0]
    lengths = runs[:, 1] - runs[:, 0]
    least = max(_LEAST_FROZEN[0] * per_day / 24, _LEAST_FROZEN[1])
    usual = np.sort(lengths)[: len(lengths) - max(len(lengths) // 100, 3)].max(initial=0)
    _, level = np.unique(values[runs[:, 0]], return_inverse=True)
    is_base_load = np.bincount(level, lengths >= least)[level] > 3  # it rests at that very value again and again
    is_base_load &= values[runs[:, 0]] <= np.median(values)
    found = [Fault("frozen", *run) for run in runs[(lengths >= max(least, 3 * usual)) & ~is_base_load].tolist()]
    if found and repeats.mean() < 0.75 and not _is_routine(_covered(found, len(values)), per_day):
        yield from found


def _catching_up(values: np.ndarray, gaps: list[Fault]) -> Iterator[Fault]:
    for gap in gaps:
        for step in range(gap.end, min(gap.end + 2, len(values))):
            before = values[gap.end : step] if step > gap.end else values[max(gap.first - 2, 0) : gap.first]
            around = np.r_[before, values[step + 1 : step + 3]]
            if len(around) and values[step] > _CATCHING_UP * around.max() > 0:
                yield Fault("spikes", step, step + 1, follows_gap=True)
                break


def _lone_spikes(values: np.ndarray, gaps: list[Fault]) -> Iterator[Fault]:
    """One or two steps, that stand out twice as far as all but a thousandth of the others do."""
    known = np.where(_covered(gaps, len(values)), np.nan, values)
    for width in (1, 2):
        inside = np.fmin(values[1:-width], values[width:-1])
        beside = np.maximum(known[: -width - 1], known[width + 1 :])
        excess = np.nan_to_num(inside - beside)
        usual = np.sort(excess)[-min(max(len(excess) // 1000, 3), len(excess)) - 1]
        is_spike = (inside > _SPIKE * beside) & (excess > 2 * usual) & (excess > np.median(abs(values)) / 2)
        if usual > 0 or not _is_routine(np.diff(values) == 0, 1):
            yield from (Fault("spikes", step + 1, step + 1 + width) for step in np.flatnonzero(is_spike).tolist())


def _towering(values: np.ndarray, is_sound: np.ndarray, per_day: int) -> Iterator[Fault]:
    """Of any length, far beyond the peak of four days in five."""
    if (days := len(values) // per_day) >= 10:
        usual = np.quantile(abs(values[: days * per_day]).reshape(days, per_day).max(axis=1), 0.8)
        yield from (
            Fault("spikes", *run) for run in _runs(is_sound & (abs(values) > _TOWERING * usual) & (usual > 0)).tolist()
        )


def _jumps(values: np.ndarray, per_day: int) -> Iterator[Fault]:
    """Days between which the level changes for good, at once, and by night as by day."""
    days = pd.DataFrame(values[: len(values) // per_day * per_day].reshape(-1, per_day))
    if (window := 7 * min(_JUMP_WEEKS, len(days) // 21)) == 0:
        return
    mean = days.mean(axis=1).where(lambda each: each > 0)

    def change(level: pd.Series, length: int, share: float = 0.5) -> np.ndarray:
        """For each day, as a logarithm: this quantile of the level from then on, over the opposite one before."""
        after, before = (level.rolling(length, length // 2 + 1).quantile(q) for q in (share, 1 - share))
        return np.log((after.shift(1 - length) / before.shift()).to_numpy())

    weekly, base = mean.rolling(7, 5, center=True).mean(), days.min(axis=1).where(lambda each: each > 0)
    lasting, sudden = change(weekly, window), change(mean, 7)
    # Nearly every week after it must lie beyond nearly every week before.
    apart = np.where(lasting > 0, change(weekly, window, 0.15), -change(weekly, window, 0.85))
    size, sign = abs(lasting), np.sign(np.nan_to_num(lasting))
    found = (size > np.log(_JUMP)) & (sign * sudden > 0.75 * size) & (apart > 0.6 * size)
    found &= ~(sign * change(base, window) < 0.5 * size)
    # Against the same weekdays, the day of the jump is where most has changed after it and least before.
    weekdays = np.log(mean / mean.shift(7)).fillna(0)
    sharpness = weekdays.rolling(7).sum().shift(-6).fillna(0).to_numpy() * sign
    while found.any():
        day = int(np.where(found, sharpness, -np.inf).argmax())
        found[max(day - window, 0) : day + window] = False
        yield Fault("jumps", day * per_day, day * per_day, float(np.exp(lasting[day])))


def repaired(series: pd.Series, faults: Collection[Fault]) -> pd.Series:
    """Short faults are interpolated, and others take the nearest sound week. What a spike caught up goes back."""
    values, per_day = series.to_numpy().copy(), round(pd.Timedelta(days=1) / (series.index[1] - series.index[0]))
    for fault in (fault for fault in faults if fault.kind == "jumps"):
        values[: fault.first] *= fault.factor
    bad, steps, filled = _covered(faults, len(values)), np.arange(len(values)), values.copy()
    if bad.all() or not bad.any():
        return pd.Series(values, series.index)
    filled[bad] = np.interp(steps[bad], steps[~bad], values[~bad])
    period, caught = (
        per_day * (7 if len(values) >= 14 * per_day else 1),
        _covered([f for f in faults if f.kind == "spikes"], len(values)),
    )
    sound = pd.Series(np.where(bad, np.nan, values)).groupby(steps % period)
    earlier = sound.ffill().fillna(sound.bfill()).fillna(pd.Series(filled)).to_numpy()
    for first, end in _runs(bad):
        filled[first:end] = (earlier if end - first > per_day / 8 else filled)[first:end]
        measured, estimate = values[first:end].sum(), filled[first:end].sum()
        if 0 < caught[first:end].mean() < 1 and estimate / 2 < measured < 2 * estimate:
            filled[first:end] *= measured / estimate
    return pd.Series(filled, series.index)


def describe(fault: Fault, reading: Reading) -> str:
    series = reading.series
    when = local_text(series.index[fault.first], reading.zone or "UTC")[:16]
    if fault.kind == "jumps":
        return f"{_NAMES[fault.kind]} around {when[:10]}, to {fault.factor:.2g} times as much"
    if fault.kind == "spikes":
        height = max(series.iloc[fault.first : fault.end], key=abs)
        return f"{_NAMES[fault.kind]} of {height:,.4g} on {when}" + " that catches up after a gap" * fault.follows_gap
    hours = (fault.end - fault.first) * reading.step / pd.Timedelta(hours=1)
    return f"{_NAMES[fault.kind]} for {hours:,.6g} h from {when}"


def effect(before: pd.Series, after: pd.Series) -> str:
    """Of a repair."""
    peak = f"the peak goes from {before.max():,.4g} to {after.max():,.4g}"
    peak = f"the peak stays {before.max():,.4g}" if before.max() == after.max() else peak
    return f"{peak}, and the energy changes by {100 * (after.sum() / (before.sum() or np.nan) - 1):+.2g} %"


def with_repairs(reading: Reading, wanted: bool | list[str] | None) -> Reading:
    """`True` is all but the jumps, which are as often real."""
    if not wanted:
        return reading
    kinds = FAULTS[:3] if wanted is True else wanted
    if not (faults := [fault for fault in find_faults(reading.series) if fault.kind in kinds]):
        return replace(reading, notes=(*reading.notes, "'repair' found nothing to repair."))
    series = repaired(reading.series, faults)
    note = f"repaired {'; '.join(describe(fault, reading) for fault in faults)}. So {effect(reading.series, series)}."
    return replace(reading, series=series, notes=(*reading.notes, note))
