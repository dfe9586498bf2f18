"""The controller against the LP, on random parks with fixed sizes and nothing random in their operation.

Without a storage the steps are independent, so the controller must reach the LP's cost, penalties included. With one
storage that is all reserve, charging whenever possible is the best way to avoid shortages, so it must reach the LP's
EENS. In any other park it can only do worse than foresight, and so can the predictive controller in every park.
"""

import numpy as np
import pandas as pd

import energyhub
from energyhub.uncertainty.variation import variation_of

KINDS = ("no storage", "one storage", "several storages")
STEPS = 36


def draw_built_park(seed):
    """Returns its kind, the case and its profiles."""
    rng, kind = np.random.default_rng([seed, 1]), KINDS[seed % 3]
    names = list("abc"[: rng.integers(1, 4)])
    peak = float(np.exp(rng.uniform(np.log(2), np.log(50_000)))) / len(names)

    def amount(most, zero=0.2):
        return float(peak * rng.uniform(0, most) * (rng.random() > zero))

    profiles = {name: peak * rng.uniform(0.05, 1, STEPS) for name in names}
    profiles |= {"sun": rng.uniform(-0.6, 1, STEPS).clip(0), "fuel": rng.uniform(0.05, 0.6, STEPS)}
    profiles |= {"price": rng.uniform(0.1, 0.4, STEPS), "carbon": rng.uniform(0, 0.9, STEPS)}
    # A penalty among the prices makes shedding a choice. EENS is compared only where it is none.
    penalty = float(rng.choice([0.3, 25, 1e5])) if kind != "one storage" else 1e5
    consumers = {
        name: {"electricity": {"demand": name, "import_limit": amount(1.1, 0.1), "export_limit": amount(0.4)}}
        for name in names
    }
    if kind != "one storage" and rng.random() < 0.5:
        consumers["a"]["shortage_penalty"] = 1.7 * penalty
    grid = {"import_price": "price", "import_levy": 0.02, "emissions": "carbon", "export_price": 0.1}
    grid |= {"import_limit": amount(len(names), 0.05), "export_limit": amount(0.6), "group_contract": seed % 7 == 6}
    hub = {"transfer_limit": amount(1.2, 0.05), "import_limit": amount(0.6), "export_limit": amount(0.3)}
    places = [*names, "hub"]

    def sizes(most, zero):
        return {place: {"size": amount(most, zero), "existing": bool(rng.random() < 0.3)} for place in places}

    techs = {
        "pv": {
            "kind": "generator",
            "profile": "sun",
            "variable_cost": float(rng.choice([0, 0.001])),
            "at": sizes(1.5, 0.3),
        },
        "engine": {"kind": "generator", "profile": 1, "variable_cost": "fuel", "emissions": 0.4, "at": sizes(0.4, 0.5)},
        "diesel": {"kind": "generator", "profile": 1, "variable_cost": 0.25, "emissions": 0.8, "at": sizes(0.3, 0.6)},
    }
    battery = {"kind": "storage", "level": [0.1, 0.9], "initial_level": float(rng.uniform(0.1, 0.9))}
    battery |= {"charge_efficiency": 0.9, "discharge_efficiency": 0.85, "charge_rate": 0.5, "discharge_rate": 0.6}
    battery |= {"self_discharge": float(rng.choice([0, 0.01])), "variable_cost": float(rng.choice([0, 0.03]))}
    if kind == "one storage":
        techs["battery"] = battery | {"at": [str(rng.choice(places))], "size": amount(4, 0)}
    elif kind == "several storages":
        techs["battery"] = battery | {"at": sizes(3, 0.2)}
    case = {
        "economics": {"shortage_penalty": penalty, "emission_price": float(rng.choice([0, 150]))},
        "grid": {"electricity": grid},
        "hub": {"electricity": hub},
        "consumers": consumers,
        "techs": techs,
        "sampling": {"storage": "chained"},
    }
    time = pd.date_range("2024-01-01", periods=STEPS, freq=f"{rng.choice([15, 60])}min", name="time")
    if seed % 5 > 2:
        early, holder = {"from": "02:00", "to": "05:00"}, grid if seed % 7 > 3 else consumers["a"]["electricity"]
        night = {"windows": [early], "capacity_price": 3, "size": amount(0.3)}
        holder |= {"contract": amount(1.5, 0), "capacity_price": 9, "window_contract": night, "standing_charge": peak}
        holder["limiting_contract"] = {"limit": amount(0.6), "hours": 900, "spread": 0, "fee": peak / 100}
        grid["import_levy"] = [0.02, {"value": 0, "windows": [early | {"value": 0.05}]}]
        techs.get("battery", {})["power"] = amount(1, 0)
    return kind, case, pd.DataFrame(profiles, time)


