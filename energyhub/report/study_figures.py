"""hvplot figures of the experiments that compare designs."""

from __future__ import annotations

import holoviews as hv
import pandas as pd
import xarray as xr

from energyhub.report.studies import varied_keys
from energyhub.report.style import EENS, FRAME, PALETTE, Figures, bars, lines, thousands
from energyhub.report.tables import firms, labels, tech_label


def vss(result: xr.Dataset) -> Figures:
    x, y = "Penalty (EUR/kWh)", "EUR/year"
    frame = pd.concat(
        pd.DataFrame(
            {
                x: result.shortage_penalty,
                y: result[f"{name}_mean"],
                "margin": result[f"{name}_margin"],
                "Value": name.upper(),
            }
        )
        for name in ("vss", "evpi")
    ).replace(float("inf"), float("nan"))
    plot = lines(frame, x, y, "Value", yformatter=thousands()) * hv.ErrorBars(frame.dropna(), x, [y, "margin"])
    yield "VSS and EVPI, with 95 % intervals", plot.opts(legend_position="right")


def degradation(result: xr.Dataset) -> Figures:
    total = result.total_eens.sum("carrier").to_dataframe(EENS).reset_index().rename(columns={"year": "Year"})
    total["Design"] = "design " + total.point.astype(str)
    aged, fresh = (total[total.degradation == state] for state in ("with", "without"))
    dashes = [
        hv.Curve(part, "Year", EENS).opts(color=PALETTE[i % 8], line_dash="dotted")
        for i, (_, part) in enumerate(fresh.groupby("point"))
    ]
    plot = lines(aged, "Year", EENS, "Design", yformatter=thousands()) * hv.Overlay(dashes)
    yield "EENS of all consumers (dotted: without degradation)", plot.opts(legend_position="right")
    for point in result.point.to_numpy():
        each = (
            result.eens.sel(point=point, degradation="with", consumer=firms(result)).sum("carrier").rename(year="Year")
        )
        yield (
            f"Design {point}: EENS of each consumer",
            lines(each.to_dataframe(EENS).reset_index(), "Year", EENS, "consumer"),
        )


def sensitivity(result: xr.Dataset) -> Figures:
    first, *others = varied_keys(result)
    outcomes = {"Objective (EUR/year)": result.objective, EENS: result.total_eens.sum("carrier", min_count=1)}
    outcomes |= {
        tech_label(result, tech): result.capacity.sel(tech=tech).sum("consumer", min_count=1)
        for tech in labels(result.tech)
    }
    for heading, values in outcomes.items():
        frame = values.reset_coords(drop=True).to_dataframe("outcome").reset_index().rename(columns={first: "varied"})
        frame["others"] = [", ".join(map(str, row)) or heading for row in frame[others].to_numpy()]
        axes = {"xlabel": result[first].long_name, "ylabel": heading, "yformatter": thousands()}
        axes |= {"xformatter": thousands()} if result[first].dtype.kind in "if" else {}
        legend = f"; a line for each {' and '.join(result[key].long_name for key in others)}" if others else ""
        yield heading + legend, lines(frame, "varied", "outcome", "others", **axes)


def scalability(result: xr.Dataset) -> Figures:
    outcomes = {"Time (s)": result.seconds, "Objective (EUR)": result.objective}
    outcomes |= {
        tech_label(result, tech): result.capacity.sel(tech=tech).sum("consumer", min_count=1)
        for tech in labels(result.tech)
    }
    for heading, values in outcomes.items():
        frame = (
            values.to_dataframe("outcome").reset_index().assign(sample=lambda rows: rows.weeks.astype(str) + " weeks")
        )
        axes = {"xlabel": "Scenarios", "ylabel": heading, "yformatter": thousands()}
        yield (
            f"{heading} for each seed",
            frame.hvplot.scatter(x="scenarios", y="outcome", by="sample", color=PALETTE, **axes, **FRAME),
        )


def value(result: xr.Dataset) -> Figures:
    yield "Value of each technology", bars(labels(result.tech), result.tech_value, "EUR/year")
