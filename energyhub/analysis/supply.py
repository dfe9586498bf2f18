"""Where the energy comes from, and what a kWh costs."""

from __future__ import annotations

import xarray as xr

from energyhub.analysis.costs import THROUGHPUTS, emitted, variable_costs
from energyhub.analysis.indicators import NO_SHORTAGE, hours_a_year, ratio, yearly, yearly_worth


def supply(result: xr.Dataset) -> xr.Dataset:
    """For a result that has its costs and indicators. Shares add up the kWh of all carriers."""
    hours = hours_a_year(result)
    imports, exports = yearly(result.grid_import, hours), yearly(result.grid_export, hours)
    outputs = [yearly(result[name], hours) for name in THROUGHPUTS if name in result]
    generated, output = outputs[0], sum(outputs[1:], outputs[0])
    demand, unserved = result.annual_demand.sum(), result.eens.sum()
    own = demand - unserved - imports.sum()
    tech_cost = (result.investment * result.annuity + result.fixed_opex + variable_costs(result)).sum("consumer")
    return xr.Dataset(
        {
            "annual_import": imports,
            "annual_export": exports,
            "annual_output": output,
            "annual_curtailment": yearly(result.curtailment, hours),
            "emissions": emitted(result, hours).sum(),
            "autonomy": ratio(own, demand).clip(0),
            "renewable_share": ratio(own - generated.where(~result.renewable, 0).sum(), demand).clip(0),
            "self_consumption": ratio(generated.sum() - exports.sum(), generated.sum()).clip(0),
            "lcoe": ratio(result.annual_cost, demand - unserved),
            "tech_lcoe": ratio(tech_cost, output.sum("consumer")),
        }
    )


def baseline(scenarios: xr.Dataset) -> xr.Dataset:
    """Each firm on its own part of the grid connection, with no hub and nothing built."""
    hours = hours_a_year(scenarios)
    bought = scenarios.demand.clip(max=scenarios.own_import_limit.where(scenarios.grid_available > 0, 0))
    unserved = scenarios.demand - bought
    price = scenarios.import_price + scenarios.emission_price * scenarios.grid_emissions
    drawn = scenarios.demand.clip(max=scenarios.own_import_limit)
    contract = drawn.max(set(drawn.dims) - {"consumer", "carrier"}) * scenarios.capacity_price.fillna(
        scenarios.grid_capacity_price
    ).fillna(0)
    return xr.Dataset(
        {
            "baseline_cost": yearly_worth(bought, price, hours * scenarios.discount) + contract,
            "baseline_eens": yearly(unserved, hours),
            "baseline_lole": yearly(unserved >= NO_SHORTAGE, hours),
        }
    )
