"""Design, assess, correct and repeat; then test the outcome on years that the search never saw."""

from __future__ import annotations

import logging
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import xarray as xr

from energyhub.case import Case
from energyhub.errors import InputError, SolveError
from energyhub.inputs import SCHEDULING, require_honoured, unhonoured
from energyhub.parallel import Workers
from energyhub.reliability.assessment import Assessor, Draws, with_baseline
from energyhub.reliability.effort import Effort
from energyhub.reliability.headroom import headroom
from energyhub.reliability.reduced_gradient import Point, ReducedGradient, Simulate
from energyhub.reliability.simulation import Trial
from energyhub.reliability.site import controller_obstacle, controller_of
from energyhub.reliability.statistics import random_parts
from energyhub.reliability.tally import Tally
from energyhub.reliability.targets import CONFIDENCE, VERDICTS, Targets
from energyhub.reliability.wear import wears, worn
from energyhub.results.build import with_figures
from energyhub.sizing.designer import Designer
from energyhub.sizing.extraction import SIZES, decisions
from energyhub.sizing.options import Options
from energyhub.solve.twostage import unpack

log = logging.getLogger("energyhub")

_ROUNDS = 10  # at most
_CLOSENESS = 0.02  # share of a target that the last step may leave unused
_STARTING_PENALTY = 25.0  # EUR/kWh, where the case has none: it only gives the search a start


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


def certify_case(case: Case, trial: Trial, years: int, workers: Workers) -> xr.Dataset:
    require_certifiable(case, trial, years)
    found = find_certified(case, trial, years, workers)
    result = with_baseline(found.result(), case, found.draws.trial, workers)
    return with_figures(result, headroom(found.assessor, found.design, found.draws, found.tally))


def find_certified(case: Case, trial: Trial, years: int, workers: Workers) -> Certified:
    space = _Space(case, trial, years, workers)
    search, assessor, targets = space.search(), space.assessor, space.targets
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
    for attempt in range(VERDICTS):
        log.info("setting the margin on more years", extra={"milestone": True})
        many = space.simulator(f"tighten {attempt}", tightening, 2.0 + 2 * attempt, point.z)
        point = search.to_edge(many([point.z])[0], many, _CLOSENESS)
        point = point if point.worst <= 0 else search.restore(point, many)
        log.info("testing on %s years that the search never saw", f"{years:,}", extra={"milestone": True})
        design = space.design(point.z)
        unseen = assessor.draws(design, replace(trial, purpose=f"verdict {attempt}"), years)
        (tally,) = assessor.tallies([design], unseen, range(years), "verdict")
        sample = assessor.sample(tally, unseen)
        bounds = targets.bounds(sample)
        if (bounds <= targets.limits).all():
            return Certified(assessor, design, unseen, tally, bounds)
        if point.worst > 0:
            break
    raise SolveError(f"no design could be certified. {targets.misses(bounds, sample)}")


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
    Effort(years)
    if any(random_parts(case, trial.age, trial.bootstrap).values()):
        Targets(case).require_enough(years)


def _require_checkable(case: Case) -> None:
    """A certificate must not seem to vouch for a limit that the controller does not keep."""
    if case.config.economics.emission_cap is not None:
        message = "cannot be kept by a controller without foresight. Give an emission_price instead."
        raise InputError(case.document.problem(("economics", "emission_cap"), message))
    for name, consumer in case.config.consumers.items():
        for carrier, link in consumer.connections.items():
            if link.firm:
                message = "cannot be certified: no number of years shows 'never'. Give this firm a reliability target."
                raise InputError(case.document.problem(("consumers", name, carrier, "firm"), message))


class _Space:
    """Designs as vectors: the optimiser's first stage, with the reserve appended."""

    def __init__(self, case: Case, trial: Trial, years: int, workers: Workers) -> None:
        self.assessor, self.trial, self.years = Assessor(case, workers), trial, years
        self.targets = Targets(case)
        designer = Designer(case, Options(dispatch=False), workers)
        self.first, self.scenarios, requirements = designer.problem.first, designer.scenarios, designer.requirements
        requirements = replace(
            requirements,
            penalty=_STARTING_PENALTY if requirements.penalty is None else requirements.penalty,
            targets={},
        )
        solution = designer.solve(requirements)
        base = self.assessor.design(decisions(solution.first, self.scenarios))
        self.start = np.append(solution.x, base.reserve)
        # Firms with targets of their own go before those without, unless a penalty says otherwise.
        self.base = base.assign(
            priority=base.priority + 1e-3 * base.consumer.isin([name for name in case.config.targets if name])
        )
        cost, outlay = (
            self.first.measures[[self.first.measure_names.index(name)]].toarray() for name in ("cost", "outlay")
        )
        program = self.first.program.with_rows(
            outlay, upper=np.inf if requirements.budget is None else requirements.budget
        )
        self.program = replace(program, cost=cost[0]).with_columns(1, 0, 1)

    def search(self) -> ReducedGradient:
        width, layout = self.program.width, self.first.layout
        family = np.arange(width)
        is_size = (family == width - 1) & bool(self.assessor.site.storages)
        for name in layout.keys() & set(SIZES):
            for row in layout[name] if name.endswith("capacity") else layout[name].reshape(-1, 1):
                family[row[row >= 0]], is_size[row[row >= 0]] = row.max(), True
        free = np.flatnonzero(is_size & (self.program.lower < self.program.upper))
        assets = np.concatenate([[], *(layout[name].ravel() for name in layout if name.endswith("capacity"))])
        return ReducedGradient(
            self.program, free, family, np.append(self.first.scale, 1.0), free[np.isin(free, assets)]
        )

    def design(self, z: np.ndarray) -> xr.Dataset:
        chosen = decisions(unpack(self.first.layout, z[:-1]), self.scenarios).isel(carrier=0, drop=True)
        return self.base.assign(chosen).assign(reserve=z[-1])

    def simulator(self, purpose: str, years: int, caution: float, near: np.ndarray) -> Simulate:
        """Runs any designs on the same years, whose stress years are aimed at the design `near`."""
        draws = self.assessor.draws(self.design(near), replace(self.trial, purpose=purpose), years)
        return partial(self._simulate, draws, years, caution)

    def _simulate(self, draws: Draws, years: int, caution: float, zs: list[np.ndarray]) -> list[Point]:
        site, designs, points = self.assessor.site, [self.design(z) for z in zs], []
        tallies = self.assessor.tallies(designs, draws, range(years), "simulating")
        for z, design, tally in zip(zs, designs, tallies, strict=True):
            excess = self.targets.foreseen_excess(self.assessor.sample(tally, draws), self.years, caution)
            cost = self.program.cost @ z + np.average(tally.cost, weights=tally.weight)
            if wears(site):
                shortened = worn(site, tally.cycles / tally.weight.sum()).annuity - site.data.annuity
                cost += (design.investment * shortened).sum().item()
            points.append(Point(z, cost, excess))
        return points
