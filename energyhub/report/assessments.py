"""The summary of an assessment or a certificate."""

from __future__ import annotations

import pandas as pd
import xarray as xr

from energyhub.report import control, next_year
from energyhub.report.designs import (
    cost_table,
    doing_nothing,
    late_vehicles,
    peak_tables,
    sizes_tables,
    vehicle_tables,
    what_to_build,
)
from energyhub.report.numbers import figure, money, percent
from energyhub.report.tables import GROUP, Summary, Table, demanded, firms, labels, of_carrier


def with_interval(result: xr.Dataset, name: str) -> str:
    """A mean with its 95 % interval; where next to nothing was seen, the upper bound alone."""
    mean, lower, upper = (result[name + suffix].sum().item() for suffix in ("", "_lower", "_upper"))
    if figure(lower) == figure(upper):
        return figure(mean)
    return f"below {figure(upper, 2)}" if mean < upper / 100 else f"{figure(mean)} ({figure(lower)} to {figure(upper)})"


def assessment(result: xr.Dataset) -> Summary:
    built, by_year = what_to_build(result), next_year.leads_with_years(result)
    sentences = (
        next_year.year_sentences(result, built)
        if by_year
        else [f"With {built} built, energy and assets cost EUR {money(result.annual_cost)} a year."]
    )
    for carrier in demanded(result):
        part = result.sel(carrier=carrier)
        sentences.append(
            f"{'On average' if by_year else 'Without foresight'}, {with_interval(part, 'total_eens')} kWh of {carrier} "
            f"a year goes unserved, and some firm is short for {with_interval(part, 'total_lole')} hours a year."
        )
    sentences += [*late_vehicles(result), *next_year.missed_targets(result), *doing_nothing(result, by_year)]
    sentences += control.comparison_sentences(result)
    caveats = [
        f"From {result.years.item():,} simulated years at age {result.age.item()}{control.setting(result)}. "
        "Ranges are 95 % intervals.",
        result.coverage,
        *control.comparison_caveats(result),
    ]
    if result.get("stress_years", 0):
        caveats.append(
            f"Another {result.stress_years.item():,} years had rare failures or scenarios on purpose. They count in "
            "the means and intervals by their true chance, and not in the figures on single years and events."
        )
    if "stress_years" not in result and ((result.eens == 0) & (result.eens_upper > 0)).any():  # stored by release 1
        caveats.append(
            "Where no shortage was seen, "
            f"the bound assumes that one would cut all supply for {result.unseen_hours:g} hours."
        )
    parts = [
        *([next_year.target_table(result)] if "promise" in result.dims else []),
        *([next_year.year_table(result)] if by_year else []),
        *([next_year.headroom_table(result)] if "headroom" in result else []),
        *(
            *_shortages(result),
            *vehicle_tables(result),
            *_causes(result),
            *_worst(result),
            *sizes_tables(result),
            cost_table(result),
        ),
        *peak_tables(result),
        *control.tables(result),
    ]
    return Summary("Assessment without foresight", sentences, parts, caveats)


def certificate(result: xr.Dataset) -> Summary:
    base = assessment(result)
    verdict = (
        f"Certified: all targets hold together with {percent(result.confidence)} % confidence, "
        "on years that the search never saw."
    )
    headroom = [next_year.headroom_sentence(result)] if "headroom" in result else []
    return Summary("Certified design", [verdict, *base.sentences, *headroom], base.tables, base.caveats)


def _shortages(result: xr.Dataset) -> list[Table]:
    tables = []
    for carrier in demanded(result):
        part = result.sel(carrier=carrier)
        group = part[[name for name in map(str, part) if name.startswith("total_")]]
        rows = [
            *(part.sel(consumer=firm) for firm in firms(result)),
            group.rename({name: str(name)[6:] for name in group}),
        ]
        table = Table(f"Shortages{of_carrier(result, carrier)}").add("Consumer", [*firms(result), GROUP])
        table.add("EENS (kWh/year)", [with_interval(row, "eens") for row in rows])
        table.add("LOLE (h/year)", [with_interval(row, "lole") for row in rows])
        table.add("Events a year", [row.events.item() for row in rows], figure)
        table.add("Years with a shortage (%)", [(row.yearly_eens > 0).mean().item() for row in rows], percent)
        tables.append(table.add("1 year in 20 (kWh)", [row.yearly_eens.quantile(0.95).item() for row in rows], figure))
    return tables


def _causes(result: xr.Dataset) -> list[Table]:
    if "eens_by_cause" not in result or not result.eens.any():
        return []
    table = Table("Causes of unserved energy (kWh/year)").add("Consumer", firms(result))
    for cause in labels(result.shortage_cause):
        table.add(
            cause.capitalize(),
            result.eens_by_cause.sel(shortage_cause=cause, consumer=firms(result)).sum("carrier"),
            figure,
        )
    return [table]


def _worst(result: xr.Dataset) -> list[Table]:
    if not result.sizes.get("event"):
        return []
    worst = result.isel(event=slice(5))
    starts = pd.DatetimeIndex(worst.worst_start, tz="UTC").tz_convert(result.timezone)
    table = (
        Table("The worst events")
        .add("Start", starts.strftime("%a %d %b %H:%M"))
        .add("Hours", worst.worst_hours, figure)
    )
    table.add("Unserved (kWh)", worst.worst_energy, figure).add("Peak (kW)", worst.worst_peak, figure)
    return [table.add("Firms hit", worst.worst_consumers, figure)]
