"""Larger synthetic parks made from the business park."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd
from measure import PARK
from ruamel.yaml import YAML


def larger_park(folder: Path, copies: int) -> Path:
    """Each copy of the five firms runs a week later than the last. All shared limits grow with the copies."""
    yaml = YAML(typ="safe", pure=True)
    case, profiles = yaml.load(PARK / "case.yaml"), pd.read_csv(PARK / "profiles.csv")
    consumers, columns = {}, {}
    for copy in range(copies):
        for name, firm in case["consumers"].items():
            columns[f"{name}_{copy}"] = np.roll(profiles[name], 672 * copy)
            consumers[f"{name}_{copy}"] = {"electricity": firm["electricity"] | {"demand": f"{name}_{copy}"}}
    for limits in (case["grid"]["electricity"], case["hub"]["electricity"]):
        limits |= {key: value * copies for key, value in limits.items() if key.endswith("_limit")}
    case["techs"]["wind"]["size"]["max"] *= copies
    profiles[["time", "wind", "pv"]].join(pd.DataFrame(columns)).to_csv(folder / "profiles.csv", index=False)
    yaml.dump(case | {"consumers": consumers}, folder / "case.yaml")
    return folder / "case.yaml"
