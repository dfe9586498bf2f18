"""What a design costs in a year."""

from __future__ import annotations

import xarray as xr

from energyhub.analysis.indicators import hours_a_year, yearly


def costs(result: xr.Dataset) -> xr.Dataset:
    """`cost` sums to the objective over `cost_item`. A place bears what stands, flows and runs short there."""
    hours = hours_a_year(result) * result.discount

    def worth(flow: xr.DataArray, price: xr.DataArray) -> xr.DataArray:
        return yearly(flow * price, hours) if "step" in price.dims else yearly(flow, hours) * price

    items = {
        "investment": result.capacity * result.unit_capex * result.annuity,
        "fixed_opex": result.capacity * result.unit_fixed_opex,
        "grid_import": worth(result.grid_import, result.import_price),
        "grid_export": -worth(result.grid_export, result.export_price),
        "variable": worth(result.generation, result.variable_cost) + worth(result.discharge, result.variable_cost),
        "penalty": worth(result.unserved, result.penalty),
    }
    by_place = [item.sum([dim for dim in item.dims if dim != "consumer"]) for item in items.values()]
    place_cost = xr.concat(by_place, "cost_item").assign_coords(cost_item=list(items)) + 0.0
    cost = place_cost.sum("consumer")
    return xr.Dataset(
        {
            "cost": cost,
            "place_cost": place_cost,
            "annual_cost": cost.drop_sel(cost_item="penalty").sum(),
            "capex": (result.capacity * result.unit_capex).sum(),
        }
    )
