"""The stays of a case's vehicles in one drawn year, as both the model and the controllers take them."""

from __future__ import annotations

import numpy as np
import xarray as xr

from energyhub.case import Case
from energyhub.case.stays import stays_of
from energyhub.timeseries.sessions import hours_of
from energyhub.uncertainty.draws import uniform, year_keys

# Times are in steps from the data's first. Like vehicles are one stay, whose energy and power are those of them all.
STAY = np.dtype(
    [
        ("depot", np.int64),
        ("number", np.int64),  # within its depot, for its draws
        *((name, float) for name in ("due", "arrive", "depart")),  # `due` is the arrival without its spread
        ("vehicles", float),
        ("power", float),  # kW
        ("energy", float),  # kWh
        ("lacking", float),  # kWh more, which the charger could not give in time even at full power
    ]
)
_DRAWS = 2**24  # of a vehicle in one round of the data


class Stays:
    def __init__(self, case: Case) -> None:
        config, self.hours = case.config, case.step_hours
        self.seed, self.depots = config.sampling.seed, sorted(config.fleets)  # (fleet, firm)
        self.fleets = [config.fleets[key] for key in self.depots]
        parts = [np.zeros(0, STAY)]
        for index, fleet in enumerate(self.fleets):
            table = stays_of(fleet, case.data.sessions, case.time, config.timezone)
            count = 1 if fleet.sessions else fleet.vehicles or 0
            copies, alike = (count, 1) if fleet.is_random else (min(count, 1), count)
            stays = np.zeros((copies, len(table)), STAY)
            stays["depot"], stays["vehicles"] = index, alike
            stays["number"] = _DRAWS * np.arange(copies)[:, None] + 3 * np.arange(len(table))
            stays["arrive"], stays["depart"] = np.round((table[:, :2].T - hours_of(case.time[:1])) / self.hours, 6)
            stays["due"], stays["energy"], stays["power"] = stays["arrive"], alike * table[:, 2], alike * table[:, 3]
            parts.append(stays[stays["energy"] > 0])
        self.planned = np.concatenate(parts)

    def due_in(self, first: float, end: float) -> np.ndarray:
        return self.planned[(self.planned["due"] >= first) & (self.planned["due"] < end)]

    def drawn(
        self, stays: np.ndarray, purpose: str | None = None, year: int = 0, turn: int | np.ndarray = 0
    ) -> np.ndarray:
        """Some of the `planned` stays, as they turn out in that year and that `turn` through the data.

        Without a `purpose`, all keep to the timetable. A further vehicle leaves the draws of the others as they were.
        """
        stays, turns = stays.copy(), np.broadcast_to(turn, len(stays))
        for index, fleet in enumerate(self.fleets):
            own = stays["depot"] == index
            if purpose is not None and fleet.spread and fleet.is_random:
                (key,) = year_keys(self.seed, purpose, [("stays", *self.depots[index])], np.array([year]))[0]
                counts = (stays["number"][own] + (turns[own] << 40))[:, None] + np.arange(3)
                early, late, more = 2 * uniform(np.array(key), counts).T - 1
                stays["arrive"][own] += early * fleet.spread.arrive / self.hours
                stays["depart"][own] += late * fleet.spread.depart / self.hours
                stays["energy"][own] *= 1 + more * fleet.spread.energy
            if fleet.charging == "immediate":
                full = stays["arrive"][own] + stays["energy"][own] / stays["power"][own] / self.hours
                stays["depart"][own] = np.minimum(stays["depart"][own], full)
        stays["depart"] = np.maximum(stays["depart"], stays["arrive"] + 1e-6)
        most = stays["power"] * (stays["depart"] - stays["arrive"]) * self.hours
        stays["lacking"] = np.where(stays["energy"] > most * (1 + 1e-6), stays["energy"] - most, 0)
        stays["energy"] = np.minimum(stays["energy"], most)
        return stays


def moved(stays: np.ndarray, steps: float | np.ndarray) -> np.ndarray:
    stays = stays.copy()
    stays["arrive"] += steps
    stays["depart"] += steps
    return stays


def cut(stays: np.ndarray, first: float, end: float) -> np.ndarray:
    """The parts between these steps, each with its share of the energy by time."""
    stays = stays[(stays["depart"] > first) & (stays["arrive"] < end)]
    arrive, depart = stays["arrive"].clip(first), stays["depart"].clip(max=end)
    stays["energy"] *= (depart - arrive) / (stays["depart"] - stays["arrive"])
    for name in ("lacking", "vehicles"):  # both count at the departure
        stays[name] *= stays["depart"] <= end
    stays["arrive"], stays["depart"] = arrive, depart
    return stays


def presence(stays: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each step of each stay, in order: the stay, the step, and the share of it that the vehicle is there."""
    first = np.floor(stays["arrive"]).astype(int)
    lengths = np.ceil(stays["depart"]).astype(int) - first
    own = np.arange(len(stays)).repeat(lengths)
    step = first[own] + np.arange(len(own)) - (lengths.cumsum() - lengths)[own]
    return own, step, np.minimum(stays["depart"][own], step + 1) - np.maximum(stays["arrive"][own], step)


def with_even_charging(data: xr.Dataset, case: Case) -> xr.Dataset:
    """A whole series' demand with the fleets, each stay's energy spread evenly over its time of charging."""
    if not case.config.fleets:
        return data
    source, load = Stays(case), xr.zeros_like(data.step * data.connected, float).transpose("step", ...)
    stays = cut(source.drawn(source.planned), 0, len(case.time))
    own, step, share = presence(stays)
    power = ((stays["energy"] + stays["lacking"]) / (stays["depart"] - stays["arrive"]) / source.hours)[own] * share
    for index, ((_, firm), fleet) in enumerate(zip(source.depots, source.fleets, strict=True)):
        cell = {"consumer": firm} | ({"carrier": fleet.carrier} if "carrier" in load.dims else {})
        load.loc[cell] += np.bincount(step, power * (stays["depot"][own] == index), len(case.time))
    return data.assign(demand=data.demand + load)
