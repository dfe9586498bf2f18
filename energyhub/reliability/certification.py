"""Search for the cheapest design that keeps its targets under the controller, then test it on unseen years."""

from __future__ import annotations

import logging
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from energyhub.case import Case
from energyhub.errors import InputError, SolveError
from energyhub.reliability.assessment import Assessor, Effort
from energyhub.reliability.promises import Promises
from energyhub.reliability.simulation import Tally, Trial
from energyhub.reliability.site import beyond_the_controller
from energyhub.results.variables import described
from energyhub.sizing.designer import SIZES, Designer
from energyhub.sizing.extraction import decisions
from energyhub.sizing.options import Options
from energyhub.solve import highs
from energyhub.solve.block import unpack
from energyhub.solve.problem import Infeasible
from energyhub.solve.workers import Workers

log = logging.getLogger("energyhub")

VERDICT_YEARS = 4000
CONFIDENCE = 0.95
_ATTEMPTS = 2  # verdicts at most; they share the 5 %
_EXPLORING_STEPS = 8
_TIGHTENING_STEPS = 30
_AIM = 0.015  # steps aim this far inside the limit, in logarithms, so that curvature does not leave them just outside
_FINE = 100  # times the annual cost, for each factor of e by which a target is missed


@dataclass(frozen=True)
class _Point:
    """`z` is the first stage with the reserve appended. `excess` is log(bound / target) for each target."""

    z: np.ndarray
    running: float
    cost: float
    excess: np.ndarray
    tally: Tally

    @property
    def passes(self) -> bool:
        return bool((self.excess <= 0).all())


