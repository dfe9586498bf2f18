"""Peak shaving. Each peak charge has a cap on its imports, which the plan treats as a limit and a step may raise.

The cap is the month's peak so far, which is paid for anyway, or a level learnt from the past if that is higher.
"""

from __future__ import annotations

import numpy as np

from energyhub.reliability.fleets import Depots
from energyhub.reliability.network import GRID, TINY, import_limit_of
from energyhub.reliability.predictive import forecast
from energyhub.reliability.predictive.value import worth_above
from energyhub.reliability.predictive.workspace import Plan
from energyhub.reliability.records import Generators, Grid, Peak, Peaks, Places, Storages
from energyhub.reliability.state import compiled, compiled_apart
from energyhub.reliability.surplus import wanted

_FREE = -1e12  # kW: the load outside a window, where a storage charges as it likes
_FADING = 0.02  # a day, with which the level sinks towards that of easier days
_FORGONE = 0.15  # of a day's price spread, lost on a kWh that is kept for the peak
_RISE, _FALL = 0.1, 0.02  # a day, in the room to charge, as shares of the storages' power
_DAYS = 30.0
LAST_ATTEMPT = 3  # to serve demand, in which the caps no longer count


@compiled
def set_caps(grid: Grid, places: Places, peaks: Peaks) -> None:
    grid.cap = np.inf
    for place in places:
        place.cap = np.inf
    for peak in peaks:
        if peak.in_window:
            cap = max(peak.so_far, peak.level + peak.room_to_charge)
            if peak.place == GRID:
                grid.cap = min(grid.cap, cap)
            else:
                places[int(peak.place)].cap = min(places[int(peak.place)].cap, cap)


@compiled
def monthly_price(peak: Peak) -> float:
    return peak.price / 12 if peak.is_yearly else peak.price


@compiled
def _share_of(plan: Plan, peak: Peak, place: int) -> float:
    """Of what stands at `place`, the share that works for this meter. The hub's goes to the firms by their peaks."""
    hub = len(plan.outlooks) - 2
    if int(peak.place) in (GRID, place):
        return 1.0
    total = TINY
    for firm in plan.outlooks[:hub]:
        total += firm.peak
    return plan.outlooks[int(peak.place)].peak / total if place == hub else 0.0


@compiled_apart
def impose_caps(
    plan: Plan, step: int, grid: Grid, places: Places, generators: Generators, storages: Storages, peaks: Peaks
) -> None:
    """Before demand is served. Only what the storages have above their reserves may go to holding the caps."""
    set_caps(grid, places, peaks)
    _note_loads(plan, step, grid, places, generators, peaks)
    grid.capacity = grid.allowed = min(grid.capacity, grid.cap)
    for place in places:
        place.can_import = min(place.can_import, place.cap)
    for storage in storages:
        storage.in_need, storage.available = storage.available, storage.spare


@compiled_apart
def give_way(attempt: int, grid: Grid, places: Places, generators: Generators, storages: Storages) -> None:
    """After an attempt that left a shortage. In turn: the caps rise by that, the reserves are freed, the caps go."""
    if attempt == 1:
        for storage in storages:
            storage.available = storage.in_need
    else:
        for index in range(len(places)):
            _raise_caps(grid, places, index, 1e30 if attempt else places[index].unserved)
    grid.allowed = grid.capacity
    for generator in generators:
        generator.allowed = generator.available


@compiled
def _raise_caps(grid: Grid, places: Places, at: int, more: float) -> None:
    """Let a place draw so much more, as far as the real limits go: through its own connection, or else the hub's."""
    grid.capacity = min(grid.capacity + more, import_limit_of(grid))
    for place in (places[at], places[-1]):
        raised = min(more, import_limit_of(place) - place.can_import) if grid.working > 0.5 else 0.0
        if raised > 0:
            place.can_import, more = place.can_import + raised, more - raised


@compiled_apart
def make_room_for_reserves(grid: Grid, places: Places, storages: Storages, hours: float) -> bool:
    """A reserve matters more than a peak. True if one is still short."""
    short = False
    for storage in storages:
        missing = wanted(storage, storage.reserve, hours)
        if missing > TINY:
            _raise_caps(grid, places, int(storage.place), missing)
            short = True
    _open_inlets(grid, places)
    return short


@compiled_apart
def make_room_for_vehicles(depots: Depots, grid: Grid, places: Places) -> None:
    """Raising a cap a little all night costs less than raising it much just before they leave."""
    for stay in depots.stays[depots.there[0] : depots.there[1]]:
        _raise_caps(grid, places, stay.place, stay.pressing)
    _open_inlets(grid, places)


@compiled
def _open_inlets(grid: Grid, places: Places) -> None:
    grid.beyond = 0.0
    for index in range(len(places)):
        place = places[index]
        place.inlet = place.can_import
        grid.beyond += max(place.net - place.inlet, 0.0) if index < len(places) - 1 else 0.0


