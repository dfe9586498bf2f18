"""Tables with a day in each row: which columns are its steps."""

from __future__ import annotations

import re
from collections import defaultdict

from energyhub.timeseries.hints import NoSuchColumn
from energyhub.timeseries.stamps import is_clock
from energyhub.timeseries.table import Table
from energyhub.timeseries.timeline import SLOTS_A_DAY
from energyhub.timeseries.units import unit_in

_NUMBERED = re.compile(
    r"(?i)(?:h|hh|he|hour|hr|q|qh|v|p|t|uur|stunde|ora|periode?|interval|wert|value)?[ _]?\d+(?:[ab]|-\d+)?(?:\W.*)?"
)
_SOME_THING = re.compile(r"(?i)meter|z.hler|firm|site|building|consumer|customer|house|unit|bus|node|zone")


def day_columns(table: Table, chosen: list[int] | None) -> list[int] | None:
    """For rows that have a date and no time. `chosen` are the columns that the user names, if any."""
    others = [column for column in range(len(table.names)) if column != table.date_column]
    families = _families(table, others)
    for columns in families.values():
        if len({table.names[column] for column in columns}) <= len(columns) / 2:
            raise NoSuchColumn(f"{table.file} has two sets of steps under the same names. Remove or rename one.")
    if chosen is not None and chosen in families.values():
        return chosen
    if len(families) < 2 and (steps := _plain_steps(table, others)) is not None:
        if chosen not in (None, steps):
            raise NoSuchColumn(f"{table.file} has a day in each row. Leave 'column' out.")
        return steps
    if chosen is not None:
        return None
    filled = {pattern: columns for pattern, columns in families.items() if table.sample[columns[0]]}
    usable = [pattern for pattern, columns in filled.items() if _is_usable(table, columns[0])]
    if len(usable) > 1:
        raise NoSuchColumn(
            f"{table.file} has several series in a day's row. Choose with 'column': {', '.join(usable)}."
        )
    return filled[usable[0]] if usable else None


def _is_usable(table: Table, column: int) -> bool:
    return table.is_numeric(column) and ((unit := unit_in(table.names[column])) is None or unit.is_convertible)


def _families(table: Table, others: list[int]) -> dict[str, list[int]]:
    """Columns whose names differ in a number or a time, and that are as many as a day's steps. By their pattern."""
    families = defaultdict(list)
    for column in others:
        families[re.sub(r"\d+(?::\d\d)*(?: ?- ?\d+(?::\d\d)*)?", "*", table.names[column])].append(column)
    return {
        pattern: columns
        for pattern, columns in families.items()
        if "*" in pattern and len(columns) in SLOTS_A_DAY and pattern != "column *" and not _SOME_THING.search(pattern)
    }


def _plain_steps(table: Table, others: list[int]) -> list[int] | None:
    """Headed by clock times, numbered, or not headed at all."""
    steps = [column for column in others if is_clock(table.names[column])]
    unnamed = [column for column in others if table.names[column].startswith("column ")]
    if len(steps) < 24:
        named = [column for column in others if _NUMBERED.fullmatch(table.names[column])]
        steps = sorted([*named, *(column for column in unnamed if table.sample[column])])
    elif len(steps) in (24, 48, 96):
        # The long autumn day may run on past the header.
        longer = steps + [column for column in unnamed if column > steps[-1]][: len(steps) // 24]
        steps = longer if len(longer) in SLOTS_A_DAY else steps
    return steps if len(steps) >= 24 else None
