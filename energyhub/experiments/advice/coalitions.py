"""What each group of firms would bear by itself, and from that each firm's share."""

from __future__ import annotations

import logging

import numpy as np
import xarray as xr

from energyhub.analysis.costs import spent
from energyhub.case import HUB, Case
from energyhub.case.coalitions import by_themselves, for_least_cost
from energyhub.experiments.advice.outcomes import ASSUMED_PENALTY, Judge
from energyhub.experiments.checkpoints import Checkpoints
from energyhub.finance.sharing import Players, shares
from energyhub.parallel import Workers
from energyhub.results.build import case_of
from energyhub.uncertainty.chronology import whole_series
from energyhub.uncertainty.stays import with_even_charging

log = logging.getLogger("energyhub")


def cost_shares(
    result: xr.Dataset, today: xr.Dataset, judge: Judge, most: int, checkpoints: Checkpoints, workers: Workers
) -> xr.Dataset:
    """`most` coalitions are worked out, or none for 0. If `result` is `today`, each firm goes on paying its own."""
    case = case_of(result)
    config, names = case.config, sorted(case.config.consumers)
    players = Players(_kinds(case, names), most, config.sampling.seed)
    energy, peak, rights = _weights(case, result, names)
    keys = {"energy": energy, "peak": peak}
    if config.economics.sharing_key:
        keys["key"] = np.array([config.economics.sharing_key[name] for name in names])
    plain = for_least_cost(case, ASSUMED_PENALTY)
    shortages, shortages_today = (_shortages(each, case, names) for each in (result, today))
    # What is booked at the hub today, as for a shared meter, has to be somebody's.
    own = spent(today.place_cost)
    paid_today = own.sel(consumer=names).to_numpy() + own.sel(consumer=HUB).item() * _parts(energy)
    before = {"baseline_share": paid_today, "baseline_shortage_cost": shortages_today, "shortage_cost": shortages}
    figures = xr.Dataset(
        {name: ("consumer", players.alike(values)) for name, values in before.items()}, {"consumer": names}
    )
    game, is_priced = None, bool(config.economics.shortage_penalty)
    if most and result is not today:
        borne = _coalitions(plain, result, names, players, _parts(rights), judge, checkpoints, workers)
        # Targets or the like make the cost differ from the least. That goes to all coalitions by their peaks.
        premium = result.annual_cost.item() + shortages.sum() - borne[-1].sum()
        extra = premium * _parts(players.alike(peak))
        game = {each: borne[row].sum() + extra[list(each)].sum() for row, each in enumerate(players.needed)}
        if len(names) > 1:
            alone = borne[[players.needed.index(players.standing_for((i,))) for i in range(len(names))]]
            figures = figures.assign(
                alone_share=("consumer", alone[:, 0]), alone_shortage_cost=("consumer", alone[:, 1] * is_priced)
            )
        figures["premium"] = premium
    figures = figures.merge(shares(names, players, result.annual_cost.item(), shortages, keys, game))
    if result is today:
        figures["cost_share"] = figures.baseline_share.broadcast_like(figures.cost_share)
    return figures.reindex(consumer=result.consumer.to_numpy(), fill_value=0.0)


def _coalitions(
    plain: Case, result: xr.Dataset, names: list[str], players: Players, rights: np.ndarray, judge: Judge,
    checkpoints: Checkpoints, workers: Workers,
) -> np.ndarray:  # fmt: skip
    """(needed coalition, 2) in EUR a year: what it pays, and what its shortages cost it."""
    groups = [([names[i] for i in each], float(rights[list(each)].sum())) for each in players.needed[:-1]]
    calls: list[tuple[object, ...]] = [(plain, firms, share, judge) for firms, share in groups]
    is_plain = plain.to_yaml() == result.attrs["case"]
    calls += [(plain, None, 1.0, judge)] * (not is_plain)
    log.info("sharing the cost: %d groups of firms by themselves", len(calls), extra={"milestone": True})
    rows = [part.borne.to_numpy() for part in checkpoints.batch(workers, _by_themselves, calls, "coalition")]
    return np.array(rows + [[result.annual_cost.item(), _shortages(result, plain, names).sum()]] * is_plain)


def _by_themselves(case: Case, firms: list[str] | None, share: float, judge: Judge, workers: Workers) -> xr.Dataset:
    park = case if firms is None else by_themselves(case, firms, max(share, 1e-9))
    result = judge.least_cost(park, workers)
    return xr.Dataset({"borne": ("part", [result.annual_cost.item(), result.cost.sel(cost_item="penalty").item()])})


def _shortages(result: xr.Dataset, case: Case, names: list[str]) -> np.ndarray:
    """(firm,) in EUR a year, at the case's penalties."""
    config, eens = case.config, result.eens
    if "eens_by_year" in result and (timeline := case_of(result).timeline):
        eens = (result.eens_by_year * xr.DataArray(timeline.worth, dims="project_year")).sum("project_year")
    values = np.zeros(len(names))
    for index, name in enumerate(names):
        for carrier in config.consumers[name].connections:
            price = config.own_penalty(name, carrier)
            values[index] += eens.sel(consumer=name, carrier=carrier).item() * (
                (config.economics.shortage_penalty or 0) if price is None else price
            )
    return values


def _weights(case: Case, result: xr.Dataset, names: list[str]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each (firm,): the energy a year; the peak demand; and the claim on what all have in common.

    That claim is the firm's contract; or its peak, unless every firm has a limit.
    """
    parks = [case.in_year(year) for year in case.timeline.modelled] if case.timeline else [case]
    # Design days have no order in time, but their data does.
    series = [
        with_even_charging(
            whole_series(park.rewritten(park.document.updated({"sampling.days": None}).data), pool=False), park
        )
        for park in parks
    ]
    over_time = [data.demand.broadcast_like(data.position).sel(consumer=names) for data in series]
    peaks = np.array(
        [xr.dot(demand.max("step").sum("carrier"), series[0].probability, dim="scenario") for demand in over_time]
    )
    peak = case.timeline.stands_for.mean(axis=0) @ peaks if case.timeline else peaks[0]
    limits = series[0].import_limit.sel(consumer=names, carrier=next(iter(case.config.grids), series[0].carrier[0]))
    limits = limits.min(set(limits.dims) - {"consumer"})
    energy = result.annual_demand.sel(consumer=names).sum("carrier").to_numpy()
    return energy, peak, limits.to_numpy() if np.isfinite(limits).all() and limits.any() else peak


def _parts(weights: np.ndarray) -> np.ndarray:
    return weights / weights.sum() if weights.any() else np.full(len(weights), 1 / len(weights))


def _kinds(case: Case, names: list[str]) -> tuple[int, ...]:
    """The number of the first firm that differs from each in nothing but its name."""

    def traits(name: str) -> list[object]:
        found: list[object] = []
        for config in case.config.each_year:
            firm = config.consumers[name]
            links = {
                k: (
                    link.model_copy(update={"demand": 0.0}),
                    case.values(link.demand).tobytes(),
                    getattr(link.demand, "factor", None),
                )
                for k, link in firm.connections.items()
            }
            placed = {tech: each for (tech, at), each in (config.assets | config.fleets).items() if at == name}
            found += [
                {key: getattr(firm, key) for key in type(firm).model_fields},
                links,
                {tech: dict(each) | {"at": None} for tech, each in placed.items()},
            ]
        return found

    each = [traits(name) for name in names]
    return tuple(each.index(own) for own in each)
