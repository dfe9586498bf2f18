"""One step under the predictive controller. Demand is served as in controller.py, with stored energy at its worth."""

from __future__ import annotations

import numpy as np

from energyhub.reliability.controller import begin, serve_demand
from energyhub.reliability.fleets import Depots, charge_vehicles, help_vehicles, reach_of
from energyhub.reliability.network import GRID, TINY, deliver, deliverable, route
from energyhub.reliability.predictive import forecast, shaving
from energyhub.reliability.predictive.planning import LOSS_HOURS, make_plan, read_known
from energyhub.reliability.predictive.value import level_worth, worth_above
from energyhub.reliability.predictive.workspace import Known, Plan
from energyhub.reliability.records import Generators, Grid, Peaks, Places, Storages, Year
from energyhub.reliability.state import compiled, compiled_apart
from energyhub.reliability.surplus import export, generate, restore_reserves, sell, wanted


@compiled
def control_ahead(
    plan: Plan, year: Year, step: int, offset: int, known: Known, state: np.ndarray,
    grid: Grid, places: Places, generators: Generators, storages: Storages, peaks: Peaks, depots: Depots, hours: float,
) -> None:  # fmt: skip
    """As `control`, but `places` ends with the group."""
    row = plan.calendar[year.first + offset]
    if step == 0:
        forecast.forget(plan)
    elif row.begins and forecast.remember(plan, grid, places, generators, hours):
        grid.expires = step
    forecast.observe(plan, grid, places, generators, row.slot)
    if len(peaks) and step > 0 and row.plans:
        shaving.learn_levels(plan, step, grid, storages, peaks, hours)
    if row.plans or step >= grid.expires:
        make_plan(plan, year, step, offset, known, state, grid, storages, hours)
        if len(depots.stays):
            _tell_depots(plan, known, depots)
    moves_on = step - grid.planned >= plan.stages[int(grid.stage)].end
    grid.stage += moves_on
    network, after = places[:-1], int(grid.stage) + 1
    values, counts = plan.values[after], plan.counts[after]
    if moves_on or step == grid.planned:
        _set_levels(values, counts, grid, storages)

    dearest = begin(grid, network, generators, storages, hours)
    dearest = _bid(plan, grid, storages, dearest, step, year.length * year.passes * hours, hours)
    if len(peaks):
        shaving.impose_caps(plan, step, grid, network, generators, storages, peaks)
    for attempt in range(shaving.LAST_ATTEMPT + 1):
        serve_demand(grid, network, generators, storages, dearest)
        if not len(peaks) or grid.shortage <= TINY or attempt == shaving.LAST_ATTEMPT:
            break
        shaving.give_way(attempt, grid, network, generators, storages)
    if len(depots.stays):
        pressing = charge_vehicles(depots, step, year.first + offset, grid, network, generators, storages, hours)
        if pressing and len(peaks):
            shaving.make_room_for_vehicles(depots, grid, network)
            help_vehicles(depots, grid, network, generators, storages)
    _count_needed(grid, network, storages, hours)
    grid.exports = 0.0
    for place in network:
        place.exports = 0.0
    short = False
    for storage in storages:
        short |= storage.stored < storage.reserve - TINY
    if short:
        restore_reserves(grid, network, generators, storages, hours)
        if len(peaks) and shaving.make_room_for_reserves(grid, network, storages, hours):
            restore_reserves(grid, network, generators, storages, hours)
    cheapest = np.inf
    for generator in generators:
        if generator.available > generator.output + TINY:
            cheapest = min(cheapest, generator.cost)
            if generator.cost < grid.cost:
                plan.outlooks[int(generator.place)].spilled += (generator.available - generator.output) * hours
    can_sell = grid.export_limit > 0 and grid.working > 0.5
    sells = can_sell and min(cheapest, grid.cost) < grid.export_price
    _charge(
        values, counts, grid, network, generators, storages, hours, cheapest, grid.export_price if sells else -np.inf
    )
    if sells:
        export(grid, network, generators)
        _charge(values, counts, grid, network, generators, storages, hours, cheapest, -np.inf)
    for storage in storages:
        if can_sell and storage.stored > storage.sell_to and storage.charge == 0:
            above = (storage.stored - storage.sell_to) * storage.discharge_efficiency / hours
            most = min(storage.spare, above) - storage.discharge
            if most > TINY:
                storage.discharge += sell(grid, network, int(storage.place), most)
        taken = storage.discharge / storage.discharge_efficiency
        storage.stored += (storage.charge * storage.charge_efficiency - taken) * hours
        if grid.shortage > TINY:
            storage.ran_empty = storage.stored <= TINY
    route(grid, network)
    if len(peaks):
        shaving.after_the_step(plan, grid, network, storages, peaks, hours)


