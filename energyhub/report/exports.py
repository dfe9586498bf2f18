"""Tables as CSV and xlsx, in which users' text stays text."""

from __future__ import annotations

import csv
import math
import re
from pathlib import Path
from typing import Any

from energyhub.files import atomic
from energyhub.report.tables import Table

# What a spreadsheet would run as a formula, or turn into a number or a date.
_NOT_PLAIN = re.compile(r"[=+\-@\t\r]|[\d\s.,:/%eE+-]+$|(?i:true|false)$")


def _plain(value: Any) -> Any:
    value = value.item() if hasattr(value, "item") else value
    return (
        (None if math.isnan(value) else str(value)) if isinstance(value, float) and not math.isfinite(value) else value
    )


def _rows(table: Table) -> list[list[Any]]:
    return [
        [heading.strip() for heading in table.columns],
        *([_plain(value) for value in row] for row in zip(*table.columns.values(), strict=True)),
    ]


def write_csv(table: Table, path: Path) -> None:
    """CSV cannot mark a cell as text, so a name that would not stay one gets the apostrophe that spreadsheets use."""
    rows = [
        [
            f"'{cell}" if isinstance(cell, str) and _NOT_PLAIN.match(cell) and not cell.isdecimal() else cell
            for cell in row
        ]
        for row in _rows(table)
    ]
    with atomic(path) as scratch, scratch.open("w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file, quoting=csv.QUOTE_NONNUMERIC).writerows(rows)


def write_xlsx(tables: list[Table], path: Path) -> None:
    import openpyxl
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.styles import Font

    book = openpyxl.Workbook()
    book.remove(book.worksheets[0])
    for number, table in enumerate(tables, start=1):
        sheet = book.create_sheet(re.sub(r"[^\w ()%,.-]", " ", f"{number} {table.title}")[:31].strip())
        for row, values in enumerate([[table.title], *_rows(table)], start=1):
            for column, value in enumerate(values, start=1):
                cell = sheet.cell(
                    row, column, ILLEGAL_CHARACTERS_RE.sub(" ", value) if isinstance(value, str) else value
                )
                if isinstance(value, str):
                    cell.data_type, cell.number_format, cell.font = "s", "@", Font(bold=row <= 2)
                sheet.column_dimensions[cell.column_letter].width = 24
    with atomic(path) as scratch:
        book.save(scratch)


def file_name(number: int, table: Table) -> str:
    return f"{number}-{re.sub(r'[^a-z0-9]+', '-', table.title.lower())[:50].strip('-')}.csv"
