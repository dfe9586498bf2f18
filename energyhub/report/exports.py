"""Tables as CSV and xlsx, in which users' text stays text."""

from __future__ import annotations

import csv
import io
import math
import re
from pathlib import Path
from typing import Any

from energyhub.outputs import Drafts
from energyhub.report.numbers import money, percent
from energyhub.report.tables import Style, Table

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


def draft_csv(drafts: Drafts, table: Table, path: Path) -> None:
    """CSV cannot mark a cell as text, so a name that would not stay one gets the apostrophe that spreadsheets use."""
    rows = [
        [
            f"'{cell}" if isinstance(cell, str) and _NOT_PLAIN.match(cell) and not cell.isdecimal() else cell
            for cell in row
        ]
        for row in _rows(table)
    ]
    with drafts.of(path) as draft, draft.open("w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file, quoting=csv.QUOTE_NONNUMERIC).writerows(rows)


def _number_format(style: Style, value: float) -> str:
    """The cell keeps all its digits, and shows about those that the report does."""
    style = getattr(style, "style", style)
    shown = abs(value) * (100 if style is percent else 1)
    decimals = (
        0
        if shown < 1e-9 or (shown.is_integer() and style is not percent)
        else min(max(2 - math.floor(math.log10(shown)), 0), 2 if style is money else 6)
    )
    return "#,##0" + "." * (decimals > 0) + "0" * decimals + "%" * (style is percent)


def draft_xlsx(drafts: Drafts, tables: list[Table], path: Path) -> None:
    import openpyxl
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.styles import Alignment, Font
    from openpyxl.utils import get_column_letter

    book = openpyxl.Workbook()
    book.remove(book.worksheets[0])
    for number, table in enumerate(tables, start=1):
        sheet = book.create_sheet(re.sub(r"[^\w ()%,.-]", " ", f"{number} {table.title}")[:31].strip())
        sheet.freeze_panes = "A3"
        for column, heading in enumerate(table.columns, start=1):
            longest = max([len(row[column - 1]) for row in table.rows] + list(map(len, heading.split())))
            sheet.column_dimensions[get_column_letter(column)].width = min(max(longest + 3, 14), 90)
        styles = list(table.styles.values())
        for row, values in enumerate([[table.title], *_rows(table)], start=1):
            for column, value in enumerate(values, start=1):
                cell = sheet.cell(
                    row, column, ILLEGAL_CHARACTERS_RE.sub(" ", value) if isinstance(value, str) else value
                )
                if isinstance(value, str):
                    cell.data_type, cell.number_format, cell.font = "s", "@", Font(bold=row <= 2)
                    side = "right" if row == 2 and table.numeric[column - 1] else "left"
                    cell.alignment = Alignment(side, "top", wrap_text=row > 1)
                elif isinstance(value, float):
                    cell.number_format = _number_format(styles[column - 1], value)
    with drafts.of(path) as draft:
        # A zip file that fails on a full disk would complain once more, with a traceback, when it is cleaned up.
        content = io.BytesIO()
        book.save(content)
        draft.write_bytes(content.getvalue())


def file_name(number: int, table: Table) -> str:
    return f"{number}-{re.sub(r'[^a-z0-9]+', '-', table.title.lower())[:50].strip('-')}.csv"
