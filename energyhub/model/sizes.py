"""The first stage: how much of each technology stands where, and what that costs."""

from __future__ import annotations

import linopy
import xarray as xr

from energyhub.case import HUB
from energyhub.model.builder import Builder


def add_sizes(hub: Builder) -> linopy.Variable:
    data = hub.data
    size = hub.decision("capacity", data.allowed, data.size_min, data.size_max)
    hub.measures["cost"].append(size * (data.capex * data.annuity + data.fixed_opex))
    hub.measures["outlay"].append(size * data.capex)
    hub.typical["capacity"] = _typical_size(data)
    return size


def _typical_size(data: xr.Dataset) -> xr.DataArray:
    """Enough to meet the peak of the place, or half of everyone's at the hub; a storage for one hour."""
    peak = data.peak_demand.where(data.consumer != HUB, data.peak_demand.sum("consumer") / 2)
    power = (peak * abs(data.yields)).max("carrier")
    power = power.where(power > 0, max(float(peak.max()), 1.0))
    return power / data.peak_availability.where(data.peak_availability > 0, 1)
