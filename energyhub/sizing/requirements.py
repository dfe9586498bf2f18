"""What a design is asked to achieve."""

from __future__ import annotations

import logging
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from energyhub.analysis.indicators import hours_a_year, yearly
from energyhub.case import Case
from energyhub.errors import InputError
from energyhub.inputs.derived import needed_power
from energyhub.model.measures import Unserved

# The measure that each objective other than money minimises first.
FIRST_AIM: dict[str, Hashable] = {
    "reliability": Unserved(),
    "renewable_share": "not_renewable",
    "autonomy": "dependence",
}


@dataclass(frozen=True)
class Requirements:
    """`targets` are kWh a year, by `Unserved`; or by that `InYear`."""

    penalty: float | None
    budget: float | None = None
    targets: Mapping[Any, float] = field(default_factory=dict)


def requirements_of(case: Case, scenarios: xr.Dataset) -> Requirements:
    demand, targets = yearly(needed_power(scenarios), hours_a_year(scenarios)), {}
    for name, target in case.config.targets.items():
        if target.in_years:
            continue
        own = demand.sum("consumer") if name is None else demand.sel(consumer=name)
        for carrier in [target.carrier] if target.carrier else case.config.carriers:
            energy = own.sel(carrier=carrier).item()
            limits = [target.eens, None if target.eens_share is None else target.eens_share * energy]
            if energy > 0 and limits != [None, None]:
                targets[Unserved(name, carrier)] = min(limit for limit in limits if limit is not None)
    return Requirements(case.config.economics.shortage_penalty, case.config.economics.budget, targets)


def require_money_objective(case: Case, what: str) -> None:
    if (objective := case.config.economics.objective) in FIRST_AIM:
        message = f"is '{objective}', but {what} is a difference in money. Use 'cost' or 'profit'."
        raise InputError(case.document.problem(("economics", "objective"), message))


def note_ignored_targets(case: Case) -> None:
    if any(target.lole is not None for target in case.config.targets.values()):
        logging.getLogger("energyhub").warning("the optimiser cannot hold a target on LOLE. `energyhub certify` does.")
    if any(
        target.in_years and (target.eens, target.eens_share) != (None, None) for target in case.config.targets.values()
    ):
        logging.getLogger("energyhub").warning(
            "the optimiser cannot hold a target with in_years, and leaves it out. `energyhub certify` holds it."
        )


def common_penalty(case: Case, requirements: Requirements, blocks: xr.Dataset) -> float:
    """The penalty may be left out only if something else makes it worth supplying everyone."""
    if requirements.penalty is not None or case.config.economics.objective == "reliability":
        return requirements.penalty or 0.0
    sold = (blocks.sales_price != 0).any([dim for dim in ("block", "step") if dim in blocks.sales_price.dims])
    unwanted = blocks.has_demand & blocks.own_penalty.isnull() & ~blocks.firm & ~sold
    for row, column in np.argwhere(unwanted.transpose("consumer", "carrier").to_numpy()):
        name, carrier = unwanted.consumer[row].item(), unwanted.carrier[column].item()
        if not {Unserved(name, carrier), Unserved(None, carrier), Unserved()} & set(requirements.targets):
            message = f"is needed: without a price on shortages, it is cheapest not to supply '{name}'. Give EUR/kWh."
            raise InputError(case.document.problem(("economics", "shortage_penalty"), message))
    return 0.0


def target_tables(requirements: Requirements, shadow: Mapping[Hashable, float], template: xr.DataArray) -> xr.Dataset:
    """Targets and their shadow prices over (consumer, carrier), and for the group over carrier."""
    if not requirements.targets:
        return xr.Dataset()
    each = xr.full_like(template, np.nan, dtype=float)
    group = each.isel(consumer=0, drop=True)
    tables = {
        "target_eens": each,
        "shadow_price": each.fillna(0),
        "total_target_eens": group,
        "total_shadow_price": group.fillna(0),
    }
    result = xr.Dataset(tables).copy(deep=True)
    for target, limit in requirements.targets.items():
        cell = {dim: label for dim, label in target._asdict().items() if label is not None}
        prefix = "" if target.consumer else "total_"
        result[f"{prefix}target_eens"].loc[cell], result[f"{prefix}shadow_price"].loc[cell] = limit, shadow[target]
    return result
