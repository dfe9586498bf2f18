"""What it is worth to design for uncertainty (VSS), and what knowing the future would be worth (EVPI)."""

from __future__ import annotations

import logging
from dataclasses import replace

import numpy as np
import xarray as xr
from pydantic import Field

from energyhub.analysis.intervals import margin
from energyhub.case import Case
from energyhub.errors import InputError
from energyhub.experiments.base import Experiment, Run, Steps
from energyhub.parallel import Workers
from energyhub.results.build import as_result
from energyhub.sizing.designer import Designer
from energyhub.sizing.extraction import decisions
from energyhub.sizing.options import Options
from energyhub.sizing.requirements import Requirements, common_penalty
from energyhub.sizing.years import require_constant
from energyhub.solve.optimiser import Optimiser
from energyhub.solve.twostage import Infeasible
from energyhub.uncertainty.mean_value import mean_value_scenario


class Vss(Experiment):
    """The mean-value, stochastic and wait-and-see optima, over penalties and replications."""

    penalties: Steps | None = Field(None, description="EUR/kWh. Default: the case's.")
    replications: int = Field(1, ge=1, le=1000, description="Samples, with the case's seed and those after it.")

    def run(self, run: Run) -> xr.Dataset:
        require_constant(run.case, "VSS")
        config = run.case.config
        economics = config.economics
        if economics.objective not in ("cost", "profit") or economics.cvar or config.targets or economics.emission_cap:
            raise InputError("VSS compares expected costs. Remove the case's targets, cvar, emission cap or objective.")
        penalties = sorted(self.penalties) if self.penalties else [economics.shortage_penalty]
        seeds = [config.sampling.seed + offset for offset in range(self.replications)]
        calls = [(run.case.updated({"sampling.seed": seed}), run.options, penalties) for seed in seeds]
        parts = run.checkpoints.batch(run.workers, _replication, calls, "replication")
        result = xr.concat(
            parts, "replication", data_vars=[name for name in parts[0] if name not in _COMMON], join="exact"
        )
        result = result.assign_coords(replication=seeds, point=np.arange(len(penalties)))
        result = result.assign(vss=result.eev - result.stochastic, evpi=result.stochastic - result.wait_and_see)
        for name in ("vss", "evpi"):
            result[f"{name}_mean"], result[f"{name}_margin"] = (
                result[name].mean("replication"),
                margin(result[name], "replication"),
            )
        return as_result(result, run.case, "vss")


_COMMON = ("shortage_penalty", "size_unit")


def _replication(case: Case, options: Options, penalties: list[float | None], workers: Workers) -> xr.Dataset:
    stochastic = Designer(case, options, workers)
    average = Designer(case, options, workers, mean_value_scenario(case))
    problem = stochastic.problem
    foreseen = [stochastic.optimiser_for(problem.in_scenario(scenario)) for scenario in range(len(problem.probability))]
    points = []
    for penalty in penalties:
        points.append(_point(stochastic, average, foreseen, replace(stochastic.requirements, penalty=penalty)))
        logging.getLogger("energyhub").info(
            "seed %d: %d of %d penalties done", case.config.sampling.seed, len(points), len(penalties)
        )
    return xr.concat(points, "point").assign(size_unit=stochastic.scenarios.size_unit)


def _point(
    stochastic: Designer, average: Designer, foreseen: list[Optimiser], requirements: Requirements
) -> xr.Dataset:
    problem, goal = stochastic.problem, stochastic.goal(requirements)
    naive, best = average.solve(requirements), stochastic.solve(requirements)
    try:
        tested = stochastic.solve(requirements, stochastic.with_sizes(naive.first))
    except Infeasible:
        eev = np.inf  # the mean-value design cannot serve some scenario's firm demand
    else:
        eev = tested.objective
        # Each of these solves stops within its gap, so a design that one finds may improve on another's.
        best = replace(tested, bound=best.bound) if eev < best.objective else best
    by_scenario = goal.prices @ (problem.first.measures @ best.x) + problem.weights @ (best.measures @ goal.prices)
    hindsight = np.minimum([stochastic.solve(requirements, optimiser).objective for optimiser in foreseen], by_scenario)
    return xr.Dataset(
        {
            "shortage_penalty": common_penalty(stochastic.case, requirements, stochastic.blocks.data),
            "mean_value": naive.objective,
            "eev": eev,
            "stochastic": best.objective,
            "gap": best.gap,
            "wait_and_see": min(problem.probability @ hindsight, best.objective),
            "capacity": decisions(best.first, stochastic.scenarios).capacity,
            "mean_value_capacity": decisions(naive.first, stochastic.scenarios).capacity,
        }
    )
