"""Numbers as text, with no more digits than they can bear."""

from __future__ import annotations

import math
from typing import Any


def figure(value: Any, digits: int = 3) -> str:
    """A few significant digits, never in scientific notation."""
    number = float(value)
    if math.isnan(number):
        return "–"
    if math.isinf(number):
        return "unlimited" if number > 0 else "none"
    if abs(number) < 1e-7:
        return "0"
    decimals = digits - 1 - math.floor(math.log10(abs(number)))
    text = f"{round(number, decimals):,.{max(decimals, 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def rough(value: Any) -> str:
    """For hours and years that a board reads: one decimal at most."""
    return figure(round(float(value), 1)) if not 0 < float(value) < 0.05 else "< 0.1"


def money(value: Any) -> str:
    number = float(value)
    return f"{number:,.0f}" if 100 <= abs(number) < math.inf else figure(round(number, 2))


def percent(value: Any) -> str:
    return figure(100 * float(value))


def size(value: Any) -> str:
    return figure(round(float(value), 3))


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def sample_size(shape: tuple[int, ...]) -> str:
    return " × ".join(map(counted, shape, ("scenario", "year", "week", "step")))
