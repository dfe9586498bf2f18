"""The series of a stored result, standing in for its files when `--set` brings a new one."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from energyhub.case.alignment import stated_height
from energyhub.case.document import Document, Key
from energyhub.case.schema import Config
from energyhub.case.series import Found, Library, series_uses, sources, use_of
from energyhub.case.source import Source
from energyhub.case.weather_years import label, years_in
from energyhub.errors import InputError
from energyhub.timeseries import Reading

_REMEDY = "Name a new file, or give a whole case with `assess --on CASE`."


class StoredLibrary(Library):
    """Reads only files that the stored case did not name, relative to the working directory.

    A file there with one of the old names may be any other, so it is never taken for the stored one.
    """

    origin = "the working directory"

    def __init__(self, config: Config, document: Document, earlier: Config, series: xr.DataArray) -> None:
        if (config.timezone, config.sampling.table) != (earlier.timezone, earlier.sampling.table):
            raise InputError(
                "this change needs the case's data files, which a stored result does not have. "
                "Give the whole case with `assess --on CASE`."
            )
        super().__init__(config, document, Path())
        self._earlier, self._series = earlier, series
        named = [earlier.profiles or Source(), *(source for _, source in sources(earlier))]
        self._old_files = {None, *(source.file for source in named)}
        if "given" in series.dims:
            self.probabilities = series.given_probability.to_series().to_dict()

    def profile_times(self) -> pd.DatetimeIndex | None:
        if self.config.profiles and self.config.profiles.file not in self._old_files:
            return super().profile_times()
        return pd.DatetimeIndex(self._series.indexes["time"])

    def read(self, key: Key, given: Source) -> Found | None:
        source = given.inheriting(self.config.profiles)
        if source.file not in self._old_files:
            return super().read(key, given)
        read_alike = given.file is not None or self.config.profiles == self._earlier.profiles
        if not read_alike or use_of(key, given) not in series_uses(self._earlier):
            self._complain(key, f"needs the case's data files, which a stored result does not have. {_REMEDY}")
            return None
        column = given.column if isinstance(given.column, str) else str(key[-1])
        readings = [
            Reading(row, "the stored result", column, None, "UTC", "start", 0, False, (), np.zeros(len(row), int))
            for row in self._rows(given.key)
        ]
        readings = [replace(each, height=stated_height(self._series, given.key)) for each in readings]
        held = years_in(self._series.indexes["series"])
        years = {year: self._rows(name) for name, year in held.items() if name == label(given.key, year)}
        return Found(key, source, readings, years)

    def _rows(self, name: str) -> list[pd.Series]:
        """One for each given scenario."""
        rows = np.atleast_2d(self._series.sel(series=name))
        return [pd.Series(row, self._series.indexes["time"]) for row in rows]
