"""Rules that span several keys."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from difflib import get_close_matches

import pandas as pd

from energyhub.case.document import Key
from energyhub.case.schema import HUB, Config, Connection, Consumer, Hub, HubConnection
from energyhub.case.series import leaves, sources, unit_of
from energyhub.case.sizes import MAX_OPTIONS
from energyhub.case.tariff import PEAK_KEYS, Tariff
from energyhub.case.techs import ELECTRICITY, EVERYWHERE, Converter, Generator, Storage
from energyhub.case.timeline import growths, timeline_faults
from energyhub.case.values import UNLIMITED
from energyhub.case.windows import Window, within
from energyhub.errors import suggest
from energyhub.timeseries.units import as_unit

Findings = Iterator[tuple[Key, str]]


def broken_rules(config: Config, consumers: list[str]) -> Findings:
    """`consumers` are all those named in the file, including any that failed the schema."""
    findings = list(_places(config, consumers))
    for rules in (_carriers, _constants, _sampling, _factors, timeline_faults):
        findings += rules(config)
    for year in config.each_year:
        findings += [*_tariffs(year), *_assets(year), *_fleets(year), *_economics(year)]
    yield from dict.fromkeys(findings)


def _places(config: Config, consumers: list[str]) -> Findings:
    for name, consumer in config.consumers.items():
        if name in (HUB, EVERYWHERE) or not name.strip():
            yield ("consumers", name), f"a consumer cannot be named '{name}'. Rename it, or check the indentation."
        elif not consumer.connections:
            yield ("consumers", name), "has no carrier. Add, for example, 'electricity: {demand: ...}'."
    known = [*consumers, HUB, EVERYWHERE]
    for name, tech in config.techs_and_fleets.items():
        for place in tech.at:
            if place not in known:
                yield ("techs", name, "at", place), f"unknown place '{place}'. {suggest(place, known)}"


def connections(config: Config) -> Iterator[tuple[Key, str, Connection | HubConnection]]:
    for name, consumer in config.consumers.items():
        for carrier, connection in consumer.connections.items():
            yield ("consumers", name, carrier), carrier, connection
    for carrier, hub_connection in (config.hub or Hub()).connections.items():
        yield (HUB, carrier), carrier, hub_connection


def tariffs(config: Config) -> Iterator[tuple[Key, str, str, Tariff]]:
    """Each with its key, its place and its carrier. The group's place is EVERYWHERE."""
    yield from ((("grid", carrier), EVERYWHERE, carrier, grid) for carrier, grid in config.grids.items())
    yield from ((key, str(key[-2]), carrier, link) for key, carrier, link in connections(config))


def draws_calls(config: Config) -> bool:
    """Chance has a part in when some limiting contract is called."""
    return any((terms := tariff.limiting_contract) and terms.hours and terms.spread for *_, tariff in tariffs(config))


def _tariffs(config: Config) -> Findings:
    for key, place, carrier, tariff in tariffs(config):
        for name in ("contract", "window_contract"):
            if getattr(tariff, name) and tariff.capacity_price is None:
                yield (
                    (*key, name),
                    f"needs the base contract's price too: give {'.'.join(map(str, key))}.capacity_price, if only 0.",
                )
        if limiting := tariff.limiting_contract:
            if place != EVERYWHERE and carrier in config.grids and config.grids[carrier].group_contract:
                yield (*key, "limiting_contract"), f"cannot hold under a group contract. Move it to grid.{carrier}."
            if limiting.hours and config.sampling.days:
                yield (*key, "limiting_contract", "hours"), "cannot be drawn on design days. Give a series of 'calls'."


def all_windows(config: Config) -> list[tuple[Key, Sequence[Window]]]:
    """Of the contracts and of the series."""
    given = [leaf for year in config.each_year for leaf in leaves(year)]
    listed = [(key, value) for key, value in given if key[-1] == "windows" and isinstance(value, list)]
    return [*listed, *(((*key, "windows"), source.windows) for key, source in sources(config))]


def window_faults(config: Config, clock: pd.DatetimeIndex, step_hours: float) -> Findings:
    """Against the steps, whose local starts are `clock`. Nothing says how a part of a step would count."""
    for key, windows in all_windows(config):
        if edge := next(filter(None, (window.splits(clock, step_hours) for window in windows)), None):
            cause = f"one opens or closes at {edge}, within a step of {step_hours * 60:g} minutes"
            yield key, f"{cause}. Move that time, or use shorter steps with calendar.step_minutes."
    for key, _, _, tariff in tariffs(config):
        if (limiting := tariff.limiting_contract) and limiting.hours and limiting.windows:
            most = 8760 * within(limiting.windows, clock).mean()
            if limiting.hours > most + 24:  # a year has a day more of one weekday
                yield (*key, "limiting_contract", "hours"), f"is more than its windows have: {most:,.0f} a year."


