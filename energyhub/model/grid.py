"""Grid connections: each place's contract, and the limits on all places together."""

from __future__ import annotations

import numpy as np
import xarray as xr

from energyhub.inputs import CONTRACTS
from energyhub.inputs.derived import at_the_hub, import_cost
from energyhub.model.builder import Builder
from energyhub.model.ceilings import most_group_import, most_import
from energyhub.model.sides import Expression


def add_grid(hub: Builder) -> None:
    """For each carrier; exports have limits alike, but no contracts:

        0 ≤ import ≤ min(import_limit, contract + in_window·window_contract),  or 0 in an outage
        Σ places import ≤ min(grid_import_limit, the same of the total contracts),  and import·export = 0 at each place

    grid_import, grid_export : (step, consumer, carrier) in kW.
    contract : (consumer, carrier), and total_contract : (carrier,) in kW, wherever they have a price; likewise those
    for a window.

    After van der Ploeg (2024), (4.13)-(4.16).
    """
    data = hub.data
    working = data.grid_available > 0
    # The rows below imply the grid's limits. As bounds they also show that what a block can earn is finite.
    import_limit = data.import_limit.where(np.isfinite(data.import_limit), data.grid_import_limit)
    export_limit = data.export_limit.where(np.isfinite(data.export_limit), data.grid_export_limit)
    imports = hub.add_flow("grid_import", data.can_import, upper=import_limit.where(working, 0))
    exports = hub.add_flow("grid_export", data.can_export, upper=export_limit.where(working, 0))

    for name, flow, limit, exists in (
        ("collective_import", imports, data.grid_import_limit, data.can_import),
        ("collective_export", exports, data.grid_export_limit, data.can_export),
    ):
        if (limited := data[f"has_{name}"] & exists.any("consumer")).any():
            hub.add_constraint(name, flow.sum("consumer"), "<=", limit, limited)

    _add_contracts(hub, "", imports, data.can_import, data.in_window, data.peak_demand)
    together = imports.sum("consumer"), data.can_import.any("consumer"), data.grid_in_window
    _add_contracts(hub, "total_", *together, data.peak_demand.sum("consumer"))
    if contracts := CONTRACTS.keys() & hub.variables.keys():
        by_place = most_import(data)
        for name in contracts:
            hub.ceiling[name] = most_group_import(data, by_place) if name.startswith("total_") else by_place
    if fixed := (at_the_hub(data, "standing_charge") - at_the_hub(data, "call_fees")).sum().item():
        # A measure has no constant.
        hub.add_to_measure("cost", hub.add_decision("fixed_charges", xr.DataArray(True), 1, 1), fixed)

    hub.add_to_balance("grid_import", imports, exportable=False)
    hub.add_to_balance("grid_export", -exports, exportable=False)
    hub.add_to_measure("cost", imports, import_cost(data))
    hub.add_to_measure("cost", exports, -data.export_price)
    hub.add_to_measure("emissions", imports, data.grid_emissions)
    hub.add_to_measure("dependence", imports)
    hub.add_to_measure("not_renewable", imports)
    hub.complementary.append(("grid_import", "grid_export", data.can_import & data.can_export))


def _add_contracts(
    hub: Builder, whose: str, imports: Expression, can_import: xr.DataArray, in_window: xr.DataArray, peak: xr.DataArray
) -> None:
    data, held = hub.data, []
    for name, holds in ((f"{whose}contract", 1), (f"{whose}window_contract", in_window)):
        price, least, most = (data[key] for key in CONTRACTS[name])
        if (bought := price.notnull() & (can_import | (least > 0))).any():
            contract = hub.add_decision(name, bought, least, most)
            held.append(holds * contract)
            hub.add_to_measure("cost", contract, price)
            hub.typical[name] = 2 * peak.where(peak > 0, max(float(data.peak_demand.max()), 1.0))
    limited = can_import & data[CONTRACTS[f"{whose}contract"][0]].notnull()
    hub.add_constraint(f"within_{whose}contract", imports, "<=", held, limited)
