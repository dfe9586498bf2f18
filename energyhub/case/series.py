"""Find the series that a case refers to, and read each as what its key needs."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from energyhub.case.document import Document, Key
from energyhub.case.meter_checks import named, sun_warnings
from energyhub.case.sampling import require_unit_sum
from energyhub.case.schema import OVERRIDES, Config
from energyhub.case.source import Pv, Side, Source, parts_of
from energyhub.case.tariff import PEAK_KEYS
from energyhub.case.validation import Section
from energyhub.case.weather_years import calendar_years
from energyhub.errors import InputError, Problem
from energyhub.timeseries import Hints, NoSuchColumn, Reader, Reading
from energyhub.timeseries.axis import local_text
from energyhub.timeseries.seasons import season_weights
from energyhub.timeseries.weather import pv_power, sun_at

_DEAREST = 5  # EUR/kWh: a mean price above this is in another unit
_GLOBAL = ("G(h)", "GHI", "shortwave_radiation", "radiation_surface")  # irradiance, as the known formats name it
_HOTTEST = 55  # °C
_COARSEST_SUN, _DAY = pd.Timedelta(hours=3), pd.Timedelta(days=1)


def leaves(node: Any, key: Key = ()) -> Iterator[tuple[Key, Any]]:
    """Every value that the case gives, with its key."""
    if isinstance(node, Section) and not isinstance(node, Source):
        aliases = {name: info.alias for name, info in type(node).model_fields.items()}
        node = {aliases.get(name) or name: value for name, value in node if name in node.model_fields_set}
    if isinstance(node, dict) and key not in OVERRIDES:
        for name, value in node.items():
            yield from leaves(value, (*key, name))
    else:
        yield key, node


def sources(config: Config) -> list[tuple[Key, Source]]:
    """Of all years. The members of a sum come one by one, each under the sum's key."""
    given: list[tuple[Key, Source]] = []
    for year in config.each_year:
        earlier = given.copy()
        given += [leaf for leaf in leaves(year) if isinstance(leaf[1], Source) and leaf not in earlier]
    given = [(key, value.net if isinstance(value, Side) else value) for key, value in given if key != ("profiles",)]
    parts = [(key, part) for key, value in given for part in parts_of(value)]
    return [(key, part) for key, part in parts if isinstance(part, Source)]


def unit_of(key: Key) -> str:
    """What the model needs at this key."""
    name = str(key[-1])
    if follows_weather(key) or name == "calls":
        return "1"
    if name in PEAK_KEYS:
        return "EUR/kW"
    return "EUR/kWh" if name.endswith(("_price", "_cost", "_levy")) else "kg/kWh" if name == "emissions" else "kW"


def follows_weather(key: Key) -> bool:
    return key[-1] == "profile" or key[-2] in ("inputs", "outputs")


def use_of(key: Key, source: Source) -> tuple[str, str, bool]:
    """Series that are alike in this are read once."""
    return source.key, unit_of(key), source.scale < 0


def series_uses(config: Config) -> set[tuple[str, str, bool]]:
    return {use_of(key, source) for key, source in sources(config) if source.value is None}


@dataclass(frozen=True)
class Found:
    """A series with a reading for each of the user's scenarios, or one for all."""

    key: Key
    source: Source
    readings: list[Reading]
    years: dict[int, list[pd.Series]] = field(default_factory=dict)  # of weather: the readings, by calendar year

    def scaled(self, values: np.ndarray, time: pd.DatetimeIndex) -> np.ndarray:
        """`values` over (..., time), at the source's `annual_energy` or `peak`."""
        source = self.source
        if not (source.annual_energy or source.peak):
            return values
        if values.max() <= 0:
            raise ValueError("is 0 throughout, so it cannot be scaled.")
        if source.annual_energy and values.mean() <= 0:
            raise ValueError("feeds back more than it takes, so it cannot be scaled to an annual energy.")
        if source.peak:
            return values * (source.peak / values.max())
        return values * ((source.annual_energy or 0) / 8760 / (values * season_weights(time)).mean())


