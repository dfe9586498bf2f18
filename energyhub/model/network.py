"""What joins the components: the hub's transfers, unserved demand, and each place's balance."""

from __future__ import annotations

import numpy as np
import xarray as xr

from energyhub.case import HUB
from energyhub.model.builder import Builder, total


def add_transfers(hub: Builder) -> None:
    data = hub.data
    receives = data.connected & data.can_transfer & (data.consumer != HUB)
    if not receives.any():
        return
    transfer = hub.flow("transfer", receives, lower=xr.where(data.pooled, -np.inf, 0))
    sent = transfer.sum("consumer")
    limited = data.has_transfer_limit & receives.any("consumer")
    hub.require("transfer_limit", sent <= hub.varying(data.transfer_limit), limited)
    hub.flows["received"] = transfer
    hub.flows["sent"] = sent * (-1.0 * (data.consumer == HUB))


def add_shortages(hub: Builder) -> None:
    data = hub.data
    unserved = hub.flow("unserved", data.has_demand, data.demand)
    hub.flows["unserved"] = unserved
    hub.pay(unserved, data.own_penalty.fillna(0))
    if (data.sales_price != 0).any():
        hub.pay(hub.flow("asked", data.has_demand, data.demand, data.demand), -data.sales_price)
        hub.pay(unserved, data.sales_price)
    # The common penalty is the price of this measure, so a sweep over it needs no new model.
    hub.measures["shortfall"].append(unserved * hub.varying(data.own_penalty.isnull() * data.share * data.discount))


def add_balance(hub: Builder) -> None:
    data = hub.data
    hub.require("balance", total(list(hub.flows.values())) == hub.varying(data.demand), data.connected)
    # A place does not import while it exports, so it exports only what it has. The exclusion implies this, but
    # stating it keeps the relaxation from buying to resell, which has no bound on an unlimited contract.
    if data.resale_pays.any():
        own = [hub.flows[name] for name in ("generation", "discharge", "grid_export") if name in hub.flows]
        if "conversion" in hub.flows:
            own.append(hub.by_carrier(hub.model.variables["conversion"], hub.of_kind("converter").yields.clip(0)))
        if "part_load" in hub.flows:
            return  # a curve can raise an output above its nominal yield
        received = [hub.flows["received"]] if "received" in hub.flows else []
        hub.require("no_resale", total([*own, *received]) >= 0, data.resale_pays & ~data.pooled)
        hub.require("no_group_resale", total(own).sum("consumer") >= 0, data.resale_pays.any("consumer") & data.pooled)
