"""The picture of the hub: what its template draws."""

from __future__ import annotations

import math
from dataclasses import dataclass

import xarray as xr

from energyhub.case import HUB
from energyhub.report.numbers import figure, size
from energyhub.report.style import colours
from energyhub.report.tables import labels
from energyhub.results.build import case_of


@dataclass(frozen=True)
class Place:
    name: str
    connection: list[str]
    assets: list[tuple[str, str]]  # text and colour


@dataclass(frozen=True)
class Diagram:
    grid: list[str]
    hub: Place | None
    firms: list[Place]


def _limit(section: object, carrier: str, several: bool, contracts: xr.Dataset, whose: str = "") -> str:
    """`contracts` is the result at the place; the group's have a prefix."""
    limit = getattr(section, "import_limit", 0)
    contract, more = (
        contracts[whose + name].sel(carrier=carrier).item() if whose + name in contracts else math.nan
        for name in ("contract", "window_contract")
    )
    amount = "a varying limit" if not isinstance(limit, float) else f"{figure(limit)} kW" * (limit < math.inf)
    if contract >= 0:
        amount = f"{amount}, " * bool(amount) + f"contract {size(contract)}" + f" + {size(more)}" * (more > 0) + " kW"
    return f"{carrier}: " * several + (amount or "no limit")


def diagram(result: xr.Dataset) -> Diagram:
    config, colour_of = case_of(result).config, colours(labels(result.tech))
    several = len(config.carriers) > 1

    def place(name: str) -> Place:
        owner = config.hub if name == HUB else config.consumers[name]
        links = {
            carrier: link for carrier, link in (owner.connections if owner else {}).items() if carrier in config.grids
        }
        here = result[[key for key in ("capacity", "contract", "window_contract") if key in result]].sel(consumer=name)
        sizes = {tech: here.capacity.sel(tech=tech).item() for tech in colour_of}
        assets = [
            (f"{size(amount)} {result.size_unit.sel(tech=tech).item()} {tech}", colour_of[tech])
            for tech, amount in sizes.items()
            if amount >= 5e-4
        ]
        pooled = [carrier for carrier in links if config.grids[carrier].group_contract]
        return Place(
            name,
            [
                "group contract" if carrier in pooled else _limit(link, carrier, several, here)
                for carrier, link in links.items()
            ],
            assets,
        )

    grid = [_limit(section, carrier, several, result, "total_") for carrier, section in config.grids.items()]
    return Diagram(grid, place(HUB) if config.has_hub else None, [place(name) for name in config.consumers])
