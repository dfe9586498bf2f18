"""hvplot figures of a result."""

from __future__ import annotations

from itertools import cycle
from typing import Any

import holoviews as hv
import hvplot.pandas  # noqa: F401
import pandas as pd
import xarray as xr
from bokeh.models import NumeralTickFormatter

from energyhub.report.numbers import percent
from energyhub.report.tables import COST_ITEMS, INDICATORS, demanded, firms, labels, tech_label

# Okabe and Ito's colours, which colour-blind readers can tell apart.
PALETTE = ["#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442", "#555555"]
FRAME: dict[str, Any] = {"responsive": True, "height": 340, "grid": True, "padding": 0.04}
COST = "Annual cost (EUR/year)"
EENS = "EENS (kWh/year)"


def colours(names: list[str]) -> dict[str, str]:
    return dict(zip(names, cycle(PALETTE)))


def thousands() -> NumeralTickFormatter:
    return NumeralTickFormatter(format="0,0.[000]")


def lines(frame: pd.DataFrame, x: str, y: str, by: str, **options: Any) -> hv.Overlay:
    """A line with markers for each value of `by`."""
    layers = []
    for name, colour in colours(list(frame[by].unique())).items():
        part = frame[frame[by] == name].sort_values(x)
        style = {"x": x, "y": y, "color": colour, "label": str(name), **FRAME, **options}
        layers += [part.hvplot.line(hover=False, **style), part.hvplot.scatter(hover_cols=[by], size=35, **style)]
    return hv.Overlay(layers).opts(legend_position="right")


def supplying(result: xr.Dataset) -> xr.Dataset:
    """Without the points that shed most of the demand, which would flatten all the others."""
    useful = result.total_eens.sum("carrier") <= result.total_annual_demand.sum("carrier") / 2
    return result.isel(point=useful) if useful.any() else result


def plot_front(result: xr.Dataset, view: str = "cost") -> hv.Overlay:
    """A tradeoff's annual cost against EENS; with `view="capex"`, its investment against the penalty paid."""
    result = supplying(result)
    x, y = (COST, EENS) if view == "cost" else ("Investment (EUR)", "Expected penalty (EUR/year)")
    frame = pd.DataFrame(
        {
            "Point": result.point,
            "Penalty (EUR/kWh)": result.shortage_penalty,
            x: result.annual_cost if view == "cost" else result.capex,
            y: result.total_eens.sum("carrier") if view == "cost" else result.cost.sel(cost_item="penalty"),
        }
        | {tech_label(result, tech): result.capacity.sel(tech=tech).sum("consumer") for tech in labels(result.tech)}
    ).round(2)
    style = {"x": x, "y": y, "xformatter": thousands(), "yformatter": thousands(), **FRAME}
    marks = {"hover_cols": list(frame), "size": 70, **style}
    front, rest = frame[result.on_front.to_numpy()].sort_values(x), frame[~result.on_front.to_numpy()]
    plot = front.hvplot.line(color=PALETTE[0], hover=False, **style) * front.hvplot.scatter(color=PALETTE[0], **marks)
    if len(rest):
        plot *= rest.hvplot.scatter(color=PALETTE[-1], marker="x", label="dominated or repeated", **marks)
    return plot


def plot_indicator(result: xr.Dataset, indicator: str = "eens", carrier: str | None = None) -> Any:
    """One indicator for each consumer: against annual cost for a tradeoff, as bars otherwise."""
    heading, style = INDICATORS[indicator]
    if "point" in result.dims:
        result = supplying(result.isel(point=result.on_front))
    values = result[indicator].sel(carrier=carrier or demanded(result)[0], consumer=firms(result))
    values = values * (100 if style is percent else 1)
    if "point" not in result.dims:
        frame = pd.DataFrame({"Consumer": firms(result), heading: values})
        return frame.hvplot.bar(x="Consumer", y=heading, color=PALETTE[0], **FRAME)
    frame = xr.Dataset({heading: values, COST: result.annual_cost}).to_dataframe().reset_index()
    return lines(frame, COST, heading, "consumer", xformatter=thousands(), yformatter=thousands())


def plot_sizes(result: xr.Dataset, tech: str) -> hv.Bars:
    """One technology's size at each place, stacked for each point of a tradeoff."""
    heading = tech_label(result, tech)
    frame = result.capacity.sel(tech=tech).to_dataframe("size").reset_index().rename(columns={"consumer": "Place"})
    if "point" not in result.dims:
        return frame.hvplot.bar(x="Place", y="size", ylabel=heading, color=PALETTE[0], **FRAME)
    bars = frame.hvplot.bar(x="point", y="size", by="Place", stacked=True, xlabel="Point", ylabel=heading, **FRAME)
    return bars.opts(color="Place", cmap=colours(labels(result.consumer)), line_color="white", legend_position="right")


def plot_costs(result: xr.Dataset) -> hv.Bars:
    """A design's annual cost by item."""
    frame = pd.DataFrame({"Item": [COST_ITEMS[item] for item in labels(result.cost_item)], "EUR/year": result.cost})
    frame = frame[(frame["EUR/year"] != 0) | (frame.index == 0)]
    return frame.hvplot.bar(x="Item", y="EUR/year", xlabel="", color=PALETTE[0], yformatter=thousands(), **FRAME)
