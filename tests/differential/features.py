"""What a random case may have besides its firms, PV and batteries. Features are applied in this order."""

from differential.cases import feature, pick

FAILURE = {"per_year": 200, "repair_hours": 3}


@feature(0.75)
def scenarios(draft, rng):
    draft.case["sampling"] |= {"scenarios": pick(rng, 2, 3, 4), "demand_noise": [-0.2, 0.2]}


@feature(0.8)
def weeks(draft, rng):
    if draft.steps * draft.minutes < 2 * 7 * 1440:
        return False
    draft.case["sampling"]["weeks"] = [1, 2]


@feature(0.35)
def chained(draft, rng):
    draft.case["sampling"]["storage"] = "chained"
    draft.case["techs"]["battery"]["initial_level"] = pick(rng, 0.1, 0.5)


@feature(0.25)
def years(draft, rng):
    draft.case["sampling"] |= {"years": 2, "horizon": 10}
    draft.case["techs"]["pv"]["degradation"] = [0.005, 0.02]
    draft.case["techs"]["battery"]["degradation"] = 0.03


@feature(0.2)
def small_firm(draft, rng):
    """2 kW, however large its neighbours."""
    name = list(draft.case["consumers"])[-1]
    if name == "a" or draft.peak < 2:
        return False
    draft.profiles[name] *= 2 / draft.peak
    for limit in ("import_limit", "export_limit"):
        draft.firms[-1]["electricity"][limit] *= 2 / draft.peak


@feature(0.4)
def failures(draft, rng):
    for section in (draft.grid, *draft.case["techs"].values()):
        if rng.random() < 0.6:
            section["failure"] = FAILURE


@feature(0.4)
def engine(draft, rng):
    diesel = {"kind": "generator", "profile": 1, "at": ["hub"], "capex": 500, "lifetime": 15}
    draft.case["techs"]["diesel"] = diesel | {"variable_cost": 0.6, "emissions": 0.8}
    draft.case["techs"]["diesel"] |= pick(rng, {}, {}, {"ramp_limit": 0.3})


@feature(0.3)
def heat(draft, rng):
    draft.profiles["heat"] = draft.peak * rng.uniform(0.1, 0.6, draft.steps)
    draft.profiles["cop"] = rng.uniform(2, 4, draft.steps).round(2)
    draft.firms[0]["heat"] = {"demand": "heat"}
    pump = {"kind": "converter", "inputs": {"electricity": 1}, "outputs": {"heat": "cop"}, "capex": 2000}
    tank = {"kind": "storage", "carrier": "heat", "capex": 60, "self_discharge": 0.01, "size": {"max": 3 * draft.peak}}
    draft.case["techs"] |= {
        name: tech | {"at": ["a"], "lifetime": 15} for name, tech in (("pump", pump), ("tank", tank))
    }


@feature(0.25)
def power_ratings(draft, rng):
    draft.case["techs"]["battery"] |= {"charge_power": {"capex": 100}, "discharge_power": {"capex": 150}}


@feature(0.2)
def one_rating(draft, rng):
    draft.case["techs"]["battery"]["power"] = {"capex": 120, "fixed_opex": 2}


@feature(0.25)
def huge_max(draft, rng):
    for name in ("pv", "battery"):
        draft.case["techs"][name]["size"] = {"max": pick(rng, 1e6, 1e9)}


@feature(0.25)
def options(draft, rng):
    draft.case["techs"]["pv"]["size"] = {"options": [share * draft.peak for share in (0, 0.2, 0.5, 0.9)]}


@feature(0.5)
def economy_of_scale(draft, rng):
    if "options" not in draft.features:
        return False
    draft.case["techs"]["pv"]["economy_of_scale"] = {"exponent": 0.8, "reference_size": 0.4 * draft.peak}


@feature(0.25)
def modules(draft, rng):
    draft.case["techs"]["battery"]["size"]["module"] = pick(rng, 0.2, 0.75) * draft.peak


