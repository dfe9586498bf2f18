"""The case file, key by key. docs/case-file.md is generated from these descriptions."""

from __future__ import annotations

from functools import cached_property
from typing import Annotated, Any, Literal, Self, TypeVar

import pandas as pd
from pydantic import AfterValidator, ConfigDict, Discriminator, Field, PrivateAttr, Tag, model_validator

from energyhub.case.control import Control, ControlSetting
from energyhub.case.fleets import Fleet
from energyhub.case.growth import LAST_YEAR, GrowthSetting
from energyhub.case.sampling import Sampling
from energyhub.case.source import File, Limit, Power, Price, Series, Side, Source, Zone, is_timetable
from energyhub.case.tariff import Tariff
from energyhub.case.techs import ELECTRICITY, EVERYWHERE, Converter, Failure, Generator, Storage
from energyhub.case.validation import Section
from energyhub.case.values import UNLIMITED, Name, NonNegative, Positive, Share
from energyhub.case.year_to_year import FirmSetting, FirmYears, YearToYear

FORMAT = 1
HUB = "hub"
OVERRIDES = (("options",), ("experiments",))  # sections whose values are for other cases than this one


class Cvar(Section):
    """Risk aversion: count the worst scenarios' operating cost more."""

    model_config = ConfigDict(title="under 'cvar'")

    weight: Share = Field(description="Share of the operating cost that counts by its CVaR, not its mean.")
    level: float = Field(ge=0, lt=1, description="0.9 takes the mean of the worst 10 % of the scenarios.")


class Reliability(Section):
    """Targets. `design` meets them in expectation; `certify` under a controller without foresight."""

    model_config = ConfigDict(title="under 'reliability'")

    eens: NonNegative | None = Field(None, description="At most so many kWh a year unserved.")
    eens_share: Share | None = Field(None, description="At most this share of demand: 0.00001 for 0.001 %.")
    lole: NonNegative | None = Field(None, description="At most so many short hours a year; `certify` only.")
    in_years: float | None = Field(
        None,
        gt=0,
        lt=1,
        description="They hold in this share of the years, not on average: 0.9 for 9 in 10. `certify` only.",
    )
    carrier: Name | None = Field(None, description="Default: each carrier by itself.")

    @model_validator(mode="after")
    def _has_target(self) -> Self:
        if self.eens is None and self.eens_share is None and self.lole is None:
            raise ValueError("needs one of: eens, eens_share, lole.")
        return self


class Tax(Section):
    """Tax on profit, for the business case. A loss is set against the firms' other profits."""

    model_config = ConfigDict(title="under 'tax'")

    rate: float = Field(ge=0, lt=1, description="As a share: 0.258 for 25.8 %.")
    depreciation_years: Positive | None = Field(None, description="In equal parts. Default: each asset's lifetime.")


def _rising(years: list[int]) -> list[int]:
    if sorted(set(years)) != years:
        raise ValueError("must list years in rising order, each once.")
    return years


_Escalation = Annotated[float, Field(gt=-0.5, lt=0.5)]
_Stages = Annotated[list[Annotated[int, Field(ge=0, le=LAST_YEAR)]], Field(min_length=1), AfterValidator(_rising)]


class Economics(Section):
    """How money is counted."""

    model_config = ConfigDict(title="under 'economics'")

    shortage_penalty: NonNegative | None = Field(None, description="EUR per kWh unserved. `design` needs it.")
    discount_rate: float = Field(0.0, ge=0, lt=1, description="Per year, as a share: 0.025 for 2.5 %.")
    investment: Literal["annuity", "upfront"] = Field(
        "annuity", description="`annuity` spreads capex over the lifetime; `upfront` counts it whole against one year."
    )
    stages: _Stages | None = Field(
        None, description="Years in which something may be built, counted from 0. See [parks that grow](growth.md)."
    )
    objective: Literal["cost", "profit", "reliability", "renewable_share", "autonomy"] = Field(
        "cost", description="What to optimise. The last three need a budget, and cost breaks their ties."
    )
    budget: NonNegative | None = Field(None, description="EUR: the most that may be invested, over all stages.")
    sales_price: Price | None = Field(None, description="EUR that consumers pay per kWh served, for `profit`.")
    cvar: Cvar | None = Field(None, description="See below.")
    emission_price: NonNegative = Field(0.0, description="EUR per tonne of CO₂.")
    emission_cap: NonNegative | None = Field(None, description="Expected tonnes of CO₂ a year.")
    project_years: int | None = Field(
        None, ge=1, le=100, description="For [`advise`](advice.md), as are those below. Default: the longest lifetime."
    )
    price_escalation: _Escalation = Field(0.0, description="Yearly rise of energy prices and tariffs, as a share.")
    cost_escalation: _Escalation = Field(0.0, description="Likewise of upkeep, rent, later investments and penalties.")
    tax: Tax | None = Field(None, description="See below.")
    sharing_key: dict[str, NonNegative] | None = Field(None, description="By firm: its weight in sharing the cost.")


