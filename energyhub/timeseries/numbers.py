"""Numbers with decimal commas, thousands marks and blanks."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from energyhub.timeseries.cells import NATIVE
from energyhub.timeseries.hints import Choices, each_of

_MISSING = {"", "-", "--", "–", "—", "?", "n/a", "na", "n/e", "nan", "null", "none", "#n/a", "#nv"}
_NOISE = re.compile(r"""^=|["'’€]|\s""")
_NUMBER = re.compile(r"[+-]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][+-]?\d+)?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_FORMS = {
    point: re.compile(rf"[+-]?(?:\d*|[1-9]\d{{0,2}}(?:\{group}\d{{3}})+)(?:\{point}\d*)?(?:[eE][+-]?\d+)?")
    for point, group in (".,", ",.")
}


class BadNumber(Exception):
    def __init__(self, row: int, cause: str, remedy: str, choices: Choices = ()) -> None:
        self.row, self.cause, self.remedy, self.choices = int(row), cause, remedy, choices


def _bare(text: str) -> str:
    bare = _NOISE.sub("", text.replace("−", "-"))
    return f"-{bare[:-1]}" if len(bare) > 1 and bare[-1] == "-" and bare[0].isdigit() else bare


def is_missing(text: str) -> bool:
    return text.lower() in _MISSING


def is_number(text: str) -> bool:
    return text.startswith(NATIVE) or bool(_NUMBER.fullmatch(_bare(text)))


def decimal_mark(texts: Iterable[str]) -> str | None:
    """From the first number that can be read in one way only."""
    for text in map(_bare, texts):
        if (
            _NUMBER.fullmatch(text)
            and len(fits := [mark for mark, form in _FORMS.items() if form.fullmatch(text)]) == 1
        ):
            return fits[0]
    return None


def parse_numbers(
    texts: np.ndarray, decimal: str | None, elsewhere: Callable[[], str | None], separator: str | None
) -> np.ndarray:
    """NaN where a value is missing. `elsewhere` gives the mark that the rest of the file shows."""
    decimal = decimal or decimal_mark(texts[:200].tolist())
    if decimal == "." and not (np.strings.find(texts, "_") >= 0).any():
        try:
            if np.isfinite(values := texts.astype(float)).all():
                return values
        except ValueError:
            pass
    codes, distinct = pd.factorize(texts.astype(object))
    decimal = (
        decimal or decimal_mark(distinct) or _assumed_mark(codes, list(map(_bare, distinct)), elsewhere, separator)
    )
    values = np.full(len(distinct), np.nan)
    for index, text in enumerate(distinct):
        if text.startswith(NATIVE):
            values[index] = float(text[1:])
        elif _NUMBER.fullmatch(bare := _bare(text)) and _FORMS[decimal].fullmatch(bare):
            values[index] = float(bare.replace("," if decimal == "." else ".", "").replace(",", "."))
        elif not is_missing(text):
            remedy = (
                f"The other numbers have '{decimal}' as their decimal mark."
                if is_number(text)
                else "Correct or empty the cell."
            )
            raise BadNumber(int(np.argmax(codes == index)), f"'{text[:40]}' is not a number", remedy)
    return values[codes]


def _assumed_mark(
    codes: np.ndarray, distinct: list[str], elsewhere: Callable[[], str | None], separator: str | None
) -> str:
    doubtful = [index for index, text in enumerate(distinct) if _EITHER.fullmatch(text)]
    if not doubtful or (found := elsewhere()):
        return found if doubtful and found else "."
    # Whoever groups thousands with points does not separate columns with commas.
    if separator == "," and all("," not in text for text in distinct):
        return "."
    text = distinct[doubtful[0]]
    cause = f"'{text}' could be {text.replace(',', '.')} or {text.replace(',', '').replace('.', '')}"
    raise BadNumber(int(np.argmax(codes == doubtful[0])), cause, "Set decimal: '.' or ','.", each_of("decimal"))
