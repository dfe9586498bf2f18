"""The first stage: how much of each technology stands where, and what that costs."""

from __future__ import annotations

import linopy
import numpy as np
import xarray as xr

from energyhub.case import HUB
from energyhub.model.builder import Builder

# Each decision that can cost money, with the parameters for its investment and its yearly upkeep.
PRICED = {
    "capacity": ("capex", "fixed_opex"),
    "charge_capacity": ("charge_capex", "charge_fixed_opex"),
    "discharge_capacity": ("discharge_capex", "discharge_fixed_opex"),
    "choice": ("option_capex", None),
    "built": ("fixed_capex", None),
}


def add_sizes(hub: Builder) -> linopy.Variable:
    data = hub.data
    size = hub.decision("capacity", data.allowed, data.size_min, data.size_max)
    hub.typical["capacity"] = typical = _typical_size(data)
    for side in ("charge", "discharge"):
        if (sized := data.allowed & data[f"{side}_sized"]).any():
            hub.decision(f"{side}_capacity", sized, data[f"{side}_min"], data[f"{side}_max"])
            hub.typical[f"{side}_capacity"] = typical
    _add_whole_sizes(hub, size)
    if (limited := np.isfinite(data.area_limit) & (data.allowed & (data.area > 0)).any("tech")).any():
        hub.require("area_limit", (size * data.area).sum("tech") <= data.area_limit, limited)
    for name, (capex, upkeep) in PRICED.items():
        if name in hub.model.variables:
            decision = hub.model.variables[name]
            hub.measures["cost"].append(decision * (data[capex] * data.annuity + (data[upkeep] if upkeep else 0)))
            hub.measures["outlay"].append(decision * data[capex])
    return size


def _add_whole_sizes(hub: Builder, size: linopy.Variable) -> None:
    data = hub.data
    if (offered := data.allowed & data.option_size.notnull()).any():
        choice, listed = hub.decision("choice", offered, 0, 1, integer=True), offered.any("option")
        hub.require("one_choice", choice.sum("option") == 1, listed)
        hub.require("chosen_size", size == (choice * data.option_size.fillna(0)).sum("option"), listed)
    if (modular := data.allowed & (data.module > 0)).any():
        hub.require("whole_modules", size == data.module * hub.decision("modules", modular, integer=True), modular)
    if (charged := data.allowed & (data.fixed_capex > 0)).any():
        built = hub.decision("built", charged, 0, 1, integer=True)
        hub.require("only_if_built", size <= data.size_max.where(charged, 0) * built, charged)


def _typical_size(data: xr.Dataset) -> xr.DataArray:
    """Enough to meet the peak of the place, or half of everyone's at the hub; a storage for one hour."""
    peak = data.peak_demand.where(data.consumer != HUB, data.peak_demand.sum("consumer") / 2)
    power = (peak / data.peak_yields.where(data.peak_yields > 0, np.inf)).max("carrier")
    power = power.where(power > 0, max(float(peak.max()), 1.0))
    return power / data.peak_availability.where(data.peak_availability > 0, 1)
