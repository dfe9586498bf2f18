"""The `techs` section: generators and storages, and what may differ by place."""

from __future__ import annotations

import copy
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, ConfigDict, Discriminator, Field, Tag, create_model, model_validator

from energyhub.case.validation import Section
from energyhub.case.values import (
    UNLIMITED,
    Bound,
    Degradation,
    Efficiency,
    Limit,
    Name,
    Noise,
    NonNegative,
    Positive,
    Power,
    Price,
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

    @property
    def unavailability(self) -> float:
        return self.per_year * self.repair_hours / (8760 + self.per_year * self.repair_hours)


class Size(Section):
    """Bounds on a size. A plain number fixes it."""

    model_config = ConfigDict(title="under 'size'")

    min: NonNegative = Field(0.0, description="Smallest size.")
    max: Bound = Field(UNLIMITED, description="Largest size.")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min > self.max:
            raise ValueError(f"min ({self.min:g}) is above max ({self.max:g}).")
        return self


def _fixed_size(value: Any) -> Any:
    if type(value) in (int, float) and not 0 <= value < UNLIMITED:
        raise ValueError(f"must be a finite number of at least 0, but got {value}.")
    if value == {} or not isinstance(value, int | float | dict | Size):
        raise ValueError("must be a number, or bounds such as {min: 0, max: 40}.")
    return {"min": value, "max": value} if type(value) in (int, float) else value


SizeRange = Annotated[Size, BeforeValidator(_fixed_size)]


class Asset(Section):
    """What generators and storages have in common."""

    size: SizeRange = Field(Size(), description="At each place: kW of a generator, kWh of a storage.")
    capex: NonNegative = Field(0.0, description="EUR per unit of size.")
    fixed_opex: NonNegative = Field(0.0, description="EUR per unit of size and year.")
    variable_cost: Price = Field(0.0, description="EUR per kWh generated or discharged.")
    lifetime: Positive | None = Field(None, description="Years. Needed to annuitise a capex.")
    failure: Failure | None = Field(None, description="Drawn for each place and unit.")
    units: int = Field(1, ge=1, le=1000, description="Equal parts of the size that fail independently.")
    degradation: Degradation | None = Field(
        None, description="Share of output, or of storage capacity, lost each year: a number or a [low, high] range."
    )


class GeneratorAsset(Asset):
    profile: Power = Field(description="Available kW per kW of size; 1 for a dispatchable generator.")
    noise: Noise | None = Field(None, description="[low, high]: uniform relative error on the profile in each step.")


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


def _overrides(asset: type[Asset]) -> Any:
    """The type of `at`: for each place, any of the asset's keys."""
    fields: dict[str, Any] = {}
    for name, info in asset.model_fields.items():
        optional = copy.copy(info)
        fields[name] = (info.rebuild_annotation(), None) if optional.is_required() else (info.annotation, optional)
    model = create_model(f"{asset.__name__}Overrides", __base__=Section, **fields)
    return Annotated[dict[str, model], BeforeValidator(_places)]  # type: ignore[valid-type]


_GeneratorPlaces: Any = _overrides(GeneratorAsset)
_StoragePlaces: Any = _overrides(StorageAsset)
_AT = "`all`, a list of places, or a mapping of places to the keys that differ there."


class Generator(GeneratorAsset):
    """Makes power up to its size times its profile, and curtails freely."""

    model_config = ConfigDict(title="under a generator in 'techs'")

    kind: Literal["generator"] = Field(description="`generator`.")
    at: _GeneratorPlaces = Field(description=_AT)
    carrier: Name = Field(ELECTRICITY, description="What it makes.")


class Storage(StorageAsset):
    """Shifts energy in time."""

    model_config = ConfigDict(title="under a storage in 'techs'")

    kind: Literal["storage"] = Field(description="`storage`.")
    at: _StoragePlaces = Field(description=_AT)
    carrier: Name = Field(ELECTRICITY, description="What it holds.")


def _kind(value: Any) -> str:
    return f"<{value.get('kind') if isinstance(value, dict) else getattr(value, 'kind', None)}>"


Tech = Annotated[
    Annotated[Generator, Tag("<generator>")] | Annotated[Storage, Tag("<storage>")],
    Discriminator(
        _kind,
        custom_error_type="choice",
        custom_error_message="a technology needs 'kind: generator' or 'kind: storage'. "
        "If this is one of a technology's keys, indent it further.",
    ),
]
