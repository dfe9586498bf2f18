"""Windows of the local calendar: by clock time, weekday and month."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self, get_args

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, ConfigDict, Field, model_validator

from energyhub.case.validation import Section
from energyhub.case.values import Level

_Day = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
WEEKDAYS = get_args(_Day)
Days = Annotated[list[_Day], Field(min_length=1)]
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DAY_MINUTES = 1440
MAX_WINDOWS = 300  # enough for a value in each hour of each month


def _clock_time(value: Any) -> Any:
    if not (isinstance(value, str) and re.fullmatch(r"([01]?\d|2[0-3]):[0-5]\d|24:00", value)):
        raise ValueError(f'must be a clock time such as "06:00", but got {value!r:.60}.')
    return value


def minutes_of(time: str) -> int:
    return 60 * int(time[:-3]) + int(time[-2:])


def _month_number(value: Any) -> Any:
    return _MONTHS.index(value) + 1 if value in _MONTHS else value


Clock = Annotated[str, BeforeValidator(_clock_time)]
_Month = Annotated[int, Field(ge=1, le=12), BeforeValidator(_month_number)]


class Window(Section):
    """Steps by the local clock, which follows the clock changes. A step must meet all the keys that are given."""

    model_config = ConfigDict(title="under one of the 'windows'")

    start: Clock = Field("00:00", alias="from", description="Clock time at which it opens.")
    to: Clock = Field("24:00", description="Clock time at which it closes. If that is earlier, it spans midnight.")
    days: list[_Day] | None = Field(
        None, min_length=1, description="Such as `[sat, sun]`. The hours after midnight count as their own day."
    )
    months: list[_Month] | None = Field(None, min_length=1, description="Such as `[11, 12, 1]` or `[nov, dec, jan]`.")

    @model_validator(mode="after")
    def _has_length(self) -> Self:
        if self._minutes in ((_DAY_MINUTES, 0), self._minutes[::-1]):
            raise ValueError("opens and closes at the same time. For whole days, leave out 'from' and 'to'.")
        return self

    @property
    def _minutes(self) -> tuple[int, int]:
        return minutes_of(self.start), minutes_of(self.to)

    def holds(self, clock: pd.DatetimeIndex) -> np.ndarray:
        """(step,), for steps that start at these local times."""
        (opens, closes), minute = self._minutes, np.asarray(60 * clock.hour + clock.minute)
        inside = (minute >= opens) & (minute < closes) if opens < closes else (minute >= opens) | (minute < closes)
        if self.days:
            inside &= clock.day_of_week.isin([WEEKDAYS.index(day) for day in self.days])
        return inside & clock.month.isin(self.months) if self.months else inside

    def splits(self, clock: pd.DatetimeIndex, step_hours: float) -> str | None:
        """A time at which it opens or closes within a step, if there is one."""
        starts = np.unique(60 * clock.hour + clock.minute)
        edges = {minute % _DAY_MINUTES for minute in self._minutes if self._minutes != (0, _DAY_MINUTES)}
        for edge in sorted(edges | ({0} if self.days else set())):
            into = (edge - starts - 1) % _DAY_MINUTES + 1
            if (into < round(60 * step_hours)).any():
                return f"{edge // 60:02d}:{edge % 60:02d}"
        return None


class ValueWindow(Window):
    """In a series, a window also has a value. Where windows overlap, the last one holds."""

    model_config = ConfigDict(title="under one of a series' 'windows'")

    value: Level = Field(description="In place of the series' own, in kW or EUR/kWh whatever its file's unit.")


Windows = Annotated[list[Window], Field(min_length=1, max_length=MAX_WINDOWS)]


def within(windows: Sequence[Window], clock: pd.DatetimeIndex) -> np.ndarray:
    """(step,): in any of the windows."""
    return np.any([window.holds(clock) for window in windows], axis=0)
