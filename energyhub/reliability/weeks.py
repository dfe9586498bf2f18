"""A hard and a typical week out of a year's steps, for the report."""

from __future__ import annotations

import numpy as np
import pandas as pd
import xarray as xr

from energyhub.reliability.site import Site
from energyhub.timeseries.axis import local_clock

# Each series of a week, as the sum of a field over the records of one kind.
_TRACED = {
    "demand": ("places", "demand"),
    "import": ("places", "imports"),
    "export": ("places", "exports"),
    "unserved": ("places", "unserved"),
    "contracts": ("places", "can_import"),
    "limit": ("grid", "capacity"),
    "price": ("grid", "import_price"),
    "generation": ("generators", "available"),
    "stored": ("storages", "stored"),
    "reserve": ("storages", "reserve"),
}


def traced_slots(site: Site) -> list[np.ndarray]:
    """The slots of the state that each series needs. Joined, they are the columns of a trace."""
    slots = site.layout.slots()
    return [np.ravel(slots[part][field]).astype(np.int64) for part, field in _TRACED.values()]


def shown_weeks(site: Site, trace: np.ndarray) -> xr.Dataset:
    """The hard week has the most unserved energy, or else the highest demand beyond generation and the limit.

    The typical week has the median demand.
    """
    parts = np.split(trace, np.cumsum([len(slots) for slots in traced_slots(site)])[:-1], axis=1)
    steps = pd.DataFrame({name: part.sum(axis=1) for name, part in zip(_TRACED, parts, strict=True)})
    case, length = site.case, min(max(round(168 / site.case.step_hours), 2), len(steps))
    steps["limit"] = np.minimum(steps.limit, steps.pop("contracts"))
    steps["need"] = steps.demand - steps.pop("generation") - steps.limit.where(np.isfinite(steps.limit), 0)
    time = pd.date_range(case.time[0], periods=len(steps), freq=case.time[1] - case.time[0])
    clock = local_clock(time, case.config.timezone)
    mondays = np.flatnonzero(
        np.diff(clock.day_of_week == 0, prepend=clock[0] != clock[0].normalize()) & (clock.day_of_week == 0)
    )
    firsts = np.unique(np.r_[0, mondays].clip(max=len(steps) - length))
    weeks = steps.to_xarray().isel(
        index=xr.DataArray(firsts[:, None] + np.arange(length), dims=("shown_week", "week_step"))
    )
    hard = np.lexsort((weeks.need.max("week_step"), weeks.unserved.sum("week_step").round(6)))[-1]
    typical = np.argsort(weeks.demand.sum("week_step").to_numpy(), kind="stable")[len(firsts) // 2]
    shown = weeks.isel(shown_week=[hard, typical]).drop_vars("need")
    shown["time"] = shown["index"].copy(data=time.to_numpy()[shown["index"]])
    shown = shown.drop_vars("index").assign_coords(shown_week=np.array(["hard", "typical"], object))
    return shown.rename({name: f"week_{name}" for name in shown})
