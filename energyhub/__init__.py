"""Size PV, wind and storage behind a congested grid connection, with each firm's risk of running short.

The names in `__all__` are the public API. Everything else is private.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from energyhub.errors import InputError, SolveError

if TYPE_CHECKING:
    from energyhub import report
    from energyhub.api import (
        Case,
        advise,
        assess,
        backtest,
        certify,
        check,
        design,
        experiment,
        init,
        open_result,
        operate,
        read,
        save_result,
        scan,
    )

__all__ = [
    "Case",
    "InputError",
    "SolveError",
    "advise",
    "assess",
    "backtest",
    "certify",
    "check",
    "design",
    "experiment",
    "init",
    "open_result",
    "operate",
    "read",
    "report",
    "save_result",
    "scan",
]


def __getattr__(name: str) -> Any:
    # The libraries take seconds to import, which `energyhub --help` should not wait for.
    if name == "report":
        return import_module("energyhub.report")
    if name in __all__:
        return getattr(import_module("energyhub.api"), name)
    raise AttributeError(f"module 'energyhub' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