@compiled_apart
def _tell_depots(plan: Plan, known: Known, depots: Depots) -> None:
    """The prices and limits that a new plan knows of."""
    number = ahead = 0
    while ahead < len(depots.costs):
        read_known(plan, number, known)
        while ahead < plan.stages[number].end:
            depots.costs[ahead] = plan.grids[0].cost
            for index in range(depots.reach.shape[1]):
                depots.reach[ahead, index] = reach_of(plan.grids[0], plan.places[:-1], index)
            ahead += 1
        number += 1


@compiled
def _set_levels(values: np.ndarray, counts: np.ndarray, grid: Grid, storages: Storages) -> None:
    """How far it pays to trade at the grid's prices, which hold through the stage."""
    for index in range(len(storages)):
        storage, pieces, count = storages[index], values[index], counts[index]
        cost, efficiency = storage.cost + storage.wear, storage.discharge_efficiency
        if storage.room > 0:
            storage.buy_to = level_worth(pieces, count, grid.cost / storage.charge_efficiency)
            storage.use_to = level_worth(pieces, count, (grid.cost - cost) * efficiency)
            storage.sell_to = level_worth(pieces, count, (grid.export_price - cost) * efficiency)


@compiled
def _bid(plan: Plan, grid: Grid, storages: Storages, dearest: float, step: int, run: float, hours: float) -> float:
    """Sets each storage's reserve, and what it offers in the merit order at which price.

    Returns the highest cost, which is `dearest` before the bids. `run` is the year's hours.
    """
    number, dear_generators = int(grid.stage), dearest > grid.cost
    stage = plan.stages[number]
    done = (step + 1 - grid.planned - stage.first) / (stage.end - stage.first)
    for index in range(len(storages)):
        storage = storages[index]
        storage.allowed = storage.spare = 0.0
        if storage.room == 0:
            continue
        # A standing loss goes on in an empty storage. The level then falls below its lowest, and is restored first.
        storage.stored -= storage.standing_loss * hours
        first, last = plan.reserves[number, index], plan.reserves[number + 1, index]
        storage.reserve, to_power = first + done * (last - first), storage.discharge_efficiency / hours
        left = min(storage.stored - LOSS_HOURS * storage.standing_loss, storage.most_rate * run - storage.taken)
        storage.available = max(min(storage.available, left * to_power), 0.0)
        above = min(storage.stored - storage.reserve, storage.tradable - storage.taken)
        storage.spare = max(min(storage.available, above * to_power), 0.0)
        beats_imports = storage.use_to < storage.stored - TINY
        if storage.spare > TINY and (beats_imports or dear_generators):
            pieces, count = plan.values[number + 1, index], plan.counts[number + 1, index]
            cost, lowest = storage.cost + storage.wear, storage.stored - storage.spare / to_power
            lowest = max(lowest, storage.use_to) if beats_imports else lowest
            storage.allowed = (storage.stored - lowest) * to_power
            storage.bid = cost + worth_above(pieces, count, lowest) / storage.discharge_efficiency
            dearest = max(dearest, storage.bid)
    return dearest


@compiled
def _count_needed(grid: Grid, places: Places, storages: Storages, hours: float) -> None:
    """Under a cycle limit: the part of each discharge that imports could not have replaced."""
    total = 0.0
    for storage in storages:
        total += storage.discharge
    for storage in storages:
        if storage.most_rate < np.inf and storage.discharge > 0:
            shared = max(grid.capacity - grid.imports, 0.0) * storage.discharge / total
            instead = min(deliverable(grid, places, GRID, int(storage.place)), shared)
            storage.needed += max(storage.discharge - max(instead, 0.0), 0.0) * hours / storage.discharge_efficiency


@compiled
def _charge(
    values: np.ndarray, counts: np.ndarray, grid: Grid, places: Places, generators: Generators, storages: Storages,
    hours: float, cheapest: float, forgone: float,
) -> None:  # fmt: skip
    """From each source in merit order, up to the level at which a kWh in store is worth what it costs.

    cheapest : the lowest cost of a generator with power to spare. forgone : what that power would earn as exports.
    """
    for index in range(len(storages)):
        storage, pieces, count = storages[index], values[index], counts[index]
        if storage.discharge > 0 or storage.stored >= storage.room - TINY:
            continue
        sink, efficiency = int(storage.place), storage.charge_efficiency
        if cheapest < np.inf and level_worth(pieces, count, max(cheapest, forgone) / efficiency) > storage.stored:
            for rank in generators:
                generator = generators[int(rank.merit)]
                if generator.available > generator.output + TINY:
                    cost = max(generator.cost, forgone)
                    if cost > grid.cost:
                        storage.charge += deliver(grid, places, GRID, sink, wanted(storage, storage.buy_to, hours))
                    level = level_worth(pieces, count, cost / efficiency)
                    storage.charge += generate(grid, places, generator, sink, wanted(storage, level, hours))
        if storage.buy_to > storage.stored:
            storage.charge += deliver(grid, places, GRID, sink, wanted(storage, storage.buy_to, hours))
