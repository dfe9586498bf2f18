"""Every input of the model. docs/inputs.md is generated from this table.

An input in one of the first five sections is read from the case's key of the same name, unless `parameters.py` has a
rule for it. A name that results also use means the same there, in the same unit.
"""

from __future__ import annotations

from numpy import inf, nan

from energyhub.case.sizes import RATINGS
from energyhub.case.tariff import PEAK_KEYS
from energyhub.inputs.declaration import (
    ALL,
    ASSET,
    CARRIER,
    PEAK,
    PLACE,
    PLACE_CARRIER,
    PREDICTIVE,
    SCHEDULING,
    SIZING,
    TECH,
    Input,
)

# The two engines that solve the linopy model.
LP = frozenset({SIZING, SCHEDULING})
SIZE = "kW; kWh for a storage"
_OPTION, _SEGMENT = (*ASSET, "option"), (*ASSET, "segment")
_LISTED = ("size", "capex", "fixed_capex", "economy_of_scale")
_CURVE = ("commitment.part_load",)

# fmt: off
TECHS = {
    "kind": Input(TECH, "1", "kind of technology", "", ALL),
    "size_unit": Input(TECH, "1", "unit of capacity", "", ALL),
    "yields": Input((*TECH, *CARRIER), "kW/kW", "carrier delivered per unit of throughput; negative if drawn", 0.0, ALL,
                    ("carrier", "inputs", "outputs")),
    "allowed": Input(ASSET, "1", "the technology may stand at the place", False, ALL, ("at",)),
    "existing": Input(ASSET, "1", "the asset already stands", False, ALL),
    "availability": Input(ASSET, "1", "share of the size that can run, after failures and a machine's degradation", 0.0,
                          ALL, ("profile", "noise", "failure", "units", "degradation")),
    "variable_cost": Input(ASSET, "EUR/kWh", "cost of generating, converting or discharging", 0.0, ALL),

    # Sizes, and what they cost
    "size_min": Input(ASSET, SIZE, "smallest size", 0.0, ALL, ("size",)),
    "size_max": Input(ASSET, SIZE, "largest size", 0.0, ALL, ("size",)),
    "module": Input(ASSET, SIZE, "the size is a whole number of these; 0 for any size", 0.0, ALL, ("size.module",)),
    "option_size": Input(_OPTION, SIZE, "each size of a list", nan, ALL, _LISTED),
    "option_capex": Input(_OPTION, "EUR", "whole investment in each size of a list", 0.0, ALL, _LISTED),
    "unit_capex": Input(ASSET, "EUR per unit of size", "investment, if new and not listed", 0.0, ALL, ("capex",)),
    "fixed_capex": Input(ASSET, "EUR", "investment in any size at all, if new and not listed", 0.0, ALL),
    "unit_opex": Input(ASSET, "EUR/year per unit of size", "upkeep", 0.0, ALL, ("fixed_opex",)),
    "unit_rent": Input(ASSET, "EUR/year per unit of size", "rent, if it can be rented", nan, ALL, ("rent",)),
    "annuity": Input(ASSET, "1/year", "share of the investment that counts in a year, less subsidy", 0.0, ALL,
                     ("lifetime", "subsidy")),
    "area": Input(ASSET, "m² per unit of size", "area taken", 0.0, ALL),

    # Generators and converters
    "tech_emissions": Input(ASSET, "kg/kWh", "CO2 of generating or converting", 0.0, ALL, ("emissions",)),
    "renewable": Input(ASSET, "1", "counts as renewable", False, ALL),
    "ramp_limit": Input(ASSET, "1/h", "largest change in throughput, as a share of the size", inf, LP),
    "curtailment_limit": Input(ASSET, "1", "share of a block's available energy that may be curtailed", 1.0, {SIZING}),
    "segment_low": Input(_SEGMENT, "1", "least load in a segment of the curve", nan, LP, ("commitment",)),
    "segment_high": Input(_SEGMENT, "1", "highest load in a segment of the curve", nan, LP, ("commitment",)),
    "curve_base": Input((*_SEGMENT, *CARRIER), "1", "flow above the nominal, per kW of size", 0.0, LP, _CURVE),
    "curve_slope": Input((*_SEGMENT, *CARRIER), "1", "flow above the nominal, per kW of throughput", 0.0, LP, _CURVE),
    "start_cost": Input(ASSET, "EUR", "cost of a start", 0.0, LP, ("commitment.start_cost",)),
    "min_up": Input(ASSET, "steps", "least time on", 0.0, LP, ("commitment.min_up_hours",)),
    "min_down": Input(ASSET, "steps", "least time off", 0.0, LP, ("commitment.min_down_hours",)),

    # Storages
    "lowest_level": Input(ASSET, "1", "lowest state of charge", 0.0, ALL, ("level",)),
    "highest_level": Input(ASSET, "1", "highest state of charge", 0.0, ALL, ("level",)),
    "initial_level": Input(ASSET, "1", "state of charge before a chained block", 0.0, ALL),
    "charge_efficiency": Input(ASSET, "1", "share of the charge that is stored", 1.0, ALL),
    "discharge_efficiency": Input(ASSET, "1", "share of the energy taken out that is delivered", 1.0, ALL),
    "charge_rate": Input(ASSET, "kW/kWh", "most charging per unit of size", 0.0, ALL),
    "discharge_rate": Input(ASSET, "kW/kWh", "most discharging per unit of size", 0.0, ALL),
    "charge_limit": Input(ASSET, "kW", "most charging, whatever the size", inf, ALL),
    "discharge_limit": Input(ASSET, "kW", "most discharging, whatever the size", inf, ALL),
    "self_discharge": Input(ASSET, "1/h", "share of the energy above the lowest level that is lost", 0.0, ALL),
    "standing_loss": Input(ASSET, "kW/kWh", "loss per unit of size, whatever the level", 0.0, LP | {PREDICTIVE}),
    "exclusive": Input(ASSET, "1", "no charging while discharging", False, ALL),
    "cycle_limit": Input(ASSET, "1/year", "most equivalent full cycles", inf, {SIZING, PREDICTIVE}),
}
for _side, _power in RATINGS.items():
    _what = "two-way power" if _side == "power" else f"{_side[:-1]}ing power"
    TECHS |= {
        f"{_side}_sized": Input(ASSET, "1", f"the {_what} has a size of its own", False, ALL, (_power,)),
        f"{_side}_min": Input(ASSET, "kW", f"smallest {_what}", 0.0, ALL, (f"{_power}.size.min",)),
        f"{_side}_max": Input(ASSET, "kW", f"largest {_what}", 0.0, ALL, (f"{_power}.size.max",)),
        f"{_side}_capex": Input(ASSET, "EUR/kW", f"investment in new {_what}", 0.0, ALL, (f"{_power}.capex",)),
        f"{_side}_rent": Input(ASSET, "EUR/year per kW", f"rent of {_what}", 0.0, ALL, (f"{_power}.rent",)),
        f"{_side}_fixed_opex": Input(ASSET, "EUR/year per kW", f"upkeep of {_what}", 0.0, ALL,
                                     (f"{_power}.fixed_opex",)),
    }

