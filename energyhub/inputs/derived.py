"""Quantities that several engines need, each worked out from the inputs in one place.

They are functions, not variables, so they cannot go stale when an input is replaced. Results use the inputs' names and
units, so these apply to results as well.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from energyhub.case import HUB
from energyhub.case.techs import EVERYWHERE


def retention(data: xr.Dataset) -> xr.DataArray:
    """(tech, consumer): the share of the stored energy that is left after a step, (1 − self_discharge)^Δt."""
    return (1 - data.self_discharge) ** data.step_hours


def usable_share(data: xr.Dataset) -> xr.DataArray:
    """(tech, consumer): the share of a new storage's size between its lowest and its highest level."""
    return data.highest_level - data.lowest_level


def initial_share(data: xr.Dataset) -> xr.DataArray:
    """(tech, consumer): the share of a new storage's size that it holds above its lowest level at the start."""
    return data.initial_level - data.lowest_level


def rated_power(data: xr.Dataset, sizes: xr.Dataset, side: str) -> xr.DataArray:
    """(tech, consumer) in kW: the most that a built storage can `charge` or `discharge`, by its rate and its rating."""
    power = data[f"{side}_rate"].clip(max=1e9) * sizes.capacity  # a size of 0 has no power, even at an infinite rate
    for rating in (side, "power"):
        if (name := f"{rating}_capacity") in sizes:
            power = power.clip(max=sizes[name].where(data[f"{rating}_sized"], np.inf))
    return power


def contracted(data: Mapping[Any, Any], prefix: str) -> Any:
    """kW: the most that the contracts can allow. At each place; or with the prefix `grid_`, for the group."""
    extra, holds = data[f"{prefix}window_max"], data[f"{prefix}in_window"] > 0
    return data[f"{prefix}contract_max"] + (extra + 0 * holds).where(holds, 0)


def metered_by(data: xr.Dataset) -> xr.DataArray:
    """(peak_charge, consumer, carrier): the imports that count for a peak charge."""
    is_here = (data.peak_place == data.consumer) | (data.peak_place == EVERYWHERE)
    return is_here & (data.peak_carrier == data.carrier)


def monthly_prices(data: xr.Dataset) -> xr.DataArray:
    """(peak_charge,) in EUR per kW and month."""
    return data.peak_price / xr.where(data.peak_is_yearly, 12, 1)


def at_the_hub(data: xr.Dataset, name: str) -> xr.DataArray:
    """(consumer, carrier): a yearly sum of each place, with the grid's input of that name added at the hub."""
    return data[name].fillna(0) + data[f"grid_{name}"].fillna(0) * (data.consumer == HUB)


def price_per_kg(data: xr.Dataset) -> xr.DataArray:
    """EUR per kg of CO2."""
    return data.emission_price / 1000


def import_cost(data: xr.Dataset) -> xr.DataArray:
    """(carrier,) in EUR/kWh: the price of imports with their levy and their CO2."""
    return data.import_price + price_per_kg(data) * data.grid_emissions


def running_cost(data: xr.Dataset) -> xr.DataArray:
    """(tech, consumer) in EUR/kWh: the variable cost with the technology's own CO2."""
    return data.variable_cost + price_per_kg(data) * data.tech_emissions


def aged(data: xr.Dataset, health: xr.DataArray) -> xr.Dataset:
    """With only this share (tech, consumer) left of each machine's output and of each storage's room."""
    is_storage = data.kind == "storage"
    return data.assign(
        health=data.health * health.where(is_storage, 1), availability=data.availability * health.where(~is_storage, 1)
    )


def at_firms(data: xr.Dataset, by_lane: xr.DataArray) -> xr.DataArray:
    """From the fleets' lanes to (..., consumer, carrier)."""
    return xr.dot(by_lane, 1.0 * data.lane_at, dim="lane")


def unreachable(data: xr.Dataset) -> xr.DataArray | float:
    """kW that is short whatever is done, as some stay is too brief for its charger."""
    return at_firms(data, data.stay_lacking) if "lane" in data.dims and data.stay_lacking.any() else 0.0


def most_demand(data: xr.Dataset) -> xr.DataArray:
    """kW: the demand with all vehicles that are there at full power."""
    return data.demand + at_firms(data, data.stay_power + data.stay_lacking) if "lane" in data.dims else data.demand


def needed_power(data: xr.Dataset) -> xr.DataArray:
    """kW: the demand with each stay's energy in its first step. Only its sum over time means anything."""
    if "lane" not in data.dims:
        return data.demand
    return data.demand + at_firms(data, data.stay_energy / data.step_hours + data.stay_lacking)
