"""One reader for every file and object that holds series."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from energyhub.errors import InputError, suggest
from energyhub.files import is_netcdf
from energyhub.timeseries.facts import Reading, facts_of
from energyhub.timeseries.faults import with_repairs
from energyhub.timeseries.formats import read_tables
from energyhub.timeseries.hints import Hints, NoSuchColumn, Undecided
from energyhub.timeseries.objects import table_of_netcdf, table_of_object
from energyhub.timeseries.remedies import written
from energyhub.timeseries.table_reader import TableReader, kind_of

FED_IN = re.compile(r"export|inject|teruglever|einspeis|feed.?in|received", re.IGNORECASE)


class Reader:
    """Parses the file once, however many series are read."""

    def __init__(self, source: Any, sheet: str | None = None, encoding: str | None = None) -> None:
        if not isinstance(source, str | Path):
            tables = [table_of_object(source, "the given data")]
        elif is_netcdf(Path(source)):
            tables = [table_of_netcdf(Path(source))]
        else:
            tables = read_tables(Path(source), sheet, encoding)
        self.table, self._parts = tables[0], [TableReader(table) for table in tables]

    def steps(self, hints: Hints) -> pd.DatetimeIndex:
        """Of the first table."""
        _require_dates(hints)
        return self._parts[0].entries(replace(hints, column=None)).axis.time

    def has(self, column: str) -> bool:
        return any(part.has(column) for part in self._parts)

    def read(self, hints: Hints) -> Reading:
        _require_dates(hints)
        try:
            reading = self._read(hints)
        except Undecided as error:
            raise self.with_outcomes(error, hints) from None
        if len({bool(FED_IN.search(name)) for name in reading.column.split(" + ")}) > 1:
            note = "it adds exports to imports. For the net demand, list both, and give the exports 'scale: -1'."
            reading = replace(reading, notes=(*reading.notes, note))
        return with_repairs(reading, hints.repair)

    def with_outcomes(self, error: Undecided, hints: Hints) -> InputError:
        """The error, with what each of its choices would give."""
        outcomes, problem = {}, error.problems[0]
        for choice in error.choices if len(error.choices) > 1 else ():
            try:
                outcomes[written(choice)] = _outcome(self._read(replace(hints, **choice)))
            except InputError:
                continue
        differ = [len(set(facts)) > 1 for facts in zip(*outcomes.values(), strict=True)]
        alike = defaultdict(list)
        for setting, facts in outcomes.items():
            alike[", ".join(compress(facts, differ) if any(differ) else facts[2:])].append(setting)
        lines = [f" With {', or '.join(settings)}, it reads: {facts}." for facts, settings in alike.items()]
        return InputError(replace(problem, message=problem.message + "".join(lines)))

    def _read(self, hints: Hints) -> Reading:
        if len(self._parts) == 1:
            return self._parts[0].read(hints)
        if joined := self._in_turn(hints):
            return joined
        total, *others = (part.read(replace(hints, column=names)) for part, names in self._holding(hints).items())
        for other in others:
            if not other.series.index.equals(total.series.index) or kind_of(other.unit) != kind_of(total.unit):
                raise NoSuchColumn(f"'{total.column}' and '{other.column}' in {total.file} differ in times or units.")
            total = replace(total, series=total.series + other.series, column=f"{total.column} + {other.column}")
        return total

    def _in_turn(self, hints: Hints) -> Reading | None:
        """Tables that follow each other in time and differ only in their headers, read as one."""
        columns = [[part.table.names[index] for index in part.valued(hints)] for part in self._parts]
        firsts = {part.table.cells[0, part.table.date_column] for part in self._parts}
        if len(firsts) < len(columns) or len(set(map(len, columns))) > 1 or self.table.convention.name:
            return None
        places = sorted({
            names.index(part.table.names[index])
            for wanted in hints.columns
            for part, names in zip(self._parts, columns, strict=True)
            for index in (part.table.find(wanted) if part.has(wanted) else ())
            if part.table.names[index] in names
        })  # fmt: skip
        if not hints.columns and len(columns[0]) == 1:
            places = [0]
        if not places:
            return None
        parts = [
            part.read(replace(hints, column=[names[place] for place in places]))
            for part, names in zip(self._parts, columns, strict=True)
        ]
        series = pd.concat([part.series for part in parts]).sort_index()
        if series.index.has_duplicates:  # side by side in time after all
            return None
        if len({part.unit and part.unit.target for part in parts}) > 1 or np.ptp(np.diff(series.index)):
            raise NoSuchColumn(
                f"{self.table.file} has blocks with different headers that do not join. Split it, or mend them."
            )
        note = f"its header changes, and these are read as one: {', '.join(part.column for part in parts)}."
        lines = np.concatenate([part.lines for part in parts])
        return replace(parts[0], series=series, lines=lines, notes=(*parts[0].notes, note))

    def _holding(self, hints: Hints) -> dict[TableReader, list[str]]:
        """In a file of several tables: which hold the columns that are named."""
        names = [part.table.names[index] for part in self._parts for index in part.valued(hints)]
        holding, file = defaultdict[TableReader, list[str]](list), self.table.file
        if not hints.columns:
            raise NoSuchColumn(f"{file} has several columns. Choose with 'column': {', '.join(names[:30])}.")
        for name in hints.columns:
            if not (parts := [part for part in self._parts if part.has(name)]):
                raise NoSuchColumn(f"no column '{name}' in {file}. {suggest(name, names)}")
            if len(parts) > 1 and "*" not in name:
                lines = " and ".join(str(part.table.lines[0]) for part in parts[:2])
                raise NoSuchColumn(f"{file} has '{name}' in different headers, above lines {lines}. Make them alike.")
            for part in parts:
                holding[part].append(name)
        return holding


def _require_dates(hints: Hints) -> None:
    for bound in filter(None, (hints.start, hints.end)):
        try:
            valid = pd.to_datetime(bound, format="ISO8601").tz is None
        except ValueError:
            valid = False
        if not valid:
            raise NoSuchColumn(f"'{bound}' is no local date or time for 'start' or 'end'. Write it like 2025-01-01.")


def _outcome(reading: Reading) -> tuple[str, ...]:
    facts = facts_of(reading)
    return (
        f"{facts['steps']:,} steps",
        f"from {reading.series.index[0]:%Y-%m-%d %H:%M}" + " UTC" * bool(reading.zone),
        f"{facts['energy_kwh']:,.8g} kWh" if facts["unit"] == "kW" else f"mean {facts['mean']:,.6g}",
        f"peak {facts['peak']:,.6g} {facts['unit']}".strip(),
    )
