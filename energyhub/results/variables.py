"""The unit and meaning of every variable in a result. docs/results.md is generated from this table."""

from __future__ import annotations

import xarray as xr

SIZE = "kW; kWh for a storage"

COORDINATES = {
    "scenario": ("1", "scenario number"),
    "year": ("1", "number of the sampled year; see age"),
    "week": ("1", "number of the sampled week; see time"),
    "step": ("1", "step within the week"),
    "consumer": ("1", "place: a consumer or the hub"),
    "tech": ("1", "technology"),
    "carrier": ("1", "energy carrier"),
    "cost_item": ("1", "kind of cost"),
    "point": ("1", "point of a sweep"),
    "series": ("1", "input series, as file[column]unit"),
    "input_time": (None, "start of the input series' step, UTC"),
    "time": (None, "start of the step in the case's data, UTC"),
}

# The same at every point of a sweep.
INPUTS = {
    "input_series": ("kW, EUR/kWh or kW/kW", "the case's series as read"),
    "probability": ("1", "probability of the scenario"),
    "weight": ("1/year", "how often the step stands in a year"),
    "step_hours": ("h", "length of a step"),
    "age": ("year", "years since the investment"),
    "discount": ("1", "factor on the year's operating costs"),
    "kind": ("1", "kind of technology"),
    "demand": ("kW", "demand"),
    "import_price": ("EUR/kWh", "price of imports"),
    "export_price": ("EUR/kWh", "price of exports"),
    "variable_cost": ("EUR/kWh", "cost of generating or discharging"),
    "unit_capex": ("EUR per unit of capacity", "investment per unit of capacity"),
    "unit_fixed_opex": ("EUR/year per unit of capacity", "fixed cost per unit of capacity"),
    "annuity": ("1/year", "share of the investment that counts in a year"),
}

DESIGN = {
    "objective": ("EUR/year", "objective"),
    "lower_bound": ("EUR/year", "proven lower bound on the objective"),
    "gap": ("1", "relative distance between objective and lower bound"),
    "status": ("1", "optimal, time_limit or gap_remains"),
    "capacity": (SIZE, "size"),
    "shortage_penalty": ("EUR/kWh", "penalty for consumers without their own"),
    "penalty": ("EUR/kWh", "penalty on unserved energy"),
    "priority": ("EUR/kWh", "who is served first: penalty plus shadow price"),
    "cost": ("EUR/year", "expected cost by item"),
    "place_cost": ("EUR/year", "expected cost by item and place"),
    "annual_cost": ("EUR/year", "expected annual cost without the penalty"),
    "capex": ("EUR", "total investment"),
}

DISPATCH = {
    "unserved": ("kW", "unserved demand"),
    "grid_import": ("kW", "import from the grid"),
    "grid_export": ("kW", "export to the grid"),
    "transfer": ("kW", "received from the hub"),
    "generation": ("kW", "generation after curtailment"),
    "curtailment": ("kW", "available but not generated"),
    "charge": ("kW", "drawn by the storage"),
    "discharge": ("kW", "delivered by the storage"),
    "level": ("kWh", "level at the end of the step"),
}

# Each also exists as total_*, for all consumers together.
INDICATORS = {
    "annual_demand": ("kWh/year", "expected demand"),
    "eens": ("kWh/year", "expected energy not supplied"),
    "eens_share": ("1", "energy not supplied as a share of demand"),
    "lolp": ("1", "loss-of-load probability: share of steps with a shortage"),
    "lole": ("h/year", "loss-of-load expectation: hours with a shortage"),
    "adequacy": ("kW", "adequacy of supply: mean shortage in a short step"),
    "events": ("1/year", "runs of short steps"),
    "event_length": ("h", "mean length of a run of short steps"),
    "longest_supply": ("h", "longest supply without a shortage in a year's sampled weeks, on average"),
}

OTHERS = {
    "consumers_per_event": ("1", "mean number of consumers hit by one of the group's events"),
    "repeated": ("1", "an earlier point has the same cost and EENS"),
    "dominated": ("1", "another point is no worse in both cost and EENS"),
    "on_front": ("1", "neither repeated nor dominated"),
}

VARIABLES = COORDINATES | INPUTS | DESIGN | DISPATCH | INDICATORS | OTHERS
VARIABLES |= {f"total_{name}": (unit, f"{meaning} (all consumers)") for name, (unit, meaning) in INDICATORS.items()}


def described(result: xr.Dataset) -> xr.Dataset:
    """Give `units` and `long_name` to every variable that the table knows."""
    result = result.copy()
    for name, variable in result.variables.items():
        if name in VARIABLES:
            unit, meaning = VARIABLES[str(name)]
            variable.attrs = {"long_name": meaning} | ({"units": unit} if unit else {})
    return result
