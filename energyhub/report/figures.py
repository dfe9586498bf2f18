"""The public hvplot figures of a result."""

from __future__ import annotations

from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd
import xarray as xr

from energyhub.errors import InputError, suggest
from energyhub.report.numbers import figure, percent
from energyhub.report.studies import recommended_point
from energyhub.report.style import (
    BLUE,
    COST,
    EENS,
    FRAME,
    GREY,
    PALETTE,
    RED,
    bars,
    colours,
    heat_map,
    lines,
    thousands,
)
from energyhub.report.tables import COST_ITEMS, GROUP, INDICATORS, demanded, firms, labels, tech_label
from energyhub.timeseries.axis import local_clock

_MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]


def _require(result: xr.Dataset, name: str, what: str) -> None:
    if name not in result:
        raise InputError(f"this figure needs {what}.")


def _of(result: xr.Dataset, name: str, consumer: str | None, carrier: str | None) -> xr.DataArray:
    """One consumer's values, or the group's."""
    part = result.sel(carrier=carrier or demanded(result)[0])
    if consumer is not None:
        return part[name].sel(consumer=consumer)
    return part[f"total_{name}"] if f"total_{name}" in part else part[name].sum("consumer")


def supplying(result: xr.Dataset) -> xr.Dataset:
    """Without the points that shed most of the demand, which would flatten all the others."""
    useful = result.total_eens.sum("carrier") <= result.total_annual_demand.sum("carrier") / 2
    return result.isel(point=useful) if useful.any() else result


def plot_front(result: xr.Dataset, view: str = "cost") -> hv.Overlay:
    """A tradeoff's EENS against annual cost; with `view="capex"`, the penalty paid against the investment."""
    _require(result, "on_front", "the result of a tradeoff experiment")
    result = supplying(result)
    x, y = (COST, EENS) if view == "cost" else ("Investment (EUR)", "Expected penalty (EUR/year)")
    facts = {"Point": result.point, "Penalty (EUR/kWh)": result.shortage_penalty}
    facts |= {tech_label(result, tech): result.capacity.sel(tech=tech).sum("consumer") for tech in labels(result.tech)}
    views = {"sampled weeks, with foresight": (result.annual_cost, result.total_eens.sum("carrier"))}
    if view != "cost":
        views = {"optimiser": (result.capex, result.cost.sel(cost_item="penalty"))}
    elif "assessed_eens" in result:
        views["whole years, without"] = result.assessed_annual_cost, result.assessed_total_eens.sum("carrier")
    frames = [pd.DataFrame({"View": name, x: across, y: up, **facts}).round(2) for name, (across, up) in views.items()]
    front, rest = result.on_front.to_numpy(), frames[0][result.dominated.to_numpy()]
    plot = lines(
        pd.concat(frame[front] for frame in frames), x, y, "View", xformatter=thousands(), hover_cols=list(facts)
    )
    if len(rest):
        plot *= rest.hvplot.scatter(
            x=x, y=y, color=GREY, marker="x", label="dominated", hover_cols=list(facts), **FRAME
        )
    return (_annotated(plot, result, frames[-1], x, y) if view == "cost" else plot).opts(legend_position="top_right")


