"""Dates and clock times as people write them."""

from __future__ import annotations

import datetime as dt
import re
import unicodedata
from dataclasses import dataclass

import numpy as np
import pandas as pd

from energyhub.timeseries.hints import Choices, each_of

# By their first letters, in English, German, Dutch, French, Italian and Spanish.
_MONTHS: tuple[str, ...] = (
    "jan gen ene",
    "feb fev",
    "mar maa mrt mrz mae",
    "apr avr abr",
    "may mai mei mag",
    "jun juin giu",
)
_MONTHS += ("jul juil lug", "aug aou ago", "sep set", "oct okt ott", "nov", "dec dez dic")
_ZONES = {
    "Z": 0,
    "UTC": 0,
    "GMT": 0,
    "WET": 0,
    "WEST": 1,
    "BST": 1,
    "CET": 1,
    "MEZ": 1,
    "CEST": 2,
    "MESZ": 2,
    "EET": 2,
    "EEST": 3,
}

DAY_ZERO = "1899-12-30"  # of a spreadsheet's serial dates, unless the workbook counts from 1904
_WORD = r"[^\W\d_]{3,10}\.?"
_DATE = (
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.] ?\d\d?[-/.] ?(?:\d{4}|\d\d)\.?|(?:19|20)\d\d[01]\d[0-3]\d"
    rf"|\d\d?\.?[- /]?{_WORD},?[- /]?(?:\d{{4}}|\d\d)|{_WORD} \d\d?(?:st|nd|rd|th)?,? \d{{4}}"
)
_STAMP = re.compile(
    rf"[=\"']*(?:[^\W\d_]{{2,10}}\.?,? +)??({_DATE})((?:[\sT:,_-].*?|\d\d(?:\d\d){{0,2}})?)\"?", re.DOTALL
)
_CLOCK = re.compile(
    r"[\sT:,_-]*(?P<h>\d\d?)(?:[:.h]?(?P<m>\d\d)(?:[:.]?(?P<s>\d\d(?:[.,]\d+)?))?)?\s*(?P<half>[ap])?(?(half)\.?\s?m\.?)"
    rf"\s*(?:uhr|uur|h)?\s*(?P<zone>{'|'.join(sorted(_ZONES, key=len, reverse=True))})?\s*(?P<rest>.*)",
    re.IGNORECASE,
)
_OFFSET = re.compile(r"([+-])(\d\d?)(?::?(\d\d))?")
_RANGE_END = re.compile(
    r"(?:\(\w+\)\s*)?(?:[-–—/]|to|bis|tot)(?:[^,;|\t]|, (?=\d{4} |\d\d?:))+|\(\w+\)|[AB]", re.IGNORECASE
)
_COUNTED = re.compile(r"1\d{9}(?:\d{3})?|\u2063?[345]\d{4}(?:[.,]\d+)?")


class BadStamp(Exception):
    def __init__(self, row: int, cause: str, choices: Choices = ()) -> None:
        self.row, self.cause, self.choices = int(row), cause, choices


@dataclass(frozen=True)
class Clocks:
    seconds: np.ndarray  # after midnight
    offsets: np.ndarray  # seconds ahead of UTC, or NaN
    is_range: bool


def is_dated(text: str) -> bool:
    if not 6 <= len(text) <= 80 or (match := _STAMP.fullmatch(text.strip())) is None:
        return False
    return _numbers(match[1]) is not None and (not match[2] or _clock(match[2]) is not None)


def is_clock(text: str) -> bool:
    return bool(re.match(r"\d\d?(:\d\d|\s*[ap]\.?m)", text, re.IGNORECASE)) and _clock(text) is not None


def is_counted(text: str) -> bool:
    """Seconds or milliseconds since 1970, or a spreadsheet's days since 1900."""
    return bool(_COUNTED.fullmatch(text))


def parse_counted(texts: np.ndarray, day_zero: str) -> tuple[np.ndarray, float]:
    """The times, and their offset from UTC: 0 for Unix times, NaN for a spreadsheet's."""
    if (bad := np.array([not is_counted(text) for text in texts.tolist()])).any():
        raise BadStamp(int(bad.argmax()), f"'{texts[bad.argmax()][:40]}' is not a time.")
    numbers = np.strings.replace(np.strings.lstrip(texts, "\u2063"), ",", ".").astype(float)
    if numbers[0] < 1e6:
        return np.datetime64(day_zero, "s") + (1440 * numbers).round().astype("timedelta64[m]"), np.nan
    return (numbers / (1000 if numbers[0] > 1e11 else 1)).astype(np.int64).astype("datetime64[s]"), 0.0


