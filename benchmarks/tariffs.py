"""Peak charges: REopt's runs as whole processes; and the Dutch park under Liander's tariff.

python benchmarks/tariffs.py [reopt] [weeks] [controller]
"""

from __future__ import annotations

import json
import sys
import tempfile
from pathlib import Path

import measure
from measure import DUTCH
from reopt_cases import REOPT, reopt_case

import energyhub
from energyhub.analysis.costs import OPERATING

GRID = "grid.electricity"
CONTRACTS = {"plating": 450, "metal": 350, "store": 250, "office": 120, "hub": 300}  # kW, as in the case
# Medium voltage in 2025. The levy is the case's own and 0.022 for transport.
TARIFF = {"capacity_price": 26.68, "peak_price": 3.46, "standing_charge": 441}
LEVY = {f"{GRID}.import_levy": [0.045, 0.022]}
METERS = {
    "One meter for the group": LEVY | {f"{GRID}.{key}": value for key, value in (TARIFF | {"contract": 900}).items()},
    "A meter at each place": LEVY
    | {
        f"{'consumers.' * (place != 'hub')}{place}.electricity.{key}": value
        for place, kw in CONTRACTS.items()
        for key, value in (TARIFF | {"contract": kw}).items()
    },
}


def reopt() -> None:
    measure.heading("REopt")
    with tempfile.TemporaryDirectory() as folder:
        for name, run in json.loads((REOPT / "expected.json").read_text("utf-8")).items():
            (path := Path(folder) / "case.yaml").write_text(json.dumps(reopt_case(name, run)), "utf-8")
            measure.row(name, measure.energyhub("design", path), f"published: {run['annual_objective']:,.2f}")


def weeks() -> None:
    """The whole year is the measured one, without noise or failures. The sample is the case's own, with both."""
    year = {"sampling": {"weeks": "all"}, "techs.pv.failure": None, "techs.battery.failure": None}
    print(
        "\n| Meters | The year's optimum | The sample's design | More | Its peaks | As estimated |\n|---"
        + "|---:" * 5
        + "|"
    )
    for name, tariff in METERS.items():
        best = energyhub.design(DUTCH, overrides=tariff | year, dispatch=False)
        sampled = energyhub.design(DUTCH, overrides=tariff, dispatch=False)
        sizes = {
            f"techs.{tech}.at": {
                place: {"size": size} for place, size in sampled.capacity.sel(tech=tech).to_series().items()
            }
            for tech in ("pv", "battery")
        }
        run = energyhub.design(DUTCH, overrides=tariff | year | sizes, dispatch=False)
        peaks = " | ".join(f"{each.cost.sel(cost_item='peak').item():,.0f}" for each in (run, sampled))
        more = 100 * (run.objective / best.lower_bound - 1).item()
        print(
            f"| {name} | {best.objective.item():,.0f} | {run.objective.item():,.0f} | {more:.2f} % | {peaks} |",
            flush=True,
        )


def controller() -> None:
    print(
        "\n| Meters | Foresight | Predictive | Idle | Gain kept | Their peaks | Unserved (kWh) |\n|---"
        + "|---:" * 6
        + "|"
    )
    for name, tariff in METERS.items():
        case = energyhub.check(DUTCH / "built.yaml", overrides=tariff | {"control": "predictive"})
        runs = [energyhub.design(case, dispatch=False)]
        runs += [energyhub.assess(case, years=1, compare=False, reserve=caution) for caution in (None, 1)]
        best, own, idle = (run.cost.sel(cost_item=OPERATING).sum().item() for run in runs)
        peaks = ", ".join(f"{run.cost.sel(cost_item='peak').item():,.0f}" for run in runs)
        kept, unserved = 100 * (idle - own) / (idle - best), runs[1].total_eens.item()
        print(
            f"| {name} | {best:,.0f} | {own:,.0f} | {idle:,.0f} | {kept:.1f} % | {peaks} | {unserved:.1f} |", flush=True
        )


if __name__ == "__main__":
    for part in (reopt, weeks, controller):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
