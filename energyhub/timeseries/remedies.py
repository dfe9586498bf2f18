"""What to tell a user whose times are irregular. Only settings that make them regular are offered."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from energyhub.timeseries.axis import BadAxis, localised
from energyhub.timeseries.hints import Choices, Hints, each_of
from energyhub.timeseries.table import Table
from energyhub.timeseries.timeline import Timeline, winter_offset
from energyhub.timeseries.units import unit_in

FILLS = "fill: linear, previous, previous_week or zero"
_WITH_SUMMER_TIME = ("Europe/Berlin", "Europe/London", "Europe/Helsinki", "America/New_York", "Australia/Sydney")
_MOST_REGISTERS = 50


def written(choice: Mapping[str, Any]) -> str:
    """As in a case file."""
    return " and ".join(f"{name}: {_as_yaml(value)}" for name, value in choice.items())


def _as_yaml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{name}: {each}" for name, each in value.items()) + "}"
    return json.dumps(value) if isinstance(value, bool) or value in (".", ",") else str(value)


def standard_time(zone: str) -> str:
    """The name of a zone's winter time, all year. Such names have the opposite sign."""
    hours = winter_offset(zone) / pd.Timedelta(hours=1)
    return f"Etc/GMT{-hours:+.0f}" if hours and hours.is_integer() else "UTC"


def other_clocks(
    attempt: Callable[[str, str], object], wall: np.ndarray, zone: str, label: str, timeline: Timeline
) -> Choices:
    """The settings of zone and label under which the times are regular.

    A zone with summer time is offered only if it changes its clocks within the data: otherwise any would do.
    """

    def fitting(other: str) -> Choices:
        for own in dict.fromkeys((label, timeline.label or "end")):
            try:
                attempt(other, own)
            except BadAxis:
                continue
            return [
                {name: value for name, value in (("timezone", other), ("label", own)) if value not in (zone, label)}
            ]
        return []

    days = pd.date_range(wall.min(), min(wall.max(), wall.min() + np.timedelta64(366, "D")) + np.timedelta64(1, "D"))
    changing = [
        other
        for other in _WITH_SUMMER_TIME
        if (days.tz_localize("UTC").tz_convert(other).tz_localize(None) - days).nunique() > 1
    ]
    for zones in ([zone], dict.fromkeys((standard_time(zone), "UTC")), changing):
        if found := [choice for other in zones for choice in fitting(other)]:
            return found
    return []


def remedy_for(
    error: BadAxis, clocks: Choices, table: Table, rows: np.ndarray, wall: np.ndarray, hints: Hints
) -> tuple[str, Choices]:
    if clocks:
        settings = ", or with ".join(map(written, clocks))
        remedy = f"The times would be regular with {settings}; set what is right for this file."
        # Zeros in the skipped hour suggest a local clock, whose repeated hour was then written only once.
        is_local = error.setting == "fill" and hints.timezone and localised(wall, 0 * rows, hints.timezone).hasnans
        return remedy + f" If its clock does follow summer time, set {FILLS}." * bool(is_local), clocks
    if error.setting == "fill":
        return f"Add it, or set {FILLS}.", each_of("fill")
    if error.setting is None:
        return "", []
    if (column := _telling_apart(table, rows, wall)) is None:
        return "Remove one of the rows, or set duplicates: first, last, mean or sum.", each_of("duplicates")
    name, values = table.names[column], list(dict.fromkeys(table.cells[rows, column].tolist()))
    remedy = f"If rows are for different registers or meters, choose with where: {{{name}: ...}}, from: "
    return f"{remedy}{', '.join(values)}.", [{"where": {**hints.where, name: value}} for value in values[:4]]


def _telling_apart(table: Table, rows: np.ndarray, wall: np.ndarray) -> int | None:
    """The column that leaves the fewest repeats, if that is at most half. Of equals, the first without numbers."""
    repeats = {}
    for column, name in enumerate(table.names):
        if len(set(table.sample[column])) <= _MOST_REGISTERS and not table.is_time(column) and not unit_in(name):
            codes, values = pd.factorize(table.cells[rows, column].astype(object))
            if 1 < len(values) <= _MOST_REGISTERS:
                repeats[column] = pd.DataFrame({"time": wall, "code": codes}).duplicated().sum()
    best = min(repeats, key=lambda column: (repeats[column], table.is_numeric(column)), default=None)
    return best if best is not None and repeats[best] <= pd.Index(wall).duplicated().sum() / 2 else None
