"""The stays of simulated years, as the arrays that reliability/fleets.py works on."""

from __future__ import annotations

import numpy as np

from energyhub.reliability.fleets import Depots, Spare, Stay
from energyhub.reliability.predictive.workspace import SLOTS, horizon_steps
from energyhub.reliability.records import dtype_of
from energyhub.reliability.site import Site
from energyhub.uncertainty.stays import cut, moved


def depots_of(site: Site, years: np.ndarray, purpose: str | None) -> Depots:
    """Without a `purpose`, all vehicles keep to their timetable."""
    source, places = site.stays, site.data.indexes["consumer"]
    drawn = [_of_year(site, year, purpose) for year in years] if source.depots else [source.planned] * len(years)
    joined, stays = np.concatenate(drawn), np.zeros(sum(map(len, drawn)), dtype_of(Stay))
    for name in ("arrive", "depart", "vehicles", "power", "lacking"):
        stays[name] = joined[name]
    stays["owed"], stays["place"] = (
        joined["energy"],
        places.get_indexer([firm for _, firm in source.depots])[joined["depot"]],
    )
    steps = 0 if site.calendar is None else horizon_steps(site.case.step_hours)
    return Depots(
        stays=stays,
        firsts=np.cumsum([0, *map(len, drawn)]),
        there=np.zeros(2, np.int64),
        spare=np.zeros((SLOTS, len(places)), dtype_of(Spare)),
        slot_of_row=site.slot_of_row,
        costs=np.zeros(steps),
        reach=np.zeros((steps, len(places))),
    )


def _of_year(site: Site, year: np.ndarray, purpose: str | None) -> np.ndarray:
    """By arrival. Data that is run several times goes round. A stay that the run has only part of needs its share."""
    source, (number, first, length, passes, warm_up) = (
        site.stays, year[["number", "first", "length", "passes", "warm_up"]].tolist(),
    )  # fmt: skip
    if passes == 1:
        stays = cut(moved(source.drawn(source.planned, purpose, number), -first), 0, length)
    else:
        own = source.due_in(first, first + length)
        earliest = -int((warm_up + own["depart"].max(initial=first) - first) // length) - 1
        turns = np.arange(earliest, passes).repeat(len(own))
        own = np.tile(own, passes - earliest)
        kept = own["depart"] - first + turns * length > -warm_up - 12 / source.hours
        stays = moved(source.drawn(own[kept], purpose, number, turns[kept]), turns[kept] * length - first)
        stays = cut(stays, -warm_up, np.inf if warm_up else length * passes)
    return stays[np.argsort(stays["arrive"], kind="stable")]
