"""A Case: a checked case file together with its series."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from energyhub.case.alignment import Data, read_data, stated_height
from energyhub.case.by_year import config_in, configured
from energyhub.case.calendar import sampling_faults
from energyhub.case.digests import digest_of
from energyhub.case.document import Document, Overrides, document_of, parse_overrides, read_document
from energyhub.case.examples import example_names, example_path
from energyhub.case.idle_keys import idle_keys
from energyhub.case.net_demand import newly_net, surplus_remarks
from energyhub.case.peaks import PeakCharge, has_peak_prices, peak_charges, peak_faults
from energyhub.case.quantities import with_plain_numbers
from energyhub.case.remarks import period_remarks, remarks
from energyhub.case.rules import all_windows, broken_rules, window_faults
from energyhub.case.schema import Config
from energyhub.case.series import Library, series_uses
from energyhub.case.slips import slips
from energyhub.case.source import Series, Side, Source, Sum, parts_of
from energyhub.case.stays import read_sessions
from energyhub.case.stored import StoredLibrary
from energyhub.case.timeline import Timeline, data_in_year, timeline_of, timeline_remarks
from energyhub.case.weather_years import label, years_in
from energyhub.errors import InputError, Problem, suggest
from energyhub.files import PathLike, is_netcdf
from energyhub.timeseries import Reader
from energyhub.timeseries.axis import local_clock
from energyhub.timeseries.measured_years import Levelling, levelling

# Setting one of these by override replaces the other.
_RIVALS = {"sampling.weeks": "sampling.weeks_per_season", "sampling.weeks_per_season": "sampling.weeks"}


@dataclass(frozen=True, eq=False)
class Case:
    """A checked case with its data. Public are `name`, `notes`, `warnings`, `series`, `to_yaml` and `updated`."""

    config: Config = field(repr=False)
    data: Data = field(repr=False)
    document: Document = field(repr=False)
    folder: Path | None = None
    given_profiles: Any = field(default=None, repr=False)
    is_derived: bool = field(default=False, repr=False)
    derived_from_peaks: bool = field(default=False, repr=False)  # from a case that `prices_peaks`

    @property
    def series(self) -> xr.DataArray:
        return self.data.series

    @property
    def name(self) -> str:
        return self.config.name

    @property
    def notes(self) -> list[str]:
        """What is allowed but may not be meant. The `warnings` come first."""
        notes = [*self.warnings, *self.data.notes, *surplus_remarks(self)[0], *remarks(self.config)]
        notes += idle_keys(self.config, self.document)
        for (firm, carrier), levelled in self.levellings().items():
            if len(unlike := self.time[levelled.replaced]):
                notes.append(
                    f"between {unlike[0]:%Y-%m-%d} and {unlike[-1]:%Y-%m-%d}, the {carrier} demand of '{firm}' has "
                    "months of under half or over twice those of its latest twelve, which stand in for those years."
                )
        for key, windows in all_windows(self.config):
            if not all(window.holds(self.clock).any() for window in windows):
                notes.append(f"one of {'.'.join(map(str, key))} holds in no step of the data.")
        notes += dict.fromkeys(timeline_remarks(self.config, self.timeline))
        return [*dict.fromkeys(notes), *period_remarks(self.config, self.time), *self.idle_storage_notes]

    @cached_property
    def warnings(self) -> list[str]:
        """What is probably wrong: absurd numbers, and doubtful data. Every result keeps these."""
        return list(dict.fromkeys([*slips(self.config, self.values), *surplus_remarks(self)[1], *self.data.warnings]))

    @property
    def idle_storage_notes(self) -> list[str]:
        config = self.config
        if (
            config.predictive
            or len(config.carriers) > 1
            or all(tech.kind != "storage" for tech in config.techs.values())
        ):
            return []
        varies = any(np.ptp(self.values(price)) > 0 for price in config.prices)
        missed = [("prices vary", "trade")] * varies + [("peaks have a price", "shave them")] * bool(self.peak_charges)
        return [
            f"{chance}, but under 'control: reserve' the storage does not {act} in `assess` and `certify`. "
            "Set 'control: predictive' for that."
            for chance, act in missed
        ]

    @cached_property
    def peak_charges(self) -> list[PeakCharge]:
        return peak_charges(self.config, self.values)

    @property
    def prices_peaks(self) -> bool:
        """In any year of the project, since all its years must meet the same weeks."""
        return self.derived_from_peaks or any(map(has_peak_prices, self.config.each_year))

    @cached_property
    def timeline(self) -> Timeline | None:
        return timeline_of(self.config)

    def in_year(self, year: int) -> Case:
        """The park as it is in that year of the project."""
        return self.rewritten(data_in_year(self.document.data, self.config, year))

    def rewritten(self, data: dict[str, Any]) -> Case:
        """With other settings that follow from its own: they need no other series, and no rule is checked again."""
        document = replace(self.document, data=data)
        return replace(
            self, config=config_in(document), document=document, is_derived=True, derived_from_peaks=self.prices_peaks
        )

    def to_yaml(self) -> str:
        return self.document.dump()

    def updated(self, overrides: Overrides) -> Case:
        """A new case with values set by dotted key, as `--set` does."""
        document = _overridden(self.document, overrides)
        if self.is_derived:
            return self.rewritten(document.data)
        return build_case(document, self.folder, self.given_profiles, self)

    def on_series(self, series: xr.DataArray, overrides: Overrides) -> Case:
        """As `updated`, on a part of its series. No file is read again."""
        return replace(
            self, data=Data(series, sessions=self.data.sessions, warnings=self.data.warnings), folder=None
        ).updated(overrides)

    @property
    def time(self) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(self.series.indexes["time"])

    @cached_property
    def clock(self) -> pd.DatetimeIndex:
        """The steps' starts in local time."""
        return local_clock(self.time, self.config.timezone)

    @property
    def step_hours(self) -> float:
        return (self.time[1] - self.time[0]) / pd.Timedelta(hours=1)

    @property
    def given_probabilities(self) -> np.ndarray:
        """Of the scenarios in the user's long table; a case without one has a single such scenario."""
        return self.series.given_probability.to_numpy() if "given" in self.series.dims else np.ones(1)

    @property
    def weather_years(self) -> list[int]:
        """The years that take turns in the profiles; none if those have just the demands' own."""
        years = sorted(set(years_in(self.series.indexes["series"]).values()))
        return years if self.config.sampling.uses_weather_years else []

    def values(
        self,
        series: Series,
        position: np.ndarray | slice = slice(None),
        factor: float | np.ndarray = 1.0,
        weather: np.ndarray | None = None,
    ) -> np.ndarray:
        """A series along the time axis, with given scenarios laid end to end.

        `weather` broadcasts with `position`, and counts through `weather_years`.
        """
        if isinstance(series, Side):
            return series.of(self.values(series.net, position, factor, weather))
        if isinstance(series, Sum):
            return sum(self.values(part, position, factor, weather) for part in parts_of(series)) + np.zeros(())
        source = series if isinstance(series, Source) else Source.model_construct(value=series)
        labels, table = self.series.indexes["series"], self.series.to_numpy()
        if source.value is not None:
            raw = np.broadcast_to(source.value, len(self.time) * len(self.given_probabilities))[position]
        elif weather is not None and label(source.key, self.weather_years[0]) in labels:
            rows = labels.get_indexer([label(source.key, year) for year in self.weather_years])
            raw = table.reshape(len(labels), -1)[rows[weather], position]
        else:
            raw = table[labels.get_loc(source.key)].ravel()[position]
        own = source.inheriting(self.config.profiles)
        values = own.converted(
            raw * factor, stated_height(self.series, source.key) if own.wind and own.value is None else np.nan
        )
        if not source.windows:
            return values
        replaced = np.full(len(self.time), np.nan)
        for window in source.windows:
            replaced[window.holds(self.clock)] = window.value * source.scale
        replaced = np.tile(replaced, len(self.given_probabilities))[position]
        return np.where(np.isnan(replaced), values, replaced * factor)

    def measured_demand(self, firm: str, carrier: str) -> np.ndarray:
        """(step,) in kW, as the mean of the given scenarios."""
        values = self.values(self.config.consumers[firm].connections[carrier].demand)
        return self.given_probabilities @ values.reshape(-1, len(self.time))

    def levellings(self) -> dict[tuple[str, str], Levelling]:
        """By firm and carrier, for each demand that varies from year to year."""
        return {
            (firm, carrier): Levelling.none(len(self.time))
            if setting.level == 0
            else levelling(self.measured_demand(firm, carrier), self.time)
            for firm, setting in self.config.varying_firms.items()
            for carrier in sorted(self.config.consumers[firm].connections)
        }

    @property
    def fingerprint(self) -> str:
        """Changes with any key, and with all that the files gave: values, labels, probabilities and warnings."""
        data = self.data
        return digest_of(self.to_yaml(), data.series, data.sessions, repr(data.borrowed), repr(data.warnings))


