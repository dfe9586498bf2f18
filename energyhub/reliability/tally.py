"""What simulated years add up to."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

WORST_EVENTS = 20
COSTS = ("grid_import", "grid_export", "variable", "emissions")
_BY_YEAR = ("cost", "weight", "stressed")
_SUMMED = ("place_cost", "emitted", "free_energy", "cycles", "vehicles", "peaks", "months", "by_time", "by_cause")


@dataclass(frozen=True)
class Tally:
    """`yearly` is by (year, place), with the group last. From `place_cost` on, all are weighted sums over the years."""

    yearly: dict[str, np.ndarray]
    cost: np.ndarray  # by year
    weight: np.ndarray  # by year
    stressed: np.ndarray  # by year
    place_cost: np.ndarray  # (COSTS, place)
    emitted: float
    free_energy: float
    cycles: np.ndarray  # (storage,)
    vehicles: np.ndarray  # (2, place): departures, and the late ones
    peaks: np.ndarray  # (month, peak), in kW times the next
    months: np.ndarray  # (month, 1): for how many months of a year it stands
    by_time: np.ndarray
    by_cause: np.ndarray
    worst: np.ndarray

    @classmethod
    def joined(cls, parts: Sequence[Tally]) -> Tally:
        def chained(name: str) -> Any:
            return np.concatenate([vars(part)[name] for part in parts])

        def summed(name: str) -> Any:
            return sum(vars(part)[name] for part in parts)

        worst = chained("worst")
        return cls(
            yearly={name: np.concatenate([part.yearly[name] for part in parts]) for name in parts[0].yearly},
            worst=worst[np.lexsort((worst["start"], worst["year"], -worst["energy"]))][:WORST_EVENTS],
            **{name: chained(name) for name in _BY_YEAR},
            **{name: summed(name) for name in _SUMMED},
        )

    def repeated(self, numbers: np.ndarray) -> Tally:
        """A single year's tally, as that of several years that are all alike."""
        worst = np.tile(self.worst, min(len(numbers), WORST_EVENTS))
        worst["year"] = np.repeat(numbers[:WORST_EVENTS], len(self.worst))
        each: dict[str, Any] = {name: np.repeat(vars(self)[name], len(numbers)) for name in _BY_YEAR}
        each |= {name: len(numbers) * vars(self)[name] for name in _SUMMED}
        yearly = {name: np.repeat(values, len(numbers), axis=0) for name, values in self.yearly.items()}
        return Tally.joined([Tally(yearly=yearly, worst=worst, **each)])
