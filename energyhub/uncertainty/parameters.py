"""A case's numbers and series as labelled arrays, before anything is drawn."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from energyhub.case import HUB, Case
from energyhub.case.schema import Connection, Economics, HubConnection
from energyhub.case.techs import Asset, Storage
from energyhub.case.values import Source

PLACE_CARRIER = ("consumer", "carrier")
ASSET = ("tech", "consumer")


def parameters(case: Case, position: xr.DataArray) -> xr.Dataset:
    """A parameter has the dimensions of `position` only if it varies in time.

    Labels are sorted, so that the order of keys in the case cannot reach the solver.
    """
    table = _Table(case, position)
    return xr.Dataset(_network(case, table) | _techs(case, table) | _storages(case, table), table.coords)


class _Table:
    def __init__(self, case: Case, position: xr.DataArray) -> None:
        self.case, self.position = case, position
        config = case.config
        labels = {
            "consumer": [*sorted(config.consumers), HUB],
            "tech": sorted(config.techs),
            "carrier": config.carriers,
        }
        self.coords = {dim: np.array(names, dtype=object) for dim, names in labels.items()}
        self._index = {dim: {name: i for i, name in enumerate(names)} for dim, names in labels.items()}

    def array(self, dims: tuple[str, ...], values: Mapping[Any, Any], default: Any = 0.0) -> xr.Variable:
        """`values` by label, or by a tuple of labels; None and missing labels take the default."""
        varies = any(isinstance(value, Source) for value in values.values())
        time = self.position.sizes if varies else {}
        array = np.full([*time.values(), *(len(self.coords[dim]) for dim in dims)], default)
        for labels, value in values.items():
            cell = [self._index[dim][label] for dim, label in zip(dims, labels if dims[1:] else [labels], strict=True)]
            if isinstance(value, Source):
                array[..., *cell] = np.asarray(self.case.values(value))[self.position.to_numpy()]
            elif value is not None:
                array[..., *cell] = value
        return xr.Variable((*time, *dims), array)

    def each(self, dims: tuple[str, ...], sections: Mapping[Any, Any], key: str, default: Any = 0.0) -> xr.Variable:
        return self.array(dims, {labels: getattr(item, key, None) for labels, item in sections.items()}, default)


def _network(case: Case, table: _Table) -> dict[str, xr.Variable]:
    config, grids, carrier = case.config, case.config.grids, ("carrier",)
    hub = {name: (config.hub or {}).get(name, HubConnection()) for name in config.carriers if config.has_hub}
    # A consumer is connected to the carriers it names, and to those of the technologies that stand there.
    links: dict[tuple[str, str], Connection | HubConnection] = {
        (place, asset.carrier): Connection() for (_, place), asset in config.assets.items()
    }
    links |= {(name, k): link for name, firm in config.consumers.items() for k, link in firm.connections.items()}
    links |= {(HUB, name): link for name, link in hub.items()}
    importing = {key: link for key, link in links.items() if key[1] in grids}
    exporting = {key: link for key, link in importing.items() if grids[key[1]].export_price is not None}
    own_penalty = {
        (name, k): firm.shortage_penalty for name, firm in config.consumers.items() for k in firm.connections
    }
    return {
        "connected": table.array(PLACE_CARRIER, dict.fromkeys(links, True), False),
        "demand": table.each(PLACE_CARRIER, links, "demand"),
        "own_penalty": table.array(PLACE_CARRIER, own_penalty, np.nan),
        "import_limit": table.each(PLACE_CARRIER, importing, "import_limit"),
        "export_limit": table.each(PLACE_CARRIER, exporting, "export_limit"),
        "import_price": table.each(carrier, grids, "import_price"),
        "export_price": table.each(carrier, grids, "export_price"),
        "grid_import_limit": table.each(carrier, grids, "import_limit", np.inf),
        "grid_export_limit": table.each(carrier, grids, "export_limit", np.inf),
        "transfer_limit": table.each(carrier, hub, "transfer_limit"),
    }


def _techs(case: Case, table: _Table) -> dict[str, xr.Variable]:
    config, assets = case.config, case.config.assets
    sizes = {key: asset.size for key, asset in assets.items()}
    return {
        "kind": xr.Variable("tech", np.array([config.techs[name].kind for name in table.coords["tech"]], dtype=object)),
        "yields": table.array(("tech", "carrier"), {(name, tech.carrier): 1 for name, tech in config.techs.items()}),
        "allowed": table.array(ASSET, dict.fromkeys(assets, True), False),
        "size_min": table.each(ASSET, sizes, "min"),
        "size_max": table.each(ASSET, sizes, "max"),
        "capex": table.each(ASSET, assets, "capex"),
        "annuity": table.array(ASSET, {key: annuity(asset, config.economics) for key, asset in assets.items()}),
        "fixed_opex": table.each(ASSET, assets, "fixed_opex"),
        "variable_cost": table.each(ASSET, assets, "variable_cost"),
        "availability": table.array(ASSET, {key: getattr(asset, "profile", 1.0) for key, asset in assets.items()}),
    }


def _storages(case: Case, table: _Table) -> dict[str, xr.Variable]:
    storages = {key: asset for key, asset in case.config.assets.items() if isinstance(asset, Storage)}
    defaults = {
        "charge_efficiency": 1.0,
        "discharge_efficiency": 1.0,
        "charge_limit": np.inf,
        "discharge_limit": np.inf,
        "self_discharge": 0.0,
        "exclusive": False,
    }
    arrays = {key: table.each(ASSET, storages, key, default) for key, default in defaults.items()}
    lowest = table.array(ASSET, {key: storage.level[0] for key, storage in storages.items()})
    highest = table.array(ASSET, {key: storage.level[1] for key, storage in storages.items()})
    one_step = (highest - lowest) / case.step_hours
    fallbacks = {
        "initial_level": lowest,
        "charge_rate": one_step / arrays["charge_efficiency"],
        "discharge_rate": one_step * arrays["discharge_efficiency"],
    }
    arrays |= {key: table.each(ASSET, storages, key, np.nan).fillna(value) for key, value in fallbacks.items()}
    return arrays | {"lowest_level": lowest, "highest_level": highest}


def annuity(asset: Asset, economics: Economics) -> float:
    """The share of the capex that counts in one year."""
    if economics.investment == "upfront" or asset.lifetime is None:
        return 1.0
    rate = economics.discount_rate
    return rate / -np.expm1(-asset.lifetime * np.log1p(rate)) if rate else 1 / asset.lifetime
