"""Summaries of the experiments that compare designs."""

from __future__ import annotations

import json

import numpy as np
import xarray as xr

from energyhub.case.timeline import timeline_of
from energyhub.report import tables
from energyhub.report.designs import doing_nothing
from energyhub.report.numbers import counted, figure, money, percent, size
from energyhub.report.tables import FORESIGHT, Summary, Table
from energyhub.results.build import config_of


def recommended_point(result: xr.Dataset) -> int:
    """The least cost with shortages at the case's penalty; without one, the nearest to the front's best of both."""
    prefix, penalty = "assessed_" * ("assessed_eens" in result), config_of(result).economics.shortage_penalty
    cost, eens = result[f"{prefix}annual_cost"], result[f"{prefix}total_eens"].sum("carrier")
    if penalty is None:
        score = sum(((values - values.min()) / max(np.ptp(values.to_numpy()), 1e-9)) ** 2 for values in (cost, eens))
    else:
        score = cost + penalty * eens
    return int(xr.DataArray(score).where(result.on_front).idxmin("point"))


def tradeoff(result: xr.Dataset) -> Summary:
    prefix = "assessed_" * ("assessed_eens" in result)
    front = result[["annual_cost"]].assign(cost=result[f"{prefix}annual_cost"], eens=result[f"{prefix}total_eens"])
    front = front.isel(point=result.on_front).sum("carrier").sortby("annual_cost")
    ends = [f"EUR {money(front.cost[i])} a year with {figure(front.eens[i])} kWh unserved" for i in (0, -1)]
    ends[1 if front.sizes["point"] > 1 else 0] += ", over whole years without foresight" * bool(prefix)
    count = front.sizes["point"]
    sentence = (
        f"The front has {count} designs, from {ends[0]} to {ends[1]}." if count > 1 else f"One design: {ends[0]}."
    )
    table, settings = (
        Table("Cost against unserved energy").add("Point", result.point, figure),
        json.loads(result.experiment),
    )
    if "targets" in settings:
        for heading, name in {
            "Target (kWh/year)": "total_target_eens",
            "Shadow price (EUR/kWh)": "total_shadow_price",
        }.items():
            values = result[name if name in result else f"{name}_by_year"]
            table.add(heading, values.max(set(values.dims) - {"point"}), figure)
    elif "budgets" in settings:
        table.add("Budget (EUR)", result.budget, money)
    else:
        table.add("Penalty (EUR/kWh)", result.shortage_penalty, figure)
    table.add("Cost (EUR/year)", result.annual_cost, money).add("Capex (EUR)", result.capex, money)
    table.add("EENS (kWh/year)", result.total_eens.sum("carrier"), figure)
    tables.add_total_sizes(table, result)
    if "assessed_eens" in result:
        table.add("Assessed cost (EUR/year)", result.assessed_annual_cost, money)
        table.add("Assessed EENS (kWh/year)", result.assessed_total_eens.sum("carrier"), figure)
        table.add("± (std. error)", result.assessed_total_eens_stderr.sum("carrier"), lambda value: figure(value, 2))
    tables.add_remarks(table, result, "point")
    all_tables = [table, *tables.by_firm(result, "eens"), *tables.by_firm(result, "lole")]
    caveats = ["Cost is investment and operation, without the penalty on shortages.", FORESIGHT]
    if "assessed_eens" in result:
        caveats[1] = (
            "The optimiser's figures assume foresight of a few weeks. "
            f"The assessed ones come from {settings['assess_years']} "
            "whole years under a controller without it: rely on those. Their cost can be lower, "
            "where the sampled weeks were dear ones."
        )
        all_tables.append(tables.by_firm(result.assign(eens=result.assessed_eens), "eens", "Assessed ")[0])
    point, penalty = recommended_point(result), config_of(result).economics.shortage_penalty
    why = (
        "the front bends most"
        if penalty is None
        else f"cost and shortages at {figure(penalty)} EUR/kWh are least together"
    )
    sentences = [
        sentence,
        *[f"Recommended is design {point}, where {why}."] * (count > 1),
        *doing_nothing(result.isel(point=0)),
    ]
    return Summary("Cost against reliability", sentences, all_tables, caveats)