def compare_controller(seed):
    """Each disagreement, as a sentence."""
    kind, case, profiles = draw_built_park(seed)
    plain, case = case, energyhub.check(case, profiles=profiles, overrides={"sampling.year_to_year": seed % 2 == 1})
    # The LP gets the demand that is drawn for the controller's year. All of it lies in one week of one month.
    variation = variation_of(case)
    for (name, _), factor in zip(variation.demands, variation.draw("assess", np.arange(1)).factors[0, 0], strict=True):
        profiles = profiles.assign(**{name: profiles[name] * factor})
    measured = energyhub.check(plain, profiles=profiles)
    optimum = energyhub.design(measured, gap=1e-9, workers=1)
    run = energyhub.assess(
        case, years=1, workers=1, compare=False, reserve=seed % 5 / 4 if kind == "several storages" else None
    )
    demand, found = optimum.total_annual_demand.item(), []

    def require(what, ours, theirs, may_exceed=False):
        excess = (ours - theirs).to_numpy()
        tolerance = 1e-7 * demand + 1e-7 * abs(theirs).max().item()
        if excess.min() < -tolerance or (excess.max() > tolerance and not may_exceed):
            found.append(
                f"seed {seed}, {kind}: {what} is {ours.values} by the controller and {theirs.values} by the LP"
            )

    require("the objective", run.cost.sum(), optimum.objective, may_exceed=kind != "no storage")
    if kind != "no storage":
        ahead = energyhub.assess(
            case, years=1, workers=1, compare=False, reserve=seed % 4 / 4, overrides={"control": "predictive"}
        )
        require("the predictive objective", ahead.cost.sum(), optimum.objective, may_exceed=True)
        limited = {"techs.battery.cycle_limit": 300 + 100 * (seed % 9)}
        least = energyhub.design(measured, gap=1e-9, workers=1, overrides=limited)
        ahead = energyhub.assess(case, years=1, workers=1, compare=False, overrides=limited | {"control": "predictive"})
        require("the objective under a cycle limit", ahead.cost.sum(), least.objective, may_exceed=True)
    if seed % 4 == 2:  # the LP shaves peaks with generators and shortages too, so it is only a bound
        peaks = {"grid.electricity.peak_price": 4, "consumers.a.electricity.peak_price": 7}
        least = energyhub.design(measured, gap=1e-9, workers=1, overrides=peaks)
        for control in ("reserve", "predictive"):
            billed = energyhub.assess(case, years=1, workers=1, compare=False, overrides=peaks | {"control": control})
            require(f"the objective with peaks, under {control}", billed.cost.sum(), least.objective, may_exceed=True)
    if seed % 4 == 1:  # vehicles tie the steps together, so foresight is only a bound
        peak = float(profiles["a"].max())
        trucks = {"kind": "fleet", "at": ["a"], "vehicles": 2, "energy": peak / 2, "charge_limit": peak / 3}
        fleet = {"techs.trucks": trucks | {"arrive": "01:20", "depart": "07:00"}}
        least = energyhub.design(measured, gap=1e-9, workers=1, overrides=fleet)
        for control in ("reserve", "predictive"):
            run_by = energyhub.assess(case, years=1, workers=1, compare=False, overrides=fleet | {"control": control})
            require(f"the objective with a fleet, under {control}", run_by.cost.sum(), least.objective, may_exceed=True)
            require(f"the demand with a fleet, under {control}", run_by.annual_demand, least.annual_demand)
    if kind == "no storage":
        require("the annual cost", run.annual_cost, optimum.annual_cost)
        require("each firm's EENS", run.eens, optimum.eens)
    if kind == "one storage":
        require("the EENS", run.total_eens, optimum.total_eens)
    if kind != "several storages":
        require("the cost of doing nothing", run.baseline_cost.sum(), optimum.baseline_cost.sum())
        require("each firm's EENS when doing nothing", run.baseline_eens, optimum.baseline_eens)
    return found
