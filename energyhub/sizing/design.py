"""A case's design, beside doing nothing and beside each firm standing alone."""

from __future__ import annotations

import logging
from dataclasses import replace

import xarray as xr

from energyhub.case import Case
from energyhub.parallel import Workers
from energyhub.results.build import with_figures, without_dispatch
from energyhub.results.variables import ALONE
from energyhub.sizing.baseline import as_baseline, baseline, changes_nothing
from energyhub.sizing.options import Options
from energyhub.sizing.requirements import note_ignored_targets, require_money_objective
from energyhub.sizing.staged import designer_for
from energyhub.solve.twostage import Infeasible

log = logging.getLogger("energyhub")


def design_case(
    case: Case, options: Options, workers: Workers, alone: bool = False, with_baseline: bool = True
) -> xr.Dataset:
    """With `alone`, the result also holds the best that the firms can do without a hub."""
    if alone:
        require_money_objective(case, "the gain of a hub")
    note_ignored_targets(case)
    is_baseline = with_baseline and not case.timeline and changes_nothing(case)
    designer = designer_for(case, replace(options, dispatch=options.dispatch or is_baseline), workers)
    result = designer.design(designer.requirements)
    if is_baseline:
        result = with_figures(result if options.dispatch else without_dispatch(result), as_baseline(result))
    elif with_baseline:
        result = with_figures(result, baseline(case, options, workers, designer.scenarios))
    return with_figures(result, _standing_alone(case, options, workers, result)) if alone else result


def _standing_alone(case: Case, options: Options, workers: Workers, together: xr.Dataset) -> xr.Dataset:
    log.info("designing for each firm standing alone", extra={"milestone": True})
    designer = designer_for(case, replace(options, dispatch=False), workers, alone=True)
    try:
        apart = designer.design(designer.requirements).reset_coords(drop=True)
    except Infeasible as error:
        log.warning("standing alone is no option: %s", error)
        return xr.Dataset()
    gain = apart.objective - together.objective.item()
    return xr.Dataset({f"alone_{name}": apart[name] for name in ALONE} | {"hub_gain": gain})
