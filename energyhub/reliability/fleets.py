"""Vehicles under both controllers. A stay is known from its arrival on, with its energy and its departure.

What cannot wait even at full power is demand like any other. The rest takes what the network has to spare: at once
under the reserve controller, and in the cheapest hours that can be counted on under the predictive one. What the rest
of a stay is not expected to spare comes from generators and storages, evenly.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from energyhub.analysis.indicators import NO_SHORTAGE
from energyhub.reliability.network import GRID, TINY, deliver, deliverable, import_limit_of
from energyhub.reliability.records import Generators, Grid, Places, Storages
from energyhub.reliability.state import compiled, compiled_apart
from energyhub.reliability.surplus import generate

_HUGE = 1e8  # kW, in place of no limit
_LEARNING, _RECOVERY = 0.3, 0.05  # the weights of an hour's observation, in the mean and in the lower envelope
_COUNTED_ON = 0.8  # of that envelope, when waiting for a lower price


class Stay:
    """Times are in steps of the simulated year."""

    # Given
    place: int
    arrive: float
    depart: float
    vehicles: float
    power: float
    lacking: float  # kWh that its charger cannot give in time
    # Kept from step to step
    owed: float  # kWh
    is_late: float
    # Worked out in a step, in kW
    most: float  # that it can take
    needed: float  # of that, what cannot wait
    wanted: float  # beyond that, from the network
    pressing: float  # what the rest of the stay is not expected to spare
    charge: float  # beyond `needed`


class Spare:
    """What the grid could lately have brought a firm's vehicles, in one hour of one kind of day. In kW."""

    is_known: float
    usual: float
    low: float
    reach: float  # its limits then, as in `reach_of`


class Depots(NamedTuple):
    stays: Any  # (stay,) of Stay: year after year, each by arrival
    firsts: np.ndarray  # (year + 1,): where each year's begin
    there: np.ndarray  # the first stay that has not left, and the first that has not come
    spare: Any  # (slot, place) of Spare
    slot_of_row: np.ndarray
    # Under the predictive controller, for each step from the plan's first. Otherwise they are empty.
    costs: np.ndarray  # (step,) of imports
    reach: np.ndarray  # (step, place)


@compiled
def reach_of(grid: Grid, places: Places, at: int) -> float:
    """The most that the limits would let a firm have, if no other took any."""
    own = import_limit_of(places[at]) + min(grid.transfer_limit, import_limit_of(places[-1]))
    return min(import_limit_of(grid), own, _HUGE)


@compiled_apart
def begin_year(depots: Depots, year: int, places: Places) -> None:
    depots.there[0] = depots.there[1] = depots.firsts[year]
    for index in range(len(places)):
        places[index].own_demand = places[index].demand
        for slot in range(len(depots.spare)):
            depots.spare[slot, index].is_known = 0.0


@compiled_apart
def plug_in(depots: Depots, year: int, step: int, places: Places, hours: float) -> None:
    """Before the controller acts: add what cannot wait to the firms' demand."""
    stays, there = depots.stays, depots.there
    while there[1] < depots.firsts[year + 1] and stays[there[1]].arrive < step + 1:
        there[1] += 1
    while there[0] < there[1] and stays[there[0]].depart <= step:
        there[0] += 1
    for place in places:
        place.own_demand, place.plugged = place.demand, 0.0
    for stay in stays[there[0] : there[1]]:
        stay.most = stay.power * max(min(stay.depart, step + 1) - max(stay.arrive, step), 0.0)
        stay.most = min(stay.most, stay.owed / hours)
        stay.needed = min(max(stay.owed / hours - stay.power * max(stay.depart - step - 1, 0.0), 0.0), stay.most)
        stay.wanted = stay.pressing = stay.charge = 0.0
        places[stay.place].demand += stay.needed
        places[stay.place].plugged += stay.power * (stay.most > TINY)


@compiled_apart
def charge_vehicles(
    depots: Depots, step: int, row: int, grid: Grid, places: Places, generators: Generators, storages: Storages,
    hours: float,
) -> bool:  # fmt: skip
    """Once demand is served. True if some vehicle is still pressing."""
    stays, total = depots.stays[depots.there[0] : depots.there[1]], 0.0
    for stay in stays:
        if stay.most > stay.needed + TINY:
            _look_ahead(depots, stay, step, row, grid, places, hours)
            for rank in generators:
                generator = generators[int(rank.merit)]
                if generator.cost < grid.cost and generator.available > generator.output + TINY:
                    stay.charge += generate(grid, places, generator, stay.place, stay.most - stay.needed - stay.charge)
            stay.wanted = max(stay.wanted - stay.charge, 0.0) * (grid.cost <= grid.highest_penalty)
            total += stay.wanted
    if total > TINY:
        _share_out(stays, total, grid, places, hours)
    _learn(depots, stays, row, grid, places, _helped(grid, generators, storages), hours)
    for stay in stays:
        # The shortfall over the whole stay, as an even power.
        left = max(stay.pressing - stay.charge, 0.0) / max(stay.depart - step, 1.0)
        places[stay.place].pressing += min(stay.pressing, stay.charge)
        stay.pressing = min(left, stay.most - stay.needed - stay.charge)
    return help_vehicles(depots, grid, places, generators, storages)


