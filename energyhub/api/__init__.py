"""Each command as a function. docs/python.md is generated from these docstrings."""

from __future__ import annotations

import logging
from pathlib import Path
from typing import Any, Literal

import xarray as xr

from energyhub.api.arguments import (
    CaseLike,
    case_to_run,
    checked_case,
    design_and_case,
    note_idle_options,
    prepare,
    require_other,
    stored,
    stored_reserve,
    warn_of_free_energy,
    warned_of,
)
from energyhub.case import Case, load_case
from energyhub.case.document import Overrides
from energyhub.case.examples import DEFAULT_EXAMPLE, copy_example
from energyhub.errors import InputError, Problem
from energyhub.files import PathLike
from energyhub.outputs import Drafts, replaced_together
from energyhub.results import open_result, save_result
from energyhub.results.build import as_result
from energyhub.timeseries import Hints, Reader
from energyhub.timeseries.clean import read_clean, write_clean

__all__ = [
    "Case",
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
    "save_result",
    "scan",
]

# The solvers are imported inside the functions that solve, which keeps `check` and `init` quick.


def init(directory: PathLike, example: str = DEFAULT_EXAMPLE) -> Case:
    """Write an example case and its data into `directory`, overwriting nothing."""
    return load_case(copy_example(example, Path(directory)))


def check(case: CaseLike, *, overrides: Overrides = (), profiles: Any = None) -> Case:
    """Load a case from its file, its folder, an example's name or a mapping. Raises InputError with every fault.

    `overrides` maps dotted keys to values, as `--set` does. `profiles` is a pandas or xarray object to use in place
    of the case's file of that name.
    """
    return checked_case(case, overrides, profiles)


def read(
    source: Any,
    output: PathLike | None = None,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    annual_energy: float | None = None,
    peak: float | None = None,
    **hints: Any,
) -> xr.Dataset:
    """Read one series from a file, or from a pandas or xarray object, and write it as `time,value` if asked.

    The keywords are those of a series in a case: column, unit, timezone, label, date_order, decimal, where,
    cumulative, fill, duplicates, start, end, shift_hours and repair. The result has `value` in kW, EUR/kWh or such over
    the steps' starts in UTC, and in its attributes what was understood.
    """
    if output is not None:
        require_other(output, source)
    clean = read_clean(Reader(source, sheet, encoding), Hints(**hints), annual_energy, peak)
    if output is not None:
        write_clean(clean, Path(output))
    return clean


def scan(case: CaseLike, output: PathLike | None = None, *, year: int = 0, overrides: Overrides = ()) -> xr.Dataset:
    """Set each firm's demand, and the group's, against its contract. `output` may end in .html or in .nc.

    `year` is that of a park that changes. A vehicle's energy is spread evenly over its time of charging.

    Returns
    -------
    peak, limit : (consumer, carrier) in kW
        The highest demand and the lowest import limit. For the group, these and the next start with `total_`.
    overrun_hours, overrun_energy : (consumer, carrier) in h/year and kWh/year
        How long, and by how much, demand is above the limit.
    """
    from energyhub.analysis.scan import listed_faults
    from energyhub.analysis.scan import scan as scan_demand
    from energyhub.report import write_report
    from energyhub.sizing.years import require_year
    from energyhub.uncertainty.chronology import as_called, whole_series
    from energyhub.uncertainty.contracts import group_limit
    from energyhub.uncertainty.stays import with_even_charging

    loaded = case_to_run(case, overrides)
    require_year(loaded, year)
    if loaded.timeline:
        logging.getLogger("energyhub").warning("this is the park in year %d. --year chooses another.", year)
        loaded = loaded.in_year(year)
    data = with_even_charging(as_called(whole_series(loaded, pool=False), loaded), loaded)
    surpluses = [name for name in loaded.config.techs if name not in loaded.config.written_techs]
    figures = scan_demand(data.assign(grid_import_limit=group_limit(data)), loaded.clock, surpluses)
    result = as_result(figures.merge(listed_faults(loaded.data.faults)), loaded, "scan")
    if output is not None:
        (save_result if Path(output).suffix.lower() == ".nc" else write_report)(result, output)
    return result


