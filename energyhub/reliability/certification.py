"""Design, assess, correct and repeat; then test the outcome on years that the search never saw."""

from __future__ import annotations

import logging
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from energyhub.case import Case
from energyhub.errors import InputError, SolveError
from energyhub.inputs import SCHEDULING, require_honoured, unhonoured
from energyhub.parallel import Workers
from energyhub.reliability.assessing import over_the_years, require_year_by_year, with_comparison
from energyhub.reliability.assessment import Assessor, Draws, with_baseline
from energyhub.reliability.comparison import begin_comparison
from energyhub.reliability.effort import Effort
from energyhub.reliability.headroom import headroom
from energyhub.reliability.simulation import Trial
from energyhub.reliability.site import controller_obstacle, controller_of
from energyhub.reliability.space import Space
from energyhub.reliability.statistics import random_parts
from energyhub.reliability.tally import Tally
from energyhub.reliability.targets import CONFIDENCE, VERDICTS, Targets
from energyhub.results.build import with_figures
from energyhub.sizing.years import tightest

log = logging.getLogger("energyhub")

_ROUNDS = 10  # at most
_CLOSENESS = 0.02  # share of a target that the last step may leave unused


@dataclass(frozen=True)
class Certified:
    """A design, and the years on which it passed."""

    assessor: Assessor
    design: xr.Dataset
    draws: Draws
    tally: Tally
    bounds: np.ndarray

    def result(self) -> xr.Dataset:
        result = self.assessor.result(self.design, self.draws, self.tally, "certificate")
        return result.assign(promise_bound=("promise", self.bounds), confidence=CONFIDENCE)

    def headroom(self) -> xr.Dataset:
        return headroom(self.assessor, self.design, self.draws, self.tally)


def certify_case(case: Case, trial: Trial, years: int, compare: bool, workers: Workers) -> xr.Dataset:
    require_certifiable(case, trial, years)
    found, plan = find_certified(case, trial, years, workers)
    results = {
        each.draws.trial.age: with_baseline(each.result(), each.assessor.case, each.draws.trial, workers)
        for each in found
    }
    if case.timeline is None or plan is None:
        result = with_figures(results[trial.age], found[0].headroom())
        return begin_comparison(case, result, result.reserve.item(), trial.age, workers)(result) if compare else result
    results = {
        year: own.merge(tightest(each.assessor.case)) for (year, own), each in zip(results.items(), found, strict=True)
    }
    result = over_the_years(case, case.timeline, plan, results)
    result = with_figures(result, found[list(results).index(result.shown_year.item())].headroom())
    return with_comparison(result, case, workers) if compare else result


def certified_design(case: Case, trial: Trial, years: int, workers: Workers) -> xr.Dataset:
    """The certificate without doing nothing, the headroom and the comparison with foresight."""
    require_certifiable(case, trial, years)
    found, plan = find_certified(case, trial, years, workers)
    if case.timeline is None or plan is None:
        return found[0].result()
    return over_the_years(case, case.timeline, plan, {each.draws.trial.age: each.result() for each in found})


def find_certified(case: Case, trial: Trial, years: int, workers: Workers) -> tuple[list[Certified], xr.Dataset | None]:
    """For each modelled year; and the plan, if the park changes.

    All must pass, so the years need not share the risk: a wrong certificate has passed in the year that truly fails.
    """
    space = Space(case, trial, years, workers)
    search, targets = space.search(), space.targets
    # Few years are enough to compare designs, because all meet the same ones. The level needs many.
    # A share of the years needs enough of them that miss.
    exploring = max(years // 60, min(years, max(60, round(15 * targets.years_per_miss))))
    tightening = max(years // 3, 20, min(2 * years, round(200 * targets.years_per_miss)))
    few = space.simulator("explore", exploring, 0.0, space.start)
    point = search.simplify(search.restore(few([space.start])[0], few), few)
    # The stress years are aimed anew, at what would hurt a design that is near its targets.
    few = space.simulator("explore", exploring, 0.0, point.z)
    point = search.to_edge(few([point.z])[0], few)
    point = search.improve(point if point.worst <= 0 else search.restore(point, few), few, _ROUNDS)
    point = search.trim(point, few, space.trimmings())
    for attempt in range(VERDICTS):
        log.info("setting the margin on more years", extra={"milestone": True})
        many = space.simulator(f"tighten {attempt}", tightening, 2.0 + 2 * attempt, point.z)
        point = search.to_edge(many([point.z])[0], many, _CLOSENESS)
        point = point if point.worst <= 0 else search.restore(point, many)
        log.info("testing on %s years that the search never saw", f"{years:,}", extra={"milestone": True})
        passed = []
        for (assessor, own), design in zip(space.parks, space.designs(point.z), strict=True):
            unseen = assessor.draws(design, replace(own, purpose=f"verdict {attempt}"), years)
            label = "verdict" + f" on year {own.age}" * (len(space.parks) > 1)
            (tally,) = assessor.tallies([design], unseen, range(years), label)
            sample = assessor.sample(tally, unseen)
            if ((bounds := targets.bounds(sample)) > targets.limits).any():
                break
            passed.append(Certified(assessor, design, unseen, tally, bounds))
        else:
            return passed, space.plan(point.z)
        if point.worst > 0:
            break
    when = f"A target first fails in year {own.age}. " * bool(case.timeline)
    raise SolveError(f"no design could be certified. {when}{targets.misses(bounds, sample)}")


def require_certifiable(case: Case, trial: Trial, years: int) -> None:
    if not case.config.targets:
        raise InputError(
            case.document.problem(("reliability",), "is needed to certify. Add, for example, 'reliability: {lole: 1}'.")
        )
    if unhonoured(case, SCHEDULING):  # then `assess` is no way out either
        require_honoured(case, controller_of(case))
    if (obstacle := controller_obstacle(case)) is not None:
        raise InputError(f"certify cannot handle {obstacle}. Use `design` with targets, then `assess`.")
    _require_checkable(case)
    if case.timeline:
        require_year_by_year(case, trial)
    Effort(years)
    if any(random_parts(case, trial.age, trial.bootstrap).values()):
        Targets(case).require_enough(years)


def _require_checkable(case: Case) -> None:
    """A certificate must not seem to vouch for a limit that the controller does not keep."""
    if any(year.economics.emission_cap is not None for year in case.config.each_year):
        message = "cannot be kept by a controller without foresight. Give an emission_price instead."
        raise InputError(case.document.problem(("economics", "emission_cap"), message))
    for name, consumer in case.config.consumers.items():
        for carrier, link in consumer.connections.items():
            if link.firm:
                message = "cannot be certified: no number of years shows 'never'. Give this firm a reliability target."
                raise InputError(case.document.problem(("consumers", name, carrier, "firm"), message))
