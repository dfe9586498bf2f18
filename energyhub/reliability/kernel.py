"""Whole years, step by step: draw noise, fail and repair, let the controller act, and keep the tallies."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from energyhub.analysis.indicators import NO_SHORTAGE, NO_SHORTAGE_SHARE
from energyhub.reliability import calm
from energyhub.reliability.calm import LANES, Lanes
from energyhub.reliability.controller import control
from energyhub.reliability.fleets import Depots, begin_year, plug_in, unplug
from energyhub.reliability.metering import Metering
from energyhub.reliability.network import GRID, offer
from energyhub.reliability.predictive.acting import control_ahead
from energyhub.reliability.predictive.workspace import Known, Plan
from energyhub.reliability.records import (
    Change,
    Column,
    Event,
    Generators,
    Grid,
    Peak,
    Peaks,
    Place,
    Places,
    Storages,
    Year,
)
from energyhub.reliability.state import compiled, compiled_apart

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@compiled
def _mixed(key: np.uint64, count: int) -> np.uint64:
    """SplitMix64 at any position: a draw depends on its name, year and step, and on no other draw."""
    z = key + np.uint64(count) * _GOLDEN
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@compiled
def _uniform(key: np.uint64, count: int) -> float:
    return float(np.int64(_mixed(key, count) >> np.uint64(11))) * 2.0**-53


@compiled
def run_years(
    years: Sequence[Year], table: np.ndarray, columns: Sequence[Column], changes: Sequence[Change], shifts: np.ndarray,
    period_of_row: np.ndarray, demand_factors: np.ndarray, demand_shifts: np.ndarray,
    cell_of_row: np.ndarray, hours: float, states: np.ndarray, state: np.ndarray,
    grids: Sequence[Grid], places: Places, generators: Generators, storages: Storages, peaks: Peaks,
    by_time: np.ndarray, by_cause: np.ndarray, worst: Sequence[Event], trace: np.ndarray, traced: np.ndarray,
    metering: Metering, depots: Depots, plan: Plan | None, lanes: Lanes, in_lanes: bool,
) -> None:  # fmt: skip
    """Sequential Monte Carlo simulation (Billinton and Allan 1996) of `years`, in steps of `hours`.

    table : (variant, row, column), the series. shifts : (year, week), rows by which the weather is moved.
    period_of_row : (row,); demand_factors, demand_shifts : (year, period, demand), as in uncertainty/variation.py.
    Empty ones leave the demands as measured.
    states : (year, slot). It holds each year's start, and gets its end with the tallies.
    state : (slot,), room to work in. The five kinds of record are views of it.
    by_time : (cell, firm), by_cause : (cause, firm). They get weighted kWh a year unserved; cell_of_row : (row,).
    worst : gets the largest events. trace : (step, traced) gets those slots of the last year's states, unless empty.
    plan : room for the predictive controller. With None, only the reserve controller is compiled.
    in_lanes : work out calm steps side by side in `lanes`. That knows no plan, stay, peak, call, shift or trace.
    """
    grid, rows, week = grids[0], table.shape[1], max(int(168 / hours), 1)
    change = 0
    for index in range(len(years)):
        year = years[index]
        for slot in range(len(state)):
            state[slot] = states[index, slot]
        for column in columns:
            column.key = _mixed(column.name, year.number)
        scale = year.weight * 8760 / (year.length * year.passes)
        offset, shift, period, month = -year.warm_up % year.length, 0, -1, 0
        called, has_stays = metering.called[index], depots.firsts[index + 1] > depots.firsts[index]
        begin_year(depots, index, places[:-1])
        last, first_lane, lanes_end, resting = year.length * year.passes - year.early - 1, 0, 0, False
        for slot in range(len(state) * in_lanes):
            _in_all_lanes(lanes, slot, state[slot])
        for step in range(-year.warm_up, last + 1):
            row = year.first + offset
            for place in places[: len(places) * has_stays]:
                place.demand = place.own_demand
            offset = offset + 1 if offset + 1 < year.length else 0
            if shifts.shape[1] and step >= 0:
                shift = (row + shifts[index, step // week]) % rows - row
            if len(demand_factors) and period_of_row[row] != period:
                period, lanes_end = period_of_row[row], min(lanes_end, step)
                for column in columns:
                    if column.demand >= 0:
                        column.factor = demand_factors[index, period, column.demand]
                        column.shift = demand_shifts[index, period, column.demand]
            while changes[change].step <= step:
                # Shares of up to a thousand units must add up to exactly 0 and 1 again.
                slot = changes[change].slot
                share = state[slot] + changes[change].by
                state[slot] = 0.0 if share < 1e-6 else 1.0 if share > 1 - 1e-6 else share
                _in_all_lanes(lanes, slot, state[slot])
                change, grid.expires, lanes_end, resting = change + 1, step, min(lanes_end, step), False
            # The year's last step is never calm, so that the state ends as it would without lanes.
            if plan is None and resting and step < last:
                if step >= lanes_end:
                    calm.tally_flows(lanes)
                    first_lane, lanes_end = step, step + min(LANES, year.first + year.length - row)
                    _draw_lanes(lanes, table[year.variant], columns, row, step)
                    calm.control(lanes, storages)
                if lanes.notes[0].is_calm[step - first_lane]:
                    lanes.notes[0].counts[step - first_lane] = 1.0
                    grid.dearest = max(grid.dearest, lanes.grids[0].dearest[step - first_lane])
                    continue
            for position in range(len(columns)):
                column = columns[position]
                noise = column.low + column.span * _uniform(column.key, step) if column.span else column.low
                source = row + column.shift + shift * column.weather
                state[column.slot] = table[year.variant, source, position] * noise * column.factor
            for contract in range(len(metering.call_slots)):
                state[metering.call_slots[contract]] = (
                    metering.call_limits[contract] if called[row, contract] else np.inf
                )
            if len(peaks) and step == metering.month_ends[year.stretch, month]:
                month, grid.expires = month + 1, step
                for peak in peaks:
                    peak.so_far *= peak.is_yearly
            if has_stays:
                plug_in(depots, index, step, places, hours)
            if plan is None:
                control(grid, places[:-1], generators, storages, hours, depots, step, row)
            else:
                known = Known(table[year.variant], columns, called, metering.call_slots, metering.call_limits)
                control_ahead(
                    plan, year, step, row - year.first, known, state, grid, places, generators, storages, peaks, depots,
                    hours,
                )  # fmt: skip
            if has_stays:
                unplug(depots, step, grid, places, hours)
            if step < 0:
                continue
            if len(trace):
                for position in range(len(traced)):
                    trace[step, position] = state[traced[position]]
            _tally_flows(grid, places, generators, storages, hours)
            for number in range(len(peaks)):
                metering.billed[index, month, number] = _metered(peaks[number], places)
            if grid.shortage >= NO_SHORTAGE and _anyone_short(places):
                _tally_shortage(grid, places, step, row)
                _tally_causes(grid, places, generators, storages, hours, scale, by_time[cell_of_row[row]], by_cause)
            elif grid.event_energy > 0:
                _end_event(grid, year, step - places[-1].last_event, worst)
            resting = in_lanes and calm.rests(grid, storages, hours)
        if plan is None and in_lanes:
            calm.end_year(lanes, places, generators)
        end, change = year.length * year.passes, change + 1
        _end_event(grid, year, end - places[-1].last_event, worst)
        for place in places:
            place.longest = max(place.longest, end - place.quiet)
        for slot in range(len(state)):
            states[index, slot] = state[slot]


@compiled
def _in_all_lanes(lanes: Lanes, slot: int, value: float) -> None:
    for i in range(LANES):
        lanes.state[slot, i] = value


@compiled_apart
def _draw_lanes(lanes: Lanes, table: np.ndarray, columns: Sequence[Column], row: int, step: int) -> None:
    """The series from this row and step on. Lanes beyond the table's end never count."""
    for position in range(len(columns)):
        column, values = columns[position], lanes.state[columns[position].slot]
        given, key, low, span, factor = table[row + column.shift :], column.key, column.low, column.span, column.factor
        for i in range(LANES):
            if i >= len(given):  # a way out also keeps the compiler from vector gathers, which are slower
                break
            values[i] = given[i, position]
        for i in range(len(given), LANES):
            values[i] = 0.0
        for i in range(LANES):
            values[i] = values[i] * (low + span * _uniform(key, step + i)) * factor


