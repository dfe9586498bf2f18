"""Which sizes a technology can have."""

from __future__ import annotations

import math
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, PlainValidator, model_validator

from energyhub.case.validation import Section
from energyhub.case.values import UNLIMITED, Bound, NonNegative, Positive

MAX_OPTIONS = 1000


def _options(value: Any) -> dict[float, float | None]:
    def is_amount(number: Any) -> bool:
        return type(number) in (int, float) and 0 <= number < UNLIMITED

    options: dict[float, float | None]
    try:
        if isinstance(value, dict) and all(map(is_amount, value.values())):
            options = {float(size): float(capex) for size, capex in value.items()}
        else:
            options = dict.fromkeys(value if isinstance(value, list) else [])
    except (ValueError, TypeError):
        options = {}
    if not 0 < len(options) <= MAX_OPTIONS or not all(map(is_amount, options)):
        raise ValueError(
            f"must list 1 to {MAX_OPTIONS} sizes, or map each to its investment, as in {{0: 0, 50: 40000}}."
        )
    return options


class Size(Section):
    """Bounds on a size. A plain number fixes it."""

    model_config = ConfigDict(title="under 'size'")

    min: NonNegative = Field(0.0, description="Smallest size.")
    max: Bound = Field(UNLIMITED, description="Largest size.")
    module: Positive | None = Field(None, description="The size is a whole number of these.")
    options: Annotated[dict[float, float | None], PlainValidator(_options)] | None = Field(
        None, description="The possible sizes, or a mapping of each to its investment in EUR. List 0 to allow none."
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.min > self.max:
            raise ValueError(f"min ({self.min:g}) is above max ({self.max:g}).")
        if self.options and self.model_fields_set != {"options"}:
            raise ValueError("'options' lists every possible size, so leave out min, max and module.")
        if self.module and math.ceil(self.min / self.module - 1e-9) * self.module > self.max * (1 + 1e-9):
            raise ValueError(f"no whole number of modules of {self.module:g} lies between min and max.")
        return self

    @property
    def bounds(self) -> tuple[float, float]:
        return (min(self.options), max(self.options)) if self.options else (self.min, self.max)

    @property
    def steps(self) -> list[float]:
        """The possible sizes, or nothing if there are more than MAX_OPTIONS."""
        if self.min == self.max:
            return [self.min]
        if self.module is None or (self.max - self.min) / self.module >= MAX_OPTIONS:
            return []
        counts = range(math.ceil(self.min / self.module - 1e-9), math.floor(self.max / self.module + 1e-9) + 1)
        return [min(max(count * self.module, self.min), self.max) for count in counts]


def _fixed_size(value: Any) -> Any:
    if type(value) in (int, float) and not 0 <= value < UNLIMITED:
        raise ValueError(f"must be a finite number of at least 0, but got {value}.")
    if value == {} or not (type(value) in (int, float) or isinstance(value, dict | Size)):
        raise ValueError("must be a number, bounds such as {min: 0, max: 40}, or {options: [0, 20, 50]}.")
    return {"min": value, "max": value} if type(value) in (int, float) else value


def _continuous(size: Size) -> Size:
    if size.module or size.options:
        raise ValueError("takes a fixed size or min and max, not modules or options.")
    return size


SizeRange = Annotated[Size, BeforeValidator(_fixed_size)]
ContinuousSize = Annotated[SizeRange, AfterValidator(_continuous)]


class EconomyOfScale(Section):
    """Investment = capex × reference_size × (size / reference_size) ^ exponent."""

    model_config = ConfigDict(title="under 'economy_of_scale'")

    exponent: Positive = Field(description="Below 1, larger is cheaper per unit.")
    reference_size: Positive = Field(description="The size at which `capex` holds.")

    def capex(self, per_unit: float, size: float) -> float:
        return per_unit * self.reference_size * (size / self.reference_size) ** self.exponent


class PowerSize(Section):
    """A storage's power, sized and priced apart from its energy. It lasts as long as that. A number is its size."""

    model_config = ConfigDict(title="under 'power', 'charge_power' or 'discharge_power'")

    size: ContinuousSize = Field(Size(), description="kW: a number, or min and max.")
    capex: NonNegative = Field(0.0, description="EUR/kW.")
    fixed_opex: NonNegative = Field(0.0, description="EUR per kW and year.")
    rent: NonNegative | None = Field(None, description="EUR per kW and year, where the storage is rented.")


Rating = Annotated[PowerSize, BeforeValidator(lambda value: {"size": value} if type(value) in (int, float) else value)]
# The key of each rating, by the word that its inputs and its size in a result start with.
RATINGS = {"charge": "charge_power", "discharge": "discharge_power", "power": "power"}
