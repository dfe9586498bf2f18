"""From a file to its tables: by the rules of a known format, or else by looking."""

from __future__ import annotations

import csv
import re
from collections.abc import Callable
from pathlib import Path
from xml.etree.ElementTree import ParseError

from energyhub.errors import InputError, Problem
from energyhub.timeseries.cells import cells_of_text, read_contents
from energyhub.timeseries.formats import entsoe, meters, weather
from energyhub.timeseries.layout import find_tables
from energyhub.timeseries.table import Table

# Formats that are no plain table, each with a pattern near its start.
_TRANSCRIBED: list[tuple[str, str, Callable[[str, str], list[Table]]]] = [
    ("EPW", "\nDATA PERIODS,", weather.epw),
    ("NEM12", r"(?m)^\W?100\W{1,4}NEM12", meters.nem12),
    ("Green Button", "naesb.org/espi", meters.green_button),
    ("ENTSO-E", "<Publication_MarketDocument", entsoe.market_document),
    ("Open-Meteo", r'(?s)^\s*\{.*"utc_offset_seconds"', weather.open_meteo_json),
    ("PVGIS", r'(?s)^\s*\{.*"meteo_data"', weather.pvgis_json),
]
# Tables go through the same reader as any other, so they survive a spreadsheet and their errors have a line.
_RECOGNISED = [weather.pvgis, weather.tmy3, weather.nsrdb, weather.open_meteo, weather.ninja, entsoe.export]


def read_tables(path: Path, sheet: str | None, encoding: str | None) -> list[Table]:
    contents, file = read_contents(path, sheet, encoding), str(path)
    if isinstance(contents, str):
        tables = _transcribed(contents, file) or find_tables(cells_of_text(contents, file))
    else:
        tables = find_tables(contents)
    return [next(filter(None, (recognise(table) for recognise in _RECOGNISED)), table) for table in tables]


def _transcribed(text: str, file: str) -> list[Table]:
    start = text[:20_000]
    for name, mark, transcribe in _TRANSCRIBED:
        if not re.search(mark, start):
            continue
        try:
            if tables := transcribe(text, file):
                return tables
            cause = "it holds no values"
        except InputError:
            raise
        except (
            ValueError,
            LookupError,
            TypeError,
            AttributeError,
            ArithmeticError,
            RecursionError,
            ParseError,
            csv.Error,
        ) as error:
            cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error).partition("\n")[0][:100]
        raise InputError(Problem(f"is a damaged {name} file ({cause}). Download it again, or save it as CSV.", file))
    return []
