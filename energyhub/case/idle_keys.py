"""Keys that a case gives and that, with its other keys, change nothing."""

from __future__ import annotations

from collections.abc import Iterator

from energyhub.case.document import Document
from energyhub.case.rules import connections, draws_calls, is_paid_for
from energyhub.case.schema import HUB, Config, Connection, Consumer, Hub
from energyhub.case.series import sources, unit_of
from energyhub.case.source import CONVERSIONS
from energyhub.case.tariff import PEAK_KEYS
from energyhub.case.techs import EVERYWHERE
from energyhub.case.timeline import timeline_of

Findings = Iterator[tuple[str, str]]


def idle_keys(config: Config, document: Document) -> list[str]:
    """A note for each, with the cause."""
    findings = [
        *_profiles(config),
        *_economics(config),
        *_connections(config),
        *_techs(config),
        *_places(config, document),
        *_sampling(config),
    ]
    notes = [f"{key} has no effect, {cause}." for key, cause in findings]
    return list(dict.fromkeys([*notes, *_partly_idle(config)]))


def _profiles(config: Config) -> Findings:
    if (profiles := config.profiles) is None:
        return
    columns = [source for _, source in sources(config) if source.file is None and source.value is None]
    if profiles.value is not None:
        yield "profiles.value", "as a constant is no file. Write the number where it is needed"
    for name in sorted(profiles.model_fields_set & {"column", "unit", "align", "factor", *CONVERSIONS}):
        rivals = set(CONVERSIONS) if name in CONVERSIONS else {name}
        if all(rivals & source.model_fields_set for source in columns):
            yield f"profiles.{name}", "as no column of 'profiles' is used without its own setting in its place"
    if profiles.scale != 1 and all(source.converts for source in columns):
        yield "profiles.scale", "as no column of 'profiles' is used without annual_energy, peak, pv or wind"
    if profiles.factor and profiles.factor not in config.sampling.factor_names:
        yield "profiles.factor", f"as 'sampling' has no factor '{profiles.factor}'"


def _economics(config: Config) -> Findings:
    economics, sampling, assets = config.economics, config.sampling, config.assets.values()
    invests = any(is_paid_for(asset) and not asset.existing for asset in assets)
    if (
        economics.discount_rate
        and sampling.year_count == 1
        and economics.investment == "upfront"
        and not timeline_of(config)
    ):
        yield "economics.discount_rate", "as the investment is upfront and one year is sampled"
    if economics.budget is not None and not invests:
        yield "economics.budget", "as nothing that can be built has a capex"
    emits = any(grid.emissions for grid in config.grids.values()) or any(getattr(a, "emissions", 0) for a in assets)
    for name in ("emission_price", "emission_cap"):
        if name in economics.model_fields_set and not emits:
            yield f"economics.{name}", "as no grid or technology has 'emissions'"
    if economics.cvar and sampling.scenario_count == 1 and not sampling.factors and not sampling.table:
        yield "economics.cvar", "as there is one scenario. Set sampling.scenarios"
    for name, consumer in config.consumers.items():
        links = consumer.connections.values()
        if consumer.shortage_penalty is not None and all(x.firm or x.shortage_penalty is not None for x in links):
            yield f"consumers.{name}.shortage_penalty", "as each of its carriers is firm or has its own"


def _connections(config: Config) -> Findings:
    for carrier, grid in config.grids.items():
        if grid.export_price is None and "export_limit" in grid.model_fields_set and grid.export_limit:
            yield f"grid.{carrier}.export_limit", "as nothing can be exported without an export_price"
    for path, carrier, link in connections(config):
        key, given, its_grid = ".".join(map(str, path)), link.model_fields_set, config.grids.get(carrier)
        if its_grid and its_grid.export_price is None and "export_limit" in given and link.export_limit:
            yield f"{key}.export_limit", f"as nothing can be exported without grid.{carrier}.export_price"
        for name in ("capacity_price", *PEAK_KEYS) if link.import_limit == 0 else ():
            if getattr(link, name) and not (name == "capacity_price" and link.contract):
                yield f"{key}.{name}", "as the import_limit there is 0"
        if its_grid and its_grid.group_contract and "transfer_limit" in given:
            yield f"{key}.transfer_limit", "as energy flows freely under the group contract"
        if isinstance(link, Connection):
            if link.firm and link.shortage_penalty is not None:
                yield f"{key}.shortage_penalty", "as a firm demand is never short in a design"
            if link.sales_price is not None and config.economics.objective != "profit":
                yield f"{key}.sales_price", "as the objective is not 'profit'"


