"""The Dutch park in stages, and its advice against an assessment on other draws.

python benchmarks/advice.py
"""

from __future__ import annotations

import json
import tempfile
from pathlib import Path

import measure
from measure import DUTCH

import energyhub

TRUCKS = {"kind": "fleet", "at": ["store"], "vehicles": 6, "energy": 250, "charge_limit": 50}
GROWING = {
    "economics.stages": [0, 3, 8],
    "grid.electricity.import_limit": {"by_year": {0: 900, 6: 1500}},
    "consumers.metal.electricity.growth": {0: 1, 3: 1.3},
    "techs.trucks": TRUCKS | {"arrive": "18:00", "depart": "06:00", "days": ["mon", "tue", "wed", "thu", "fri"]},
}


def main() -> None:
    measure.heading("The Dutch park")
    settings = [part for key, value in GROWING.items() for part in ("--set", f"{key}={json.dumps(value)}")]
    measure.row("design, in three stages with growth and trucks", measure.energyhub("design", DUTCH, *settings))
    with tempfile.TemporaryDirectory() as folder:
        measure.row("advise", measure.measure("-m", "energyhub", "advise", DUTCH, "-o", folder, "--json"))
        advice = energyhub.open_result(Path(folder) / "advice.nc").load()
    print("\n| | Annual cost (EUR) | EENS (kWh) | LOLE (h) | Short in a bad year (h) |\n|---|---:|---:|---:|---:|")
    for name, result in {"advise": advice, "assess --seed 1": energyhub.assess(advice, seed=1, years=2000)}.items():
        own = result.squeeze("carrier")
        cost = f"{own.annual_cost:,.0f} ± {own.annual_cost_stderr:,.0f}"
        eens, lole = (f"{own[key]:.3g} ± {own[f'{key}_stderr']:.2g}" for key in ("total_eens", "total_lole"))
        print(f"| {name} | {cost} | {eens} | {lole} | {own.total_lole_p90:.2f} |")


if __name__ == "__main__":
    main()
