"""The unit and meaning of every variable in a result. docs/results.md is generated from this table."""

from __future__ import annotations

import xarray as xr

from energyhub.inputs import table
from energyhub.inputs.table import SIZE

# `gap_cause` holds a position in this list, as a text would break sums over a whole result.
GAP_CAUSES = ("none", "time_limit", "node_limit", "complementarity", "numerical", "aim")

MONEY = "EUR/year"
TARGET_UNITS = {"eens": "kWh a year", "eens_share": "of demand", "lole": "hours a year"}
PERCENTILES = (10, 50, 90)  # of the simulated years: a good one, the typical one, and the one in ten

COORDINATES = {
    "scenario": ("1", "scenario number"),
    "year": ("1", "number of the sampled year (see age); in a degradation experiment, the age"),
    "project_year": ("year", "year of the project, from 0"),
    "week": ("1", "number of the sampled week; see time"),
    "step": ("1", "step within the week"),
    "consumer": ("1", "place: a consumer or the hub"),
    "tech": ("1", "technology"),
    "carrier": ("1", "energy carrier"),
    "cost_item": ("1", "kind of cost"),
    "peak_charge": ("1", "the place that is metered, or all for the group; numbered where it has several prices"),
    "point": ("1", "point of a sweep"),
    "replication": ("1", "seed of the sample, or number of the simulated year"),
    "month": ("1", "month, local time"),
    "hour": ("1", "hour of the day, local time"),
    "day": (None, "local date"),
    "duration": ("h/year", "time for which a demand is exceeded"),
    "shortage_cause": ("1", "cause of a shortage"),
    "promise": ("1", "reliability target"),
    "run": ("1", "how the measured year is run: with foresight, by the controller, or with the storages idle"),
    "shown_week": ("1", "a hard and a typical week of the measured year"),
    "growth": ("1", "growth of all firms' demand, as a share"),
    "real_year": ("1", "year of the data that a backtest ran, by its middle"),
    "setting": ("1", "size of sample"),
    "weeks": ("1", "weeks in a scenario"),
    "scenarios": ("1", "number of scenarios"),
    "degradation": ("1", "with or without degradation"),
    "without": ("1", "technology left out; empty for none"),
    "event": ("1", "rank among the worst events"),
    "option": ("1", "offer that is compared"),
    "cash_item": ("1", "kind of cash flow"),
    "assumption": ("1", "what turns out worse"),
    "sharing_rule": ("1", "how the cost is shared"),
    "addition": ("1", "the load or the fleet that grows"),
    "increment": ("1", "steps beyond what fits"),
    "given": ("1", "scenario of the user's long table"),
    "stated_height": ("m", "at which that wind speed was measured, as its file says"),
    "given_probability": ("1", "probability of the user's scenario"),
    "series": ("1", "input series: a column of profiles, or how it was read"),
    "session_field": ("1", "arrive and depart in hours since 1970, UTC; energy in kWh; power in kW"),
    "session_source": ("1", "how the stay was read"),
    "input_time": (None, "start of the input series' step, UTC"),
    "time": (None, "start of the step in the case's data, UTC"),
}

# The model's inputs that a result keeps, to work out its costs and indicators from.
COPIED = (
    *("probability", "weight", "step_hours", "age", "discount", "kind", "size_unit", "demand", "annuity", "renewable"),
    *("existing", "yields", "start_cost", "import_price", "export_price", "variable_cost", "sales_price"),
    *("grid_emissions", "tech_emissions", "emission_price"),
)

_CONTRACTS = {
    "contract": "contracted import, where it has a price",
    "total_contract": "the group's contracted import, where it has a price",
    "window_contract": "further import that is contracted for a window",
    "total_window_contract": "the group's further import that is contracted for a window",
}

# The same at every point of a sweep.
INPUTS = {
    "input_series": ("kW, EUR/kWh or kW/kW", "the case's series as read"),
    "input_sessions": ("see session_field", "the fleets' stays from files, in the case's period"),
    **{name: (table.INPUTS[name].unit, table.INPUTS[name].meaning) for name in COPIED},
    "baseline_cost": (MONEY, "annual cost of doing nothing, without the penalty"),
    "baseline_eens": ("kWh/year", "energy not supplied when doing nothing"),
    "baseline_late_vehicles": ("1/year", "departures with energy missing when doing nothing"),
    "baseline_lole": ("h/year", "short hours when doing nothing"),
    "baseline_total_lole": ("h/year", "hours in which some firm is short when doing nothing"),
    **{f"baseline_{name}": ("kW", f"{meaning}, when doing nothing") for name, meaning in _CONTRACTS.items()},
}

