"""Schedules by fixed reserves (M0) against schedules by approximate EENS (M1), assessed on the same failures."""

from __future__ import annotations

from bisect import bisect
from collections.abc import Callable
from typing import Annotated

import numpy as np
import xarray as xr
from pydantic import Field

from energyhub.analysis.front import mark_front, widest_gap
from energyhub.case.values import NonNegative, Positive, Range, Share
from energyhub.experiments.base import Experiment, Run
from energyhub.operation.planner import Planner, Policy
from energyhub.operation.rolling import Horizon
from energyhub.operation.schedules import planner_for, schedule_values
from energyhub.parallel import Workers
from energyhub.reliability.effort import Effort
from energyhub.reliability.replay import indicators, replay
from energyhub.reliability.statistics import Sample
from energyhub.results.build import along, as_result, without_dispatch
from energyhub.sizing.years import require_constant

_AT_ONCE = 2  # M1 schedules in a round; fixed, so that the number of workers cannot change the weights
_ASSESSED = ("eens", "eens_stderr", "lole", "lole_stderr", "total_eens", "total_eens_stderr", "total_eens_upper")
_MATCHING_TRIES = 4
_EQUAL_COST = 0.01  # of the range of M0's costs


class Operation(Experiment):
    """For a case with fixed sizes. `gap` is for each window."""

    chooses_schedule = True

    gap: float = Field(2e-3, ge=0, lt=1, description="For each window, as a share of its cost.")
    reserves: Annotated[list[Share], Field(min_length=1)] = Field(
        [0.0, 0.5, 1.0], description="M0: a schedule for each share."
    )
    points: int = Field(4, ge=2, le=100, description="M1: how many schedules, spread along the front.")
    weight_range: Range = Field([0.1, 100.0], description="M1: EUR per kWh of approximate EENS at the two ends.")
    hierarchy: list[str] | None = Field(None, description="Carriers in the order they are served. Default: by penalty.")
    interruption_cost: NonNegative = Field(16.8, description="EUR/kWh at which the best schedule is chosen.")
    equal_cost: bool = Field(
        False, description="Seek the reserve at which M0 costs what the best M1 does, and compare."
    )
    window: Positive = Field(168.0, description="Hours that each solve looks ahead.")
    advance: Positive = Field(24.0, description="Hours of each solve that are kept.")
    whole_hours: NonNegative = Field(
        12.0, description="On/off is whole this far beyond `advance`, and relaxed further ahead."
    )
    years: int = Field(2000, ge=2, description="Failure years; with `relative_error`, at most.")
    relative_error: float | None = Field(None, gt=0, lt=1, description="Stop once every EENS is this precise.")
    exact_reactions: bool = Field(False, description="Keep on/off decisions whole in reactions, at far more time.")

    def run(self, run: Run) -> xr.Dataset:
        require_constant(run.case, "this experiment")
        planner, design = planner_for(run.case, None, Horizon(self.window, self.advance, self.gap, self.whole_hours))
        planner.weigh_failures(self.hierarchy)
        shared, reserves = run.workers.share(planner), sorted(set(self.reserves))

        def schedules(policies: list[Policy], label: str) -> list[xr.Dataset]:
            return run.checkpoints.batch(
                run.workers, _schedule, [(shared, design, policy) for policy in policies], label
            )

        ends = [Policy(weight=weight) for weight in self.weight_range]
        points = schedules([*ends, *(Policy(reserve=share) for share in reserves)], "schedule")
        weighted, fixed, tried = points[:2], points[2:], set[tuple[int, int]]()
        while len(weighted) < self.points:
            cost, eens = _approximate_front(weighted)
            weights: list[float] = []
            while len(weights) < min(_AT_ONCE, self.points - len(weighted)) and (
                widest := widest_gap(cost, eens, tried)
            ):
                tried.add(widest[0])
                weights.append(widest[1])
            if not weights:
                break
            weighted += schedules(
                [Policy(weight=weight) for weight in weights], f"after {len(weighted)} weights, schedule"
            )
        points = [*fixed, *sorted(weighted, key=lambda point: point.interruption_cost.item())]
        effort = Effort(self.years, self.relative_error)

        def replayed(points: list[xr.Dataset], again: int | None = None) -> list[Sample]:
            solutions = [list(point.solution.to_numpy()) for point in points]
            return replay(planner, solutions, effort, run.workers, self.exact_reactions, again)[0]

        def with_reserve(share: float) -> xr.Dataset:
            return schedules([Policy(reserve=share)], f"at a reserve of {share:.6f}, schedule")[0]

        samples = replayed(points)
        if self.equal_cost:
            best = min(range(len(fixed), len(points)), key=lambda index: self._total(points[index], samples[index]))
            if (added := of_equal_cost(fixed, points[best].operating_cost.item(), with_reserve)) is not None:
                place = bisect(reserves, added.reserve.item())
                points.insert(place, added)
                samples.insert(place, *replayed([added], samples[0].years))
        assessed = xr.concat([indicators(sample, planner.scenarios.consumer) for sample in samples], "point")
        result = along([point.drop_vars("solution") for point in points], "point").assign_coords(
            method=("point", ["M0"] * (len(points) - len(weighted)) + ["M1"] * len(weighted))
        )
        result = result.assign({f"assessed_{name}": assessed[name] for name in _ASSESSED}).assign(
            years=assessed.years[0].item()
        )
        result = result.assign(self._choice(result, points, samples))
        return as_result(result if run.options.dispatch else without_dispatch(result), run.case, "operation")

    def _total(self, point: xr.Dataset, sample: Sample) -> float:
        return float(point.operating_cost.item() + self.interruption_cost * sample.mean(_group_eens(sample)).item())

    def _choice(self, result: xr.Dataset, points: list[xr.Dataset], samples: list[Sample]) -> xr.Dataset:
        total = result.operating_cost.copy(data=list(map(self._total, points, samples)))
        m0, m1 = (int(total.where(result.method == method).argmin("point")) for method in ("M0", "M1"))
        saved, stderr = _saved(samples[m0], samples[m1])
        choice = {
            "total_cost": total,
            "chosen": result.point == total.idxmin("point"),
            "best_of_method": result.point.isin([m0, m1]),
            "eens_saved": saved,
            "eens_saved_stderr": stderr,
        }
        if self.equal_cost:
            apart = abs(result.operating_cost - result.operating_cost[m1].item())
            nearest = int(apart.where(result.method == "M0").argmin("point"))
            saved, stderr = _saved(samples[nearest], samples[m1])
            choice["matched"] = result.point.isin([nearest, m1])
            choice |= {"matched_eens_saved": saved, "matched_eens_saved_stderr": stderr}
        return xr.Dataset(choice).reset_coords(drop=True)


