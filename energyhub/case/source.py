"""A series in a case file: where it comes from, how to read it, and what to make of it."""

from __future__ import annotations

import json
from dataclasses import fields
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, ConfigDict, Discriminator, Field, Tag, model_validator

from energyhub.case.validation import Section
from energyhub.case.values import Bound, Level, Name, NonNegative, Number, Positive
from energyhub.case.windows import MAX_WINDOWS, ValueWindow
from energyhub.timeseries import Hints
from energyhub.timeseries.table_reader import require_zone
from energyhub.timeseries.weather import cubic_curve, listed_curve

CONVERSIONS = ("annual_energy", "peak", "pv", "wind")
MAX_PARTS = 100  # in a sum

Zone = Annotated[str, AfterValidator(require_zone)]


class Pv(Section):
    """Turns global horizontal irradiance into kW per kW. Needs the extra `weather`."""

    model_config = ConfigDict(title="under 'pv'")

    latitude: float = Field(ge=-90, le=90, description="Degrees north.")
    longitude: float = Field(ge=-180, le=180, description="Degrees east.")
    tilt: float = Field(30.0, ge=0, le=90, description="Degrees from horizontal.")
    azimuth: float = Field(180.0, ge=0, le=360, description="Degrees from north; 180 is south.")
    losses: float = Field(0.14, ge=0, lt=1, description="Share lost to wiring, soiling and the inverter.")
    temperature: Name | None = Field(None, description="Column of the air temperature. Default: 15 °C.")
    temperature_unit: Literal["C", "F", "K"] | None = Field(None, description="If that column does not say.")


class Wind(Section):
    """Turns wind speed into kW per kW."""

    model_config = ConfigDict(title="under 'wind'")

    hub_height: Positive = Field(description="Metres.")
    measured_height: Positive = Field(10.0, description="Metres. Default: as the header or the format says, else 10.")
    shear: float = Field(
        0.143, ge=0, le=1, description="Exponent of the speed's rise with height; about 0.25 among buildings."
    )
    cut_in: NonNegative = Field(3.0, description="m/s.")
    rated_speed: Positive = Field(12.0, description="m/s. Up to here, power rises with the cube of the speed.")
    cut_out: Positive = Field(25.0, description="m/s.")
    curve: list[Annotated[list[NonNegative], Field(min_length=2, max_length=2)]] | None = Field(
        None, min_length=2, description="Instead of those three: the turbine's pairs of [m/s, kW]."
    )

    @model_validator(mode="after")
    def _rising(self) -> Self:
        if self.curve and {"cut_in", "rated_speed", "cut_out"} & self.model_fields_set:
            raise ValueError("takes either a 'curve', or cut_in, rated_speed and cut_out.")
        speeds = [pair[0] for pair in self.curve] if self.curve else [self.cut_in, self.rated_speed, self.cut_out]
        if sorted(set(speeds)) != speeds or (self.curve and not any(pair[1] for pair in self.curve)):
            raise ValueError("needs rising speeds, and some power.")
        return self

    def power(self, measured: np.ndarray, stated_height: float) -> np.ndarray:
        """`stated_height` is the file's, or NaN."""
        is_own = "measured_height" in self.model_fields_set or np.isnan(stated_height)
        speed = measured * (self.hub_height / (self.measured_height if is_own else stated_height)) ** self.shear
        return (
            listed_curve(speed, self.curve)
            if self.curve
            else cubic_curve(speed, self.cut_in, self.rated_speed, self.cut_out)
        )


_Columns = Annotated[
    Annotated[Name, Tag("<one>")] | Annotated[list[Name], Field(min_length=1), Tag("<several>")],
    Discriminator(lambda value: "<several>" if isinstance(value, list) else "<one>"),
]

_Repair = Annotated[
    Annotated[bool, Tag("<flag>")] | Annotated[list[Literal["zeros", "frozen", "spikes", "jumps"]], Tag("<kinds>")],
    Discriminator(lambda value: "<kinds>" if isinstance(value, list) else "<flag>"),
]


