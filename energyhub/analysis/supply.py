"""Where the energy comes from, and what a kWh costs."""

from __future__ import annotations

import xarray as xr

from energyhub.analysis.costs import THROUGHPUTS, emitted, variable_costs
from energyhub.analysis.indicators import hours_a_year, ratio, yearly


def supply(result: xr.Dataset) -> xr.Dataset:
    """For a result that has its costs and indicators. Shares add up the kWh of all carriers."""
    hours = hours_a_year(result)
    imports, exports = yearly(result.grid_import, hours), yearly(result.grid_export, hours)
    outputs = [yearly(result[name], hours) for name in THROUGHPUTS if name in result]
    generated, output = outputs[0], sum(outputs[1:], outputs[0])
    demand, unserved = result.annual_demand.sum(), result.eens.sum()
    own = demand - unserved - imports.sum()
    owning = result.get("capital_cost", result.investment * result.annuity) + result.get("rent_cost", 0)
    tech_cost = (owning + result.fixed_opex + variable_costs(result)).sum("consumer")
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
