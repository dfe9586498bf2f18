"""How many years to simulate."""

from __future__ import annotations

import logging
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from energyhub.errors import InputError

log = logging.getLogger("energyhub")

T = TypeVar("T")
DEFAULT_YEARS = 1000
MAX_YEARS = 1_000_000


@dataclass(frozen=True)
class Effort:
    """So many years; or with `relative_error`, as many as that takes, up to `years`."""

    years: int | None = None
    relative_error: float | None = None
    first_round: int = 200

    def __post_init__(self) -> None:
        if self.years is not None and not 1 <= self.years <= MAX_YEARS:
            raise InputError(f"years must be from 1 to {MAX_YEARS:,}, not {self.years}.")
        if self.relative_error is not None and not 0 < self.relative_error < 1:
            raise InputError(f"the relative error must be between 0 and 1, such as 0.02, not {self.relative_error}.")

    @property
    def first(self) -> int:
        """The years of the first round."""
        return (self.years or DEFAULT_YEARS) if self.relative_error is None else min(self.first_round, self._most)

    @property
    def _most(self) -> int:
        return self.years or MAX_YEARS // 5

    def spend(self, run: Callable[[range], T], relative_error: Callable[[list[T]], float]) -> list[T]:
        """Call `run` on further ranges of years until the `relative_error` of all of them is small enough."""
        if self.relative_error is None:
            return [run(range(self.first))]
        parts, done, wanted, most = [], 0, self.first, self._most
        while done < wanted:
            parts.append(run(range(done, wanted)))
            done, error = wanted, relative_error(parts)
            log.info("%s years: relative error %.3g", f"{done:,}", error, extra={"milestone": True})
            if error > self.relative_error:
                wanted = min(int(done * np.clip(1.05 * (error / self.relative_error) ** 2, 1.1, 4)) + 1, most)
        if error > self.relative_error:
            log.warning(
                "after %s years, shortages are too rare for that relative error. Allow more years.", f"{done:,}"
            )
        return parts


def of_round(years: range) -> str:
    """For the progress of a round, whose count starts anew."""
    return f", after the first {years.start:,}" if years.start else ""
