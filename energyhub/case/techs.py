"""The `techs` section: generators, converters and storages, and what may differ by place."""

from __future__ import annotations

import copy
from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, ConfigDict, Field, create_model

from energyhub.case.commitment import Commitment
from energyhub.case.sizes import RATINGS, EconomyOfScale, Rating, Size, SizeRange
from energyhub.case.source import Limit, Power, Price, Source, Sum, is_timetable, scaled
from energyhub.case.validation import Section
from energyhub.case.values import (
    UNLIMITED,
    Degradation,
    Efficiency,
    Name,
    Noise,
    NonNegative,
    Positive,
    Share,
    ShareRange,
)

ELECTRICITY = "electricity"
EVERYWHERE = "all"


class Failure(Section):
    """Failures and repairs as a two-state process."""

    model_config = ConfigDict(title="under 'failure'")

    per_year: float = Field(ge=0, le=8760, description="Failures per year of operation.")
    repair_hours: Positive = Field(description="Mean time to repair, in hours.")
    repair: Literal["exponential", "fixed"] = Field(
        "exponential", description="Whether repair times vary around their mean."
    )

    @property
    def unavailability(self) -> float:
        return self.per_year * self.repair_hours / (8760 + self.per_year * self.repair_hours)


class Asset(Section):
    """Keys of all technologies. These and most of those below may differ by place, under `at`."""

    size: SizeRange = Field(Size(), description="At each place: kW, or kWh of a storage.")
    existing: bool = Field(
        False, description="It already stands, at a fixed size: it costs no investment, and is part of doing nothing."
    )
    capex: NonNegative = Field(0.0, description="EUR per unit of size.")
    fixed_opex: NonNegative = Field(0.0, description="EUR per unit of size and year.")
    fixed_capex: NonNegative = Field(0.0, description="EUR for building any size at all.")
    subsidy: Share = Field(0.0, description="Share of the investment that others pay. It lowers the annuity.")
    rent: NonNegative | None = Field(
        None, description="EUR per unit of size and year. It can then be rented; without a capex, only that."
    )
    economy_of_scale: EconomyOfScale | None = Field(None, description="Needs listed sizes or modules.")
    area: NonNegative = Field(0.0, description="m² per unit of size, counted against the place's `area_limit`.")
    variable_cost: Price = Field(0.0, description="EUR per kWh generated, converted or discharged.")
    lifetime: Positive | None = Field(None, description="Years. Needed to annuitise a capex.")
    failure: Failure | None = Field(None, description="Drawn for each place and unit.")
    units: int = Field(1, ge=1, le=1000, description="Equal parts of the size that fail independently.")
    degradation: Degradation | None = Field(
        None, description="Share of output, or of storage capacity, lost each year: a number or a [low, high] range."
    )

    @property
    def has_capex(self) -> bool:
        """On its size, apart from any power rating."""
        return bool(self.capex or self.fixed_capex or any((self.size.options or {}).values()))

    @property
    def is_for_sale(self) -> bool:
        return not self.existing and (self.rent is None or self.has_capex)

    @property
    def ratings(self) -> dict[str, Rating]:
        """A storage's power ratings, by key."""
        return {key: power for key in RATINGS.values() if (power := getattr(self, key, None))}

    @property
    def listed_sizes(self) -> dict[float, float] | None:
        """Each possible size with its investment, if the investment is not linear in the size."""
        sizes = self.size.options
        if self.existing or (sizes is None and self.economy_of_scale is None):
            return None
        scale = self.economy_of_scale or EconomyOfScale(exponent=1.0, reference_size=1.0)
        return {
            size: (scale.capex(self.capex, size) if capex is None else capex) + self.fixed_capex * (size > 0)
            for size, capex in (sizes or dict.fromkeys(self.size.steps)).items()
        }


class ConverterAsset(Asset):
    profile: Power = Field(1.0, description="Available kW per kW of size.")
    noise: Noise | None = Field(None, description="[low, high]: uniform relative error on the profile in each step.")
    emissions: NonNegative = Field(0.0, description="kg CO₂ per kWh, besides what the grids' imports carry.")
    ramp_limit: Positive | None = Field(None, description="Largest change per hour, as a share of the size.")
    commitment: Commitment | None = Field(
        None, description="On/off operation. `design` then needs the monolithic method."
    )


class GeneratorAsset(ConverterAsset):
    profile: Power = Field(description="Available kW per unit of size; 1 for a dispatchable generator.")
    renewable: bool | None = Field(
        None, description="Default: yes if the profile is a series, other than a timetable, and nothing is emitted."
    )
    curtailment_limit: Share | None = Field(None, description="Share of the available energy, in each block.")

    @property
    def is_renewable(self) -> bool:
        # A plain `{value: ...}` counts as a series.
        is_planned = isinstance(self.profile, Sum) or bool(getattr(self.profile, "windows", None))
        varies = isinstance(self.profile, Source) and not (is_planned and is_timetable(self.profile))
        return varies and not self.emissions if self.renewable is None else self.renewable