class Grid(Tariff):
    """One carrier's grid. Its limits bind all places together. It also takes the keys of [a tariff](#a-tariff)."""

    model_config = ConfigDict(title="under a carrier of 'grid'")

    import_price: Price = Field(0.0, description="EUR/kWh.")
    export_price: Price | None = Field(None, description="EUR/kWh. Without it nothing can be exported.")
    import_limit: Limit = Field(UNLIMITED, description="kW.")
    export_limit: Limit = Field(UNLIMITED, description="kW.")
    failure: Failure | None = Field(None, description="Outages, which cut off all places at once.")
    import_levy: Price = Field(0.0, description="EUR/kWh on top of the import price.")
    emissions: Power = Field(0.0, description="kg CO₂ per kWh imported.")
    group_contract: bool = Field(False, description="Firms share one connection and all their assets.")


class HubConnection(Tariff):
    """One carrier at the hub. It also takes the keys of [a tariff](#a-tariff)."""

    model_config = ConfigDict(title="under a carrier of 'hub'")

    transfer_limit: Limit = Field(UNLIMITED, description="kW to all consumers together.")
    import_limit: Limit = Field(0.0, description="kW from the grid.")
    export_limit: Limit = Field(0.0, description="kW to the grid.")


class Connection(Tariff):
    """One carrier at a consumer. It also takes the keys of [a tariff](#a-tariff)."""

    model_config = ConfigDict(title="under a consumer's carrier, such as 'electricity'")

    demand: Power = Field(0.0, description="kW.")
    net: bool | None = Field(
        None,
        description="The [meter runs backwards](reading-files.md#net-demand) at times. Default: as the data shows.",
    )
    growth: GrowthSetting | None = Field(
        None, description="A share a year, or factors by year: `{0: 1, 3: 1.3}`. See [parks that grow](growth.md)."
    )
    import_limit: Limit = Field(UNLIMITED, description="kW from the grid: the contract.")
    export_limit: Limit = Field(UNLIMITED, description="kW to the grid.")
    firm: bool = Field(False, description="Allow no shortage at all.")
    shortage_penalty: NonNegative | None = Field(None, description="EUR/kWh for this carrier at this consumer.")
    sales_price: Price | None = Field(None, description="EUR/kWh, in place of the one in `economics`.")

    @model_validator(mode="after")
    def _above_zero(self) -> Self:
        if not self.net or not isinstance(self.demand, Source) or isinstance(self.demand, Side):
            return self
        return self.model_copy(update={"demand": Side.model_construct(net=self.demand, value=0.0)})


class Hub(Section):
    """The shared site, which has no demand. Every other key is a carrier."""

    model_config = ConfigDict(title="under 'hub'", extra="allow")
    __pydantic_extra__: dict[str, HubConnection]

    area_limit: NonNegative | None = Field(None, description="m² for all its technologies.")

    @property
    def connections(self) -> dict[str, HubConnection]:
        return self.__pydantic_extra__


class Consumer(Section):
    """A firm. Every other key is a carrier."""

    model_config = ConfigDict(title="under a consumer", extra="allow")
    __pydantic_extra__: dict[str, Connection]

    shortage_penalty: NonNegative | None = Field(None, description="EUR/kWh, in place of the one in `economics`.")
    reliability: Reliability | None = Field(None, description="Targets for this firm alone.")
    year_to_year: FirmSetting | None = Field(
        None, description="`true`, `false` or the keys below, in place of the setting in `sampling`."
    )
    area_limit: NonNegative | None = Field(None, description="m² for all its technologies.")

    @property
    def connections(self) -> dict[str, Connection]:
        return self.__pydantic_extra__


