"""What the predictive controller keeps of the gain with foresight, on the Dutch park as built; and its speed.

python benchmarks/control.py
"""

from __future__ import annotations

from typing import Any

import measure
from measure import DUTCH

import energyhub

GRID = "grid.electricity"


def prices_of(zone: str) -> dict[str, Any]:
    return {f"{GRID}.{side}_price.column": zone for side in ("import", "export")}


VARIANTS = {
    "As built, on Dutch prices": {},
    "German prices": prices_of("Deutschland/Luxemburg"),
    "French prices": prices_of("Frankreich"),
    "Danish prices": prices_of("Dänemark 1"),
    "A flat price of 0.20, and 0.04 for exports": {f"{GRID}.import_price": 0.2, f"{GRID}.export_price": 0.04},
    "A group contract of 800 kW, and 2,000 kWh at the hub": {
        f"{GRID}.group_contract": True,
        f"{GRID}.import_limit": 800,
        "techs.battery.at": {"hub": {"size": 2000}},
    },
}


def main() -> None:
    print("| Park | Foresight | Predictive | Idle | Gain kept | Unserved (kWh) |\n|---|---:|---:|---:|---:|---:|")
    for name, overrides in VARIANTS.items():
        result = energyhub.assess(DUTCH / "built.yaml", years=1, overrides=overrides | {"control": "predictive"})
        best, own, idle = result.compared_cost.to_numpy()
        kept = 100 * (idle - own) / (idle - best)
        print(f"| {name} | {best:,.0f} | {own:,.0f} | {idle:,.0f} | {kept:.1f} % | {result.total_eens.item():.1f} |")
    settings = ("--set", "control=predictive", "--set", "sampling.year_to_year=true")
    run = measure.energyhub("assess", DUTCH / "built.yaml", *settings, repeats=3)
    print(f"\n1,000 years that differ, as a whole process: {run.seconds:.1f} s, the median of 3")


if __name__ == "__main__":
    main()