def _annotated(plot: hv.Overlay, result: xr.Dataset, frame: pd.DataFrame, x: str, y: str) -> hv.Overlay:
    """With each design's number, a ring around the recommended one, and doing nothing."""
    front = frame[result.on_front.to_numpy()]
    style = {"x": x, "y": y, "hover": False, **FRAME}
    costs, top = np.r_[frame[x], result.annual_cost], 1.25 * max(*frame[y], *result.total_eens.sum("carrier").values, 1)
    # Numbers of designs that lie close together would print over each other.
    places = front[[x, y]] / [2 * np.ptp(costs) or 1, top]
    shown: list[int] = []
    for row in sorted(range(len(front)), key=lambda row: front.Point.iloc[row] != recommended_point(result)):
        shown += [row] * all(abs(places.iloc[row] - places.iloc[other]).max() > 0.07 for other in shown)
    numbers = front.iloc[shown].assign(Point=lambda rows: "  " + rows.Point.astype(str))
    plot *= hv.Labels(numbers, [x, y], "Point").opts(
        text_align="left", text_baseline="bottom", text_font_size="9pt", text_color="black"
    )
    ring = frame[frame.Point == recommended_point(result)]
    plot *= ring.hvplot.scatter(
        size=320, fill_alpha=0, line_color=PALETTE[2], line_width=2, label="recommended", **style
    )
    if "baseline_cost" not in result:
        return plot
    # Doing nothing may lie so far off that the front would shrink to a dot. It is then drawn at the edge.
    cost, eens = result.baseline_cost.sum().item(), result.baseline_eens.sum().item()
    near = np.clip(cost, costs.min() - np.ptp(costs) / 2, costs.max() + np.ptp(costs) / 2), min(eens, top)
    today, label = pd.DataFrame([near], columns=[x, y]), "doing nothing"
    if near != (cost, eens):
        label += f" (off the scale: EUR {figure(cost)}, {figure(eens)} kWh)"
    return plot * today.hvplot.scatter(size=120, color="black", marker="triangle", label=label, **style)


def plot_indicator(result: xr.Dataset, indicator: str = "eens", carrier: str | None = None) -> Any:
    """eens, eens_share, lole, lolp, adequacy or events of each consumer: against cost for a tradeoff, else as bars."""
    if indicator not in INDICATORS:
        raise InputError(f"unknown indicator '{indicator}'. {suggest(indicator, INDICATORS)}")
    heading, style = INDICATORS[indicator]
    is_sweep = "point" in result.dims
    result = supplying(result.isel(point=result.on_front)) if is_sweep else result
    values = result[indicator].sel(carrier=carrier or demanded(result)[0], consumer=firms(result)) * (
        100 if style is percent else 1
    )
    if not is_sweep:
        return bars(firms(result), values, heading)
    frame = xr.Dataset({heading: values, COST: result.annual_cost}).to_dataframe().reset_index()
    return lines(frame, COST, heading, "consumer", xformatter=thousands())


def plot_sizes(result: xr.Dataset, tech: str) -> hv.Bars:
    """One technology's size at each place; for a tradeoff, stacked for each point."""
    heading, sizes = tech_label(result, tech), result.capacity.sel(tech=tech)
    if "point" not in result.dims:
        return bars(labels(result.consumer), sizes, heading)
    frame = sizes.to_dataframe("Size").reset_index().rename(columns={"consumer": "Place"}).astype({"point": str})
    plot = frame.hvplot.bar(x="point", y="Size", by="Place", stacked=True, xlabel="Point", ylabel=heading, **FRAME)
    return plot.opts(color="Place", cmap=colours(labels(result.consumer)), line_color="white", legend_position="right")


def plot_costs(result: xr.Dataset) -> hv.Bars:
    """A design's annual cost by item."""
    items = [item for item in labels(result.cost_item) if result.cost.sel(cost_item=item)] or ["investment"]
    return bars([COST_ITEMS[item] for item in items], result.cost.sel(cost_item=items), "EUR/year")


def worst_week(result: xr.Dataset, carrier: str) -> xr.Dataset:
    """The 168 hours with the most unserved energy; without any, those nearest the limit after sun and wind."""
    part = result.sel(carrier=carrier).sum("consumer")
    unserved, limit = part.unserved.compute(), part.get("total_import_limit", xr.DataArray(0.0))
    weather = ((part.generation + part.curtailment) * part.yields.clip(0) * part.renewable.clip(max=1)).sum("tech")
    demand = (part.demand - part.get("fleet_charging", 0) - weather - limit.where(np.isfinite(limit), 0)).compute()
    length = min(max(round(168 / result.step_hours.item()), 1), result.sizes["step"])
    parts = (unserved if unserved.any() else demand).coarsen(step=length, boundary="pad")
    cell = {dim: int(index) for dim, index in (parts.sum() if unserved.any() else parts.max()).argmax(...).items()}
    first = min(cell["step"] * length, result.sizes["step"] - length)
    return result.isel({**cell, "step": slice(first, first + length)}).compute()