def _group_eens(sample: Sample) -> xr.DataArray:
    return sample.yearly.eens.isel(consumer=-1).sum("carrier")


def _saved(m0: Sample, m1: Sample) -> tuple[float, float]:
    """EENS and its standard error. The years are the same for both, so their difference is known better than either."""
    saved = _group_eens(m0) - _group_eens(m1)
    return m0.mean(saved).item(), m0.error(saved).item()


def of_equal_cost(fixed: list[xr.Dataset], cost: float, schedule: Callable[[float], xr.Dataset]) -> xr.Dataset | None:
    """An M0 schedule that comes nearer to `cost` than any of `fixed`, if one is found."""
    from scipy.interpolate import PchipInterpolator
    from scipy.optimize import brentq

    known = {point.reserve.item(): point for point in fixed}
    for _ in range(_MATCHING_TRIES):
        reserves = np.array(sorted(known))
        excess = np.array([known[share].operating_cost.item() for share in reserves]) - cost
        if abs(excess).min() <= _EQUAL_COST * np.ptp(excess):
            break
        crossings = np.flatnonzero(excess[:-1] * excess[1:] < 0)
        if len(crossings):
            # A reserve costs ever more as it rises, which a straight line would go on underrating.
            low, curve = crossings[0], PchipInterpolator(reserves, excess)
            share = brentq(curve, reserves[low], reserves[low + 1])
        elif (share := float(excess[0] < 0)) in known:
            break
        known[share] = schedule(share)
    nearest = min(known, key=lambda share: abs(known[share].operating_cost.item() - cost))
    return None if nearest in [point.reserve.item() for point in fixed] else known[nearest]


def _schedule(planner: Planner, design: xr.Dataset, policy: Policy, _: Workers) -> xr.Dataset:
    solutions = [planner.schedule(block, policy) for block in range(planner.blocks.data.sizes["block"])]
    values = schedule_values(planner, design, solutions)
    return values.assign(
        reserve=policy.reserve, interruption_cost=policy.weight, solution=(("block", "column"), np.array(solutions))
    )


def _approximate_front(points: list[xr.Dataset]) -> tuple[xr.DataArray, xr.DataArray]:
    sweep = along([point[["operating_cost", "approximate_eens"]] for point in points], "point")
    cost, eens = sweep.operating_cost, sweep.approximate_eens.sum("carrier")
    on_front = mark_front(cost, eens, 1e-6).on_front
    return cost[on_front], eens[on_front]
