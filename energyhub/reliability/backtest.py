"""Promise against outcome: certify on the years known until then, and run the real year that followed."""

from __future__ import annotations

import logging
from collections.abc import Mapping
from itertools import pairwise

import numpy as np
import pandas as pd
import xarray as xr

from energyhub.case import Case
from energyhub.case.series import sources
from energyhub.case.weather_years import years_in
from energyhub.errors import InputError, SolveError
from energyhub.parallel import Workers
from energyhub.reliability.assessment import Assessor
from energyhub.reliability.certification import find_certified, require_certifiable
from energyhub.reliability.effort import DEFAULT_YEARS, Effort
from energyhub.reliability.simulation import Trial
from energyhub.results.build import as_result
from energyhub.results.variables import PROMISED, REAL
from energyhub.sizing.years import require_constant

log = logging.getLogger("energyhub")

_DAY = pd.Timedelta(days=1)


def backtest_case(case: Case, years: int, workers: Workers) -> xr.Dataset:
    require_constant(case, "a backtest")
    edges, parts, causes = _year_edges(case), {}, {}
    require_certifiable(_cut(case, 0, edges[-2], {}), Trial(), years)
    _require_real_series(case)
    for number, (first, end) in enumerate(pairwise(edges[1:]), start=1):
        year = case.time[(first + end) // 2].year
        log.info("certifying for %d, year %d of %d", year, number, len(edges) - 2, extra={"milestone": True})
        try:
            parts[year], causes[year] = _tested(case, first, end, years, workers), ""
        except SolveError as error:
            log.warning("for %d, %s", year, error)
            causes[year] = str(error)
    if not parts:
        raise SolveError(f"no year has a certified design. For the last: {causes[year]}")
    common = ["promise_limit", "promise_in_years", "size_unit", "years"]
    varying = [name for name in next(iter(parts.values())) if name not in common]
    joined = xr.concat(list(parts.values()), pd.Index(parts, name="real_year"), data_vars=varying, join="exact")
    joined = joined.reindex(real_year=list(causes)).assign(
        cause=("real_year", np.array(list(causes.values()), object)),
        known_until=("real_year", case.time[edges[1:-1]]),
    )
    return as_result(joined, case, "backtest")


def _require_real_series(case: Case) -> None:
    message = "does not cover the demands' dates, and a backtest needs each year's real weather. Give that."
    if problems := [case.document.problem(key, message) for key in case.data.borrowed]:
        raise InputError(problems)
    for key, given in sources(case.config):
        source = given.inheriting(case.config.profiles)
        if source.annual_energy is not None or source.peak is not None:
            log.warning(
                "%s is scaled by one factor from all its years, so later years set the level of earlier ones. "
                "Use 'scale' to avoid that.",
                ".".join(map(str, key)),
            )


def _year_edges(case: Case) -> np.ndarray:
    """The first row of each twelve months from the data's start, and the end of the last that is all but whole."""
    time, end = case.time, case.time[-1] + (case.time[1] - case.time[0])
    edges = pd.DatetimeIndex([time[0] + pd.DateOffset(years=count) for count in range(end.year - time[0].year + 2)])
    edges = edges[edges <= end + 2 * _DAY]
    if len(edges) < 3:
        remedy = "Remove calendar.year, which keeps one." if case.config.calendar.year else "Give longer meter files."
        raise InputError(
            f"a backtest needs two years of data or more, and there are {(end - time[0]).days} days. {remedy}"
        )
    if end - edges[-1] > _DAY:
        log.warning("the last %d days are no whole year, and are left out.", (end - edges[-1]).days)
    return time.searchsorted(edges)


def _cut(case: Case, first: int, end: int, changes: Mapping[str, object]) -> Case:
    """The case on these rows alone, and with no weather year that ends after them."""
    series = case.series.isel(time=slice(first, end))
    weather, last = years_in(series.indexes["series"]), (case.time[end - 1] + 2 * _DAY).year - 1
    series = series.drop_sel(series=[name for name, year in weather.items() if year > last])
    if isinstance(case.config.sampling.weeks, list):  # they may lie in other years, and only start the search
        changes = {**changes, "sampling.weeks_per_season": 1}
    return case.on_series(series, changes)


def _tested(case: Case, first: int, end: int, years: int, workers: Workers) -> xr.Dataset:
    """Certified on the rows before `first`, and run on those from there to `end`."""
    promised = find_certified(_cut(case, 0, first, {}), Trial("certify"), years, workers)[0][0].result()
    # What the meters recorded replaces the draws of demand and weather. Failures are still drawn.
    as_it_was = {"sampling.year_to_year": False, "sampling.weather_years": False, "sampling.demand_noise": None}
    assessor = Assessor(_cut(case, first, end, as_it_was), workers)
    effort = Effort(min(years, DEFAULT_YEARS) if assessor.is_random(Trial()) else 1)
    real = assessor.assess(assessor.design(promised, promised.reserve.item()), Trial(), effort)
    kept = promised[[*PROMISED, "promise_limit", "promise_in_years", "size_unit", "years"]]
    return kept.assign({f"real_{name}": real[name] for name in REAL}).drop_attrs()
