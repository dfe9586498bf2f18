"""From simulated years to indicators with their uncertainty."""

from __future__ import annotations

import numpy as np
import xarray as xr

from energyhub.analysis.indicators import ratio
from energyhub.analysis.intervals import skewed_interval
from energyhub.case import Case
from energyhub.uncertainty.chronology import year_starts
from energyhub.uncertainty.draws import HOURS_PER_YEAR

DIM = "replication"
_RATIOS = {"eens_share": ("eens", "annual_demand"), "adequacy": ("eens", "lole"), "event_length": ("lole", "events")}


def random_parts(case: Case, age: int = 0, bootstrap: bool = False) -> dict[str, bool]:
    """What differs from one simulated year to the next, and what does not."""
    config, assets = case.config, case.config.assets.values()
    return {
        "failures": any(part.failure and part.failure.per_year for part in (*assets, *config.grids.values())),
        "noise on the series": bool(config.sampling.demand_noise)
        or any(getattr(asset, "noise", None) for asset in assets),
        "degradation": age > 0 and any(asset.degradation for asset in assets),
        "the given scenarios": len(case.given_probabilities) > 1 or bool(config.sampling.factors),
        "the data's different years": len(year_starts(case)) > 2,
        "weather shifted against demand": bootstrap,
    }


def coverage(case: Case, parts: dict[str, bool]) -> str:
    covered = [name for name, is_random in parts.items() if is_random]
    weather = (
        "weather and demand unlike any in the data"
        if parts["the data's different years"]
        else "other years' weather and demand"
    )
    opening = (
        f"The intervals cover the chance in {' and in '.join(covered)}."
        if covered
        else "Nothing is random here, so all years are alike."
    )
    return (
        f"{opening} They do not cover {weather}, errors in the case's figures, "
        f"or what happens within a step of {case.step_hours * 60:g} minutes."
    )


def unseen_hours(case: Case, is_random: bool) -> float:
    """The length assumed for a shortage of a kind that no simulated year had: a day, or the longest repair."""
    failures = [part.failure for part in (*case.config.assets.values(), *case.config.grids.values()) if part.failure]
    return max([24.0, *(failure.repair_hours for failure in failures)]) * is_random


def estimates(yearly: xr.Dataset, unseen: float, risk: float = 0.025) -> xr.Dataset:
    """Means with standard errors, and bounds on EENS and LOLE that are each wrong with the chance `risk`."""
    count, mean = yearly.sizes[DIM], yearly.mean(DIM)
    mean = mean.where(mean.annual_demand > 0, 0)

    def error(values: xr.DataArray) -> xr.DataArray:
        return values.std(DIM, ddof=1) / count**0.5 if count > 1 else values.mean(DIM) * 0 + (np.nan if unseen else 0)

    result = mean.merge(
        xr.Dataset({f"{name}_stderr": error(yearly[name]) for name in ("eens", "lole", "events", "longest_supply")})
    )
    for name, (part, whole) in _RATIOS.items():
        result[name] = ratio(mean[part], mean[whole])
        result[f"{name}_stderr"] = ratio(error(yearly[part] - result[name] * yearly[whole]), mean[whole])
    for name, event in {
        "lole": unseen * (mean.annual_demand > 0),
        "eens": unseen * mean.annual_demand / HOURS_PER_YEAR,
    }.items():
        result[f"{name}_lower"], result[f"{name}_upper"] = skewed_interval(yearly[name], DIM, event, risk)
        # With no shortage seen, the error is what one such event would have changed.
        result[f"{name}_stderr"] = result[f"{name}_stderr"].where(mean[name] > 0, event / count)
    result["eens_share_stderr"] = result.eens_share_stderr.where(
        mean.eens > 0, ratio(result.eens_stderr, mean.annual_demand)
    )
    return result.assign(lolp=result.lole / HOURS_PER_YEAR, lolp_stderr=result.lole_stderr / HOURS_PER_YEAR).where(
        mean.annual_demand > 0, 0
    )


def reliability(yearly: xr.Dataset, places: xr.DataArray, unseen: float) -> xr.Dataset:
    """Indicators for each place and for the group, which is last along `consumer`."""
    values = estimates(yearly.drop_vars("hits"), unseen).assign(yearly_eens=yearly.eens, yearly_lole=yearly.lole)
    each, group = values.isel(consumer=slice(-1)).assign_coords(consumer=places), values.isel(consumer=-1)
    group = group.rename({name: f"total_{name}" for name in group})
    return each.merge(group).assign(
        consumers_per_event=ratio(yearly.hits.isel(consumer=-1).mean(DIM), group.total_events)
    )
