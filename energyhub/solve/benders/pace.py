"""How far a search has come, and how long it may still take. This only informs: no result depends on it."""

from __future__ import annotations

import math
import time

from energyhub.progress import time_left


class Pace:
    def __init__(self, wanted_gap: float, free_columns: int, deadline: float) -> None:
        """`deadline` is by time.monotonic, and may be infinite."""
        self._wanted_gap = wanted_gap
        self._free_columns = free_columns
        self._began = time.monotonic()
        self._deadline = deadline
        self.first_round_seconds = 0.0  # for solving every block once
        self._first: tuple[float, float] | None = None  # the first finite gap, and when it was found
        self._gap = math.inf
        self._end = self._began

    def note_first_round(self) -> None:
        """Searches on the examples take about as many rounds as the square root of the number of decisions."""
        now = time.monotonic()
        self.first_round_seconds = now - self._began
        self._end = now + self.first_round_seconds * math.sqrt(self._free_columns)

    def note_gap(self, gap: float) -> None:
        """The gap tends to fall by the same factor in equal times."""
        now = time.monotonic()
        self._gap = gap
        if self._first is None:
            self._first = (gap, now) if 0 < gap < math.inf else None
            return
        first_gap, since = self._first
        if self._wanted_gap < gap < first_gap / 2:
            self._end = now + (now - since) * math.log(gap / self._wanted_gap) / math.log(first_gap / gap)

    def __str__(self) -> str:
        gap = f"gap {self._gap:.1e}" if self._gap < math.inf else "no lower bound yet"
        if self._gap <= self._wanted_gap:
            return gap
        now = time.monotonic()
        seconds = max(self._end - now, self.first_round_seconds)
        return f"{gap}, {time_left(min(seconds, self._deadline - now))}"
