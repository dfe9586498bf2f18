"""One column's values on the regular axis: parsed, converted, and with no gap or repeat left."""

from __future__ import annotations

import re
from functools import cached_property

import numpy as np
import pandas as pd

from energyhub.errors import InputError
from energyhub.timeseries.axis import local_text
from energyhub.timeseries.entries import Entries
from energyhub.timeseries.hints import Choices, Hints, each_of
from energyhub.timeseries.numbers import BadNumber, is_number, parse_numbers
from energyhub.timeseries.remedies import FILLS
from energyhub.timeseries.statuses import invalid
from energyhub.timeseries.table import Table
from energyhub.timeseries.units import UNIT_WORD, Unit, as_unit, unit_in

_NOTHING_USED = re.compile(r"geen verbruik|kein verbrauch|no consumption|pas de consommation", re.IGNORECASE)
_LARGEST = 1e15
_MISSING_CODES = (-999, -999.9, -9999, -9999.9, -99999, -999999)  # unless real values come near


class Column:
    """Where a row holds a day, `index` is that of its first step."""

    def __init__(self, table: Table, entries: Entries, index: int, hints: Hints, zone: str) -> None:
        self.table, self.entries, self.index, self.hints, self.zone = table, entries, index, hints, zone
        self.filled = 0

    def error(self, entry: int, cause: str, remedy: str, count: int = 1, choices: Choices = ()) -> InputError:
        axis, more = self.entries.axis, f" (and {count - 1} more)" if count > 1 else ""
        when = local_text(axis.time[axis.position[entry]], self.zone)
        column = self.index if self.entries.columns is None else self.entries.columns[entry]
        return self.table.error(self.entries.rows[entry], column, f"{cause} at {when}{more}. {remedy}", choices)

    def stated_unit(self) -> Unit | None:
        """From a column of units, the header or the legend."""
        table = self.table
        holders = [
            column
            for column, cells in enumerate(table.sample)
            if cells and not table.is_numeric(column) and _unit_of(cells[0], table.names[column])
        ]
        if (own := table.stated_unit(self.index)) is not None or not holders:
            return own
        holder = next((column for column in holders if column > self.index), holders[0])
        codes, names = pd.factorize(table.cells[self.entries.rows, holder].astype(object))
        if len(units := {_unit_of(name, table.names[holder]) for name in names if name}) > 1:
            raise self.error(
                int(np.argmax(codes > 0)),
                f"the unit changes ({', '.join(names)})",
                "Choose rows of one unit with 'where'.",
            )
        return next(iter(units), None)

    @cached_property
    def _texts(self) -> np.ndarray:
        return self.table.cells[self.entries.rows, self.index if self.entries.columns is None else self.entries.columns]

    @cached_property
    def _statuses(self) -> np.ndarray:
        return invalid(self.table, self.entries.rows, self.index, self.entries.columns)

    def parsed(self) -> np.ndarray:
        """Each entry's number; NaN where it has none."""
        table, entries, texts = self.table, self.entries, self._texts
        try:
            values = parse_numbers(texts, self.hints.decimal, lambda: table.decimal, table.separator)
        except BadNumber as error:
            raise self.error(error.row, error.cause, error.remedy, choices=error.choices) from None
        if (huge := abs(values) > _LARGEST).any():
            raise self.error(
                int(huge.argmax()), f"'{texts[huge.argmax()]}' is beyond the limit of {_LARGEST:g}", "Correct the cell."
            )
        coded = np.isin(values, _MISSING_CODES)
        if coded.any() and not (values[~coded] < values[coded].max() / 2).any():
            values[coded] = np.nan
        if len(blank := np.flatnonzero(np.isnan(values))):
            values[
                [entry for entry in blank if _NOTHING_USED.search(" ".join(table.cells[entries.rows[entry]].tolist()))]
            ] = 0
        return np.where(self._statuses == "", values, np.nan)

    def on_axis(self, values: np.ndarray) -> np.ndarray:
        """`values` are `parsed`."""
        if not self.hints.fill and len(blank := np.flatnonzero(np.isnan(values))):
            text, status = self._texts[blank[0]], self._statuses[blank[0]]
            cause = f"'{text}' is {'a code for a missing value' if is_number(text) else 'not a number'}"
            cause = f"the value is marked '{status}'" if status else cause if text else "blank cell"
            raise self.error(blank[0], cause, f"Fill it in, or set {FILLS}.", len(blank), each_of("fill"))
        position, groups, length = self.entries.axis.position, self.entries.groups, len(self.entries.axis.time)
        if len(position) == length and not groups.any() and not self.hints.fill and not self.hints.duplicates:
            return values[np.argsort(position, kind="stable")]
        cells = pd.Series(values).groupby([position, groups])
        if not self.hints.duplicates and (differ := (cells.transform("max") > cells.transform("min")).to_numpy()).any():
            cause, remedy = "two rows have different values", "Set duplicates: first, last, mean or sum."
            raise self.error(int(differ.argmax()), cause, remedy, choices=each_of("duplicates"))
        merged = (
            cells.sum(min_count=1) if self.hints.duplicates == "sum" else cells.agg(self.hints.duplicates or "first")
        )
        self.filled += len(values) - len(merged)
        registers = merged.unstack().reindex(range(length))
        if (origin := self.entries.axis.origin) is not None:
            registers = registers.iloc[origin].reset_index(drop=True)
        present = registers.notna().sum(axis=1).to_numpy()
        # Day and night registers take turns; registers that run side by side must each be whole.
        if present.max() > 1 and not self.hints.fill and (partial := present < registers.shape[1]).any():
            raise self.error(
                int(np.argmax(position == partial.argmax())), "a register has no row", "Add it, or set 'fill'."
            )
        parts = [registers.sum(axis=1, min_count=1)] if present.max() <= 1 else [registers[name] for name in registers]
        return np.sum([self._filled(part) for part in parts], axis=0)

    def _filled(self, values: pd.Series) -> np.ndarray:
        time, rule = self.entries.axis.time, self.hints.fill
        self.filled += int(values.isna().sum())
        if rule == "previous_week":
            same_time = np.arange(len(values)) % max(pd.Timedelta(days=7) // (time[1] - time[0]), 1)
            values = values.groupby(same_time).ffill().groupby(same_time).bfill()
        elif rule is not None:
            values = (
                values.fillna(0)
                if rule == "zero"
                else (values.interpolate() if rule == "linear" else values.ffill()).bfill()
            )
        if values.isna().any():
            raise self.error(0, f"'fill: {rule}' has no value to fill from", "Choose another rule or column.")
        return values.to_numpy()


def _unit_of(cell: str, header: str) -> Unit | None:
    """A cell that is a unit, or ends in one. Alone, W is also the status of a true value in German exports."""
    if cell.upper() == "W" and not UNIT_WORD.search(header):
        return None
    return as_unit(cell) or (unit_in(cell) if cell.endswith((")", "]")) else None)
