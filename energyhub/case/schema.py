"""The case file, key by key. docs/case-file.md is generated from these descriptions."""

from __future__ import annotations

import re
from functools import cached_property
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, ConfigDict, Field, PlainValidator

from energyhub.case.techs import ELECTRICITY, EVERYWHERE, Failure, Generator, Storage, Tech
from energyhub.case.validation import Section
from energyhub.case.values import UNLIMITED, Limit, Name, Noise, NonNegative, Power, Price
from energyhub.errors import suggest

FORMAT = 1
HUB = "hub"

Week = int | str


class Economics(Section):
    """How money is counted."""

    model_config = ConfigDict(title="under 'economics'")

    shortage_penalty: NonNegative | None = Field(None, description="EUR per kWh unserved. `design` needs it.")
    discount_rate: float = Field(0.0, ge=0, lt=1, description="Per year, as a share: 0.025 for 2.5 %.")
    investment: Literal["annuity", "upfront"] = Field(
        "annuity", description="`annuity` spreads capex over the lifetime; `upfront` counts it whole against one year."
    )


class Grid(Section):
    """One carrier's grid. Its limits bind all places together."""

    model_config = ConfigDict(title="under a carrier of 'grid'")

    import_price: Price = Field(0.0, description="EUR/kWh.")
    export_price: Price | None = Field(None, description="EUR/kWh. Without it nothing can be exported.")
    import_limit: Limit = Field(UNLIMITED, description="kW.")
    export_limit: Limit = Field(UNLIMITED, description="kW.")
    failure: Failure | None = Field(None, description="Outages, which cut off all places at once.")


class HubConnection(Section):
    """One carrier at the hub."""

    model_config = ConfigDict(title="under a carrier of 'hub'")

    transfer_limit: Limit = Field(UNLIMITED, description="kW to all consumers together.")
    import_limit: Limit = Field(0.0, description="kW from the grid.")
    export_limit: Limit = Field(0.0, description="kW to the grid.")


class Connection(Section):
    """One carrier at a consumer."""

    model_config = ConfigDict(title="under a consumer's carrier, such as 'electricity'")

    demand: Power = Field(0.0, description="kW.")
    import_limit: Limit = Field(UNLIMITED, description="kW from the grid: the contract.")
    export_limit: Limit = Field(UNLIMITED, description="kW to the grid.")


class Consumer(Section):
    """A firm. Every other key is a carrier."""

    model_config = ConfigDict(title="under a consumer", extra="allow")
    __pydantic_extra__: dict[str, Connection]

    shortage_penalty: NonNegative | None = Field(None, description="EUR/kWh, in place of the one in `economics`.")

    @property
    def connections(self) -> dict[str, Connection]:
        return self.__pydantic_extra__


def _weeks(value: Any) -> Any:
    def is_week(week: Any) -> bool:
        return 1 <= week <= 53 if type(week) is int else bool(re.fullmatch(r"\d{4}-W\d\d|0[1-9]", str(week)))

    if value == "all":
        return value
    rows = value if isinstance(value, list) and all(isinstance(row, list) for row in value) else [value]
    if not rows or not all(isinstance(row, list) and row and all(map(is_week, row)) for row in rows):
        raise ValueError("must be 'all', a list of ISO weeks (1 to 53, or 2016-W06), or one such list per scenario.")
    if len(set(map(len, rows))) > 1:
        raise ValueError("must list the same number of weeks for each scenario.")
    return [[int(week) if str(week).isdecimal() else week for week in row] for row in rows]


def _years(value: Any) -> Any:
    if type(value) is int and 1 <= value <= 100:
        return value
    if isinstance(value, list) and value and all(type(year) is int and 0 <= year < 100 for year in value):
        if sorted(set(value)) != value:
            raise ValueError("must list years in rising order, each once.")
        return value
    raise ValueError("must be a count of 1 to 100, or a list of years since the investment, from 0 to 99.")


