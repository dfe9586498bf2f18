"""What a result says about next year: the typical year and the bad one, the headroom, and a backtest."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
import xarray as xr

from energyhub.case.timeline import timeline_of
from energyhub.report.numbers import counted, figure, money, percent, size
from energyhub.report.tables import GROUP, Summary, Table, firms, labels, tech_label
from energyhub.results.build import case_of, config_of
from energyhub.results.variables import TARGET_UNITS

REPEATS = "This holds if next year repeats the measured one."
_GROWS = "This holds if each year repeats the measured one, but for the changes that the case gives."
_SIMULATED = ("assessment", "certificate", "backtest", "advice")
_WITHOUT_FORECAST = ("scan", "scalability", "backtest")


def years_differ(result: xr.Dataset) -> bool:
    """Demand was drawn to differ from year to year."""
    config, kind = config_of(result), result.attrs["result_kind"]
    drawn = kind not in ("schedule", "operation") and config.sampling.draw_count > 1
    return bool(config.varying_firms) and ((kind in _SIMULATED and not result.get("obstacle")) or drawn)


def with_its_condition(summary: Summary, result: xr.Dataset) -> Summary:
    """Says so if the result knows no other demand than the measured one, or only the optimiser's few years."""
    kind, (headline, *rest) = result.attrs["result_kind"], summary.sentences
    if kind in _WITHOUT_FORECAST:
        return summary
    config = config_of(result)
    repeats = _GROWS if timeline_of(config) else REPEATS
    if not years_differ(result):
        return replace(summary, sentences=[f"{headline} {repeats}", *rest])
    if steady := [name for name in config.consumers if name not in config.varying_firms]:
        headline += f" {repeats[:-1]} at {', '.join(steady)}."
    if kind in _SIMULATED:
        return replace(summary, sentences=[headline, *rest])
    few = (
        f"The optimiser saw {config.sampling.draw_count} years that differ. Most unserved energy falls in "
        "rarer years than those, so the mean without foresight can be many times as high."
    )
    return replace(summary, sentences=[headline, *rest, few])


def leads_with_years(result: xr.Dataset) -> bool:
    """Single years say more than the mean."""
    asked = "promise_in_years" in result and bool(result.promise_in_years.notnull().any() and result.unseen_hours)
    return "annual_cost_p50" in result and (asked or years_differ(result) or bool(case_of(result).weather_years))


def year_sentences(result: xr.Dataset, built: str) -> list[str]:
    def short(level: int) -> tuple[str, str]:
        return figure(result[f"total_lole_p{level}"].sum()), figure(result[f"total_eens_p{level}"].sum())

    return [
        f"With {built} built, some firm is short for {short(50)[0]} hours in a typical year, and {short(50)[1]} kWh "
        f"goes unserved. One year in ten is worse than {short(90)[0]} hours, or {short(90)[1]} kWh.",
        f"Energy and assets cost EUR {money(result.annual_cost_p50)} in a typical year, and over "
        f"EUR {money(result.annual_cost_p90)} in one year in ten. The mean is EUR {money(result.annual_cost)}.",
    ]


def year_table(result: xr.Dataset) -> Table:
    table = Table("Shortages in a typical year, and in one year in ten").add("Consumer", [*firms(result), GROUP])
    for name, unit in (("lole", "h"), ("eens", "kWh")):
        for level, heading in ((50, "Typical year"), (90, "1 year in 10")):
            each, group = result[f"{name}_p{level}"].sel(consumer=firms(result)), result[f"total_{name}_p{level}"]
            table.add(f"{heading} ({unit})", [*each.sum("carrier").to_numpy(), group.sum().item()], figure)
    return table


def _holds(share: float) -> str:
    return "on average" if math.isnan(share) else f"in {percent(share)} % of years"


