"""What the park's network can carry in one step, in closed form. All flows are in kW.

`places` ends with the hub. With N the firms' needs together, X the part of it beyond their own contracts, and H what
the hub has to give, the maximum flow has two cuts (Ford and Fulkerson 1956, doi:10.4153/CJM-1956-045-5):

    substation   N ≤ the grid's limit + min(transfer_limit, H)
    contracts    X ≤ min(transfer_limit, H + the hub's import limit)

`offer` counts a source in against these. Once demand is settled, `deliverable` says how much more can go from any
source to any place, by whatever rerouting, and `route` turns the places' net needs into imports and transfers.
"""

from __future__ import annotations

import numpy as np

from energyhub.reliability.records import (
    Grid,
    Place,
    Places,
)
from energyhub.reliability.state import compiled

TINY = 1e-9
GRID = -1  # as a source


@compiled
def import_limit_of(connection: Grid | Place) -> float:
    contracted = connection.contract + connection.in_window * connection.window_contract
    return min(connection.import_limit, contracted, connection.called_limit)


@compiled
def over_contracts(grid: Grid, hub: Place) -> float:
    return grid.excess - min(grid.transfer_limit, grid.hub_supply + hub.can_import)


@compiled
def offer(grid: Grid, places: Places, source: int, power: float) -> float:
    """Count this much power in, and return by how much it lowers the shortage."""
    if source == GRID:
        grid.offered += power
    elif source == len(places) - 1:
        grid.hub_supply += power
    else:
        place = places[source]
        own_use = min(place.need, power)
        grid.excess -= min(max(place.need - place.can_import, 0.0), own_use)
        grid.need -= own_use
        place.need -= own_use
    over_substation = grid.need - grid.offered - min(grid.transfer_limit, grid.hub_supply)
    left = max(over_substation, over_contracts(grid, places[-1]), 0.0)
    used = min(max(grid.shortage - left, 0.0), power)
    grid.shortage = left
    return used


@compiled
def fix_net_draws(grid: Grid, places: Places) -> None:
    """From here on, `net` is what a place draws from the network, and `beyond` is X for those draws."""
    hub = places[-1]
    hub.net, hub.inlet = -hub.supply, hub.can_import
    imports, beyond = hub.net, 0.0
    for firm in places[:-1]:
        firm.net, firm.inlet = max(firm.demand - firm.unserved - firm.supply, 0.0), firm.can_import
        imports += firm.net
        beyond += max(firm.net - firm.inlet, 0.0)
    grid.imports, grid.beyond = imports, beyond


@compiled
def deliverable(grid: Grid, places: Places, source: int, sink: int) -> float:
    """How much more `source` can bring to `sink`. A firm gives by drawing less, which makes room for others."""
    if source == sink:
        return np.inf
    hub, last = places[-1], len(places) - 1
    on_line, at_hub = grid.transfer_limit - grid.beyond, hub.inlet - hub.net - grid.beyond
    unused_contract = max(places[sink].inlet - places[sink].net, 0.0)
    if source == last:
        return min(grid.transfer_limit + hub.net, unused_contract + on_line)
    room = at_hub if sink == last else unused_contract + min(on_line, at_hub)
    if source == GRID:
        return min(grid.capacity - grid.imports, room)
    return min(places[source].net, room + max(places[source].net - places[source].inlet, 0.0))


@compiled
def draw(grid: Grid, places: Places, at: int, more: float) -> None:
    place = places[at]
    if at < len(places) - 1:
        grid.beyond += max(place.net + more - place.inlet, 0.0) - max(place.net - place.inlet, 0.0)
    place.net += more
    grid.imports += more


@compiled
def deliver(grid: Grid, places: Places, source: int, sink: int, most: float) -> float:
    """Bring as much as the network allows, up to `most`."""
    power = min(most, deliverable(grid, places, source, sink))
    if power <= TINY:
        return 0.0
    draw(grid, places, sink, power)
    if source != GRID:
        draw(grid, places, source, -power)
    return power


@compiled
def deliver_for_export(grid: Grid, places: Places, source: int, sink: int, most: float) -> float:
    """A place that exports may not import, so the hub must be able to take over what it draws."""
    hub, place = places[-1], places[sink]
    inlet, beyond = place.inlet, grid.beyond
    if sink < len(places) - 1:
        grid.beyond += min(place.net, inlet)
    place.inlet = 0.0
    possible = grid.beyond <= min(grid.transfer_limit, hub.inlet - hub.net) + TINY
    power = deliver(grid, places, source, sink, most) if possible else 0.0
    if power == 0:
        place.inlet, grid.beyond = inlet, beyond
    return power


@compiled
def route(grid: Grid, places: Places) -> None:
    """The hub's power goes first where a contract is too small, and otherwise replaces imports pro rata."""
    hub = places[-1]
    sent = max(grid.beyond, -hub.net)
    hub.imports = min(sent + hub.net, hub.inlet)
    within = grid.imports - hub.net - grid.beyond
    replaced = min((sent - grid.beyond) / within, 1.0) if within > TINY else 0.0
    for firm in places[:-1]:
        firm.imports = min(firm.net, firm.inlet) * (1 - replaced)
        firm.transfer = firm.net - firm.imports
