"""The most that can be imported, above which no contract and no peak level is of any use."""

from __future__ import annotations

import numpy as np
import xarray as xr

from energyhub.case import HUB
from energyhub.inputs.derived import metered_by


def most_import(data: xr.Dataset) -> xr.DataArray:
    """(consumer, carrier) in kW: what the limits let in, and no more than the place can take at once.

    A place does not import while it exports. But the hub can import for the firms, and for what they export.
    """
    taken = data.peak_demand + _most_drawn_by_assets(data)
    exported = _highest(data.export_limit).where(data.consumer != HUB, 0).sum("consumer")
    exported = exported.clip(max=_highest(data.grid_export_limit))
    taken = taken.where(data.consumer != HUB, taken.sum("consumer") + exported)
    return taken.clip(max=_highest(data.import_limit)).clip(max=_highest(data.grid_import_limit))


def most_group_import(data: xr.Dataset, by_place: xr.DataArray) -> xr.DataArray:
    """(carrier,) in kW, for all places together. `by_place` is their `most_import`."""
    return by_place.sum("consumer").clip(max=_highest(data.grid_import_limit))


def most_metered(data: xr.Dataset) -> xr.DataArray:
    """(peak_charge,) in kW."""
    by_place = most_import(data)
    metered = by_place.where(metered_by(data), 0).sum("consumer")
    return metered.clip(max=most_group_import(data, by_place)).sum("carrier")


def _most_drawn_by_assets(data: xr.Dataset) -> xr.DataArray:
    """(consumer, carrier) in kW, with every asset at its largest size. Infinite if some size has no bound."""
    can_be_built = data.allowed & (data.size_max > 0)
    size = data.size_max.where(can_be_built, 1)

    charging = (size * data.charge_rate.where(data.charge_rate > 0, np.inf)).clip(max=_highest(data.charge_limit))
    for rating in ("charge", "power"):
        charging = charging.clip(max=data[f"{rating}_max"].where(data[f"{rating}_sized"], np.inf))
    charging = charging.where(data.peak_yields > 0, 0)

    # A part-load curve may draw more than the nominal yield says.
    has_curve = data.segment_high.notnull().any("segment")
    input_share = _highest(-data.yields) * data.peak_availability.clip(min=1)
    converting = (size * input_share.where(input_share > 0)).where(~has_curve, np.inf).where(input_share > 0, 0)

    drawn = xr.where(data.kind == "storage", charging, converting)
    return drawn.where(can_be_built, 0).sum("tech")


def _highest(values: xr.DataArray) -> xr.DataArray:
    return values.max([dim for dim in ("block", "step") if dim in values.dims])
