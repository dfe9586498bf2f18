"""Fleets: demand that may be taken at any time in a stay, and must be whole by its end."""

from __future__ import annotations

import numpy as np
import xarray as xr

from energyhub.inputs.derived import at_firms, unreachable
from energyhub.model.builder import Builder


def add_fleets(hub: Builder) -> None:
    """In each lane of uncertainty/lanes.py, with steps of Δ hours:

        owed[t] = owed[t−1] + stay_energy[t] − Δ·asked[t],  0 ≤ asked ≤ stay_power,  owed = 0 after a stay's last step

    What is asked joins the firm's demand, and may go unserved like the rest of it. That is then missing at departure.

    fleet_asked : (step, lane) in kW. fleet_owed : likewise, in kWh at the end of the step.
    """
    data = hub.data
    if "lane" not in data.dims:
        return
    # A rolling horizon needs the same variables in every step.
    present = (data.stay_power > 0).any("block") | bool(data.attrs.get("operating"))
    asked = hub.add_recourse("fleet_asked", present, upper=data.stay_power)
    owed = hub.add_recourse("fleet_owed", present, upper=xr.where(data.stay_goes_on > 0, np.inf, 0))
    before = owed.roll(step=1) * (1.0 * ((data.step > 0) | (data.storage == "cyclic")))
    hub.add_constraint("fleet_owed", [owed, data.step_hours * asked], "==", [before, data.stay_energy], present)
    load = (asked * data.lane_at).sum("lane")
    hub.add_to_balance("fleets", -load, exportable=False)
    hub.add_to_measure("cost", asked, -xr.dot(data.sales_price, data.lane_at, dim=["consumer", "carrier"]))
    demand = [data.demand, unreachable(data), load]
    hub.add_constraint("within_demand", hub.variables["unserved"], "<=", demand, at_firms(data, 1.0 * present) > 0)
