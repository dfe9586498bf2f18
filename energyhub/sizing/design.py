"""A case's design, beside doing nothing and beside each firm standing alone."""

from __future__ import annotations

import logging
from dataclasses import replace

import xarray as xr

from energyhub.case import Case
from energyhub.parallel import Workers
from energyhub.results.build import with_figures, with_warning, without_dispatch
from energyhub.results.variables import ALONE
from energyhub.sizing.baseline import as_baseline, baseline, changes_nothing, has_closed_form
from energyhub.sizing.options import Options
from energyhub.sizing.requirements import note_ignored_targets, require_money_objective
from energyhub.sizing.staged import designer_for
from energyhub.solve.lp import Clock
from energyhub.solve.twostage import Infeasible, OutOfTime
from energyhub.uncertainty.periods import period_shape

log = logging.getLogger("energyhub")

_BASELINE_SHARE = 0.25  # of a time limit, kept for doing nothing where that has to be solved
_BILLED_MINUTES = 15  # the step by which most operators bill
_MANY_STEPS = 10_000  # in a row
_LEFT_OUT = "there are no figures for {}, as the time limit passed before they were worked out. Allow more time."


def design_case(
    case: Case, options: Options, workers: Workers, alone: bool = False, with_baseline: bool = True
) -> xr.Dataset:
    """With `alone`, the result also holds the best that the firms can do without a hub.

    The time limit holds for all of it. A comparison that is not finished by then is left out, since a poor rival
    would flatter the design.
    """
    clock = Clock(options.time_limit)
    if alone:
        require_money_objective(case, "the gain of a hub")
    note_ignored_targets(case)
    _note_short_steps(case)
    is_baseline = with_baseline and not case.timeline and changes_nothing(case)
    designer = designer_for(case, replace(options, dispatch=options.dispatch or is_baseline), workers, clock=clock)

    share = 1.0
    if with_baseline and not is_baseline and not has_closed_form(case):
        share -= _BASELINE_SHARE
    if alone:
        share /= 2
    result = designer.design(designer.requirements, clock=clock.share(share))

    if is_baseline:
        result = with_figures(result if options.dispatch else without_dispatch(result), as_baseline(result))
    elif with_baseline:
        try:
            result = with_figures(result, baseline(case, options, workers, designer.scenarios, clock))
        except OutOfTime:
            result = with_warning(result, _LEFT_OUT.format("doing nothing"))
    if alone:
        try:
            result = with_figures(result, _standing_alone(case, options, workers, result, clock))
        except OutOfTime:
            result = with_warning(result, _LEFT_OUT.format("each firm standing alone"))
    return result


def _note_short_steps(case: Case) -> None:
    minutes = 60 * case.step_hours
    if minutes < _BILLED_MINUTES and period_shape(case)[-1] >= _MANY_STEPS:
        log.warning(
            "with steps of %.3g min, the design takes many times as long as with quarter-hours. "
            "Set calendar.step_minutes to %d, unless shorter peaks matter.",
            minutes,
            _BILLED_MINUTES,
        )


def _standing_alone(case: Case, options: Options, workers: Workers, together: xr.Dataset, clock: Clock) -> xr.Dataset:
    if clock.has_run_out:
        raise OutOfTime
    log.info("designing for each firm standing alone", extra={"milestone": True})
    designer = designer_for(case, replace(options, dispatch=False), workers, alone=True, clock=clock)
    try:
        apart = designer.design(designer.requirements, clock=clock)
    except Infeasible as error:
        log.warning("standing alone is no option: %s", error)
        return xr.Dataset()
    if apart.status == "time_limit":
        raise OutOfTime
    apart = apart.reset_coords(drop=True)
    gain = apart.objective - together.objective.item()
    return xr.Dataset({f"alone_{name}": apart[name] for name in ALONE} | {"hub_gain": gain})
