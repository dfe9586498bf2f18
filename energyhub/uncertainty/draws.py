"""Random draws that depend only on the seed and on the name of what is drawn."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Sequence

import numpy as np

from energyhub.case.techs import Failure

HOURS_PER_YEAR = 8760
_GOLDEN = 0x9E3779B97F4A7C15


def stream(seed: int, *name: str | int) -> np.random.Generator:
    digest = hashlib.sha256(json.dumps([seed, *name]).encode()).digest()
    return np.random.default_rng(int.from_bytes(digest[:16]))


def year_keys(seed: int, purpose: str, names: Sequence[tuple[str | int, ...]], numbers: np.ndarray) -> np.ndarray:
    """(year, name), for `uniform`: a draw depends on its name and its year's number, and on no other draw."""
    named = np.array([stream(seed, purpose, *name).integers(2**63) for name in names], np.uint64)
    return _mixed(named, numbers[:, None])


def _mixed(keys: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """SplitMix64 at any position (Steele, Lea and Flood, 2014)."""
    z = keys + counts.astype(np.uint64) * np.uint64(_GOLDEN)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


def uniform(keys: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """(*keys.shape, count), from 0 up to 1."""
    return (_mixed(keys[..., None], counts) >> np.uint64(11)) * 2.0**-53


def systematic(rng: np.random.Generator, expected: np.ndarray) -> np.ndarray:
    """Whole counts with these means. Each of them, and the sum of any run of them, is off by less than 1."""
    # Rounding keeps a sum that is meant to be whole from gaining or losing a count.
    edges = np.r_[0, expected.cumsum()]
    edges = np.where(np.abs(edges - edges.round()) < 1e-9, edges.round(), edges)
    return np.diff(np.floor(edges + rng.random())).astype(int)


def outages(rng: np.random.Generator, failure: Failure, hours: float) -> np.ndarray:
    """Rows of (start, end), in hours, of a two-state process that begins in its stationary state."""
    if failure.per_year == 0:
        return np.empty((0, 2))
    mean = np.array([HOURS_PER_YEAR / failure.per_year, failure.repair_hours])
    left = rng.random() / failure.unavailability
    starts_down = left < 1
    spells = np.empty((0, 2))
    while spells[1:].sum() <= hours:
        spells = np.vstack([spells, rng.exponential(size=(int(hours / mean.sum()) + 8, 2)) * mean])
        if failure.repair == "fixed":
            spells[:, 1] = failure.repair_hours
    if starts_down:
        # What is left of a repair under way: all of it if it is memoryless, else a uniform share.
        spells[0] = 0, spells[0, 1] * (left if failure.repair == "fixed" else 1)
    edges = spells.cumsum().reshape(-1, 2)
    return edges[edges[:, 0] < hours]


def is_working(rng: np.random.Generator, failure: Failure, at_hours: np.ndarray, hours: float) -> np.ndarray:
    """The state at given moments. Taking it at each step's start leaves the unavailability unbiased."""
    return np.searchsorted(outages(rng, failure, hours).ravel(), at_hours, side="right") % 2 == 0


def remaining_share(rng: np.random.Generator, yearly_loss: list[float], ages: np.ndarray) -> np.ndarray:
    """What is left at each age, with a new loss drawn for every year before it."""
    losses = rng.uniform(yearly_loss[0], yearly_loss[1], size=int(ages.max()))
    return np.r_[1.0, np.cumprod(1 - losses)][ages]
