"""What joins the components: the hub's transfers, unserved demand, and each place's balance."""

from __future__ import annotations

import numpy as np
import xarray as xr

from energyhub.case import HUB
from energyhub.inputs.derived import most_demand, unreachable
from energyhub.model.builder import Builder, by_carrier


def add_transfers(hub: Builder) -> None:
    """transfer ≥ 0 to each consumer, and Σ consumers transfer ≤ transfer_limit. The hub's balance gives that sum.

    transfer : (step, consumer, carrier) in kW. Under a group contract it may be negative.

    After van der Ploeg (2024), (4.11) and (4.12).
    """
    data = hub.data
    receives = data.connected & data.can_transfer & (data.consumer != HUB)
    if not receives.any():
        return
    transfer = hub.add_flow("transfer", receives, lower=xr.where(data.pooled, -np.inf, 0))
    sent = transfer.sum("consumer")
    limited = data.has_transfer_limit & receives.any("consumer")
    hub.add_constraint("transfer_limit", sent, "<=", data.transfer_limit, limited)
    hub.add_to_balance("received", transfer, exportable=False)
    hub.add_to_balance("sent", sent * (-1.0 * (data.consumer == HUB)), exportable=False)


def add_shortages(hub: Builder) -> None:
    """0 ≤ unserved ≤ demand, at the value of lost load, and less the sales that it would have earned.

    unserved : (step, consumer, carrier) in kW. It is the emergency power of van der Ploeg (2024), (4.1).
    """
    data = hub.data
    unserved = hub.add_flow("unserved", data.has_demand, unreachable(data), most_demand(data))
    hub.add_to_balance("unserved", unserved, exportable=False)
    hub.add_to_measure("cost", unserved, data.own_penalty.fillna(0) + data.sales_price)
    if (data.sales_price != 0).any():
        # A measure has no constant, so the sales of the whole demand are a variable that is fixed at it.
        demand = data.demand + unreachable(data)
        hub.add_to_measure("cost", hub.add_flow("asked", data.has_demand, demand, demand), -data.sales_price)
    # The common penalty is the price of this measure, so a sweep over it needs no new model.
    hub.add_to_measure("shortfall", unserved, data.own_penalty.isnull())
    hub.add_to_measure("firm", unserved, data.firm)
    hub.add_to_measure("dependence", unserved)
    hub.add_to_measure("not_renewable", unserved)


def add_balance(hub: Builder) -> None:
    """In kW, for each (step, consumer, carrier):

        Σ yields·throughput + part load + discharge − charge + import − export + received − sent + unserved
        = demand + what the fleets ask

    After van der Ploeg (2024), (4.1) and (4.2), and Brosius et al., (2).
    """
    data = hub.data
    hub.add_constraint("balance", list(hub.balance.values()), "==", [data.demand, unreachable(data)], data.connected)
    # A place does not import while it exports, so it exports only what it has. Complementarity implies this, but
    # stating it keeps the relaxation from buying to resell, which has no bound on an unlimited contract.
    # It is left out where a part-load curve can raise an output above its nominal yield.
    if data.resale_pays.any() and "part_load" not in hub.balance:
        own = [*hub.exportable, hub.balance["grid_export"]]
        if "conversion" in hub.balance:
            own.append(by_carrier(hub.variables["conversion"], hub.of_kind("converter").yields.clip(0)))
        hub.add_constraint(
            "no_resale", [*own, hub.balance.get("received", 0)], ">=", 0, data.resale_pays & ~data.pooled
        )
        if (pooled := data.resale_pays.any("consumer") & data.pooled).any():
            hub.add_constraint("no_group_resale", [flow.sum("consumer") for flow in own], ">=", 0, pooled)
