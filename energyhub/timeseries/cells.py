"""A CSV or xlsx file as rows of text."""

from __future__ import annotations

import csv
import datetime as dt
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from energyhub.errors import InputError, Problem, suggest
from energyhub.files import decode, read_bytes
from energyhub.timeseries.stamps import DAY_ZERO, is_clock, is_counted, is_dated

MAX_BYTES = 500_000_000
MAX_UNPACKED_BYTES = 1_000_000_000
MAX_CELLS = 60_000_000
MAX_COLUMNS = 2000
NATIVE = "\u2063"  # marks a spreadsheet's own numbers, whose point is a decimal point whatever the text cells use
TEXT = np.dtypes.StringDType()

_CHUNK_ROWS = 20_000
_DATE_IN_PARTS = re.compile(
    r'(?im)^(?:[^\n,;\t]{0,40}[,;\t]){0,3}?"?(?P<year>)(?:year|jahr|jaar|yyyy)"?(?P<mark>[,;\t]) *'
    r'"?(?:mo|mm|month|monat|maand)"?(?P=mark) *"?(?:dy|dd|day|tag|dag)\b'
)


@dataclass(frozen=True)
class Cells:
    """Without the empty rows. `widths` are the rows' lengths before padding."""

    file: str
    text: np.ndarray
    lines: np.ndarray
    widths: np.ndarray
    separator: str | None
    day_zero: str = DAY_ZERO


def read_cells(path: Path, sheet: str | None, encoding: str | None, undated: bool = False) -> Cells:
    """With `undated`, clock times will do in place of dates."""
    contents = read_contents(path, sheet, encoding)
    return cells_of_text(contents, str(path), undated) if isinstance(contents, str) else contents


def read_contents(path: Path, sheet: str | None, encoding: str | None) -> Cells | str:
    """A workbook's cells, or another file's text."""
    raw, file = read_bytes(path, MAX_BYTES), str(path)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(Problem("is an old or protected Excel file. Save it as xlsx or CSV.", file))
    if raw.startswith(b"PK"):
        return _workbook(raw, file, sheet)
    if sheet is not None:
        raise InputError(Problem("is not a workbook, so it has no sheets. Remove 'sheet'.", file))
    # Digits are the same in every code page, so a wrong guess can only garble a header, which is then not found.
    return decode(raw, file, encoding, fallback="cp1252")


def cells_of_text(text: str, file: str, undated: bool = False) -> Cells:
    text = _with_whole_dates(text)
    separator = _separator(text, file, undated)
    return _collected(_text_rows(text, separator, file), file, separator)


def _with_whole_dates(text: str) -> str:
    """Join columns of year, month and day."""
    if (header := _DATE_IN_PARTS.search(text, 0, 100_000)) is None:
        return text
    mark, start = header["mark"], header.start("year")
    before = rf"(?:[^\n{mark}]*{mark}){{{text.count(mark, header.start(), start)}}}"
    parts = rf'(?m)^({before}"?\d{{4}})"?{mark} *"?(\d\d?)"?{mark} *"?(\d\d?)\b'
    return text[:start] + "date" + re.sub(parts, r"\1-\2-\3", text[header.end() :])


def _split(lines: Iterable[str], separator: str) -> Any:
    lines = (line.strip().replace("\t", " ") for line in lines) if separator == " " else lines
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _separator(text: str, file: str, undated: bool) -> str:
    """The first one that leaves a date by itself in about as many lines as any does."""
    sample = [line[:20_000] for line in text[:400_000].split("\n")[:300]]

    def dated_rows(separator: str) -> int:
        rows: list[list[str]] = [
            next(_split([line], separator), []) for line in sample if separator in re.sub(r'"[^"]*"', "", line)
        ]
        if undated:
            return sum(len(row) > 1 and any(is_dated(c) or is_counted(c) or is_clock(c) for c in row) for row in rows)
        return sum(len(row) > 1 and (any(map(is_dated, row[:12])) or is_counted(row[0])) for row in rows)

    counts: dict[str, int] = {}
    for separator in "\t;|, ":
        counts[separator] = dated_rows(separator) if separator in text[:400_000] else 0
        if counts[separator] > len(sample) / 2:
            break
    if not any(counts.values()):
        raise InputError(
            Problem("has no column of dates and times beside its values, such as 2024-01-31 13:45.", file, 1)
        )
    return next(separator for separator, count in counts.items() if count >= max(counts.values()) / 2)