class Calendar(Section):
    """The time axis that all series are put on."""

    model_config = ConfigDict(title="under 'calendar'")

    year: int | None = Field(
        None, ge=1900, le=2200, description="Move series of other years here. Default: the demands' own period."
    )
    step_minutes: Annotated[Positive, Field(ge=1, le=10_080)] | None = Field(
        None, description="Default: the finest step of any series."
    )


def _kind(value: Any) -> str:
    return f"<{value.get('kind') if isinstance(value, dict) else getattr(value, 'kind', None)}>"


_Tech = Annotated[
    Annotated[Generator, Tag("<generator>")]
    | Annotated[Converter, Tag("<converter>")]
    | Annotated[Storage, Tag("<storage>")]
    | Annotated[Fleet, Tag("<fleet>")],
    Discriminator(
        _kind,
        custom_error_type="choice",
        custom_error_message="a technology needs a 'kind': generator, converter, storage or fleet. "
        "If this is one of a technology's keys, indent it further.",
    ),
]
_Placed = TypeVar("_Placed", bound=Generator | Converter | Storage | Fleet)


def _at_each_place(techs: dict[str, _Placed], everywhere: list[str]) -> dict[tuple[str, str], _Placed]:
    """By (technology, place), with the place's own values applied."""
    placed: dict[tuple[str, str], Any] = {}
    for name, tech in techs.items():
        for place in dict.fromkeys(
            [*everywhere * (EVERYWHERE in tech.at), *(at for at in tech.at if at != EVERYWHERE)]
        ):
            layers = [tech.at[key] for key in (EVERYWHERE, place) if key in tech.at]
            changes = {key: getattr(layer, key) for layer in layers for key in layer.model_fields_set}
            placed[name, place] = tech.model_copy(update=changes)
    return placed


def _surplus(firm: str, carrier: str, demand: Series) -> Generator:
    """Its size is one site, and its profile is in kW."""
    keys = {"kind": "generator", "at": [firm], "carrier": carrier, "size_unit": "site", "size": 1, "profile": 0}
    generator = Generator.model_validate(keys | {"existing": True, "renewable": True})
    profile = demand.model_copy(update={"sign": -1.0}) if isinstance(demand, Side) else 0.0
    return generator.model_copy(update={"profile": profile})


def _known_format(version: int) -> int:
    if version != FORMAT:
        raise ValueError(f"this energyhub reads format {FORMAT}, not {version}. A newer file needs a newer energyhub.")
    return version


