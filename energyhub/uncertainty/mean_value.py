"""The one scenario that a deterministic study would use."""

from __future__ import annotations

import numpy as np
import xarray as xr

from energyhub.case import Case
from energyhub.uncertainty.scenarios import draw_scenarios


def mean_value_scenario(case: Case) -> xr.Dataset:
    """Every profile averaged over the scenarios, step by step, with no failures."""
    data = draw_scenarios(case, failures=False)
    if case.config.sampling.weeks_per_season:
        # A scenario's winter week may be its first or its last, so line the seasons up first.
        season = (data.time.isel(step=0, drop=True) + np.timedelta64(84, "h")).dt.month % 12 // 3
        order = xr.Variable(season.dims, season.to_numpy().argsort(kind="stable"))
        data = data.drop_vars("week").isel(week=order).assign_coords(week=data.week)
    # Where a week weighs more in one scenario than in another, only a weighted mean keeps the year's energy.
    hours = data.probability * data.weight
    share = hours / hours.sum("scenario")
    averaged = {
        name: (values * (share if "step" in values.dims and name != "weight" else data.probability))
        .sum("scenario", skipna=False)
        .expand_dims(scenario=[0])
        for name, values in data.data_vars.items()
        if "scenario" in values.dims and values.dtype.kind == "f"
    }
    return data.isel(scenario=[0]).assign(averaged | {"probability": ("scenario", [1.0])})