@feature(0.3)
def fixed_capex(draft, rng):
    for name in pick(rng, ["battery"], ["pv"], ["battery", "pv"]):
        draft.case["techs"][name]["fixed_capex"] = pick(rng, 200, 2000) * draft.peak


@feature(0.25)
def existing(draft, rng):
    roof = {"kind": "generator", "profile": "sun", "existing": True, "fixed_opex": 10}
    roof["size"] = {"min": 0.3 * draft.peak, "max": 0.3 * draft.peak}
    draft.case["techs"]["roof"] = roof | {"at": [pick(rng, "a", "hub")], "capex": 900}


@feature(0.3)
def balanced(draft, rng):
    if "scenarios" not in draft.features:
        return False
    draft.case["sampling"]["balanced"] = True


@feature(0.3)
def year_to_year(draft, rng):
    if "scenarios" not in draft.features:
        return False
    draft.case["sampling"]["year_to_year"] = pick(rng, True, {"level": 0.15, "common": 0.8})
    draft.firms[-1]["year_to_year"] = pick(rng, None, False, {"month": 0.2})


@feature(0.25)
def capacity_price(draft, rng):
    draft.firms[0]["electricity"]["capacity_price"] = 80


@feature(0.2)
def group_contract(draft, rng):
    if "capacity_price" in draft.features:
        return False
    draft.grid.update(group_contract=True, capacity_price=120)


def _window(draft):
    return {"from": "00:00", "to": "12:00" if draft.minutes > 120 else "04:00"}


def _holder(draft, rng):
    return draft.grid if "group_contract" in draft.features else pick(rng, draft.grid, draft.firms[0]["electricity"])


@feature(0.25)
def windows(draft, rng):
    draft.grid["import_levy"] = [0.01, {"value": 0, "windows": [_window(draft) | {"value": 0.05}]}]
    limit = draft.grid["import_limit"]
    draft.grid["import_limit"] = {"value": limit, "windows": [_window(draft) | {"value": pick(rng, 1.3 * limit, 1e15)}]}


@feature(0.3)
def peak_price(draft, rng):
    in_window = {"value": 0, "windows": [_window(draft) | {"value": 12}]}
    _holder(draft, rng)["peak_price"] = pick(rng, 4, 40, [4, in_window])
    draft.firms[-1]["electricity"] |= pick(rng, {}, {"yearly_peak_price": 90, "standing_charge": 100 * draft.peak})


@feature(0.6)
def days_beyond_the_weeks(draft, rng):
    """With a peak price, `weeks: all` takes these too."""
    if not {"weeks", "peak_price"} <= set(draft.features):
        return False
    draft.case["sampling"]["weeks"] = "all"
    steps = draft.steps - rng.integers(1, 13)
    draft.profiles = {name: values[:steps] for name, values in draft.profiles.items()}


@feature(0.2)
def window_contract(draft, rng):
    holder = _holder(draft, rng)
    holder.setdefault("capacity_price", 60)
    holder |= {"window_contract": {"windows": [_window(draft)], "capacity_price": 15}}
    holder |= pick(rng, {}, {"contract": 0.6 * draft.peak}, {"contract": {"min": 0.3 * draft.peak}})


@feature(0.2)
def limiting_contract(draft, rng):
    terms = {"limit": 0.4 * draft.peak, "hours": 800, "windows": [_window(draft)], "fee": 0.1 * draft.peak}
    _holder(draft, rng)["limiting_contract"] = terms


@feature(0.2)
def own_penalty(draft, rng):
    draft.firms[-1]["shortage_penalty"] = min(pick(rng, 0.5, 3) * draft.case["economics"]["shortage_penalty"], 1e5)


@feature(0.2)
def firm_demand(draft, rng):
    draft.firms[0]["electricity"]["firm"] = True


@feature(0.25)
def group_target(draft, rng):
    draft.case["reliability"] = {"eens_share": pick(rng, 0, 1e-4, 0.01, 0.05)}


@feature(0.25)
def own_target(draft, rng):
    pick(rng, *draft.firms)["reliability"] = {"eens_share": pick(rng, 0, 1e-4, 0.01)}


