"""The HTML report: which figures each kind of result gets, and the page around them."""

from __future__ import annotations

import json
from collections.abc import Callable

import holoviews as hv
import xarray as xr
from bokeh.embed import components
from bokeh.resources import Resources

from energyhub.report import control, figures, study_figures, timeline, timeline_figures
from energyhub.report.diagram import diagram
from energyhub.report.legends import fitted
from energyhub.report.markup import rendered
from energyhub.report.profiles import assumptions, firm_tables
from energyhub.report.style import Figures
from energyhub.report.summary import summarise
from energyhub.report.tables import GROUP, INDICATORS, demanded, firms, labels, of_carrier

_MOST_FIRMS_DRAWN = 12


def _indicators(result: xr.Dataset, names: tuple[str, ...]) -> Figures:
    for carrier in demanded(result):
        for name in names:
            if result[name].sel(carrier=carrier).any():
                yield (
                    f"{INDICATORS[name][0]} of each consumer{of_carrier(result, carrier)}",
                    figures.plot_indicator(result, name, carrier),
                )


def _operation(result: xr.Dataset, levels: str) -> Figures:
    if "unserved" not in result:
        return
    for carrier in demanded(result):
        yield (
            f"The hardest week{of_carrier(result, carrier)} (above the demand: stored, converted or exported)",
            figures.plot_dispatch(result, carrier),
        )
    if (result.kind == "storage").any():
        yield levels, figures.plot_levels(result)


def _design(result: xr.Dataset) -> Figures:
    yield "Annual cost by item", figures.plot_costs(result)
    yield from _operation(result, "Storage in the hardest week")


def _schedule(result: xr.Dataset) -> Figures:
    yield from _operation(result, "Storage levels")
    yield "Annual cost by item", figures.plot_costs(result)


def _schedules(result: xr.Dataset) -> Figures:
    yield "Cost against EENS", figures.plot_schedules(result)
    yield from _operation(result.sel(point=result.point[result.chosen].item()), "Storage levels of the chosen schedule")


def _tradeoff(result: xr.Dataset) -> Figures:
    hidden = result.sizes["point"] - figures.supplying(result).sizes["point"]
    title = "The front, with each design's number" + " (without those that shed most of the demand)" * bool(hidden)
    yield title, figures.plot_front(result)
    yield from _indicators(result, ("eens", "lolp", "adequacy"))
    for tech in labels(result.tech):
        yield f"Size of {tech} at each place", figures.plot_sizes(result, tech)
    yield "Investment against the penalty paid", figures.plot_front(result, "capex")


def _assessment(result: xr.Dataset) -> Figures:
    if "grown_lole" in result:
        yield "If demand grows at all firms", figures.plot_headroom(result)
    if "eens_by_time" in result and result.eens.any():
        yield "When shortages happen", figures.plot_shortage_times(result)
    for carrier in demanded(result):
        if result.eens.sel(carrier=carrier).any():
            yield f"How the years differ{of_carrier(result, carrier)}", figures.plot_years(result, None, carrier)
    yield from _indicators(result, ("eens",))
    for week in labels(result.shown_week) if "shown_week" in result.dims else []:
        yield f"A {week} week: power", figures.plot_week(result, week)
        yield f"A {week} week: stored energy and price", figures.plot_week(result, week, "storage")
    yield "Annual cost by item", figures.plot_costs(result)


def _backtest(result: xr.Dataset) -> Figures:
    yield "Short hours: expected and real", figures.plot_backtest(result)
    yield "Unserved energy: expected and real", figures.plot_backtest(result, "eens")


def _scan(result: xr.Dataset) -> Figures:
    for carrier in demanded(result):
        worst_first = sorted(
            firms(result), key=lambda firm: -result.overrun_energy.sel(consumer=firm, carrier=carrier).item()
        )
        drawn = [firm for firm in firms(result) if firm in worst_first[:_MOST_FIRMS_DRAWN]]
        for firm in [None, *drawn * (len(drawn) > 1)]:
            title = f"{firm or GROUP}{of_carrier(result, carrier)}"
            yield f"{title}: load duration", figures.plot_duration(result, firm, carrier)
            yield f"{title}: peak in each hour", figures.plot_load_map(result, firm, carrier)


_FIGURES: dict[str, Callable[[xr.Dataset], Figures]] = {
    "design": _design,
    "assessment": _assessment,
    "certificate": _assessment,
    "backtest": _backtest,
    "schedule": _schedule,
    "scan": _scan,
    "tradeoff": _tradeoff,
    "operation": _schedules,
    "vss": study_figures.vss,
    "degradation": study_figures.degradation,
    "sensitivity": study_figures.sensitivity,
    "scalability": study_figures.scalability,
    "value": study_figures.value,
    "expansion": timeline_figures.expansion,
}


def _figures(result: xr.Dataset, shown: xr.Dataset, year: int | None) -> Figures:
    if year is not None:
        yield from timeline_figures.over_the_years(result)
    if "shown_year" in result:
        yield from ((f"{title}, in year {year}", plot) for title, plot in _assessment(shown))
    else:
        yield from _FIGURES[result.result_kind](result)


def render(result: xr.Dataset) -> str:
    summary = summarise(result)
    # Of a park that changes, the diagram and an assessment's details are those of one year.
    year = int(result.get("shown_year", 0)) if timeline.has_years(result) else None
    shown = result if year is None else timeline.in_year(result, year)
    titles, plots = zip(*_figures(result, shown, year), strict=True)
    drawn = [hv.render(plot, backend="bokeh") for plot in plots]
    legends = [fitted(plot) for plot in drawn]
    script, divs = components(drawn)
    is_one_design = "capacity" in result and result.capacity.dims == ("tech", "consumer")
    return rendered(
        "page.html",
        attrs=result.attrs,
        versions=json.loads(result.attrs["versions"]),
        summary=summary,
        year=year,
        diagram=diagram(shown) if is_one_design else None,
        firms=firm_tables(result) if is_one_design else [],
        duties=control.duties(shown) if is_one_design else [],
        assumptions=assumptions(result),
        figures=list(zip(titles, divs, legends, strict=True)),
        script=script,
        # Not render_js(), which adds links to whatever other libraries have registered.
        bokeh=Resources("inline", components=["bokeh", "bokeh-gl"], log_level="error").js_raw,
    )
