"""Other ways to hold the grid connection: all together, each firm alone, or as the park does today."""

from __future__ import annotations

import numpy as np
import xarray as xr

from energyhub.case import HUB, Case
from energyhub.case.rules import tariffs
from energyhub.case.sizes import RATINGS, Size
from energyhub.case.techs import EVERYWHERE
from energyhub.inputs.derived import contracted, most_demand

_GROUP_TERMS = ("grid_capacity_price", "grid_window_price", "grid_standing_charge")


def own_share(data: xr.Dataset, side: str) -> xr.DataArray:
    """A firm's import or export limit with no hub: its own, cut pro rata where all together exceed the grid's.

    Without a contract of its own, a firm gets the grid's limit in proportion to its peak demand.
    """
    own, collective = data[f"{side}_limit"].where(data.consumer != HUB, 0), data[f"grid_{side}_limit"]
    peak = most_demand(data).max([dim for dim in data.demand.dims if dim not in ("consumer", "carrier")])
    limited = np.isfinite(own)
    claim = own.where(limited, peak)
    total = claim.sum("consumer")
    rest = (collective - claim.where(limited, 0).sum("consumer")) / claim.where(~limited, 0).sum("consumer").clip(1e-9)
    cut = claim * (collective / total.clip(1e-9)).clip(max=1)
    return own.where(np.isinf(collective), cut.where(limited | (total >= collective), claim * rest))


def standing_alone(data: xr.Dataset) -> xr.Dataset:
    """No hub and nothing shared. What is left of the hub's problem is always open to the hub as well."""
    at_firm = data.consumer != HUB
    return _by_themselves(data, xr.ones_like(data.pooled)).assign(
        import_limit=own_share(data, "import"),
        export_limit=own_share(data, "export"),
        allowed=data.allowed & at_firm,
        transfer_limit=xr.zeros_like(data.carrier, dtype=float),
    )


def _by_themselves(data: xr.Dataset, ended: xr.DataArray) -> xr.Dataset:
    """Without the hub's tariff. Where the group's has `ended` (carrier,), a firm with no price of its own pays that."""
    at_firm = data.consumer != HUB
    terms = {"pooled": data.pooled & False, "window_price": data.window_price.where(at_firm)}
    for name in ("capacity_price", "standing_charge"):
        terms[name] = data[name].fillna(data[f"grid_{name}"].where(ended & data.connected)).where(at_firm)
    terms |= {name: data[name].where(~ended) for name in _GROUP_TERMS} | {"call_fees": data.call_fees * at_firm}
    has_ended = ended.sel(carrier=data.peak_carrier, drop=True)
    applies = xr.where(data.peak_place == EVERYWHERE, ~has_ended, has_ended | ~data.peak_stands_in)
    return data.assign(terms).isel(peak_charge=(applies & (data.peak_place != HUB)).to_numpy())


def as_today(data: xr.Dataset, hub_stands: bool) -> xr.Dataset:
    """Only the assets that already stand. Each firm keeps its whole contract, behind the shared substation."""
    sizes = [f"{part}_{end}" for part in ("size", *RATINGS) for end in ("min", "max")]
    data = data.assign({name: data[name].where(data.existing, 0) for name in sizes}).assign(allowed=data.existing)
    if hub_stands:
        return with_group_contracts(data)
    at_firm = data.consumer != HUB
    return _by_themselves(data, data.pooled).assign(
        import_limit=data.import_limit.where(at_firm, 0),
        export_limit=data.export_limit.where(at_firm, 0),
        transfer_limit=xr.zeros_like(data.carrier, dtype=float),
    )


def has_open_contracts(case: Case) -> bool:
    """Some contracted capacity is a decision, in the case or for a firm that leaves its group contract."""
    priced = [tariff for *_, tariff in tariffs(case.config) if tariff.capacity_price is not None]
    sizes = [tariff.contract or Size() for tariff in priced]
    sizes += [tariff.window_contract.size for tariff in priced if tariff.window_contract]
    return any(size.min < size.max for size in sizes) or any(getattr(each, "group_contract", False) for each in priced)


def group_limit(data: xr.Dataset) -> xr.DataArray:
    """(carrier,) in kW: the most that the grid and the group's own contracts let it import."""
    return data.grid_import_limit.clip(max=contracted(data, "grid_"))


def with_group_contracts(data: xr.Dataset) -> xr.Dataset:
    """The hub holds the one connection, and power flows freely between it and the firms."""
    pooled = data.pooled.sel(carrier=data.peak_carrier, drop=True)
    data = data.isel(peak_charge=((data.peak_place == EVERYWHERE) | ~(pooled | data.peak_stands_in)).to_numpy())
    if not data.pooled.any():
        return data
    limits = {}
    for side in ("import", "export"):
        own, collective = data[f"{side}_limit"], group_limit(data) if side == "import" else data.grid_export_limit
        pool = collective.where(np.isfinite(collective), own.sum("consumer"))
        limits[f"{side}_limit"] = own.where(~data.pooled, pool.where(data.consumer == HUB, 0))
    unpaid = {name: data[name].where(~data.pooled) for name in ("capacity_price", "window_price", "standing_charge")}
    return data.assign(limits | unpaid).assign(
        connected=data.connected | (data.pooled & (data.consumer == HUB)),
        transfer_limit=data.transfer_limit.where(~data.pooled, np.inf),
    )
