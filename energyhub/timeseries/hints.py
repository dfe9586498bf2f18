"""What the user tells the reader, because the file does not say it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from energyhub.errors import InputError, Problem, suggest

FAULTS = ("zeros", "frozen", "spikes", "jumps")
Choices = Sequence[Mapping[str, Any]]  # each some hints that would settle a doubt

_CHOICES = {
    "label": ("start", "end"),
    "date_order": ("dmy", "mdy", "ymd"),
    "decimal": (".", ","),
    "fill": ("linear", "previous", "previous_week", "zero"),
    "duplicates": ("first", "last", "mean", "sum"),
}


@dataclass(frozen=True)
class Hints:
    """The keys of a series in a case file; see docs/reading-files.md."""

    column: str | list[str] | None = None
    unit: str | None = None
    timezone: str | None = None
    label: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    where: Mapping[str, str] = field(default_factory=dict)
    cumulative: bool | None = None
    fill: str | None = None
    duplicates: str | None = None
    start: str | None = None
    end: str | None = None
    shift_hours: float = 0.0
    repair: bool | list[str] | None = None

    @property
    def columns(self) -> list[str]:
        return [self.column] if isinstance(self.column, str) else list(self.column or ())

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) not in (None, *choices):
                raise InputError(f"{name} cannot be '{value}'. {suggest(value, choices)}")
        for kind in [] if isinstance(self.repair, bool | None) else self.repair:
            if kind not in FAULTS:
                raise InputError(f"repair must be true, false or a list from: {', '.join(FAULTS)}.")
        if not abs(self.shift_hours) <= 48:
            raise InputError("shift_hours must lie between -48 and 48.")


def each_of(name: str, *values: object) -> Choices:
    """Without `values`, all that the hint can have."""
    return [{name: value} for value in values or _CHOICES[name]]


class Undecided(InputError):
    """The file can be read in several ways. The reader tries each, and says how they differ."""

    def __init__(self, problem: Problem, choices: Choices = ()) -> None:
        super().__init__(problem)
        self.choices = choices


class NoSuchColumn(InputError):
    """The fault lies with whoever named the column, so a case reports it at its own key."""
