"""Storages: energy shifted in time, with losses."""

from __future__ import annotations

import linopy
import numpy as np
import xarray as xr

from energyhub.inputs.derived import initial_share, retention, usable_share
from energyhub.model.builder import Builder, by_carrier
from energyhub.model.sides import Term
from energyhub.model.sizes import sound_size


def add_storages(hub: Builder, sizes: linopy.Variable) -> None:
    """With the size S in kWh, and steps of Δ hours:

        E[t] = retention·E[t−1] + Δ·(η_in·charge[t] − discharge[t] / η_out − standing_loss·S)
        0 ≤ E ≤ usable share·health·S
        charge, discharge ≤ min(rate·S, limit, sized power)·availability,  and charge·discharge = 0 if exclusive

    sizes : (tech, consumer).
    charge, discharge : (step, tech, consumer) in kW, at the terminals.
    stored : likewise, E in kWh: the state of charge above the lowest level, at the end of the step.

    After van der Ploeg (2024), (4.4)-(4.10), and Brosius et al., (9)-(14), as corrected in docs/model.md.
    """
    data = hub.of_kind("storage")
    if not data.sizes["tech"]:
        return
    size, allowed = sizes.sel(tech=data.tech), data.allowed
    sound = sound_size(hub, size)
    charge = hub.add_flow("charge", allowed, upper=_working(data.charge_limit, data))
    discharge = hub.add_flow("discharge", allowed, upper=_working(data.discharge_limit, data))
    stored = hub.add_flow("stored", allowed)

    _limit_power(hub, data, charge, size)
    _limit_power(hub, data, discharge, size)
    hub.add_constraint("storage_room", stored, "<=", usable_share(data) * data.health * sound, allowed)
    gains = [
        data.charge_efficiency * data.step_hours * charge,
        -data.step_hours / data.discharge_efficiency * discharge,
        *_standing_losses(hub, data, size),
    ]
    hub.add_constraint("storage_balance", stored, "==", [*_carried_over(data, stored, sound), *gains], allowed)
    _limit_cycles(hub, data, discharge, size)

    hub.add_to_balance("discharge", by_carrier(discharge, data.yields), exportable=True)
    hub.add_to_balance("charge", by_carrier(charge, -data.yields), exportable=False)
    hub.add_to_measure("cost", discharge, data.variable_cost)
    hub.complementary.append(("charge", "discharge", data.exclusive))


def _working(limit: xr.DataArray, data: xr.Dataset) -> xr.DataArray:
    """A limit in kW, less the units that have failed. The rate alone stops an unlimited storage."""
    return limit * data.availability.where(limit < np.inf, 1)


def _limit_power(hub: Builder, data: xr.Dataset, flow: linopy.Variable, size: linopy.Variable) -> None:
    side = flow.name
    rated = data.allowed & np.isfinite(data[f"{side}_rate"])
    hub.add_constraint(
        f"{side}_rate", flow, "<=", data[f"{side}_rate"].where(rated, 0) * data.availability * size, rated
    )
    for rating in (side, "power"):
        if (sized := data.allowed & data[f"{rating}_sized"]).any():
            power = hub.variables[f"{rating}_capacity"].sel(tech=data.tech)
            hub.add_constraint(f"{side}_within_{rating}", flow, "<=", data.availability * power, sized)


def _standing_losses(hub: Builder, data: xr.Dataset, size: linopy.Variable) -> list[Term]:
    """Terms of the storage's balance, in kWh."""
    if not (leaks := data.allowed & (data.standing_loss > 0)).any():
        return []
    lost = hub.add_flow("lost", leaks)
    hub.add_constraint("standing_loss", lost, "==", data.standing_loss * data.step_hours * size, leaks)
    # During a failure there may be nothing left to lose, so a redispatch may lift this bound.
    return [-lost, hub.add_flow("loss_waived", leaks, upper=0)] if data.attrs.get("operating") else [-lost]


def _carried_over(data: xr.Dataset, stored: linopy.Variable, size: linopy.Variable) -> list[Term]:
    """What is left of the step before: the block's last step if storage is cyclic, or else the initial level."""
    kept = retention(data)
    if data.storage == "cyclic":
        return [kept * stored.roll(step=1)]
    later = data.step > 0
    # A storage that fades from one year to the next keeps its share of what it can hold.
    faded = data.health / data.health.roll(step=1) if "step" in data.health.dims else 1
    initial = initial_share(data) * data.health
    return [kept * faded * later * stored.roll(step=1), kept * initial * ~later * size]


def _limit_cycles(hub: Builder, data: xr.Dataset, discharge: linopy.Variable, size: linopy.Variable) -> None:
    """A full cycle takes the usable energy out once. Each block keeps to the yearly rate."""
    if (limited := data.allowed & np.isfinite(data.cycle_limit)).any():
        hourly = data.cycle_limit.where(limited, 0) * usable_share(data) / 8760
        taken = (discharge * (data.share / data.discharge_efficiency)).sum("step")
        hub.add_constraint("cycle_limit", taken, "<=", hourly * data.share.sum("step") * size, limited)
