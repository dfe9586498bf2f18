"""Figures of a result, and the HTML report. Calling this module, `energyhub.report(result, "out.html")`, writes one."""

from __future__ import annotations

import sys
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

import xarray as xr

from energyhub.errors import InputError, Problem
from energyhub.files import PathLike, atomic, require_writable
from energyhub.results import open_result

__all__ = ["plot_costs", "plot_front", "plot_indicator", "plot_sizes"]


def write_report(result: xr.Dataset | PathLike, output: PathLike) -> None:
    """Write one HTML file that needs no network."""
    from energyhub.report.page import render

    if Path(output).suffix.lower() not in (".html", ".htm"):
        raise InputError(Problem("is no name for a report. End it in .html.", str(output)))
    require_writable(Path(output))
    html = render(result if isinstance(result, xr.Dataset) else open_result(result))
    with atomic(Path(output)) as scratch:
        scratch.write_text(html, encoding="utf-8")


def __getattr__(name: str) -> Any:
    # hvplot takes seconds to import, and printing a table does not need it.
    if name in __all__:
        return getattr(import_module("energyhub.report.figures"), name)
    raise AttributeError(f"module 'energyhub.report' has no attribute '{name}'")


class _CallableModule(ModuleType):
    """`energyhub.report` names both the command's function and this package."""

    __call__ = staticmethod(write_report)


sys.modules[__name__].__class__ = _CallableModule
