"""The fixed design that a case or a stored result stands for."""

from __future__ import annotations

import numpy as np
import xarray as xr

from energyhub.case import Case
from energyhub.errors import InputError
from energyhub.sizing.extraction import SIZES, decisions


def fixed_design(case: Case, data: xr.Dataset, result: xr.Dataset | None) -> xr.Dataset:
    """Sizes that the case fixes, and the others from the result; with their costs and each firm's priority."""
    stored = xr.Dataset()
    if result is not None:
        stored = result[[name for name in (*SIZES, "priority", "penalty") if name in result]].reset_coords(drop=True)
        stored = stored.reindex({dim: data[dim] for dim in stored.dims if dim in data.dims})
        stored = (
            stored.isel(carrier=0, drop=True) if "carrier" in stored.dims and "carrier" not in data.dims else stored
        )
    first = _sizes(case, data, stored)
    if data.option_size.notnull().any():
        first["choice"] = 1.0 * (abs(data.option_size - first["capacity"]) <= 1e-6 * (1 + first["capacity"]))
    first["built"] = 1.0 * (first["capacity"] > 0)
    design = decisions({name: values.to_numpy() for name, values in first.items()}, data)
    penalty = data.own_penalty.fillna(case.config.economics.shortage_penalty or 0)
    design["penalty"] = penalty
    design["priority"] = penalty.where(~data.firm, np.inf)
    if "priority" in stored and (stored.penalty.fillna(0) == penalty).where(stored.penalty > 0, True).all():
        design["priority"] = stored.priority.fillna(design.priority)
    elif "priority" in stored and result is not None and result.attrs["case"] == case.to_yaml():
        design["penalty"], design["priority"] = stored.penalty, stored.priority  # a sweep's point has its own penalty
    return design


def _sizes(case: Case, data: xr.Dataset, stored: xr.Dataset) -> dict[str, xr.DataArray]:
    sizes, problems = {}, []
    for name, prefix, key in (
        ("capacity", "size", "size"),
        ("charge_capacity", "charge", "charge_power"),
        ("discharge_capacity", "discharge", "discharge_power"),
    ):
        lowest, highest = data[f"{prefix}_min"], data[f"{prefix}_max"]
        if name == "capacity" or data[f"{prefix}_sized"].any():
            sizes[name] = lowest.where(lowest == highest, stored.get(name, np.nan))
            for tech in data.tech[sizes[name].isnull().any("consumer")].to_numpy():
                message = "is not fixed. Give a number, or run `energyhub design` first and use its result."
                problems.append(case.document.problem(("techs", tech, key), message))
    for name, price in (("contract", data.capacity_price), ("total_contract", data.grid_capacity_price)):
        if price.notnull().any():
            sizes[name] = xr.zeros_like(price).where(price.isnull(), stored.get(name, np.nan))
            if sizes[name].isnull().any():
                problems.append(
                    case.document.problem(
                        (), "a capacity_price leaves a contract open. Use the result of `energyhub design`."
                    )
                )
    if problems:
        raise InputError(problems)
    return sizes
