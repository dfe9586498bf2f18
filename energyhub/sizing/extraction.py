"""A solution's vectors back as labelled arrays."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import xarray as xr

from energyhub.analysis.indicators import NO_SHORTAGE, least_shortage, yearly
from energyhub.case import HUB
from energyhub.case.sizes import RATINGS
from energyhub.inputs import ASSET, CONTRACTS, PLACE_CARRIER, TIME_DIMS
from energyhub.inputs.derived import at_firms, at_the_hub, rated_power
from energyhub.model.blocks import Blocks
from energyhub.model.generators import THROUGHPUTS
from energyhub.model.sizes import PRICED
from energyhub.results.variables import COPIED

SIZES = ("capacity", *(f"{side}_capacity" for side in RATINGS), *CONTRACTS)
PLANNED = ("health", "capital_cost", "rent_cost")


def inputs(scenarios: xr.Dataset) -> xr.Dataset:
    """The scenario data that costs and indicators are computed from. The demand comes with the dispatch."""
    return scenarios[[*COPIED, "time"]].drop_vars("demand").set_coords("time").drop_attrs(deep=False)


def lost_sales(data: xr.Dataset) -> xr.DataArray:
    """The mean EUR that a kWh unserved would have earned."""
    return data.sales_price.mean(set(data.sales_price.dims) - set(PLACE_CARRIER))


def decisions(first: Mapping[str, np.ndarray], scenarios: xr.Dataset, planned: xr.Dataset | None = None) -> xr.Dataset:
    """Sizes and contracts, with what each costs. One year of a staged design has more to say, in `planned`."""
    assets = xr.zeros_like(scenarios.allowed, dtype=float)
    chosen = xr.Dataset({"capacity": assets, "investment": assets, "fixed_opex": assets})
    for name, (capex, upkeep) in PRICED.items():
        if name in first:
            amount = scenarios[capex].copy(data=first[name] + 0.0)
            chosen["investment"] = chosen.investment + xr.dot(
                amount, scenarios[capex], dim=set(amount.dims) - set(ASSET)
            )
            if upkeep:
                chosen[name], chosen["fixed_opex"] = amount, chosen.fixed_opex + amount * scenarios[upkeep]
    chosen["contract_cost"] = xr.zeros_like(scenarios.capacity_price)
    for name, (priced, *_) in CONTRACTS.items():
        if name in first:
            price = scenarios[priced]
            chosen[name] = price.copy(data=first[name] + 0.0).where(price.notnull())
            paid_at = 1 if "consumer" in price.dims else scenarios.consumer == HUB
            chosen["contract_cost"] = chosen.contract_cost + (chosen[name] * price).fillna(0) * paid_at
    limit = scenarios.discharge_limit.max(set(scenarios.discharge_limit.dims) - set(ASSET))
    if planned is not None:
        chosen = chosen.assign(planned[list(PLANNED)])
    return chosen.assign(
        storage_power=rated_power(scenarios, chosen, "discharge").clip(max=limit).transpose(*ASSET),
        standing_cost=at_the_hub(scenarios, "standing_charge"),
        call_revenue=at_the_hub(scenarios, "call_fees"),
    )


def dispatch(
    second: list[dict[str, np.ndarray]], design: xr.Dataset, scenarios: xr.Dataset, blocks: Blocks
) -> xr.Dataset:
    capacity = design.capacity.variable

    def flow(name: str, dims: tuple[str, str], kind: str | None = None) -> xr.Variable:
        values = np.zeros([*blocks.copies.shape, blocks.data.sizes["step"], *(scenarios.sizes[dim] for dim in dims)])
        if name in second[0]:
            rows = np.flatnonzero(scenarios.kind == kind) if kind else slice(None)
            for stretch, block in np.ndenumerate(blocks.copies):
                values[stretch][:, rows] = second[block][name]
        return xr.Variable((*TIME_DIMS, *dims), values.reshape(*blocks.shape, *values.shape[3:]))

    result = {name: flow(name, PLACE_CARRIER) for name in ("unserved", "grid_import", "grid_export", "transfer")}
    result |= {name: flow(name, ASSET, "storage") for name in ("charge", "discharge")}
    result["unserved"] = result["unserved"].where(result["unserved"] >= least_shortage(scenarios.demand).variable, 0)
    result["generation"] = flow("generation", ASSET, "generator")
    if "conversion" in second[0]:
        result["conversion"] = flow("conversion", ASSET, "converter")
    available = scenarios.availability.variable * (capacity * (scenarios.kind.variable == "generator"))
    result["curtailment"] = (available - result["generation"]).clip(0)
    result["level"] = (
        flow("stored", ASSET, "storage") + scenarios.health.variable * scenarios.lowest_level.variable * capacity
    )
    result["total_import_limit"] = _import_limit(design, scenarios).variable.set_dims(
        {**scenarios.weight.sizes, "carrier": scenarios.sizes["carrier"]}
    )
    if scenarios.segment_high.notnull().any():
        second = [
            block
            | {
                f"{name}_on": block[f"{name}_active"].sum(axis=-1).round()
                for name in THROUGHPUTS.values()
                if f"{name}_active" in block
            }
            for block in second
        ]
        result["on"], result["start"] = (
            flow(f"generation_{part}", ASSET, "generator") + flow(f"conversion_{part}", ASSET, "converter")
            for part in ("on", "start")
        )
        result["start"] = result["start"].round() * (scenarios.start_cost.variable > 0)
    if "lane" in scenarios.dims:
        asked = blocks.unstack(np.array([block["fleet_asked"] for block in second]))
        return xr.Dataset(result | _fleets(scenarios.stay_power.copy(data=asked), result["unserved"], scenarios))
    return xr.Dataset(result | {"demand": scenarios.demand.variable})


def _import_limit(design: xr.Dataset, data: xr.Dataset) -> xr.DataArray:
    """kW that all places together can import, by the limits and the contracts."""

    def within(whose: str, prefix: str) -> xr.DataArray:
        more = design.get(f"{whose}window_contract", xr.DataArray(0.0)).fillna(0) * data[f"{prefix}in_window"]
        return data[f"{prefix}import_limit"].clip(
            max=design.get(f"{whose}contract", xr.DataArray(np.inf)).fillna(np.inf) + more
        )

    return within("", "").sum("consumer").clip(max=within("total_", "grid_")).where(data.grid_available > 0, 0)


def _fleets(asked: xr.DataArray, unserved: xr.Variable, scenarios: xr.Dataset) -> dict[str, xr.Variable]:
    """A firm's shortage falls first on the vehicles that ask in that step, and on all of them alike."""
    load, lacking = at_firms(scenarios, asked), at_firms(scenarios, scenarios.stay_lacking)
    missed = (-lacking + unserved).clip(0, load)
    is_hit = xr.dot(missed, 1.0 * scenarios.lane_at, dim=PLACE_CARRIER).clip(max=asked) >= NO_SHORTAGE
    numbers = scenarios.stay_number
    is_late = numbers.isin(numbers.to_numpy()[is_hit.transpose(*numbers.dims).to_numpy()]) | (
        scenarios.stay_lacking > 0
    )
    leaving, often = scenarios.stay_vehicles, scenarios.probability * scenarios.weight
    counts = {"departures": leaving, "late_vehicles": leaving * is_late}
    figures = {name: at_firms(scenarios, yearly(count, often)) for name, count in counts.items()}
    figures |= {"demand": scenarios.demand + load + lacking, "fleet_charging": load - missed}
    return {name: values.variable.transpose(..., *PLACE_CARRIER) for name, values in figures.items()}