DESIGN = {
    "objective": (MONEY, "objective"),
    "lower_bound": (MONEY, "proven lower bound on the objective; -inf if nothing is proven"),
    "gap": ("1", "relative distance between objective and lower bound"),
    "gap_cause": ("1", "why a gap remains: " + ", ".join(f"{code} {name}" for code, name in enumerate(GAP_CAUSES))),
    "status": ("1", "optimal, time_limit, gap_remains, or failed in a batch"),
    "capacity": (SIZE, "size"),
    "shortage_penalty": ("EUR/kWh", "penalty for consumers without their own"),
    "penalty": ("EUR/kWh", "penalty on unserved energy"),
    "priority": ("EUR/kWh", "who is served first: penalty plus shadow price"),
    "cost": (MONEY, "expected cost by item"),
    "place_cost": (MONEY, "expected cost by item and place"),
    "annual_cost": (MONEY, "expected annual cost without the penalty"),
    "capex": ("EUR", "total investment"),
    "investment": ("EUR", "investment in each technology at each place"),
    "fixed_opex": (MONEY, "fixed operating cost of each technology at each place"),
    "charge_capacity": ("kW", "charging power, where it is sized"),
    "discharge_capacity": ("kW", "discharging power, where it is sized"),
    "power_capacity": ("kW", "two-way power, where it is sized"),
    "storage_power": ("kW", "most that a storage discharges, by its rate, ratings and limit"),
    **{name: ("kW", meaning) for name, meaning in _CONTRACTS.items()},
    "contract_cost": (MONEY, "cost of contracted capacity; the group's is at the hub"),
    "standing_cost": (MONEY, "standing charges; the group's are at the hub"),
    "call_revenue": (MONEY, "fees received under a limiting contract; the group's are at the hub"),
    "peak_cost": (MONEY, "expected cost of peaks; the group's is at the hub"),
    "monthly_peak": ("kW", "expected peak that is billed; NaN in a month that is not sampled"),
    "peak_price": ("EUR/kW", "price of each month's peak, or of the year's"),
    "peak_charge_cost": (MONEY, "expected cost of each peak charge"),
    "profit": (MONEY, "sales less annual cost, without the penalty"),
    "scenario_cost": (MONEY, "operating cost in each scenario, penalty included"),
    "cvar": (MONEY, "mean operating cost of the worst scenarios"),
    "budget": ("EUR", "most that may be invested"),
    "budget_shadow_price": ("1/year", "fall in the objective per EUR more budget"),
    "emission_shadow_price": ("EUR/t", "fall in the objective per tonne more cap"),
    "target_eens": ("kWh/year", "target on energy not supplied"),
    "shadow_price": ("EUR/kWh", "fall in the objective per kWh more target"),
    "total_target_eens": ("kWh/year", "the group's target on energy not supplied"),
    "total_shadow_price": ("EUR/kWh", "fall in the objective per kWh more of the group's target"),
    "hub_gain": (MONEY, "objective standing alone, less the hub's"),
}

# Of a park that changes over the years. A figure named *_by_year is that figure in each `project_year`.
TIMELINE = {
    **{
        f"{how}_{name}": (DESIGN[name][0], f"{DESIGN[name][1]}, {meaning}")
        for how, meaning in (("built", "bought in that year"), ("rented", "rented in that year"))
        for name in ("capacity", "charge_capacity", "discharge_capacity", "power_capacity")
    },
    "sound_capacity": (SIZE, "what degradation has left of the size of new assets"),
    "health": ("1", "sound_capacity as a share of the size"),
    "capital_cost": (MONEY, "annuities of what has been bought and still stands"),
    "rent_cost": (MONEY, "rent of each technology at each place"),
    "residual_value": ("EUR", "what is not yet written off at the end of the horizon"),
    "modelled": ("1", "the year was worked out; the others lie between such years"),
    "tightest_demand": ("kW", "all firms' demand in the step with the least room below their limit"),
    "tightest_limit": ("kW", "their import limit in that step"),
    "first_failing_year": ("year", "first year of the project in which a target is missed; NaN if none is"),
    "shown_year": ("year", "that year, or else the one nearest to a miss, or with the most unserved energy"),
}

