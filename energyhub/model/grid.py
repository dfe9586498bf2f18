"""Grid connections: each place's contract, and the limits on all places together."""

from __future__ import annotations

import numpy as np

from energyhub.model.builder import Builder


def add_grid(hub: Builder) -> None:
    data = hub.data
    working = data.grid_available > 0
    imports = hub.flow("grid_import", data.can_import, data.import_limit.where(working, 0))
    exports = hub.flow("grid_export", data.can_export, data.export_limit.where(working, 0))

    for name, flow, limit, exists in (
        ("collective_import", imports, data.grid_import_limit, data.can_import),
        ("collective_export", exports, data.grid_export_limit, data.can_export),
    ):
        hub.require(name, flow.sum("consumer") <= limit, np.isfinite(limit) & exists.any("consumer"))

    hub.flows["grid_import"] = imports
    hub.flows["grid_export"] = -exports
    hub.pay(imports, data.import_price)
    hub.pay(exports, -data.export_price)
    hub.exclusive.append((imports, exports, data.can_import & data.can_export))