def _techs(config: Config) -> Findings:
    places: dict[str, Consumer | Hub] = {**config.consumers, HUB: config.hub or Hub()}
    for name, tech in config.techs.items():
        assets = {place: asset for (each, place), asset in config.assets.items() if each == name}
        if any(a.units > 1 for a in assets.values()) and not any(a.units > 1 and a.failure for a in assets.values()):
            yield f"techs.{name}.units", "as it has no 'failure'"
        if tech.economy_of_scale and not any(asset.capex for asset in assets.values()):
            yield f"techs.{name}.economy_of_scale", "as it has no capex"
        if any(asset.lifetime for asset in assets.values()):
            if config.economics.investment == "upfront":
                yield f"techs.{name}.lifetime", "as the investment is upfront"
            elif not any(is_paid_for(a) or (config.economics.stages and a.is_for_sale) for a in assets.values()):
                yield f"techs.{name}.lifetime", "as it has no capex to spread"
        if (roomy := [p for p, a in assets.items() if a.area]) and all(places[p].area_limit is None for p in roomy):
            yield f"techs.{name}.area", "as none of its places has an area_limit"
    for place, section in places.items():
        if section.area_limit is not None and not any(a.area for (_, at), a in config.assets.items() if at == place):
            yield f"{'' if place == HUB else 'consumers.'}{place}.area_limit", "as no technology there has an 'area'"


def _places(config: Config, document: Document) -> Findings:
    """Values under `at` that never apply, and those that they always replace."""
    for name, tech in config.techs.items():
        own: dict[str, set[str]] = {
            place: tech.at[place].model_fields_set if place in tech.at else set() for place in _at(config, name)
        }
        general = tech.at[EVERYWHERE].model_fields_set if EVERYWHERE in tech.at else set()
        replaced = set.intersection(*own.values()) if own else set()
        # A generator must have a profile of its own, even if no place uses it.
        for key in sorted(tech.model_fields_set & (general | replaced)):
            if not type(tech).model_fields[key].is_required():
                yield f"techs.{name}.{key}", "as every place has its own under 'at'"
        for key in sorted(general & replaced):
            yield f"techs.{name}.at.all.{key}", "as every place has its own"
        written = document.data.get("techs", {}).get(name, {}).get("at")
        for place, values in written.items() if isinstance(written, dict) else ():
            for key in (key for key, value in (values or {}).items() if value is None):
                if key in tech.model_fields_set | general:
                    yield f"techs.{name}.at.{place}.{key}: null", "as the technology's own value then holds there"


def _at(config: Config, tech: str) -> list[str]:
    return [place for name, place in config.assets if name == tech]


def _sampling(config: Config) -> Findings:
    sampling, assets = config.sampling, config.assets.values()
    fails = any(each.failure and each.failure.per_year for each in (*assets, *config.grids.values()))
    if sampling.balanced and not (fails or sampling.weeks_per_season or config.varying_firms):
        yield "sampling.balanced", "as no weeks are drawn and nothing fails"
    noisy = sampling.demand_noise or any(getattr(asset, "noise", None) for asset in assets)
    ages = sampling.years not in (1, [0]) and any(asset.degradation for asset in assets)
    differ = config.varying_firms or sampling.uses_weather_years or draws_calls(config) or config.has_spread
    if sampling.year_to_year is False:
        for name in (name for name, consumer in config.consumers.items() if consumer.year_to_year):
            yield f"consumers.{name}.year_to_year", "as sampling.year_to_year is false"
    if not (fails or noisy or ages or differ or sampling.weeks_per_season):
        if sampling.scenario_count > 1 and not (isinstance(sampling.weeks, list) and len(sampling.weeks) > 1):
            yield "sampling.scenarios", "as nothing is drawn: all scenarios are the same"
        if sampling.seed:
            yield "sampling.seed", "as a design draws nothing"


def _partly_idle(config: Config) -> Iterator[str]:
    """Keys that count for some commands or series only."""
    for name, target in config.targets.items():
        if target.in_years or target.lole is not None:
            what = "reliability, with in_years," if target.in_years else "reliability.lole"
            yield f"{f'consumers.{name}.' if name else ''}{what} counts for `certify`, and not for `design`."
    for name in dict.fromkeys(name for (name, _), asset in config.assets.items() if getattr(asset, "cycle_life", None)):
        yield f"techs.{name}.cycle_life counts for `assess` and `certify` under a controller, and not for `design`."
    given = config.economics.model_fields_set
    if keys := sorted(given & {"price_escalation", "cost_escalation", "tax"}):
        yield f"economics.{' and '.join(keys)} count for the business case of `advise`, and not for the sizes."
    if config.has_spread and config.sampling.draw_count == 1:
        yield "with one scenario, `design` sees one draw of the fleets' spread. For more, set sampling.scenarios."
    if config.varying_firms and config.sampling.draw_count == 1:
        yield "with one scenario, `design` sees the measured year. For years that differ, set sampling.scenarios."
    fading = dict.fromkeys(f"'{name}'" for (name, _), asset in config.assets.items() if asset.degradation)
    if fading and config.sampling.years in (1, [0]) and config.sampling.horizon_years == 1 and not timeline_of(config):
        yield f"the degradation of {', '.join(fading)} counts only with sampling.years or --age, and in a cash flow."
    if config.profiles and config.profiles.scale != 1:
        columns = [(key, source) for key, source in sources(config) if source.file is None and source.value is None]
        if kept := [".".join(map(str, key)) for key, source in columns if source.converts]:
            yield f"profiles.scale leaves out what has its own annual_energy, peak, pv or wind: {', '.join(kept)}."
        if other := [".".join(map(str, key)) for key, s in columns if not s.converts and unit_of(key) != "kW"]:
            yield f"profiles.scale also multiplies what is no power: {', '.join(other)}."
