"""The summary of one design."""

from __future__ import annotations

import calendar
import itertools
import math
import re
from typing import Any

import xarray as xr

from energyhub.analysis.costs import spent
from energyhub.report.caps import at_their_caps
from energyhub.report.numbers import figure, money, percent, size
from energyhub.report.tables import (
    COST_ITEMS,
    FORESIGHT,
    GROUP,
    Summary,
    Table,
    demanded,
    firms,
    labels,
    reliability_tables,
    tech_label,
)
from energyhub.results.build import config_of
from energyhub.results.variables import GAP_CAUSES

_SMALL_GAP = 0.005  # which matters less than the error in any of a case's figures
SIZES_TITLE = "What stands where"
_WHY_A_GAP = {
    "complementarity": "It would pay to charge and discharge, or import and export, at once. The design does not, "
    "but the bound allows it. "
    "The monolithic method can close the gap on a small case whose sizes and grid limits are finite.",
    "node_limit": "Branching on when to charge or discharge, and to import or export, reached its limit of nodes. "
    "The monolithic method has no such limit.",
    "numerical": "The solver ran into numerical trouble. Look for extreme numbers, such as a vast penalty or largest "
    "size, or try the other method.",
    "aim": "Its cost is as low as stated, but it is not proven to reach the best value of the case's objective.",
}


def what_to_build(result: xr.Dataset, existing: bool = False) -> str:
    """The new assets; or those that already stand."""
    sizes = result.capacity.where(result.get("existing", False) == existing, 0)
    totals = {tech: sizes.sel(tech=tech).sum().item() for tech in labels(result.tech)}
    powers = {tech: _power_of(result, tech).where(sizes.sel(tech=tech) > 0).sum().item() for tech in totals}
    parts = [
        f"{size(total)} {result.size_unit.sel(tech=tech).item()} of {tech}"
        + f" ({size(powers[tech])} kW)" * (powers[tech] > 0)
        for tech, total in totals.items()
        if total >= 5e-4
    ]
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]])) or "nothing"


def _power_of(result: xr.Dataset, tech: str) -> xr.DataArray:
    """(consumer,) in kW; 0 for what is no storage, and in results that were stored without it."""
    return result.get("storage_power", 0 * result.capacity).sel(tech=tech)


def doing_nothing(result: xr.Dataset, on_average: bool = False) -> list[str]:
    """The baseline in a sentence, if the result has one."""
    if "baseline_cost" not in result:
        return []
    figures = f"EUR {money(result.baseline_cost.sum())} a year, with {figure(result.baseline_eens.sum())} kWh unserved"
    if "baseline_total_lole" not in result:  # release 1 stored another baseline
        return [f"No hub and nothing built, on contracts cut pro rata to the grid's limit, costs {figures}."]
    standing = what_to_build(result, existing=True)
    assets = "" if standing == "nothing" else f" and the {standing} already there"
    return [f"Doing nothing, on today's contracts{assets}, costs {'on average ' * on_average}{figures}."]


def design(result: xr.Dataset) -> Summary:
    sentences = [
        f"Build {what_to_build(result)}, for an investment of EUR {money(result.capex)}.",
        f"Energy and assets then cost EUR {money(result.annual_cost)} a year. "
        f"{figure(result.total_eens.sum())} kWh a year "
        "is expected to go unserved.",
        *doing_nothing(result),
        *further_sentences(result),
    ]
    parts = [*sizes_tables(result), cost_table(result), *peak_tables(result), *reliability_tables(result)]
    parts += [*vehicle_tables(result), *_targets(result), *_alone(result)]
    caveats = [*_doubts(result), FORESIGHT, *_peak_caveats(result)]
    return Summary("Design", sentences, [*parts, _supply(result)], caveats, [verdict(result)])


def _doubts(result: xr.Dataset) -> list[str]:
    if result.status == "optimal" or result.gap <= _SMALL_GAP:
        return []
    by = f"up to {percent(result.gap)} %" if result.lower_bound > -math.inf else "much"
    return [f"This design is NOT proven to be the best: another may cost {by} less."]


