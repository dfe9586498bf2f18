"""The yearly sums that objectives, targets and caps are made of."""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple

import xarray as xr

from energyhub.model.builder import Builder, Weighted


class Unserved(NamedTuple):
    """The kWh a year unserved at one consumer, or at all of them, of one carrier, or of all."""

    consumer: str | None = None
    carrier: str | None = None


class InYear(NamedTuple):
    """A measure in one year of a project."""

    measure: Hashable
    year: int


def measure_terms(hub: Builder, name: Hashable) -> list[Weighted]:
    """Of one of the builder's MEASURES, or of someone's unserved energy."""
    if not isinstance(name, Unserved):
        return hub.measures[str(name)]
    chosen = xr.ones_like(hub.data.has_demand)
    for dim, label in name._asdict().items():
        chosen = chosen & ((hub.data[dim] == label) | (label is None))
    return [(hub.variables["unserved"], chosen * hub.data.share)]
