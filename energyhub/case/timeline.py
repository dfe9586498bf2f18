"""The years of a project in which the park changes: which are modelled, and for how many each one stands."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from energyhub.case.by_year import resolved
from energyhub.case.document import Key
from energyhub.case.growth import LAST_YEAR, Growth
from energyhub.case.schema import Config, Connection, Consumer, Hub, HubConnection
from energyhub.case.sizes import RATINGS
from energyhub.case.techs import Asset

_WIDEST = 5  # years between two modelled ones, while demand or degradation drifts
_MOST_DRIFT = 0.25  # between them, as a share of a demand at its highest


@dataclass(frozen=True)
class Timeline:
    """A period begins wherever something may be built, ends its life, or changes at once. See docs/growth.md."""

    horizon: int
    stages: list[int]
    periods: list[int]  # their first years
    modelled: list[int]
    discount_rate: float
    fastest_loss: float = 0.0  # the highest yearly degradation that rentals or contracts may have to make up for
    drifting: tuple[int, ...] = ()  # the modelled years from which some demand changes until the next

    @property
    def stands_for(self) -> np.ndarray:
        """(project year, modelled year): each year as a mix of its period's nearest modelled ones. Rows sum to 1.

        An asset loses most in its early years, so rentals and contracts along a straight line would fall short. Where
        only ageing sets two modelled years apart, a year t after the first, of T to the next, therefore takes
        (1 − k^t) / (1 − k^T) of the next, with k = 1 − fastest_loss. Elsewhere it takes t / T.
        """
        mix = np.zeros((self.horizon, len(self.modelled)))
        for index, (early, late) in enumerate(pairwise([*self.modelled, self.horizon])):
            mix[early:late, index] = 1
            if late in self.periods or late == self.horizon:
                continue
            kept = 1.0 if early in self.drifting else 1 - self.fastest_loss
            passed = np.cumsum(kept ** np.arange(late - early))
            share_of_next = passed[:-1] / passed[-1]
            mix[early + 1 : late, index] = 1 - share_of_next
            mix[early + 1 : late, index + 1] = share_of_next
        return mix

    @property
    def worth(self) -> np.ndarray:
        """(project year,): each year's share of the present value of a constant yearly sum."""
        factors = (1 + self.discount_rate) ** -np.arange(self.horizon, dtype=float)
        return factors / factors.sum()


def growths(config: Config) -> dict[tuple[str, str], Growth]:
    """By firm and carrier."""
    links = {(name, k): link for name, firm in config.consumers.items() for k, link in firm.connections.items()}
    return {key: link.growth for key, link in links.items() if link.growth is not None}


def _links(config: Config) -> list[Connection | HubConnection]:
    places: list[Consumer | Hub] = [*config.consumers.values(), config.hub or Hub()]
    return [link for place in places for link in place.connections.values()]


def service_years(asset: Asset, config: Config) -> float:
    """For how many years a new asset stands. Without stages it is renewed like for like, as its annuity assumes."""
    return max(math.floor(asset.lifetime), 1) if config.economics.stages and asset.lifetime else math.inf


def renewal_years(asset: Asset, config: Config) -> float:
    """After how many years an asset is new again, in a plan without stages."""
    is_renewed = asset.lifetime and asset.is_for_sale and not config.economics.stages
    return max(math.floor(asset.lifetime or 0), 1) if is_renewed else math.inf


def _bought(config: Config) -> list[Asset]:
    return [asset for each in config.each_year for asset in each.assets.values() if asset.is_for_sale]


def horizon_of(config: Config) -> int:
    """By default it holds every change, and the shortest lifetime of what can be built."""
    sampling = config.sampling
    events = [*(config.economics.stages or ()), *config.later, *(each.years[-1] for each in growths(config).values())]
    least = max(sampling.horizon_years, max(events, default=0) + 1)
    if sampling.horizon or "years" in sampling.model_fields_set:
        return sampling.horizon or least
    lifetime = min((asset.lifetime for asset in _bought(config) if asset.lifetime), default=0)
    return max(least, min(math.floor(lifetime), LAST_YEAR + 1))