def _constants(config: Config) -> Findings:
    """What a series' `value` and `windows` may be depends on its key."""
    if config.profiles and config.profiles.windows:
        yield ("profiles", "windows"), "belong to one series. Give them where the column is used."
    for key, source in sources(config):
        values = [value for value in (source.value, *(window.value for window in source.windows)) if value is not None]
        if UNLIMITED in values and not (str(key[-1]).endswith("_limit") and source.scale > 0):
            yield key, "has an infinite value, which only a limit can have, at a scale above 0."
        elif unit_of(key) != "EUR/kWh" and any(value * source.scale < 0 for value in values):
            yield key, f"has a negative value, and '{key[-1]}' cannot be negative."
        if source.windows and source.unit and as_unit(source.unit) != as_unit(unit_of(key)):
            remedy = (
                "Give the windows in a list with the series, to be added; or convert its file with `energyhub read`."
            )
            yield key, f"has windows, whose values would not be in its unit {source.unit}. {remedy}"
        if key[-1] in (*PEAK_KEYS, "calls") and source.inheriting(config.profiles).factor:
            yield key, "cannot have a 'factor'. Vary it with the sensitivity experiment instead."


def _carriers(config: Config) -> Findings:
    """Carriers are not declared, so a misspelt one shows by having no counterpart."""
    supplies: list[tuple[Key, str]] = [(("grid", carrier), carrier) for carrier in config.grid]
    uses = [(key, carrier) for key, carrier, _ in connections(config)]
    for name, tech in config.techs.items():
        if isinstance(tech, Converter):
            supplies += [(("techs", name, "outputs", carrier), carrier) for carrier in tech.outputs]
            uses += [(("techs", name, "inputs", carrier), carrier) for carrier in tech.inputs]
            if both := tech.inputs.keys() & tech.outputs.keys():
                yield ("techs", name, "outputs"), f"'{both.pop()}' is also an input. Give only the net flow."
        else:
            supplies.append((("techs", name, "carrier"), tech.carrier))
    supplied, used = ({ELECTRICITY, *(carrier for _, carrier in side)} for side in (supplies, uses))
    for key, carrier in supplies:
        if carrier not in used or _misspelt(carrier):
            yield key, f"no place uses the carrier '{carrier}'. {suggest(carrier, sorted(used - {carrier}))}"
    for key, carrier in uses:
        if carrier not in supplied or _misspelt(carrier):
            choices = [*sorted(supplied - {carrier}), *(Consumer.model_fields if key[0] == "consumers" else ())]
            yield key, f"unknown key, or a carrier that no grid or technology supplies. {suggest(carrier, choices)}"
    for key, carrier, connection in connections(config):
        if carrier in supplied and carrier not in config.grids:
            for name in sorted({"import_limit", "export_limit", *Tariff.model_fields} & connection.model_fields_set):
                if getattr(connection, name) != 0:
                    yield (*key, name), f"'{carrier}' has no grid. Add it under 'grid', or remove this key."


def _misspelt(carrier: str) -> bool:
    return carrier != ELECTRICITY and bool(get_close_matches(carrier.lower(), [ELECTRICITY], cutoff=0.85))


def is_paid_for(asset: Generator | Converter | Storage) -> bool:
    return asset.has_capex or any(power.capex for power in asset.ratings.values())


def _assets(config: Config) -> Findings:
    for (name, place), asset in config.assets.items():
        for key, message in _asset_faults(config, asset):
            own = place in asset.at and key in asset.at[place].model_fields_set
            yield ("techs", name, *(("at", place) if own else ()), key), message


def _fleets(config: Config) -> Findings:
    for (name, place), fleet in config.fleets.items():
        if place == HUB:
            yield ("techs", name, "at"), "names the hub, but a fleet belongs to a firm, whose shortage it shares in."
        elif place in config.consumers and fleet.carrier not in config.consumers[place].connections:
            yield ("techs", name, "at"), f"names '{place}', which has no {fleet.carrier}. Add that carrier to the firm."
        for key, message in fleet.faults():
            own = place in fleet.at and key in fleet.at[place].model_fields_set
            yield ("techs", name, *(("at", place) if own else ()), key), message


def _existing_faults(asset: Generator | Converter | Storage) -> Iterator[tuple[str, str]]:
    if asset.rent is not None:
        yield "rent", "cannot go with 'existing'. What it costs a year belongs in 'fixed_opex'."
    for key, size in {"size": asset.size, **{key: power.size for key, power in asset.ratings.items()}}.items():
        if size.bounds[0] < size.bounds[1]:
            where = "size" if key == "size" else f"{key}.size"
            yield "existing", f"needs the {where} that stands there, as one number. Offer more as another technology."


