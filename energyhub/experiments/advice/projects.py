"""From the figures of a design and of doing nothing to the project that finance/cash_flows.py values."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np
import xarray as xr

from energyhub.case import Case
from energyhub.case.timeline import renewal_years, service_years
from energyhub.errors import InputError
from energyhub.experiments.advice.outcomes import life_of
from energyhub.finance.cash_flows import Project, Purchase
from energyhub.inputs.offers import YEAR
from energyhub.results.build import case_of

_WITHOUT_LIFETIMES = 15  # years


def on_one_horizon(cases: dict[str, Case], base: Case) -> tuple[dict[str, Case], int | None]:
    """Parks that change get the same horizon, which is then the project's length. None leaves that to the lifetimes."""
    changing = {name: case for name, case in cases.items() if case.timeline}
    given = {case.config.sampling.horizon for case in changing.values()} | {base.config.economics.project_years}
    if len(given := given - {None}) > 1:
        message = "must be the same for all options, and equal any economics.project_years. Give just one of them."
        raise InputError(base.document.problem(("sampling", "horizon"), message))
    if not changing or given:
        years = given.pop() if given else None
    else:
        lives = [asset.lifetime or 0 for case in cases.values() for asset in case.config.assets.values()]
        # A plan in stages ends with its first lifetime, as it cannot renew anything by itself.
        staged = [case.timeline.horizon for case in changing.values() if case.timeline and case.config.economics.stages]
        years = max(staged or [_whole(max(lives, default=0) or _WITHOUT_LIFETIMES)])
        years = max(years, *(max([0, *case.config.later]) + 1 for case in changing.values()))
    return cases | {name: case.updated({"sampling.horizon": years}) for name, case in changing.items()}, years


def _whole(lifetime: float) -> int:
    return min(max(math.floor(lifetime), 1), 100)


def longest_lifetime(results: Iterable[xr.Dataset]) -> int:
    """Of what any option builds; or else of what any offers."""
    lives = [
        (result.investment.loc[key].item() >= 0.5, asset.lifetime)
        for result in results
        for key, asset in case_of(result).config.assets.items()
        if asset.lifetime and not asset.existing
    ]
    return _whole(max(lives)[1]) if lives else _WITHOUT_LIFETIMES


def project_of(result: xr.Dataset, costs: xr.DataArray, today: xr.Dataset, costs_today: xr.DataArray) -> Project:
    """`costs` are over (project_year, cost_item)."""
    case, savings = case_of(result), costs_today - costs
    luck = (_luck(today) - _luck(result)).broadcast_like(savings[YEAR])
    return Project(case.config.economics, _purchases(result, case), savings, luck)


def _luck(result: xr.Dataset) -> xr.DataArray:
    """By how much each simulated year's running costs more than the mean."""
    for suffix in ("", "_by_year"):
        if f"yearly_operating_cost{suffix}" in result:
            more = result[f"yearly_operating_cost{suffix}"] - result[f"operating_cost{suffix}"]
            return more.reset_coords(drop=True).drop_vars("replication", errors="ignore")
    return xr.DataArray(np.zeros(1), dims="replication")


def _purchases(result: xr.Dataset, case: Case) -> list[Purchase]:
    staged, purchases = bool(case.config.economics.stages), []
    amounts = result.investment_by_year if case.timeline else result.investment.expand_dims({YEAR: [0]})
    for (year, tech, place), amount in amounts.transpose(YEAR, "tech", "consumer").to_series().items():
        if amount > 1e-6:
            asset = (case.in_year(year) if year else case).config.assets[tech, place]
            whole = min(service_years(asset, case.config), renewal_years(asset, case.config))
            life = whole if case.timeline else life_of(result, case, (tech, place))
            purchases.append(Purchase(year, amount, life, asset.subsidy, not (staged and case.timeline)))
    return purchases