class Source(Section):
    """A series from a file, or a constant. Give only what the file does not say. A list of series is their sum."""

    model_config = ConfigDict(title="under a series")

    file: str | None = Field(
        None, description="In any [format](reading-files.md), relative to the case. Default: `profiles`."
    )
    column: _Columns | None = Field(
        None, description="Header, with or without its unit. A list, or a pattern with *, is summed."
    )
    unit: Name | None = Field(None, description="Such as W, kW, MW; Wh, kWh, MWh per step; EUR/MWh, ct/kWh; W/m2; m/s.")
    timezone: Zone | None = Field(None, description="Of times without an offset. Default: the case's.")
    label: Literal["start", "end"] | None = Field(
        None, description="Which end of its step a time marks. Default: start."
    )
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(None, description="For dates such as 01/02/2024.")
    decimal: Literal[".", ","] | None = Field(None, description="For numbers such as 1.234.")
    sheet: Name | None = Field(None, description="Of a workbook with several.")
    encoding: str | None = Field(None, description="Default: UTF-8 or UTF-16, else Windows-1252.")
    where: dict[str, Name] = Field(
        {}, description="Keep the rows with these values under these headers; * matches anything."
    )
    cumulative: bool | None = Field(None, description="The values are meter readings.")
    fill: Literal["zero", "linear", "previous", "previous_week"] | None = Field(
        None, description="How to fill gaps; it also drops exact repeats."
    )
    duplicates: Literal["first", "last", "mean", "sum"] | None = Field(
        None, description="What to keep of a repeated time."
    )
    start: Name | None = Field(None, description="Keep from this local date or time.")
    end: Name | None = Field(None, description="Keep up to this one, exclusive.")
    shift_hours: float = Field(0.0, ge=-48, le=48, description="Added to every time, for a clock that is off.")
    repair: _Repair | None = Field(
        None,
        description="`true` mends zeros, frozen values and spikes; a list may add `jumps`. `false` accepts them.",
    )
    align: Literal["weekday", "date"] | None = Field(
        None, description="In `calendar.year`. Default: date for profiles, else weekday."
    )
    annual_energy: Positive | None = Field(None, description="Scale to so many kWh in 8,760 hours.")
    peak: Positive | None = Field(None, description="Scale to this peak.")
    pv: Pv | None = Field(None, description="The column is irradiance.")
    wind: Wind | None = Field(None, description="The column is wind speed.")
    scale: Number = Field(
        1.0, description="Factor on every value, applied last. One under `profiles` multiplies its columns' own."
    )
    value: Level | None = Field(None, description="A constant, in place of a column.")
    windows: list[ValueWindow] = Field(
        [], max_length=MAX_WINDOWS, description="Other values at some times. `scale` and `factor` apply to them too."
    )
    factor: Name | None = Field(None, description="Name of one of `sampling.factors`, or of the design days' factors.")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(given := [key for key in CONVERSIONS if getattr(self, key)]) > 1:
            raise ValueError(f"takes either '{given[0]}' or '{given[1]}'.")
        if self.value is not None and (
            extra := self.model_fields_set - {"value", "windows", "factor", "scale", "wind"}
        ):
            raise ValueError(f"a constant 'value' takes no '{min(extra)}'.")
        if self.windows and self.value is None and self.file is None and self.column is None:
            raise ValueError("needs a 'value', a 'file' or a 'column' for the time outside its windows.")
        return self

    @property
    def key(self) -> str:
        """Names the series as it is stored: before `factor`, the wind turbine's curve, `windows` and `scale`."""
        told = self.model_dump(exclude_defaults=True, exclude={"scale", "factor", "wind", "windows"})
        return (
            told["column"]
            if list(told) == ["column"] and isinstance(told["column"], str)
            else json.dumps(told, sort_keys=True, ensure_ascii=False)
        )

    @property
    def converts(self) -> bool:
        """It says what its values become, whatever their size in the file."""
        return any(getattr(self, key) for key in CONVERSIONS)

    def inheriting(self, profiles: Source | None) -> Source:
        """A column of `profiles` is read and converted as that says, unless it says otherwise. Scales multiply."""
        if profiles is None or self.file is not None or self.value is not None:
            return self
        own = {name: getattr(self, name) for name in self.model_fields_set} | {"value": None}
        if self.converts:
            return profiles.model_copy(update=dict.fromkeys(CONVERSIONS) | own | {"scale": self.scale})
        return profiles.model_copy(update=own | {"scale": self.scale * profiles.scale})

    @property
    def hints(self) -> Hints:
        return Hints(**{field.name: getattr(self, field.name) for field in fields(Hints)})

    def converted(self, raw: np.ndarray, stated_height: float) -> np.ndarray:
        return (raw if self.wind is None else self.wind.power(raw, stated_height)) * self.scale


class Sum(Source):
    """A list of series. It is a Source so that it counts as varying and can be scaled, but names no file itself."""

    parts: list[float | Source]


class Side(Source):
    """Of a net demand: what is above 0; or with a `sign` of -1, what is below."""

    net: Source
    sign: float = 1.0

    def of(self, net: np.ndarray) -> np.ndarray:
        return self.scale * (self.sign * net).clip(0)


def parts_of(series: Series) -> list[Series]:
    return [scaled(part, series.scale) for part in series.parts] if isinstance(series, Sum) else [series]


def is_timetable(series: Series) -> bool:
    """It is made of constants and windows alone, and so is known in advance."""
    return all(
        not isinstance(part, Source) or (part.value is not None and not part.factor and not part.wind)
        for part in parts_of(series)
    )


def _column_as_source(value: Any) -> Any:
    if value == {}:
        raise ValueError("has no value. Give a number, a column of 'profiles' or {file:, column:}.")
    return {"column": value} if isinstance(value, str) else value


def _shape(value: Any) -> str:
    return "<sum>" if isinstance(value, list) else "<source>" if isinstance(value, dict | Source) else "<number>"


def _series_of(number: Any) -> Any:
    kinds = Annotated[number, Tag("<number>")] | Annotated[Source, Tag("<source>")]
    single = Discriminator(lambda value: _shape(value).replace("<sum>", "<number>"))
    parts: Any = Annotated[kinds, single, BeforeValidator(_column_as_source)]
    summed = AfterValidator(lambda parts: Sum.model_construct(parts=parts, value=0.0))
    several = Annotated[list[parts], Field(min_length=1, max_length=MAX_PARTS), summed, Tag("<sum>")]
    return Annotated[kinds | several, Discriminator(_shape), BeforeValidator(_column_as_source)]


Series = float | Source
if TYPE_CHECKING:
    Price = Series
    Power = Series
    Limit = Series
else:
    Price, Power, Limit = map(_series_of, (Number, NonNegative, Bound))
File = Annotated[Source, BeforeValidator(lambda value: {"file": value} if isinstance(value, str) else value)]


def scaled(series: Series, factor: float) -> Series:
    return series.model_copy(update={"scale": series.scale * factor}) if isinstance(series, Source) else series * factor