GRIDS = {
    "import_price": Input(CARRIER, "EUR/kWh", "price of imports, levy included", 0.0, ALL,
                          ("import_price", "import_levy")),
    "export_price": Input(CARRIER, "EUR/kWh", "price of exports", 0.0, ALL),
    "grid_import_limit": Input(CARRIER, "kW", "most that all places import together", inf, ALL, ("import_limit",)),
    "grid_export_limit": Input(CARRIER, "kW", "most that all places export together", 0.0, ALL, ("export_limit",)),
    "grid_emissions": Input(CARRIER, "kg/kWh", "CO2 of imports", 0.0, ALL, ("emissions",)),
    "pooled": Input(CARRIER, "1", "the places share one connection", False, ALL, ("group_contract",)),
    "grid_available": Input(CARRIER, "1", "1 while the grid works, 0 in an outage", 1.0, ALL, ("failure",)),
}

CONNECTIONS = {
    "demand": Input(PLACE_CARRIER, "kW", "demand", 0.0, ALL, ("demand", "growth")),
    "firm": Input(PLACE_CARRIER, "1", "no shortage is allowed; in operation, it is served first", False, ALL),
    "own_penalty": Input(PLACE_CARRIER, "EUR/kWh", "value of lost load, where it is not the common one", nan, ALL,
                         ("shortage_penalty",)),
    "sales_price": Input(PLACE_CARRIER, "EUR/kWh", "what consumers pay, for the objective profit", 0.0, ALL),
    "import_limit": Input(PLACE_CARRIER, "kW", "most that the place imports", 0.0, ALL),
    "export_limit": Input(PLACE_CARRIER, "kW", "most that the place exports", 0.0, ALL),
    "transfer_limit": Input(CARRIER, "kW", "most that the hub sends to all consumers together", 0.0, ALL),
}



