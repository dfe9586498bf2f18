"""A park that changes over the years: what is built when, and how each year fares."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import groupby

import xarray as xr

from energyhub.inputs.offers import YEAR
from energyhub.report import assessments, designs
from energyhub.report.numbers import figure, money, percent, size
from energyhub.report.tables import GROUP, Summary, Table, demanded, firms, labels, of_carrier, tech_label
from energyhub.results.build import case_of

_SUFFIX = "_by_year"
_LEAST = 5e-4  # kW or kWh, below which a size is rounding


def has_years(result: xr.Dataset) -> bool:
    """It is one design over the years of a project."""
    return "built_capacity" in result and result.built_capacity.ndim == 3


def in_year(result: xr.Dataset, year: int) -> xr.Dataset:
    """As the result of that year alone would be."""
    one = result.sel({YEAR: year}, drop=True)
    names = {name: str(name).removesuffix(_SUFFIX) for name in one if str(name).endswith(_SUFFIX)}
    one = one.drop_vars([*names.values(), "built_capacity"], errors="ignore").rename(names)
    for dim, name in (("event", "worst_energy"), ("replication", "yearly_eens")):
        one = one.dropna(dim, how="all", subset=[name]) if name in one else one
    one = one.assign(
        {name: one[name].astype(int) for name in ("years", "stress_years", "age") if name + _SUFFIX in result}
    )
    return one.assign_attrs(case=case_of(result).in_year(year).to_yaml())


def _amounts(result: xr.Dataset, how: str, year: int) -> str:
    """Of what is `built` or `rented`, in words."""
    now = result.sel({YEAR: year}).sum("consumer") if result.sizes["tech"] else result
    parts = []
    for tech in labels(result.tech):
        amount, power = (
            float(now.get(f"{how}_{name}", 0 * now.capacity).sel(tech=tech)) for name in ("capacity", "power_capacity")
        )
        main = f"{size(amount)} {result.size_unit.sel(tech=tech).item()}" * (amount >= _LEAST)
        if both := " and ".join(filter(None, [main, f"{size(power)} kW" * (power >= _LEAST)])):
            parts.append(f"{both} of {tech}")
    return ", ".join(parts)


def _span(years: list[int]) -> str:
    return f"year {years[0]}" if len(years) == 1 else f"years {years[0]} to {years[-1]}"


def plan_sentences(result: xr.Dataset) -> list[str]:
    years, invested = result[YEAR].to_numpy().tolist(), result.investment_by_year.sum(["tech", "consumer"]).to_numpy()
    steps = [
        f"In year {year}, build {what} for EUR {money(invested[year])}."
        for year in years
        if (what := _amounts(result, "built", year))
    ]
    runs = [(what, list(run)) for what, run in groupby(years, lambda year: _amounts(result, "rented", year))]
    rentals = [f"{what} in {_span(run)}" for what, run in runs if what]
    if len(rentals) > 3:
        rented = result.rented_capacity.sum(["tech", "consumer"])
        most, span = int(rented.idxmax()), _span(rented[YEAR][rented >= _LEAST].to_numpy().tolist())
        rentals = [f"as the table shows in {span}: at most {_amounts(result, 'rented', most)}, in year {most}"]
    sentences = steps or ["Buy nothing."]
    sentences += [f"Rent {'; '.join(rentals)}."] * bool(rentals)
    left = result.residual_value.sum().item()
    sentences.append(
        f"Over the {_span(years)}, energy and assets cost EUR {money(result.annual_cost)} a year, levelised, and on "
        f"average {figure(result.total_eens.sum())} kWh a year goes unserved."
        + f" At the end, EUR {money(left)} of the investment is not yet written off."
        * (left >= 0.5)
    )
    return [*sentences, *designs.doing_nothing(result, on_average=True)]


def _tables(result: xr.Dataset) -> list[Table]:
    return [*_building(result), *(table for carrier in demanded(result) for table in _years(result, carrier))]


def _building(result: xr.Dataset) -> list[Table]:
    table = Table("What stands in each year").add("Year", result[YEAR], figure)
    for tech in labels(result.tech):
        own = result[[name for name in result if "tech" in result[name].dims and YEAR in result[name].dims]].sel(
            tech=tech
        )
        table.add(tech_label(result, tech), own.capacity_by_year.sum("consumer"), size)
        if own.rented_capacity.any():
            table.add(f"{tech}, rented", own.rented_capacity.sum("consumer"), size)
        for side in ("power", "charge", "discharge"):
            if (name := f"{side}_capacity_by_year") in own and own[name].any():
                table.add(f"{tech} {side} (kW)", own[name].sum("consumer"), size)
    for name in ("contract", "window_contract"):
        for carrier in labels(result.carrier):
            if (key := f"total_{name}_by_year") in result and result[key].sel(carrier=carrier).notnull().any():
                table.add(
                    f"Group's {name.replace('_', ' ')}{of_carrier(result, carrier)} (kW)",
                    result[key].sel(carrier=carrier),
                    size,
                )
    if len(table.columns) == 1:
        return []
    table.add("Invested (EUR)", result.investment_by_year.sum(["tech", "consumer"]), money)
    rows = (
        result[["built_capacity", "investment_by_year"]]
        .reset_coords(drop=True)
        .to_dataframe([YEAR, "tech", "consumer"])
        .reset_index()
    )
    rows = rows[(rows.built_capacity >= _LEAST) | (rows.investment_by_year >= 0.5)]
    bought = Table("What is built when and where").add("Year", rows[YEAR], figure)
    bought.add("What", [tech_label(result, tech) for tech in rows.tech]).add("Place", rows.consumer)
    bought.add("Size", rows.built_capacity, size).add("Investment (EUR)", rows.investment_by_year, money)
    return [bought] * bool(len(rows)) + [table]


def _years(result: xr.Dataset, carrier: str) -> list[Table]:
    part = result.sel(carrier=carrier)
    part = part.isel({YEAR: part.total_eens_by_year.notnull().to_numpy()})
    table = Table(f"Year by year{of_carrier(result, carrier)}").add("Year", part[YEAR], figure)
    table.add("Tightest demand (kW)", part.tightest_demand_by_year, figure).add(
        "Limit then (kW)", part.tightest_limit_by_year, figure
    )
    table.add("Cost (EUR)", part.annual_cost_by_year, money).add("Unserved (kWh)", part.total_eens_by_year, figure)
    table.add("Short (h)", part.total_lole_by_year, figure)
    if "late_vehicles_by_year" in part:
        table.add("Late vehicles", part.late_vehicles_by_year.sum("consumer"), figure)
    if "baseline_eens_by_year" in part:
        table.add("Unserved if doing nothing (kWh)", part.baseline_eens_by_year.sum("consumer"), figure)
    if "promise_figure_by_year" in part:
        holds = (part.promise_figure_by_year <= part.promise_limit_by_year).all("promise")
        table.add("Targets", ["hold" if each else "MISSED" for each in holds.to_numpy()])
    if not part.modelled.all():
        table.add("Remark", ["interpolated" * (not each) for each in part.modelled.to_numpy()])
    each = Table(f"Short hours of each firm{of_carrier(result, carrier)}").add("Year ", part[YEAR], figure)
    for firm in firms(result):
        each.add(firm, part.lole_by_year.sel(consumer=firm), figure)
    return [table, *[each] * bool(part.total_lole_by_year.any() and len(firms(result)) > 1)]


def _targets(result: xr.Dataset) -> list[Table]:
    """A design's, in the modelled years."""
    rows = []
    for year in result[YEAR][result.modelled].to_numpy().tolist() if "target_eens_by_year" in result else []:
        for carrier in demanded(result):
            now = result.sel({YEAR: year, "carrier": carrier})
            for name, whose, own in [
                *((firm, "", now.sel(consumer=firm)) for firm in firms(result)),
                (GROUP, "total_", now),
            ]:
                figures = [own[f"{whose}{what}_by_year"].item() for what in ("target_eens", "eens", "shadow_price")]
                rows += [(year, name + of_carrier(result, carrier), *figures)] * (not math.isnan(figures[0]))
    table = Table("Targets on unserved energy")
    headings = ("Year", "Whose", "Limit (kWh)", "Reached (kWh)", "Shadow price (EUR/kWh)")
    for heading, values in zip(headings, zip(*rows, strict=True), strict=False):
        table.add(heading, values, str if heading == "Whose" else figure)
    return [table] * bool(rows)


