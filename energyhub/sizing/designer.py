"""One case's model, built once and solved for any number of penalties."""

from __future__ import annotations

import logging

import numpy as np
import xarray as xr

from energyhub.analysis.costs import costs
from energyhub.analysis.indicators import indicators
from energyhub.case import Case
from energyhub.errors import InputError, SolveError
from energyhub.model.blocks import to_blocks
from energyhub.results.build import as_result, without_dispatch
from energyhub.sizing.extraction import dispatch, inputs
from energyhub.sizing.formulation import hub_problem
from energyhub.sizing.memory import require_memory
from energyhub.sizing.options import Options
from energyhub.solve.optimiser import Optimiser, Solution
from energyhub.solve.problem import Clock, Goal, OutOfTime, Unbounded
from energyhub.solve.workers import Workers
from energyhub.uncertainty import draw_scenarios

log = logging.getLogger("energyhub")

_SMALLEST_GAP = 1e-9  # what floating point allows


class Designer:
    def __init__(self, case: Case, options: Options, workers: Workers) -> None:
        if options.time_limit == 0:
            raise OutOfTime
        require_memory(case, options.method == "monolithic", workers)
        self.case, self.options = case, options
        self.scenarios = draw_scenarios(case)
        self.blocks = to_blocks(self.scenarios)
        log.info("building the model of %d blocks", self.blocks.data.sizes["block"])
        self.problem = hub_problem(self.blocks, self.scenarios.probability.to_numpy(), workers, ("cost", "shortfall"))
        self.optimiser = Optimiser(self.problem, options.method, max(options.gap, _SMALLEST_GAP), options.solver)

    def design(self, penalty: float) -> xr.Dataset:
        goal = Goal(self.problem.vector({"cost": 1, "shortfall": penalty}), self.problem.vector({}, np.inf))
        try:
            solution = self.optimiser.solve(goal, Clock(self.options.time_limit))
        except Unbounded as error:
            raise SolveError(
                f"the case is unbounded: {error} Give the technology a 'size: {{max: ...}}' or its real capex, "
                "or the grid an import_limit and an export_limit."
            ) from None
        return self._result(solution, penalty)

    def _result(self, solution: Solution, penalty: float) -> xr.Dataset:
        scenarios = self.scenarios
        closed = solution.gap <= self.optimiser.gap * (1 + 1e-6) + 1e-9
        status = "optimal" if closed else "time_limit" if solution.timed_out else "gap_remains"
        values = inputs(scenarios).merge(dispatch(solution, scenarios, self.blocks))
        values["penalty"] = values["priority"] = scenarios.own_penalty.fillna(penalty).where(
            self.blocks.data.has_demand, 0
        )
        values = values.assign(
            objective=solution.objective,
            lower_bound=solution.bound,
            gap=solution.gap,
            status=status,
            shortage_penalty=penalty,
        )
        values = values.set_coords("status").merge(costs(values)).merge(indicators(values))
        if not self.options.dispatch:
            values = without_dispatch(values)
        return as_result(
            values, self.case, "design", status=status, method=self.optimiser.method, solver=self.options.solver
        )


def common_penalty(case: Case) -> float:
    config = case.config
    if config.economics.shortage_penalty is not None:
        return config.economics.shortage_penalty
    for name, consumer in config.consumers.items():
        if consumer.shortage_penalty is None and any(
            np.any(case.values(c.demand)) for c in consumer.connections.values()
        ):
            message = f"is needed: without a price on shortages, it is cheapest not to supply '{name}'. Give EUR/kWh."
            raise InputError(case.document.problem(("economics", "shortage_penalty"), message))
    return 0.0


def design_case(case: Case, options: Options, workers: Workers) -> xr.Dataset:
    penalty = common_penalty(case)
    return Designer(case, options, workers).design(penalty)
