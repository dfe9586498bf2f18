"""What a dispatch pays for its peaks, by the rule of model/peaks.py."""

from __future__ import annotations

import numpy as np
import xarray as xr

from energyhub.analysis.costs import peak_figures
from energyhub.inputs.derived import metered_by
from energyhub.model.blocks import Blocks
from energyhub.model.peaks import by_slot, slots_of


def peak_bill(
    second: list[dict[str, np.ndarray]], blocks: Blocks, probability: np.ndarray, levels: np.ndarray | None = None
) -> xr.Dataset:
    """`second` has each block's flows; `levels` (period, peak_charge) are those of sampled weeks."""
    data = blocks.data
    if not data.sizes["peak_charge"]:
        return xr.Dataset()
    imports = xr.DataArray([block["grid_import"] for block in second], dims=("block", "step", "consumer", "carrier"))
    metered = xr.dot(imports, metered_by(data), dim=["consumer", "carrier"]) * data.peak_window
    slots, peak = slots_of(data), by_slot(metered, data, np.maximum)
    if levels is not None:
        base = slots.growth * levels[slots.period_number.to_numpy().astype(int), np.arange(levels.shape[1])]
        peak = base + (peak - base).clip(0) * slots.weeks / slots.months.where(slots.months > 0, np.inf)
    weight = xr.DataArray(probability @ blocks.weights, dims="block")
    month = xr.DataArray(months := np.arange(1, 13), {"month": months})
    counts = weight * slots.share * ((slots.month == month) | data.peak_is_yearly)
    total = counts.sum(["block", "slot"])
    monthly = (counts * peak).sum(["block", "slot"]) / total.where(total > 0)
    return peak_figures(data, monthly, data.peak_price * (weight * slots.months * peak).sum(["block", "slot"]))