@compiled
def _look_ahead(depots: Depots, stay: Stay, step: int, row: int, grid: Grid, places: Places, hours: float) -> None:
    """Sets `wanted` and `pressing`, as the kW that this step would have to give."""
    share, rest = stay.power / places[stay.place].plugged, stay.owed / hours - stay.needed
    cheaper = usual = 0.0
    now, planned = max(deliverable(grid, places, GRID, stay.place), 0.0), step - int(grid.planned)
    for ahead in range(1, int(np.ceil(stay.depart)) - step):
        spare = depots.spare[depots.slot_of_row[(row + ahead) % len(depots.slot_of_row)], stay.place]
        most, lower = stay.power * min(stay.depart - step - ahead, 1.0), 0.0
        is_planned = planned + ahead < len(depots.costs)
        if spare.is_known and is_planned:
            lower = max(spare.reach - depots.reach[planned + ahead, stay.place], 0.0)
            if depots.costs[planned + ahead] < grid.cost - TINY:
                cheaper += min(most, _COUNTED_ON * share * max(spare.low - lower, 0.0))
        usual += min(most, share * (max(spare.usual - lower, 0.0) if spare.is_known else now))
        if cheaper >= rest or (usual >= rest and not is_planned):
            break
    stay.wanted, stay.pressing = min(rest - cheaper, stay.most - stay.needed), max(rest - usual, 0.0)


@compiled
def _share_out(stays: Any, total: float, grid: Grid, places: Places, hours: float) -> None:
    """Imports go to the least laxity first: to the stay whose charging has to start soonest."""
    suffices = True
    for stay in stays:
        suffices &= stay.wanted == 0 or deliverable(grid, places, GRID, stay.place) >= total
    for turn in range(len(stays)):
        chosen, soonest = turn if suffices else -1, np.inf
        for index in range(0 if suffices else len(stays)):
            start = stays[index].depart - stays[index].owed / stays[index].power / hours
            if stays[index].wanted > 0 and start < soonest:
                chosen, soonest = index, start
        if chosen < 0 or grid.imports >= grid.capacity:
            return
        stay = stays[chosen]
        stay.charge += deliver(grid, places, GRID, stay.place, stay.wanted)
        stay.wanted = 0.0


@compiled
def _helped(grid: Grid, generators: Generators, storages: Storages) -> float:
    """kW from what the vehicles cannot count on."""
    total = 0.0
    for storage in storages:
        total += storage.discharge
    for generator in generators:
        total += generator.output * (generator.cost > grid.cost)
    return total


@compiled
def _learn(depots: Depots, stays: Any, row: int, grid: Grid, places: Places, helped: float, hours: float) -> None:
    for place in places:
        place.pressing = place.plugged = 0.0
    for stay in stays:
        places[stay.place].plugged += stay.needed + stay.charge
    for index in range(len(places) - 1 if grid.working > 0.5 else 0):
        spare, place, weight = depots.spare[depots.slot_of_row[row], index], places[index], min(hours, 1.0)
        seen = min(max(deliverable(grid, places, GRID, index) + place.plugged - place.unserved - helped, 0.0), _HUGE)
        if not spare.is_known:
            spare.is_known, spare.usual, spare.low, spare.reach = 1.0, seen, seen, reach_of(grid, places, index)
        spare.usual += _LEARNING * weight * (seen - spare.usual)
        spare.low += min(seen - spare.low, _RECOVERY * weight * (seen - spare.low))
        spare.reach += _LEARNING * weight * (reach_of(grid, places, index) - spare.reach)


@compiled_apart
def help_vehicles(depots: Depots, grid: Grid, places: Places, generators: Generators, storages: Storages) -> bool:
    """From whatever is left, reserves included. True if some vehicle is still pressing."""
    remains = False
    for stay in depots.stays[depots.there[0] : depots.there[1]]:
        if stay.pressing <= TINY:
            continue
        given = deliver(grid, places, GRID, stay.place, stay.pressing) if grid.cost <= grid.highest_penalty else 0.0
        for storage in storages:
            if storage.charge == 0 and storage.cost <= grid.highest_penalty:
                most = min(stay.pressing - given, storage.available - storage.discharge)
                power = deliver(grid, places, int(storage.place), stay.place, most)
                storage.discharge, given = storage.discharge + power, given + power
        for rank in generators:
            generator = generators[int(rank.merit)]
            if generator.cost <= grid.highest_penalty:
                given += generate(grid, places, generator, stay.place, stay.pressing - given)
        stay.charge, stay.pressing = stay.charge + given, stay.pressing - given
        places[stay.place].pressing += given
        remains |= stay.pressing > TINY
    return remains


@compiled_apart
def unplug(depots: Depots, step: int, grid: Grid, places: Places, hours: float) -> None:
    """After the controller: a firm's shortage falls on its vehicles first, and those that leave are counted."""
    stays = depots.stays[depots.there[0] : depots.there[1]]
    for stay in stays:
        stay.is_late = max(stay.is_late, min(stay.needed, places[stay.place].unserved) >= NO_SHORTAGE)
    for stay in stays:
        place = places[stay.place]
        stay.owed = max(stay.owed - (stay.needed + stay.charge) * hours, 0.0)
        place.demand += stay.charge
        if step < stay.depart <= step + 1:
            lacking = stay.lacking / hours
            place.demand, place.unserved = place.demand + lacking, place.unserved + lacking
            place.over_contract, grid.shortage = place.over_contract + lacking, grid.shortage + lacking
            place.departures += stay.vehicles * (step >= 0)
            place.late += stay.vehicles * (step >= 0 and (stay.is_late > 0 or lacking > 0))
