"""ISO time stamps to a regular axis in UTC."""

from __future__ import annotations

import numpy as np
import pandas as pd

_OFFSET = r"\s?(?:Z|[+-]\d\d(?::?\d\d)?)"
_CLOCK = r"\d{4}-\d\d-\d\d[T ]\d\d?:\d\d(?::\d\d(?:\.\d+)?)?"


class BadStamp(Exception):
    def __init__(self, row: int, cause: str) -> None:
        self.row, self.cause = int(row), cause


def parse_stamps(text: pd.Series, timezone: str) -> pd.DatetimeIndex:
    """Naive UTC times, checked to rise by one constant step."""
    has_offset = text.str.fullmatch(_CLOCK + _OFFSET).to_numpy()
    is_local = text.str.fullmatch(rf"{_CLOCK}|\d{{4}}-\d\d-\d\d").to_numpy()
    clock = text.str.replace(_OFFSET + "$", "", regex=True) if has_offset.all() else text
    _refuse(~has_offset & ~is_local, text, "is not an ISO time. Write times like 2024-01-31 13:45.")
    _refuse(has_offset != has_offset[0], text, "differs from the first row: give all times a UTC offset, or none.")
    wall = pd.DatetimeIndex(pd.to_datetime(clock, format="ISO8601", errors="coerce"))
    _refuse(wall.isna(), text, "is no valid date and time.")
    utc = wall - _offsets(text) if has_offset[0] else _localised(wall, text, timezone)
    _require_regular(utc, text, timezone)
    return utc.as_unit("s")


def _refuse(bad: np.ndarray, text: pd.Series, cause: str) -> None:
    if bad.any():
        row = int(np.argmax(bad))
        raise BadStamp(row, f"'{text[row][:40]}' {cause}")


def _offsets(text: pd.Series) -> pd.TimedeltaIndex:
    """Parse each distinct offset once: pandas would do it for every row."""
    codes, offsets = pd.factorize(text.str.replace("^" + _CLOCK, "", regex=True))
    try:
        return pd.TimedeltaIndex([pd.Timestamp(f"2000-01-01T00:00{name}").utcoffset() for name in offsets])[codes]
    except ValueError:
        raise BadStamp(0, f"one of the UTC offsets {', '.join(offsets[:5])} is not valid.") from None


def _localised(wall: pd.DatetimeIndex, text: pd.Series, timezone: str) -> pd.DatetimeIndex:
    # In the repeated autumn hour, a stamp is in summer time the first time it appears.
    local = wall.tz_localize(timezone, ambiguous=~wall.duplicated(), nonexistent="NaT")
    _refuse(local.isna(), text, f"does not exist in {timezone}: the clocks skip it. Check the case's timezone.")
    return local.tz_convert(None)


def _require_regular(utc: pd.DatetimeIndex, text: pd.Series, timezone: str) -> None:
    _refuse(utc.duplicated(), text, "is repeated. Remove one of the rows, or check the case's timezone.")
    gaps = np.diff(utc.to_numpy())
    _refuse(np.r_[False, gaps < np.timedelta64(0)], text, "is earlier than the row above. Sort the rows oldest first.")
    lengths, counts = np.unique(gaps, return_counts=True)
    step = pd.Timedelta(lengths[counts.argmax()])
    if len(odd := np.flatnonzero(gaps != step)):
        expected = (utc[odd[0]] + step).tz_localize("UTC").tz_convert(timezone).isoformat(timespec="minutes")
        raise BadStamp(
            odd[0] + 1,
            f"the row for {expected} is missing: '{text[odd[0]]}' is followed by '{text[odd[0] + 1]}', "
            f"but the step is {step.total_seconds() / 60:g} minutes. Add the row, or check the case's timezone.",
        )
