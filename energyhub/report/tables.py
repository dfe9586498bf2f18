"""A result's tables, shared by the terminal and the report."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import xarray as xr

from energyhub.case import HUB
from energyhub.report.numbers import figure, percent, size

Style = Callable[[Any], str]
GROUP = "All together"
FORESIGHT = (
    "These figures assume foresight: the optimiser knows every failure and the weather of its sampled weeks in "
    "advance. Real operation runs short more often; `energyhub assess` says how often."
)

COST_ITEMS = {
    "investment": "Investment",
    "rent": "Rent",
    "fixed_opex": "Fixed operating cost",
    "grid_import": "Imports",
    "grid_export": "Exports",
    "variable": "Variable cost",
    "penalty": "Shortage penalty",
    "contract": "Contracted capacity",
    "peak": "Peaks",
    "standing": "Standing charges",
    "call_fees": "Fees for calls",
    "emissions": "Emissions",
    "sales": "Sales",
    "risk": "Risk premium",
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


@dataclass(frozen=True)
class Summary:
    title: str
    sentences: list[str]
    tables: list[Table]
    caveats: list[str]
    details: list[str] = field(default_factory=list)  # for specialists, and so at the very end
    warnings: list[str] = field(default_factory=list)  # about the input


def labels(values: xr.DataArray) -> list[str]:
    return [str(label) for label in values.to_numpy()]


def firms(result: xr.Dataset) -> list[str]:
    return [name for name in labels(result.consumer) if name != HUB]


def tech_label(result: xr.Dataset, tech: str) -> str:
    return f"{tech} ({result.size_unit.sel(tech=tech).item()})"


def demanded(result: xr.Dataset) -> list[str]:
    """The carriers that someone needs."""
    carriers = labels(result.carrier)
    return [name for name in carriers if result.total_annual_demand.sel(carrier=name).max() > 0] or carriers[:1]


def of_carrier(result: xr.Dataset, carrier: str) -> str:
    return f": {carrier}" if result.sizes["carrier"] > 1 else ""


def reliability_tables(result: xr.Dataset) -> list[Table]:
    tables = []
    for carrier in demanded(result):
        part = result[[*INDICATORS, *(f"total_{name}" for name in INDICATORS)]].sel(
            carrier=carrier, consumer=firms(result)
        )
        table = Table(f"Shortages{of_carrier(result, carrier)}").add("Consumer", [*firms(result), GROUP])
        for name, (heading, style) in INDICATORS.items():
            table.add(heading, [*part[name].to_numpy(), part[f"total_{name}"].item()], style)
        tables.append(table)
    return tables


def add_total_sizes(table: Table, result: xr.Dataset) -> Table:
    for tech in labels(result.tech):
        table.add(tech_label(result, tech), result.capacity.sel(tech=tech).sum("consumer", min_count=1), size)
    return table


def add_remarks(table: Table, result: xr.Dataset, dim: str) -> Table:
    """For each row, whatever keeps it from being a proven and distinct design."""
    texts = []
    for row in range(result.sizes[dim]):
        marks = [mark for mark in ("repeated", "dominated") if mark in result and result[mark][row]]
        if (status := result.status[row].item()) == "failed":
            marks.append("no design")
        elif status != "optimal":
            marks.append(f"{'time limit, ' * (status == 'time_limit')}gap {percent(result.gap[row])} %")
        texts.append(", ".join(marks))
    return table.add("Remark", texts) if any(texts) else table


def by_firm(result: xr.Dataset, indicator: str, prefix: str = "") -> list[Table]:
    tables, (heading, style) = [], INDICATORS[indicator]
    for carrier in demanded(result):
        table = Table(f"{prefix}{heading} of each consumer{of_carrier(result, carrier)}").add(
            "Point ", result.point, figure
        )
        for firm in firms(result):
            table.add(firm, result[indicator].sel(carrier=carrier, consumer=firm), style)
        tables.append(table)
    return tables