SUPPLY = {
    "annual_import": ("kWh/year", "expected import"),
    "annual_export": ("kWh/year", "expected export"),
    "annual_output": ("kWh/year", "expected generation, conversion or discharge"),
    "annual_curtailment": ("kWh/year", "expected curtailment"),
    "free_energy": ("kWh/year", "energy from storages' initial levels that is not paid back"),
    "departures": ("1/year", "departures of a firm's vehicles"),
    "late_vehicles": ("1/year", "those with energy missing"),
    "emissions": ("t/year", "expected CO2"),
    "autonomy": ("1", "1 less imports and shortages as a share of demand"),
    "renewable_share": ("1", "1 less imports, shortages and non-renewable generation as a share of demand"),
    "self_consumption": ("1", "share of the generation that is not exported"),
    "lcoe": ("EUR/kWh", "levelised cost: annual cost per kWh served"),
    "tech_lcoe": ("EUR/kWh", "a technology's own costs per kWh of its output, without what it draws"),
}

DISPATCH = {
    "unserved": ("kW", "unserved demand"),
    "fleet_charging": ("kW", "delivered to vehicles; `demand` holds what they ask"),
    "grid_import": ("kW", "import from the grid"),
    "total_import_limit": ("kW", "most that all places can import together"),
    "grid_export": ("kW", "export to the grid"),
    "transfer": ("kW", "received from the hub"),
    "generation": ("kW", "generation after curtailment"),
    "curtailment": ("kW", "available but not generated"),
    "conversion": ("kW", "throughput of a converter"),
    "charge": ("kW", "drawn by the storage"),
    "discharge": ("kW", "delivered by the storage"),
    "level": ("kWh", "level at the end of the step"),
    "on": ("1", "the machine runs"),
    "start": ("1", "the machine starts, where that has a cost"),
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
    "method": ("1", "M0 for a fixed reserve, M1 for a price on approximate EENS"),
    "interruption_cost": ("EUR/kWh", "price on approximate EENS that the schedule was made with"),
    "approximate_eens": ("kWh/year", "the schedule's unserved energy, plus that from single failures"),
    "total_cost": (MONEY, "operating cost plus assessed EENS at the experiment's interruption cost"),
    "chosen": ("1", "the schedule of least total_cost"),
    "best_of_method": ("1", "the schedule of least total_cost among those of its method"),
    "eens_saved": ("kWh/year", "assessed EENS of the best M0 schedule, less the best M1 schedule's"),
    "eens_saved_stderr": ("kWh/year", "standard error of eens_saved"),
    "matched": ("1", "the best M1 schedule, and the M0 schedule nearest to it in cost"),
    "matched_eens_saved": ("kWh/year", "assessed EENS of the matched M0 schedule, less the M1 schedule's"),
    "matched_eens_saved_stderr": ("kWh/year", "standard error of matched_eens_saved"),
    "diversity_gain": ("kW", "sum of the firms' peaks, less the group's peak"),
    "coincidence": ("1", "the group's peak as a share of the sum of the firms' peaks"),
    "cause": ("1", "why a variation, or a year of a backtest, has no design"),
    "seconds": ("s", "time from drawing the scenarios to the indicators"),
    "tech_value": (MONEY, "rise in the objective without the technology"),
    "addition_unit": ("1", "per cent of the firm's demand, or vehicles"),
    "fits": ("addition_unit", "most that can be added with nothing built; inf if 1,000 or more"),
    "short_today": ("1", "a target is missed, or without any some firm is short, before anything is added"),
    "added": ("addition_unit", "what is added in all"),
    "step_cost": (MONEY, "rise in annual_cost with this step, its energy included"),
    "step_capex": ("EUR", "rise in the investment with this step"),
    "mean_value": (MONEY, "optimum for the average scenario"),
    "mean_value_capacity": (SIZE, "size designed for the average scenario"),
    "eev": (MONEY, "expected cost of the mean-value design"),
    "stochastic": (MONEY, "optimum for the scenarios"),
    "wait_and_see": (MONEY, "expected optimum with the scenario known before building"),
    "vss": (MONEY, "value of the stochastic solution"),
    "vss_mean": (MONEY, "mean VSS over the replications"),
    "vss_margin": (MONEY, "half the 95 % interval of vss_mean"),
    "evpi": (MONEY, "expected value of perfect information"),
    "evpi_mean": (MONEY, "mean EVPI over the replications"),
    "evpi_margin": (MONEY, "half the 95 % interval of evpi_mean"),
}