class Sampling(Section):
    """Which scenarios are drawn from the data."""

    model_config = ConfigDict(title="under 'sampling'")

    scenarios: int | None = Field(None, ge=1, le=100_000, description="Default: 1, or one for each list in `weeks`.")
    weeks_per_season: int | None = Field(None, ge=1, description="Weeks drawn from each of the four seasons.")
    weeks: Annotated[Literal["all"] | list[list[Week]], PlainValidator(_weeks)] | None = Field(
        None, description="Instead: `all`, a list of ISO weeks (`6` or `2016-W06`), or one such list per scenario."
    )
    years: Annotated[int | list[int], PlainValidator(_years)] = Field(
        1, description="How many years to draw from the horizon, year 0 always among them; or a list of years."
    )
    horizon: int | None = Field(
        None, ge=1, le=100, description="Years of operation, numbered from 0. Default: just enough for `years`."
    )
    demand_noise: Noise | None = Field(None, description="[low, high]: uniform relative error on demand in each step.")
    storage: Literal["cyclic", "chained"] = Field(
        "cyclic", description="`cyclic`: each week ends at its starting level. `chained`: levels carry on."
    )
    seed: int = Field(0, ge=0, lt=2**63, description="Decides every draw.")

    @property
    def scenario_count(self) -> int:
        return self.scenarios or (len(self.weeks) if isinstance(self.weeks, list) else 1)

    @property
    def year_count(self) -> int:
        return self.years if isinstance(self.years, int) else len(self.years)

    @property
    def horizon_years(self) -> int:
        return self.horizon or (self.years if isinstance(self.years, int) else self.years[-1] + 1)


def _zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"unknown time zone '{name}'. {suggest(name, sorted(available_timezones()))}") from None
    return name


def _known_format(version: int) -> int:
    if version != FORMAT:
        raise ValueError(f"this energyhub reads format {FORMAT}, not {version}. A newer file needs a newer energyhub.")
    return version


class Config(Section):
    """The top level of a case file."""

    model_config = ConfigDict(title="at the top level")

    format: Annotated[int, AfterValidator(_known_format)] = Field(FORMAT, description="Version of the file format.")
    name: Name = Field("Unnamed case", description="Shown in results and reports.")
    timezone: Annotated[str, AfterValidator(_zone)] = Field(
        "UTC", description="IANA zone of the site, and of times written without an offset."
    )
    profiles: str | None = Field(None, description="CSV file whose columns can stand wherever a series may.")
    economics: Economics = Field(Economics(), description="See below.")
    grid: dict[str, Grid] = Field({}, description="For each carrier; see below.")
    hub: dict[str, HubConnection] | None = Field(None, description="For each carrier; see below.")
    consumers: dict[str, Consumer] = Field(min_length=1, description="By name; see below.")
    techs: dict[str, Tech] = Field({}, description="By name; see below.")
    sampling: Sampling = Field(Sampling(), description="Without it, all the data is one scenario in one block.")
    experiments: dict[str, dict[str, Any]] = Field(
        {}, description="By experiment: settings that replace the bundled pipeline's for this case."
    )

    @cached_property
    def has_hub(self) -> bool:
        return self.hub is not None or any(HUB in tech.at for tech in self.techs.values())

    @cached_property
    def carriers(self) -> list[str]:
        named = {*self.grid, *(self.hub or {}), *(tech.carrier for tech in self.techs.values())}
        return sorted(named.union(*(consumer.connections for consumer in self.consumers.values())) or {ELECTRICITY})

    @cached_property
    def grids(self) -> dict[str, Grid]:
        """Electricity always has a grid; another carrier only if the case gives it one."""
        return ({ELECTRICITY: Grid()} if ELECTRICITY in self.carriers else {}) | self.grid

    @cached_property
    def assets(self) -> dict[tuple[str, str], Generator | Storage]:
        """Each (technology, place), with the place's own values applied."""
        assets = {}
        for name, tech in self.techs.items():
            everywhere = [*self.consumers, *[HUB] * self.has_hub] if EVERYWHERE in tech.at else []
            for place in dict.fromkeys([*everywhere, *(place for place in tech.at if place != EVERYWHERE)]):
                layers = [tech.at[key] for key in (EVERYWHERE, place) if key in tech.at]
                changes = {key: getattr(layer, key) for layer in layers for key in layer.model_fields_set}
                assets[name, place] = tech.model_copy(update=changes)
        return assets

    def penalty(self, consumer: str) -> float | None:
        own = self.consumers[consumer].shortage_penalty
        return self.economics.shortage_penalty if own is None else own
