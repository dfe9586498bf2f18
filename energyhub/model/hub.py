"""The whole model, for any number of blocks."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import xarray as xr

from energyhub.model.builder import Builder, strict_semantics
from energyhub.model.generators import add_generators
from energyhub.model.grid import add_grid
from energyhub.model.network import add_balance, add_shortages, add_transfers
from energyhub.model.sizes import add_sizes
from energyhub.model.storages import add_storages


def build_hub(blocks: xr.Dataset, placeholders: Callable[[int, int], np.ndarray] | None = None) -> Builder:
    with strict_semantics():
        hub = Builder(blocks, placeholders)
        if blocks.sizes["tech"]:
            sizes = add_sizes(hub)
            add_generators(hub, sizes)
            add_storages(hub, sizes)
        add_grid(hub)
        add_transfers(hub)
        add_shortages(hub)
        add_balance(hub)
        hub.add_up_costs()
    return hub