def _years_of(result: xr.Dataset) -> str:
    modelled = labels(result[YEAR][result.modelled])
    return f"year{'s' * (len(modelled) > 1)} {', '.join(modelled)}"


def _caveats(result: xr.Dataset) -> list[str]:
    case = case_of(result)
    rate = case.config.economics.discount_rate
    caveats = [f"A levelised cost is the constant yearly sum with the same present value, at {percent(rate)} % a year."]
    if not result.modelled.all():
        others = "`energyhub assess` runs them all" if "promise" in result.dims else "the others are interpolated"
        caveats.append(f"Worked out: {_years_of(result)}; {others}.")
    if case.config.sampling.factors and len(case.config.economics.stages or ()) > 1:
        caveats.append("The later stages are the same for all outcomes. Design again once it is known which came true.")
    return caveats


def design(result: xr.Dataset) -> Summary:
    plain = designs.design(result)
    tables = [table for table in plain.tables if table.title != designs.SIZES_TITLE]
    tables = [replace(table, title=f"{table.title}, over all years") for table in tables]
    sentences = [*plan_sentences(result), *designs.further_sentences(result)]
    tables = [*_tables(result), *_targets(result), *tables]
    return replace(plain, sentences=sentences, tables=tables, caveats=[*plain.caveats, *_caveats(result)])


def assessment(result: xr.Dataset) -> Summary:
    """Also of a certificate."""
    year, is_certified = result.shown_year.item(), result.result_kind == "certificate"
    plain = (assessments.certificate if is_certified else assessments.assessment)(in_year(result, year))
    if is_certified:
        tested = "" if result.modelled.all() else f" That is in {_years_of(result)}, which stand for all."
        verdict, why = plain.sentences[0] + tested, "is the nearest to a miss"
    elif "first_failing_year" not in result:
        verdict, why = "", "has the most unserved energy" if result.total_eens.any() else "serves as an example"
    elif result.first_failing_year.isnull():
        verdict, why = "All targets hold in every year.", "is the nearest to a miss"
    else:
        verdict, why = f"A target first fails in year {year}.", "is the first to miss one"
    own = [f"Year {year} {why}. " + " ".join(plain.sentences[is_certified:])]
    tables = [replace(table, title=f"{table.title}, in year {year}") for table in plain.tables]
    sentences = [*filter(None, [verdict]), *plan_sentences(result), *own]
    return Summary(plain.title, sentences, [*_tables(result), *tables], [*plain.caveats, *_caveats(result)])