def vss(result: xr.Dataset) -> Summary:
    mean, last = result.mean("replication"), result.isel(point=-1)
    table = Table("Expected cost (EUR/year), mean over the replications").add(
        "Penalty (EUR/kWh)", result.shortage_penalty, figure
    )
    for heading, name in {"Wait and see": "wait_and_see", "Stochastic": "stochastic", "EEV": "eev"}.items():
        table.add(heading, mean[name], money)
    for heading in ("VSS", "EVPI"):
        table.add(heading, result[f"{heading.lower()}_mean"], money).add(
            f"± (on {heading})", result[f"{heading.lower()}_margin"], money
        )
    table.add("VSS (% of EEV)", mean.vss / abs(mean.eev), percent)
    sizes = Table("Total sizes, mean over the replications").add("Penalty (EUR/kWh)", result.shortage_penalty, figure)
    for tech in tables.labels(result.tech):
        for design, name in {"stochastic": "capacity", "mean-value": "mean_value_capacity"}.items():
            sizes.add(f"{tables.tech_label(result, tech)} ({design})", mean[name].sel(tech=tech).sum("consumer"), size)
    sentences = [
        f"At a penalty of {figure(last.shortage_penalty)} EUR/kWh, "
        f"designing for the scenarios saves EUR {money(last.vss_mean)} "
        "a year against designing for their average (VSS)."
        if np.isfinite(last.vss_mean)
        else "The design for the average scenario cannot serve the firm demand in all scenarios.",
        f"Knowing the scenario before building would save another EUR {money(last.evpi_mean)} (EVPI).",
    ]
    caveats = [
        f"EEV is the mean-value design's cost under the scenarios. ± is half a 95 % interval over "
        f"{result.sizes['replication']} replications. "
        f"Each optimum is within {percent(result.gap.max())} % of its bound, so "
        "smaller differences mean nothing.",
        "Both designs are judged on the sample that the stochastic one was fitted to, "
        "which flatters VSS in small samples.",
    ]
    return Summary("Value of the stochastic solution", sentences, [table, sizes], caveats)


def degradation(result: xr.Dataset) -> Summary:
    designs = (
        Table("Designs").add("Point", result.point, figure).add("Penalty (EUR/kWh)", result.shortage_penalty, figure)
    )
    tables.add_total_sizes(designs.add("Capex (EUR)", result.capex, money), result)
    aged, fresh = (
        result.drop_dims("tech").sel(degradation="with").stack(row=["point", "year"]),
        result.sel(degradation="without"),
    )
    parts = [designs]
    for indicator in ("eens", "lole"):
        for carrier in tables.demanded(result):
            heading, style = tables.INDICATORS[indicator]
            table = Table(f"{heading} with degradation{tables.of_carrier(result, carrier)}")
            table.add("Point ", aged.point, figure).add("Year ", aged.year, figure)
            for firm in tables.firms(result):
                table.add(firm, aged[indicator].sel(consumer=firm, carrier=carrier), style)
            table.add(tables.GROUP, aged[f"total_{indicator}"].sel(carrier=carrier), style)
            table.add(
                "All (no degradation)",
                fresh[f"total_{indicator}"].sel(carrier=carrier).stack(row=["point", "year"]),
                style,
            )
            parts.append(table)
    end = result.total_eens.isel(year=-1).sum("carrier")
    sentences = [
        f"Design {point}: in year {result.year[-1].item()}, "
        f"{figure(end.sel(point=point, degradation='with'))} kWh goes "
        f"unserved, against {figure(end.sel(point=point, degradation='without'))} kWh without degradation."
        for point in result.point.to_numpy()
    ]
    return Summary("Degradation", sentences, parts, ["All years meet the same weeks, noise and failures.", FORESIGHT])


def varied_keys(result: xr.Dataset) -> list[str]:
    return list(map(str, result.objective.dims))


def _outcomes(table: Table, rows: xr.Dataset) -> Table:
    table.add("Objective (EUR/year)", rows.objective, money).add("Cost (EUR/year)", rows.annual_cost, money)
    table.add("Capex (EUR)", rows.capex, money).add(
        "EENS (kWh/year)", rows.total_eens.sum("carrier", min_count=1), figure
    )
    return tables.add_remarks(tables.add_total_sizes(table, rows), rows, str(rows.objective.dims[0]))


def _causes(result: xr.Dataset) -> list[str]:
    return [f"No design: {cause}" for cause in dict.fromkeys(result.cause.to_numpy().ravel()) if cause]


def sensitivity(result: xr.Dataset) -> Summary:
    keys = varied_keys(result)
    # xarray cannot stack what is empty, as the sizes are in a case without technologies.
    empty = [name for name, values in result.data_vars.items() if values.size == 0]
    rows = result.drop_vars(empty).stack(row=keys)
    table = Table("Variations")
    for key in keys:
        table.add(
            result[key].long_name, rows[key], str if result[key].dtype.kind in "OUT" else lambda value: figure(value, 6)
        )
    sentence = (
        f"Over {rows.sizes['row']} variations, the objective runs from EUR {money(result.objective.min())} to "
        f"EUR {money(result.objective.max())} a year."
    )
    return Summary("Sensitivity", [sentence], [_outcomes(table, rows)], [*_causes(result), FORESIGHT])


