"""How often, how long and how badly consumers run short."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar, cast

import numpy as np
import pandas as pd
import xarray as xr

from energyhub.inputs import TIME_DIMS
from energyhub.timeseries.seasons import season_weights

Power = TypeVar("Power", np.ndarray, xr.DataArray)

NO_SHORTAGE = 1e-6  # kW
NO_SHORTAGE_SHARE = 1e-8  # of the demand, which is the larger of the two from 100 kW on
_OF_EVENTS = (
    *("events", "event_length", "longest_supply"),
    *("total_events", "total_event_length", "total_longest_supply", "consumers_per_event"),
)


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


def indicators(result: xr.Dataset, weeks_overlap: bool = False) -> xr.Dataset:
    """For each consumer and carrier, and as total_* for all consumers together.

    weeks_overlap : they hold all the data, and some of it twice. Events are then counted along the data itself.
    """
    figures = _with_weeks_end_to_end(result)
    if weeks_overlap:
        along_the_data = _with_weeks_end_to_end(_each_step_once(result))
        figures = figures.assign({name: along_the_data[name] for name in _OF_EVENTS})
    return figures


def _each_step_once(result: xr.Dataset) -> xr.Dataset:
    """As one week that is all the data. A step is short if it is so in any week that holds it."""
    time = result.time.isel(scenario=0, year=0, missing_dims="ignore").transpose("week", "step").to_numpy().ravel()
    order = np.argsort(time, kind="stable")
    times, starts = np.unique(time[order], return_index=True)

    def highest(values: np.ndarray) -> np.ndarray:
        flat = values.reshape(*values.shape[:-2], 1, -1)
        return np.maximum.reduceat(flat[..., order], starts, axis=-1)

    dims = ["week", "step"]
    flows = result[["unserved", "demand"]].reset_coords(drop=True)
    once = xr.apply_ufunc(highest, flows, input_core_dims=[dims], output_core_dims=[dims], exclude_dims=set(dims))
    share = xr.DataArray(season_weights(pd.DatetimeIndex(times))[None] / len(times), dims=dims)
    weight = result.weight.sum(dims) * share
    return once.assign(weight=weight, probability=result.probability, step_hours=result.step_hours)


def _with_weeks_end_to_end(result: xr.Dataset) -> xr.Dataset:
    hours = hours_a_year(result)
    unserved = result.unserved.where(result.unserved >= least_shortage(result.demand), 0)
    demand = yearly(result.demand, hours)
    each = _indicators(unserved, demand, hours, result.step_hours).where(demand > 0, 0)
    group = _indicators(unserved.sum("consumer"), demand.sum("consumer"), hours, result.step_hours)
    hit = _in_order(first_hits, unserved > 0, (unserved > 0).any("consumer")).sum("consumer")
    group["consumers_per_event"] = ratio(yearly(hit, hours / result.step_hours), group.events)
    return each.merge(group.rename({name: f"total_{name}" for name in each}))


def _indicators(
    unserved: xr.DataArray, demand: xr.DataArray, hours: xr.DataArray, step_hours: xr.DataArray
) -> xr.Dataset:
    short = unserved > 0
    eens, lole = yearly(unserved, hours), yearly(short, hours)
    events = yearly(_in_order(run_starts, short), hours / step_hours)
    longest = _in_order(steps_since, short).max(["week", "step"]) * step_hours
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


def run_starts(short: np.ndarray) -> np.ndarray:
    return short & np.diff(short, prepend=False)


def steps_since(short: np.ndarray) -> np.ndarray:
    """How many steps up to and including this one were not short."""
    count = np.arange(1, short.shape[-1] + 1, dtype=np.int32)
    return count - np.maximum.accumulate(count * short, axis=-1)


def first_hits(short: np.ndarray, anyone_short: np.ndarray) -> np.ndarray:
    """The step in which a consumer first goes short in each of the group's events."""
    latest_event = np.maximum.accumulate(np.cumsum(run_starts(anyone_short), axis=-1, dtype=np.int32) * short, axis=-1)
    return np.diff(latest_event, prepend=0) > 0