def load_case(source: Case | PathLike | Mapping[str, Any], overrides: Overrides = (), profiles: Any = None) -> Case:
    """From a case file, a folder that holds case.yaml, an example's name, a mapping like such a file, or a Case.

    `profiles` is a pandas or xarray object that stands in for the case's file of that name.
    """
    if isinstance(source, Case):
        if profiles is not None:
            return build_case(_overridden(source.document, overrides), source.folder or Path(), profiles)
        return source.updated(overrides) if overrides else source
    if isinstance(source, Mapping):
        return build_case(_overridden(document_of(source, "the case"), overrides), Path(), profiles)
    path = Path(source)
    if not path.exists() and str(source) in example_names():
        path = example_path(str(source))
    if path.is_dir():
        path /= "case.yaml"
    if is_netcdf(path):
        raise InputError(Problem("is a stored result or other NetCDF, and a case file is needed here.", str(path)))
    return build_case(_overridden(read_document(path), overrides), path.parent, profiles)


def _overridden(document: Document, overrides: Overrides) -> Document:
    values = parse_overrides(overrides)
    replaced = [rival for key, rival in _RIVALS.items() if values.get(key) and document.get(rival)]
    changed, known = document.updated(dict.fromkeys(replaced) | values), document.get("techs") or {}
    for name, tech in techs.items() if isinstance(techs := changed.get("techs"), dict) else ():
        if isinstance(known, dict) and name not in known and isinstance(tech, dict) and "kind" not in tech:
            message = f"is no technology of the case, and a new one needs a 'kind'. {suggest(name, known)}"
            raise InputError(changed.problem(("techs", name), message))
    return changed


