"""Stays as inputs of the model. A lane holds one stay at a time, so that every block has the same variables."""

from __future__ import annotations

import numpy as np
import xarray as xr

from energyhub.case import Case
from energyhub.inputs import TIME_DIMS
from energyhub.uncertainty.stays import Stays, cut, moved, presence

_NAMES = ("stay_power", "stay_energy", "stay_goes_on", "stay_lacking", "stay_vehicles", "stay_number")


def with_lanes(data: xr.Dataset, case: Case, noise: bool) -> xr.Dataset:
    """Adds the inputs that model/fleets.py needs. Without `noise`, all vehicles keep to their timetable."""
    source, sampling = Stays(case), case.config.sampling
    position = data.position.to_numpy() % len(case.time)
    shape, chained = position.shape, sampling.storage == "chained"
    runs = position.reshape(shape[0] * shape[1], -1) if chained else position.reshape(-1, shape[3])
    variants, laid = shape[0] // sampling.scenario_count, []
    for index, rows in enumerate(runs):
        scenario, year = divmod(index // (len(runs) // (shape[0] * shape[1])), shape[1])
        # Given scenarios and factors of one draw share its stays.
        draw = ("design" if noise else None), scenario // variants * shape[1] + year
        stays = _in_order(source, rows, *draw) if chained else _wrapped(source, rows, *draw)
        laid.append((stays, _lanes(stays, len(rows))))
    counts = [
        max((lanes[stays["depot"] == depot].max(initial=-1) + 1 for stays, lanes in laid), default=0)
        for depot in range(len(source.depots))
    ]
    if not sum(counts):
        return data
    tables, firsts, number = np.zeros((len(_NAMES), *runs.shape, sum(counts))), np.cumsum([0, *counts]), 1
    for index, (stays, lanes) in enumerate(laid):
        own, step, share = presence(stays)
        begins, ends = np.diff(own, prepend=-1) > 0, np.diff(own, append=len(stays)) > 0
        each = stays[own]
        columns = (each["power"] * share, each["energy"] * begins, ~ends, each["lacking"] / case.step_hours * ends)
        tables[:, index, step % runs.shape[1], firsts[each["depot"]] + lanes[own]] = (
            *columns, each["vehicles"] * ends, number + own,
        )  # fmt: skip
        number += len(stays)
    depots = np.arange(len(counts)).repeat(counts)
    firm, carrier = (
        xr.DataArray(np.array(labels, object)[depots], {"lane": np.arange(len(depots))})
        for labels in ([firm for _, firm in source.depots], [fleet.carrier for fleet in source.fleets])
    )
    inputs = {
        name: ((*TIME_DIMS, "lane"), table.reshape(*shape, -1)) for name, table in zip(_NAMES, tables, strict=True)
    }
    return data.assign(inputs).assign(lane_at=(firm == data.consumer) & (carrier == data.carrier))


def _wrapped(source: Stays, rows: np.ndarray, purpose: str | None, year: int) -> np.ndarray:
    """Those that arrive in a cyclic block. What lies beyond its end goes round to its start."""
    stays = moved(source.drawn(source.due_in(rows[0], rows[-1] + 1), purpose, year), -rows[0])
    # One that would meet itself has the whole block instead, at a power that can give as much.
    long = np.ceil(stays["depart"]) - np.floor(stays["arrive"]) > len(rows)
    stays["power"][long] *= (stays["depart"] - stays["arrive"])[long] / len(rows)
    stays["depart"][long] = np.ceil(stays["depart"][long])
    stays["arrive"][long] = stays["depart"][long] - len(rows)
    return stays


def _in_order(source: Stays, rows: np.ndarray, purpose: str | None, year: int) -> np.ndarray:
    """Those of a chained block, cut wherever its steps do not follow each other in the data."""
    stays, edges = source.drawn(source.planned, purpose, year), np.r_[0, np.flatnonzero(np.diff(rows) != 1) + 1]
    parts = zip(edges, np.split(rows, edges[1:]), strict=True)
    return np.concatenate([moved(cut(stays, part[0], part[-1] + 1), edge - part[0]) for edge, part in parts])


def _lanes(stays: np.ndarray, length: int) -> np.ndarray:
    """(stay,): the first of its depot's lanes that is free throughout, taking them in the order of arrival."""
    lanes, taken = np.zeros(len(stays), int), dict[int, np.ndarray]()
    for index in np.argsort(stays["arrive"], kind="stable"):
        depot, arrive, depart = stays[["depot", "arrive", "depart"]][index].tolist()
        steps, busy = np.arange(np.floor(arrive), np.ceil(depart)).astype(int) % length, taken.get(depot)
        if busy is None or busy[steps].any(axis=0).all():
            more = np.zeros((length, 1 if busy is None else busy.shape[1]), bool)
            busy = taken[depot] = more if busy is None else np.hstack([busy, more])
        lanes[index] = busy[steps].any(axis=0).argmin()
        busy[steps, lanes[index]] = True
    return lanes
