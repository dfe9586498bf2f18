"""`assess`: a design under the controller or by reactions; and a park that changes, year by year."""

from __future__ import annotations

import logging
from dataclasses import replace

import numpy as np
import xarray as xr

from energyhub.case import Case
from energyhub.case.timeline import Timeline
from energyhub.errors import InputError
from energyhub.inputs import CONTRACTS
from energyhub.inputs.offers import YEAR, offers_of
from energyhub.parallel import Workers
from energyhub.reliability.assessment import Assessor, with_baseline
from energyhub.reliability.comparison import begin_comparison
from energyhub.reliability.effort import Effort
from energyhub.reliability.simulation import Trial
from energyhub.reliability.site import controller_obstacle
from energyhub.results.build import as_result, with_figures
from energyhub.sizing.plan import fixed_plan, over_the_horizon
from energyhub.sizing.years import (
    built_in,
    horizon_means,
    identity_of,
    in_every_year,
    named_by_year,
    operated_in,
    side_by_side,
    tightest,
)

log = logging.getLogger("energyhub")
_ALIKE = ("size_unit", "kind", "existing", "reserve", "priority", "penalty", "confidence")  # in all years
_AVERAGED = [
    *("cost", "place_cost", "annual_cost", "operating_cost", "emissions", "free_energy", "departures", "late_vehicles"),
    *(whose + name for whose in ("", "total_") for name in ("annual_demand", "eens", "lole")),
    *(f"baseline_{name}" for name in ("cost", "eens", "lole", "total_lole", "late_vehicles")),
]


def assess_case(
    case: Case, result: xr.Dataset | None, trial: Trial, effort: Effort, reserve: float | None, compare: bool,
    workers: Workers, baseline: bool = True,
) -> xr.Dataset:  # fmt: skip
    if case.timeline is None:
        return _one_year(case, result, trial, effort, reserve, compare, workers, baseline)
    require_year_by_year(case, trial)
    plan, years, known = fixed_plan(case, case.timeline, offers_of(case, case.timeline), result), {}, {}
    for year in range(case.timeline.horizon):
        own = operated_in(case, year)
        built = built_in(case, own, plan, result, year)
        park = (
            identity_of(own),
            *(np.round(x.to_numpy(), 9).tobytes() for x in built.values()),
        )
        if park not in known:
            log.info("year %d of 0 to %d", year, case.timeline.horizon - 1, extra={"milestone": True})
            known[park] = _one_year(
                own, built, replace(trial, age=year), effort, reserve, False, workers, baseline
            ).merge(tightest(own))
        years[year] = known[park].assign(age=year)
    assessed = over_the_years(case, case.timeline, plan, years)
    return with_comparison(assessed, case, workers) if compare and not controller_obstacle(case) else assessed


def _one_year(
    case: Case, result: xr.Dataset | None, trial: Trial, effort: Effort, reserve: float | None, compare: bool,
    workers: Workers, baseline: bool = True,
) -> xr.Dataset:  # fmt: skip
    if controller_obstacle(case):
        from energyhub.reliability.replay import assess_by_reactions

        reserve = 1.0 if reserve is None else reserve
        return assess_by_reactions(case, result, reserve, trial.age, trial.bootstrap, effort, workers)
    assessor = Assessor(case, workers)
    compared = begin_comparison(case, result, reserve, trial.age, workers) if compare else None
    assessed = assessor.assess(assessor.design(result, reserve), trial, effort)
    assessed = with_baseline(assessed, case, trial, workers, result) if baseline else assessed
    return compared(assessed) if compared else assessed


def require_year_by_year(case: Case, trial: Trial) -> None:
    if trial.age:
        raise InputError("this park changes over the years, and each is run at its own age. Leave out --age.")
    for (name, _), asset in case.config.assets.items():
        if getattr(asset, "cycle_life", None) and not asset.existing:
            message = "cannot be followed in a park that changes over the years. Give a 'lifetime' that allows for it."
            raise InputError(case.document.problem(("techs", name, "cycle_life"), message))


def over_the_years(case: Case, timeline: Timeline, plan: xr.Dataset, years: dict[int, xr.Dataset]) -> xr.Dataset:
    """From the results of all years, or of the modelled ones. Each figure gets `_by_year`, and some a mean."""
    parts = [part.reset_coords(set(part.coords) & {"worst_start"}) for part in years.values()]
    # Their lengths may differ between years.
    parts = [
        part.assign_coords({dim: part[dim] for dim in {"event", "replication"} & set(part.dims)}) for part in parts
    ]
    names = {
        str(name): None for part in parts for name in part if name not in _ALIKE and not str(name).startswith("input_")
    }
    yearly = side_by_side(parts, list(years), names)
    # The years between the modelled ones have no figures of their own, but they do have contracts.
    contracts = [name for name in names if name.removeprefix("baseline_") in CONTRACTS]
    filled = yearly[[name for name in (*_AVERAGED, *contracts) if name in yearly]]
    filled = filled if len(years) == timeline.horizon else in_every_year(filled, timeline)
    values = named_by_year(yearly.reindex({YEAR: plan[YEAR]}).assign(filled[contracts]))
    values = values.merge(horizon_means(filled.drop_vars(contracts), timeline))
    values = values.merge(parts[0][[name for name in _ALIKE if name in parts[0]]].reset_coords(drop=True))
    values = values.assign(over_the_horizon(plan, timeline)).assign(modelled=plan[YEAR].isin(list(years)))
    values = values.assign(_telling_years(yearly))
    shown = years[values.shown_year.item()].attrs
    kept = {name: shown[name] for name in ("coverage", "unseen_hours", "method")}
    return as_result(values, case, shown["result_kind"], **kept)


def _telling_years(yearly: xr.Dataset) -> dict[str, float]:
    if "promise_figure" not in yearly:
        return {"shown_year": int(yearly.total_eens.sum("carrier").idxmax(YEAR))}
    missed = yearly[YEAR][(yearly.promise_figure > yearly.promise_limit).any("promise")].to_numpy()
    nearest = (yearly.promise_figure / (yearly.promise_limit + 1e-12)).max("promise").idxmax(YEAR).item()
    return {"first_failing_year": missed[0] if len(missed) else np.nan, "shown_year": int([*missed, nearest][0])}


def with_comparison(assessed: xr.Dataset, case: Case, workers: Workers) -> xr.Dataset:
    """Adds the controller against foresight, in the year that is shown."""
    year = assessed.shown_year.item()
    own = operated_in(case, year)
    built = built_in(case, own, assessed, assessed, year)
    return with_figures(assessed, begin_comparison(own, built, assessed.reserve.item(), year, workers)(xr.Dataset()))