def plot_dispatch(result: xr.Dataset, carrier: str | None = None) -> hv.Overlay:
    """Where all consumers' supply came from in the hardest week of a design or a schedule."""
    _require(result, "unserved", "a result with its dispatch")
    carrier = carrier or demanded(result)[0]
    week = worst_week(result, carrier).sel(carrier=carrier).sum("consumer")
    output = (week.generation + week.discharge + week.get("conversion", 0)) * week.yields.clip(0)
    colour_of = colours(labels(result.tech))
    parts = [
        ("grid", week.grid_import, "#BBBBBB"),
        *((tech, output.sel(tech=tech), colour_of[tech]) for tech in colour_of),
        ("unserved", week.unserved, RED),
    ]
    time = pd.DatetimeIndex(week.time, tz="UTC").tz_convert(result.timezone).tz_localize(None)
    axes = {"x": "Time", "xlabel": "Local time", "ylabel": "kW", "yformatter": thousands(), **FRAME}
    layers, below = [], np.zeros(len(time))
    for name, values, colour in parts:
        if values.any():
            frame = pd.DataFrame({"Time": time, "low": below, "high": (below := below + values.to_numpy())})
            layers.append(
                frame.hvplot.area(
                    y="low", y2="high", label=name, color=colour, line_alpha=0, alpha=0.9, hover=False, **axes
                )
            )
    demand = pd.DataFrame({"Time": time, "Demand": week.demand}).hvplot.line(
        y="Demand", label="demand", color="black", line_width=1, **axes
    )
    if "total_import_limit" in week and np.isfinite(week.total_import_limit).any():
        limit = pd.DataFrame(
            {"Time": time, "Limit": week.total_import_limit.where(np.isfinite(week.total_import_limit))}
        )
        layers.append(
            limit.hvplot.step(y="Limit", where="post", label="import limit", color=RED, line_dash="dashed", **axes)
        )
    return hv.Overlay([*layers, demand]).opts(legend_position="right")


def plot_levels(result: xr.Dataset) -> hv.Overlay:
    """Each storage's level through a schedule's first scenario, or through a design's hardest week."""
    _require(result, "level", "a result with its dispatch")
    part = (
        result.isel(scenario=0, year=0, week=0)
        if "approximate_eens" in result
        else worst_week(result, demanded(result)[0])
    )
    levels = part.level.isel(tech=(result.kind == "storage").to_numpy()).sum("consumer")
    frame = levels.to_dataframe("Level (kWh)").reset_index()
    frame["Local time"] = frame.time.dt.tz_localize("UTC").dt.tz_convert(result.timezone).dt.tz_localize(None)
    palette = colours(labels(result.tech))
    plot = lines(frame, "Local time", "Level (kWh)", "tech", markers=False, line_width=1.2)
    return plot.map(lambda curve: curve.opts(color=palette[curve.label]), hv.Curve)


def plot_shortage_times(result: xr.Dataset, consumer: str | None = None) -> hv.HeatMap:
    """An assessment's unserved energy by month and hour of the day."""
    _require(result, "eens_by_time", "an assessment by the controller")
    frame = _of(result, "eens_by_time", consumer, None).to_dataframe("Value").reset_index()
    return heat_map(
        frame.assign(Month=np.take(_MONTHS, frame.month - 1), Hour=frame.hour),
        "Hour",
        "Month",
        "kWh/year",
        xlabel="Hour of the day",
    )


