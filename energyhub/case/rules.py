"""Rules that span several keys, and remarks on what is allowed but easily unintended."""

from __future__ import annotations

from collections.abc import Iterator
from difflib import get_close_matches

from energyhub.case.document import Key
from energyhub.case.schema import HUB, Config, Connection, Consumer, HubConnection
from energyhub.case.techs import ELECTRICITY, EVERYWHERE, Storage
from energyhub.errors import suggest

Finding = tuple[Key, str]


def broken_rules(config: Config, consumers: list[str]) -> Iterator[Finding]:
    """`consumers` are all those named in the file, including any that failed the schema."""
    yield from _places(config, consumers)
    yield from _carriers(config)
    yield from _assets(config)
    yield from _sampling(config)


def _places(config: Config, consumers: list[str]) -> Iterator[Finding]:
    for name, consumer in config.consumers.items():
        if name in (HUB, EVERYWHERE) or not name.strip():
            yield ("consumers", name), f"a consumer cannot be named '{name}'. Rename it, or check the indentation."
        elif not consumer.connections:
            yield ("consumers", name), "has no carrier. Add, for example, 'electricity: {demand: ...}'."
    known = [*consumers, HUB, EVERYWHERE]
    for name, tech in config.techs.items():
        for place in tech.at:
            if place not in known:
                yield ("techs", name, "at", place), f"unknown place '{place}'. {suggest(place, known)}"


def _connections(config: Config) -> Iterator[tuple[Key, str, Connection | HubConnection]]:
    for name, consumer in config.consumers.items():
        for carrier, connection in consumer.connections.items():
            yield ("consumers", name, carrier), carrier, connection
    for carrier, hub_connection in (config.hub or {}).items():
        yield (HUB, carrier), carrier, hub_connection


def _carriers(config: Config) -> Iterator[Finding]:
    """Carriers are not declared, so a misspelt one shows by having no counterpart."""
    supplies: list[tuple[Key, str]] = [(("grid", carrier), carrier) for carrier in config.grid]
    supplies += [(("techs", name, "carrier"), tech.carrier) for name, tech in config.techs.items()]
    supplied = {ELECTRICITY, *(carrier for _, carrier in supplies)}
    used = {ELECTRICITY, *(carrier for _, carrier, _ in _connections(config))}
    for key, carrier in supplies:
        if carrier not in used or _misspelt(carrier):
            yield key, f"no place uses the carrier '{carrier}'. {suggest(carrier, sorted(used - {carrier}))}"
    for key, carrier, connection in _connections(config):
        if carrier not in supplied or _misspelt(carrier):
            choices = [*sorted(supplied - {carrier}), *Consumer.model_fields]
            yield key, f"unknown key, or a carrier that no grid or technology supplies. {suggest(carrier, choices)}"
        elif carrier not in config.grids:
            for limit in {"import_limit", "export_limit"} & connection.model_fields_set:
                if getattr(connection, limit) != 0:
                    yield (*key, limit), f"'{carrier}' has no grid. Add it under 'grid', or remove this limit."


def _misspelt(carrier: str) -> bool:
    return carrier != ELECTRICITY and bool(get_close_matches(carrier.lower(), [ELECTRICITY], cutoff=0.85))


def _assets(config: Config) -> Iterator[Finding]:
    for (name, place), asset in config.assets.items():
        if asset.capex and asset.lifetime is None and config.economics.investment == "annuity":
            yield ("techs", name, "lifetime"), "is needed to annuitise the capex. Give it in years."
        if isinstance(asset, Storage) and asset.initial_level is not None:
            own = place in asset.at and "initial_level" in asset.at[place].model_fields_set
            key = ("techs", name, *(("at", place) if own else ()), "initial_level")
            if config.sampling.storage == "cyclic":
                yield key, "has no meaning for cyclic storage. Remove it, or set 'sampling.storage: chained'."
            elif not asset.level[0] <= asset.initial_level <= asset.level[1]:
                yield key, f"must lie within the storage's level, {asset.level}."


def _sampling(config: Config) -> Iterator[Finding]:
    sampling = config.sampling
    if sampling.weeks is not None and sampling.weeks_per_season is not None:
        yield ("sampling", "weeks"), "cannot be combined with 'weeks_per_season'. Remove one of them."
    if isinstance(sampling.weeks, list) and len(sampling.weeks) not in (1, sampling.scenario_count):
        yield ("sampling", "scenarios"), f"is {sampling.scenarios}, but 'weeks' lists {len(sampling.weeks)} scenarios."
    needed = sampling.years if isinstance(sampling.years, int) else sampling.years[-1] + 1
    if needed > sampling.horizon_years:
        yield ("sampling", "horizon"), f"must be at least {needed} to hold 'years', which count from 0."


def remarks(config: Config) -> Iterator[str]:
    for name in config.techs:
        assets = [asset for (tech, _), asset in config.assets.items() if tech == name]
        if any(asset.size.min < asset.size.max and not (asset.capex or asset.fixed_opex) for asset in assets):
            yield f"'{name}' has no capex or fixed_opex, so its size is free and may be larger than needed."
    for carrier, grid in config.grids.items():
        if "import_price" not in grid.model_fields_set:
            yield f"grid.{carrier}.import_price is not given, so imports cost nothing."
    if "timezone" not in config.model_fields_set and (config.sampling.weeks or config.sampling.weeks_per_season):
        yield "timezone is not given, so weeks start on Monday 00:00 UTC."
    if config.sampling.horizon_years > 1 and config.sampling.years == 1:
        yield "sampling.years is 1, so year 0 stands for the whole horizon and nothing degrades."
