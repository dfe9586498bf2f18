"""The reserve controller in calm steps, many at a time.

A step is calm if the storages rest at their reserves, and the grid and the generators below its price meet all demand.
It then leaves nothing behind but its tallies, so a run of steps can be worked out side by side in the processor's
vector lanes. The kernel counts those that prove calm, and gives the others to `controller.control`.

Each function here is its namesake in controller.py, network.py or surplus.py for that case, over records whose fields
are (lane,). tests/reliability/test_calm.py holds them equal.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from energyhub.reliability.network import TINY
from energyhub.reliability.records import Generators, Grid, Places, Storages
from energyhub.reliability.state import Layout, compiled, compiled_apart

LANES = 40  # no power of two, so that the fields do not compete for the same few cache lines
_NOTES = np.dtype([(name, float, (LANES,)) for name in ("is_calm", "counts", "has_spare", "power", "beyond")])


class Lanes(NamedTuple):
    state: np.ndarray  # (slot, lane). The records are views of it.
    grids: Any
    places: Any  # the firms, then the hub
    generators: Any
    notes: Any


def new_lanes(layout: Layout) -> Lanes:
    state = _aligned(layout.length)
    records, notes = layout.side_by_side(state), _aligned(len(_NOTES.names or ())).ravel().view(_NOTES)
    return Lanes(state, records["grid"], records["places"][:-1], records["generators"], notes)


def _aligned(rows: int) -> np.ndarray:
    """Zeros of (row, lane) that start on a cache line, so that no vector straddles two."""
    values = np.zeros(rows * LANES + 8)
    return values[-values.ctypes.data % 64 // 8 :][: rows * LANES].reshape(rows, LANES)


@compiled
def rests(grid: Grid, storages: Storages, hours: float) -> bool:
    """Whether the next step can be calm."""
    resting = grid.working > 0.5 and grid.event_energy == 0 and not grid.costs_vary
    for storage in storages:
        # Within what `control` itself ignores, in kWh and in kW.
        margin = TINY * min(storage.charge_efficiency * hours, 1.0)
        resting &= abs(storage.stored - storage.reserve) <= margin and storage.energy_cost == 0
        resting &= storage.retention == 1 or storage.stored == 0
    return resting


@compiled_apart
def control(lanes: Lanes, storages: Storages) -> None:
    """Sets `is_calm`, and where that holds, the flows and `dearest`."""
    grid, notes = lanes.grids[0], lanes.notes[0]
    _begin(grid, lanes.places, notes)
    for rank in lanes.generators:
        _offer(grid, lanes.places, lanes.generators[int(rank.merit[0])], notes)
    _offer_grid(grid, lanes.places[-1], notes)
    for storage in storages:
        if storage.room > storage.reserve:  # it would take a surplus
            for i in range(LANES):
                notes.is_calm[i] *= notes.has_spare[i] == 0
    _fix_net_draws(grid, lanes.places)
    for rank in lanes.generators:
        _sell(grid, lanes.places, lanes.generators[int(rank.merit[0])], notes)
    _route(grid, lanes.places, notes)


@compiled
def _import_limit(connection: Any, i: int) -> float:
    contracted = connection.contract[i] + connection.in_window[i] * connection.window_contract[i]
    return min(connection.import_limit[i], contracted, connection.called_limit[i])


@compiled
def _begin(grid: Any, places: Any, notes: Any) -> None:
    for i in range(LANES):
        notes.is_calm[i] = (grid.export_price[i] <= grid.cost[i]) & (grid.cost[i] <= grid.lowest_penalty[i])
        notes.has_spare[i] = grid.need[i] = grid.excess[i] = grid.hub_supply[i] = grid.exports[i] = 0.0
        grid.dearest[i] = -np.inf
    for place in places:
        for i in range(LANES):
            place.can_import[i], place.need[i] = _import_limit(place, i), place.demand[i]
            place.supply[i] = place.exports[i] = 0.0
            grid.need[i] += place.demand[i]
            grid.excess[i] += max(place.demand[i] - place.can_import[i], 0.0)
    for i in range(LANES):
        grid.shortage[i] = grid.need[i]


@compiled
def _left(grid: Any, hub: Any, offered: float, i: int) -> float:
    over_substation = grid.need[i] - offered - min(grid.transfer_limit[i], grid.hub_supply[i])
    over_contracts = grid.excess[i] - min(grid.transfer_limit[i], grid.hub_supply[i] + hub.can_import[i])
    return max(over_substation, over_contracts, 0.0)


@compiled
def _offer(grid: Any, places: Any, generator: Any, notes: Any) -> None:
    place, at_hub = places[int(generator.place[0])], generator.place[0] == len(places) - 1
    for i in range(LANES):
        generator.available[i] = generator.size[i] * generator.profile[i] * generator.working[i]
        power = generator.allowed[i] = generator.available[i] * (generator.cost[i] <= grid.cost[i])
        own_use = min(place.need[i], power) * (not at_hub)
        grid.hub_supply[i] += power * at_hub
        grid.excess[i] -= min(max(place.need[i] - place.can_import[i], 0.0), own_use)
        grid.need[i] -= own_use
        place.need[i] -= own_use
    for i in range(LANES):
        left = _left(grid, places[-1], 0.0, i)
        generator.output[i] = min(max(grid.shortage[i] - left, 0.0), generator.allowed[i])
        grid.shortage[i] = left
    for i in range(LANES):
        cost, output, dearest = generator.cost[i], generator.output[i], grid.dearest[i]
        place.supply[i] += output
        grid.dearest[i] = max(dearest, cost if output > TINY else dearest)
        notes.has_spare[i] += generator.available[i] > output + TINY
        notes.is_calm[i] *= cost <= grid.lowest_penalty[i]


@compiled
def _offer_grid(grid: Any, hub: Any, notes: Any) -> None:
    for i in range(LANES):
        left, cost, dearest = _left(grid, hub, _import_limit(grid, i), i), grid.cost[i], grid.dearest[i]
        grid.dearest[i] = max(dearest, cost if grid.shortage[i] - left > TINY else dearest)
        notes.is_calm[i] *= left == 0


@compiled
def _fix_net_draws(grid: Any, places: Any) -> None:
    hub = places[-1]
    for i in range(LANES):
        hub.net[i], hub.inlet[i] = -hub.supply[i], hub.can_import[i]
        grid.imports[i], grid.beyond[i] = hub.net[i], 0.0
    for firm in places[:-1]:
        for i in range(LANES):
            firm.net[i], firm.inlet[i] = max(firm.demand[i] - firm.supply[i], 0.0), firm.can_import[i]
            grid.imports[i] += firm.net[i]
            grid.beyond[i] += max(firm.net[i] - firm.inlet[i], 0.0)


@compiled
def _sell(grid: Any, places: Any, generator: Any, notes: Any) -> None:
    source = int(generator.place[0])
    for turn in range(len(places)):
        selling = 0
        for i in range(LANES):
            spare = min(generator.available[i] - generator.output[i], grid.export_limit[i] - grid.exports[i])
            notes.power[i] = spare * notes.is_calm[i] * (generator.cost[i] < grid.export_price[i])
            selling += notes.power[i] > TINY
        if not selling:
            return
        at = source + turn - len(places) * (source + turn >= len(places))
        if not _exportable(grid, places, source, at, notes):
            continue
        sink = places[at]
        for i in range(LANES):
            power, inlet, beyond, closed = notes.power[i], sink.inlet[i], grid.beyond[i], notes.beyond[i]
            sink.inlet[i], grid.beyond[i] = (0.0, closed) if power > 0 else (inlet, beyond)
            sink.exports[i] += power
            grid.exports[i] += power
            generator.output[i] += power
        if at != source:
            _draw(grid, sink, at < len(places) - 1, notes, 1.0)
            _draw(grid, places[source], source < len(places) - 1, notes, -1.0)


@compiled
def _exportable(grid: Any, places: Any, source: int, at: int, notes: Any) -> int:
    """Cuts `power` to what `deliver_for_export` would bring, and counts the lanes in which that is any."""
    hub, giver, sink, to_hub, found = places[-1], places[source], places[at], at == len(places) - 1, 0
    for i in range(LANES):
        line, inlet = grid.transfer_limit[i], hub.inlet[i]
        beyond = notes.beyond[i] = grid.beyond[i] + min(sink.net[i], sink.inlet[i]) * (not to_hub)
        hub_room, unused = (0.0 if to_hub else inlet) - hub.net[i], max(-sink.net[i], 0.0)
        room = hub_room - beyond if to_hub else unused + min(line - beyond, hub_room - beyond)
        from_firm = min(giver.net[i], room + max(giver.net[i] - giver.inlet[i], 0.0))
        from_hub = min(line + hub.net[i], unused + (line - beyond))
        most = np.inf if at == source else from_hub if source == len(places) - 1 else from_firm
        power = min(notes.power[i], sink.export_limit[i] - sink.exports[i], most)
        flows = (power > TINY) & (beyond <= min(line, hub_room) + TINY)
        notes.power[i] = power if flows else 0.0
        found += flows
    return found


@compiled
def _draw(grid: Any, place: Any, is_firm: bool, notes: Any, sign: float) -> None:
    for i in range(LANES):
        more, net, inlet = sign * notes.power[i], place.net[i], place.inlet[i]
        grid.beyond[i] += (max(net + more - inlet, 0.0) - max(net - inlet, 0.0)) * is_firm
        place.net[i] += more
        grid.imports[i] += more


@compiled
def _route(grid: Any, places: Any, notes: Any) -> None:
    hub = places[-1]
    for i in range(LANES):
        sent, within = max(grid.beyond[i], -hub.net[i]), grid.imports[i] - hub.net[i] - grid.beyond[i]
        hub.imports[i] = min(sent + hub.net[i], hub.inlet[i])
        notes.power[i] = 1 - min((sent - grid.beyond[i]) / max(within, TINY), 1.0) * (within > TINY)
    for firm in places[:-1]:
        for i in range(LANES):
            firm.imports[i] = min(firm.net[i], firm.inlet[i]) * notes.power[i]


@compiled_apart
def tally_flows(lanes: Lanes) -> None:
    """Add the lanes that have `counts` to each lane's own tallies, once."""
    grid, notes = lanes.grids[0], lanes.notes[0]
    for place in lanes.places:
        for i in range(LANES):
            imports = place.imports[i] * notes.counts[i]
            place.total_demand[i] += place.demand[i] * notes.counts[i]
            place.total_import[i] += imports
            place.import_cost[i] += imports * grid.import_price[i]
            place.export_revenue[i] += place.exports[i] * notes.counts[i] * grid.export_price[i]
            place.emitted[i] += imports * grid.emissions[i]
    for generator in lanes.generators:
        for i in range(LANES):
            generator.total_output[i] += generator.output[i] * notes.counts[i]
            generator.total_cost[i] += generator.output[i] * notes.counts[i] * generator.cost[i]
    for i in range(LANES):
        notes.counts[i] = 0.0


@compiled_apart
def end_year(lanes: Lanes, places: Places, generators: Generators) -> None:
    """Add all lanes' tallies to the year's."""
    tally_flows(lanes)
    for i in range(LANES):
        for index in range(len(lanes.places)):
            place, own = places[index], lanes.places[index]
            place.total_demand += own.total_demand[i]
            place.total_import += own.total_import[i]
            place.import_cost += own.import_cost[i]
            place.export_revenue += own.export_revenue[i]
            place.emitted += own.emitted[i]
        for index in range(len(generators)):
            generators[index].total_output += lanes.generators[index].total_output[i]
            generators[index].total_cost += lanes.generators[index].total_cost[i]