@compiled
def _tally_flows(grid: Grid, places: Places, generators: Generators, storages: Storages, hours: float) -> None:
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
        storage.taken += storage.discharge * hours / storage.discharge_efficiency


@compiled
def _metered(peak: Peak, places: Places) -> float:
    """The peak so far, with this step."""
    imports = 0.0
    for index in range(len(places) - 1):
        imports += places[index].imports if int(peak.place) in (GRID, index) else 0.0
    peak.so_far = max(peak.so_far, peak.in_window * imports)
    return peak.so_far


@compiled
def _anyone_short(places: Places) -> bool:
    """Also clears what is only rounding, by the rule of `least_shortage`."""
    short = False
    for firm in places[:-2]:
        if firm.unserved < max(NO_SHORTAGE, NO_SHORTAGE_SHARE * firm.demand):
            firm.unserved = firm.over_contract = 0.0
        short |= firm.unserved > 0
    return short


@compiled
def _count(place: Place, unserved: float, step: int) -> None:
    place.events += place.short_steps == 0 or step > place.quiet
    place.longest = max(place.longest, step - place.quiet)
    place.quiet = step + 1
    place.eens += unserved
    place.short_steps += 1


@compiled
def _tally_shortage(grid: Grid, places: Places, step: int, row: int) -> None:
    group = places[-1]
    if grid.event_energy == 0:
        grid.event_start, group.last_event = row, step
    _count(group, grid.shortage, step)
    grid.event_energy += grid.shortage
    grid.event_peak = max(grid.event_peak, grid.shortage)
    for firm in places[:-2]:
        if firm.unserved > 0:
            _count(firm, firm.unserved, step)
            if firm.last_event != group.events:
                firm.last_event = group.events
                grid.event_firms += 1
                group.hits += 1