def certify_case(case: Case, trial: Trial, years: int, workers: Workers) -> xr.Dataset:
    if not case.config.targets:
        raise InputError(
            case.document.problem(("reliability",), "is needed to certify. Add, for example, 'reliability: {lole: 1}'.")
        )
    if (obstacle := beyond_the_controller(case)) is not None:
        raise InputError(f"certify cannot handle {obstacle}. Use `design` with targets, then `assess`.")
    Effort(years)
    search = _Search(case, trial, years, workers)
    point = search.explore(max(years // 25, 20))
    for attempt in range(_ATTEMPTS):
        point = search.tighten(
            point, replace(trial, purpose=f"tighten {attempt}"), max(years // 3, 20), caution=2.0 + 2 * attempt
        )
        log.info("testing on %s years that the search never saw", f"{years:,}", extra={"milestone": True})
        design, unseen = search.design(point.z), replace(trial, purpose=f"verdict {attempt}")
        tally = search.assessor.tallies([design], unseen, range(years), "verdict")[0]
        bounds = search.promises.bounds(search.assessor.yearly(tally))
        if (bounds <= search.promises.limits).all():
            result = search.assessor.result(design, unseen, tally, "certificate")
            return described(result.assign(search.promises.table(bounds)).assign(confidence=CONFIDENCE))
        if not point.passes:
            break
    raise SolveError(f"no design could be certified. {search.promises.misses(bounds, search.assessor.yearly(tally))}")


class _Search:
    """Sequential linear programming on the simulation, over common years, within the first stage's own constraints."""

    def __init__(self, case: Case, trial: Trial, years: int, workers: Workers) -> None:
        self.assessor, self.trial, self.years = Assessor(case, workers), trial, years
        self.promises = Promises(case, self.assessor.unseen(trial), (1 - CONFIDENCE) / _ATTEMPTS)
        designer = Designer(case, Options(gap=1e-3, dispatch=False), workers)
        self.first, self.scenarios, ask = designer.problem.first, designer.scenarios, designer.ask
        if ask.penalty is None:
            ask = replace(ask, penalty=25.0)  # only to get a start
        try:
            solution = designer.solve(ask)
        except Infeasible:
            solution = designer.solve(replace(ask, targets={}))  # the verdict will say by how much they are missed
        self.start = np.append(solution.x, 1.0)
        base = self.assessor.design(decisions(solution.first, self.scenarios).assign_attrs(case=""), 1.0)
        # Firms with targets of their own go before those without, unless a penalty says otherwise.
        favoured = base.consumer.isin([name for name in case.config.targets if name])
        self.base = base.assign(priority=base.priority + 1e-3 * favoured)
        costs, outlay = (
            self.first.measures[[self.first.measure_names.index(name)]].toarray() for name in ("cost", "outlay")
        )
        program = self.first.program.with_rows(outlay, upper=np.inf if ask.budget is None else ask.budget)
        self.program = replace(program, cost=costs[0]).with_columns(1, 0, 1)
        sizes = np.concatenate(
            [[-1], *(self.first.layout[name].ravel() for name in SIZES if name in self.first.layout)]
        )
        movable = [*np.unique(sizes[sizes >= 0]), *[len(solution.x)] * bool(self.assessor.site.storages)]
        self.free = np.array([i for i in movable if self.program.lower[i] < self.program.upper[i]], dtype=int)
        self.scale = np.append(self.first.scale, 0.5)
        self.slopes = np.zeros((1 + len(self.promises.limits), len(self.start)))

    def design(self, z: np.ndarray) -> xr.Dataset:
        chosen = decisions(unpack(self.first.layout, z[:-1]), self.scenarios).isel(carrier=0, drop=True)
        return self.base.assign(chosen).assign(reserve=z[-1])

    def _points(self, zs: list[np.ndarray], trial: Trial, years: int, caution: float) -> list[_Point]:
        points = []
        for z, tally in zip(zs, self.assessor.tallies([self.design(z) for z in zs], trial, range(years)), strict=True):
            foreseen = self.promises.foreseen_bounds(self.assessor.yearly(tally), self.years, caution)
            excess = np.log(np.maximum(foreseen, 1e-12) / np.maximum(self.promises.limits, 1e-12))
            points.append(
                _Point(z, tally.cost.mean(), self.program.cost @ z + tally.cost.mean(), excess.clip(-3), tally)
            )
        return points

    def _measure_slopes(self, point: _Point, radius: float, trial: Trial, years: int, caution: float) -> None:
        """Differences over about half a step: finer ones would only see single events come and go."""
        moves = np.clip(radius / 2, 0.05, 2) * np.maximum(self.scale, point.z / 2)[self.free]
        moves = np.where(point.z[self.free] + moves > self.program.upper[self.free], -moves, moves)
        zs = [
            (point.z + move * (np.arange(len(point.z)) == i)).clip(0) for i, move in zip(self.free, moves, strict=True)
        ]
        for i, other in zip(self.free, self._points(zs, trial, years, caution), strict=True):
            if (move := other.z[i] - point.z[i]) != 0:
                self.slopes[:, i] = np.r_[other.running - point.running, other.excess - point.excess] / move

    def _step(self, point: _Point, radius: float, only_towards_targets: bool = False) -> np.ndarray:
        program, z, count = self.program, point.z, len(point.excess)
        reach = np.where(program.integer, np.inf, radius * np.maximum(self.scale, z / 2))
        lower, upper = np.maximum(program.lower, z - reach), np.minimum(program.upper, z + reach)
        if only_towards_targets:
            lower = np.where(program.integer, lower, np.minimum(z, upper))
        program = replace(program, cost=program.cost + self.slopes[0], lower=lower, upper=upper)
        program = program.with_columns(count, cost=_FINE * max(abs(point.cost), 1))
        rows = np.hstack([self.slopes[1:], -np.eye(count)])
        outcome = highs.run(program.with_rows(rows, upper=self.slopes[1:] @ z - point.excess - _AIM))
        return outcome.x[: len(z)] if outcome.found else z

    def _merit(self, point: _Point, price: float) -> float:
        return point.cost + price * max(point.excess.max(), -0.1)

    def _price_of_reliability(self, point: _Point) -> float:
        """What the cheapest way to lower the worst excess costs: the rate at which points are compared."""
        gain, cost = -self.slopes[1 + point.excess.argmax()], self.program.cost + self.slopes[0]
        usable = (gain * self.scale > 0.02) & (point.z < self.program.upper) & (cost > 0)
        return 1.2 * (cost[usable] / gain[usable]).min() if usable.any() else _FINE * max(abs(point.cost), 1)

    def explore(self, years: int) -> _Point:
        """On few years: move all sizes and the reserve towards the cheapest design that is about reliable enough."""
        trial, radius = replace(self.trial, purpose="explore"), 0.5
        (point,) = self._points([self.start], trial, years, 0)
        for step in range(_EXPLORING_STEPS + _TIGHTENING_STEPS if len(self.free) else 0):
            self._say("exploring", point)
            if step >= _EXPLORING_STEPS and point.excess.max() < 0.5:
                break
            self._measure_slopes(point, radius, trial, years, 0)
            radii = [2 * radius, radius, radius / 3]
            options = self._points([self._step(point, r) for r in radii], trial, years, 0)
            price = self._price_of_reliability(point)
            best = int(np.argmin([self._merit(option, price) for option in options]))
            if self._merit(options[best], price) < self._merit(point, price):
                point, radius = options[best], min(radii[best], 4)
            elif point.excess.max() > 0.5 and radius < 50:
                radius *= 4  # the next whole size, or the first that helps, may be far away
            elif point.excess.max() > 0.5 or (radius := radius / 4) < 0.02:
                break
        return point

    def tighten(self, point: _Point, trial: Trial, years: int, caution: float) -> _Point:
        """On many years: correct the level that the few years gave, keeping their slopes."""
        (point,) = self._points([point.z], trial, years, caution)
        passed, radius = [], 0.15
        for step in range(_TIGHTENING_STEPS):
            self._say("tightening", point)
            passed += [point] * point.passes
            if passed and (step >= 3 or -3 * _AIM < point.excess.max() <= 0):
                break
            z = self._step(point, radius, only_towards_targets=not point.passes)
            if np.allclose(z, point.z):
                if point.passes or radius > 50:
                    break
                radius *= 4
                self._measure_slopes(point, radius, trial, years, caution) if radius > 2 else None
                continue
            (after,) = self._points([z], trial, years, caution)
            # Broyden's update, so that a misjudged slope is not misjudged twice.
            move = (z - point.z) / self.scale
            missed = after.excess - point.excess - self.slopes[1:] @ (z - point.z)
            self.slopes[1:] += np.outer(missed, move / self.scale) / (move @ move)
            point, radius = after, radius * (1 if after.passes else 1.5)
        return min(passed, key=lambda option: option.cost, default=point)

    def _say(self, phase: str, point: _Point) -> None:
        worst = 100 * np.exp(point.excess.max())
        log.info(
            "%s: EUR %s a year, worst target at %.0f %% of its limit",
            phase,
            f"{point.cost:,.0f}",
            worst,
            extra={"milestone": True},
        )
