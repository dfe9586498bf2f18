"""Figures over the years of a project."""

from __future__ import annotations

import holoviews as hv
import pandas as pd
import xarray as xr
from bokeh.models import BasicTicker

from energyhub.errors import InputError
from energyhub.report.style import BLUE, FRAME, GREY, RED, Figures, colours, lines, thousands
from energyhub.report.tables import demanded, labels, of_carrier, tech_label
from energyhub.report.timeline import has_years

_X = "Year of the project"


def _axes(heading: str) -> dict[str, object]:
    whole_years = BasicTicker(min_interval=1, num_minor_ticks=0)
    return {
        "x": _X,
        "y": heading,
        "ylim": (0, None),
        "xticks": whole_years,
        "yformatter": thousands(),
        "padding": 0.04,
        **FRAME,
    }


def plot_timeline(result: xr.Dataset, carrier: str | None = None) -> hv.Overlay:
    """Demand against the limit in each year's tightest step. A dashed line marks each year of building."""
    if not has_years(result):
        raise InputError("this figure needs a design, an assessment or a certificate of a park that changes.")
    part = result.sel(carrier=carrier or demanded(result)[0])

    def frame(values: xr.DataArray) -> pd.DataFrame:
        return pd.DataFrame({_X: part.project_year, "kW": values.round(1)}).replace(float("inf"), float("nan")).dropna()

    demand, limit = frame(part.tightest_demand_by_year), frame(part.tightest_limit_by_year)
    layers = [demand.hvplot.line(label="demand", color=BLUE, **_axes("kW"))]
    layers.append(demand.hvplot.scatter(label="demand", color=BLUE, **_axes("kW")))
    if len(limit):
        layers.append(limit.hvplot.step(where="post", label="limit", color=RED, **_axes("kW")))
    top = 1.05 * pd.concat([demand, limit]).kW.max()
    for year in part.project_year[(part.built_capacity >= 0.5).any(["tech", "consumer"])].to_numpy():
        mark = pd.DataFrame({_X: year, "kW": [0, top]})
        layers.append(mark.hvplot.line(label="building", color=GREY, line_dash="dashed", hover=False, **_axes("kW")))
    return hv.Overlay(layers).opts(legend_position="top")


def _sizes(result: xr.Dataset, tech: str) -> hv.Bars:
    own, heading = result.sel(tech=tech), tech_label(result, tech)
    new, rented, whole = (
        own[name].sum("consumer") for name in ("built_capacity", "rented_capacity", "capacity_by_year")
    )
    parts = {"there before": (whole - new - rented).clip(0), "built this year": new, "rented": rented}
    shown = {name: colour for name, colour in colours(parts).items() if parts[name].round(1).any()}
    frame = pd.DataFrame({name: parts[name].round(1) for name in shown}, pd.Index(labels(own.project_year), name=_X))
    options = {"ylabel": heading, "yformatter": thousands(), "line_color": None, "legend": "top", **FRAME}
    bars = (
        frame.reset_index()
        .melt(_X, var_name="Part", value_name="Size")
        .hvplot.bar(x=_X, y="Size", by="Part", stacked=True, **options)
    )
    return bars.opts(cmap=shown, ylim=(0, 1.25 * whole.max().item()))


def over_the_years(result: xr.Dataset) -> Figures:
    for carrier in demanded(result):
        yield (
            f"Demand against the limit, at each year's tightest{of_carrier(result, carrier)}",
            plot_timeline(result, carrier),
        )
    for tech in labels(result.tech):
        if result.capacity.sel(tech=tech).sum() >= 0.05:
            yield f"What stands in each year: {tech}", _sizes(result, tech)


def expansion(result: xr.Dataset) -> Figures:
    for unit in dict.fromkeys(labels(result.addition_unit)):
        part, x = result.isel(addition=(result.addition_unit == unit).to_numpy()), f"Added ({unit})"
        more = xr.Dataset(
            {x: part.added, "EUR/year more": (part.annual_cost - part.annual_cost.isel(increment=0)).round()}
        )
        frame = more.reset_coords(drop=True).to_dataframe().reset_index()
        what = "load" if unit == "%" else unit
        yield (
            f"What more {what} beyond what fits would cost, energy included",
            lines(frame, x, "EUR/year more", "addition").opts(legend_position="top"),
        )
