"""One stage ahead: what each place's storages can expect to trade, and what they must cover if it goes badly."""

from __future__ import annotations

import numpy as np

from energyhub.reliability.network import import_limit_of
from energyhub.reliability.predictive import forecast
from energyhub.reliability.predictive.workspace import Plan
from energyhub.reliability.state import compiled

_HUGE = 1e8  # kW, in place of no limit: sums with it stay precise


@compiled
def look_at(plan: Plan, slot: int, caution_odds: float, margin: float, capped: bool) -> None:
    """Fills the outlooks, from the forecasts and from the limits and costs in `plan.ahead`; and caps, if `capped`."""
    grid, outlooks = plan.grids[0], plan.outlooks
    for index in range(len(outlooks)):
        outlook, place = outlooks[index], plan.places[index]
        outlook.load, outlook.risk = forecast.demand(plan, slot, index, caution_odds, margin)
        outlook.cheap = outlook.dear = outlook.dear_cost = outlook.sure = 0.0
        outlook.cheap_cost = np.inf
        place.can_import = min(import_limit_of(place), place.cap if capped else _HUGE, _HUGE)
    for generator in plan.generators:
        if generator.size > 0:
            outlook = outlooks[int(generator.place)]
            outlook.cheap_cost = min(outlook.cheap_cost, generator.cost)
    for index in range(len(plan.generators)):
        generator = plan.generators[index]
        outlook, size = outlooks[int(generator.place)], generator.size * generator.working
        usual, sure = forecast.profile(plan, slot, index, generator.profile, caution_odds)
        outlook.sure += size * sure
        if generator.cost <= outlook.cheap_cost + 0.01:
            outlook.cheap += size * usual
        elif size * usual > 0:
            outlook.dear += size * usual
            outlook.dear_cost += (generator.cost - outlook.dear_cost) * size * usual / outlook.dear
    grid.capacity = min(import_limit_of(grid), grid.cap if capped else _HUGE, _HUGE)
    grid.transfer_limit = min(grid.transfer_limit, _HUGE)
    _share_network(plan)
    _share_risk(plan)


@compiled
def _share_network(plan: Plan) -> None:
    """What the places have in common goes to them in proportion to their storages' power."""
    grid, outlooks, hub, group = plan.grids[0], plan.outlooks, plan.outlooks[-2], plan.outlooks[-1]
    need = beyond = export_limits = 0.0
    for index in range(len(outlooks) - 2):
        firm, place = outlooks[index], plan.places[index]
        firm.need = max(firm.load - firm.cheap, 0.0)
        need += firm.need
        beyond += max(firm.need - firm.dear - place.can_import, 0.0)
        export_limits += min(place.export_limit, grid.export_limit, _HUGE)
    hub_place = plan.places[-2]
    export_limits += min(hub_place.export_limit, grid.export_limit, _HUGE)
    exportable = min(grid.export_limit / export_limits, 1.0) if export_limits > 0 else 0.0
    hub.load = min(need, grid.transfer_limit)
    hub.need = max(hub.load - hub.cheap, 0.0)
    at_substation = grid.capacity - need + min(hub.cheap, hub.load)
    on_line = min(grid.transfer_limit, hub_place.can_import + hub.cheap + hub.dear) - beyond
    for index in range(len(outlooks) - 1):
        outlook, place = outlooks[index], plan.places[index]
        if outlook.room > 0:
            share = outlook.charge_power / group.charge_power if group.charge_power > 0 else 0.0
            if index == len(outlooks) - 2:  # the firms can import more, and leave the hub its own output
                own = hub.load - beyond + hub_place.can_import
            else:
                own = max(place.can_import, outlook.need - outlook.dear) + share * on_line
            outlook.imports = max(min(own, outlook.need + share * at_substation), 0.0)
            outlook.exports = exportable * min(place.export_limit, grid.export_limit, _HUGE)


@compiled
def _share_risk(plan: Plan) -> None:
    """The two cuts of network.py, in the cautious forecast. What they lack goes to the storages by their energy."""
    grid, outlooks, hub, group = plan.grids[0], plan.outlooks, plan.outlooks[-2], plan.outlooks[-1]
    beyond, own_use = 0.0, 0.0
    for index in range(len(outlooks) - 2):
        firm = outlooks[index]
        own_use += min(firm.sure, firm.load)
        beyond += max(firm.risk - firm.sure - plan.places[index].can_import, 0.0)
    at_substation = group.risk - own_use - min(hub.sure, grid.transfer_limit) - grid.capacity
    at_hub = hub.sure + plan.places[-2].can_import
    on_line = beyond - min(grid.transfer_limit, at_hub)
    for index in range(len(outlooks) - 1):
        outlook = outlooks[index]
        if outlook.room > 0:
            share = outlook.room / group.room
            if index == len(outlooks) - 2:
                own = min(beyond, grid.transfer_limit) - at_hub
            else:
                over = outlook.risk - outlook.sure - plan.places[index].can_import
                if on_line <= 0:
                    own = min(over, 0.0) + share * on_line
                else:
                    own = over * on_line / beyond if over > 0 else over
            # A place's own surplus charges its storages, however full the substation is.
            surplus = outlook.sure - (
                min(grid.transfer_limit, group.risk) if index == len(outlooks) - 2 else outlook.risk
            )
            outlook.deficit = min(max(own, share * at_substation), -surplus if surplus > 0 else np.inf)
