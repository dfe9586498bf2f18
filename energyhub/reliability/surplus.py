"""What the controller does with the power that demand leaves: restore reserves, fill storages, export."""

from __future__ import annotations

import numpy as np

from energyhub.reliability.network import GRID, TINY, deliver, deliver_for_export, draw
from energyhub.reliability.records import (
    Generator,
    Generators,
    Grid,
    Places,
    Storage,
    Storages,
)
from energyhub.reliability.state import compiled, compiled_apart


@compiled
def use_surplus(grid: Grid, places: Places, generators: Generators, storages: Storages, hours: float) -> None:
    grid.exports = 0.0
    for place in places:
        place.exports = 0.0
    idle = True
    for storage in storages:
        idle &= storage.discharge == 0 and storage.stored >= storage.reserve - TINY
    if not idle:
        restore_reserves(grid, places, generators, storages, hours)
    cheapest = np.inf
    for generator in generators:
        if generator.available > generator.output + TINY:
            cheapest = min(cheapest, generator.cost)
    sells = min(cheapest, grid.cost) < grid.export_price and grid.export_limit > 0 and grid.working > 0.5
    if cheapest < np.inf:
        _fill(grid, places, generators, storages, hours, grid.export_price if sells else -np.inf)
    if sells:
        export(grid, places, generators)
        if cheapest < np.inf:
            _fill(grid, places, generators, storages, hours, -np.inf)
    if cheapest < np.inf or not idle or grid.shortage > TINY:
        for storage in storages:
            gain = storage.charge * storage.charge_efficiency - storage.discharge / storage.discharge_efficiency
            storage.stored = max(storage.stored + gain * hours, 0.0)
            if grid.shortage > TINY:
                storage.ran_empty = storage.stored <= TINY


@compiled
def wanted(storage: Storage, level: float, hours: float) -> float:
    """The kW more that would bring a storage up to `level`. One that discharges in this step takes none."""
    if storage.discharge > 0:
        return 0.0
    power = storage.working * min(storage.charge_power, storage.charge_limit)
    return min(power, (level - storage.stored) / (storage.charge_efficiency * hours)) - storage.charge


@compiled
def _worth_charging(storage: Storage, saving: float) -> float:
    """The most that a kWh may cost at the storage's input, if a kWh at its output saves so much."""
    return (saving - storage.cost) * storage.charge_efficiency * storage.discharge_efficiency


@compiled
def generate(grid: Grid, places: Places, generator: Generator, sink: int, most: float) -> float:
    power = deliver(grid, places, int(generator.place), sink, min(most, generator.available - generator.output))
    generator.output += power
    return power


@compiled
def _take_emptiest(storages: Storages) -> int:
    """Of those `waiting`, by share of its room, so that the order of the firms' names decides nothing; or -1."""
    chosen, lowest = -1, np.inf
    for index in range(len(storages)):
        if storages[index].waiting and storages[index].stored / storages[index].room < lowest:
            chosen, lowest = index, storages[index].stored / storages[index].room
    if chosen >= 0:
        storages[chosen].waiting = 0.0
    return chosen


@compiled_apart
def restore_reserves(grid: Grid, places: Places, generators: Generators, storages: Storages, hours: float) -> None:
    """The emptiest first, from the cheapest source, over any route."""
    for storage in storages:
        storage.waiting = wanted(storage, storage.reserve, hours) > TINY
    for _ in range(len(storages)):
        index = _take_emptiest(storages)
        if index < 0:
            break
        storage = storages[index]
        missing, sink = wanted(storage, storage.reserve, hours), int(storage.place)
        dearest = max(_worth_charging(storage, grid.highest_penalty), 0.0)
        for rank in generators:
            generator = generators[int(rank.merit)]
            if generator.cost <= dearest and generator.available > generator.output:
                if generator.cost > grid.cost:
                    storage.charge += deliver(grid, places, GRID, sink, missing - storage.charge)
                storage.charge += generate(grid, places, generator, sink, missing - storage.charge)
        if grid.cost <= dearest:
            storage.charge += deliver(grid, places, GRID, sink, missing - storage.charge)
    for storage in storages:
        if storage.ran_empty and storage.charge == 0:
            _charge_from_others(grid, places, storages, storage, hours)