class StorageAsset(Asset):
    level: ShareRange = Field([0.0, 1.0], description="[lowest, highest] level as shares of the size.")
    initial_level: Share | None = Field(None, description="Share of the size; chained only. Default: the lowest.")
    charge_efficiency: Efficiency = Field(1.0, description="Share of the charge that is stored.")
    discharge_efficiency: Efficiency = Field(1.0, description="Share of the energy taken out that is delivered.")
    charge_rate: NonNegative | None = Field(None, description="kW per kWh of size. Default: full in one step.")
    discharge_rate: NonNegative | None = Field(None, description="kW per kWh of size. Default: empty in one step.")
    charge_limit: Limit = Field(UNLIMITED, description="kW, whatever the size.")
    discharge_limit: Limit = Field(UNLIMITED, description="kW, whatever the size.")
    self_discharge: float = Field(
        0.0, ge=0, lt=1, description="Share of the energy above the lowest level lost per hour."
    )
    exclusive: bool = Field(True, description="Forbid charging and discharging in the same step.")
    power: Rating | None = Field(None, description="One rating for charging and discharging, with its own price.")
    charge_power: Rating | None = Field(None, description="A rating for charging alone.")
    discharge_power: Rating | None = Field(None, description="A rating for discharging alone.")
    cycle_limit: NonNegative | None = Field(None, description="Full cycles a year; each block gets its share.")
    cycle_life: Positive | None = Field(
        None, description="Full cycles that wear it out, if before its `lifetime`. For `assess` and `certify`."
    )
    standing_loss: NonNegative | None = Field(None, description="kW per kWh of size, lost whatever the level.")


def _places(value: Any) -> Any:
    """`all`, one name or a list of names become a mapping with nothing overridden."""
    names = [value] if type(value) in (str, int) else value
    if not names or not isinstance(names, list | dict):
        raise ValueError("must be 'all', a list of places, or places with their own values.")
    if isinstance(names, dict):
        return {name: {} if overrides is None else overrides for name, overrides in names.items()}
    if not all(type(name) in (str, int) for name in names):
        raise ValueError("must list names of places. Put a name in quotes if it looks like something else.")
    if len(set(map(str, names))) < len(names):
        raise ValueError("names a place twice.")
    return {str(name): {} for name in names}


def overrides_of(asset: type[Section]) -> Any:
    """The type of `at`: for each place, any of the asset's keys."""
    fields: dict[str, Any] = {}
    for name, info in asset.model_fields.items():
        optional = copy.copy(info)
        fields[name] = (
            (info.rebuild_annotation(), Field(None, description=info.description))
            if optional.is_required()
            else (info.annotation, optional)
        )
    model = create_model(f"{asset.__name__}Overrides", __base__=Section, __module__=__name__, **fields)
    # A case goes to other processes. Without a name here, this class would go by value, which pydantic may not survive.
    globals()[model.__name__] = model
    return Annotated[dict[str, model], BeforeValidator(_places)]


_GeneratorPlaces: Any = overrides_of(GeneratorAsset)
_StoragePlaces: Any = overrides_of(StorageAsset)
_ConverterPlaces: Any = overrides_of(ConverterAsset)
AT = "`all`, a list of places, or a mapping of places to the keys that differ there."


class Generator(GeneratorAsset):
    """Makes power up to its size times its profile, and curtails freely."""

    model_config = ConfigDict(title="under a generator in 'techs'")

    kind: Literal["generator"] = Field(description="`generator`.")
    at: _GeneratorPlaces = Field(description=AT)
    carrier: Name = Field(ELECTRICITY, description="What it makes.")
    size_unit: str = Field("kW", description="What the size is counted in, such as m², for reports.")

    @property
    def yields(self) -> dict[str, float]:
        return {self.carrier: 1.0}


class Converter(ConverterAsset):
    """Turns carriers into others. Its size, costs and emissions refer to its throughput."""

    model_config = ConfigDict(title="under a converter in 'techs'")

    kind: Literal["converter"] = Field(description="`converter`.")
    at: _ConverterPlaces = Field(description=AT)
    inputs: dict[str, Power] = Field(min_length=1, description="By carrier: kW drawn per kW of throughput.")
    outputs: dict[str, Power] = Field(min_length=1, description="By carrier: kW delivered per kW of throughput.")
    size_unit: ClassVar[str] = "kW"

    @property
    def yields(self) -> dict[str, float | Source]:
        return self.outputs | {carrier: scaled(amount, -1) for carrier, amount in self.inputs.items()}


class Storage(StorageAsset):
    """Shifts energy in time."""

    model_config = ConfigDict(title="under a storage in 'techs'")

    kind: Literal["storage"] = Field(description="`storage`.")
    at: _StoragePlaces = Field(description=AT)
    carrier: Name = Field(ELECTRICITY, description="What it holds.")
    size_unit: ClassVar[str] = "kWh"

    @property
    def yields(self) -> dict[str, float]:
        return {self.carrier: 1.0}
