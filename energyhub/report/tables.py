"""A result's tables, shared by the terminal and the report."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import xarray as xr

from energyhub.case import HUB
from energyhub.report.numbers import figure, money, percent, size

Style = Callable[[Any], str]
GROUP = "All together"

COST_ITEMS = {
    "investment": "Investment",
    "fixed_opex": "Fixed operating cost",
    "grid_import": "Imports",
    "grid_export": "Exports",
    "variable": "Variable cost",
    "penalty": "Shortage penalty",
}
INDICATORS: dict[str, tuple[str, Style]] = {
    "eens": ("EENS (kWh/year)", figure),
    "eens_share": ("EENS (% of demand)", percent),
    "lole": ("LOLE (h/year)", figure),
    "lolp": ("LOLP (%)", percent),
    "adequacy": ("Adequacy (kW)", figure),
    "events": ("Events a year", figure),
}


@dataclass
class Table:
    """Values stay as they are for export; a column's style turns them into text."""

    title: str
    columns: dict[str, list[Any]] = field(default_factory=dict)
    styles: dict[str, Style] = field(default_factory=dict)

    def add(self, heading: str, values: Iterable[Any], style: Style = str) -> Table:
        self.columns[heading] = values.to_numpy().tolist() if isinstance(values, xr.DataArray) else list(values)
        self.styles[heading] = style
        return self

    @property
    def rows(self) -> list[tuple[str, ...]]:
        return list(zip(*(map(self.styles[name], values) for name, values in self.columns.items()), strict=True))

    @property
    def numeric(self) -> list[bool]:
        return [style is not str for style in self.styles.values()]


def labels(values: xr.DataArray) -> list[str]:
    return [str(label) for label in values.to_numpy()]


def firms(result: xr.Dataset) -> list[str]:
    return [name for name in labels(result.consumer) if name != HUB]


def tech_label(result: xr.Dataset, tech: str) -> str:
    return f"{tech} ({'kWh' if result.kind.sel(tech=tech).item() == 'storage' else 'kW'})"


def demanded(result: xr.Dataset) -> list[str]:
    """The carriers that someone needs."""
    carriers = labels(result.carrier)
    return [name for name in carriers if result.total_annual_demand.sel(carrier=name).max() > 0] or carriers[:1]


def of_carrier(result: xr.Dataset, carrier: str) -> str:
    return f": {carrier}" if result.sizes["carrier"] > 1 else ""


def sizes_table(result: xr.Dataset) -> Table:
    table = Table("What stands where").add("Place", [*labels(result.consumer), GROUP])
    for tech in labels(result.tech):
        sizes = result.capacity.sel(tech=tech).to_numpy()
        table.add(tech_label(result, tech), [*sizes, sizes.sum()], size)
    return table


def cost_table(result: xr.Dataset) -> Table:
    items = [item for item in labels(result.cost_item) if result.cost.sel(cost_item=item) != 0]
    table = Table("Expected cost").add("Item", [*(COST_ITEMS[item] for item in items), "Total"])
    return table.add("EUR/year", [*result.cost.sel(cost_item=items).to_numpy(), result.cost.sum().item()], money)


def reliability_tables(result: xr.Dataset) -> list[Table]:
    tables = []
    for carrier in demanded(result):
        part = result.sel(carrier=carrier, consumer=firms(result))
        table = Table(f"Shortages{of_carrier(result, carrier)}").add("Consumer", [*firms(result), GROUP])
        for name, (heading, style) in INDICATORS.items():
            table.add(heading, [*part[name].to_numpy(), part[f"total_{name}"].item()], style)
        tables.append(table)
    return tables


def design_tables(result: xr.Dataset) -> list[Table]:
    return [*[sizes_table(result)] * bool(result.sizes["tech"]), cost_table(result), *reliability_tables(result)]


def add_total_sizes(table: Table, result: xr.Dataset) -> Table:
    for tech in labels(result.tech):
        table.add(tech_label(result, tech), result.capacity.sel(tech=tech).sum("consumer"), size)
    return table


def remarks(result: xr.Dataset) -> list[str]:
    """For each point, whatever keeps it from being a proven, distinct point of the front."""
    texts = []
    for point in range(result.sizes["point"]):
        marks = [mark for mark in ("repeated", "dominated") if mark in result and result[mark][point]]
        if (status := result.status[point].item()) != "optimal":
            marks.append(f"{'time limit, ' * (status == 'time_limit')}gap {percent(result.gap[point])} %")
        texts.append(", ".join(marks))
    return texts


def tradeoff_tables(result: xr.Dataset) -> list[Table]:
    front = Table("Cost against unserved energy").add("Point", result.point, figure)
    front.add("Penalty (EUR/kWh)", result.shortage_penalty, figure).add("Cost (EUR/year)", result.annual_cost, money)
    front.add("Capex (EUR)", result.capex, money).add("EENS (kWh/year)", result.total_eens.sum("carrier"), figure)
    add_total_sizes(front, result)
    if any(texts := remarks(result)):
        front.add("Remark", texts)
    return [front, *by_firm(result, "eens"), *by_firm(result, "lole")]


def by_firm(result: xr.Dataset, indicator: str) -> list[Table]:
    tables, (heading, style) = [], INDICATORS[indicator]
    for carrier in demanded(result):
        table = Table(f"{heading} of each consumer{of_carrier(result, carrier)}").add("Point ", result.point, figure)
        for firm in firms(result):
            table.add(firm, result[indicator].sel(carrier=carrier, consumer=firm), style)
        tables.append(table)
    return tables
