"""Peak charges: a price on each month's, or year's, highest import."""

from __future__ import annotations

import linopy
import numpy as np
import xarray as xr

from energyhub.inputs.derived import metered_by
from energyhub.model.builder import Builder
from energyhub.model.ceilings import most_metered
from energyhub.model.sides import Expression


def add_peaks(hub: Builder) -> None:
    """For each charge and each slot of a block, as laid out in uncertainty/billing.py:

        peak ≥ window·Σ metered imports, in each of the slot's steps,   at a cost of price·months·peak

    `months` is how many months of a year the slot stands for. A week does not know its month's peak, so weeks share a
    first-stage level for each month, and each pays for what it has above that:

        peak = growth·level + excess,   at a cost of price·(months·growth·level + weeks·excess)

    At the best level, that is the highest of a month's weeks: max w = min over level of level + Σ (w − level)⁺. Over
    several scenarios it is the CVaR bound on the expected maximum (Rockafellar and Uryasev 2000).

    peak, peak_excess : (slot, peak_charge) in kW. peak_level : (period, peak_charge) in kW.
    """
    data = hub.data
    if not data.sizes["peak_charge"]:
        return
    imports = (hub.variables["grid_import"] * metered_by(data)).sum(["consumer", "carrier"]) * data.peak_window
    if data.attrs.get("operating"):
        _add_running_peaks(hub, imports)
        return
    slots = slots_of(data)
    exists = (slots.months > 0).any("block")
    peak = hub.add_recourse("peak", exists)
    # In any one step, blocks differ between two slots at most.
    low, high = (getattr(data.peak_slot, end)("block").astype(int) for end in ("min", "max"))
    own = [_picked(peak, low) * (data.peak_slot == low)]
    own += [_picked(peak, high) * (data.peak_slot > low)] if (high > low).any() else []
    hub.add_constraint("peak", imports, "<=", own, _in_any_block(data.peak_window > 0))
    hub.add_to_measure("cost", peak, data.peak_price * slots.months)
    if "peak_growth" not in data:
        return
    periods = np.arange(int(data.peak_period.max()) + 1)
    chosen = (slots.period_number == xr.DataArray(periods, {"period": periods})) & (slots.months > 0)
    level = hub.add_decision("peak_level", chosen.any(["block", "slot"]).transpose("period", "peak_charge"))
    excess = hub.add_recourse("peak_excess", exists)
    hub.add_constraint("peak_level", peak, "==", [(level * (chosen * slots.growth)).sum("period"), excess], exists)
    hub.add_to_measure("cost", excess, data.peak_price * (slots.weeks - slots.months))
    behind = xr.dot(data.peak_demand, metered_by(data), dim=["consumer", "carrier"])
    hub.typical["peak_level"] = 1.5 * behind.where(behind > 0, max(float(data.peak_demand.max()), 1.0) / 5)
    least_growth = slots.growth.where(slots.growth > 0).min(["block", "slot"]).fillna(1)
    hub.ceiling["peak_level"] = most_metered(data) / least_growth


def slots_of(data: xr.Dataset) -> xr.Dataset:
    """Over (block, slot, peak_charge). What a slot stands for is per hour of its block's weight.

    share : the months, or years, that it stands for; `months` is that discounted.
    weeks : how often it occurs, discounted.
    period_number, growth, month : as its steps have them.
    """
    share = data.share * data.period_scale / data.period_hours
    per_step = {
        "weeks": data.share * data.discount * data.period_scale / data.step_hours,
        "period_number": data.peak_period,
        "growth": data.get("peak_growth", xr.DataArray(1.0)),
        "month": data.peak_month,
    }
    slots = {name: by_slot(values, data, np.maximum) for name, values in per_step.items()}
    return xr.Dataset(
        slots | {"share": by_slot(share, data, np.add), "months": by_slot(share * data.discount, data, np.add)}
    )


def months_of_slot(data: xr.Dataset) -> xr.DataArray:
    """(block, step, peak_charge): the `months` of each step's slot."""
    slot = data.peak_slot.transpose("block", "step", "peak_charge")
    return slot.copy(data=np.take_along_axis(slots_of(data).months.to_numpy(), slot.to_numpy().astype(int), axis=1))


def by_slot(values: xr.DataArray, data: xr.Dataset, combine: np.ufunc) -> xr.DataArray:
    """From values of at least 0 over (block, step, peak_charge) to (block, slot, peak_charge)."""
    slot = data.peak_slot.transpose("block", "step", "peak_charge")
    blocks, _, charges = np.indices(slot.shape, sparse=True)
    combined = np.zeros((slot.shape[0], int(slot.max()) + 1, slot.shape[2]))
    combine.at(
        combined, (blocks, slot.to_numpy().astype(int), charges), values.variable.set_dims(slot.sizes).to_numpy()
    )
    return xr.DataArray(
        combined, {"block": data.block, "slot": range(combined.shape[1]), "peak_charge": data.peak_charge}
    )


def _picked(peak: linopy.Variable, slot: xr.DataArray) -> linopy.LinearExpression:
    """(step, peak_charge): the variable of each step's slot."""
    charges = xr.Variable("peak_charge", np.arange(slot.sizes["peak_charge"]))
    picked = (1 * peak).data.drop_vars("slot").isel(slot=slot.variable, peak_charge=charges)
    return linopy.LinearExpression(picked.assign_coords(step=slot.step), peak.model)


def _in_any_block(condition: xr.DataArray) -> xr.DataArray:
    return condition.any("block") if "block" in condition.dims else condition


def _add_running_peaks(hub: Builder, imports: Expression) -> None:
    """A rolling horizon looks only backwards, so it pays for each rise of the month's peak so far:

        so_far[t] = so_far[t−1] + rise[t] ≥ window·Σ metered imports,   from 0 in each month

    peak_so_far, peak_rise : (step, peak_charge) in kW.
    """
    data, every = hub.data, hub.data.peak_price > 0
    so_far, rise = hub.add_flow("peak_so_far", every), hub.add_flow("peak_rise", every)
    goes_on = (data.peak_slot == data.peak_slot.shift(step=1)) & (data.step > 0)
    hub.add_constraint("peak_so_far", so_far, "==", [goes_on * so_far.roll(step=1), rise], every)
    hub.add_constraint("peak", imports, "<=", so_far, _in_any_block(data.peak_window > 0))
    hub.add_to_measure("cost", rise, data.peak_price * data.peak_months / (data.share * data.discount))