def _investment_faults(config: Config, asset: Generator | Converter | Storage) -> Iterator[tuple[str, str]]:
    if is_paid_for(asset) and asset.lifetime is None and config.economics.investment == "annuity":
        yield "lifetime", "is needed to annuitise the capex. Give it in years."
    for key, power in asset.ratings.items():
        if power.capex and asset.rent is not None and (power.rent is None or not asset.has_capex):
            yield key, "has a capex, and the storage a rent. Give both a rent, and both or neither a capex."
        elif power.rent is not None and (asset.rent is None or (asset.has_capex and not power.capex)):
            yield key, "has a rent. Give the storage one too, and both or neither a capex."
    if asset.fixed_capex and asset.size.bounds[1] == UNLIMITED:
        yield "fixed_capex", "needs a largest size. Add 'size: {max: ...}'."
    if asset.economy_of_scale and not asset.listed_sizes:
        yield (
            "economy_of_scale",
            f"needs 'size: {{options: [...]}}', or a module and a max of at most {MAX_OPTIONS} modules.",
        )
    if None not in (asset.size.options or {0: None}).values() and (asset.capex or asset.economy_of_scale):
        yield "size", "gives each option's investment, so leave out capex and economy_of_scale."


def _asset_faults(config: Config, asset: Generator | Converter | Storage) -> Iterator[tuple[str, str]]:
    yield from _existing_faults(asset) if asset.existing else _investment_faults(config, asset)
    if not isinstance(asset, Storage) and (commitment := asset.commitment):
        if asset.size.bounds[1] == UNLIMITED:
            yield "commitment", "needs a largest size. Add 'size: {max: ...}'."
        flows = list(asset.yields) if isinstance(asset, Converter) else []
        for carrier in set(commitment.part_load.factors if commitment.part_load else ()).difference(flows):
            yield (
                "commitment",
                f"part_load names '{carrier}', which is no input or output of a converter. {suggest(carrier, flows)}",
            )
    if isinstance(asset, Storage) and asset.initial_level is not None:
        if config.sampling.storage == "cyclic":
            yield "initial_level", "has no meaning for cyclic storage. Remove it, or set 'sampling.storage: chained'."
        elif not asset.level[0] <= asset.initial_level <= asset.level[1]:
            yield "initial_level", f"must lie within the storage's level, {asset.level}."


def _economics(config: Config) -> Findings:
    economics = config.economics
    links = [link for consumer in config.consumers.values() for link in consumer.connections.values()]
    sells = economics.sales_price is not None or any(link.sales_price is not None for link in links)
    if economics.objective == "profit" and not sells:
        yield ("economics", "sales_price"), "is needed for the objective 'profit'. Give EUR/kWh."
    if economics.objective in ("reliability", "renewable_share", "autonomy") and economics.budget is None:
        yield ("economics", "budget"), f"is needed for the objective '{economics.objective}'. Give EUR."
    if economics.objective not in ("cost", "profit") and economics.cvar:
        yield ("economics", "cvar"), "applies to the objectives 'cost' and 'profit' only."
    if (weights := economics.sharing_key) is not None and (
        set(weights) != set(config.consumers) or not any(weights.values())
    ):
        yield ("economics", "sharing_key"), f"needs a weight for each firm, not all 0: {', '.join(config.consumers)}."
    for name, target in config.targets.items():
        carriers = list(config.consumers[name].connections) if name else config.carriers
        if target.carrier not in (None, *carriers):
            key = ("consumers", name, "reliability", "carrier") if name else ("reliability", "carrier")
            yield key, f"unknown carrier '{target.carrier}'. {suggest(target.carrier or '', carriers)}"


def _sampling(config: Config) -> Findings:
    sampling = config.sampling
    if len(given := [key for key in ("weeks", "weeks_per_season", "days") if getattr(sampling, key) is not None]) > 1:
        yield ("sampling", given[0]), f"cannot be combined with '{given[1]}'. Remove one of them."
    if isinstance(sampling.weeks, list) and len(sampling.weeks) not in (1, sampling.scenario_count):
        yield ("sampling", "scenarios"), f"is {sampling.scenarios}, but 'weeks' lists {len(sampling.weeks)} scenarios."
    needed = sampling.years if isinstance(sampling.years, int) else sampling.years[-1] + 1
    if needed > sampling.horizon_years:
        yield ("sampling", "horizon"), f"must be at least {needed} to hold 'years', which count from 0."


def _factors(config: Config) -> Findings:
    sampling = config.sampling
    defined: list[Key] = [("sampling", "factors", name) for name in sampling.factors]
    defined += [
        ("sampling", "days", day, "factors", name)
        for day, spec in (sampling.days or {}).items()
        for name in spec.factors
    ]
    named = [(key, source.factor) for key, source in sources(config) if source.factor]
    named += [(("consumers", *at, "growth"), each.factor) for at, each in growths(config).items() if each.factor]
    for key, name in named:
        if name not in (names := [str(where[-1]) for where in defined]):
            yield (*key, "factor"), f"unknown factor '{name}'. {suggest(name, names)}"
    used = {source.inheriting(config.profiles).factor for _, source in sources(config)} | {name for _, name in named}
    for key in defined:
        if key[-1] not in used:
            yield key, f"no series names this factor. Add 'factor: {key[-1]}' to those it multiplies."