def design(
    case: CaseLike,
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

    The sizes S are the same in all scenarios, and each scenario is operated with foresight. In EUR a year:

        minimise  annuity·investment(S) + upkeep(S) + E[ Σt weight·Δt·(energy costs + penalty·unserved) ]

    This is the two-stage model of van der Ploeg (2024), chapter 4. Raises SolveError if there is no design.
    For a park that changes over the years, it is the levelised cost, and the result has `built_capacity` by year.

    Parameters
    ----------
    method : str
        `monolithic` solves the extensive form, and `decomposed` uses Benders decomposition.
    gap : float
        The most by which the objective may lie above its proven bound, as a share of it.
    time_limit : seconds
        For all of the design once the case is read. The best design so far is then returned, with its gap. Figures for
        doing nothing or standing alone that are not finished are left out, with a warning.
    alone : bool
        Also find the best that each firm can do without the hub.
    dispatch : bool
        Keep every step's operation in the result.
    workers, scheduler
        A number of threads; or a dask scheduler's address, a cluster or a client.

    Returns
    -------
    capacity : (tech, consumer) in kW, or kWh for a storage
        The sizes. The last label along `consumer` is the hub.
    objective, lower_bound, annual_cost : EUR/year
        `annual_cost` leaves the penalty out.
    eens, lole : (consumer, carrier) in kWh/year and h/year
        Expected unserved energy and short hours.
    unserved, grid_import, grid_export : (scenario, year, week, step, consumer, carrier) in kW
        With the rest of the dispatch.
    """
    from energyhub.parallel import open_workers
    from energyhub.sizing.design import design_case
    from energyhub.sizing.options import Options

    options, loaded = Options(method, gap, time_limit, solver, dispatch), case_to_run(case, overrides)
    prepare(output)
    with open_workers(workers, scheduler) as pool:
        return stored(design_case(loaded, options, pool, alone), output)


def experiment(
    pipeline: PathLike,
    case: CaseLike | None = None,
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
    from energyhub.api.long_runs import run_in_folder
    from energyhub.experiments.checkpoints import Checkpoints
    from energyhub.experiments.pipeline import load_pipeline
    from energyhub.parallel import open_workers
    from energyhub.report import draft_report, draft_schedule

    loaded = load_pipeline(pipeline, case, overrides)
    warned_of(loaded.case)

    def work(checkpoints: Checkpoints) -> xr.Dataset:
        with open_workers(workers, scheduler) as pool:
            return loaded.run(pool, checkpoints, dispatch)

    if output is None:
        result = work(Checkpoints())
    else:
        page = Path(output) / f"{loaded.name}.html"
        schedule = page.with_suffix(".csv")
        has_schedule = loaded.settings.chooses_schedule and dispatch

        def draft_reports(drafts: Drafts, result: xr.Dataset) -> None:
            draft_report(drafts, result, page)
            if has_schedule:
                draft_schedule(drafts, result, schedule)

        reports = [page, schedule] if has_schedule else [page]
        result = run_in_folder(work, loaded.identity(dispatch), page.with_suffix(".nc"), reports, draft_reports)
        if loaded.settings.chooses_schedule and not dispatch and schedule.exists():
            logging.getLogger("energyhub").warning("%s is of an earlier run: this one keeps no dispatch.", schedule)
    warn_of_free_energy(result)
    return result


def assess(
    design: xr.Dataset | CaseLike,
    output: PathLike | None = None,
    *,
    on: CaseLike | None = None,
    years: int | None = None,
    relative_error: float | None = None,
    reserve: float | None = None,
    age: int = 0,
    bootstrap: bool = False,
    point: int | None = None,
    compare: bool = True,
    seed: int | None = None,
    overrides: Overrides = (),
    workers: int | None = None,
    scheduler: Any = None,
) -> xr.Dataset:
    """Simulate a design (a result, one `point` of a tradeoff, or a case with fixed sizes) without foresight.

    A sequential Monte Carlo simulation (Billinton and Allan 1996, doi:10.1007/978-1-4899-1860-4). Over years y, whose
    weights w sum to 1 and undo the extra share of rare failures:

        EENS = Σy w_y·Σt Δt·unserved[y, t]        LOLE = Σy w_y·Σt Δt·(unserved[y, t] > 0)

    A case that the controller cannot run gets a schedule that looks a week ahead, and is redispatched after failures.
    A park that changes is run year by year: see `first_failing_year`, and the figures that end in `_by_year`.

    Parameters
    ----------
    on : case
        Run the result's sizes on this case and its data, such as next year's meter files.
    years, relative_error
        It runs for `years`, 1,000 by default; or until the group's EENS has `relative_error`, for at most `years`.
    reserve : share from 0 to 1
        Of each storage, kept for shortages. By default a certified design's own, or else 1. Under
        `control: predictive` it is the controller's caution, by default 0.5.
    age : years
        Since the investment, for degradation.
    bootstrap : bool
        Shift each week's weather against the demand.
    compare : bool
        Also run the measured year with foresight and with the storages idle, which takes an LP.
    seed : int
        In place of the case's.

    Returns
    -------
    eens, lole : (consumer, carrier) in kWh/year and h/year
        Each with `_stderr`, and `_lower` and `_upper` for its 95 % interval. The group's start with `total_`.
    yearly_eens, yearly_lole : (replication, consumer, carrier)
        The same in each plain year.
    eens_p50, eens_p90, lole_p50, lole_p90 : (consumer, carrier)
        The typical year, and what one year in ten exceeds. `annual_cost` has these too.
    annual_cost : EUR/year
        Investment, upkeep and operation, without the penalty.
    compared_cost : (run,) in EUR/year
        The measured year's operating cost with `foresight`, under the `controller`, and with the storages `idle`.
    cycles, life : (tech, consumer) a year, and in years
        Each storage's full cycles, and the life that follows.
    """
    from energyhub.parallel import open_workers
    from energyhub.reliability.assessing import assess_case
    from energyhub.reliability.effort import Effort
    from energyhub.reliability.simulation import Trial
    from energyhub.reliability.site import controller_obstacle

    effort, (case, result) = Effort(years, relative_error), design_and_case(design, point, overrides, seed, on)
    prepare(output, design)
    trial = Trial("assess", age, bootstrap)
    note_idle_options(case, age, bootstrap, reserve)
    reserve = stored_reserve(result, case) if reserve is None else reserve
    for note in [] if controller_obstacle(case) else case.idle_storage_notes:
        logging.getLogger("energyhub").warning(note)
    with open_workers(workers, scheduler) as pool:
        return stored(assess_case(case, result, trial, effort, reserve, compare, pool), output)


def operate(
    design: xr.Dataset | CaseLike,
    output: PathLike | None = None,
    *,
    reserve: float | None = None,
    interruption_cost: float | None = None,
    hierarchy: list[str] | None = None,
    window: float = 168,
    advance: float = 24,
    gap: float = 2e-3,
    whole_hours: float = 12,
    csv: PathLike | None = None,
    point: int | None = None,
    year: int = 0,
    overrides: Overrides = (),
    workers: int | None = None,
    scheduler: Any = None,
) -> xr.Dataset:
    """Schedule a built hub through all its data, by the rolling horizon of Brosius et al. Each window solves one of

        M0:  minimise  cost + a price·energy below the reserve
        M1:  minimise  cost + interruption_cost·Σt Σ contingencies rate·Δt·undersupply if it fails at t

    Parameters
    ----------
    reserve : share from 0 to 1
        Of each storage, to keep. Giving it chooses M0.
    interruption_cost : EUR/kWh
        For M1. By default the case's penalty.
    hierarchy : list of carriers
        In the order in which they are served during a failure.
    window, advance : hours
        How far each solve looks ahead, and how much of that is kept.
    whole_hours : hours
        On/off decisions are whole this far beyond `advance`, and relaxed further ahead.
    gap : float
        For each window, as a share of its cost.
    point : int
        Which design of a tradeoff.
    year : int
        Of a park that changes over the years.
    csv : path
        Gets every step of the schedule.

    Returns
    -------
    generation, charge, discharge, level : (scenario, year, week, step, tech, consumer) in kW, and kWh for `level`
        With the rest of the dispatch. All of the data is in one `week`.
    operating_cost : EUR/year
        Without failures.
    approximate_eens : (carrier,) in kWh/year
        With single failures.
    """
    from energyhub.operation.rolling import Horizon
    from energyhub.operation.schedules import operate_case
    from energyhub.parallel import open_workers
    from energyhub.report import draft_schedule
    from energyhub.results.storage import draft_result

    horizon, (case, sizes) = (
        Horizon(window, advance, gap, whole_hours),
        design_and_case(design, point, overrides),
    )
    prepare(output, design)
    note_idle_options(case, reserve=reserve)
    if csv is not None:
        require_other(csv, design)
        if output is not None and Path(csv).resolve() == Path(output).resolve():
            raise InputError(Problem("is the result's name as well. Give the schedule another.", str(csv)))
    with open_workers(workers, scheduler) as pool:
        result = operate_case(case, sizes, horizon, reserve, interruption_cost, hierarchy, pool, year)
    warn_of_free_energy(result)
    with replaced_together() as drafts:
        if output is not None:
            draft_result(drafts, result, Path(output))
        if csv is not None:
            draft_schedule(drafts, result, csv)
    return result


def certify(
    case: CaseLike,
    output: PathLike | None = None,
    *,
    years: int = 8000,
    age: int = 0,
    bootstrap: bool = False,
    compare: bool = True,
    seed: int | None = None,
    overrides: Overrides = (),
    workers: int | None = None,
    scheduler: Any = None,
) -> xr.Dataset:
    """Find a cheap design and reserve whose `reliability` targets all hold without foresight, with 95 % confidence.

        minimise  investment, upkeep and simulated operation,  such that  upper bound_i ≤ target_i  for n targets

    Each bound is one-sided at 1 − 0.05 / (2n), as there may be two verdicts, and comes from the gamma interval of Fay
    and Feuer (1997); for a target with `in_years`, from the binomial distribution. Raises SolveError, naming each
    missed target, if no such design is found.

    Parameters
    ----------
    years : int
        New simulated years, on which the verdict rests.
    age, bootstrap, compare, seed
        As for `assess`.

    Returns
    -------
    capacity : (tech, consumer) in kW, or kWh for a storage
        With `reserve`, and all that `assess` returns.
    promise_limit, promise_bound : (promise,) in each target's unit
        The targets, and the upper bounds that keep them.
    total_headroom, headroom : () and (consumer,), as shares
        By how much demand can grow before a target fails: at all firms, or at one alone.
    """
    from energyhub.parallel import open_workers
    from energyhub.reliability.certification import certify_case
    from energyhub.reliability.simulation import Trial

    loaded = case_to_run(case, overrides, seed)
    prepare(output)
    note_idle_options(loaded, age, bootstrap)
    with open_workers(workers, scheduler) as pool:
        return stored(certify_case(loaded, Trial("certify", age, bootstrap), years, compare, pool), output)


def advise(
    case: CaseLike,
    output: PathLike | None = None,
    *,
    years: int = 500,
    coalitions: int = 254,
    language: Literal["en", "nl"] = "en",
    seed: int | None = None,
    overrides: Overrides = (),
    workers: int | None = None,
    scheduler: Any = None,
) -> xr.Dataset:
    """Recommend one of the case's `options` and one design, with its business case and each firm's share.

    Each option is designed, certified if the case has targets, and run through the same simulated years as doing
    nothing. With a folder as `output`, it writes advice.nc, advice.html and advice.xlsx there, and continues an
    interrupted run.

    Parameters
    ----------
    years : int
        Simulated years behind the figures. A certificate's verdict takes eight times as many others.
    coalitions : int
        The most groups of firms to design for, above which they are sampled. 0 leaves Shapley and the nucleolus out.
    language : str
        Of the report and the workbook.

    Returns
    -------
    recommended : text
        The option, which may be `doing nothing`. The result has all that `assess` gives of it, and can be assessed.
    npv, irr, payback : EUR, a share, and years
        Of the money that is paid; NaN where there is none. Each has `_p10` and `_p90`.
    cash_flow : (project_year,) in EUR
        Against doing nothing. Entry 0 is the start. The avoided shortages are apart, in `shortage_value`.
    cost_share : (sharing_rule, consumer) in EUR/year
        It sums to `annual_cost`.
    option_npv, option_annual_cost : (option,)
        With the other figures of each option.
    """
    from energyhub.api.long_runs import run_in_folder
    from energyhub.experiments.advice.chain import advise_on, parks_to_compare
    from energyhub.experiments.checkpoints import Checkpoints
    from energyhub.parallel import open_workers
    from energyhub.reliability.effort import Effort
    from energyhub.report import draft_report
    from energyhub.report.words import Words

    loaded = case_to_run(case, overrides, seed)
    Effort(years), Words(language)
    if coalitions < 0:
        raise InputError(f"coalitions must be at least 0, not {coalitions}.")
    parks = parks_to_compare(loaded)

    def work(checkpoints: Checkpoints) -> xr.Dataset:
        with open_workers(workers, scheduler) as pool:
            return advise_on(parks, years, coalitions, checkpoints, pool)

    if output is None:
        result = work(Checkpoints())
    else:
        page = Path(output) / "advice.html"
        workbook = Path(output) / "advice.xlsx"

        def draft_reports(drafts: Drafts, result: xr.Dataset) -> None:
            draft_report(drafts, result, page, xlsx=workbook, language=language)

        identity = f"{parks.fingerprint} {years} {coalitions}"
        result = run_in_folder(work, identity, Path(output) / "advice.nc", [page, workbook], draft_reports)
    warn_of_free_energy(result)
    return result


def backtest(
    case: CaseLike,
    output: PathLike | None = None,
    *,
    years: int = 8000,
    seed: int | None = None,
    overrides: Overrides = (),
    workers: int | None = None,
    scheduler: Any = None,
) -> xr.Dataset:
    """For each year of the data but the last: certify on the data until its end, and run the real year that followed.

    Parameters
    ----------
    years, seed
        As for `certify`.

    Returns
    -------
    capacity : (real_year, tech, consumer) in kW, or kWh for a storage
        What was certified for each year. NaN where nothing was, with the reason in `cause`.
    promise_figure, real_promise_figure : (real_year, promise) in each target's unit
        What was promised, and what happened. `real_promise_held` is 1 where that was within `promise_limit`.
    total_lole_p10, total_lole_p90, real_total_lole : (real_year, carrier) in h/year
        The range that was expected, and the outcome. Likewise for each firm, for `eens` and for `annual_cost`.
    """
    from energyhub.parallel import open_workers
    from energyhub.reliability.backtest import backtest_case

    loaded = case_to_run(case, overrides, seed)
    prepare(output)
    with open_workers(workers, scheduler) as pool:
        return stored(backtest_case(loaded, years, pool), output)
