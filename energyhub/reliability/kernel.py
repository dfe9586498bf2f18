"""Whole years, step by step: draw noise and failures, let the controller act, and keep the tallies."""

from __future__ import annotations

from typing import Any

import numpy as np

from energyhub.reliability.controller import control, offer_after_grid
from energyhub.reliability.state import compiled

_NO_SHORTAGE = 1e-6
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@compiled
def _mixed(key: Any, count: int) -> Any:
    """SplitMix64 at any position: a draw depends on its name, year and step, and on no other draw."""
    z = key + np.uint64(count) * _GOLDEN
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@compiled
def _uniform(key: Any, count: int) -> float:
    return float(np.int64(_mixed(key, count) >> np.uint64(11))) * 2.0**-53


@compiled
def _spell(unit: Any) -> float:
    unit.draws += 1
    draw = _uniform(unit.key, unit.draws)
    if unit.fixed and not unit.up:
        return unit.mean_down * (draw if unit.draws == 1 else 1.0)  # a repair under way at the start is partly done
    return -np.log(1 - draw) * (unit.mean_up if unit.up else unit.mean_down)


@compiled
def _fail_and_repair(units: Any, state: Any, step: int) -> float:
    """Bring all units up to this step, and return when the next one changes."""
    following = np.inf
    for unit in units:
        state[unit.slot] = 0.0
    for unit in units:
        while unit.change <= step:
            unit.up = 1 - unit.up
            unit.change += _spell(unit)
        state[unit.slot] += unit.share * unit.up
        following = min(following, unit.change)
    return following


@compiled
def run_years(
    years: Any, table: Any, columns: Any, units: Any, shifts: Any, cell_of_row: Any, hours: float,
    states: Any, state: Any, grids: Any, places: Any, generators: Any, storages: Any,
    by_time: Any, by_cause: Any, worst: Any, trace: Any,
) -> None:  # fmt: skip
    """`states` holds each year's start and gets its end. The four records are views of `state`.

    `shifts` moves the weather, a column for each week. A `trace` gets the state after each step of the last year.
    """
    grid, rows, week = grids[0], table.shape[1], max(int(168 / hours), 1)
    for index in range(len(years)):
        year = years[index]
        for slot in range(len(state)):
            state[slot] = states[index, slot]
        for column in columns:
            column.key = _mixed(column.name, year.number)
        for unit in units:
            unit.key, unit.draws = _mixed(unit.name, year.number), 0
            unit.up = _uniform(unit.key, 0) * (unit.mean_up + unit.mean_down) < unit.mean_up
            unit.change = _spell(unit) - year.warm_up
        scale = 8760 / (year.length * year.passes)
        following, offset, shift = -np.inf, -year.warm_up % year.length, 0
        for step in range(-year.warm_up, year.length * year.passes):
            row = year.first + offset
            offset = offset + 1 if offset + 1 < year.length else 0
            if shifts.shape[1] and step >= 0:
                shift = (row + shifts[index, step // week]) % rows - row
            for position in range(len(columns)):
                column = columns[position]
                noise = column.low + column.span * _uniform(column.key, step) if column.span else column.low
                state[column.slot] = table[year.variant, row + shift * column.weather, position] * noise
            if step >= following:
                following = _fail_and_repair(units, state, step)
            control(grid, places[:-1], generators, storages, hours)
            if step < 0:
                continue
            if len(trace):
                for slot in range(len(state)):
                    trace[step, slot] = state[slot]
            _tally_flows(grid, places, generators, storages)
            if grid.shortage >= _NO_SHORTAGE:
                _tally_shortage(grid, places, step, row)
                _tally_causes(grid, places, generators, storages, hours, scale, by_time[cell_of_row[row]], by_cause)
            elif grid.event_energy > 0:
                _end_event(grid, year, step - places[-1].last_event, worst)
        end = year.length * year.passes
        _end_event(grid, year, end - places[-1].last_event, worst)
        for place in places:
            place.longest = max(place.longest, end - place.quiet)
        for slot in range(len(state)):
            states[index, slot] = state[slot]


@compiled
def _tally_flows(grid: Any, places: Any, generators: Any, storages: Any) -> None:
    for place in places[:-1]:
        place.total_demand += place.demand
        place.total_import += place.imports
        place.import_cost += place.imports * grid.import_price
        place.export_revenue += place.exports * grid.export_price
        place.emitted += place.imports * grid.emissions
    for generator in generators:
        generator.total_output += generator.output
        generator.total_cost += generator.output * generator.cost
    for storage in storages:
        storage.total_cost += storage.discharge * storage.cost


@compiled
def _count(place: Any, unserved: float, step: int) -> None:
    """`quiet` is the step from which the place has had no shortage."""
    place.events += place.short_steps == 0 or step > place.quiet
    place.longest = max(place.longest, step - place.quiet)
    place.quiet = step + 1
    place.eens += unserved
    place.short_steps += 1


@compiled
def _tally_shortage(grid: Any, places: Any, step: int, row: int) -> None:
    group = places[-1]
    if grid.event_energy == 0:
        grid.event_start, group.last_event = row, step
    _count(group, grid.shortage, step)
    grid.event_energy += grid.shortage
    grid.event_peak = max(grid.event_peak, grid.shortage)
    for firm in places[:-2]:
        if firm.unserved >= _NO_SHORTAGE:
            _count(firm, firm.unserved, step)
            if firm.last_event != group.events:
                firm.last_event = group.events
                grid.event_firms += 1
                group.hits += 1


@compiled
def _tally_causes(
    grid: Any, places: Any, generators: Any, storages: Any, hours: float, scale: float, at_time: Any, by_cause: Any
) -> None:
    """A failed asset is the cause of whatever it would have covered in this step."""
    total, avoidable = grid.shortage, 0.0
    for generator in generators:
        lost = generator.size * generator.profile - generator.available
        avoidable += offer_after_grid(grid, places[:-1], int(generator.place), lost)
    for storage in storages:
        held = storage.stored * storage.discharge_efficiency / hours
        lost = min((1 - storage.working) * min(storage.discharge_power, storage.discharge_limit), held)
        avoidable += offer_after_grid(grid, places[:-1], int(storage.place), lost)
    for index in range(len(places) - 2):
        firm = places[index]
        at_time[index] += scale * firm.unserved
        if grid.working < 0.5:
            by_cause[2, index] += scale * firm.unserved
        else:
            rest = scale * (1 - avoidable / total)
            by_cause[0, index] += rest * firm.over_contract
            by_cause[1, index] += rest * (firm.unserved - firm.over_contract)
            by_cause[3, index] += (scale - rest) * firm.unserved


@compiled
def _end_event(grid: Any, year: Any, steps: float, worst: Any) -> None:
    least = worst[0]
    for event in worst:
        if event.energy < least.energy:
            least = event
    if grid.event_energy > least.energy:
        least.year, least.start, least.steps = year.number, grid.event_start, steps
        least.energy, least.peak, least.firms = grid.event_energy, grid.event_peak, grid.event_firms
    grid.event_energy = grid.event_peak = grid.event_firms = 0.0
