"""One step of operation, without foresight.

Sources are offered in merit order, at the model's costs, and each is used for as much as it lowers the shortage. The
flows that a network can carry form a polymatroid, so this greedy rule gives the step's least cost (Edmonds 1970,
doi:10.1007/3-540-36478-1_2).
"""

from __future__ import annotations

import numpy as np

from energyhub.reliability.fleets import Depots, charge_vehicles
from energyhub.reliability.network import GRID, TINY, fix_net_draws, import_limit_of, offer, route
from energyhub.reliability.records import (
    Generators,
    Grid,
    Places,
    Storage,
    Storages,
)
from energyhub.reliability.sharing import share_shortage
from energyhub.reliability.state import compiled, compiled_apart
from energyhub.reliability.surplus import use_surplus


@compiled
def control(
    grid: Grid, places: Places, generators: Generators, storages: Storages, hours: float, depots: Depots, step: int,
    row: int,
) -> None:  # fmt: skip
    """Decide one step of `hours`. In kW, and within the network's limits, it solves

        minimise  Σ sources cost·output + Σ firms priority·unserved

    with the storages' reserves as the last source. What is left then charges vehicles, restores the reserves, is stored
    or is exported.

    places : the firms, then the hub. The records hold the step's demands, limits, prices and working shares. They get
    each place's imports, exports, transfer and unserved, each generator's output, and each storage's charge, discharge
    and new state of charge.
    """
    dearest = begin(grid, places, generators, storages, hours)
    for storage in storages:
        if storage.stored > storage.reserve + TINY:
            above = (storage.stored - storage.reserve) * storage.discharge_efficiency / hours
            storage.allowed, storage.bid = min(storage.available, above), _bid(grid, generators, storage)
            dearest = max(dearest, storage.bid)
        else:
            storage.energy_cost = 0.0
    serve_demand(grid, places, generators, storages, dearest)
    if len(depots.stays):
        charge_vehicles(depots, step, row, grid, places, generators, storages, hours)
    use_surplus(grid, places, generators, storages, hours)
    route(grid, places)


@compiled
def serve_demand(grid: Grid, places: Places, generators: Generators, storages: Storages, dearest: float) -> None:
    """In merit order, then from the reserves; the rest is shed by the rule. `dearest` is the highest cost or bid."""
    if dearest > grid.lowest_penalty:
        _withhold_dear_sources(grid, places, generators, storages)
    _serve(grid, places, generators, storages, np.inf)
    if grid.shortage > TINY:
        _use_reserves(grid, places, storages)
    if grid.shortage > TINY:
        share_shortage(grid, places)
    fix_net_draws(grid, places)


@compiled
def begin(grid: Grid, places: Places, generators: Generators, storages: Storages, hours: float) -> float:
    """Work out what each source can give. Returns the highest cost of the grid and the generators."""
    dearest = grid.cost
    grid.capacity = grid.allowed = import_limit_of(grid)
    for place in places:
        place.can_import = import_limit_of(place) if grid.working > 0.5 else 0.0
    if grid.costs_vary:
        _sort_by_cost(generators)
    for generator in generators:
        generator.available = generator.allowed = generator.size * generator.profile * generator.working
        dearest = max(dearest, generator.cost)
    for storage in storages:
        storage.stored *= storage.retention
        power = storage.working * min(storage.discharge_power, storage.discharge_limit)
        storage.available = min(power, storage.stored * storage.discharge_efficiency / hours)
        storage.allowed = storage.charge = 0.0
    return dearest


@compiled
def _sort_by_cost(generators: Generators) -> None:
    """The k-th record's `merit` names the k-th cheapest generator. Insertion is quick, as the order seldom changes."""
    for k in range(1, len(generators)):
        index = generators[k].merit
        while k > 0 and generators[int(generators[k - 1].merit)].cost > generators[int(index)].cost:
            generators[k].merit = generators[k - 1].merit
            k -= 1
        generators[k].merit = index


@compiled
def _bid(grid: Grid, generators: Generators, storage: Storage) -> float:
    """EUR/kWh of the energy above the reserve. It waits for sun and wind, which are lost unless they are used now."""
    bid = storage.cost + storage.energy_cost
    for generator in generators:
        if generator.weather and generator.available > 0 and generator.cost <= grid.cost:
            bid = max(bid, generator.cost)
    return bid