def _text_rows(text: str, separator: str, file: str) -> Iterator[tuple[int, list[str]]]:
    reader = _split(io.StringIO(text), separator)
    try:
        for row in reader:
            yield reader.line_num, row
    except csv.Error:
        raise InputError(
            Problem("has a quotation mark that is never closed, before this line.", file, reader.line_num)
        ) from None


def _collected(rows: Iterator[tuple[int, list[str]]], file: str, separator: str | None) -> Cells:
    chunks, lines, widths, width = [], list[int](), list[int](), 1
    filled = ((line, row) for line, row in rows if any(row))
    while chunk := list(itertools.islice(filled, _CHUNK_ROWS)):
        lengths = [len(row) for _, row in chunk]
        lines, widths, width = lines + [line for line, _ in chunk], widths + lengths, max(width, *lengths)
        if width > MAX_COLUMNS or width * len(lines) > MAX_CELLS:
            raise InputError(Problem(f"exceeds the limit of {MAX_COLUMNS:,} columns or {MAX_CELLS:,} cells.", file))
        chunks.append(np.strings.strip(np.array([row + [""] * (width - len(row)) for _, row in chunk], dtype=TEXT)))
    text, start = np.zeros((len(lines), width), TEXT), 0
    while chunks:
        part = chunks.pop(0)
        text[start : start + len(part), : part.shape[1]], start = part, start + len(part)
    return Cells(file, text, np.array(lines), np.array(widths), separator)


def _workbook(raw: bytes, file: str, sheet: str | None) -> Cells:
    import openpyxl

    try:
        if sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(raw)).infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(Problem(f"unpacks to more than the limit of {MAX_UNPACKED_BYTES / 1e6:g} MB.", file))
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
            cells = _collected(_sheet_rows(_chosen_sheet(book, file, sheet), file), file, None)
            return replace(cells, day_zero=f"{book.epoch:%Y-%m-%d}")
    except InputError:
        raise
    except Exception as error:  # zipfile, the XML parser and openpyxl each have their own
        raise InputError(
            Problem(f"is not a readable xlsx workbook ({error}). Save it again as xlsx or CSV.", file)
        ) from None


def _chosen_sheet(book: Any, file: str, name: str | None) -> Any:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if name is not None and name not in sheets:
        raise InputError(Problem(f"has no sheet '{name}'. {suggest(name, sheets)}", file))
    if name is not None:
        return sheets[name]
    heads = {
        title: itertools.islice(_sheet_rows(sheet, file), 300)
        for title, sheet in sheets.items()
        if sheet.sheet_state == "visible"
    }
    dated = {title: sum(any(map(is_dated, row[:12])) for _, row in rows) for title, rows in heads.items()}
    if len(candidates := [title for title, count in dated.items() if count and count >= max(dated.values()) / 4]) > 1:
        raise InputError(
            Problem(f"has series on several sheets. Choose one with 'sheet': {', '.join(candidates)}.", file)
        )
    return sheets[candidates[0]] if candidates else book.worksheets[0]


def _sheet_rows(sheet: Any, file: str) -> Iterator[tuple[int, list[str]]]:
    sheet.reset_dimensions()  # the stated size is often wrong
    for line, row in enumerate(sheet.iter_rows(values_only=True), start=1):
        if line > 1_048_576:
            raise InputError(Problem("has more rows than the limit of a workbook, 1,048,576.", file))
        cells = list(map(_as_text, row))
        while cells and not cells[-1]:
            cells.pop()
        yield line, cells


def _as_text(value: Any) -> str:
    if isinstance(value, dt.datetime | dt.time | dt.timedelta):
        # Spreadsheets hold times as fractions of a day, which drift by milliseconds when filled down.
        if isinstance(value, dt.datetime) and value.year > 1904:
            return (value + dt.timedelta(seconds=0.5)).strftime("%Y-%m-%d %H:%M:%S")
        if isinstance(value, dt.time):
            value = dt.timedelta(hours=value.hour, minutes=value.minute, seconds=value.second + value.microsecond / 1e6)
        seconds = round(value.total_seconds()) if isinstance(value, dt.timedelta) else 86_400
        return f"{seconds // 3600:02d}:{seconds // 60 % 60:02d}:{seconds % 60:02d}"
    if isinstance(value, float):
        return f"{value:.0f}" if value.is_integer() else f"{NATIVE}{value!r}"
    return "" if value is None else str(value)
