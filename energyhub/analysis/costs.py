"""What a design costs in a year."""

from __future__ import annotations

import xarray as xr

from energyhub.analysis.indicators import hours_a_year, yearly_worth
from energyhub.case import HUB
from energyhub.case.techs import EVERYWHERE
from energyhub.inputs.derived import metered_by

THROUGHPUTS = ("generation", "conversion", "discharge")
# Not money spent on the hub, though part of the objective.
_NOT_COSTS = ["penalty", "sales", "risk"]
# Add new items at the end: programs may count on these positions.
_ITEMS = ["investment", "fixed_opex", "contract", "grid_import", "grid_export", "variable", "emissions", *_NOT_COSTS]
_ITEMS += ["peak", "standing", "call_fees", "rent"]
OPERATING = ["grid_import", "grid_export", "variable", "emissions", "peak"]


def by_place(values: xr.DataArray) -> xr.DataArray:
    return values.sum([dim for dim in values.dims if dim != "consumer"])


def emitted(result: xr.Dataset, hours: xr.DataArray) -> xr.DataArray:
    """Tonnes of CO2 a year at each place."""
    sources = {
        "grid_import": result.grid_emissions,
        "generation": result.tech_emissions,
        "conversion": result.tech_emissions,
    }
    kilograms = [by_place(yearly_worth(result[name], rate, hours)) for name, rate in sources.items() if name in result]
    return sum(kilograms[1:], kilograms[0]) / 1000


def variable_costs(result: xr.Dataset) -> xr.DataArray:
    hours = hours_a_year(result) * result.discount
    costs = [yearly_worth(result[name], result.variable_cost, hours) for name in THROUGHPUTS if name in result]
    if "start" in result:
        costs.append(yearly_worth(result.start, result.start_cost / result.step_hours, hours))
    return sum(costs[1:], costs[0])


def costs(result: xr.Dataset, risk: float = 0.0) -> xr.Dataset:
    """`cost` sums to the objective over `cost_item`. A place bears what stands, flows and runs short there.

    `risk` is what risk aversion adds to the expected cost.
    """
    hours = hours_a_year(result) * result.discount
    items = {
        "grid_import": yearly_worth(result.grid_import, result.import_price, hours),
        "grid_export": -yearly_worth(result.grid_export, result.export_price, hours),
        "variable": variable_costs(result),
        "emissions": result.emission_price * emitted(result, hours),
        "penalty": yearly_worth(result.unserved, result.penalty, hours),
        "sales": yearly_worth(result.unserved - result.demand, result.sales_price, hours),
    }
    summary = itemised(result, items, risk)
    cost = summary.cost
    if (result.sales_price != 0).any():
        summary["profit"] = -cost.sel(cost_item="sales", drop=True) - spent(cost)
    return summary


def peak_figures(data: xr.Dataset, monthly: xr.DataArray, cost: xr.DataArray) -> xr.Dataset:
    """From kW by (month, peak_charge) and EUR a year by charge. The group's charges are booked at the hub."""
    booked = metered_by(data) & ((data.peak_place != EVERYWHERE) | (data.consumer == HUB))
    return xr.Dataset(
        {
            "monthly_peak": monthly.transpose("month", "peak_charge"),
            "peak_price": data.peak_price,
            "peak_charge_cost": cost,
            "peak_cost": xr.dot(cost, booked, dim="peak_charge"),
        }
    )


def itemised(design: xr.Dataset, running: dict[str, xr.DataArray], risk: float = 0.0) -> xr.Dataset:
    """A design's own costs together with those of running it."""
    items = {
        "investment": design.get("capital_cost", design.investment * design.annuity),
        "fixed_opex": design.fixed_opex,
        "contract": design.contract_cost,
        "standing": design.standing_cost,
        "call_fees": -design.call_revenue,
    } | running
    items |= {item: design[name] for item in ("peak", "rent") if (name := f"{item}_cost") in design}
    place_cost = xr.concat([by_place(item) for item in items.values()], "cost_item").assign_coords(
        cost_item=list(items)
    )
    place_cost = place_cost.reindex(cost_item=_ITEMS, fill_value=0) + 0.0
    cost = place_cost.sum("consumer").where(place_cost.cost_item != "risk", risk)
    return xr.Dataset(
        {"cost": cost, "place_cost": place_cost, "annual_cost": spent(cost), "capex": design.investment.sum()}
    )


def spent(cost: xr.DataArray) -> xr.DataArray:
    return cost.drop_sel(cost_item=_NOT_COSTS).sum("cost_item")
