"""An advice's texts and numbers, in its reader's language. The texts are in words.yaml."""

from __future__ import annotations

import datetime
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML

from energyhub.errors import InputError, suggest
from energyhub.report import numbers
from energyhub.report.tables import Style

LANGUAGES = ("en", "nl")
_SWAPPED = str.maketrans(",.", ".,")


@cache
def texts() -> dict[str, list[str]]:
    """By key: the text in each of the LANGUAGES."""
    # The compiled parser, which some installs have, reads only YAML 1.1 and refuses this file.
    return YAML(typ="safe", pure=True).load(Path(__file__).with_suffix(".yaml"))


@dataclass(frozen=True)
class InLanguage:
    """A style with the language's decimal mark."""

    style: Style
    language: str

    def __call__(self, value: Any) -> str:
        return self.style(value).translate(_SWAPPED) if self.language == "nl" else self.style(value)


class Words:
    def __init__(self, language: str = "en") -> None:
        if language not in LANGUAGES:
            raise InputError(f"there is no language '{language}'. {suggest(language, LANGUAGES)}")
        self.language = language
        self.figure, self.money, self.percent, self.size, self.rough = (
            InLanguage(style, language)
            for style in (numbers.figure, numbers.money, numbers.percent, numbers.size, numbers.rough)
        )

    def __call__(self, key: str, **values: object) -> str:
        return texts()[key][LANGUAGES.index(self.language)].format(**values)

    def known(self, text: str) -> str:
        """In the language, if it is one of ours; a user's own name stays."""
        return self(text) if text in ("as written", "doing nothing", "hub") else text

    def euros(self, value: Any) -> str:
        """To three digits, which is all that such a figure can bear."""
        return "−" * (float(value) <= -0.5) + f"€\u00a0{self.figure(abs(round(float(value))))}"

    def listed(self, parts: list[str]) -> str:
        return f" {self('and')} ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))

    def date(self, iso: str) -> str:
        day = datetime.date.fromisoformat(iso)
        return f"{day.day} {self('months').split()[day.month - 1]} {day.year}"
