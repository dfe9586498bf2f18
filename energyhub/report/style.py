"""What all figures have in common."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Iterator
from itertools import cycle
from typing import Any

import holoviews as hv
import hvplot.pandas  # noqa: F401
import pandas as pd
from bokeh.models import NumeralTickFormatter

Figures = Iterator[tuple[str, Any]]

# Okabe and Ito's colours, which colour-blind readers can tell apart.
PALETTE = ["#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442", "#555555"]
BLUE, GREY, RED = PALETTE[0], "#888888", PALETTE[5]
FRAME: dict[str, Any] = {"responsive": True, "height": 320, "grid": True}
COST = "Annual cost (EUR/year)"
EENS = "EENS (kWh/year)"


def colours(names: Iterable[str]) -> dict[str, str]:
    return dict(zip(names, cycle(PALETTE)))


def thousands() -> NumeralTickFormatter:
    return NumeralTickFormatter(format="0,0.[0000]")


def lines(frame: pd.DataFrame, x: str, y: str, by: str, markers: bool = True, **options: Any) -> hv.Overlay:
    """A line for each value of `by`."""
    layers = []
    for name, colour in colours(frame[by].unique()).items():
        part = frame[frame[by] == name].sort_values(x)
        style = {
            "x": x,
            "y": y,
            "color": colour,
            "label": str(name),
            "yformatter": thousands(),
            "padding": 0.04,
            **FRAME,
            **options,
        }
        layers.append(
            part.hvplot.line(hover=not markers, **{key: value for key, value in style.items() if key != "hover_cols"})
        )
        if markers:
            layers.append(part.hvplot.scatter(size=40, **{"hover_cols": [by]} | style))
    return hv.Overlay(layers).opts(legend_position="right")


def bars(names: list[str], values: Any, heading: str, **options: Any) -> hv.Bars:
    frame = pd.DataFrame({"Name": names, "Value": values}).replace(float("inf"), float("nan"))
    # Lying bars leave room for their names on a narrow page.
    frame["Name"] = [textwrap.fill(name, 18) for name in names]
    height = 70 + 17 * sum(name.count("\n") + 2 for name in frame.Name)
    style = {"xlabel": "", "ylabel": heading, "color": BLUE, "xformatter": thousands(), **FRAME, "height": height}
    return frame.hvplot.barh(x="Name", y="Value", line_color=None, bar_width=0.7, flip_yaxis=True, **style | options)


def heat_map(frame: pd.DataFrame, x: str, y: str, heading: str, **options: Any) -> hv.HeatMap:
    return frame.hvplot.heatmap(x=x, y=y, C="Value", clabel=heading, cmap="Blues", **FRAME | {"grid": False} | options)