def split_stamps(texts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each stamp's date and what follows it."""
    matches = list(map(_STAMP.fullmatch, texts.tolist()))
    if None in matches:
        row = matches.index(None)
        raise BadStamp(row, f"'{texts[row][:40]}' is not a date." if texts[row] else "the time is blank.")
    return np.array([match[1] for match in matches if match], object), np.array(
        [match[2] for match in matches if match], object
    )


def _numbers(date: str) -> tuple[tuple[int, ...], str] | None:
    """The three numbers in a date, and the orders in which they could be meant."""
    if date.isdecimal():
        return (int(date[:4]), int(date[4:6]), int(date[6:])), "ymd"
    digits, word = re.findall(r"\d+", date), re.search(r"[^\W\d_]{3,}", date)
    if word is None:
        return tuple(map(int, digits)), "ymd" if len(digits[0]) == 4 else "dmy mdy" + " ymd" * (len(digits[2]) == 2)
    name = unicodedata.normalize("NFKD", word[0].lower()).encode("ascii", "ignore").decode()
    month = next((number for number, starts in enumerate(_MONTHS, 1) if name.startswith(tuple(starts.split()))), None)
    return None if month is None or len(digits) != 2 else ((int(digits[1]), month, int(digits[0])), "ymd")


def _date(text: str, order: str) -> dt.date | None:
    if (found := _numbers(text)) is None:
        return None
    parts = dict(zip(order if order in found[1] else found[1][:3], found[0], strict=True))
    try:
        return dt.date(
            parts["y"] + (0 if parts["y"] > 99 else 2000 if parts["y"] < 70 else 1900), parts["m"], parts["d"]
        )
    except ValueError:
        return None


def parse_dates(texts: np.ndarray, order: str | None) -> np.ndarray:
    """Day or month first is told from the dates that exist, then from which reading leaves no days out."""
    codes, distinct = pd.factorize(texts)
    readings = {
        name: tuple(_date(text, name) for text in distinct) for name in ([order] if order else ("dmy", "mdy", "ymd"))
    }
    valid = list(dict.fromkeys(dates for dates in readings.values() if None not in dates))
    if not valid:
        bad = min(readings.values(), key=lambda dates: dates.count(None)).index(None)
        raise BadStamp(
            int(np.argmax(codes == bad)),
            f"'{distinct[bad]}' is no valid date{f' in the order {order}' if order else ''}.",
        )
    days = [np.array(dates, "datetime64[D]") for dates in valid]
    spans = [int(np.ptp(dates).astype(int)) + 1 for dates in days]
    plausible = [dates for dates, span in zip(days, spans, strict=True) if len(days) == 1 or span <= 2 * len(distinct)]
    # No country writes the month first with points.
    if len(plausible) != 1 and not ("." in distinct[0] and None not in readings["dmy"]):
        cause = f"'{distinct[0]}' could have its day or its month first. Set date_order: dmy or mdy."
        raise BadStamp(0, cause, each_of("date_order", "dmy", "mdy"))
    if (wild := abs(days[0].astype(int)) > 100_000).any():
        raise BadStamp(int(np.argmax(wild[codes])), f"'{distinct[np.argmax(wild)]}' has an impossible year.")
    return (plausible if len(plausible) == 1 else days)[0][codes]


def _clock(text: str) -> tuple[float, float, bool] | None:
    """Seconds after midnight, the offset from UTC, and whether more follows, as in a range."""
    if (match := _CLOCK.fullmatch(text.replace("\u202f", " ").strip())) is None:
        return None
    hour, minute, second = int(match["h"]), int(match["m"] or 0), float((match["s"] or "0").replace(",", "."))
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"].lower() == "p") if 1 <= hour <= 12 else 99
    seconds, offset = (
        round(3600 * hour + 60 * minute + second),
        3600.0 * _ZONES.get((match["zone"] or "").upper(), np.nan),
    )
    if seconds > 86_400 or minute > 59 or second >= 60:
        return None
    if shift := _OFFSET.fullmatch(match["rest"]):
        return seconds, int(f"{shift[1]}1") * (3600 * int(shift[2]) + 60 * int(shift[3] or 0)), False
    return (
        (seconds, offset, (len(match["rest"]) > 1 and match["rest"][-1].isalnum()) or "-" in match["rest"])
        if not match["rest"] or _RANGE_END.fullmatch(match["rest"])
        else None
    )


def parse_clocks(texts: np.ndarray) -> Clocks:
    """A stamp without a clock time is midnight, as spreadsheets write it."""
    codes, distinct = pd.factorize(texts)
    parsed = [_clock(text) if text.strip() else (0, np.nan, False) for text in distinct]
    if None in parsed:
        raise BadStamp(
            int(np.argmax(codes == parsed.index(None))),
            f"'{distinct[parsed.index(None)].strip()[:40]}' is no valid time.",
        )
    seconds, offsets, ranges = np.array(parsed, float).T
    # 00:15-00:30 looks like an offset, but an offset does not move with the clock.
    if len(np.unique(offsets[offsets < 0])) > 2 or ((offsets < 0) & (offsets % 1800 != 0)).any():
        offsets, ranges = offsets * np.nan, ranges + 1
    if np.isnan(offsets).any() and ranges.any():  # some name their zone only at a clock change
        offsets = offsets * np.nan
    if np.isnan(offsets).any() and not np.isnan(offsets).all():
        row = int(np.argmax(np.isnan(offsets[codes]) != np.isnan(offsets[codes[0]])))
        raise BadStamp(row, f"'{texts[row].strip()}' differs from the first row: give all times a UTC offset, or none.")
    return Clocks(seconds.astype(int)[codes], offsets[codes], bool(ranges.any()))
