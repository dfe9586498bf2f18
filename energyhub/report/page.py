"""The HTML report: which figures each kind of result gets, and the page around them."""

from __future__ import annotations

from collections.abc import Callable

import holoviews as hv
import xarray as xr
from bokeh.embed import components
from bokeh.resources import Resources
from jinja2 import Environment, PackageLoader

from energyhub.report import figures, study_figures
from energyhub.report.study_figures import Figures
from energyhub.report.summary import summarise
from energyhub.report.tables import INDICATORS, demanded, labels, of_carrier


def _indicators(result: xr.Dataset, names: tuple[str, ...]) -> Figures:
    for carrier in demanded(result):
        for name in names:
            title = f"{INDICATORS[name][0]} of each consumer{of_carrier(result, carrier)}"
            yield title, figures.plot_indicator(result, name, carrier)


def _design(result: xr.Dataset) -> Figures:
    yield "Annual cost by item", figures.plot_costs(result)
    yield from _indicators(result, ("eens",))


def _tradeoff(result: xr.Dataset) -> Figures:
    hidden = result.sizes["point"] - figures.supplying(result).sizes["point"]
    yield "The front" + " (without the points that shed most of the demand)" * bool(hidden), figures.plot_front(result)
    yield from _indicators(result, ("eens", "lolp", "adequacy"))
    for tech in labels(result.tech):
        yield f"Size of {tech} at each place", figures.plot_sizes(result, tech)
    yield "Investment against the penalty paid", figures.plot_front(result, "capex")


_FIGURES: dict[str, Callable[[xr.Dataset], Figures]] = {
    "design": _design,
    "tradeoff": _tradeoff,
    "vss": study_figures.vss,
    "degradation": study_figures.degradation,
    "sensitivity": study_figures.sensitivity,
    "scalability": study_figures.scalability,
    "value": study_figures.value,
}


def render(result: xr.Dataset) -> str:
    summary = summarise(result)
    titles, plots = zip(*_FIGURES[result.result_kind](result), strict=True)
    drawn = [hv.render(plot, backend="bokeh") for plot in plots]
    for plot in drawn:
        # The wheel should scroll the page, not zoom a plot.
        plot.toolbar.logo, plot.toolbar.autohide, plot.toolbar.active_scroll = None, True, None
    script, divs = components(drawn)
    template = Environment(loader=PackageLoader("energyhub.report", "."), autoescape=True).get_template("page.html")
    return template.render(
        attrs=result.attrs,
        summary=summary,
        figures=list(zip(titles, divs, strict=True)),
        script=script,
        bokeh=Resources("inline", components=["bokeh", "bokeh-gl"]).render_js(),
    )