def further_sentences(result: xr.Dataset) -> list[str]:
    sentences = [*capped_sizes(result), *late_vehicles(result)]
    if "profit" in result:
        sentences.append(f"The expected profit is EUR {money(result.profit)} a year.")
    if "hub_gain" in result:
        sentences.append(
            f"All firms together gain EUR {money(result.hub_gain)} a year by the hub, against all standing alone and "
            "with penalties included. "
            "Standing alone, the contracts are cut pro rata wherever together they exceed the grid's limit."
        )
    return sentences


def capped_sizes(result: xr.Dataset) -> list[str]:
    capped = at_their_caps(result)
    places = {tech: ", ".join(place for each, place in capped if each == tech) for tech, _ in capped}
    listed = "; ".join(f"{tech} at {where}" for tech, where in places.items())
    return [f"As large as the case allows, so that more might pay: {listed}."] * bool(capped)


def late_vehicles(result: xr.Dataset) -> list[str]:
    if "departures" not in result:
        return []
    late, leaving = figure(result.late_vehicles.sum()), figure(result.departures.sum())
    return [f"Of {leaving} departures a year, {late} leave with energy missing."]


def vehicle_tables(result: xr.Dataset) -> list[Table]:
    if "departures" not in result or not result.departures.any():
        return []
    names = {"departures": "Departures", "late_vehicles": "Late", "baseline_late_vehicles": "Late if doing nothing"}
    counts = result[[name for name in names if name in result]].sum("carrier")
    counts = counts.isel(consumer=(counts.departures > 0).to_numpy())
    table = Table("Vehicles a year").add("Consumer", labels(counts.consumer))
    for name in counts:
        table.add(names[str(name)], counts[name], figure)
    return [table]


def _peak_caveats(result: xr.Dataset) -> list[str]:
    sampling = config_of(result).sampling if "monthly_peak" in result else None
    if sampling is None or sampling.is_in_order or (sampling.weeks == "all" and result.sizes["scenario"] == 1):
        return []
    if sampling.weeks == "all":
        return ["The cost of peaks is an upper bound, as the scenarios share a level. `energyhub assess` bills each."]
    return ["The peaks are estimated from sampled weeks. `energyhub assess` bills whole months."]


def verdict(result: xr.Dataset) -> str:
    bound, status = result.lower_bound.item(), result.status.item()
    proof = f"lower bound {bound:,.2f}, gap {percent(result.gap)} %" if bound > -math.inf else "no lower bound"
    proof = f"objective {result.objective.item():,.2f}, {proof}"
    if status == "optimal":
        return f"Solved to optimality by the {result.method} method: {proof}."
    if status == "time_limit":
        return f"The time limit was reached, so this design is the best found, and not proven optimal: {proof}."
    cause = (
        _WHY_A_GAP[GAP_CAUSES[int(result.gap_cause)]] if "gap_cause" in result else "The result does not record why."
    )
    return f"The design is feasible, and a gap to the proven optimum remains: {proof}. {cause}"


def sizes_tables(result: xr.Dataset) -> list[Table]:
    columns = {}
    for tech in labels(result.tech):
        columns[tech_label(result, tech)] = result.capacity.sel(tech=tech)
        sides = {
            side: result[name].sel(tech=tech)
            for side in ("charge", "discharge")
            if (name := f"{side}_capacity") in result
        }
        powers = {f"{tech} (kW)": _power_of(result, tech)} | {f"{tech} {side} (kW)": kw for side, kw in sides.items()}
        columns |= {heading: kw for heading, kw in powers.items() if kw.any()}
    table = Table(SIZES_TITLE).add("Place", [*labels(result.consumer), GROUP])
    for heading, sizes in columns.items():
        table.add(heading, [*sizes.to_numpy(), sizes.sum().item()], size)
    nothing = xr.full_like(result.eens, float("nan"))
    for carrier, name in itertools.product(labels(result.carrier), ("contract", "window_contract")):
        own, group = (result.get(whose + name, nothing).sel(carrier=carrier) for whose in ("", "total_"))
        if own.notnull().any() or group.notnull().any():
            own, heading = own.broadcast_like(result.consumer), f"{carrier} {name.replace('_', ' ')} (kW)"
            table.add(heading, [*own.to_numpy(), group.fillna(own.sum()).max().item()], size)
    if capped := at_their_caps(result):
        table.add(
            "At its cap", [", ".join(tech for tech, at in capped if at == place) for place in table.columns["Place"]]
        )
    return [table] * (len(table.columns) > 1)


