"""Draw the README's pictures of the business park. Needs Chromium on the PATH.

Usage: python docs/pictures.py results/tradeoff.nc advice/advice.nc
"""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import holoviews as hv
import pandas as pd
import xarray as xr

import energyhub
from energyhub.report.style import lines, thousands

_FLAGS = "headless disable-gpu no-first-run disable-background-networking disable-component-update hide-scrollbars"


def front(result: xr.Dataset, page: Path) -> None:
    points = result.isel(point=result.on_front).sum("carrier")
    x, y = "Investment (EUR)", "Unserved (kWh/year)"
    views = {"sampled weeks, with foresight": points.total_eens, "whole years, without": points.assessed_total_eens}
    frame = pd.concat(pd.DataFrame({"View": name, x: points.capex, y: eens}) for name, eens in views.items())
    plot = lines(frame, x, y, "View", xformatter=thousands()).opts(legend_position="top_right", toolbar=None)
    hv.save(plot, page, resources="inline")


def first_page(result: xr.Dataset, page: Path) -> None:
    energyhub.report(result, page)
    page.write_text(page.read_text("utf-8").replace("</style>", "article { display: none; }</style>"), "utf-8")


# By kind of result: the picture's name, what draws it, and its size.
PICTURES = {"tradeoff": ("front", front, "956,336"), "advice": ("advice", first_page, "1000,1070")}

if __name__ == "__main__":
    browser = shutil.which("chromium") or sys.exit("Chromium is not on the PATH.")
    for result in map(energyhub.open_result, sys.argv[1:]):
        name, draw, size = PICTURES[result.result_kind]
        with tempfile.TemporaryDirectory() as folder:
            draw(result, page := Path(folder) / "page.html")
            flags = [*_FLAGS.split(), f"user-data-dir={folder}", f"window-size={size}", "virtual-time-budget=9000"]
            flags += ["no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
            flags += [f"screenshot={Path(__file__).resolve().with_name(f'{name}.png')}"]
            subprocess.run([browser, *(f"--{flag}" for flag in flags), page.as_uri()], check=True, capture_output=True)