# Of a scan. Each also exists as total_*.
FAULTS = {
    "fault_demand": ("1", "the firm and carrier whose meter may be at fault"),
    "fault_kind": ("1", "zeros, frozen, spikes or jumps"),
    "fault_start": ("", "when it starts, in UTC and by the file's own dates"),
    "fault_hours": ("h", "how long it lasts"),
    "fault_peak_effect": ("1", "share by which it moves the peak from that of the repaired demand"),
    "fault_text": ("1", "the same in words"),
}
SCAN = {
    "peak": ("kW", "highest demand"),
    "limit": ("kW", "import limit, at its lowest"),
    "highest_limit": ("kW", "import limit, at its highest"),
    "overrun_hours": ("h/year", "time with demand above the limit"),
    "overrun_energy": ("kWh/year", "demand above the limit"),
    "longest_overrun": ("h", "longest run of steps above the limit"),
    "duration_curve": ("kW", "demand that is exceeded for so many hours a year"),
    "hourly_peak": ("kW", "highest demand in each local hour of each day"),
}

# Of an assessment. Each also exists as total_*.
UNCERTAINTY = {
    f"{name}_stderr": (unit, f"standard error of {name}")
    for name, (unit, _) in INDICATORS.items()
    if name != "annual_demand"
}
for _name in ("eens", "lole"):
    UNCERTAINTY |= {
        f"{_name}_{end}": (INDICATORS[_name][0], f"{end} end of the 95 % interval of {_name}")
        for end in ("lower", "upper")
    }
    UNCERTAINTY[f"yearly_{_name}"] = (INDICATORS[_name][0], f"{_name} in each plain simulated year")
    UNCERTAINTY |= {
        f"{_name}_p{level}": (INDICATORS[_name][0], f"{_name} that {level} % of the years stay within")
        for level in PERCENTILES
    }
UNCERTAINTY |= {
    name.replace("lole", "grown_lole"): ("h/year", f"{name} after all firms' demand has grown")
    for name in ("lole", *(f"lole_p{level}" for level in PERCENTILES))
}

ASSESSMENT = {
    "years": ("1", "number of plain simulated years"),
    "stress_years": ("1", "further years with rare failures or scenarios on purpose, weighted by their chance"),
    "reserve": (
        "1",
        "share of each storage's usable energy kept for shortages; or the predictive controller's caution",
    ),
    "operating_cost": (MONEY, "mean cost of imports, exports, running, emissions and peaks"),
    "yearly_operating_cost": (MONEY, "operating cost in each plain simulated year"),
    "annual_cost_stderr": (MONEY, "standard error of annual_cost and operating_cost"),
    "eens_by_time": ("kWh/year", "energy not supplied by local month and hour"),
    "eens_by_cause": ("kWh/year", "energy not supplied by cause"),
    "worst_start": (None, "start of the event in the case's data, UTC"),
    "worst_energy": ("kWh", "unserved in one of the worst events"),
    "worst_hours": ("h", "length of the event"),
    "worst_peak": ("kW", "largest shortage in the event"),
    "worst_consumers": ("1", "consumers hit by the event"),
    "worst_replication": ("1", "simulated year of the event"),
    **{
        f"annual_cost_p{level}": (MONEY, f"annual_cost that {level} % of the years stay within")
        for level in PERCENTILES
    },
    "promise_limit": ("as the target", "the target"),
    "promise_in_years": ("1", "share of the years in which it must hold; NaN if it is on the mean"),
    "promise_figure": ("as the target", "the mean, or what that share of the years stay within"),
    "promise_held": ("1", "share of the plain simulated years that stay within the limit"),
    "promise_bound": ("as the target", "upper bound on the figure, holding jointly with the others"),
    "confidence": ("1", "joint confidence of the certificate"),
    "total_headroom": ("1", "share by which all firms' demand can grow before a target fails; inf if over 10"),
    "headroom": ("1", "the same, if this firm alone grows"),
    "compared_cost": (MONEY, "operating cost of the measured year, without failures or noise"),
    "compared_eens": ("kWh/year", "unserved energy in that year"),
    "week_time": (None, "start of the step, UTC"),
    **{f"week_{name}": ("kW", f"the group's {name}") for name in ("demand", "import", "export")},
    "week_unserved": ("kW", "the group's unserved demand"),
    "week_limit": ("kW", "most that the group can import"),
    "week_price": ("EUR/kWh", "price of imports, levy included"),
    "week_stored": ("kWh", "energy in all storages, above their lowest levels"),
    "week_reserve": ("kWh", "of that, what is to be kept for shortages"),
    "cycles": ("1/year", "equivalent full cycles of a storage"),
    "life": ("year", "a storage's lifetime, or less if its cycle life ends first"),
    "known_until": (None, "end of the data that the design was certified on, UTC"),
}
_RETURNS = {
    "npv": ("EUR", "net present value of cash_flow"),
    "irr": ("1", "internal rate of return; NaN if there is none, or more than one"),
    "payback": ("year", "time until the cash flows have added up to 0 for good; NaN for never"),
    "discounted_payback": ("year", "the same of the discounted cash flows"),
}
ADVICE = {
    "recommended": ("1", "the option that the other figures are for"),
    "obstacle": ("1", "why the figures are the optimiser's; empty if they are simulated"),
    **_RETURNS,
    **{
        f"{name}_p{level}": (unit, f"{name} if all years were like the one that {level} % stay within")
        for name, (unit, _) in _RETURNS.items()
        for level in (10, 90)
    },
    "cash_flow": ("EUR", "money against doing nothing: at the start, and at the end of each year"),
    "cash_flow_by_item": ("EUR", "its parts"),
    "shortage_value": ("EUR", "avoided shortages at their penalty, which is no part of cash_flow"),
    "npv_with_shortages": ("EUR", "npv with shortage_value"),
    "payback_with_shortages": ("year", "payback with shortage_value"),
    "assumption_effect": ("EUR", "change in npv if that turns out worse; for shortages, in their value"),
    "keeps_targets": ("1", "1 if all targets hold in the advice's years"),
    "headroom_hours": ("h/year", "the short hours that the headroom is for, in a case without targets"),
    "cost_share": (MONEY, "what the firm pays of annual_cost"),
    "cost_share_error": (MONEY, "its error from sampling the coalitions"),
    "shortage_cost": (MONEY, "what the firm's own shortages cost it"),
    "baseline_share": (MONEY, "what the firm pays when doing nothing"),
    "baseline_shortage_cost": (MONEY, "what its shortages cost it then"),
    "alone_share": (MONEY, "what the firm would pay going alone"),
    "alone_shortage_cost": (MONEY, "what its shortages would cost it then"),
    "leaving_gain": (MONEY, "the most that any group would gain by leaving, shortages included"),
    "leaving_group": ("1", "that group; empty if none would gain"),
    "coalitions": ("1", "number of groups of firms that were worked out"),
    "premium": (MONEY, "what targets, caps or another objective cost beyond the least, shortages included"),
    **{
        f"baseline_{whose}lole_p{level}": ("h/year", f"{whose}lole_p{level} when doing nothing")
        for whose in ("", "total_")
        for level in (50, 90)
    },
}
# What an advice keeps of each option, as option_*.
COMPARED = ("capex", "annual_cost", "total_eens", "total_lole", "npv", "irr", "payback", "npv_with_shortages")

