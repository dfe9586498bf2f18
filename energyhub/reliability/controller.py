"""One step of operation, from the present state alone.

The network is simple enough to solve in closed form. Firms get all they ask if and only if
(1) their needs together fit the substation plus what the hub can send of its own, and
(2) what they need beyond their own contracts fits what the hub can send at all.
Sources are offered in merit order, and each is used for as much as it lowers the shortage.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from energyhub.reliability.state import compiled

TINY = 1e-9


@compiled
def control(grid: Any, places: Any, generators: Any, storages: Any, hours: float) -> None:
    """`places` ends with the hub."""
    _begin(grid, places, generators, storages, hours)
    for generator in generators:
        if generator.available > 0 and generator.cost <= grid.import_price:
            generator.output = _offer_before_grid(grid, places, int(generator.place), generator.available)
    for storage in storages:
        if storage.stored > storage.reserve and grid.import_price >= storage.cost and grid.shortage > 0:
            storage.offered = min(
                storage.available, (storage.stored - storage.reserve) * storage.discharge_efficiency / hours
            )
            storage.discharge = _offer_before_grid(grid, places, int(storage.place), storage.offered)
    for place in places[:-1]:
        grid.excess += max(place.need - place.can_import, 0.0)
    grid.shortage = shortage(grid, places[-1], grid.need, grid.excess, grid.hub_supply)
    if grid.shortage > TINY:
        _use_last_resorts(grid, places, generators, storages)
    if grid.shortage > TINY:
        _share(grid, places)
    _route(grid, places)
    _charge(grid, places, generators, storages, hours)
    _export(grid, places, generators)


@compiled
def _begin(grid: Any, places: Any, generators: Any, storages: Any, hours: float) -> None:
    need = 0.0
    for place in places:
        place.can_import = min(place.import_limit, place.contract) if grid.working > 0.5 else 0.0
        place.need = place.demand
        place.supply = place.exports = place.unserved = place.over_contract = 0.0
        need += place.demand
    grid.need = grid.shortage = need
    grid.excess = grid.hub_supply = grid.exports = 0.0
    for generator in generators:
        generator.available = generator.size * generator.profile * generator.working
        generator.output = 0.0
    for storage in storages:
        storage.stored *= storage.kept
        power = storage.working * min(storage.discharge_power, storage.discharge_limit)
        storage.available = min(power, storage.stored * storage.discharge_efficiency / hours)
        storage.offered = storage.charge = storage.discharge = 0.0


@compiled
def _offer_before_grid(grid: Any, places: Any, at: int, power: float) -> float:
    place = places[at]
    if at == len(places) - 1:
        grid.hub_supply += power
    else:
        own_use = min(place.need, power)
        place.need -= own_use
        grid.need -= own_use
    left = max(grid.need - min(grid.transfer_limit, grid.hub_supply), 0.0)
    used = min(max(grid.shortage - left, 0.0), power)
    grid.shortage = left
    place.supply += used
    return used


@compiled
def _over_substation(grid: Any, need: float, hub_supply: float) -> float:
    return need - min(grid.import_limit, grid.contract) - min(grid.transfer_limit, hub_supply)


@compiled
def _over_contracts(grid: Any, hub: Any, excess: float, hub_supply: float) -> float:
    return excess - min(grid.transfer_limit, hub_supply + hub.can_import)


@compiled
def shortage(grid: Any, hub: Any, need: float, excess: float, hub_supply: float) -> float:
    return max(_over_substation(grid, need, hub_supply), _over_contracts(grid, hub, excess, hub_supply), 0.0)


@compiled
def offer_after_grid(grid: Any, places: Any, at: int, power: float) -> float:
    """Count this much power in, and return by how much it lowers the shortage."""
    place = places[at]
    if at == len(places) - 1:
        grid.hub_supply += power
    else:
        grid.excess -= min(max(place.need - place.can_import, 0.0), power)
        grid.need -= min(place.need, power)
        place.need -= min(place.need, power)
    left = shortage(grid, places[-1], grid.need, grid.excess, grid.hub_supply)
    used = min(max(grid.shortage - left, 0.0), power)
    grid.shortage = left
    return used


@compiled
def _use_last_resorts(grid: Any, places: Any, generators: Any, storages: Any) -> None:
    """Generators dearer than the grid; then the reserves, starting with the one that would last longest."""
    for generator in generators:
        if generator.cost > grid.import_price:
            generator.output = offer_after_grid(grid, places, int(generator.place), generator.available)
            places[int(generator.place)].supply += generator.output
    while grid.shortage > TINY:
        chosen, longest = -1, -1.0
        for index in range(len(storages)):
            storage = storages[index]
            at = int(storage.place)
            power = storage.working * min(storage.discharge_power, storage.discharge_limit)
            if at < len(places) - 1:
                power = min(power, places[at].need)
            if storage.available > storage.offered and power > 0 and storage.stored / power > longest:
                chosen, longest = index, storage.stored / power
        if chosen < 0:
            return
        storage = storages[chosen]
        used = offer_after_grid(grid, places, int(storage.place), storage.available - storage.offered)
        storage.offered = storage.available
        storage.discharge += used
        places[int(storage.place)].supply += used


@compiled
def _share(grid: Any, places: Any) -> None:
    firms = places[:-1]
    over = max(_over_contracts(grid, places[-1], grid.excess, grid.hub_supply), 0.0)
    _cut(firms, over, True)
    for firm in firms:
        firm.over_contract = firm.unserved
    _cut(firms, grid.shortage - over, False)


@compiled
def _cut(firms: Any, amount: float, beyond_contract: bool) -> None:
    """Shed `amount` more: from the lowest priority up, and within a priority to equal shares of demand."""
    below = -np.inf
    while amount > TINY:
        priority, found = np.inf, False
        for firm in firms:
            if below < firm.priority <= priority:
                priority, found = firm.priority, True
        if not found:
            return
        share = 0.0
        while amount > TINY:
            # Raise the share to the next point at which a firm joins in or has nothing more to lose.
            weight, corner = 0.0, np.inf
            for firm in firms:
                most = firm.need - firm.can_import if beyond_contract else firm.need
                if firm.priority == priority and most > firm.unserved + TINY:
                    joined = firm.unserved / firm.demand <= share + 1e-14
                    weight += firm.demand * joined
                    corner = min(corner, (most if joined else firm.unserved) / firm.demand)
            if corner == np.inf:
                break
            share = min(corner, share + amount / weight) if weight > 0 else corner
            for firm in firms:
                most = firm.need - firm.can_import if beyond_contract else firm.need
                more = min(share * firm.demand, most) - firm.unserved
                if firm.priority == priority and more > 0:
                    firm.unserved += more
                    amount -= more
            if share < corner:
                return
        below = priority


@compiled
def _route(grid: Any, places: Any) -> None:
    """The hub's power goes first where a contract is too small, and otherwise replaces imports pro rata."""
    hub, excess, within = places[-1], 0.0, 0.0
    for firm in places[:-1]:
        drawn = max(firm.demand - firm.unserved - firm.supply, 0.0)
        firm.imports = min(drawn, firm.can_import)
        firm.transfer = drawn - firm.imports
        excess += firm.transfer
        within += firm.imports
    grid.sent = max(excess, hub.supply)
    hub.imports = min(grid.sent - hub.supply, hub.can_import)
    replaced = min((grid.sent - excess) / within, 1.0) if within > 0 else 0.0
    for firm in places[:-1]:
        firm.transfer += replaced * firm.imports
        firm.imports *= 1 - replaced
    grid.imports = hub.imports + within * (1 - replaced)


