"""Failures stratified over a whole sample.

Each stretch of adjacent weeks keeps the exact law of the stationary two-state process. Only the stretches depend on
each other, so that together they hold about as many outages, and as harmful ones, as are expected:

1. The stretches that see an outage are a systematic sample, in the order of what is at stake in them.
2. Each of those draws several histories that have an outage, sorts them by harm, and takes the one at a quantile
   from a Latin hypercube. A uniform rank among independent draws has the law of a single draw.
"""

from __future__ import annotations

import numpy as np

from energyhub.case.techs import Failure
from energyhub.uncertainty.draws import HOURS_PER_YEAR, systematic

_HISTORIES = 32


class Stretches:
    """A sample's runs of adjacent weeks, through which one process runs on."""

    def __init__(self, position: np.ndarray, step_hours: float) -> None:
        """`position` is (scenario, year, week, step): each step's place in the data."""
        first, length = position[..., 0], position.shape[-1]
        # At a change of clocks the next Monday may come an hour late, and weeks at the data's ends may overlap.
        advance = np.diff(first, axis=-1)
        joined = (advance > 0) & ((advance - length) * step_hours <= 1)
        begins = np.pad(~joined, [(0, 0), (0, 0), (1, 0)], constant_values=True).ravel()
        self.shape, self.step_hours = position.shape, step_hours
        self.edges = np.r_[np.flatnonzero(begins), len(begins)] * length
        self.offset = position.ravel() - np.repeat(first.ravel()[begins], np.diff(self.edges))
        self.hours = (self.offset[self.edges[1:] - 1] + 1) * step_hours

    def working(self, rngs: list[np.random.Generator], failure: Failure, stake: np.ndarray) -> np.ndarray:
        """The working share of the units, which have one generator each. `stake` is the harm of being out in a step."""
        stake, down = stake.ravel(), np.zeros(len(self.offset))
        order = np.argsort(np.add.reduceat(stake, self.edges[:-1]), kind="stable")
        chance = 1 - (1 - failure.unavailability) * np.exp(-failure.per_year / HOURS_PER_YEAR * self.hours)
        for rng in rngs:
            hit = order[systematic(rng, chance[order]) > 0]
            quantiles = (rng.permutation(len(hit)) + rng.random(len(hit))) / max(len(hit), 1)
            for stretch, quantile in zip(hit, quantiles, strict=True):
                part = slice(*self.edges[stretch : stretch + 2])
                before = np.r_[0, np.bincount(self.offset[part], stake[part]).cumsum()]
                edges = _histories(rng, failure, self.hours[stretch], chance[stretch])
                # A step has the state at its start.
                steps = np.ceil(edges / self.step_hours).clip(max=len(before) - 1).astype(int)
                harm = (before[steps[:, 1::2]] - before[steps[:, ::2]]).sum(axis=1)
                taken = steps[harm.argsort(kind="stable")[int(quantile * _HISTORIES)]]
                down[part] += np.searchsorted(taken, self.offset[part], side="right") % 2
        return 1 - down.reshape(self.shape) / len(rngs)


def _histories(rng: np.random.Generator, failure: Failure, hours: float, chance: float) -> np.ndarray:
    """(history, edge) in hours: starts and ends of outages in turn, given one within `hours`, which has `chance`."""
    mean, out = np.array([HOURS_PER_YEAR / failure.per_year, failure.repair_hours]), failure.unavailability
    spells = np.empty((_HISTORIES, 0, 2))
    while spells[:, 1:].sum(axis=(1, 2)).min() <= hours:
        spells = np.hstack([spells, rng.exponential(size=(_HISTORIES, int(hours / mean.sum()) + 8, 2)) * mean])
        if failure.repair == "fixed":
            spells[..., 1] = failure.repair_hours
    # The inverse of P(first outage by t) = 1 - (1 - unavailability)·exp(-t / mean time to failure).
    level = chance * rng.random(_HISTORIES)
    spells[:, 0, 0] = (mean[0] * (np.log1p(-out) - np.log1p(-level))).clip(0)
    if failure.repair == "fixed":
        spells[:, 0, 1] *= (level / out).clip(max=1)  # of a repair under way, a uniform share is left
    return spells.reshape(_HISTORIES, -1).cumsum(axis=1)