@compiled_apart
def _tally_causes(
    grid: Grid,
    places: Places,
    generators: Generators,
    storages: Storages,
    hours: float,
    scale: float,
    at_time: np.ndarray,
    by_cause: np.ndarray,
) -> None:
    """A source that was withheld, or a failed asset, is the cause of whatever it would have covered in this step."""
    total, network, withheld, failed = grid.shortage, places[:-1], 0.0, 0.0
    if grid.allowed < grid.capacity:
        withheld += offer(grid, network, GRID, grid.capacity - grid.allowed)
    for generator in generators:
        if generator.allowed < generator.available:
            withheld += offer(grid, network, int(generator.place), generator.available - generator.allowed)
    for generator in generators:
        if generator.working < 1:
            failed += offer(
                grid, network, int(generator.place), generator.size * generator.profile - generator.available
            )
    for storage in storages:
        if storage.working < 1:
            held = storage.stored * storage.discharge_efficiency / hours
            lost = min((1 - storage.working) * min(storage.discharge_power, storage.discharge_limit), held)
            failed += offer(grid, network, int(storage.place), lost)
    for index in range(len(places) - 2):
        firm = places[index]
        at_time[index] += scale * firm.unserved
        if grid.working < 0.5:
            by_cause[2, index] += scale * firm.unserved
        else:
            rest = scale * (1 - (withheld + failed) / total)
            by_cause[0, index] += rest * firm.over_contract
            by_cause[1, index] += rest * (firm.unserved - firm.over_contract)
            by_cause[3, index] += scale * failed / total * firm.unserved
            by_cause[4, index] += scale * withheld / total * firm.unserved


@compiled
def _end_event(grid: Grid, year: Year, steps: float, worst: Sequence[Event]) -> None:
    least = worst[0]
    for event in worst:
        if event.energy < least.energy:
            least = event
    if grid.event_energy > least.energy:
        least.year, least.start, least.steps = year.number, grid.event_start, steps
        least.energy, least.peak, least.firms = grid.event_energy, grid.event_peak, grid.event_firms
    grid.event_energy = grid.event_peak = grid.event_firms = 0.0