class Config(Section):
    """The top level of a case file."""

    model_config = ConfigDict(title="at the top level")

    format: Annotated[int, AfterValidator(_known_format)] = Field(FORMAT, description="Version of the file format.")
    name: Name = Field("Unnamed case", description="Shown in results and reports.")
    timezone: Zone = Field("UTC", description="IANA zone of the site, and of times written without an offset.")
    profiles: File | None = Field(
        None, description="File whose columns can stand wherever a series may; or `{file:, ...}` with how to read it."
    )
    calendar: Calendar = Field(Calendar(), description="See below.")
    economics: Economics = Field(Economics(), description="See below.")
    grid: dict[str, Grid] = Field({}, description="For each carrier; see below.")
    hub: Hub | None = Field(None, description="See below.")
    consumers: dict[str, Consumer] = Field(min_length=1, description="By name; see below.")
    techs_and_fleets: dict[str, _Tech] = Field({}, alias="techs", description="By name; see below.")
    reliability: Reliability | None = Field(None, description="Targets for all consumers together.")
    control: ControlSetting = Field(
        "reserve", description="What runs simulated years: `reserve` keeps storages full; `predictive` also trades."
    )
    sampling: Sampling = Field(Sampling(), description="Without it, all the data is one scenario in one block.")
    options: dict[str, dict[str, Any]] = Field(
        {},
        max_length=50,
        description="By name: offers that [`advise`](advice.md) compares, each as dotted keys to set.",
    )
    experiments: dict[str, dict[str, Any]] = Field(
        {}, description="By experiment: settings that replace the bundled pipeline's for this case."
    )

    _later: dict[int, Config] = PrivateAttr(default_factory=dict)

    @property
    def later(self) -> dict[int, Config]:
        """The settings from each year in which a `by_year` changes them. These here are those of year 0."""
        return self._later

    @property
    def each_year(self) -> list[Config]:
        return [self, *self._later.values()]

    @cached_property
    def predictive(self) -> Control | None:
        """The predictive controller's settings, if the case asks for it."""
        return (
            self.control if isinstance(self.control, Control) else Control() if self.control == "predictive" else None
        )

    @cached_property
    def prices(self) -> list[Series]:
        """Of the grids' energy."""
        given = [(grid.import_price, grid.import_levy, grid.export_price) for grid in self.grids.values()]
        return [price for prices in given for price in prices if price is not None]

    @cached_property
    def publishing_time(self) -> pd.Timedelta | None:
        """From when the predictive controller knows the next day's prices; None if it knows them all."""
        return self.predictive.publishing_time if self.predictive and not all(map(is_timetable, self.prices)) else None

    @cached_property
    def has_hub(self) -> bool:
        return self.hub is not None or any(HUB in tech.at for tech in self.techs.values())

    @cached_property
    def hub_stands(self) -> bool:
        """An asset that already stands at the hub makes the hub, and any group contract, part of today's park."""
        return any(asset.existing and place == HUB for (_, place), asset in self.assets.items())

    @cached_property
    def carriers(self) -> list[str]:
        named = {
            *self.grid,
            *(self.hub or Hub()).connections,
            *(name for tech in self.techs.values() for name in tech.yields),
        }
        return sorted(named.union(*(consumer.connections for consumer in self.consumers.values())) or {ELECTRICITY})

    @cached_property
    def grids(self) -> dict[str, Grid]:
        """Electricity always has a grid; another carrier only if the case gives it one."""
        return ({ELECTRICITY: Grid()} if ELECTRICITY in self.carriers else {}) | self.grid

    @cached_property
    def assets(self) -> dict[tuple[str, str], Generator | Converter | Storage]:
        return _at_each_place(self.techs, [*self.consumers, *[HUB] * self.has_hub])

    @cached_property
    def techs(self) -> dict[str, Generator | Converter | Storage]:
        """With a generator for what each net demand feeds back."""
        surpluses = {
            f"{name}'s surplus" + f" of {carrier}" * (carrier != ELECTRICITY): _surplus(name, carrier, link.demand)
            for name, firm in self.consumers.items()
            for carrier, link in firm.connections.items()
            if link.net
        }
        return self.written_techs | surpluses

    @cached_property
    def written_techs(self) -> dict[str, Generator | Converter | Storage]:
        return {name: tech for name, tech in self.techs_and_fleets.items() if not isinstance(tech, Fleet)}

    @cached_property
    def fleets(self) -> dict[tuple[str, str], Fleet]:
        """By name and firm. A fleet is demand, and no asset."""
        fleets = {name: tech for name, tech in self.techs_and_fleets.items() if isinstance(tech, Fleet)}
        return _at_each_place(fleets, list(self.consumers))

    @property
    def has_spread(self) -> bool:
        return any(fleet.is_random for fleet in self.fleets.values())

    @cached_property
    def varying_firms(self) -> dict[str, YearToYear]:
        """The firms whose demand differs from year to year, each with the park's setting and its own on top."""
        park, varying = self.sampling.year_to_year, {}
        for name, consumer in sorted(self.consumers.items()):
            own = park if consumer.year_to_year is None else consumer.year_to_year
            if own and park is not False:
                setting = park if isinstance(park, YearToYear) else YearToYear()
                changes = own.model_dump(exclude_unset=True) if isinstance(own, FirmYears) else {}
                varying[name] = setting.model_copy(update=changes)
        return {name: each for name, each in varying.items() if (each.level, each.month, each.weeks) != (0, 0, 0)}

    def own_penalty(self, consumer: str, carrier: str) -> float | None:
        penalty = self.consumers[consumer].connections[carrier].shortage_penalty
        return self.consumers[consumer].shortage_penalty if penalty is None else penalty

    @property
    def weighs_money_alone(self) -> bool:
        """No target or other objective makes a kWh worth more than its penalty."""
        return not self.targets and self.economics.objective in ("cost", "profit")

    @property
    def targets(self) -> dict[str | None, Reliability]:
        """By consumer, with the group's under None."""
        given = {None: self.reliability} | {name: consumer.reliability for name, consumer in self.consumers.items()}
        return {name: target for name, target in given.items() if target is not None}
