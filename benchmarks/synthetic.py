"""Larger synthetic parks made from the business park."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd
from measure import PARK
from ruamel.yaml import YAML

WEEK = 672  # quarter-hours


def larger_park(folder: Path, copies: int, years: int = 1) -> Path:
    """Each copy of the five firms runs a week later than the last. All shared limits grow with the copies."""
    yaml = YAML(typ="safe", pure=True)
    case, profiles = yaml.load(PARK / "case.yaml"), _longer(pd.read_csv(PARK / "profiles.csv"), years)
    consumers, columns = {}, {}
    for copy in range(copies):
        for name, firm in case["consumers"].items():
            columns[f"{name}_{copy}"] = np.roll(profiles[name], WEEK * copy)
            consumers[f"{name}_{copy}"] = {"electricity": firm["electricity"] | {"demand": f"{name}_{copy}"}}
    for limits in (case["grid"]["electricity"], case["hub"]["electricity"]):
        limits |= {key: value * copies for key, value in limits.items() if key.endswith("_limit")}
    case["techs"]["wind"]["size"]["max"] *= copies
    profiles[["time", "wind", "pv"]].join(pd.DataFrame(columns)).to_csv(folder / "profiles.csv", index=False)
    yaml.dump(case | {"consumers": consumers}, folder / "case.yaml")
    return folder / "case.yaml"


def _longer(profiles: pd.DataFrame, years: int) -> pd.DataFrame:
    """The first 52 weeks again and again, each week scaled a little so that no two are equal."""
    if years == 1:
        return profiles
    first = pd.Timestamp(profiles.time[0])
    time = pd.date_range(first, first + pd.DateOffset(years=years), freq="15min", inclusive="left")
    steps = np.arange(len(time))
    values = profiles.drop(columns="time").iloc[steps % (52 * WEEK)].reset_index(drop=True)
    factors = np.random.default_rng(0).uniform(0.95, 1, (len(time) // WEEK + 1, values.shape[1]))
    return (values * factors[steps // WEEK]).round(4).assign(time=time)