def plot_years(result: xr.Dataset, consumer: str | None = None, carrier: str | None = None) -> hv.Curve:
    """The share of an assessment's years that have more than so much unserved."""
    _require(result, "yearly_eens", "an assessment")
    shares = np.linspace(0, 1, 201) ** 2
    frame = pd.DataFrame(
        {"kWh": np.quantile(_of(result, "yearly_eens", consumer, carrier), 1 - shares), "Years": 100 * shares}
    )
    axes = {
        "xlabel": "Unserved in a year (kWh)",
        "ylabel": "Years with more (%)",
        "xformatter": thousands(),
        "padding": 0.04,
    }
    return frame.hvplot.line(x="kWh", y="Years", color=BLUE, sort_date=False, **axes, **FRAME)


def plot_headroom(result: xr.Dataset, consumer: str | None = None) -> hv.Overlay:
    """A certificate's short hours against the growth of all firms' demand, with the headroom as a dashed line."""
    _require(result, "grown_lole", "a certificate")
    x, y = "Growth of demand (%)", "Short hours a year"
    years = {"1 year in 10": "grown_lole_p90", "mean": "grown_lole", "typical year": "grown_lole_p50"}
    frame = pd.concat(
        pd.DataFrame({x: 100 * result.growth, y: _own(result, name, consumer), "Year": year})
        for year, name in years.items()
    )
    plot = lines(frame.round(2), x, y, "Year")
    if np.isfinite(edge := 100 * result.total_headroom.item()):
        rise = pd.DataFrame({x: edge, y: [0, max(frame[y].max(), 1)]})
        plot *= rise.hvplot.line(x=x, y=y, color=GREY, line_dash="dashed", label="headroom", hover=False, **FRAME)
    return plot.opts(legend_position="top")


def _own(result: xr.Dataset, name: str, consumer: str | None) -> xr.DataArray:
    return result[f"total_{name}"] if consumer is None else result[name].sel(consumer=consumer)


def plot_week(result: xr.Dataset, week: str = "hard", view: str = "power") -> hv.Overlay:
    """An assessment's `hard` or `typical` week: its `power` against the limit, or its `storage` against the price."""
    _require(result, "week_demand", "an assessment of a design with a storage")
    for given, choices in ((week, labels(result.shown_week)), (view, ["power", "storage"])):
        if given not in choices:
            raise InputError(f"unknown week or view '{given}'. {suggest(given, choices)}")
    part = result.sel(shown_week=week)
    time = local_clock(pd.DatetimeIndex(part.week_time), result.timezone)

    def curve(values: xr.DataArray, axis: str, label: str, colour: str, **style: Any) -> hv.Curve:
        line = hv.Curve((time, values.where(np.isfinite(values))), "Local time", axis, label=label)
        return line.opts(color=colour, interpolation="steps-post", tools=["hover"], **{"line_width": 1.5} | style)

    if view == "power":
        layers = [
            curve(part.week_demand, "kW", "demand", "black", line_width=1),
            curve(part.week_import - part.week_export, "kW", "import less export", BLUE),
            curve(part.week_limit, "kW", "limit", RED, line_dash="dashed"),
            *[curve(part.week_unserved, "kW", "unserved", PALETTE[3])] * bool(part.week_unserved.any()),
        ]
    else:
        layers = [
            curve(part.week_stored, "kWh", "stored", PALETTE[2]),
            curve(part.week_reserve, "kWh", "reserve", RED, line_dash="dashed"),
            curve(part.week_price, "EUR/kWh", "price", GREY),
        ]
    frame = {"responsive": True, "height": FRAME["height"], "show_grid": True, "legend_position": "top"}
    return hv.Overlay(layers).opts(multi_y=view == "storage", legend_cols=4, **frame)


