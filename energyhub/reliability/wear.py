"""Storages that age with use. One lasts for its `lifetime` or for its `cycle_life`, whichever ends first."""

from __future__ import annotations

import numpy as np
import xarray as xr

from energyhub.inputs.parameters import annuity
from energyhub.reliability.site import Site
from energyhub.uncertainty.draws import HOURS_PER_YEAR

FADE = 0.2  # of its capacity, by the end of its cycle life


def _lives(site: Site) -> tuple[np.ndarray, np.ndarray]:
    """(storage,): the lifetime in years and the cycle life, each inf if it is not given."""
    assets = [site.case.config.assets[key] for key in site.storages]
    lifetime, cycle_life = (
        np.array([getattr(asset, name) or np.inf for asset in assets]) for name in ("lifetime", "cycle_life")
    )
    return lifetime, cycle_life


def wears(site: Site) -> bool:
    return bool(np.isfinite(_lives(site)[1]).any())


def wear_terms(site: Site, room: np.ndarray, investment: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(storage,): the mean kW that can be taken out without shortening its life, and EUR per kWh beyond that."""
    lifetime, cycle_life = _lives(site)
    limited = np.isfinite(cycle_life) & (room > 0)
    throughput = np.where(limited, cycle_life, 1) * np.where(limited, room, 1)
    return np.where(limited, throughput / lifetime / HOURS_PER_YEAR, np.inf), limited * investment / throughput


def health_after(site: Site, cycles: np.ndarray, age: int) -> np.ndarray:
    """(storage,): the share of the capacity that so many cycles a year leave after `age` years.

    A storage that is worn out has been replaced.
    """
    return 1 - FADE * (cycles * age / _lives(site)[1] % 1)


def worn(site: Site, cycles: np.ndarray) -> xr.Dataset:
    """Over (tech, consumer): the full `cycles` a year, the `life` that follows, and the `annuity` over that life."""
    lifetime, cycle_life = _lives(site)
    with np.errstate(divide="ignore"):
        lives = np.minimum(lifetime, cycle_life / cycles)
    config, blank = site.case.config, xr.full_like(site.data.annuity, np.nan)
    result = xr.Dataset({"cycles": blank, "life": blank.copy(), "annuity": site.data.annuity.copy()})
    for key, count, life, longest in zip(site.storages, cycles, lives, lifetime, strict=True):
        result.cycles.loc[key], result.life.loc[key] = count, life
        if life < longest < np.inf:
            result.annuity.loc[key] = annuity(
                config.assets[key].model_copy(update={"lifetime": life}), config.economics
            )
    return result