@compiled
def _generate(generators: Any, at: int, wanted: float, dearest: float) -> float:
    got = 0.0
    for generator in generators:
        if generator.place == at and generator.cost <= dearest:
            more = min(generator.available - generator.output, wanted - got)
            generator.output += more
            got += more
    return got


@compiled
def _buy(grid: Any, place: Any, wanted: float) -> float:
    got = max(min(wanted, place.can_import - place.imports, min(grid.import_limit, grid.contract) - grid.imports), 0.0)
    place.imports += got
    grid.imports += got
    return got


@compiled
def _fetch(grid: Any, places: Any, generators: Any, at: int, wanted: float, paid: bool) -> float:
    """Spare power for a storage, from its own place and then through the hub. Unless `paid`, only what is free."""
    got, hub = 0.0, len(places) - 1
    for source in (at, hub):
        remote = source != at
        asked = min(wanted - got, max(grid.transfer_limit - grid.sent, 0.0)) if remote else wanted - got
        if asked > TINY:
            more = _generate(generators, source, asked, grid.import_price if paid else 0.0)
            if paid:
                more += _buy(grid, places[source], asked - more)
                more += _generate(generators, source, asked - more, np.inf)
            got += more
            if remote:
                places[at].transfer += more
                grid.sent += more
    return got


@compiled
def _charge(grid: Any, places: Any, generators: Any, storages: Any, hours: float) -> None:
    """Free surplus fills a storage; paid power only restores its reserve."""
    spare = False
    for generator in generators:
        spare |= generator.available > generator.output + TINY
    for storage in storages:
        if storage.discharge > 0:
            storage.stored = max(storage.stored - storage.discharge * hours / storage.discharge_efficiency, 0.0)
        elif storage.stored < (storage.room if spare else storage.reserve) - TINY:
            gain, at = storage.charge_efficiency * hours, int(storage.place)
            power = min(
                storage.working * min(storage.charge_power, storage.charge_limit),
                (storage.room - storage.stored) / gain,
            )
            storage.charge = _fetch(grid, places, generators, at, power, False) if spare else 0.0
            to_reserve = min(power, (storage.reserve - storage.stored) / gain) - storage.charge
            storage.charge += _fetch(grid, places, generators, at, to_reserve, True)
            storage.stored += storage.charge * gain


@compiled
def _export(grid: Any, places: Any, generators: Any) -> None:
    hub = len(places) - 1
    for generator in generators:
        if generator.available > generator.output + TINY and generator.cost < grid.export_price and grid.working > 0.5:
            at = int(generator.place)
            # The hub can also export through the firms' connections.
            for through in range(at, -1 if at == hub else at - 1, -1):
                place = places[through]
                room = min(place.export_limit - place.exports, grid.export_limit - grid.exports)
                if through != at:
                    room = min(room, grid.transfer_limit - grid.sent)
                sold = min(generator.available - generator.output, room)
                if place.imports <= TINY and sold > 0:
                    generator.output += sold
                    place.exports += sold
                    grid.exports += sold
                    if through != at:
                        place.transfer += sold
                        grid.sent += sold