def plot_backtest(result: xr.Dataset, indicator: str = "lole", consumer: str | None = None) -> hv.Overlay:
    """A backtest's lole or eens in each real year, beside what was expected of it."""
    _require(result, "real_lole", "a backtest")
    if indicator not in ("lole", "eens"):
        raise InputError(f"unknown indicator '{indicator}'. {suggest(indicator, ['lole', 'eens'])}")
    x, y = "Real year", "Short hours" if indicator == "lole" else "Unserved (kWh)"
    part = result.isel(carrier=0, real_year=(result.cause == "").to_numpy())
    real = part[f"real_total_{indicator}"] if consumer is None else part[f"real_{indicator}"].sel(consumer=consumer)
    low, typical, high = (_own(part, f"{indicator}_p{level}", consumer) for level in (10, 50, 90))
    frame = pd.DataFrame(
        {x: part.real_year, y: real, "low": low, "typical": typical, "high": high, "end": part.real_year}
    )
    ranges = hv.Segments(frame, [x, "low", "end", "high"], label="expected in 8 years of 10")
    style = {"x": x, "xlabel": x, "ylabel": y, "yformatter": thousands(), "padding": 0.1, **FRAME}
    marks = frame.hvplot.scatter(y="typical", marker="dash", size=400, color=BLUE, label="typical year", **style)
    points = frame.hvplot.scatter(y=y, size=70, color=RED, label="real", **style)
    plot = marks * ranges.opts(color=BLUE, alpha=0.3, line_width=20) * points
    return plot.opts(
        legend_position="right", xticks=frame[x].tolist(), xlim=(frame[x].min() - 0.5, frame[x].max() + 0.5)
    )


def plot_duration(result: xr.Dataset, consumer: str | None = None, carrier: str | None = None) -> hv.Overlay:
    """A scan's load-duration curve against the limit, for one consumer or for all together."""
    _require(result, "duration_curve", "a scan")
    curve, limit = (_of(result, name, consumer, carrier) for name in ("duration_curve", "limit"))
    frame = pd.DataFrame({"Hours a year": result.duration, "kW": curve, "What": consumer or GROUP})
    frames = [frame, *[frame.assign(kW=limit.item(), What="limit")] * bool(np.isfinite(limit))]
    return lines(
        pd.concat(frames), "Hours a year", "kW", "What", markers=False, xformatter=thousands(), ylim=(0, None)
    ).opts(legend_position="top_right")


def plot_load_map(result: xr.Dataset, consumer: str | None = None, carrier: str | None = None) -> hv.Image:
    """A scan's highest demand in each hour of each day."""
    _require(result, "hourly_peak", "a scan")
    peaks = _of(result, "hourly_peak", consumer, carrier).transpose("hour", "day")
    bounds = (peaks.day.to_numpy()[0], 0, peaks.day.to_numpy()[-1] + np.timedelta64(1, "D"), 24)
    image = hv.Image(peaks.to_numpy()[::-1].astype("float32"), ["Day", "Hour of the day"], "kW", bounds=bounds)
    return image.opts(
        cmap="Blues",
        colorbar=True,
        clabel="kW",
        tools=["hover"],
        responsive=True,
        height=260,
        yticks=[0, 6, 12, 18, 24],
    )


def plot_schedules(result: xr.Dataset) -> hv.Overlay:
    """The operation experiment's fronts: assessed EENS for M0 and M1, and the approximation that M1 was made by."""
    _require(result, "chosen", "the result of an operation experiment")
    x = "Operating cost (EUR/year)"
    frame = pd.DataFrame(
        {
            "Method": labels(result.method),
            "Point": result.point,
            x: result.operating_cost,
            EENS: result.assessed_total_eens.sum("carrier"),
        }
    )
    approximate = frame.assign(**{"Method": "M1, approximate", EENS: result.approximate_eens.sum("carrier")})[
        frame.Method == "M1"
    ]
    ring = frame[result.chosen.to_numpy()].hvplot.scatter(
        x=x, y=EENS, size=320, fill_alpha=0, line_color=PALETTE[-1], label="chosen", hover=False, **FRAME
    )
    return (
        lines(pd.concat([frame, approximate]), x, EENS, "Method", xformatter=thousands(), hover_cols=["Point"]) * ring
    ).opts(legend_position="top_right")
