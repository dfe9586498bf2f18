"""How often, how long and how badly consumers run short."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar, cast

import numpy as np
import xarray as xr

from energyhub.inputs import TIME_DIMS

Power = TypeVar("Power", np.ndarray, xr.DataArray)

NO_SHORTAGE = 1e-6  # kW
NO_SHORTAGE_SHARE = 1e-8  # of the demand, which is the larger of the two from 100 kW on


def least_shortage(demand: Power) -> Power:
    """kW below which a shortage is rounding and counts as none, from one consumer's demand in the same step."""
    return cast(Power, np.maximum(NO_SHORTAGE, NO_SHORTAGE_SHARE * demand))


def hours_a_year(result: xr.Dataset) -> xr.DataArray:
    """The expected hours of a year that each step stands for."""
    return result.probability * result.weight * result.step_hours


def yearly(values: xr.DataArray, hours: xr.DataArray) -> xr.DataArray:
    """From kW in each step to expected kWh a year."""
    return xr.dot(values, hours, dim=TIME_DIMS)


def yearly_worth(flow: xr.DataArray, rate: xr.DataArray, hours: xr.DataArray) -> xr.DataArray:
    """The yearly sum of a flow times a price, or any other amount per kWh."""
    if not rate.any():
        return xr.zeros_like(flow.isel(dict.fromkeys(TIME_DIMS, 0), drop=True))
    return yearly(flow * rate, hours) if set(TIME_DIMS) & set(rate.dims) else yearly(flow, hours) * rate


def ratio(part: xr.DataArray, whole: xr.DataArray) -> xr.DataArray:
    """0 where the whole is 0."""
    return (part / whole.where(whole > 0)).fillna(0)


def indicators(result: xr.Dataset) -> xr.Dataset:
    """For each consumer and carrier, and as total_* for all consumers together."""
    hours = hours_a_year(result)
    unserved = result.unserved.where(result.unserved >= least_shortage(result.demand), 0)
    demand = yearly(result.demand, hours)
    repeated = _repeated(result)
    each = _indicators(unserved, demand, hours, result.step_hours, repeated).where(demand > 0, 0)
    group = _indicators(unserved.sum("consumer"), demand.sum("consumer"), hours, result.step_hours, repeated)
    hit = _in_order(first_hits, unserved > 0, (unserved > 0).any("consumer"), repeated).sum("consumer")
    group["consumers_per_event"] = ratio(yearly(hit, hours / result.step_hours), group.events)
    return each.merge(group.rename({name: f"total_{name}" for name in each}))


def _repeated(result: xr.Dataset) -> xr.DataArray:
    """Of bool: the steps with which a week overlaps the one before, as at the data's ends under a peak price."""
    time = result.time.reset_coords(drop=True)
    before = time.shift(week=1)
    begins = time.isel(step=0, drop=True)
    ended = before.isel(step=-1, drop=True)
    # By one hour, they overlap at a change of the clock.
    overlaps = (begins > before.isel(step=0, drop=True)) & (begins + np.timedelta64(1, "h") <= ended)
    overlaps = overlaps | ((begins == ended) & (result.step_hours > 1))
    return (time <= ended) & overlaps


def _indicators(
    unserved: xr.DataArray, demand: xr.DataArray, hours: xr.DataArray, step_hours: xr.DataArray, repeated: xr.DataArray
) -> xr.Dataset:
    short = unserved > 0
    eens, lole = yearly(unserved, hours), yearly(short, hours)
    events = yearly(_in_order(run_starts, short, repeated), hours / step_hours)
    longest = _in_order(steps_since, short, repeated).max(["week", "step"]) * step_hours
    return xr.Dataset(
        {
            "annual_demand": demand,
            "eens": eens,
            "eens_share": ratio(eens, demand),
            "lolp": lole / hours.sum(),
            "lole": lole,
            "adequacy": ratio(eens, lole),
            "events": events,
            "event_length": ratio(lole, events),
            "longest_supply": longest.weighted(hours.sum(["week", "step"])).mean(["scenario", "year"]),
        }
    )


def _in_order(function: Callable[..., np.ndarray], *arrays: xr.DataArray) -> xr.DataArray:
    """Apply a function along each year's steps, with its weeks laid end to end."""

    def joined(*values: np.ndarray) -> np.ndarray:
        flat = np.broadcast_arrays(*(value.reshape(*value.shape[:-2], -1) for value in values))
        return function(*flat).reshape(values[0].shape)

    core = [["week", "step"]]
    return xr.apply_ufunc(joined, *arrays, input_core_dims=core * len(arrays), output_core_dims=core)


def run_starts(short: np.ndarray, repeated: np.ndarray | None = None) -> np.ndarray:
    """Where steps are `repeated`, time jumps back, and no run goes on across that jump."""
    begins = np.diff(short, prepend=False)
    if repeated is not None:
        begins = begins | run_starts(repeated)
    return short & begins


def steps_since(short: np.ndarray, repeated: np.ndarray | None = None) -> np.ndarray:
    """How many steps up to and including this one were not short. Those that are `repeated` are passed over."""
    is_new = np.ones(short.shape[-1], bool) if repeated is None else ~repeated
    count = np.cumsum(is_new, axis=-1, dtype=np.int32)
    return count - np.maximum.accumulate(count * (short & is_new), axis=-1)


def first_hits(short: np.ndarray, anyone_short: np.ndarray, repeated: np.ndarray | None = None) -> np.ndarray:
    """The step in which a consumer first goes short in each of the group's events."""
    event = np.cumsum(run_starts(anyone_short, repeated), axis=-1, dtype=np.int32)
    latest_event = np.maximum.accumulate(event * short, axis=-1)
    return np.diff(latest_event, prepend=0) > 0
