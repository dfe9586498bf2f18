"""The kinds of value that keys of a case can have."""

from __future__ import annotations

import math
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag

from energyhub.case.validation import Section


def _as_name(value: Any) -> Any:
    return str(value) if type(value) is int else value


Name = Annotated[str, BeforeValidator(_as_name), Field(min_length=1)]
LARGEST = 1e15
Number = Annotated[float, Field(ge=-LARGEST, le=LARGEST)]
NonNegative = Annotated[float, Field(ge=0, le=LARGEST)]
Positive = Annotated[float, Field(gt=0, le=LARGEST)]
Share = Annotated[float, Field(ge=0, le=1)]
Efficiency = Annotated[float, Field(gt=0, le=1)]
Bound = Annotated[
    float, Field(ge=0, allow_inf_nan=True), AfterValidator(lambda bound: bound if bound < LARGEST else math.inf)
]


class Source(Section):
    """A column of a file."""

    file: str | None = Field(None, description="CSV file, relative to the case. Default: `profiles`.")
    column: Name | None = Field(None, description="Header of the column. Needed if the file has several.")
    unit: str | None = Field(
        None, description="W, kW, MW; Wh, kWh, MWh (per step); EUR/kWh, EUR/MWh, ct/kWh. Default: kW or EUR/kWh."
    )
    scale: Number = Field(1.0, description="Factor on every value.")
    value: Number | None = Field(None, description="A constant, in place of a column.")
    factor: Name | None = Field(None, description="Name of one of `sampling.factors`, or of the design days' factors.")

    @property
    def label(self) -> str:
        """Names the series as read and converted, before `scale`."""
        return f"{self.file or ''}[{self.column or ''}]{self.unit or ''}"

    def converted(self, raw: np.ndarray) -> np.ndarray:
        return raw * self.scale


def _column_as_source(value: Any) -> Any:
    if value == {}:
        raise ValueError("has no value. Give a number, a column of 'profiles' or {file:, column:}.")
    return {"column": value} if isinstance(value, str) else value


_SHAPE = Discriminator(lambda value: "<source>" if isinstance(value, dict | Source) else "<number>")
_COLUMN = BeforeValidator(_column_as_source)
_Source = Annotated[Source, Tag("<source>")]

Series = float | Source
Price = Annotated[Annotated[Number, Tag("<number>")] | _Source, _SHAPE, _COLUMN]
Power = Annotated[Annotated[NonNegative, Tag("<number>")] | _Source, _SHAPE, _COLUMN]
Limit = Annotated[Annotated[Bound, Tag("<number>")] | _Source, _SHAPE, _COLUMN]


def scaled(series: Series, factor: float) -> Series:
    return series.model_copy(update={"scale": series.scale * factor}) if isinstance(series, Source) else series * factor


def _ordered(pair: list[float]) -> list[float]:
    if pair[0] > pair[1]:
        raise ValueError(f"must be [lowest, highest], but got {pair}.")
    return pair


def _twice(value: Any) -> Any:
    return [value, value] if type(value) in (int, float) else value


_PAIR = Field(min_length=2, max_length=2)
ShareRange = Annotated[list[Share], _PAIR, AfterValidator(_ordered)]
Range = Annotated[list[NonNegative], _PAIR, AfterValidator(_ordered)]
Noise = Annotated[list[Annotated[float, Field(ge=-1, le=1)]], _PAIR, AfterValidator(_ordered)]
Degradation = Annotated[
    list[Annotated[float, Field(ge=0, lt=1)]], _PAIR, AfterValidator(_ordered), BeforeValidator(_twice)
]

UNLIMITED = math.inf