def target_table(result: xr.Dataset) -> Table:
    table = Table("Targets").add("Target", labels(result.promise)).add("Limit", result.promise_limit, figure)
    if "promise_figure" in result:
        table.add("To hold", map(_holds, result.promise_in_years.to_numpy()))
        table.add("Simulated", result.promise_figure, figure)
    if "promise_bound" in result:
        table.add("Upper bound", result.promise_bound, figure)
    return table.add("Years within it (%)", result.promise_held, percent) if "promise_held" in result else table


def missed_targets(result: xr.Dataset) -> list[str]:
    missed = labels(result.promise[result.promise_figure > result.promise_limit]) if "promise_figure" in result else []
    return [f"It misses the target on the {', and on the '.join(missed)}."] * bool(missed)


def _growth(share: float) -> str:
    """In per cent, rounded down: a little more would fail."""
    return "over 1,000" if math.isinf(share) else f"{math.floor(1000 * share + 1e-9) / 10:g}"


def headroom_sentence(result: xr.Dataset) -> str:
    return f"Headroom: demand can grow by {_growth(result.total_headroom.item())} % at all firms before a target fails."


def headroom_table(result: xr.Dataset) -> Table:
    table = Table("Headroom before a target fails").add("If demand grows at", [*firms(result), GROUP])
    shares = [*result.headroom.sel(consumer=firms(result)).to_numpy(), result.total_headroom.item()]
    return table.add("Growth (%)", shares, _growth)


def backtest(result: xr.Dataset) -> Summary:
    failed = (result.cause != "").to_numpy()
    tested, years = result.isel(real_year=~failed), labels(result.real_year[~failed])
    sentences, tables = [], []
    for name in labels(result.promise):
        target = tested.sel(promise=name)
        share, limit = target.promise_in_years.item(), f"{figure(target.promise_limit)} {TARGET_UNITS[name.split()[0]]}"
        sentences.append(
            f"The {name} was to be at most {limit} {_holds(share)}. "
            f"It was so in {figure(target.real_promise_held.sum(), 2)} of {counted(len(years), 'real year')}"
            + f", and its mean was {figure(target.real_promise_figure.mean())}" * math.isnan(share)
            + "."
        )
        table = Table(f"The {name}: at most {limit} {_holds(share)}").add("Real year", years)
        table.add("Promised", target.promise_figure, figure).add("Outcome", target.real_promise_figure, figure)
        tables.append(table.add("Within the limit", map(_within, target.real_promise_held.to_numpy())))
    figures = {"total_lole": "Short hours", "total_eens": "Unserved kWh", "annual_cost": "Annual cost in EUR"}
    for name, title in figures.items():
        table, style = (
            Table(f"{title}: expected and real").add("Real year", years),
            figure if "total" in name else money,
        )
        columns = {
            "Good year": f"{name}_p10",
            "Typical": f"{name}_p50",
            "1 in 10": f"{name}_p90",
            "Real": f"real_{name}",
        }
        for heading, variable in columns.items():
            table.add(heading, tested[variable].to_numpy().ravel(), style)
        tables.append(table)
    sizes = Table("What was certified").add("Real year", years).add("Capex (EUR)", tested.capex, money)
    for tech in labels(result.tech):
        sizes.add(tech_label(result, tech), tested.capacity.sel(tech=tech).sum("consumer"), size)
    caveats = [
        f"Each design was certified on {result.years.item():,} years simulated from the data before its real year. "
        "One year in ten is expected to be better than the good year. The real year has the measured demand; "
        "failures and the noise on generators are still drawn.",
        "So few years can expose a broken promise, but cannot prove a good one.",
        *(f"For {year}, {cause}" for year, cause in result.cause[failed].to_series().items()),
    ]
    if failed.any():
        sentences.append(f"No design could be certified for {', '.join(labels(result.real_year[failed]))}.")
    if not years_differ(result):
        sentences.append(
            "Each promise assumed that the next year repeats a measured one: sampling.year_to_year is off."
        )
    return Summary("Backtest", sentences, [*tables, sizes], caveats)


def _within(share: float) -> str:
    return "yes" if np.isclose(share, 1) else f"in {percent(share)} % of the draws" if share else "no"