def _tariff(prefix: str, dims: tuple[str, ...]) -> dict[str, Input]:
    """A tariff's keys stand both at a place and at the grid, whose inputs have a `prefix`."""
    per_kw, window, limiting = "EUR/year per kW", "window_contract", "limiting_contract"
    terms = {
        "capacity_price": (per_kw, "price of the contract, if it has one", nan, "capacity_price"),
        "contract_min": ("kW", "smallest contract", 0.0, "contract.min"),
        "contract_max": ("kW", "largest contract", inf, "contract.max"),
        "window_price": (per_kw, "price of the window contract, if there is one", nan, f"{window}.capacity_price"),
        "window_min": ("kW", "smallest window contract", 0.0, f"{window}.size.min"),
        "window_max": ("kW", "largest window contract", 0.0, f"{window}.size.max"),
        "in_window": ("1", "1 while the window contract holds", 0.0, f"{window}.windows"),
        "call_limit": ("kW", "most import during a call", inf, f"{limiting}.limit"),
        "call_fees": ("EUR/year", "received for the calls", 0.0, limiting),
        "standing_charge": ("EUR/year", "standing charge, if there is one", nan, "standing_charge"),
    }
    peak = Input(PEAK, "EUR/kW", "price of a month's or a year's highest import", 0.0, ALL, PEAK_KEYS)
    return {
        prefix + name: Input(dims, unit, meaning, default, ALL, (key,))
        for name, (unit, meaning, default, key) in terms.items()
    } | {"peak_price": peak}


GRIDS |= _tariff("grid_", CARRIER)
CONNECTIONS |= _tariff("", PLACE_CARRIER)
# fmt: on

PLACES = {"area_limit": Input(PLACE, "m²", "area for all technologies", inf, ALL)}

ECONOMICS = {"emission_price": Input((), "EUR/t", "price of CO2", 0.0, ALL)}

# No key of their own: these follow from the sampling, or from several sections.
DRAWN = {
    "connected": Input(PLACE_CARRIER, "1", "the place has a balance of the carrier", False, ALL),
    "own_import_limit": Input(PLACE_CARRIER, "kW", "a firm's import limit before any pooling or cut", 0.0, ALL),
    "health": Input(ASSET, "1", "share of a storage's size that degradation has left", 1.0, ALL),
    "probability": Input((), "1", "probability of the scenario", 1.0, ALL),
    "weight": Input((), "1/year", "how often the step stands in a year", 1.0, ALL),
    "season_weight": Input((), "1", "how much the step counts in the data as a whole, with mean 1", 1.0, ALL),
    "step_hours": Input((), "h", "length of a step", 1.0, ALL),
    "age": Input((), "year", "years since the investment", 0.0, ALL),
    "discount": Input((), "1", "factor on the year's operating costs", 1.0, ALL),
    "position": Input((), "steps", "the step's place in the case's data", 0.0, ALL),
    "time": Input((), "UTC", "start of the step in the case's data", "", ALL),
}

# The peak charges, as in case/peaks.py and uncertainty/billing.py.
PEAKS = {
    "peak_place": Input(PEAK, "1", "the place that is metered, or all for the group", "", ALL),
    "peak_carrier": Input(PEAK, "1", "the carrier that is metered", "", ALL),
    "peak_is_yearly": Input(PEAK, "1", "it is on the year's peak, not on each month's", False, ALL),
    "peak_stands_in": Input(PEAK, "1", "it is the group's price, for a firm that is by itself", False, ALL),
    "peak_window": Input(PEAK, "1", "1 in the steps that count for the peak", 1.0, ALL),
    "peak_month": Input((), "1", "month of the year, local time", 0.0, LP),
    "peak_period": Input(PEAK, "1", "number of the month or year that is billed", 0.0, LP),
    "peak_slot": Input(PEAK, "1", "number, within a block, of the steps that share a peak", 0.0, LP),
    "period_hours": Input(PEAK, "h", "length of the month or year that is billed", 0.0, LP),
    "period_scale": Input(PEAK, "1", "factor that makes the steps stand for twelve months, or one year", 1.0, LP),
    "peak_growth": Input(PEAK, "1", "for sampled weeks: the year's demand, as a share of the measured", 1.0, {SIZING}),
}