def build_case(document: Document, folder: Path | None, profiles: Any = None, earlier: Case | None = None) -> Case:
    """Check everything that can be checked. The series of `earlier` are reused where they suffice."""
    document = with_plain_numbers(document, _column_test(document, folder, profiles, earlier))
    config, problems, dropped = configured(document)
    if config is None:
        raise InputError(_in_file_order(problems))
    # A rule about a part that the schema rejected would only repeat that error, or mislead.
    findings = broken_rules(config, list(document.data["consumers"]))
    problems += [
        document.problem(key, message)
        for key, message in findings
        if not any(gone in (key[: len(gone)], ("sampling", "storage")) or gone[:-1] == key for gone in dropped)
    ]
    # Without one of these, the files would be read in another way than the user meant.
    if any(gone[0] in ("timezone", "profiles", "calendar") or gone[:2] == ("sampling", "table") for gone in dropped):
        raise InputError(_in_file_order(problems))
    try:
        data = _data(config, document, folder, profiles, earlier)
        time = pd.DatetimeIndex(data.series.indexes["time"])
        known = earlier.data.sessions if earlier and (folder is None or data is earlier.data) else None
        sessions, notes = read_sessions(config, document, folder, time, known)
        case = Case(config, replace(data, sessions=sessions, notes=(*data.notes, *notes)), document, folder, profiles)
        if (net := newly_net(case)) and not problems:
            document = document.updated({".".join(map(str, (*key, "net"))): True for key in net})
            case = replace(case, config=config_in(document), document=document)
    except InputError as error:
        raise InputError(_in_file_order([*problems, *error.problems])) from None
    key = ("sampling", "days" if config.sampling.days else "weeks" if config.sampling.weeks else "weeks_per_season")
    problems += [document.problem(key, fault) for fault in sampling_faults(config.sampling, case.time, config.timezone)]
    faults = [
        *window_faults(config, case.clock, case.step_hours),
        *(fault for year in config.each_year for fault in peak_faults(year, case.values)),
    ]
    problems += [document.problem(*fault) for fault in dict.fromkeys(faults)]
    if problems:
        raise InputError(_in_file_order(problems))
    return case


def _column_test(document: Document, folder: Path | None, profiles: Any, earlier: Case | None) -> Callable[[str], bool]:
    """Whether `profiles` has such a column. The file is opened only if this is asked."""

    @cache
    def reader() -> Reader | None:
        told = document.data.get("profiles")
        told = told if isinstance(told, dict) else {"file": told}
        try:
            source = profiles if profiles is not None else (folder or Path()) / told["file"]
            return Reader(source, told.get("sheet"), told.get("encoding"))
        except (InputError, KeyError, TypeError):  # reading the data reports these
            return None

    def is_column(name: str) -> bool:
        if earlier is not None and name in earlier.series.indexes["series"]:
            return True
        return (folder is not None or profiles is not None) and (found := reader()) is not None and found.has(name)

    return is_column


def _data(config: Config, document: Document, folder: Path | None, profiles: Any, earlier: Case | None) -> Data:
    def reading(config: Config) -> tuple[Any, ...]:
        # A stored result has the weather years that it has, whatever is asked for now.
        weather = folder is not None and config.sampling.uses_weather_years
        return config.profiles, config.timezone, config.calendar, config.sampling.table, weather

    if earlier is not None:
        if reading(config) == reading(earlier.config) and series_uses(config) <= series_uses(earlier.config):
            return earlier.data
        if folder is None:
            return read_data(StoredLibrary(config, document, earlier.config, earlier.series))
    return read_data(Library(config, document, folder or Path(), profiles))


def _in_file_order(problems: list[Problem]) -> list[Problem]:
    files = list(dict.fromkeys(problem.file for problem in problems))
    return sorted(problems, key=lambda problem: (files.index(problem.file), problem.line or 0))
