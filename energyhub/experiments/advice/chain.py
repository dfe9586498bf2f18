"""The chain: design each option, simulate it, value it against doing nothing, choose, and share the cost."""

from __future__ import annotations

import datetime
import json
import logging
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr

from energyhub.analysis.costs import spent
from energyhub.case import Case
from energyhub.case.digests import digest_of
from energyhub.case.options import NOTHING, option_cases, with_advice_defaults, with_targets_of
from energyhub.errors import InputError, SolveError
from energyhub.experiments.advice.coalitions import cost_shares
from energyhub.experiments.advice.outcomes import Judge, keeps_targets, obstacle_of
from energyhub.experiments.advice.projects import longest_lifetime, on_one_horizon, project_of
from energyhub.experiments.checkpoints import Checkpoints
from energyhub.finance.cash_flows import business_case
from energyhub.inputs.offers import YEAR
from energyhub.parallel import Workers
from energyhub.results.variables import COMPARED, described

log = logging.getLogger("energyhub")
_TIE = 0.5  # EUR of present value
_OF_TODAY = ("eens", "lole", "total_lole", "late_vehicles", "lole_p50", "lole_p90", "total_lole_p50", "total_lole_p90")


@dataclass(frozen=True)
class Parks:
    """What an advice compares, with all files read. Nothing after this reads one."""

    base: Case  # from which doing nothing follows
    options: dict[str, Case]
    project_years: int | None  # None leaves that to the lifetimes

    @property
    def fingerprint(self) -> str:
        """Changes with any key, and with any value of the case's or an option's data."""
        return digest_of(self.base.fingerprint, *(option.fingerprint for option in self.options.values()))


def parks_to_compare(case: Case) -> Parks:
    case = with_advice_defaults(case)
    cases, project_years = on_one_horizon(option_cases(case) | {NOTHING: case}, case)
    base = cases.pop(NOTHING)
    for each in (each for each in cases.values() if each.config.economics.objective == "profit"):
        message = "cannot be 'profit' for an advice, which weighs costs. Give lost sales as the shortage_penalty."
        raise InputError(each.document.problem(("economics", "objective"), message))
    return Parks(base, cases, project_years)


def advise_on(parks: Parks, years: int, coalitions: int, checkpoints: Checkpoints, workers: Workers) -> xr.Dataset:
    case = parks.base
    cases = parks.options
    warnings = list(dict.fromkeys(text for each in (case, *cases.values()) for text in each.warnings))
    for text in warnings[len(case.warnings) :]:
        log.warning("in an option, %s", text)
    obstacle = next(filter(None, map(obstacle_of, cases.values())), "")
    if obstacle:
        log.warning("the controller cannot handle %s, so the figures are the optimiser's, with foresight.", obstacle)
    judge = Judge(None if obstacle else years)
    results, causes = _outcomes(cases, case, judge, checkpoints, workers)
    log.info("doing nothing", extra={"milestone": True})
    today = results[NOTHING] = checkpoints.get("today", partial(judge.doing_nothing, case, workers)).load()
    length = parks.project_years or longest_lifetime(results.values())
    costs = {name: _costs_by_year(result, length, judge, checkpoints, workers) for name, result in results.items()}
    valued = {
        name: business_case(project_of(result, costs[name], today, costs[NOTHING])) for name, result in results.items()
    }
    keeps = {name: keeps_targets(result, case) for name, result in results.items()}
    chosen = _best({name: each.npv_with_shortages.item() for name, each in valued.items()}, keeps, results, case)
    result, year = results[chosen], int(results[chosen].get("shown_year", 0))
    of_chosen = _following(result, checkpoints)
    room = of_chosen.get("headroom", partial(judge.headroom, result, workers))
    shares = cost_shares(result, today, judge, coalitions, of_chosen, workers)
    parts = [valued[chosen], _compared(results, valued, keeps, causes), _baseline(today, year), room, shares]
    advice = _joined(result, parts).assign(recommended=chosen, obstacle=obstacle)
    attrs = {"result_kind": "advice", "date": datetime.date.today().isoformat(), "warnings": json.dumps(warnings)}
    return described(advice).assign_attrs(attrs)