@compiled
def _charge_from_others(grid: Grid, places: Places, storages: Storages, storage: Storage, hours: float) -> None:
    """Energy that was stranded in one storage during the last shortage moves to one that ran empty then."""
    missing = wanted(storage, storage.reserve, hours)
    for other in storages:
        if not other.ran_empty and other.charge == 0:
            most = min(missing - storage.charge, other.available - other.discharge)
            power = deliver(grid, places, int(other.place), int(storage.place), most)
            other.discharge += power
            storage.charge += power


@compiled_apart
def _fill(grid: Grid, places: Places, generators: Generators, storages: Storages, hours: float, beats: float) -> None:
    """Charge above the reserve from generators, where that pays, and pays better than `beats` EUR/kWh.

    A stored kWh is taken to save the grid's price, or the dearest source that demand has needed so far.
    """
    # A dispatchable generator must not take the room that cheaper sun or wind would fill later.
    weather_cost, off_grid = np.inf, True
    for generator in generators:
        if generator.weather and generator.size > 0:
            weather_cost = min(weather_cost, generator.cost)
    for place in places:
        off_grid &= min(place.can_import, grid.capacity) == 0
    saving = max(grid.cost, grid.dearest)
    for storage in storages:
        storage.waiting = wanted(storage, storage.room, hours) > TINY and _worth_charging(storage, saving) >= beats
    for _ in range(len(storages)):
        index = _take_emptiest(storages)
        if index < 0:
            break
        storage = storages[index]
        missing, worth = wanted(storage, storage.room, hours), _worth_charging(storage, saving)
        for rank in generators:
            generator = generators[int(rank.merit)]
            pays = generator.cost < worth - TINY and (generator.weather != 0 or generator.cost <= weather_cost)
            if pays or generator.cost <= 0 or (generator.weather and off_grid):
                power = generate(grid, places, generator, int(storage.place), missing)
                missing -= power
                storage.charge += power
                if power > 0:
                    cost = generator.cost / (storage.charge_efficiency * storage.discharge_efficiency)
                    storage.energy_cost = max(storage.energy_cost, cost)


@compiled_apart
def export(grid: Grid, places: Places, generators: Generators) -> None:
    """Where exports earn more than imports cost, some places import so that others can export."""
    resells = grid.cost < grid.export_price
    for rank in generators:
        generator = generators[int(rank.merit)]
        if generator.cost < grid.export_price and generator.available > generator.output + TINY:
            if resells and generator.cost > grid.cost:
                sell(grid, places, GRID, np.inf)
                _turn_to_export(grid, places, generator)
            generator.output += sell(grid, places, int(generator.place), generator.available - generator.output)
    if resells:
        sell(grid, places, GRID, np.inf)


@compiled
def _turn_to_export(grid: Grid, places: Places, generator: Generator) -> None:
    """A generator dearer than the grid takes over its place's imports, if what it can then export makes up for that."""
    at = int(generator.place)
    place = places[at]
    imports = max(place.net + (grid.beyond if at == len(places) - 1 else 0.0), 0.0)
    left = generator.available - generator.output - imports
    sales = min(left, place.export_limit - place.exports, grid.export_limit - grid.exports)
    if sales * (grid.export_price - generator.cost) > imports * (generator.cost - grid.cost):
        generator.output += imports
        draw(grid, places, at, -imports)


@compiled_apart
def sell(grid: Grid, places: Places, source: int, most: float) -> float:
    """Through the source's own connection first, and then through the others."""
    sold = 0.0
    for turn in range(len(places)):
        sink = (source + turn) % len(places)
        room = min(most - sold, places[sink].export_limit - places[sink].exports, grid.export_limit - grid.exports)
        if room > TINY:
            power = deliver_for_export(grid, places, source, sink, room)
            places[sink].exports += power
            grid.exports += power
            sold += power
    return sold
