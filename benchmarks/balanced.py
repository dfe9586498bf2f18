"""How near the business park's 48 weeks come to all 612 of the measured year, seed by seed.

python benchmarks/balanced.py [--seeds 0 10] [--independent] [--workers N]
"""

from __future__ import annotations

import argparse

import energyhub

# Of 12 scenarios that each hold all 51 weeks: --set sampling.weeks=all --set sampling.balanced=false
OBJECTIVE, BATTERIES = 153_805, 112


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", nargs=2, type=int, default=[0, 10], metavar=("FIRST", "END"))
    parser.add_argument("--independent", action="store_true", help="draw each scenario by itself, for comparison")
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    seeds, near = range(*arguments.seeds), 0
    print("| Seed | Objective (EUR/year) | Off | Batteries (kWh) | Off |\n|---|---:|---:|---:|---:|")
    for seed in seeds:
        overrides = {"sampling.seed": seed, "sampling.balanced": not arguments.independent}
        overrides["sampling.year_to_year"] = False
        result = energyhub.design("business_park", overrides=overrides, dispatch=False, workers=arguments.workers)
        objective, batteries = result.objective.item(), result.capacity.sel(tech="battery").sum().item()
        off = objective / OBJECTIVE - 1, batteries / BATTERIES - 1
        near += abs(off[0]) <= 0.01 and abs(off[1]) <= 0.15
        print(f"| {seed} | {objective:,.0f} | {off[0]:+.2%} | {batteries:.1f} | {off[1]:+.1%} |", flush=True)
    print(f"\n{near} of {len(seeds)} seeds are within 1 % of {OBJECTIVE:,} and 15 % of {BATTERIES} kWh.")


if __name__ == "__main__":
    main()
