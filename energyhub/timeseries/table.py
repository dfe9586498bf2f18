"""Rows of text under a header, with what the file says about them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import cached_property

import numpy as np
import pandas as pd

from energyhub.errors import InputError, Problem, suggest
from energyhub.timeseries.cells import NATIVE
from energyhub.timeseries.convention import Convention
from energyhub.timeseries.hints import Choices, NoSuchColumn, Undecided
from energyhub.timeseries.numbers import decimal_mark, is_missing, is_number
from energyhub.timeseries.stamps import DAY_ZERO, is_clock, is_dated
from energyhub.timeseries.units import UNIT_WORD, Unit, as_unit, unit_in, without_unit

SAMPLE_ROWS = 400
_UNIT_IN_REMARK = rf"(?:(?:{UNIT_WORD.pattern})\W+|\bin (?=[kM]?Wh?\s*$))(\S+)\s*$"


@dataclass(frozen=True)
class Table:
    file: str
    names: list[str]
    cells: np.ndarray
    lines: np.ndarray
    date_column: int
    remarks: list[str]  # the lines above and below, where a legend may stand
    separator: str | None
    convention: Convention = field(default_factory=Convention)
    day_zero: str = DAY_ZERO

    @cached_property
    def sample(self) -> list[list[str]]:
        """Each column's values in rows from all over the file, without the blanks."""
        rows = self.cells[:: max(len(self.cells) // SAMPLE_ROWS, 1) | 1]
        return [[cell for cell in column if not is_missing(cell)] for column in rows.T.tolist()]

    def is_numeric(self, column: int) -> bool:
        return self._numeric[column]

    def is_time(self, column: int) -> bool:
        return column == self.date_column or self._times[column]

    @cached_property
    def _numeric(self) -> list[bool]:
        return [_are_numbers(cells) for cells in self.sample]

    @cached_property
    def _times(self) -> list[bool]:
        return [
            bool(cells) and all(is_clock(c) or (is_dated(c) and not c.isdecimal()) for c in cells[:10])
            for cells in self.sample
        ]

    @cached_property
    def decimal(self) -> str | None:
        return decimal_mark(
            cell for column, cells in enumerate(self.sample) if not self.is_time(column) for cell in cells
        )

    def described(self, column: int) -> str:
        """The column's line in the legend; or its part of a line such as 'Units: time in UTC, power in kW'."""
        name = re.escape(self.names[column])
        legend = re.compile(rf"^[#\s]*{name}\s*[:=](.*)|(?i:(?<![\w-]){name}( in \S+))")
        return next((match[1] or match[2] or "" for line in self.remarks if (match := legend.search(line))), "")

    def stated_unit(self, column: int) -> Unit | None:
        name = self.names[column]
        own = unit_in(name) or unit_in(self.described(column)) or as_unit(self.convention.units.get(name, ""))
        general = (re.search(_UNIT_IN_REMARK, line, re.IGNORECASE) for line in self.remarks)
        return own or next((as_unit(match[1]) for match in general if match and as_unit(match[1])), None)

    def find(self, wanted: str) -> list[int]:
        """By the exact header; else whatever the letter case; else without the unit; else as a pattern with *."""

        def folded(text: str) -> str:
            return " ".join(unicodedata.normalize("NFKC", text).casefold().split())

        for keys, key in (
            (self.names, wanted),
            (map(folded, self.names), folded(wanted)),
            (map(folded, map(without_unit, self.names)), folded(wanted)),
        ):
            if len(found := [index for index, name in enumerate(keys) if name == key]) > 1:
                raise NoSuchColumn(
                    f"{self.file} has two columns named '{wanted}'. Rename one, or give its whole header."
                )
            if found:
                return found
        if not (
            found := [
                index
                for index, name in enumerate(self.names)
                if "*" in wanted and matches(name, wanted) and not self.is_time(index)
            ]
        ):
            raise NoSuchColumn(f"no column '{wanted}' in {self.file}. {suggest(wanted, self.names)}")
        return found

    def selected(self, where: Mapping[str, str]) -> tuple[np.ndarray, np.ndarray]:
        """The rows that match; and for each, which of the matching values it has."""
        keep, groups = np.ones(len(self.cells), bool), np.zeros(len(self.cells), int)
        for name, pattern in where.items():
            codes, values = pd.factorize(self.cells[:, self.find(name)[0]].astype(object))
            bare = [value.strip(f'="{NATIVE}').removesuffix(".0") for value in values]
            wanted = values == pattern if pattern in values else np.array([matches(each, pattern) for each in bare])
            keep, groups = keep & wanted[codes], groups * len(values) + codes
            if not keep.any():
                listed = ", ".join(values[:20])
                raise NoSuchColumn(f"no row of {self.file} has '{pattern}' under '{name}'. There are: {listed}.")
        return np.flatnonzero(keep), pd.factorize(groups[keep])[0]

    def error(self, row: int, column: int | None, message: str, choices: Choices = ()) -> InputError:
        key = None if column is None else f"column '{self.names[column]}'"
        problem = Problem(message.replace(NATIVE, ""), self.file, int(self.lines[row]) or None, key)
        return Undecided(problem, choices) if choices else InputError(problem)


def _are_numbers(cells: list[str]) -> bool:
    names = set(cells)
    is_identifier = 0 < len(names) <= max(len(cells) / 4, 1) and all(
        len(re.sub(r"\D", "", name)) > 9 and not re.search(r"[.,]", name) for name in names
    )
    return 2 * sum(map(is_number, cells[:40])) >= len(cells[:40]) and not is_identifier


def matches(text: str, pattern: str) -> bool:
    return fnmatchcase(text.casefold(), re.sub(r"([\[?])", r"[\1]", pattern.casefold()))
