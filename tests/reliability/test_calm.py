"""Calm steps side by side must give what the controller gives step by step."""

import numpy as np
import pandas as pd
from differential.controller import draw_built_park

import energyhub
from energyhub.parallel import Workers
from energyhub.reliability import simulation
from energyhub.reliability.assessment import Assessor
from energyhub.reliability.site import Site


def roomy_park(seed):
    """The differential test's park with looser limits, so that many steps are calm, and with all that is drawn."""
    rng, (_, case, profiles) = np.random.default_rng(seed), draw_built_park(seed)
    grid, firms = case["grid"]["electricity"], [firm["electricity"] for firm in case["consumers"].values()]
    peak = profiles["a"].max()
    for holder in (grid, *firms):
        holder.pop("limiting_contract", None)
        holder["import_limit"] = peak * rng.uniform(0.6, 1.1) * (len(firms) if holder is grid else 1)
    grid["export_price"], case["economics"]["shortage_penalty"] = "sold", float(rng.choice([0.4, 25, 25]))
    grid["failure"] = {"per_year": 30, "repair_hours": 3}
    case["techs"]["engine"]["variable_cost"] = 0.05
    case["techs"]["pv"] |= {"noise": [-0.1, 0.1], "failure": {"per_year": 40, "repair_hours": 30}}
    for key in ("self_discharge", "initial_level"):
        case["techs"].get("battery", {}).pop(key, None)
    case["sampling"] = {"storage": str(rng.choice(["cyclic", "chained"])), "demand_noise": [-0.1, 0.1]}
    case["sampling"]["year_to_year"] = seed % 2 == 1
    rows = int(rng.choice([30, 2500]))
    time = pd.date_range("2024-01-01", periods=rows, freq="h", name="time")
    profiles = profiles.iloc[rng.integers(len(profiles), size=rows)].set_index(time)
    return energyhub.check(case, profiles=profiles.assign(sold=rng.uniform(0, 0.2, rows))), rng.choice([1, 1, 0.5, 0])


def in_lanes_and_without(seed, monkeypatch):
    case, reserve = roomy_park(seed)
    assessor, trial, made = Assessor(case, Workers()), simulation.Trial(), []
    design, new_lanes = assessor.design(None, reserve), simulation.new_lanes
    draws = assessor.draws(design, trial, 4)
    with monkeypatch.context() as patch:
        patch.setattr(simulation, "new_lanes", lambda layout: made.append(new_lanes(layout)) or made[-1])
        (tally,) = assessor.tallies([design], draws, range(4))
        calm = made[-1].places[0]["total_demand"].sum()
        patch.setattr(Site, "has_calm_steps", False)
        return tally, *assessor.tallies([design], draws, range(4)), calm


def test_lanes_change_no_tally(monkeypatch):
    runs = [in_lanes_and_without(seed, monkeypatch) for seed in range(12)]
    assert np.mean([calm > 0 for *_, calm in runs]) > 0.6
    for seed, (tally, expected, _) in enumerate(runs):
        found, wanted = ({**vars(each), **each.yearly} for each in (tally, expected))
        for name in wanted.keys() - {"yearly", "worst"}:
            rounding = 1e-12 * np.abs(wanted[name]).max(initial=0)
            np.testing.assert_allclose(found[name], wanted[name], 1e-9, rounding, err_msg=f"{name}, seed {seed}")
