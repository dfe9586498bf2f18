"""The state that a simulated year starts from: the design, how full cyclic storages are, and how worn."""

from __future__ import annotations

import numpy as np
import xarray as xr

from energyhub.inputs.derived import initial_share, rated_power, retention, usable_share
from energyhub.reliability.simulation import FADING, full_cycles, run_intact
from energyhub.reliability.site import Site
from energyhub.reliability.wear import health_after, wear_terms, wears
from energyhub.reliability.years import data_years
from energyhub.uncertainty.draws import HOURS_PER_YEAR

_SAME = 1e-6  # of a storage's room


def starting_state(site: Site, design: xr.Dataset) -> np.ndarray:
    """`design` has the sizes, each firm's priority and the reserve, for the site's one carrier."""
    vector, data = site.constants.copy(), site.data
    state = site.layout.view(vector)

    def of(values: xr.DataArray, keys: list[tuple[str, str]]) -> np.ndarray:
        rows, columns = (
            values.indexes[dim].get_indexer([key[i] for key in keys]) for i, dim in enumerate(("tech", "consumer"))
        )
        return values.transpose("tech", "consumer").to_numpy()[rows, columns]

    for records, whose in ((state["grid"], "total_"), (state["places"][:-1], "")):
        for name, none in (("contract", np.inf), ("window_contract", 0.0)):
            records[name] = np.nan_to_num(design.get(whose + name, np.nan), nan=none, posinf=np.inf)
    state["places"]["priority"][:-1] = design.priority
    penalties = design.priority.to_numpy()[site.peak_demand[:-1] > 0]
    # Where targets rule, or a firm's shortage has no price, a penalty only ranks the firms and all are worth serving.
    priced = penalties.all() and (site.today or site.case.config.weighs_money_alone)
    state["grid"]["lowest_penalty"] = penalties.min(initial=np.inf) if priced else np.inf
    state["grid"]["highest_penalty"] = penalties.max(initial=0) if priced else np.inf
    sound = design.capacity * design.get("health", 1)
    state["generators"]["size"] = of(sound, site.generators)
    storages, size = state["storages"], of(design.capacity, site.storages)
    storages["room"] = of(usable_share(data) * sound, site.storages)
    storages["reserve"] = design.reserve.item() * storages["room"]
    storages["stored"] = storages["initial"] = of(initial_share(data) * sound, site.storages)
    storages["retention"] = of(retention(data), site.storages)
    state["grid"]["caution"] = design.reserve.item()
    storages["standing_loss"] = of(data.standing_loss, site.storages) * size
    cycles = of(data.cycle_limit, site.storages)
    storages["most_rate"] = np.where(
        np.isinf(cycles), np.inf, cycles.clip(max=1e15) * storages["room"] / HOURS_PER_YEAR
    )
    storages["free_rate"], storages["wear_cost"] = wear_terms(
        site, storages["room"], of(design.investment, site.storages)
    )
    for side in ("charge", "discharge"):
        storages[f"{side}_power"] = of(rated_power(data, design, side), site.storages)
    return vector


def steady_starts(site: Site, start: np.ndarray, age: int = 0) -> np.ndarray:
    """(stretch, slot): the starting state, with the levels that come back year after year when nothing fails.

    Those follow from the year's end, which the predictive controller must not know. So there, storages that forget
    their level within a week start full, if the first step has power to spare and the data is not repeated.
    """
    start = _worn(site, start, age) if age and wears(site) else start
    starts = np.tile(start, (len(data_years(site.case)), 1))
    if site.case.config.sampling.storage == "chained" or not site.storages:
        return starts
    full, storages = site.layout.view(start)["storages"]["room"], site.layout.view(starts)["storages"]
    empty, tolerance, is_predictive = 0 * full, _SAME * full, site.calendar is not None
    is_long = len(site.case.time) * site.case.step_hours > HOURS_PER_YEAR / 1.5
    for stretch, levels in enumerate(storages["stored"]):
        low, high = (_levels_after(site, start, stretch, first, only_hours=168) for first in (empty, full))
        if (abs(high - low) <= tolerance).all():
            if not is_predictive:
                continue
            if is_long and _levels_after(site, start, stretch, empty, site.case.step_hours).any():
                levels[:] = full
                continue
        once = _levels_after(site, start, stretch, empty)
        levels[:] = twice = _levels_after(site, start, stretch, once)
        # A storage that gains on every year fills up in the end.
        if (rising := twice > once + tolerance).any():
            levels[:] = _levels_after(site, start, stretch, np.where(rising, full, twice))
    storages["lent"] = storages["stored"] * is_predictive
    return starts


def _levels_after(
    site: Site, start: np.ndarray, stretch: int, levels: np.ndarray, only_hours: float | None = None
) -> np.ndarray:
    start = start.copy()
    site.layout.view(start)["storages"]["stored"], site.layout.view(start)["grid"]["caution"] = levels, 1
    return run_intact(site, start, stretch, only_hours)[0]["stored"]


def _worn(site: Site, start: np.ndarray, age: int) -> np.ndarray:
    """After `age` years of as many cycles as the new storages make in the latest measured one."""
    storages, hours = run_intact(site, start, len(data_years(site.case)) - 1)
    cycles = full_cycles(storages) * HOURS_PER_YEAR / hours
    start, health = start.copy(), health_after(site, cycles, age)
    for field in FADING:
        site.layout.view(start)["storages"][field] *= health
    return start
