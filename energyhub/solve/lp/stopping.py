"""When a solve may stop: the gap between a solution and its bound, and the time limit."""

from __future__ import annotations

import time

import numpy as np

ROUNDING = 1e-7  # relative: a bound may lie this far above a solution without contradicting it


def contradicts(bound: float, objective: float) -> bool:
    """A lower bound above a known solution is evidence of a numerical fault."""
    return bound > objective + ROUNDING * max(abs(objective), 1.0)


def relative_gap(objective: float, bound: float) -> float:
    """An objective near 0 is compared with 1. A bound that the objective contradicts proves nothing."""
    if contradicts(bound, objective):
        return np.inf
    return max(objective - bound, 0.0) / max(abs(objective), 1.0)


class Clock:
    """A time limit. `whole` is that of the job of which this may be only a share."""

    def __init__(self, seconds: float | None = None, whole: Clock | None = None) -> None:
        self.end = time.monotonic() + (np.inf if seconds is None else seconds)
        self.whole = whole or self

    @property
    def left(self) -> float:
        return self.end - time.monotonic()

    @property
    def is_limited(self) -> bool:
        return self.end < np.inf

    @property
    def has_run_out(self) -> bool:
        return self.is_limited and self.left <= 0

    def share(self, fraction: float) -> Clock:
        """For a part of the job that may take this fraction of the time that is left."""
        return Clock(fraction * (self.end - time.monotonic()), self.whole)

    def extended(self, seconds: float) -> Clock:
        return Clock(self.end + seconds - time.monotonic())

    def keeping_back(self, seconds: float) -> Clock:
        """One that runs out so much earlier, but gets at least half of the time that is left."""
        left = self.end - time.monotonic()
        return Clock(max(left - seconds, left / 2), self.whole)

    def __reduce__(self) -> tuple[type[Clock], tuple[float]]:
        # Another machine has another time.
        return Clock, (self.left,)
