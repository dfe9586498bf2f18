"""The summary of an energy scan."""

from __future__ import annotations

import pandas as pd
import xarray as xr

from energyhub.report.numbers import figure, percent
from energyhub.report.tables import GROUP, Summary, Table, demanded, firms, labels, of_carrier
from energyhub.results.build import config_of
from energyhub.timeseries.seasons import has_part_year

_COLUMNS = {
    "annual_demand": "Energy (kWh/year)",
    "peak": "Peak (kW)",
    "limit": "Limit (kW)",
    "overrun_hours": "Over it (h/year)",
    "overrun_energy": "Over it (kWh/year)",
    "longest_overrun": "Longest overrun (h)",
}


def scan(result: xr.Dataset) -> Summary:
    sentences, tables = [], []
    for carrier in demanded(result):
        part = result.sel(carrier=carrier, consumer=firms(result))
        table = Table(f"Demand against the contracts{of_carrier(result, carrier)}").add(
            "Consumer", [*firms(result), GROUP]
        )
        for name, heading in _COLUMNS.items():
            table.add(heading, [*part[name].to_numpy(), part[f"total_{name}"].item()], figure)
        tables.append(table)
        sentences.append(
            f"The firms' peaks of {carrier} add up to {figure(part.peak.sum())} kW, "
            f"but together they peak at {figure(part.total_peak)} kW: "
            f"{figure(part.diversity_gain)} kW less, or {percent(1 - part.coincidence)} %, "
            "because their peaks do not coincide."
        )
        sentences.append(
            f"Together they are over their limit of {_limit(part)} for {figure(part.total_overrun_hours)} hours a year."
            if part.total_overrun_hours
            else "Together they stay within their limit."
        )
    caveat = (
        "This is the data as it is, scaled to 8,760 hours, with nothing built. "
        "The group's limit is the grid's; or without a group contract, the sum of the firms' if that is lower. "
        "The tables give a limit that varies at its lowest. A contract that is a decision counts at its largest."
    )
    caveats = [caveat]
    if has_part_year(pd.DatetimeIndex(result.indexes["input_time"])):
        caveats.append("The data is no whole number of years, so a date that occurs more often counts that much less.")
    if config_of(result).fleets:
        caveat += " Each vehicle's energy is spread evenly over its time of charging; smart charging can do better."
    if "fault_kind" in result:
        faults = Table("What may be faults of a meter").add("Demand", labels(result.fault_demand))
        faults.add("Found", labels(result.fault_text)).add("Effect on its peak (%)", result.fault_peak_effect, percent)
        tables.append(faults)
    return Summary("Energy scan", sentences, tables, caveats)


def _limit(part: xr.Dataset) -> str:
    lowest, highest = part.total_limit, part.get("total_highest_limit", part.total_limit)
    return f"{figure(lowest)} kW" + " at its lowest" * bool(highest > lowest)
