"""What a design means for each firm, and what it assumes."""

from __future__ import annotations

import xarray as xr

from energyhub.analysis.costs import spent
from energyhub.case import Case
from energyhub.case.series import sources
from energyhub.inputs import TIME_DIMS
from energyhub.report.numbers import figure, money, percent, sample_size
from energyhub.report.tables import Table, firms
from energyhub.results.build import case_of
from energyhub.uncertainty.periods import period_shape
from energyhub.uncertainty.variation import variation_of


def firm_tables(result: xr.Dataset) -> list[Table]:
    """Each firm in the hub, beside doing nothing, and beside standing alone if that was designed."""
    if "baseline_eens" not in result or result.eens.ndim > 2:
        return []
    today = "Doing nothing" if "baseline_total_lole" in result else "Nothing built, on a contract cut pro rata"
    situations = {today: ("baseline_", result.baseline_cost.sum("carrier"))}
    if "hub_gain" in result:
        situations["Alone, with new assets and a contract cut pro rata"] = (
            "alone_",
            spent(result.alone_place_cost),
        )
    situations["In the hub"] = "", spent(result.place_cost)
    tables = []
    for firm in firms(result):
        table = Table(firm).add("Situation", list(situations))
        table.add(
            "Cost at its own site (EUR/year)",
            [cost.sel(consumer=firm).item() for _, cost in situations.values()],
            money,
        )
        table.add(
            "Unserved (kWh/year)",
            [result[f"{prefix}eens"].sel(consumer=firm).sum().item() for prefix, _ in situations.values()],
            figure,
        )
        tables.append(
            table.add(
                "Short (h/year)",
                [result[f"{prefix}lole"].sel(consumer=firm).max().item() for prefix, _ in situations.values()],
                figure,
            )
        )
    return tables


def assumptions(result: xr.Dataset) -> list[Table]:
    case = case_of(result)
    config, economics = case.config, case.config.economics
    start = case.time[0].tz_localize("UTC").tz_convert(config.timezone)
    # A design says itself what it was solved on, which an earlier release may have chosen otherwise.
    is_design = result.attrs["result_kind"] == "design" and "weight" in result
    shape = tuple(result.sizes[dim] for dim in TIME_DIMS) if is_design else period_shape(case)
    facts = {
        "Data": (
            f"{len(case.time):,} steps of {case.step_hours * 60:g} minutes from {start:%d %B %Y}, {config.timezone}"
        ),
        "The optimiser's sample": sample_size(shape)
        + f", {config.sampling.storage} storage, seed {config.sampling.seed}",
        "Investment": f"spread over each lifetime at {100 * economics.discount_rate:g} % a year"
        if economics.investment == "annuity"
        else "counted whole against one year",
    }
    if economics.shortage_penalty is not None:
        facts["The case's price on shortages"] = f"{economics.shortage_penalty:g} EUR/kWh"
    if case.weather_years:
        facts["Weather years"] = ", ".join(map(str, case.weather_years))
    general = Table("Assumptions").add("What", list(facts)).add("Value", list(facts.values()))
    techs, failures = config.techs.values(), [tech.failure for tech in config.techs.values()]
    costs = Table("Technologies").add("Name", list(config.techs)).add("Unit", [tech.size_unit for tech in techs])
    costs.add("Capex (EUR/unit)", [tech.capex for tech in techs], money).add(
        "Fixed cost (EUR/unit/year)", [tech.fixed_opex for tech in techs], money
    )
    costs.add("Lifetime (years)", [tech.lifetime or float("nan") for tech in techs], figure)
    costs.add(
        "Out of order (% of the time)", [100 * failure.unavailability if failure else 0 for failure in failures], figure
    )
    used = [(key, source) for key, source in sources(config) if source.value is None]
    data = Table("Data sources").add("Used as", [" ".join(map(str, key[1:])) for key, _ in used])
    data.add(
        "File", [source.file or (config.profiles and config.profiles.file) or "given in Python" for _, source in used]
    )
    data.add(
        "Column",
        [" + ".join(source.column) if isinstance(source.column, list) else source.column or "" for _, source in used],
    )
    data.add("Mean", [case.values(source).mean() for _, source in used], figure).add(
        "Peak", [case.values(source).max() for _, source in used], figure
    )
    # Each year of a backtest had scales of its own.
    variation = [] if result.attrs["result_kind"] == "backtest" else [_variation(case)]
    return [table for table in (general, *variation, costs, data) if table.rows]


def _variation(case: Case) -> Table:
    variation = variation_of(case)
    several = len(case.config.carriers) > 1
    table = Table("How demand differs from year to year")
    table.add("Consumer", [f"{firm}: {carrier}" if several else firm for firm, carrier in variation.demands])
    table.add("Level (%)", variation.level, percent).add("Month (%)", variation.month, percent)
    return table.add("Weeks moved, at most", variation.weeks.tolist(), figure)