# The fleets' stays, as in uncertainty/lanes.py. A case without any has none of these.
_LANE = ("lane",)
FLEETS = {
    "lane_at": Input((*_LANE, *PLACE_CARRIER), "1", "the firm and carrier that the lane belongs to", False, LP),
    "stay_power": Input(
        _LANE, "kW", "most that the vehicles can take, for the part of the step they are there", 0.0, LP
    ),
    "stay_energy": Input(_LANE, "kWh", "what a stay needs, in its first step", 0.0, LP),
    "stay_goes_on": Input(_LANE, "1", "1 in each step of a stay but its last", 0.0, LP),
    "stay_lacking": Input(_LANE, "kW", "need beyond the charger's reach, in a stay's last step", 0.0, LP),
    "stay_vehicles": Input(_LANE, "1", "vehicles that leave, in a stay's last step", 0.0, LP),
    "stay_number": Input(_LANE, "1", "number of the stay, or 0", 0.0, LP),
}

# Taken over all blocks, so that all have the same variables and constraints.
STRUCTURE = {
    "share": Input((), "1", "the step's weight, as a share of the highest in its block", 1.0, LP),
    "has_demand": Input(PLACE_CARRIER, "1", "there is demand in some step", False, LP),
    "can_import": Input(PLACE_CARRIER, "1", "the import limit is above 0 in some step", False, LP),
    "can_export": Input(PLACE_CARRIER, "1", "the export limit is above 0 in some step", False, LP),
    "can_transfer": Input(CARRIER, "1", "the transfer limit is above 0 in some step", False, LP),
    "resale_pays": Input(PLACE_CARRIER, "1", "exports earn more than imports cost in some step", False, LP),
    "has_collective_import": Input(CARRIER, "1", "the grid's import limit can bind in some step", False, LP),
    "has_collective_export": Input(CARRIER, "1", "the grid's export limit can bind in some step", False, LP),
    "has_transfer_limit": Input(CARRIER, "1", "the transfer limit is finite in some step", False, LP),
    "peak_yields": Input((*TECH, *CARRIER), "kW/kW", "highest yield", 0.0, LP),
    "peak_demand": Input(PLACE_CARRIER, "kW", "highest demand", 0.0, LP),
    "peak_availability": Input(ASSET, "1", "highest availability", 0.0, LP),
}

# Of a hub that is built.
OPERATION = {
    "capacity": Input(ASSET, SIZE, "size", 0.0, {SCHEDULING}),
    "charge_capacity": Input(ASSET, "kW", "charging power, where it is sized", 0.0, {SCHEDULING}),
    "discharge_capacity": Input(ASSET, "kW", "discharging power, where it is sized", 0.0, {SCHEDULING}),
    "power_capacity": Input(ASSET, "kW", "two-way power, where it is sized", 0.0, {SCHEDULING}),
    "peak_months": Input(PEAK, "1/h", "months that the step's peak stands for, per hour of weight", 0.0, {SCHEDULING}),
    "contingency_rate": Input(("contingency",), "1/h", "how often the contingency occurs", 0.0, {SCHEDULING}),
    "needed": Input(("contingency", *CARRIER), "kWh", "stored energy that it takes to ride it out", 0.0, {SCHEDULING}),
}

# By where their keys stand in a case file.
FROM_CASE = {"techs": TECHS, "grid": GRIDS, "connections": CONNECTIONS, "places": PLACES, "economics": ECONOMICS}
INPUTS = TECHS | GRIDS | CONNECTIONS | PLACES | ECONOMICS | DRAWN | PEAKS | FLEETS | STRUCTURE | OPERATION


def keys_of(name: str) -> tuple[str, ...]:
    return INPUTS[name].keys or (name,)
