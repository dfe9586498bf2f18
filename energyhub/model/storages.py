"""Storages. `stored` is the energy above the lowest level at the end of a step."""

from __future__ import annotations

import linopy
import xarray as xr

from energyhub.model.builder import Builder, by_carrier


def add_storages(hub: Builder, sizes: linopy.Variable) -> None:
    data = hub.of_kind("storage")
    if not data.sizes["tech"]:
        return
    size = sizes.sel(tech=data.tech)
    charge = hub.flow("charge", data.allowed, _working(data.charge_limit, data))
    discharge = hub.flow("discharge", data.allowed, _working(data.discharge_limit, data))
    stored = hub.flow("stored", data.allowed)

    hub.require("charge_rate", charge <= data.charge_rate * data.availability * size)
    hub.require("discharge_rate", discharge <= data.discharge_rate * data.availability * size)
    hub.require("storage_room", stored <= (data.highest_level - data.lowest_level) * data.health * size)
    gain = data.charge_efficiency * data.step_hours * charge - data.step_hours / data.discharge_efficiency * discharge
    hub.require("storage_balance", stored == _carried_over(data, stored, size) + gain)

    hub.flows["discharge"] = by_carrier(discharge, data.yields)
    hub.flows["charge"] = by_carrier(charge, -data.yields)
    hub.pay(discharge, data.variable_cost)
    hub.exclusive.append((charge, discharge, data.exclusive))


def _working(limit: xr.DataArray, data: xr.Dataset) -> xr.DataArray:
    """A limit in kW, less the units that have failed. The rate alone stops an unlimited storage."""
    return limit * data.availability.where(limit < float("inf"), 1)


def _carried_over(data: xr.Dataset, stored: linopy.Variable, size: linopy.Variable) -> linopy.LinearExpression:
    kept = (1 - data.self_discharge) ** data.step_hours
    if data.storage == "cyclic":
        return kept * stored.roll(step=1)
    later = data.step > 0
    # A storage that fades from one year to the next keeps its share of what it can hold.
    faded = data.health / data.health.roll(step=1) if "step" in data.health.dims else 1
    initial = (data.initial_level - data.lowest_level) * data.health
    return kept * faded * later * stored.roll(step=1) + kept * initial * ~later * size
