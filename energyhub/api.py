"""Each command as a function. docs/python.md is generated from these docstrings."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Literal

import xarray as xr

from energyhub.case import Case, load_case
from energyhub.case.document import Overrides
from energyhub.case.examples import DEFAULT_EXAMPLE, copy_example
from energyhub.errors import InputError, Problem
from energyhub.files import PathLike, require_writable
from energyhub.results import open_result, save_result
from energyhub.results.build import case_of, one_design
from energyhub.results.storage import is_netcdf

__all__ = ["Case", "assess", "certify", "check", "design", "experiment", "init", "open_result", "save_result"]

# The solvers are imported inside the functions that solve, which keeps `check` and `init` quick.


def init(directory: PathLike, example: str = DEFAULT_EXAMPLE) -> Case:
    """Write an example case and its data into `directory`, overwriting nothing."""
    return load_case(copy_example(example, Path(directory)))


def check(case: Case | PathLike, *, overrides: Overrides = ()) -> Case:
    """Load a case from its file, its folder or an example's name. Raises InputError with every fault.

    `overrides` maps dotted keys to values, as `--set` does.
    """
    loaded = load_case(case, overrides)
    if loaded.config.experiments:
        from energyhub.experiments.pipeline import check_experiments

        check_experiments(loaded)
    return loaded


def design(
    case: Case | PathLike,
    output: PathLike | None = None,
    *,
    method: Literal["auto", "monolithic", "decomposed"] = "auto",
    gap: float = 1e-4,
    time_limit: float | None = None,
    solver: str = "highs",
    alone: bool = False,
    dispatch: bool = True,
    overrides: Overrides = (),
    workers: int | None = None,
    scheduler: Any = None,
) -> xr.Dataset:
    """Find the best sizes and their operation, and store the result in `output` if given.

    With `alone`, the result also holds the best that each firm can do without the hub.
    Raises SolveError if there is no design. `scheduler` is a dask scheduler's address, a cluster or a client.
    """
    from energyhub.sizing.designer import design_case
    from energyhub.sizing.options import Options
    from energyhub.solve.workers import open_workers

    options, loaded = Options(method, gap, time_limit, solver, dispatch), check(case, overrides=overrides)
    _prepare(output)
    with open_workers(workers, scheduler) as pool:
        return _stored(design_case(loaded, options, pool, alone), output)


def experiment(
    pipeline: PathLike,
    case: Case | PathLike | None = None,
    output: PathLike | None = None,
    *,
    dispatch: bool = True,
    overrides: Overrides = (),
    workers: int | None = None,
    scheduler: Any = None,
) -> xr.Dataset:
    """Run a bundled experiment by name, or a pipeline file. `overrides` may set its keys as well as the case's.

    With a folder as `output`, it writes NAME.nc and NAME.html there, and continues an interrupted run.
    """
    from energyhub.experiments.pipeline import load_pipeline
    from energyhub.report import write_report
    from energyhub.solve.workers import open_workers

    loaded = load_pipeline(pipeline, case, overrides)
    with open_workers(workers, scheduler) as pool:
        result = loaded.run(pool, None if output is None else Path(output), dispatch)
    if output is not None:
        write_report(result, Path(output) / f"{loaded.name}.html")
    return result


def assess(
    design: xr.Dataset | Case | PathLike,
    output: PathLike | None = None,
    *,
    years: int | None = None,
    relative_error: float | None = None,
    reserve: float | None = None,
    age: int = 0,
    bootstrap: bool = False,
    point: int | None = None,
    seed: int | None = None,
    overrides: Overrides = (),
    workers: int | None = None,
    scheduler: Any = None,
) -> xr.Dataset:
    """Simulate a design (a result, one `point` of a tradeoff, or a case with fixed sizes) without foresight.

    It runs for `years`, 1,000 by default; or until the group's EENS has `relative_error`, for at most `years`.
    `reserve` is the share of each storage kept for shortages: by default a certified design's own, or else 1.
    `bootstrap` shifts each week's weather against the demand.
    """
    from energyhub.reliability.assessment import Assessor, Effort
    from energyhub.reliability.simulation import Trial
    from energyhub.solve.workers import open_workers

    effort, (case, result) = Effort(years, relative_error), _design_and_case(design, point, overrides, seed)
    _prepare(output, design)
    with open_workers(workers, scheduler) as pool:
        assessor = Assessor(case, pool)
        return _stored(
            assessor.assess(assessor.design(result, reserve), Trial("assess", age, bootstrap), effort), output
        )


def certify(
    case: Case | PathLike,
    output: PathLike | None = None,
    *,
    years: int = 4000,
    age: int = 0,
    bootstrap: bool = False,
    seed: int | None = None,
    overrides: Overrides = (),
    workers: int | None = None,
    scheduler: Any = None,
) -> xr.Dataset:
    """Find a cheap design and reserve whose `reliability` targets all hold without foresight, with 95 % confidence.

    The verdict rests on `years` new years. Raises SolveError, naming each missed target, if there is no such design.
    """
    from energyhub.reliability.certification import certify_case
    from energyhub.reliability.simulation import Trial
    from energyhub.solve.workers import open_workers

    loaded = _seeded(check(case, overrides=overrides), seed)
    _prepare(output)
    with open_workers(workers, scheduler) as pool:
        return _stored(certify_case(loaded, Trial("certify", age, bootstrap), years, pool), output)


def _seeded(case: Case, seed: int | None) -> Case:
    return case if seed is None else case.updated({"sampling.seed": seed})


def _design_and_case(
    source: xr.Dataset | Case | PathLike, point: int | None, overrides: Overrides, seed: int | None
) -> tuple[Case, xr.Dataset | None]:
    if not isinstance(source, xr.Dataset | Case) and is_netcdf(Path(source)):
        source = open_result(source)
    if not isinstance(source, xr.Dataset):
        if point is not None:
            raise InputError("only a tradeoff has points, and this is a case.")
        return _seeded(check(source, overrides=overrides), seed), None
    result = one_design(source, point)
    return _seeded(load_case(case_of(result), overrides), seed), result


def _prepare(output: PathLike | None, source: object = None) -> None:
    if output is None:
        return
    if Path(output).suffix.lower() in (".yaml", ".yml", ".csv", ".xlsx", ".html"):
        raise InputError(Problem("is no name for a result, which is NetCDF. End it in .nc.", str(output)))
    if isinstance(source, str | Path) and Path(source).resolve() == Path(output).resolve():
        raise InputError(Problem("is the input as well, and would be lost. Give another name.", str(output)))
    require_writable(Path(output))


def _stored(result: xr.Dataset, output: PathLike | None) -> xr.Dataset:
    if output is not None:
        save_result(result, output)
    return result
