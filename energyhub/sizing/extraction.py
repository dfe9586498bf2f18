"""A solution's vectors back as labelled arrays."""

from __future__ import annotations

import numpy as np
import xarray as xr

from energyhub.analysis.indicators import NO_SHORTAGE
from energyhub.model.blocks import Blocks
from energyhub.solve.optimiser import Solution
from energyhub.uncertainty import TIME_DIMS
from energyhub.uncertainty.parameters import ASSET, PLACE_CARRIER

_COPIED = ["probability", "weight", "step_hours", "age", "discount", "kind", "demand", "annuity"]
_PRICES = ["import_price", "export_price", "variable_cost"]


def inputs(scenarios: xr.Dataset) -> xr.Dataset:
    """The scenario data that costs and indicators are computed from."""
    copied = scenarios[[*_COPIED, *_PRICES, "time"]].set_coords("time")
    return copied.assign(unit_capex=scenarios.capex, unit_fixed_opex=scenarios.fixed_opex).drop_attrs()


def dispatch(solution: Solution, scenarios: xr.Dataset, blocks: Blocks) -> xr.Dataset:
    def flow(name: str, dims: tuple[str, str], kind: str | None = None) -> xr.Variable:
        values = np.zeros([*blocks.copies.shape, blocks.data.sizes["step"], *(scenarios.sizes[dim] for dim in dims)])
        if name in solution.second[0]:
            rows = np.flatnonzero(scenarios.kind == kind) if kind else slice(None)
            for stretch, block in np.ndenumerate(blocks.copies):
                values[stretch][:, rows] = solution.second[block][name]
        return xr.Variable((*TIME_DIMS, *dims), values.reshape(*blocks.shape, *values.shape[3:]))

    capacity = xr.Variable(ASSET, solution.first.get("capacity", np.zeros(scenarios.allowed.shape)) + 0.0)
    result = {name: flow(name, PLACE_CARRIER) for name in ("unserved", "grid_import", "grid_export", "transfer")}
    result |= {name: flow(name, ASSET, "storage") for name in ("charge", "discharge")}
    result["unserved"] = result["unserved"].where(result["unserved"] >= NO_SHORTAGE, 0)
    result["generation"] = flow("generation", ASSET, "generator")
    available = scenarios.availability.variable * (capacity * (scenarios.kind.variable == "generator"))
    result["curtailment"] = (available - result["generation"]).clip(0)
    lowest = scenarios.health.variable * scenarios.lowest_level.variable * capacity
    result["level"] = flow("stored", ASSET, "storage") + lowest
    return xr.Dataset(result | {"capacity": capacity})
