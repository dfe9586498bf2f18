"""Measurements that need the inside of a process. Usage: python benchmarks/probes.py NAME"""

from __future__ import annotations

import json
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import psutil
from measure import PARK, measure

import energyhub
from energyhub.parallel import Workers
from energyhub.sizing.designer import Designer
from energyhub.sizing.options import Options
from energyhub.solve.lp import run_highs

# Near listed_12x4's optimum: kWh of battery and kW of PV at each place, and kW of wind.
SIZES = np.array([0, 25, 32, 36, 5, 0, 40, 40, 36, 40, 40, 40, 50.0])


def _cold_dispatch(threads: int) -> float:
    designer = Designer(energyhub.check(PARK / "listed_12x4.yaml"), Options(), Workers())
    blocks, prices = designer.problem.blocks, designer.goal(designer.requirements).prices
    began = time.perf_counter()
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(lambda week: run_highs(blocks[week].load().at(SIZES, prices)), designer.blocks.copies.ravel()))
    return time.perf_counter() - began


def cores() -> dict[str, Any]:
    """HiGHS alone, with nothing serial: the most that a second core can give on this machine."""
    return {"speed-up": round(_cold_dispatch(1) / _cold_dispatch(2), 2)}


def memory() -> dict[str, Any]:
    """Resident MB after so many designs of one week, each with a new model."""
    case = energyhub.check(
        PARK,
        overrides={"sampling": {"weeks": [3]}, "techs.pv.size": 40, "techs.wind.size": 50, "techs.battery.at": ["hub"]},
    )
    resident = {}
    for count in range(1, 201):
        energyhub.design(case.updated({"economics.shortage_penalty": count}))
        if count in (20, 100, 200):
            resident[count] = round(psutil.Process().memory_info().rss / 1e6)
    return resident


def assess() -> dict[str, Any]:
    """Seconds for so many years once compiled, and the resident MB after them."""
    design = energyhub.design(PARK, dispatch=False)
    energyhub.assess(design, years=1)
    figures = {}
    for years in (1000, 10_000):
        began = time.perf_counter()
        energyhub.assess(design, years=years, compare=False)
        figures[years] = round(time.perf_counter() - began, 1), round(psutil.Process().memory_info().rss / 1e6)
    return figures


def certify() -> dict[str, Any]:
    """LOLE of at most an hour for each firm: `certify`, against scaling up the first design's batteries."""
    case = energyhub.check(PARK, overrides={f"consumers.consumer_{i}.reliability.lole": 1 for i in range(1, 6)})
    first = energyhub.design(case, dispatch=False)
    began = time.perf_counter()
    certified = energyhub.certify(case)
    figures = {"seconds": round(time.perf_counter() - began)}

    def checked(design: Any) -> dict[str, float]:
        result = energyhub.assess(design, years=4000, seed=1)
        found = {
            "cost": result.annual_cost,
            "battery": result.capacity.sel(tech="battery").sum(),
            "reserve": result.reserve,
        }
        found |= {"lole": result.lole.max(), "upper": result.lole_upper.max()}
        return {name: round(value.item(), 3) for name, value in found.items()}

    def scaled(factor: float) -> Any:
        sizes = first.capacity * np.where(first.tech == "battery", factor, 1)[:, None]
        places = {
            tech: {place: {"size": sizes.loc[tech, place].item()} for name, place in case.config.assets if name == tech}
            for tech in case.config.techs
        }
        return case.updated({f"techs.{tech}.at": at for tech, at in places.items()})

    low, high = 1.0, 9.0
    while high - low > 0.02:
        middle = (low + high) / 2
        low, high = (
            (low, middle)
            if energyhub.assess(scaled(middle), years=2000, seed=1).lole_upper.max() <= 1
            else (middle, high)
        )
    return figures | {"certified": checked(certified), "factor": high, "scaled": checked(scaled(high))}


def loading() -> dict[str, Any]:
    """Seconds and peak GB to load so many years of synthetic quarter-hours for 50 firms."""
    figures = {}
    for years in (2, 10):
        with tempfile.TemporaryDirectory() as name:
            stamps = pd.date_range("2010-01-01", periods=years * 35040, freq="15min", name="time")
            values = np.random.default_rng(0).uniform(0, 100, (len(stamps), 50)).round(2)
            pd.DataFrame(values, stamps).add_prefix("firm_").to_csv(Path(name) / "profiles.csv")
            firms = "".join(f"  f{i}: {{electricity: {{demand: firm_{i}}}}}\n" for i in range(50))
            (Path(name) / "case.yaml").write_text(f"profiles: profiles.csv\nconsumers:\n{firms}")
            run = measure("-m", "energyhub", "check", name, "--json")
            figures[years] = (round(run.seconds, 1), round(run.gigabytes, 2))
    return figures


if __name__ == "__main__":
    print(json.dumps({probe.__name__: probe for probe in (cores, memory, assess, certify, loading)}[sys.argv[1]]()))