def value(result: xr.Dataset) -> Summary:
    table = Table("The case without each technology").add(
        "Without", [name or "(as it is)" for name in tables.labels(result.without)]
    )
    sentences = [
        f"{tech} is worth EUR {money(worth)} a year, after its own costs."
        if worth < np.inf
        else f"There is no design without {tech}."
        for tech, worth in zip(tables.labels(result.tech), result.tech_value.to_numpy(), strict=True)
    ]
    caveat = "The others are redesigned each time, so the values do not add up. Those within the gap mean nothing."
    return Summary("Value of each technology", sentences, [_outcomes(table, result)], [caveat, *_causes(result)])


def scalability(result: xr.Dataset) -> Summary:
    table = Table("Mean over the seeds, with lowest and highest").add("Weeks", result.weeks, figure)
    table.add("Scenarios", result.scenarios, figure).add("Time (s)", result.seconds.mean("replication"), figure)
    columns = {"Objective (EUR)": (result.objective, money)}
    for tech in tables.labels(result.tech):
        columns[tables.tech_label(result, tech)] = result.capacity.sel(tech=tech).sum("consumer", min_count=1), size
    for heading, (values, style) in columns.items():
        table.add(heading, values.mean("replication"), style)
        table.add(
            f"{heading.partition(' (')[0]} (range)", [f"{style(row.min())} – {style(row.max())}" for row in values]
        )
    largest = result.isel(setting=int(np.argmax(result.weeks.to_numpy() * result.scenarios.to_numpy())))
    sentence = (
        f"The largest sample, {counted(largest.scenarios.item(), 'scenario')} of {largest.weeks.item()} weeks, takes "
        f"{figure(largest.seconds.mean())} s."
    )
    if (seeds := result.sizes["replication"]) > 1:
        lowest, highest = money(largest.objective.min()), money(largest.objective.max())
        sentence += f" Its objective runs from EUR {lowest} to EUR {highest} over {seeds} seeds."
    caveat = "Time runs from drawing the scenarios to the indicators. A wide range means that the sample is too small."
    return Summary("Scalability", [sentence], [table], [caveat, *_causes(result)])


def expansion(result: xr.Dataset) -> Summary:
    names, units = tables.labels(result.addition), tables.labels(result.addition_unit)
    amounts = [
        f"{'over 1,000' if np.isinf(fits) else figure(fits)} {unit.removesuffix('s' * bool(fits == 1))}"
        for fits, unit in zip(result.fits.to_numpy(), units, strict=True)
    ]
    fitting = Table("What fits with nothing built").add("More", names).add("Fits", amounts)
    rows = result[["added", "step_cost", "step_capex", "total_eens", "addition_unit"]].isel(increment=slice(1, None))
    rows = (
        rows.assign(total_eens=rows.total_eens.sum("carrier", skipna=False))
        .drop_dims("carrier")
        .to_dataframe(["addition", "increment"])
        .reset_index()
    )
    steps = Table("Each further step, with the hub designed anew").add("More", rows.addition)
    steps.add(
        "In all",
        [f"{figure(row.added)} {row.addition_unit.removesuffix('s' * (row.added == 1))}" for row in rows.itertuples()],
    )
    steps.add("Cost of the step (EUR/year)", rows.step_cost, money).add("Its investment (EUR)", rows.step_capex, money)
    steps.add("Then unserved (kWh/year)", rows.total_eens, figure)
    if (rows.status == "failed").any():
        steps.add("Remark", ["no design" * (status == "failed") for status in rows.status])
    config = config_of(result)
    keeps = "every target keeps holding" if config.targets else "the measured year has no shortage"
    each = "; ".join(f"{name}, {amount}" for name, amount in zip(names, amounts, strict=True))
    when = f" in year {result.age.item()}" * bool(timeline_of(config))
    sentences = [f"With nothing built, so much more fits{when}, one at a time: {each}."]
    if result.short_today.any():
        sentences.append("The park is short already, so only what makes that no worse counts as fitting.")
    caveats = [
        f"Something fits if {keeps} under the controller, with the case's contracts raised as far as it allows.",
        "A step's cost is the rise in the park's whole annual cost, with the added energy and without the penalty.",
        FORESIGHT.replace("These figures", "The steps"),
    ]
    return Summary("Room to grow", sentences, [fitting, steps], caveats)