def cost_table(result: xr.Dataset) -> Table:
    items = [item for item in labels(result.cost_item) if result.cost.sel(cost_item=item) != 0]
    table = Table("Expected cost").add("Item", [*(COST_ITEMS[item] for item in items), "Total"])
    return table.add("EUR/year", [*result.cost.sel(cost_item=items).to_numpy(), result.cost.sum().item()], money)


def peak_tables(result: xr.Dataset) -> list[Table]:
    if "monthly_peak" not in result:
        return []
    table = Table("Billed peaks (kW)").add("Month", [*calendar.month_name[1:], "Price (EUR/kW)"])
    for label in labels(result.peak_charge):
        charge = result.sel(peak_charge=label)
        values = [*charge.monthly_peak.to_numpy(), charge.peak_price.item()]
        table.add(re.sub(r"^all(?=$|: |, | #)", GROUP, label) + " ", values, figure)
    return [table]


def _targets(result: xr.Dataset) -> list[Table]:
    rows: list[tuple[Any, ...]] = []
    for carrier in demanded(result) if "target_eens" in result else []:
        part = result.sel(carrier=carrier)
        rows += [
            (
                f"{firm}: {carrier} EENS (kWh)",
                *(part[name].sel(consumer=firm) for name in ("target_eens", "eens", "shadow_price")),
            )
            for firm in firms(result)
        ]
        rows.append(
            (f"{GROUP}: {carrier} EENS (kWh)", part.total_target_eens, part.total_eens, part.total_shadow_price)
        )
    if "budget" in result:
        rows.append(
            (
                "Budget (EUR)",
                result.budget,
                result.capex,
                result.get("budget_shadow_price", result.budget * float("nan")),
            )
        )
    if not (rows := [row for row in rows if row[1].notnull()]):
        return []
    names, *numbers = zip(*rows, strict=True)
    table = Table("Targets and limits").add("What", names)
    for heading, values in zip(("Limit", "Reached", "Shadow price (EUR/year per unit)"), numbers, strict=True):
        table.add(heading, map(float, values), figure)
    return [table]


def _alone(result: xr.Dataset) -> list[Table]:
    if "hub_gain" not in result:
        return []
    title = "In the hub, whose own costs are still to be shared out, and alone, on contracts cut pro rata"
    table = Table(title).add("Place", [*labels(result.consumer), GROUP])
    for prefix, how in {"": "hub", "alone_": "alone"}.items():
        cost = spent(result[f"{prefix}place_cost"])
        table.add(f"Cost, {how} (EUR/year)", [*cost.to_numpy(), cost.sum().item()], money)
    for prefix, how in {"": "hub", "alone_": "alone"}.items():
        eens = result[f"{prefix}eens"].sum("carrier")
        table.add(f"EENS, {how} (kWh/year)", [*eens.to_numpy(), eens.sum().item()], figure)
    return [table]


def _supply(result: xr.Dataset) -> Table:
    table = Table("Supply").add("Cost per kWh served (EUR)", [result.lcoe.item()], figure)
    for heading, name in {
        "Renewable share": "renewable_share",
        "Autonomy": "autonomy",
        "Self-consumption": "self_consumption",
    }.items():
        table.add(f"{heading} (%)", [result[name].item()], percent)
    return table.add("CO₂ (t/year)", [result.emissions.item()], figure) if result.emissions else table
