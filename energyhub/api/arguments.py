"""What the public functions do alike with their arguments: find the case and the design, and guard the output."""

from __future__ import annotations

import logging
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from energyhub.analysis.free_energy import free_energy_warning
from energyhub.case import Case, load_case
from energyhub.case.document import Overrides, parse_overrides
from energyhub.case.options import option_cases
from energyhub.case.source import Source
from energyhub.errors import InputError, Problem
from energyhub.files import PathLike, is_netcdf
from energyhub.outputs import require_writable
from energyhub.results import open_result, save_result
from energyhub.results.build import case_of, config_of, one_design

log = logging.getLogger("energyhub")

CaseLike = Case | PathLike | Mapping[str, Any]


def checked_case(case: CaseLike, overrides: Overrides = (), profiles: Any = None, seed: int | None = None) -> Case:
    loaded = load_case(case, overrides, profiles)
    if loaded.config.experiments:
        from energyhub.experiments.pipeline import check_experiments

        check_experiments(loaded)
    option_cases(loaded)
    return _seeded(loaded, seed)


def case_to_run(case: CaseLike, overrides: Overrides = (), seed: int | None = None) -> Case:
    return warned_of(checked_case(case, overrides, seed=seed))


def warned_of(case: Case) -> Case:
    for warning in case.warnings:
        log.warning(warning)
    return case


def _seeded(case: Case, seed: int | None) -> Case:
    return case if seed is None else case.updated({"sampling.seed": seed})


def design_and_case(
    source: xr.Dataset | CaseLike,
    point: int | None,
    overrides: Overrides,
    seed: int | None = None,
    on: CaseLike | None = None,
) -> tuple[Case, xr.Dataset | None]:
    """The case to run, and the result that has its sizes unless the case fixes them all."""
    if isinstance(source, str | os.PathLike) and is_netcdf(Path(source)):
        source = open_result(source)
    if not isinstance(source, xr.Dataset):
        if point is not None:
            raise InputError("only a tradeoff has points, and this is a case.")
        if on is not None:
            raise InputError(
                "--on takes its sizes from a stored design, and this is a case. Assess the other case itself."
            )
        return case_to_run(source, overrides, seed), None
    result, overrides = one_design(source, point), parse_overrides(overrides)
    if on is not None:
        from energyhub.sizing.fixed import carried_over

        case = case_to_run(on, overrides, seed)
        for note in case.data.notes:
            log.warning(note)
        return case, carried_over(result, case)
    case = load_case(earlier := case_of(result), overrides)
    _note_files(earlier, case, overrides)
    # Release 1, whose results have no `existing`, ignored these keys.
    if "existing" not in result and (profiles := case.config.profiles):
        for key in sorted({"scale", "factor", "wind"} & profiles.model_fields_set):
            log.warning("this result was made without profiles.%s, which counts now.", key)
    return _seeded(warned_of(case), seed), result


def _note_files(earlier: Case, case: Case, overrides: Mapping[str, Any]) -> None:
    for note in case.data.notes:
        log.warning(note)
    for key, value in overrides.items():
        if (key == "profiles" or key.endswith(".file")) and value == earlier.document.get(key):
            log.warning("%s is not read again: the result has its series. To read it, use `assess --on CASE`.", value)


def stored_reserve(result: xr.Dataset | None, case: Case) -> float | None:
    """That of an assessed or certified design, if it was for the same controller."""
    if (
        result is None
        or result.attrs.get("result_kind") not in ("certificate", "assessment", "advice")
        or "reserve" not in result
    ):
        return None
    return result.reserve.item() if bool(config_of(result).predictive) == bool(case.config.predictive) else None


def note_idle_options(case: Case, age: int = 0, bootstrap: bool = False, reserve: float | None = None) -> None:
    assets = case.config.assets.values()
    if age and not any(max(asset.degradation or [0]) or getattr(asset, "cycle_life", None) for asset in assets):
        log.warning("no technology has a 'degradation', so an age of %s changes nothing.", age)
    if bootstrap and not any(isinstance(getattr(asset, "profile", None), Source) for asset in assets):
        log.warning("no generator has a profile from a file, so the bootstrap changes nothing.")
    if reserve and not any(asset.kind == "storage" for asset in assets):
        log.warning("there is no storage, so the reserve changes nothing.")


def prepare(output: PathLike | None, source: object = None) -> None:
    if output is None:
        return
    if Path(output).suffix.lower() in (".yaml", ".yml", ".csv", ".xlsx", ".html"):
        raise InputError(Problem("is no name for a result, which is NetCDF. End it in .nc.", str(output)))
    require_other(output, source)


def require_other(output: PathLike, source: object) -> None:
    if isinstance(source, str | Path) and Path(source).resolve() == Path(output).resolve():
        raise InputError(Problem("is the input as well, and would be lost. Give another name.", str(output)))
    require_writable(Path(output))


def warn_of_free_energy(result: xr.Dataset) -> None:
    if free := free_energy_warning(result):
        log.warning("%s", free)


def stored(result: xr.Dataset, output: PathLike | None) -> xr.Dataset:
    warn_of_free_energy(result)
    if output is not None:
        save_result(result, output)
    return result
