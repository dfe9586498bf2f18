"""Figures of a result, and the HTML report. Calling this module, `energyhub.report(result, "out.html")`, writes one."""

from __future__ import annotations

import sys
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

import xarray as xr

from energyhub.errors import InputError, Problem
from energyhub.files import PathLike
from energyhub.outputs import Drafts, replaced_together, require_writable
from energyhub.report.tables import Table
from energyhub.results import open_result
from energyhub.results.build import warnings_of

__all__ = [
    "plot_backtest",
    "plot_costs",
    "plot_dispatch",
    "plot_duration",
    "plot_front",
    "plot_headroom",
    "plot_indicator",
    "plot_levels",
    "plot_load_map",
    "plot_schedules",
    "plot_shortage_times",
    "plot_sizes",
    "plot_timeline",
    "plot_week",
    "plot_years",
]


def write_report(
    result: xr.Dataset | PathLike,
    output: PathLike,
    *,
    xlsx: PathLike | None = None,
    csv: PathLike | None = None,
    language: str = "en",
) -> None:
    """Write one HTML file that needs no network. Its tables can also go to a workbook, and to a folder of CSV files.

    An advice can be had in Dutch, with the `language` nl.
    """
    for path, suffixes in ((output, (".html", ".htm")), (xlsx, (".xlsx",))):
        if path is None:
            continue
        if Path(path).suffix.lower() not in suffixes:
            raise InputError(Problem(f"must end in {suffixes[0]}.", str(path)))
        require_writable(Path(path))
    result = result if isinstance(result, xr.Dataset) else open_result(result)
    with replaced_together() as drafts:
        draft_report(drafts, result, output, xlsx=xlsx, csv=csv, language=language)


def draft_report(
    drafts: Drafts,
    result: xr.Dataset,
    output: PathLike,
    *,
    xlsx: PathLike | None = None,
    csv: PathLike | None = None,
    language: str = "en",
) -> None:
    from energyhub.report.exports import draft_csv, draft_xlsx, file_name

    html, tables = _contents(result, language)
    with drafts.of(Path(output)) as draft:
        draft.write_text(html, encoding="utf-8")
    if xlsx is not None:
        draft_xlsx(drafts, tables, Path(xlsx))
    if csv is not None:
        for number, table in enumerate(tables, start=1):
            draft_csv(drafts, table, Path(csv) / file_name(number, table))


def _contents(result: xr.Dataset, language: str) -> tuple[str, list[Table]]:
    if result.attrs.get("result_kind") == "advice":
        from energyhub.report import advice_appendix
        from energyhub.report.words import Words

        return advice_appendix.render(result, Words(language)), advice_appendix.tables(result, Words(language))
    if language != "en":
        raise InputError("only an advice can be had in another language. Run `energyhub advise`.")
    from energyhub.report.page import render
    from energyhub.report.profiles import assumptions, firm_tables
    from energyhub.report.summary import summarise

    warnings = warnings_of(result)
    doubts = [Table("Warnings").add("Warning", warnings)] * bool(warnings)
    return render(result), [*summarise(result).tables, *firm_tables(result), *assumptions(result), *doubts]


def draft_schedule(drafts: Drafts, result: xr.Dataset, output: PathLike) -> None:
    from energyhub.report.exports import draft_csv
    from energyhub.report.schedules import schedule_table

    draft_csv(drafts, schedule_table(result), Path(output))


def __getattr__(name: str) -> Any:
    # hvplot takes seconds to import, and printing a table does not need it.
    if name in __all__:
        return getattr(import_module(f"energyhub.report.{'timeline_' * (name == 'plot_timeline')}figures"), name)
    raise AttributeError(f"module 'energyhub.report' has no attribute '{name}'")


class _CallableModule(ModuleType):
    """`energyhub.report` names both the command's function and this package."""

    __call__ = staticmethod(write_report)


sys.modules[__name__].__class__ = _CallableModule
