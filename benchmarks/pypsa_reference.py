"""The same hub built independently in PyPSA, for tests and benchmarks.

It reads a case with listed weeks (or none), cyclic storage and one carrier, using nothing from energyhub.
Usage: python benchmarks/pypsa_reference.py CASE.yaml [HIGHS_METHOD] [TIME_LIMIT]
"""

from __future__ import annotations

import json
import sys
from pathlib import Path
from typing import Any

import pandas as pd
import pypsa
from ruamel.yaml import YAML

UNLIMITED = 1e6


def weeks_of(case: dict[str, Any], folder: Path) -> tuple[list[pd.DataFrame], int, float]:
    """Each scenario's rows of the profiles, the weeks in a scenario, and the step in hours."""
    profiles = pd.read_csv(folder / case["profiles"])
    time = pd.DatetimeIndex(pd.to_datetime(profiles.pop("time"), utc=True)).tz_convert(case.get("timezone", "UTC"))
    hours = (time[1] - time[0]) / pd.Timedelta(hours=1)
    if not (listed := case.get("sampling", {}).get("weeks")):
        return [profiles], 1, hours
    mondays = {t.isocalendar().week: i for i, t in enumerate(time) if (t.day_of_week, t.hour, t.minute) == (0, 0, 0)}
    steps = round(168 / hours)
    rows = [[mondays[week] + step for week in weeks for step in range(steps)] for weeks in listed]
    return [profiles.iloc[row].reset_index(drop=True) for row in rows], len(listed[0]), hours


def build(case: dict[str, Any], folder: Path) -> pypsa.Network:
    """Every week is a scenario of its own, which gives each its own cycle and leaves the expectation as it is."""
    scenarios, weeks, hours = weeks_of(case, folder)
    steps = len(scenarios[0]) // weeks
    blocks = [rows.iloc[week * steps : (week + 1) * steps] for rows in scenarios for week in range(weeks)]
    network = pypsa.Network()
    network.set_snapshots(range(steps))
    network.snapshot_weightings["objective"] = 8760 / steps
    network.snapshot_weightings["stores"] = hours
    series = _add_places(network, case) | _add_techs(network, case)
    network.set_scenarios({str(i): 1 / len(blocks) for i in range(len(blocks))})
    for (component, attribute, name), (column, factor) in series.items():
        for i, block in enumerate(blocks):
            network.components[component].dynamic[attribute][str(i), name] = block[column].to_numpy() * factor
    return network


def _add_places(network: pypsa.Network, case: dict[str, Any]) -> dict[tuple[str, str, str], tuple[str, float]]:
    grid, series = case["grid"]["electricity"], {}
    network.add("Bus", ["imports", "exports", "transfers", "hub", *case["consumers"]])
    limit = {side: grid.get(f"{side}_limit", UNLIMITED) for side in ("import", "export")}
    network.add("Generator", "buy", bus="imports", p_nom=limit["import"], marginal_cost=grid["import_price"])
    network.add(
        "Generator",
        "sell",
        bus="exports",
        p_nom=limit["export"],
        p_min_pu=-1,
        p_max_pu=0,
        marginal_cost=grid["export_price"],
    )
    hub = case["hub"]["electricity"]
    network.add("Link", "transfer", bus0="hub", bus1="transfers", p_nom=hub["transfer_limit"])
    for place, link in ({name: firm["electricity"] for name, firm in case["consumers"].items()} | {"hub": hub}).items():
        network.add("Link", f"import {place}", bus0="imports", bus1=place, p_nom=link["import_limit"])
        network.add("Link", f"export {place}", bus0=place, bus1="exports", p_nom=link["export_limit"])
        if place != "hub":
            network.add("Link", f"transfer {place}", bus0="transfers", bus1=place, p_nom=UNLIMITED)
            network.add("Load", place, bus=place)
            network.add(
                "Generator", f"shed {place}", bus=place, p_nom=1e3, marginal_cost=case["economics"]["shortage_penalty"]
            )
            series["Load", "p_set", place] = (link["demand"], 1.0)
            series["Generator", "p_max_pu", f"shed {place}"] = (link["demand"], 1e-3)
    return series


def _add_techs(network: pypsa.Network, case: dict[str, Any]) -> dict[tuple[str, str, str], tuple[str, float]]:
    rate, series = case["economics"]["discount_rate"], {}
    for name, tech in case["techs"].items():
        cost = tech["capex"] * rate / (1 - (1 + rate) ** -tech["lifetime"]) + tech.get("fixed_opex", 0)
        for place in [*case["consumers"], "hub"] if tech["at"] == "all" else tech["at"]:
            common = {"name": f"{name} {place}", "bus": place, "p_nom_extendable": True}
            if tech["kind"] == "generator":
                network.add("Generator", **common, capital_cost=cost, p_nom_max=tech["size"]["max"])
                series["Generator", "p_max_pu", common["name"]] = (tech["profile"], 1.0)
                continue
            # A StorageUnit is sized by its discharging power, and holds only the usable energy.
            power = tech["discharge_rate"]
            network.add(
                "StorageUnit",
                **common,
                capital_cost=cost / power,
                max_hours=(tech["level"][1] - tech["level"][0]) / power,
                p_min_pu=-tech["charge_rate"] / power,
                efficiency_store=tech["charge_efficiency"],
                efficiency_dispatch=tech["discharge_efficiency"],
                standing_loss=tech.get("self_discharge", 0),
                cyclic_state_of_charge=True,
            )
    return series


def optimum(network: pypsa.Network, method: str = "choose", seconds: float = 1e9) -> float | None:
    """None if the time limit was reached."""
    _, condition = network.optimize(
        solver_name="highs",
        io_api="direct",
        include_objective_constant=False,
        solver_options={"solver": method, "time_limit": seconds, "output_flag": False},
    )
    return float(network.objective) if condition == "optimal" else None


if __name__ == "__main__":
    path, *rest = sys.argv[1:]
    model = build(YAML(typ="safe", pure=True).load(Path(path)), Path(path).parent)
    print(json.dumps({"objective": optimum(model, *rest[:1], *map(float, rest[1:]))}))