@compiled
def _serve(grid: Grid, places: Places, generators: Generators, storages: Storages, shed_from: float) -> None:
    """Meet demand in merit order. Shedding joins that order from the penalty `shed_from` up; inf leaves it out."""
    need = excess = 0.0
    for place in places:
        place.need = place.demand
        place.supply = place.unserved = place.over_contract = 0.0
        need += place.demand
        excess += max(place.demand - place.can_import, 0.0)
    grid.need = grid.shortage = need
    grid.excess, grid.shed_from = excess, shed_from
    grid.hub_supply = grid.offered = grid.used = 0.0
    next_cost = shed_from
    for storage in storages:
        storage.offered = storage.discharge = 0.0
        if storage.allowed > 0:
            next_cost = min(next_cost, storage.bid)
    only_the_grid, next_cost = next_cost == np.inf, min(next_cost, grid.cost)
    for rank in generators:
        generator = generators[int(rank.merit)]
        generator.output = 0.0
        if generator.allowed > 0 and generator.cost > next_cost:
            next_cost = _offer_others(grid, places, storages, generator.cost)
        if generator.allowed > 0 and grid.shortage > 0:
            generator.output = offer(grid, places, int(generator.place), generator.allowed)
            places[int(generator.place)].supply += generator.output
            if generator.output > TINY:
                grid.dearest = max(grid.dearest, generator.cost)
    if only_the_grid:
        _offer_grid(grid, places)
    else:
        _offer_others(grid, places, storages, np.inf)


@compiled
def _offer_grid(grid: Grid, places: Places) -> None:
    if grid.offered == 0:
        grid.used = offer(grid, places, GRID, grid.allowed)
        if grid.used > TINY:
            grid.dearest = max(grid.dearest, grid.cost)


@compiled_apart
def _offer_others(grid: Grid, places: Places, storages: Storages, below: float) -> float:
    """Storages, the grid and shedding, as far as they cost less than `below`. Returns the cost of the next one."""
    while grid.shortage > 0:
        chosen, bid = -1, np.inf
        for index in range(len(storages)):
            if storages[index].offered < storages[index].allowed and storages[index].bid < bid:
                chosen, bid = index, storages[index].bid
        cheapest = min(bid, grid.cost if grid.offered < grid.allowed else np.inf, grid.shed_from)
        if cheapest >= below:
            return cheapest
        if cheapest == bid:
            _discharge(grid, places, storages[chosen], storages[chosen].allowed)
        elif cheapest == grid.cost and grid.offered < grid.allowed:
            _offer_grid(grid, places)
        else:
            _shed(grid, places)
    return np.inf


@compiled
def _discharge(grid: Grid, places: Places, storage: Storage, up_to: float) -> None:
    used = offer(grid, places, int(storage.place), up_to - storage.offered)
    storage.offered = up_to
    storage.discharge += used
    places[int(storage.place)].supply += used


@compiled
def _shed(grid: Grid, places: Places) -> None:
    """Count in all demand at the penalty `shed_from`, and move that on to the next penalty."""
    following = np.inf
    for index in range(len(places) - 1):
        if places[index].priority == grid.shed_from:
            offer(grid, places, index, places[index].need)
        elif places[index].priority > grid.shed_from:
            following = min(following, places[index].priority)
    grid.shed_from = following


@compiled_apart
def _withhold_dear_sources(grid: Grid, places: Places, generators: Generators, storages: Storages) -> None:
    """As in the model, a source that costs more than a firm's penalty is not used for that firm."""
    _serve(grid, places, generators, storages, grid.lowest_penalty)
    if grid.cost > grid.lowest_penalty:
        grid.allowed = grid.used
    for generator in generators:
        if generator.cost > grid.lowest_penalty:
            generator.allowed = generator.output
    for storage in storages:
        if storage.bid > grid.lowest_penalty:
            storage.allowed = storage.discharge


@compiled_apart
def _use_reserves(grid: Grid, places: Places, storages: Storages) -> None:
    """Starting with the storage that would last longest."""
    while grid.shortage > TINY:
        chosen, longest = -1, -1.0
        for index in range(len(storages)):
            storage = storages[index]
            at = int(storage.place)
            power = storage.working * min(storage.discharge_power, storage.discharge_limit)
            if at < len(places) - 1:
                power = min(power, places[at].need)
            usable = storage.available > storage.offered and power > 0 and storage.cost <= grid.highest_penalty
            if usable and storage.stored / power > longest:
                chosen, longest = index, storage.stored / power
        if chosen < 0:
            return
        _discharge(grid, places, storages[chosen], storages[chosen].available)
