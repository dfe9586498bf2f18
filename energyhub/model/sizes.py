"""The first stage: how much of each technology stands where, and what that costs."""

from __future__ import annotations

import linopy
import numpy as np
import xarray as xr

from energyhub.case import HUB
from energyhub.case.sizes import RATINGS
from energyhub.model.builder import Builder

# Each decision that can cost money, with the parameters for its investment and its yearly upkeep.
PRICED = {
    "capacity": ("unit_capex", "unit_opex"),
    **{f"{side}_capacity": (f"{side}_capex", f"{side}_fixed_opex") for side in RATINGS},
    "choice": ("option_capex", None),
    "built": ("fixed_capex", None),
}
# Each size, with the word that the inputs for its bounds start with, and the input for its rent.
SIZED = {"capacity": ("size", "unit_rent"), **{f"{side}_capacity": (side, f"{side}_rent") for side in RATINGS}}


def add_sizes(hub: Builder) -> linopy.Variable:
    """size_min ≤ S ≤ size_max, and Σ techs area·S ≤ area_limit at each place. A year of it costs

        annuity·(unit_capex·S + fixed_capex·built + Σ options option_capex·choice) + unit_opex·S

    Returns `capacity`, the size S over (tech, consumer) in kW, or in kWh for a storage. A storage's `power_capacity`,
    `charge_capacity` and `discharge_capacity` in kW are sized and paid for in the same way.

    Listed sizes are after Nordby and Rugland (2020), chapter 5, and a storage's own power after Cors (2025).
    """
    data, size = hub.data, add_investments(hub)
    for name in SIZED.keys() & hub.variables.keys():
        hub.typical[name] = _typical_size(data)
    if data.attrs.get("fading"):
        hub.add_decision("sound_capacity", data.allowed, data.size_min, data.size_max)
        hub.typical["sound_capacity"] = hub.typical["capacity"]
    if (limited := np.isfinite(data.area_limit) & (data.allowed & (data.area > 0)).any("tech")).any():
        hub.add_constraint("area_limit", (size * data.area).sum("tech"), "<=", data.area_limit, limited)
    return size


def sound_size(hub: Builder, size: linopy.Variable) -> linopy.Variable:
    """What degradation has left of assets of several ages. With one age, that is in `health` and `availability`."""
    return hub.variables["sound_capacity"].sel(tech=size.indexes["tech"]) if "sound_capacity" in hub.variables else size


def add_investments(hub: Builder) -> linopy.Variable:
    """The sizes and their costs alone. The inputs may have a further dimension, as in vintages.py."""
    data = hub.data
    size = hub.add_decision("capacity", data.allowed, data.size_min, data.size_max)
    for side in RATINGS:
        if (sized := data.allowed & data[f"{side}_sized"]).any():
            hub.add_decision(f"{side}_capacity", sized, data[f"{side}_min"], data[f"{side}_max"])
    _add_whole_sizes(hub, size)
    for name, (capex, upkeep) in PRICED.items():
        if name in hub.variables:
            decision = hub.variables[name]
            hub.add_to_measure("cost", decision, data[capex] * data.annuity + (data[upkeep] if upkeep else 0))
            hub.add_to_measure("outlay", decision, data[capex])
    return size


def _add_whole_sizes(hub: Builder, size: linopy.Variable) -> None:
    """S = Σ option_size·choice with Σ choice = 1;  S = module·modules;  S ≤ size_max·built. All three are whole."""
    data = hub.data
    if (offered := data.allowed & data.option_size.notnull()).any():
        choice, listed = hub.add_decision("choice", offered, 0, 1, integer=True), offered.any("option")
        hub.add_constraint("one_choice", choice.sum("option"), "==", 1, listed)
        hub.add_constraint("chosen_size", size, "==", (choice * data.option_size.fillna(0)).sum("option"), listed)
    if (modular := data.allowed & (data.module > 0)).any():
        modules = hub.add_decision("modules", modular, integer=True)
        hub.ceiling["modules"] = np.ceil(data.size_max / data.module.where(modular, 1))
        hub.add_constraint("whole_modules", size, "==", data.module * modules, modular)
    if (charged := data.allowed & (data.fixed_capex > 0)).any():
        built = hub.add_decision("built", charged, 0, 1, integer=True)
        hub.add_constraint("only_if_built", size, "<=", data.size_max.where(charged, 0) * built, charged)


def _typical_size(data: xr.Dataset) -> xr.DataArray:
    """Enough to meet the peak of the place, or half of everyone's at the hub; a storage for one hour."""
    peak = data.peak_demand.where(data.consumer != HUB, data.peak_demand.sum("consumer") / 2)
    power = (peak / data.peak_yields.where(data.peak_yields > 0, np.inf)).max("carrier")
    power = power.where(power > 0, max(float(peak.max()), 1.0))
    return power / data.peak_availability.where(data.peak_availability > 0, 1)
