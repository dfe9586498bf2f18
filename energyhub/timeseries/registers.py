"""From the columns that a user names to one series: summed, differenced if they are meter readings, and converted."""

from __future__ import annotations

import numpy as np
import pandas as pd

from energyhub.errors import InputError, Problem
from energyhub.timeseries.hints import each_of
from energyhub.timeseries.units import Unit
from energyhub.timeseries.values import Column


def on_axis(columns: list[Column], units: list[Unit | None]) -> list[np.ndarray]:
    """Each column's values, in its own unit. Of registers that take turns, one is blank while the other counts."""
    parsed = np.array([column.parsed() for column in columns])
    present = ~np.isnan(parsed)
    together = (present & (parsed != 0)).sum(axis=0) > 1
    if len(columns) == 1 or together.mean() > 0.2 or present.mean(axis=1).min() > 0.9:
        return [column.on_axis(values) for column, values in zip(columns, parsed, strict=True)]
    order = np.argsort(columns[0].entries.axis.position, kind="stable")
    rises = [np.diff(values[order][own[order]]) for values, own in zip(parsed, present, strict=True)]
    if columns[0].hints.cumulative or all((each >= 0).all() and (each > 0).sum() > 2 for each in rises):
        parsed[:, order] = pd.DataFrame(parsed[:, order].T).ffill().bfill().to_numpy().T  # a meter that stands still
        return [column.on_axis(values) for column, values in zip(columns, parsed, strict=True)]
    factors = np.array([unit.factor if unit else 1.0 for unit in units])
    total = np.where(present.any(axis=0), factors @ np.nan_to_num(parsed) / factors[0], np.nan)
    first = columns[0].on_axis(total)
    return [first, *[0 * first] * (len(columns) - 1)]


def converted(raw: list[np.ndarray], units: list[Unit | None], hours: float) -> np.ndarray:
    parts = [
        part if unit is None else part * (unit.factor / (hours if unit.per_step else 1)) + unit.offset
        for part, unit in zip(raw, units, strict=True)
    ]
    return np.sum(parts, axis=0) + 0.0


def daily_resets(readings: np.ndarray, time: pd.DatetimeIndex) -> np.ndarray:
    """For each difference, whether the counter starts again in it. That must be all its falls, once a day."""
    falls = np.diff(readings) < 0
    apart = np.diff(time[1:][falls]) / np.timedelta64(1, "h")
    is_daily = (
        len(apart) > 0
        and (abs((apart + 12) % 24 - 12) <= 1).all()
        and (apart > 12).all()
        and (np.diff(readings) > 0).sum() > 4 * falls.sum()
    )
    return falls & (is_daily and (readings[1:][falls] < readings[:-1][falls] / 5).all())


def is_a_meter(column: Column, values: np.ndarray) -> bool:
    """Energies that only ever rise are a meter's readings."""
    rises = np.diff(values)
    up, down = np.count_nonzero(rises > 0), np.count_nonzero(rises < 0)
    # A few falls are misreadings or a new meter, which differencing then reports.
    if len(values) >= 48 and up >= 12 and down <= up / 25 and values[0] > 10 * np.median(rises[rises > 0]):
        return True
    if down > 0.002 * len(rises) or up < 3:
        return False
    if len(values) < 8 and values[0] < 20 * rises.max():
        return False
    remedy = "Set cumulative: true if they are meter readings, or false."
    raise column.error(0, "the energies only rise", remedy, choices=each_of("cumulative", True, False))


def require_one_step(column: Column) -> None:
    """An hour's energy among quarter-hours is no gap to fill: it would count four times."""
    position = column.entries.axis.position
    present = np.unique(position)
    spaced = np.convolve(np.diff(present) > 1, np.ones(12), "valid") == 12
    if spaced.any():
        entry = int(np.argmax(position == present[spaced.argmax()]))
        raise column.error(entry, "the energies are for longer steps", "Read each part with 'start' and 'end'.")


def differences(column: Column, readings: np.ndarray, unit: Unit | None) -> np.ndarray:
    if unit is None or not unit.per_step:
        raise InputError(Problem("meter readings need a unit of energy. Set unit: kWh, Wh or MWh.", column.table.file))
    if column.hints.fill not in (None, "linear") or len(readings) < 3:
        raise InputError(
            Problem("meter readings need at least three rows, and take only 'fill: linear'.", column.table.file)
        )
    resets = daily_resets(readings, column.entries.axis.time)
    if len(falls := np.flatnonzero((np.diff(readings) < 0) & ~resets)):
        entry = int(np.argmax(column.entries.axis.position > falls[0]))
        raise column.error(entry, "the meter reading falls", "Correct it, or read the parts with 'start' and 'end'.")
    return np.where(resets, readings[1:], np.diff(readings)).round(9)
