"""The `growth` of a demand: a factor on what was measured, for each year of the project."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator

LAST_YEAR = 99
_MOST = 1000.0  # times the measured demand
_FORMS = "a share a year, such as 0.02, or factors by year, such as {0: 1, 3: 1.3}"


@dataclass(frozen=True)
class Growth:
    """Linear between the `years`, and constant after the last; or compounded at the `rate`.

    An uncertain `factor` f scales the change, so that the level is  base + f·(planned − base).
    """

    years: tuple[int, ...] = (0,)
    levels: tuple[float, ...] = (1.0,)
    rate: float = 0.0
    factor: str | None = None
    base: float = 1.0

    def planned(self, year: int) -> float:
        return float(np.interp(year, self.years, self.levels)) * (1 + self.rate) ** year

    def frozen(self, year: int) -> dict[str, Any]:
        """As a case would write it, if that year's level held in all."""
        return {"0": self.planned(year)} | ({"factor": self.factor, "base": self.base} if self.factor else {})


def year_of(key: object) -> int:
    if not (str(key).isdecimal() and int(str(key)) <= LAST_YEAR):
        raise ValueError(f"'{key}' is no year of the project. Those count from 0, the first, to {LAST_YEAR}.")
    return int(str(key))


def by_years(values: dict[str, Any]) -> dict[int, Any]:
    """In rising order."""
    years = dict(sorted(((year_of(key), value) for key, value in values.items()), key=lambda pair: pair[0]))
    if len(years) < len(values):
        raise ValueError("names a year twice.")
    if 0 not in years:
        raise ValueError("needs a value for year 0, the first.")
    return years


def _level(value: Any) -> float:
    if type(value) not in (int, float) or not 0 <= value <= _MOST:
        raise ValueError(f"needs factors from 0 to {_MOST:g}, such as 1.3 for 30 % more, but got {value!r:.60}.")
    return float(value)


def _growth(value: Any) -> Growth:
    given = dict(value) if isinstance(value, dict) else {"rate": value}
    rate, factor, base = (given.pop(key, None) for key in ("rate", "factor", "base"))
    if (rate is None) != bool(given) or not isinstance(factor, str | None):
        raise ValueError(f"must be {_FORMS}; or, if it is uncertain, {{rate: 0.02, factor: NAME}}.")
    if rate is not None and not (type(rate) in (int, float) and math.isfinite(rate) and -1 < rate < 1):
        raise ValueError(f"must be {_FORMS}, but got {rate!r:.60}.")
    if base is not None and factor is None:
        raise ValueError("has a 'base', which only counts with a 'factor'.")
    levels = {year: _level(level) for year, level in by_years(given).items()} if given else {0: 1.0}
    return Growth(
        tuple(levels), tuple(levels.values()), rate or 0.0, factor, levels[0] if base is None else _level(base)
    )


GrowthSetting = Annotated[Growth, PlainValidator(_growth)]
