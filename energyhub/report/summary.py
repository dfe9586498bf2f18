"""What a result says, in words and tables, for each kind of result."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import xarray as xr

from energyhub.errors import InputError
from energyhub.report import tables
from energyhub.report.numbers import figure, money, percent, size

FORESIGHT = (
    "These figures assume foresight: the optimiser knows every failure and the weather of its sampled weeks in "
    "advance. Real operation runs short more often."
)


@dataclass(frozen=True)
class Summary:
    title: str
    sentences: list[str]
    tables: list[tables.Table]
    caveats: list[str]


def what_to_build(result: xr.Dataset) -> str:
    parts = []
    for tech in tables.labels(result.tech):
        if (total := result.capacity.sel(tech=tech).sum().item()) >= 5e-4:
            parts.append(f"{size(total)} {'kWh' if result.kind.sel(tech=tech).item() == 'storage' else 'kW'} of {tech}")
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]])) or "nothing"


def _design(result: xr.Dataset) -> Summary:
    sentences = [
        f"Build {what_to_build(result)}, for an investment of EUR {money(result.capex)}.",
        f"Energy and assets then cost EUR {money(result.annual_cost)} a year, and "
        f"{figure(result.total_eens.sum())} kWh a year is expected to go unserved.",
    ]
    proof = f"objective {result.objective.item():,.2f}, lower bound {result.lower_bound.item():,.2f}, gap {percent(result.gap)} %"
    verdict = {
        "optimal": f"Solved to optimality by the {result.method} method: {proof}.",
        "time_limit": f"The time limit was reached, so this design is the best found, NOT proven optimal: {proof}.",
        "gap_remains": f"The design is feasible but NOT proven optimal: {proof}. The bound lets storages charge and "
        "discharge at once, which pays at these prices; the monolithic method can close the gap on a small case.",
    }[result.status.item()]
    return Summary("Design", sentences, tables.design_tables(result), [verdict, FORESIGHT])


def _tradeoff(result: xr.Dataset) -> Summary:
    front = result[["annual_cost", "total_eens"]].isel(point=result.on_front).sum("carrier").sortby("annual_cost")
    ends = [
        f"EUR {money(front.annual_cost[i])} a year with {figure(front.total_eens[i])} kWh unserved" for i in (0, -1)
    ]
    count = front.sizes["point"]
    sentence = (
        f"The front has {count} designs, from {ends[0]} to {ends[1]}." if count > 1 else f"One design: {ends[0]}."
    )
    costs = "Cost is investment and operation, without the penalty on shortages."
    return Summary("Cost against reliability", [sentence], tables.tradeoff_tables(result), [costs, FORESIGHT])


_KINDS: dict[str, Callable[[xr.Dataset], Summary]] = {"design": _design, "tradeoff": _tradeoff}


def summarise(result: xr.Dataset) -> Summary:
    if (kind := result.attrs.get("result_kind")) not in _KINDS:
        raise InputError("this is not an energyhub result, or it needs a newer energyhub.")
    return _KINDS[kind](result)