# What a backtest keeps of each certificate; and of each real year, as real_*.
REAL = ("lole", "eens", "total_lole", "total_eens", "annual_cost", "promise_figure", "promise_held")
PROMISED = (
    *("capacity", "capex", "reserve", "promise_bound", *REAL),
    *(f"{name}_p{level}" for name in REAL[:5] for level in PERCENTILES),
)
ASSESSED = (
    "annual_cost",
    "annual_cost_stderr",
    "eens",
    "eens_stderr",
    "lole",
    "lole_stderr",
    "total_eens",
    "total_eens_stderr",
    "total_eens_upper",
)

VARIABLES = COORDINATES | INPUTS | DESIGN | SUPPLY | DISPATCH | INDICATORS | SCAN | UNCERTAINTY | ASSESSMENT | OTHERS
VARIABLES |= TIMELINE | ADVICE | FAULTS
VARIABLES |= {
    f"total_{name}": (unit, f"{meaning} (all consumers)")
    for name, (unit, meaning) in (INDICATORS | SCAN | UNCERTAINTY).items()
}
ALONE = ("objective", "annual_cost", "capex", "capacity", "place_cost", "eens", "lole", "total_eens", "gap")
VARIABLES |= {
    f"alone_{name}": (VARIABLES[name][0], f"{VARIABLES[name][1]} (each firm standing alone)") for name in ALONE
}
VARIABLES |= {
    f"assessed_{name}": (VARIABLES[name][0], f"{VARIABLES[name][1]} (without foresight)") for name in ASSESSED
}
VARIABLES |= {
    f"option_{name}": (VARIABLES[name][0], f"{VARIABLES[name][1]} (of each option)")
    for name in (*COMPARED, "keeps_targets", "cause")
}
VARIABLES |= {f"real_{name}": (VARIABLES[name][0], f"{VARIABLES[name][1]} (in the real year)") for name in REAL}


def described(result: xr.Dataset) -> xr.Dataset:
    """Give `units` and `long_name` to every variable that the table knows."""
    result = result.copy()
    for name, variable in result.variables.items():
        if (known := str(name).removesuffix("_by_year")) in VARIABLES:
            unit, meaning = VARIABLES[known]
            variable.attrs = {"long_name": meaning} | ({"units": unit} if unit else {})
    return result
