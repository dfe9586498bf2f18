"""The energy scan: demand against contracts, before anything is designed."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from energyhub.analysis.indicators import NO_SHORTAGE, ratio, steps_since
from energyhub.case.meter_checks import MeterFault

_CURVE_POINTS = 201


def scan(data: xr.Dataset, local: pd.DatetimeIndex, surpluses: Sequence[str]) -> xr.Dataset:
    """`data` is over (scenario, step); `local` is the steps' clock time. Sums are weighted to 8,760 hours.

    `surpluses` are the generators that stand for what meters feed back, which a group contract nets.
    """
    demand = data.demand.broadcast_like(data.position)
    each = _figures(demand, data.import_limit, data, local)
    own = data.import_limit.sum("consumer")
    fed = (
        (data.availability * data.allowed * data.yields).sel(tech=list(surpluses)).sum(["tech", "consumer"])
        if surpluses
        else 0
    )
    group = _figures(
        (demand.sum("consumer") - fed * data.pooled).clip(0),
        np.minimum(data.grid_import_limit, own).where(
            ~data.pooled | np.isinf(data.grid_import_limit), data.grid_import_limit
        ),
        data,
        local,
    )
    gain = each.peak.sum("consumer") - group.peak
    return each.merge(group.rename({name: f"total_{name}" for name in group})).assign(
        diversity_gain=gain, coincidence=ratio(group.peak, each.peak.sum("consumer"))
    )


def listed_faults(faults: Sequence[MeterFault]) -> xr.Dataset:
    columns = pd.DataFrame(faults, columns=MeterFault._fields).items() if faults else ()
    return xr.Dataset({f"fault_{name}": ("fault", values.to_numpy()) for name, values in columns})


def _figures(demand: xr.DataArray, limit: xr.DataArray, data: xr.Dataset, local: pd.DatetimeIndex) -> xr.Dataset:
    def expected(values: xr.DataArray) -> xr.DataArray:
        return values.weighted(data.probability).mean("scenario")

    def yearly(values: xr.DataArray) -> xr.DataArray:
        return 8760 * expected((values * data.season_weight).mean("step"))

    over = (demand - limit).clip(0)
    within = over < NO_SHORTAGE
    runs = xr.apply_ufunc(steps_since, within, input_core_dims=[["step"]], output_core_dims=[["step"]])
    shares = np.linspace(0, 1, _CURVE_POINTS) ** 2  # finest near the peak
    curve = xr.apply_ufunc(
        _exceeded,
        demand,
        kwargs={"weights": data.season_weight.to_numpy(), "shares": shares},
        input_core_dims=[["step"]],
        output_core_dims=[["duration"]],
        vectorize=True,
    )
    curve = curve.assign_coords(duration=8760 * shares).transpose("duration", ...)
    mean = expected(demand).assign_coords(day=("step", local.normalize()), hour=("step", local.hour))
    return xr.Dataset(
        {
            "annual_demand": yearly(demand),
            "peak": demand.max(["scenario", "step"]),
            "limit": limit.min([dim for dim in ("scenario", "step") if dim in limit.dims]),
            "highest_limit": limit.max([dim for dim in ("scenario", "step") if dim in limit.dims]),
            "overrun_hours": yearly(~within),
            "overrun_energy": yearly(over),
            "longest_overrun": runs.max(["scenario", "step"]) * data.step_hours,
            "duration_curve": expected(curve),
            "hourly_peak": _by_day_and_hour(mean),
        }
    )


def _exceeded(values: np.ndarray, weights: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """The value exceeded for each share of the weighted time. With equal weights, the usual linear quantile."""
    order = np.argsort(-values, kind="stable")
    middle = weights[order].cumsum() - weights[order] / 2
    return np.interp(middle[0] + shares * (middle[-1] - middle[0]), middle, values[order])


def _by_day_and_hour(demand: xr.DataArray) -> xr.DataArray:
    demand = demand.transpose("step", ...)
    days, rows = np.unique(demand.day, return_inverse=True)
    peaks = np.full((len(days), 24, *demand.shape[1:]), np.nan)
    np.fmax.at(peaks, (rows, demand.hour.to_numpy()), demand.to_numpy())
    return xr.DataArray(peaks, {"day": days, "hour": np.arange(24)} | {dim: demand[dim] for dim in demand.dims[1:]})