@feature(0.15)
def in_years(draft, rng):
    """Both methods must leave the target out."""
    if "group_target" not in draft.features:
        return False
    draft.case["reliability"]["in_years"] = 0.9


@feature(0.25)
def emission_cap(draft, rng):
    draft.grid["emissions"] = 0.3
    tonnes = 0.3 * draft.yearly_demand / 1000
    draft.case["economics"] |= {"emission_price": 80, "emission_cap": rng.uniform(0.6, 1.1) * tonnes}


@feature(0.2)
def budget(draft, rng):
    draft.case["economics"]["budget"] = pick(rng, 1000, 4000, 15_000) * draft.peak


@feature(0.35)
def cvar(draft, rng):
    draft.case["economics"]["cvar"] = {"weight": pick(rng, 0.3, 1.0), "level": pick(rng, 0.5, 0.9)}


@feature(0.1)
def profit(draft, rng):
    draft.case["economics"] |= {"objective": "profit", "sales_price": pick(rng, 0.3, 0.6)}


@feature(0.15)
def other_objective(draft, rng):
    if {"cvar", "profit"} & set(draft.features):
        return False
    draft.case["economics"].setdefault("budget", pick(rng, 4000, 15_000) * draft.peak)
    draft.case["economics"]["objective"] = pick(rng, "reliability", "renewable_share", "autonomy")


@feature(0.08)
def negative_prices(draft, rng):
    draft.profiles["price"][rng.choice(draft.steps, 2, replace=False)] = -rng.uniform(0.02, 0.3, 2).round(3)


@feature(0.25)
def fleet(draft, rng):
    arrive, depart = pick(rng, ("01:00", "05:00"), ("04:10", "02:40"))
    trucks = {"kind": "fleet", "at": ["a"], "vehicles": 2, "arrive": arrive, "depart": depart}
    trucks |= {"energy": 0.3 * draft.peak, "charge_limit": pick(rng, 0.1, 0.5) * draft.peak}
    draft.case["techs"]["trucks"] = trucks | pick(
        rng, {}, {"charging": "immediate"}, {"spread": {"arrive": 0.5, "energy": 0.2}}
    )


@feature(0.2)
def growth(draft, rng):
    draft.firms[0]["electricity"]["growth"] = pick(rng, {0: 1, 1: 1.2}, {0: 0, 1: 1}, {0: 1, 1: 1.3, "factor": "pace"})
    draft.case["sampling"] |= {"years": 1, "horizon": 3}
    if "factor" in draft.firms[0]["electricity"]["growth"]:
        draft.case["sampling"]["factors"] = {"pace": {"values": [0.2, 1]}}


@feature(0.2)
def stages(draft, rng):
    draft.case["economics"]["stages"] = pick(rng, [0, 1], [1], [0, 2])
    draft.case["sampling"] |= {"years": 1, "horizon": 3}
    draft.case["techs"]["battery"]["lifetime"] = pick(rng, 2, 10)
    draft.case["techs"]["pv"]["capex"] = {"by_year": {0: 4000, 1: 900}}
    draft.grid["export_limit"] = {"by_year": {0: 0.1 * draft.peak, 2: draft.peak}}


@feature(0.5)
def rent(draft, rng):
    if not {"growth", "stages"} & set(draft.features):
        return False
    battery = draft.case["techs"]["battery"]
    battery["rent"] = pick(rng, 0.1, 0.3) * battery["capex"]
    for key in {"power", "charge_power", "discharge_power"} & set(battery):
        battery[key] = battery[key] | {"rent": 20}


@feature(0.2)
def subsidy(draft, rng):
    draft.case["techs"][pick(rng, "pv", "battery")]["subsidy"] = pick(rng, 0.3, 0.9)


@feature(0.15)
def net_demand(draft, rng):
    draft.profiles["a"] = draft.profiles["a"] - 3 * draft.peak * draft.profiles["sun"]
    draft.firms[0]["electricity"]["net"] = True
