"""The controller in the measured year, between foresight and idle storages."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable

import numpy as np
import xarray as xr

from energyhub.case import Case
from energyhub.case.rules import tariffs
from energyhub.case.series import leaves
from energyhub.errors import InputError, SolveError
from energyhub.inputs import SCHEDULING, given_keys, unhonoured
from energyhub.parallel import Workers
from energyhub.reliability.assessment import Assessor
from energyhub.reliability.outages import Stress
from energyhub.reliability.simulation import Trial, run_batch
from energyhub.reliability.weeks import shown_weeks, traced_slots
from energyhub.reliability.years import data_years, draw_years
from energyhub.results.build import with_figures
from energyhub.uncertainty.draws import HOURS_PER_YEAR

log = logging.getLogger("energyhub")


def begin_comparison(
    case: Case, result: xr.Dataset | None, reserve: float | None, age: int, workers: Workers
) -> Callable[[xr.Dataset], xr.Dataset]:
    """Returns what adds `compared_*` and `week_*` to an assessment of that design, if it has a storage.

    The LP is one long task, so it runs beside the simulated years.
    """
    if not any(asset.kind == "storage" for asset in case.config.assets.values()):
        return lambda assessed: assessed
    assessor, trial = Assessor(measured_year(case), workers, failures=False), Trial("assess", age)
    site, design = assessor.site, assessor.design(result, reserve)
    if not design.capacity.where(site.data.kind == "storage", 0).any():
        return lambda assessed: assessed
    own, idle = assessor.starts([design, design.assign(reserve=1.0)], trial.age)
    (year,) = draw_years(site.case, trial.purpose, np.arange(1), site.probability, True)
    traced = np.concatenate(traced_slots(site))
    trace = np.empty((year["length"] * year["passes"], len(traced)))
    tallies = [
        run_batch(site, own, trial, np.arange(1), Stress(), trace, traced),
        run_batch(site, idle, trial, np.arange(1), Stress()),
    ]
    room, demand = site.layout.view(own[0])["storages"]["room"].sum(), tallies[0].yearly["annual_demand"][0, -1]
    built = design.assign_attrs(case=site.case.to_yaml())
    foresight = workers.begin(_with_foresight, site.case, built, age, HOURS_PER_YEAR * room / max(demand, 1))

    def added_to(assessed: xr.Dataset) -> xr.Dataset:
        log.info("comparing with foresight", extra={"milestone": True})
        try:
            figures = [foresight()]
        except (InputError, SolveError) as error:
            log.warning("there is no figure with foresight: %s", error)
            figures = [(np.nan, np.nan)]
        figures += [(tally.cost[0], tally.yearly["eens"][0, -1]) for tally in tallies]
        cost, eens = (("run", list(values)) for values in zip(*figures, strict=True))
        runs = {"run": np.array(["foresight", "controller", "idle"], object)}
        compared = xr.Dataset({"compared_cost": cost, "compared_eens": eens}, runs)
        return with_figures(assessed, compared.merge(shown_weeks(site, trace)))

    return added_to


def measured_year(case: Case) -> Case:
    """The latest twelve months of the likeliest given scenario, with nothing drawn but failures."""
    (first, length), sampling = data_years(case)[-1], case.config.sampling
    series = case.series.isel(time=slice(first, first + length))
    if "given" in series.dims:
        series = series.isel(given=[case.given_probabilities.argmax()])
        series = series.assign_coords(given_probability=("given", [1.0]))
    kept = {key: value for key, value in (case.document.get("sampling") or {}).items() if key in ("table", "storage")}
    factors = {name: {"values": [1]} for name in sampling.factors}
    drawn: dict[str, object] = {".".join(map(str, path)): None for path, _ in given_keys(case) if path[-1] == "noise"}
    for key, _ in leaves(case.config.techs_and_fleets, ("techs",)):
        if key[-2] == "spread":
            drawn[".".join(map(str, key))] = 0
    for key, *_, tariff in tariffs(case.config):
        if tariff.limiting_contract and tariff.limiting_contract.hours:
            drawn[".".join(map(str, (*key, "limiting_contract", "spread")))] = 0
    return case.on_series(series, {"sampling": kept | {"factors": factors, "year_to_year": False}, **drawn})


def _with_foresight(case: Case, built: xr.Dataset, age: int, stored_hours: float) -> tuple[float, float]:
    """The operating cost and the EENS of the LP, by a rolling horizon.

    stored_hours : of the mean demand, that the storages hold.
    """
    from energyhub.operation.planner import Policy
    from energyhub.operation.rolling import Horizon
    from energyhub.operation.schedules import planner_for, schedule_values

    # Without these limits, the LP is still a bound.
    paths = [*unhonoured(case, SCHEDULING), *(path for path, _ in given_keys(case) if path[-1] == "failure")]
    lifted = dict.fromkeys([*(".".join(map(str, path)) for path in paths), "economics.emission_cap"])
    # Short windows are the quickest, but a larger store must look further, and so must one that shaves peaks.
    reach = min(max(math.ceil(stored_hours / 3), 3 if case.peak_charges else 1), 18)
    planner, design = planner_for(case.updated(lifted), built, Horizon(72 * reach, 48 * reach), age, Policy())
    values = schedule_values(planner, design, [planner.relaxed(0, Policy())])
    return values.operating_cost.item(), values.total_eens.item()
