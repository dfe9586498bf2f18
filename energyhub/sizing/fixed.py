"""The fixed design that a case or a stored result stands for."""

from __future__ import annotations

import logging

import numpy as np
import xarray as xr

from energyhub.case import Case
from energyhub.case.rules import tariffs
from energyhub.case.schema import Config
from energyhub.case.sizes import RATINGS
from energyhub.errors import InputError
from energyhub.inputs import CONTRACTS, PLACE_CARRIER
from energyhub.inputs.derived import most_demand
from energyhub.results.build import config_of
from energyhub.sizing.extraction import PLANNED, SIZES, decisions, lost_sales

_ALWAYS_SERVE = 1e3  # EUR/kWh


def fixed_design(case: Case, data: xr.Dataset, result: xr.Dataset | None) -> xr.Dataset:
    """Sizes that the case fixes, and the others from the result; with their costs and each firm's priority."""
    stored = xr.Dataset()
    if result is not None:
        if "built_capacity" in result:
            raise InputError(
                "the design has sizes by year, and nothing changes over the years in this case. "
                "Give it the design's stages, growth or rent."
            )
        stored = result[[name for name in (*SIZES, *PLANNED, "priority", "penalty") if name in result]]
        stored = stored.reset_coords(drop=True)
        stored = stored.reindex({dim: data[dim] for dim in stored.dims if dim in data.dims})
        stored = (
            stored.isel(carrier=0, drop=True) if "carrier" in stored.dims and "carrier" not in data.dims else stored
        )
    first = _sizes(case, data, stored)
    if data.option_size.notnull().any():
        first["choice"] = 1.0 * (abs(data.option_size - first["capacity"]) <= 1e-6 * (1 + first["capacity"]))
    first["built"] = 1.0 * (first["capacity"] > 0)
    design = decisions(
        {name: values.to_numpy() for name, values in first.items()}, data, stored if "health" in stored else None
    )
    design = design.assign(case_priorities(case, data))
    if keeps_its_prices(case, result, "priority"):
        design["penalty"], design["priority"] = stored.penalty, stored.priority
    return design


def carried_over(result: xr.Dataset, case: Case) -> xr.Dataset:
    """The result, for running on another case. A firm that it does not know gets nothing built.

    The case must have a place for each stored asset, and may fix another size only by `--set`.
    """
    problems, assets = [], case.config.assets
    for (tech, place), size in result.capacity.to_series().items():
        asset, key = assets.get((tech, place)), ("techs", tech)
        if any(given[:2] == key for given in case.document.overridden):
            continue
        stands = f"the design has {size:.6g} {result.size_unit.sel(tech=tech).item()} of it at '{place}'"
        if asset is None and size > 1e-6:
            problems.append(case.document.problem(key, f"is not offered at '{place}', but {stands}. Add it there."))
        elif asset and size > 1e-6 and asset.kind != result.kind.sel(tech=tech):
            problems.append(case.document.problem(key, f"is a {asset.kind}, but {stands}. Give it its kind there."))
        elif asset and (fixed := asset.size.bounds)[0] == fixed[1] and abs(fixed[0] - size) > 1e-6 * (1 + size):
            message = f"is {fixed[0]:g}, but {stands}. Remove the size to use the design's, or give it with --set."
            problems.append(case.document.problem((*key, "size"), message))
    if problems:
        raise InputError(problems)
    _note_unused_contracts(result, case)
    places = [*dict.fromkeys([*result.indexes["consumer"], *case.config.consumers])]
    return result.reindex(consumer=places, fill_value={name: 0.0 for name in SIZES if name.endswith("capacity")})


def _note_unused_contracts(result: xr.Dataset, case: Case) -> None:
    def decided(config: Config) -> set[str]:
        return {".".join(map(str, key)) for key, *_, tariff in tariffs(config) if tariff.capacity_price is not None}

    for name in sorted(decided(config_of(result)) - decided(case.config)):
        logging.getLogger("energyhub").warning(
            "%s has no capacity_price here, so the case's own limit holds, and not the design's contract.", name
        )


