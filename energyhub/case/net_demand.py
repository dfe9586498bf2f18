"""Demands that fall below 0, as behind PV that already stands. The schema's `net` splits such a one in two."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from energyhub.case.document import Key
from energyhub.case.schema import Connection
from energyhub.case.source import Side, Source, parts_of
from energyhub.errors import InputError, Problem
from energyhub.timeseries.reader import FED_IN

if TYPE_CHECKING:
    from energyhub.case.loading import Case

_ROUNDING = 1e-9  # kW
_NIGHT = 22, 4  # local hours


def _demands(case: Case) -> Iterator[tuple[Key, Connection, np.ndarray]]:
    """Each measured one in each year's settings, as its meter has it."""
    for config in case.config.each_year:
        for name, firm in config.consumers.items():
            for carrier, link in firm.connections.items():
                if isinstance(demand := link.demand.net if isinstance(link.demand, Side) else link.demand, Source):
                    yield ("consumers", name, carrier), link, case.values(demand)


def newly_net(case: Case) -> list[Key]:
    """The connections whose demand is below 0 and that do not say `net`. A stray value is refused."""
    found, problems = [], []
    for key, link, values in _demands(case):
        if link.net or not len(below := np.flatnonzero(values < -_ROUNDING)):
            continue
        # A logger's code for an error is one value, here and there.
        is_stray = len(below) == 1 or (np.ptp(values[below]) == 0 and len(below) < len(values) / 100)
        if link.net is None and not is_stray and values.max() > 0:
            found.append(key)
            continue
        remedy = "If its sign is the wrong way round, set 'scale: -1'." if values.max() <= 0 else "Correct it."
        message = f"negative value at {case.clock[values.argmin() % len(case.time)]:%Y-%m-%d %H:%M}. {remedy} "
        message += f"If the meter does run backwards, set {'.'.join(map(str, key))}.net: true."
        facts = case.data.facts.get(link.demand.key, {}) if isinstance(link.demand, Source) else {}
        problem = case.document.problem((*key, "demand"), message)
        if facts.get("lowest_line"):
            problem = Problem(message, facts["file"], facts["lowest_line"], f"column '{facts['column']}'")
        problems.append(problem)
    if problems:
        raise InputError(problems)
    return found


def surplus_remarks(case: Case) -> tuple[list[str], list[str]]:
    """Notes, and warnings."""
    notes, warnings = [], []
    for (_, firm, carrier), link, values in _demands(case):
        parts = [part for part in parts_of(link.demand) if isinstance(part, Source) and part.value is None]
        fed_in = [part for part in parts if FED_IN.search(str(part.column))]
        if len(fed_in) < len(parts) and any(case.values(part).sum() > 0 for part in fed_in):
            warnings.append(
                f"the {carrier} demand of '{firm}' adds exports to imports. Turn the sign of their 'scale'."
            )
        if not (link.net and (surplus := (-values).clip(0).reshape(-1, len(case.time)).mean(axis=0)).any()):
            continue
        what = f"the {carrier} demand of '{firm}' is below 0"
        notes.append(
            f"{what} by up to {surplus.max():,.4g} kW, and {8760 * surplus.mean():,.0f} kWh a year. "
            "That counts as a surplus of its own, which can be stored, exported or curtailed."
        )
        at_night = (case.clock.hour >= _NIGHT[0]) | (case.clock.hour < _NIGHT[1])
        if surplus[at_night].sum() > 0.1 * surplus.sum() and not at_night.all() and values.sum() < 0:
            warnings.append(
                f"{what} on average, and at night too. If its sign is the wrong way round, set 'scale: -1'."
            )
    return notes, warnings
