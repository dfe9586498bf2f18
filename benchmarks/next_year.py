"""Do certified designs hold in the real next year? Parks of five measured buildings, with one battery.

python benchmarks/next_year.py [--parks 140] [--years 8000] [--history 1] [--seed 0] [--file FILE]

Each park's years differ as was fitted to the seven buildings that are not in it.
"""

from __future__ import annotations

import argparse
import logging
import os
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from fit_years import BUILDINGS, fit, read_buildings

import energyhub

NOTHING, SHORTAGE = {"techs.battery.size": 0}, ("total_eens", "total_lole")
TARGET = {"lole": 2, "in_years": 0.9}
BATTERY = {"kind": "storage", "at": ["hub"], "capex": 300, "lifetime": 15, "charge_rate": 0.5, "discharge_rate": 0.5}


def park(names: list[str], limit: float, year_to_year: Any) -> dict[str, Any]:
    return {
        "economics": {"shortage_penalty": 25},
        "grid": {"electricity": {"import_price": 0.2, "import_limit": limit, "group_contract": True}},
        "consumers": {name: {"electricity": {"demand": name}} for name in names},
        "techs": {"battery": BATTERY | {"charge_efficiency": 0.94, "discharge_efficiency": 0.94}},
        "reliability": TARGET,
        "sampling": {"weeks_per_season": 2, "balanced": True, "year_to_year": year_to_year},
    }


def tested(demand: pd.DataFrame, options: argparse.Namespace, drawn: tuple[list[str], int]) -> list[dict[str, Any]]:
    """A row for each way of simulating years. The park is certified on the years up to `last`, and run on the next."""
    logging.getLogger("energyhub").setLevel(logging.ERROR)
    names, last = drawn
    data = demand.loc[str(last - options.history + 1) : str(last + 1), names]
    limit, rows = 0.88 * data.loc[str(last)].sum(axis=1).max(), []
    fitted = {key: float(value) for key, value in fit(demand.drop(columns=names)).items()}
    if options.history > 1:  # a given scale would keep the firms' own years from counting
        fitted = {key: fitted[key] for key in ("tails", "common", "persistence")}
    for way, setting in {"Years that differ": fitted, "The measured year again": False}.items():
        case = energyhub.check(park(names, limit, setting), profiles=data)
        is_random = setting or options.history > 1
        result = energyhub.backtest(case, years=options.years if is_random else 1, workers=1).sel(real_year=last + 1)
        known = energyhub.check(park(names, limit, setting), overrides=NOTHING, profiles=data.loc[: str(last)])
        real = energyhub.check(park(names, limit, False), overrides=NOTHING, profiles=data.loc[str(last + 1)])
        expected = energyhub.assess(known, years=1000 if is_random else 1, workers=1)
        met = energyhub.assess(real, years=1, workers=1)
        rows.append(
            {
                "way": way,
                "held": result.real_promise_held.item(),
                "battery": result.capacity.sum().item() / limit,
                "worst": result.real_total_lole.item(),
                **{f"{name} in range, certified": _covers(result, name, result[f"real_{name}"]) for name in SHORTAGE},
                **{f"{name} in range, nothing built": _covers(expected, name, met[name]) for name in SHORTAGE},
            }
        )
    return rows


def _covers(expected: xr.Dataset, name: str, real: xr.DataArray) -> bool:
    return bool(expected[f"{name}_p10"].item() <= real.item() <= expected[f"{name}_p90"].item())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parks", type=int, default=140)
    parser.add_argument("--years", type=int, default=8000, help="that each verdict rests on")
    parser.add_argument("--history", type=int, default=1, help="years of data that each park is certified on")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--file", type=Path, default=BUILDINGS)
    options = parser.parse_args()
    demand, rng, rows = read_buildings(options.file), np.random.default_rng(options.seed), []
    lasts = np.resize(np.unique(demand.index.year)[options.history - 1 : -1], options.parks).tolist()
    parks = [(sorted(rng.choice(demand.columns, 5, replace=False).tolist()), last) for last in lasts]
    with ProcessPoolExecutor(os.cpu_count()) as pool:
        for number, own in enumerate(pool.map(partial(tested, demand, options), parks), start=1):
            rows += own
            print(f"park {number}: {own[0]['battery']:.2f} h of battery, {own[0]['worst']:.0f} h short", flush=True)
    ways = pd.DataFrame(rows).groupby("way", sort=False)
    table = (100 * ways.mean().drop(columns=["battery", "worst"])).add_suffix(" (%)")
    table = table.assign(**{"median battery (h)": ways.battery.median(), "worst year (h)": ways.worst.max()})
    print(table.T.round(2).to_string())


if __name__ == "__main__":
    main()
