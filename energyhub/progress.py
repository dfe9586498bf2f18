"""Progress messages that say how much is done, and how long the rest will take."""

from __future__ import annotations

import logging
import time

log = logging.getLogger("energyhub")

_QUIET_SECONDS = 1.0  # between two messages about one task


class Progress:
    """Counts the pieces of one task. Without a label it says nothing."""

    def __init__(self, label: str, total: int, unit: str = "", estimates: bool = True) -> None:
        """`estimates` is for a task whose end is worth waiting for, and not for one of many short rounds."""
        self.label = label
        self.total = total
        self.unit = unit
        self.estimates = estimates
        self.done = 0
        self._began = self._said = time.monotonic()

    def advance(self, pieces: int = 1) -> None:
        self.done += pieces
        now = time.monotonic()
        if not self.label or now < self._said + _QUIET_SECONDS:
            return
        self._said = now
        message = f"{self.label}: {self.done:,} of {self.total:,} {self.unit}".rstrip()
        if self.estimates and self.done < self.total:
            seconds_a_piece = (now - self._began) / self.done
            message += f", {time_left(seconds_a_piece * (self.total - self.done))}"
        log.info("%s", message)


def time_left(seconds: float) -> str:
    """No more precise than an estimate can be."""
    if seconds < 10:
        return f"about {max(round(seconds), 1)} s left"
    if seconds < 90:
        return f"about {5 * round(seconds / 5)} s left"
    if seconds < 90 * 60:
        return f"about {round(seconds / 60)} min left"
    return f"about {seconds / 3600:.1f} h left"
