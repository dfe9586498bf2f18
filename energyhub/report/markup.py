"""What the HTML pages have in common."""

from __future__ import annotations

import re

from jinja2 import Environment, PackageLoader
from markupsafe import Markup, escape

from energyhub.report.tables import Table

# Pixels that a table can have: on a phone, on A4 and a small window, and on a wide screen. base.css has their rules.
_ROOM = {"phone": 340, "paper": 720, "screen": 930}
_LETTER, _PADDING, _LONGEST_WORD = 7.6, 14, 14


def _with_code(text: str) -> Markup:
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def _oddly_long(text: str) -> str:
    """The class of a text with a word that may have to break."""
    return "odd" * (max(map(len, re.split(r"[\s-]", text))) > _LONGEST_WORD)


def _breakable(heading: str) -> str:
    """A dotted key may wrap at its dots."""
    return re.sub(r"(?<=[a-z]\.)(?=[a-z])", "\u200b", heading)


def _too_wide_for(table: Table) -> str:
    """Classes that turn its rows into cards wherever its columns would not fit. Text wraps, and numbers do not."""
    width = 0.0
    for heading, cells, is_number in zip(table.columns, zip(*table.rows, strict=True), table.numeric, strict=False):
        words = heading.split() + ([] if is_number else " ".join(cells).split())
        letters = [min(len(word), _LONGEST_WORD) for word in words] + [len(cell) for cell in cells if is_number]
        width += _PADDING + _LETTER * max(letters, default=0)
    return " ".join(f"over-{name}" for name, room in _ROOM.items() if width > room)


def rendered(template: str, **values: object) -> str:
    environment = Environment(loader=PackageLoader("energyhub.report", "."), autoescape=True)
    environment.filters |= {"with_code": _with_code, "oddly_long": _oddly_long, "too_wide_for": _too_wide_for}
    environment.filters["breakable"] = _breakable
    return environment.get_template(template).render(**values)
