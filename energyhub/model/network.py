"""What joins the components: the hub's transfers, unserved demand, and each place's balance."""

from __future__ import annotations

import linopy
import numpy as np

from energyhub.case import HUB
from energyhub.model.builder import Builder, Expression


def add_transfers(hub: Builder) -> None:
    data = hub.data
    receives = data.connected & data.can_transfer & (data.consumer != HUB)
    if not receives.any():
        return
    transfer = hub.flow("transfer", receives)
    sent = transfer.sum("consumer")
    limited = np.isfinite(data.transfer_limit) & receives.any("consumer")
    hub.require("transfer_limit", sent <= data.transfer_limit, limited)
    hub.flows["received"] = transfer
    hub.flows["sent"] = sent * (-1.0 * (data.consumer == HUB))


def add_shortages(hub: Builder) -> None:
    data = hub.data
    unserved = hub.flow("unserved", data.has_demand, data.demand)
    hub.flows["unserved"] = unserved
    hub.pay(unserved, data.own_penalty.fillna(0))
    # The common penalty is the price of this measure, so a sweep over it needs no new model.
    hub.measures["shortfall"].append(unserved * (data.own_penalty.isnull() * data.share * data.discount))


def add_balance(hub: Builder) -> None:
    data = hub.data
    hub.require("balance", _total(list(hub.flows.values())) == data.demand, data.connected)
    # A place does not import while it exports, so it exports only what it has. The exclusion implies this, but
    # stating it keeps the relaxation from buying to resell, which has no bound on an unlimited contract.
    if data.resale_pays.any():
        own = [hub.flows[name] for name in ("generation", "discharge", "received") if name in hub.flows]
        hub.require("no_resale", _total([*own, hub.flows["grid_export"]]) >= 0, data.resale_pays)


def _total(flows: list[Expression]) -> linopy.LinearExpression:
    """The sum, in which a flow that a place does not have counts as 0."""
    return linopy.merge([(flow * 1).fillna(0) for flow in flows], cls=linopy.LinearExpression)
