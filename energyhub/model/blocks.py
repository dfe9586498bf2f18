"""Scenarios regrouped into blocks: stretches of time that share nothing but the sizes."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy import sparse

from energyhub.inputs import TIME_DIMS
from energyhub.inputs.derived import most_demand


@dataclass(frozen=True)
class Blocks:
    """Blocks with identical data are kept once."""

    data: xr.Dataset  # over (block, step, ...)
    copies: np.ndarray  # (scenario, stretch): the block that stands for each stretch
    weights: sparse.csr_array  # (scenario, block): hours a year for a step whose `share` is 1
    shape: tuple[int, ...]  # lengths of TIME_DIMS

    def unstack(self, values: np.ndarray) -> np.ndarray:
        """From (block, step, ...) back to (scenario, year, week, step, ...)."""
        return values[self.copies].reshape(*self.shape, *values.shape[2:])


def to_blocks(scenarios: xr.Dataset) -> Blocks:
    shape = tuple(scenarios.sizes[dim] for dim in TIME_DIMS)
    count = shape[0] if scenarios.storage == "chained" else int(np.prod(shape[:3]))
    hours = (scenarios.weight * scenarios.step_hours).to_numpy().reshape(count, -1)
    data = _with_structure(scenarios).drop_vars(
        ["position", "own_import_limit", "time", "weight", "age", "probability", "stay_number", *TIME_DIMS],
        errors="ignore",
    )
    varying = {
        name: _stacked(data[name].variable, shape, count) for name in data if set(TIME_DIMS) & set(data[name].dims)
    }
    # Costs in a block stay near EUR/kWh, which suits the solver's tolerances; the block's weight does the rest.
    varying["share"] = xr.Variable(("block", "step"), hours / hours.max(axis=1, keepdims=True))
    _, first, copies = np.unique(_digests(list(varying.values()), count), return_index=True, return_inverse=True)
    kept, copies = np.sort(first), np.argsort(np.argsort(first))[copies]
    data = data.assign({name: values[kept] if len(kept) < count else values for name, values in varying.items()})
    scenario = np.arange(count) // (count // shape[0])
    return Blocks(
        data.assign_coords(block=np.arange(len(kept)), step=np.arange(hours.shape[1])),
        copies.reshape(shape[0], -1),
        sparse.csr_array((hours.max(axis=1), (scenario, copies))),
        shape,
    )


def _ever(condition: xr.DataArray) -> xr.DataArray:
    return condition.any([dim for dim in TIME_DIMS if dim in condition.dims])


def _with_structure(data: xr.Dataset) -> xr.Dataset:
    """Decide once which variables and constraints exist, so that all blocks have the same shape."""
    can_export, demand = _ever(data.export_limit > 0), most_demand(data)
    return data.assign(
        has_demand=_ever(demand > 0),
        can_import=_ever(data.import_limit > 0),
        can_export=can_export,
        can_transfer=_ever(data.transfer_limit > 0),
        resale_pays=can_export & _ever(data.export_price > data.import_price),
        has_collective_import=_ever(data.grid_import_limit < data.import_limit.sum("consumer")),
        has_collective_export=_ever(data.grid_export_limit < data.export_limit.sum("consumer")),
        has_transfer_limit=_ever(np.isfinite(data.transfer_limit)),
        peak_yields=data.yields.max([dim for dim in TIME_DIMS if dim in data.yields.dims]),
        peak_demand=demand.max(TIME_DIMS),
        peak_availability=data.availability.max(TIME_DIMS),
        health=data.health if (data.health < 1).any() else xr.ones_like(data.size_max),
    )


def _stacked(values: xr.Variable, shape: tuple[int, ...], count: int) -> xr.Variable:
    rest = {dim: length for dim, length in values.sizes.items() if dim not in TIME_DIMS}
    full = values.set_dims(dict(zip(TIME_DIMS, shape, strict=True)) | rest).to_numpy()
    steps = int(np.prod(shape)) // count
    return xr.Variable(("block", "step", *rest), full.reshape(count, steps, *rest.values()))


def _digests(arrays: list[xr.Variable], count: int) -> list[str]:
    values = [array.to_numpy() for array in arrays]
    return [hashlib.sha256(b"".join(array[i].tobytes() for array in values)).hexdigest() for i in range(count)]