def timeline_of(config: Config) -> Timeline | None:
    """None for a park that is built at once, and stays as it is."""
    horizon, stages, years = horizon_of(config), config.economics.stages or [0], config.sampling.years
    levels = np.array([[each.planned(year) for each in growths(config).values()] for year in range(horizon)])
    retiring = [stage + service_years(asset, config) for asset in _bought(config) for stage in stages]
    periods = sorted({int(year) for year in (0, *stages, *config.later, *retiring) if year < horizon})
    rents = any(asset.rent is not None for each in config.each_year for asset in each.assets.values())
    if periods == stages == [0] and not rents and (levels == levels[0]).all():
        return None
    ages = [asset for asset in config.assets.values() if max(asset.degradation or [0])]
    lives = {int(min(renewal_years(asset, config), horizon)) for asset in ages}
    periods = sorted({*periods, *(year for life in lives for year in range(0, horizon, life))})
    listed = years if isinstance(years, list) else np.linspace(0, horizon - 1, years).round().astype(int).tolist()
    corners = {*listed, *(year for each in growths(config).values() for year in each.years)}
    modelled = {*periods, *listed}
    for first, end in pairwise([*periods, horizon]):
        for early, late in pairwise(sorted({first, end - 1, *(year for year in corners if first < year < end)})):
            drift = (abs(levels[late] - levels[early]) / levels.max(axis=0).clip(1e-9)).max(initial=0)
            parts = max((late - early) / _WIDEST, drift / _MOST_DRIFT)
            if ages or drift:
                modelled.update(np.linspace(early, late, math.ceil(parts - 1e-9) + 1).round().astype(int).tolist())
    fastest_loss = 0.0
    if rents or _has_priced_contracts(config):
        fastest_loss = max(map(_yearly_loss, ages), default=0.0)
    chosen = sorted(modelled)
    drifting = tuple(early for early, late in pairwise(chosen) if (levels[early] != levels[late]).any())
    return Timeline(horizon, stages, periods, chosen, config.economics.discount_rate, fastest_loss, drifting)


def _yearly_loss(asset: Asset) -> float:
    """A range is drawn for an existing asset, and counts by its middle for one that is bought."""
    losses = asset.degradation or [0.0]
    return max(losses) if asset.existing else float(np.mean(losses))


def _has_priced_contracts(config: Config) -> bool:
    sections = [part for each in config.each_year for part in (*each.grids.values(), *_links(each))]
    return any(part.capacity_price is not None for part in sections)


def data_in_year(data: dict[str, Any], config: Config, year: int) -> dict[str, Any]:
    """A case's data for a park that is always as it is in that year, and has that age."""
    data = resolved(data, year)
    for (name, carrier), growth in growths(config).items():
        data["consumers"][name][carrier]["growth"] = growth.frozen(year)
    (data.get("economics") or {}).pop("stages", None)
    data["sampling"] = (data.get("sampling") or {}) | {"years": [year], "horizon": year + 1}
    return data


def timeline_faults(config: Config) -> Iterator[tuple[Key, str]]:
    economics, horizon = config.economics, horizon_of(config)
    if economics.stages and economics.stages[-1] >= horizon:
        yield ("economics", "stages"), f"must lie within sampling.horizon, which has the years 0 to {horizon - 1}."
        return
    if horizon == 1 and any(each.rate for each in growths(config).values()):
        yield ("sampling", "horizon"), "must say for how many years the demand grows, such as 15."
    if (timeline := timeline_of(config)) is None:
        return
    if economics.stages and economics.investment == "upfront":
        yield ("economics", "investment"), "cannot be 'upfront' with stages. Remove it, and give each a lifetime."
    for earlier, (year, later) in zip(config.each_year, config.later.items(), strict=False):
        for (name, place), asset in later.assets.items():
            before = earlier.assets[name, place]
            rises = any(now > then for now, then in zip(_least_sizes(asset), _least_sizes(before), strict=True))
            if rises and year < horizon and year not in timeline.stages and not asset.existing and asset.rent is None:
                yield ("techs", name, "size"), f"rises in year {year}. Add that year to economics.stages."


def _least_sizes(asset: Asset) -> list[float]:
    powers = [getattr(asset, key, None) for key in RATINGS.values()]
    return [asset.size.bounds[0], *(power.size.min if power else 0.0 for power in powers)]


def timeline_remarks(config: Config, timeline: Timeline | None) -> Iterator[str]:
    horizon = horizon_of(config)
    if late := [year for year in config.later if year >= horizon]:
        yield f"what changes in year {late[0]} has no effect, as sampling.horizon ends with year {horizon - 1}."
    if timeline is None:
        return
    source = "" if config.sampling.horizon else ", as sampling.horizon is not given"
    modelled = ", ".join(map(str, timeline.modelled))
    more = " sampling.years adds others." if len(timeline.modelled) < horizon else ""
    yield f"the project has the years 0 to {horizon - 1}{source}. `design` models these: {modelled}.{more}"
    for (name, _), asset in config.assets.items():
        end = timeline.stages[0] + service_years(asset, config)
        if asset.is_for_sale and end < horizon and end not in timeline.stages:
            yield (
                f"'{name}' of year {timeline.stages[0]} retires in year {end}, which is no stage, so it cannot be "
                f"replaced then. Add {end} to economics.stages to allow that."
            )
        if asset.rent is not None and (asset.size.module or asset.size.options):
            yield f"'{name}' comes in whole sizes, so as much is rented in each year until the next stage or change."
