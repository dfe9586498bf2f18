"""Find the series that a case refers to, and read them onto one time axis."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from energyhub.case.document import Document, Key
from energyhub.case.schema import Config
from energyhub.case.validation import Section
from energyhub.case.values import Source
from energyhub.errors import InputError, Problem
from energyhub.timeseries import Quantity, Table, read_table, unit_factor

# A case of constants alone still needs steps: the hours of a common year.
_PLAIN_YEAR = ("2025-01-01", 8760)


def leaves(node: Any, key: Key = ()) -> Iterator[tuple[Key, Any]]:
    """Every value that the case gives, with its key."""
    if isinstance(node, Section) and not isinstance(node, Source):
        node = {name: value for name, value in node if name in node.model_fields_set}
    if isinstance(node, dict):
        for name, value in node.items():
            yield from leaves(value, (*key, name))
    else:
        yield key, node


def sources(config: Config) -> list[tuple[Key, Source]]:
    return [(key, value) for key, value in leaves(config) if isinstance(value, Source)]


def quantity_of(key: Key) -> Quantity:
    name = str(key[-1])
    return "price" if name.endswith(("_price", "_cost")) else "profile" if name == "profile" else "power"


def read_series(config: Config, document: Document, folder: Path) -> xr.DataArray:
    """All series over (series, time), in kW and EUR/kWh. Raises every fault at once."""
    reader = _Reader(config, document, folder)
    if config.profiles is not None:
        reader.refuse_numbers_that_name_columns(reader.table(config.profiles, ("profiles",)))
    columns = {source.label: reader.values(key, source) for key, source in sources(config) if source.value is None}
    time = reader.common_time()
    if reader.problems:
        raise InputError(reader.problems)
    labels = sorted(columns)
    values = np.array([columns[label] for label in labels]).reshape(len(labels), len(time))
    return xr.DataArray(values, coords={"series": np.array(labels, dtype=object), "time": time})


class _Reader:
    def __init__(self, config: Config, document: Document, folder: Path) -> None:
        self.config, self.document, self.folder = config, document, folder
        self.problems: list[Problem] = []
        self._tables: dict[str, Table | None] = {}

    def _complain(self, key: Key, message: str) -> None:
        self.problems.append(self.document.problem(key, message))

    def table(self, file: str, key: Key) -> Table | None:
        if file not in self._tables:
            self._tables[file] = None
            path = self.folder / file
            if not path.is_file():
                self._complain(key, f"no such file: {path}. Paths are relative to the case file.")
                return None
            try:
                self._tables[file] = read_table(path, self.config.timezone)
            except InputError as error:
                self.problems += error.problems
        return self._tables[file]

    def refuse_numbers_that_name_columns(self, profiles: Table | None) -> None:
        for key, value in leaves(self.document.data):
            if profiles and key[-1] in ("demand", "profile") and type(value) is int and str(value) in profiles.names:
                self._complain(key, f"could be a number or a column. Write {value}.0 or '{value}' in quotes.")

    def values(self, key: Key, source: Source) -> np.ndarray | None:
        file = source.file or self.config.profiles
        if file is None:
            self._complain(key, f"'{source.column}' is no number, and there is no 'profiles' file to find it in.")
            return None
        if (table := self.table(file, key)) is None:
            return None
        quantity = quantity_of(key)
        try:
            column = table.resolve(source.column)
            values = table.values(column) * (unit_factor(source.unit, quantity, table.step_hours) if source.unit else 1)
        except InputError as error:
            self.problems += error.problems
            return None
        except (LookupError, ValueError) as error:
            self._complain(key, str(error))
            return None
        if quantity != "price" and len(negative := np.flatnonzero(values * source.scale < 0)):
            remedy = f"It is used as '{key[-1]}', which cannot be negative."
            self.problems.append(table.problem(column, negative, "negative value", remedy))
        return values

    def common_time(self) -> pd.DatetimeIndex:
        tables = [table for table in self._tables.values() if table is not None]
        if not tables:
            start, hours = _PLAIN_YEAR
            return pd.date_range(start, periods=hours, freq="h", tz=self.config.timezone, unit="s").tz_convert(None)
        for table in tables[1:]:
            if not table.time.equals(tables[0].time):
                message = f"has {_span(table)}, but {tables[0].file} has {_span(tables[0])}. All files need the same."
                self.problems.append(Problem(message, table.file))
        return tables[0].time


def _span(table: Table) -> str:
    return f"{len(table.time)} steps of {table.step_hours * 60:g} minutes from {table.time[0]:%Y-%m-%d %H:%M} UTC"