def _outcomes(
    cases: Mapping[str, Case], case: Case, judge: Judge, checkpoints: Checkpoints, workers: Workers
) -> tuple[dict[str, xr.Dataset], dict[str, str]]:
    """The figures of each option that has a design; and for each other, why it has none."""
    results, causes = {}, {}
    for number, (name, option) in enumerate(cases.items()):
        log.info("option %d of %d: %s", number + 1, len(cases), name, extra={"milestone": True})
        try:
            design = checkpoints.get(f"design-{number}", partial(judge.design, option, workers)).load()
            figures = partial(judge.figures, with_targets_of(option, case), design, workers)
            results[name] = _following(design, checkpoints).get(f"figures-{number}", figures).load()
        except SolveError as error:
            log.warning("'%s' has no design: %s", name, error)
            causes[name] = str(error)
    if not results:
        raise SolveError(f"no option has a design. For '{name}', {causes[name]}")
    return results, causes


def _following(result: xr.Dataset, checkpoints: Checkpoints) -> Checkpoints:
    """For what is worked out from `result`. A continued run may find another, as when a solve had failed before."""
    return checkpoints.based_on(result, result.attrs["case"])


def _costs_by_year(
    result: xr.Dataset, project_years: int, judge: Judge, checkpoints: Checkpoints, workers: Workers
) -> xr.DataArray:
    """(project_year, cost_item) in EUR a year."""
    if "cost_by_year" in result:
        return result.cost_by_year.reset_coords(drop=True)
    ageing = partial(judge.ageing, result, project_years, workers)
    return _following(result, checkpoints).get(f"ageing-over-{project_years}", ageing).cost


def _best(gains: dict[str, float], keeps: dict[str, bool], results: Mapping[str, xr.Dataset], case: Case) -> str:
    """The highest gain among those that keep the targets; if none does, the least unserved energy."""
    config = case.config
    firm = any(link.firm for consumer in config.consumers.values() for link in consumer.connections.values())
    # Doing nothing is not held to these, so it cannot win where they count.
    asks_more = config.economics.objective != "cost" or config.economics.emission_cap is not None
    barred = asks_more or (firm and bool(results[NOTHING].total_eens.any()))
    names = [name for name in gains if name != NOTHING or not barred]
    if kept := [name for name in names if keeps[name]]:
        return max(kept, key=lambda name: gains[name] + _TIE * (name == NOTHING))
    return min(names, key=lambda name: results[name].total_eens.sum().item())


def _compared(
    results: Mapping[str, xr.Dataset],
    valued: Mapping[str, xr.Dataset],
    keeps: Mapping[str, bool],
    causes: Mapping[str, str],
) -> xr.Dataset:
    rows = []
    for name, result in results.items():
        row = result.merge(valued[name].drop_dims(YEAR)).reset_coords(drop=True)
        row = row[[key for key in COMPARED if key in row]].drop_attrs()
        rows.append(row.sum(set(row.dims) & {"carrier"}, skipna=False).assign(keeps_targets=float(keeps[name])))
    table = xr.concat(rows, "option", data_vars="all", join="outer").assign_coords(
        option=np.array(list(results), object)
    )
    table = table.reindex(option=np.array([*results, *causes], object))
    said = {name: result.cause.item() for name, result in results.items()} | dict(causes)
    table["cause"] = "option", np.array(list(said.values()), object)
    return table.rename({name: f"option_{name}" for name in table})


def _baseline(today: xr.Dataset, year: int) -> xr.Dataset:
    """Doing nothing over the horizon; its typical and bad years are those of the project's `year`."""
    figures = xr.Dataset({"cost": spent(today.place_cost) * (today.carrier == today.carrier[0])})
    for name in _OF_TODAY:
        if name in today:
            figures[name] = today[name]
        elif f"{name}_by_year" in today:
            figures[name] = today[f"{name}_by_year"].sel({YEAR: year}, drop=True)
    return figures.rename({name: f"baseline_{name}" for name in figures})


def _joined(result: xr.Dataset, parts: list[xr.Dataset]) -> xr.Dataset:
    """A cash flow has one entry more than the project has years."""
    result = result.reset_coords("status") if "status" in result.coords else result
    if YEAR in result.dims:
        result = result.reindex({YEAR: parts[0][YEAR]}, fill_value={"modelled": False})
    for part in parts:
        labels = {dim: result.indexes[dim] for dim in ("consumer", "carrier") if dim in part.dims}
        result = result.assign(part.reset_coords(drop=True).reindex(labels).load())
    return result
