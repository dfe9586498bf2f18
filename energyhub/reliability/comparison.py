"""The controller in the measured year, between foresight and idle storages; and two weeks of what it does there."""

from __future__ import annotations

import logging
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from energyhub.case import Case
from energyhub.errors import InputError, SolveError
from energyhub.inputs import SCHEDULING, given_keys, unhonoured
from energyhub.parallel import Workers
from energyhub.reliability.assessment import Assessor
from energyhub.reliability.outages import Stress
from energyhub.reliability.simulation import Tally, Trial, run_batch
from energyhub.reliability.site import Site
from energyhub.reliability.years import data_years, draw_years
from energyhub.results.build import with_figures
from energyhub.timeseries.axis import local_clock
from energyhub.uncertainty.draws import HOURS_PER_YEAR

log = logging.getLogger("energyhub")

# Each series of a week, as the sum of a field over the records of one kind.
_TRACED = {
    "demand": ("places", "demand"),
    "import": ("places", "imports"),
    "export": ("places", "exports"),
    "unserved": ("places", "unserved"),
    "contracts": ("places", "can_import"),
    "limit": ("grid", "capacity"),
    "price": ("grid", "import_price"),
    "generation": ("generators", "available"),
    "stored": ("storages", "stored"),
    "reserve": ("storages", "reserve"),
}


def with_comparison(assessed: xr.Dataset, case: Case, workers: Workers) -> xr.Dataset:
    """Adds `compared_*` and `week_*`, if the design has a storage."""
    if not assessed.capacity.where(assessed.kind == "storage", 0).any():
        return assessed
    log.info("comparing with foresight", extra={"milestone": True})
    assessor, trial = Assessor(_measured_year(case), workers), Trial("assess", assessed.age.item())
    # Nothing fails, but the controller still allows for it.
    site, design = replace(assessor.site, contingencies=[]), assessor.design(assessed, assessed.reserve.item())
    own, idle = assessor.starts([design, design.assign(reserve=1.0)], trial.age)
    (year,), slots = draw_years(site.case, trial.purpose, np.arange(1), site.probability, True), site.layout.slots()
    traced = [np.ravel(slots[part][field]).astype(np.int64) for part, field in _TRACED.values()]
    trace = np.empty((year["length"] * year["passes"], sum(map(len, traced))))
    tallies = [
        run_batch(site, own, trial, np.arange(1), Stress(), trace, np.concatenate(traced)),
        run_batch(site, idle, trial, np.arange(1), Stress()),
    ]
    figures = [
        _with_foresight(site.case, assessed, _hours_of_demand(site, own, tallies[0])),
        *((one.cost[0], one.yearly["eens"][0, -1]) for one in tallies),
    ]
    compared = xr.Dataset(
        {f"compared_{name}": ("run", list(values)) for name, *values in zip(("cost", "eens"), *figures, strict=True)},
        {"run": np.array(["foresight", "controller", "idle"], object)},
    )
    parts = np.split(trace, np.cumsum(list(map(len, traced)))[:-1], axis=1)
    steps = pd.DataFrame({name: part.sum(axis=1) for name, part in zip(_TRACED, parts, strict=True)})
    return with_figures(assessed, compared.merge(_weeks(site, steps)))


def _measured_year(case: Case) -> Case:
    """The latest twelve months of the likeliest given scenario, with nothing drawn but failures."""
    (first, length), sampling = data_years(case)[-1], case.config.sampling
    series = case.series.isel(time=slice(first, first + length))
    if "given" in series.dims:
        series = series.isel(given=[case.given_probabilities.argmax()])
        series = series.assign_coords(given_probability=("given", [1.0]))
    kept = {key: value for key, value in (case.document.get("sampling") or {}).items() if key in ("table", "storage")}
    factors = {name: {"values": [1]} for name in sampling.factors}
    drawn = {".".join(map(str, path)): None for path, _ in given_keys(case) if path[-1] == "noise"}
    return case.on_series(series, {"sampling": kept | {"factors": factors, "year_to_year": False}, **drawn})


def _hours_of_demand(site: Site, start: np.ndarray, tally: Tally) -> float:
    """That all the storages hold."""
    return (
        HOURS_PER_YEAR
        * site.layout.view(start[0])["storages"]["room"].sum()
        / max(tally.yearly["annual_demand"][0, -1], 1)
    )


def _with_foresight(case: Case, assessed: xr.Dataset, stored_hours: float) -> tuple[float, float]:
    """The operating cost and the EENS of the LP, by a rolling horizon; NaN if it has no solution."""
    from energyhub.operation.planner import Policy
    from energyhub.operation.rolling import Horizon
    from energyhub.operation.schedules import planner_for, schedule_values

    # Without these limits, the LP is still a bound.
    paths = [*unhonoured(case, SCHEDULING), *(path for path, _ in given_keys(case) if path[-1] == "failure")]
    lifted = dict.fromkeys([*(".".join(map(str, path)) for path in paths), "economics.emission_cap"])
    window = 168 * min(max(stored_hours / 8, 1), 8)  # a larger store must look further
    try:
        horizon = Horizon(window, 0.7 * window)
        planner, design = planner_for(case.updated(lifted), assessed, horizon, assessed.age.item(), Policy())
        values = schedule_values(planner, design, [planner.relaxed(0, Policy())])
    except (InputError, SolveError) as error:
        log.warning("there is no figure with foresight: %s", error)
        return np.nan, np.nan
    return values.operating_cost.item(), values.total_eens.item()


def _weeks(site: Site, steps: pd.DataFrame) -> xr.Dataset:
    """The hard week has the most unserved energy, or else the highest demand beyond generation and the limit.

    The typical week has the median demand.
    """
    case, length = site.case, min(max(round(168 / site.case.step_hours), 2), len(steps))
    steps["limit"] = np.minimum(steps.limit, steps.pop("contracts"))
    steps["need"] = steps.demand - steps.pop("generation") - steps.limit.where(np.isfinite(steps.limit), 0)
    time = pd.date_range(case.time[0], periods=len(steps), freq=case.time[1] - case.time[0])
    clock = local_clock(time, case.config.timezone)
    mondays = np.flatnonzero(
        np.diff(clock.day_of_week == 0, prepend=clock[0] != clock[0].normalize()) & (clock.day_of_week == 0)
    )
    firsts = np.unique(np.r_[0, mondays].clip(max=len(steps) - length))
    weeks = steps.to_xarray().isel(
        index=xr.DataArray(firsts[:, None] + np.arange(length), dims=("shown_week", "week_step"))
    )
    hard = np.lexsort((weeks.need.max("week_step"), weeks.unserved.sum("week_step").round(6)))[-1]
    typical = np.argsort(weeks.demand.sum("week_step").to_numpy(), kind="stable")[len(firsts) // 2]
    shown = weeks.isel(shown_week=[hard, typical]).drop_vars("need")
    shown["time"] = shown["index"].copy(data=time.to_numpy()[shown["index"]])
    shown = shown.drop_vars("index").assign_coords(shown_week=np.array(["hard", "typical"], object))
    return shown.rename({name: f"week_{name}" for name in shown})