class Library:
    """The case's files, each parsed once. Faults are collected in `problems`."""

    origin = "the case file"

    def __init__(self, config: Config, document: Document, folder: Path, profiles: Any = None) -> None:
        self.config, self.document, self.folder = config, document, folder
        self.problems: list[Problem] = []
        self.warnings: list[str] = []
        self.probabilities: dict[str, float] = {}
        self._given = None if profiles is None else Reader(profiles)
        self._readers: dict[tuple[str, str | None, str | None], Reader | None] = {}

    def _complain(self, key: Key, message: str) -> None:
        self.problems.append(self.document.problem(key, message))

    def _with_defaults(self, source: Source) -> Source:
        source = source.inheriting(self.config.profiles)
        return (
            source
            if source.timezone
            else source.model_copy(
                update={"timezone": self.config.timezone if "timezone" in self.config.model_fields_set else None}
            )
        )

    def _reader(self, key: Key, source: Source, is_profile: bool) -> Reader | None:
        if is_profile and self._given is not None:
            return self._given
        if source.file is None:
            self._complain(key, f"'{source.column}' is no number, and there is no 'profiles' file to find it in.")
            return None
        if (name := (source.file, source.sheet, source.encoding)) not in self._readers:
            self._readers[name], path = None, self.folder / source.file
            if not path.is_file():
                self._complain(
                    ("profiles",) if is_profile else key, f"no such file: {path}. Paths are relative to {self.origin}."
                )
                return None
            try:
                self._readers[name] = Reader(path, source.sheet, source.encoding)
            except InputError as error:
                self.problems += error.problems
        return self._readers[name]

    def profile_times(self) -> pd.DatetimeIndex | None:
        """The steps of `profiles`, for a case that uses none of its columns."""
        source = self._with_defaults(Source())
        if (self.config.profiles is None and self._given is None) or (
            reader := self._reader(("profiles",), source, True)
        ) is None:
            return None
        for key, value in leaves(self.document.data):
            if key[-1] in ("demand", "profile") and type(value) is int and str(value) in reader.table.names:
                self._complain(key, f"could be a number or a column. Write {value}.0 or '{value}' in quotes.")
        try:
            return reader.steps(self._scenario_hints(reader, source.hints)[0])
        except InputError as error:
            self._report(("profiles",), error)
            return None

    def _report(self, key: Key, error: InputError) -> None:
        self.problems += [
            problem if problem.file else self.document.problem(key, problem.message) for problem in error.problems
        ]

    def read(self, key: Key, given: Source) -> Found | None:
        source = self._with_defaults(given)
        if key[-1] != "demand":  # a `repair` under `profiles` is for its meters
            source = source.model_copy(update={"repair": given.repair})
        if (reader := self._reader(key, source, given.file is None)) is None:
            return None
        try:
            readings = [
                self._converted(key, source, reader, hints, given.file is None)
                for hints in self._scenario_hints(reader, source.hints)
            ]
        except InputError as error:
            self._report(key, error)
            return None
        is_weather = follows_weather(key) and not readings[0].typical_year
        return Found(key, source, readings, calendar_years([each.series for each in readings]) if is_weather else {})

    def _converted(self, key: Key, source: Source, reader: Reader, hints: Hints, is_profile: bool) -> Reading:
        if source.pv and hints.column is None and reader.table.convention.is_weather:
            hints = replace(hints, column=next(filter(reader.has, _GLOBAL), None))
        reading = _in_needed_unit(
            reader.read(hints), "W/m²" if source.pv else "m/s" if source.wind else unit_of(key), source, is_profile
        )
        if source.pv:
            reading = self._as_pv(reading, source.pv, _air(reader, hints, source, source.pv), reader)
        capacity, is_output = reader.table.convention.capacity, reading.unit and reading.unit.target == "kW"
        if (
            key[-1] == "profile"
            and is_output
            and capacity not in (None, 0, 1)
            and source.scale == 1
            and not source.converts
        ):
            self.warnings.append(
                f"{named(reading)} is the output of {capacity:g} kW, and a profile is for each kW. "
                f"Set 'scale: {1 / (capacity or 1):.4g}'."
            )
        if source.wind and "measured_height" not in source.wind.model_fields_set:
            note = f"it is taken as measured at {reading.height or 10:g} m. wind.measured_height changes that."
            reading = replace(reading, notes=(*reading.notes, note))
        may_be_negative = unit_of(key) == "EUR/kWh" or key[-1] == "demand"  # case/net_demand.py sees to the latter
        if not may_be_negative and len(negative := np.flatnonzero(reading.series * source.scale < 0)):
            when = local_text(reading.series.index[negative[0]], reading.zone or "UTC")
            message = f"negative value at {when}. It is used as '{key[-1]}', which cannot be negative."
            raise InputError(
                Problem(message, reading.file, int(reading.lines[negative[0]]), f"column '{reading.column}'")
            )
        return reading

    def _as_pv(self, reading: Reading, pv: Pv, air: pd.Series | float, reader: Reader) -> Reading:
        if (step := reading.step) > _COARSEST_SUN:
            message = "which cannot say when the sun shines. 'pv' needs steps of at most 3 hours."
            raise NoSuchColumn(f"{named(reading)} has steps of {step / pd.Timedelta(hours=1):g} hours, {message}")
        moments = reading.series.index + (step / 2 if reading.moment is None else reading.moment)
        sun = sun_at(moments, pv.latitude, pv.longitude)
        is_flat = reading.column == "G(i)" and any(re.match(r"Slope:\s*0\b", line) for line in reader.table.remarks)
        self.warnings += sun_warnings(reading, sun, is_flat)
        power = pv_power(reading.series, sun, air, pv.tilt, pv.azimuth, pv.losses)
        if reading.format == "Open-Meteo" and reading.label == "end" and len(power) * step >= _DAY:
            # Its rows run from midnight to 23:00, so the period's last step has none. It takes that of the day before.
            power = pd.Series(np.r_[power, power.iloc[-(_DAY // step)]], power.index.union(power.index + step))
        return replace(reading, series=power)

    def _scenario_hints(self, reader: Reader, hints: Hints) -> list[Hints]:
        """Hints for each scenario of a long table; or the hints themselves, for a file without that column."""
        table, given = reader.table, self.config.sampling.table
        if given is None or given.column.casefold() not in map(str.casefold, table.names):
            return [hints]
        names = list(dict.fromkeys(table.cells[:, table.find(given.column)[0]].tolist()))
        each = {name: replace(hints, where={**hints.where, given.column: name}) for name in names}
        if not self.probabilities:
            self.probabilities = dict.fromkeys(names, 1 / len(names))
            self._find_probabilities(reader, each)
        if set(names) != set(self.probabilities):
            raise NoSuchColumn(
                f"{table.file} has the scenarios {', '.join(names)}, but others have {', '.join(self.probabilities)}."
            )
        return [each[name] for name in self.probabilities]

    def _find_probabilities(self, reader: Reader, each: dict[str, Hints]) -> None:
        told, key = (
            self.config.sampling.table and self.config.sampling.table.probability,
            ("sampling", "table", "probability"),
        )
        try:
            if isinstance(told, str):
                columns = {
                    name: reader.read(replace(hints, column=told, unit=None, cumulative=False)).series
                    for name, hints in each.items()
                }
                if uneven := [
                    name for name, values in columns.items() if values.min() != values.max() or values.min() <= 0
                ]:
                    raise ValueError(f"scenario '{uneven[0]}' needs one positive probability in all its rows.")
                told = {name: float(values.iloc[0]) for name, values in columns.items()}
            if isinstance(told, dict):
                if set(told) != set(each):
                    raise ValueError(f"must name exactly the scenarios in the file: {', '.join(each)}.")
                require_unit_sum(list(told.values()))
                self.probabilities = {name: told[name] / sum(told.values()) for name in each}
        except InputError as error:
            self._report(key, error)
        except ValueError as error:
            self._complain(key, str(error))


def _air(reader: Reader, hints: Hints, source: Source, pv: Pv) -> pd.Series | float:
    """°C."""
    if pv.temperature is None:
        return 15.0
    hints = replace(hints, column=pv.temperature, unit=pv.temperature_unit, repair=None)
    air = _in_needed_unit(reader.read(hints), "°C", source, True)
    if air.series.quantile(0.99) <= _HOTTEST:
        return air.series
    if air.unit is None and air.series.min() > 180:  # only kelvin are that high
        return air.series - 273.15
    raise NoSuchColumn(
        f"{named(air)} reaches {air.series.max():.4g}, which is no air in °C. Set temperature_unit: F or K."
    )


def _in_needed_unit(reading: Reading, needed: str, source: Source, is_profile: bool) -> Reading:
    """`profiles` and the output of `read` are in kW and EUR/kWh by convention. Any other file must say, or be told."""
    what = named(reading)
    if reading.unit is not None:
        if reading.unit.target != needed and (needed, reading.unit.target) != ("1", "kW"):
            raise NoSuchColumn(
                f"{what} is in {reading.unit.name}, which cannot be turned into "
                f"{needed.replace('1', 'kW per kW')}. Choose another column, or set 'unit'."
            )
        return reading
    if source.annual_energy or source.peak or needed == "1":
        return reading
    by_convention = is_profile or reading.column == "value"
    if needed == "EUR/kWh" and abs(reading.series).mean() > _DEAREST:
        if not by_convention:
            raise NoSuchColumn(f"{what} states no unit. Set unit: EUR/kWh, EUR/MWh or ct/kWh.")
        by_convention = False
    elif not by_convention and (
        needed in ("W/m²", "m/s") or (needed == "kW" and reading.step != pd.Timedelta(hours=1))
    ):
        raise NoSuchColumn(f"{what} states no unit. Set unit: {'kW or kWh' if needed == 'kW' else needed}, or another.")
    return (
        reading
        if by_convention
        else replace(reading, notes=(*reading.notes, f"it states no unit, and is read as {needed}."))
    )
