"""What the user tells the reader, because the file does not say it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from energyhub.errors import InputError, suggest

_CHOICES = {
    "label": ("start", "end"),
    "date_order": ("dmy", "mdy", "ymd"),
    "decimal": (".", ","),
    "fill": ("zero", "linear", "previous", "previous_week"),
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

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) not in (None, *choices):
                raise InputError(f"{name} cannot be '{value}'. {suggest(value, choices)}")


class NoSuchColumn(InputError):
    """The fault lies with whoever named the column, so a case reports it at its own key."""