def case_priorities(case: Case, data: xr.Dataset) -> xr.Dataset:
    """Each firm's `penalty` and `priority` in EUR/kWh as the case states them, without any target's shadow price."""
    penalty = data.own_penalty.fillna(case.config.economics.shortage_penalty or 0)
    return xr.Dataset({"penalty": penalty, "priority": (penalty + lost_sales(data)).where(~data.firm, np.inf)})


def serving_prices(design: xr.Dataset, data: xr.Dataset) -> xr.DataArray:
    """EUR per kWh unserved, lost sales included, for operating a design.

    A shadow price only ranks the firms. As a price it would shed all of a demand where the target allowed a little.
    """
    priority = design.priority.where(np.isfinite(design.priority), 0)
    sales = data.sales_price.max(set(data.sales_price.dims) - set(PLACE_CARRIER))
    has_demand = (most_demand(data) > 0).any(set(data.demand.dims) - set(PLACE_CARRIER))
    unpriced = has_demand & ~data.firm & ((priority == 0) | (priority > design.penalty + sales + 1e-9))
    prices = priority + _ALWAYS_SERVE * (priority >= priority.where(unpriced).min())
    return (
        prices.where(~data.firm, 10 * prices.max().clip(_ALWAYS_SERVE)).where(has_demand, 0).transpose(*PLACE_CARRIER)
    )


def common_penalty_of(case: Case, result: xr.Dataset | None) -> float:
    if result is not None and keeps_its_prices(case, result, "shortage_penalty"):
        return result.shortage_penalty.item()
    return case.config.economics.shortage_penalty or 0.0


def keeps_its_prices(case: Case, result: xr.Dataset | None, name: str) -> bool:
    """A sweep's point has its own penalty, and targets have shadow prices. Both stand unless the stakes changed."""
    return result is not None and name in result and _stakes(config_of(result)) == _stakes(case.config)


def _stakes(config: Config) -> list[object]:
    """Whatever says what a shortage costs."""
    economics = config.economics
    links = {
        (name, carrier): (config.own_penalty(name, carrier), link.firm, link.sales_price)
        for name, consumer in config.consumers.items()
        for carrier, link in consumer.connections.items()
    }
    return [economics.shortage_penalty, economics.objective, economics.sales_price, config.targets, links]


def _sizes(case: Case, data: xr.Dataset, stored: xr.Dataset) -> dict[str, xr.DataArray]:
    sizes, problems = {}, []
    for name, prefix, key in (
        ("capacity", "size", "size"),
        *((f"{side}_capacity", side, key) for side, key in RATINGS.items()),
    ):
        lowest, highest = data[f"{prefix}_min"], data[f"{prefix}_max"]
        if name == "capacity" or data[f"{prefix}_sized"].any():
            sizes[name] = lowest.where(lowest == highest, stored.get(name, np.nan))
            for tech in data.tech[sizes[name].isnull().any("consumer")].to_numpy():
                message = "is not fixed. Give a number, or run `energyhub design` first and use its result."
                problems.append(case.document.problem(("techs", tech, key), message))
            slack = 1e-6 * (1 + sizes[name])
            outside = (sizes[name] < lowest - slack) | (sizes[name] > highest + slack)
            if name == "capacity":
                listed = data.allowed & data.option_size.notnull().any("option")
                outside = outside | (
                    listed & (abs(data.option_size - sizes[name]).fillna(np.inf) > slack).all("option")
                )
            for tech in data.tech[(outside & sizes[name].notnull()).any("consumer")].to_numpy():
                message = "does not allow the size in the result. Set one number, or design again."
                problems.append(case.document.problem(("techs", tech, key), message))
    for name, inputs in CONTRACTS.items():
        price, lowest, highest = (data[key] for key in inputs)
        if price.notnull().any():
            size = sizes[name] = lowest.where(lowest == highest, stored.get(name, np.nan)).where(price.notnull(), 0)
            if size.isnull().any():
                message = "a capacity_price leaves a contract open. Fix it, or use the result of `energyhub design`."
                problems.append(case.document.problem((), message))
            elif (price.notnull() & (abs(size - size.clip(lowest, highest)) > 1e-6 * (1 + size))).any():
                message = f"the result's {name} lies outside the case's bounds. Set one number, or design again."
                problems.append(case.document.problem((), message))
    if problems:
        raise InputError(problems)
    return sizes
