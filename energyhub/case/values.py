"""The kinds of value that keys of a case can have."""

from __future__ import annotations

import math
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field


def _as_name(value: Any) -> Any:
    return str(value) if type(value) is int else value


Name = Annotated[str, BeforeValidator(_as_name), Field(min_length=1)]
LARGEST = 1e15
Number = Annotated[float, Field(ge=-LARGEST, le=LARGEST)]
NonNegative = Annotated[float, Field(ge=0, le=LARGEST)]
Positive = Annotated[float, Field(gt=0, le=LARGEST)]
Share = Annotated[float, Field(ge=0, le=1)]
Efficiency = Annotated[float, Field(gt=0, le=1)]
_OR_UNLIMITED = AfterValidator(lambda bound: bound if bound < LARGEST else math.inf)
Bound = Annotated[float, Field(ge=0, allow_inf_nan=True), _OR_UNLIMITED]
# Of a series, whose key says whether it may be negative or unlimited.
Level = Annotated[float, Field(ge=-LARGEST, allow_inf_nan=True), _OR_UNLIMITED]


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
