"""The whole model: every component, in the order in which they build on each other."""

from __future__ import annotations

from energyhub.model.builder import Builder, strict_semantics
from energyhub.model.fleets import add_fleets
from energyhub.model.generators import add_generators
from energyhub.model.grid import add_grid
from energyhub.model.network import add_balance, add_shortages, add_transfers
from energyhub.model.peaks import add_peaks
from energyhub.model.sizes import add_sizes
from energyhub.model.storages import add_storages


def add_components(hub: Builder) -> Builder:
    with strict_semantics():
        if hub.data.sizes["tech"]:
            sizes = add_sizes(hub)
            add_generators(hub, sizes)
            add_storages(hub, sizes)
        add_grid(hub)
        add_peaks(hub)
        add_transfers(hub)
        add_shortages(hub)
        add_fleets(hub)
        add_balance(hub)
    return hub