@compiled
def _note_loads(plan: Plan, step: int, grid: Grid, places: Places, generators: Generators, peaks: Peaks) -> None:
    """What each meter would have shown without the storages, on a dull day: a month's peak falls on one."""
    hub = places[-1]
    for place in places:
        place.need = place.demand + place.pressing
    for index in range(len(generators)):
        generator = generators[index]
        if generator.cost <= max(grid.cost, 0.01):
            _, dull = forecast.profile(plan, int(grid.seen_slot), index, generator.profile, 1.0)
            places[int(generator.place)].need -= min(generator.available, generator.size * dull)
    total = 0.0
    for firm in places[:-1]:
        total += max(firm.need, 0.0)
    for index in range(len(peaks)):
        peak = peaks[index]
        if peak.place == GRID:
            load = total - min(-hub.need, grid.transfer_limit)
        else:
            sent = min(-hub.need + (hub.can_import if hub.cap == np.inf else 0.0), grid.transfer_limit)
            load = places[int(peak.place)].need - min(sent, 1e9) * _share_of(plan, peak, len(places) - 1)
        plan.loads[index, step % plan.loads.shape[1]] = load if peak.in_window else _FREE


@compiled_apart
def after_the_step(plan: Plan, grid: Grid, places: Places, storages: Storages, peaks: Peaks, hours: float) -> None:
    """Add up what a kW more would have earned in charging, and put the real limits back."""
    after = int(grid.stage) + 1
    for index in range(len(storages)):
        storage = storages[index]
        if wanted(storage, storage.buy_to, hours) > 1e-6:
            worth = worth_above(plan.values[after, index], plan.counts[after, index], storage.stored)
            gain = min(worth * storage.charge_efficiency - grid.cost, 2 * grid.spread + 0.1) * hours
            for peak in peaks:
                if peak.place == GRID:
                    binds = grid.imports >= grid.capacity - 1e-6 and grid.capacity < import_limit_of(grid)
                else:
                    place = places[int(peak.place)]
                    binds = peak.place == storage.place and place.can_import < import_limit_of(place)
                    binds &= place.imports >= place.can_import - 1e-6
                if binds and peak.in_window:
                    peak.gain_now = max(peak.gain_now, gain)
    for peak in peaks:
        peak.gain, peak.gain_now = peak.gain + peak.gain_now, 0.0
    grid.capacity = import_limit_of(grid)
    for place in places:
        place.can_import = import_limit_of(place) if grid.working > 0.5 else 0.0


@compiled_apart
def learn_levels(plan: Plan, step: int, grid: Grid, storages: Storages, peaks: Peaks, hours: float) -> None:
    """Once a day. The level follows the lowest cap that the storages could have held over the last two days.

    It jumps up and sinks slowly. The room to charge grows for as long as a kW more would earn its price in a month.
    """
    for index in range(len(peaks)):
        peak, energy, out, into, kept = peaks[index], 0.0, 0.0, 0.0, 1.0
        for storage in storages:
            share = _share_of(plan, peak, int(storage.place))
            if storage.room > 0 and share > 0:
                energy += share * (storage.room - storage.least_reserve) * storage.discharge_efficiency
                out += share * min(storage.discharge_power, storage.discharge_limit)
                into += share * min(storage.charge_power, storage.charge_limit)
                kept = min(kept, storage.charge_efficiency * storage.discharge_efficiency)
        # A kW less takes a kWh for each hour above the cap, and that kWh cannot trade.
        most_hours = 2 * monthly_price(peak) / max(_FORGONE * _DAYS * grid.spread, TINY)
        loads = plan.loads[index]
        highest = _highest(loads, step)
        if highest > _FREE:
            low, high = max(highest - out, 0.0), max(highest, 0.0)
            for _ in range(10):
                middle = (low + high) / 2
                if _holds(loads, step, middle, energy, into, kept, most_hours, hours):
                    high = middle
                else:
                    low = middle
            peak.level = max(high, peak.level - _FADING * (peak.level - high))
        peak.mean_gain += 0.2 * (peak.gain - peak.mean_gain)
        pays = min(peak.gain, peak.mean_gain) * _DAYS > monthly_price(peak)
        peak.room_to_charge = max(peak.room_to_charge + (_RISE if pays else -_FALL) * min(into, energy), 0.0)
        peak.gain = 0.0


@compiled
def _highest(loads: np.ndarray, step: int) -> float:
    highest = _FREE
    for earlier in range(min(step, len(loads))):
        highest = max(highest, loads[earlier])
    return highest


@compiled
def _holds(
    loads: np.ndarray, step: int, cap: float, energy: float, into: float, kept: float, most_hours: float, hours: float
) -> bool:
    """`loads` is a ring of the steps before `step`. The storage starts full."""
    stored, above, position = energy, 0.0, step % len(loads) if step > len(loads) else 0
    for _ in range(min(step, len(loads))):
        over, position = loads[position] - cap, position + 1 if position + 1 < len(loads) else 0
        stored = stored - over * hours if over > 0 else min(stored + min(-over, into) * kept * hours, energy)
        above += hours * (over > 0)
        if stored < 0:
            return False
    return above <= most_hours
