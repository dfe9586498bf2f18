"""One case's model, built once and solved for any number of penalties, budgets and targets."""

from __future__ import annotations

import logging
from collections.abc import Hashable, Iterable, Mapping

import numpy as np
import xarray as xr

from energyhub.analysis.costs import costs
from energyhub.analysis.free_energy import free_energy
from energyhub.analysis.indicators import indicators
from energyhub.analysis.supply import supply
from energyhub.case import Case
from energyhub.errors import InputError, SolveError
from energyhub.inputs import SIZING, require_honoured
from energyhub.model.blocks import to_blocks
from energyhub.parallel import Workers
from energyhub.results.build import as_result, without_dispatch
from energyhub.results.variables import GAP_CAUSES
from energyhub.sizing.diagnosis import why_infeasible, why_unbounded
from energyhub.sizing.extraction import SIZES, decisions, dispatch, inputs, lost_sales
from energyhub.sizing.formulation import hub_problem
from energyhub.sizing.memory import require_memory
from energyhub.sizing.options import Options
from energyhub.sizing.peak_bill import peak_bill
from energyhub.sizing.requirements import FIRST_AIM, Requirements, common_penalty, requirements_of, target_tables
from energyhub.solve.lp import Clock
from energyhub.solve.optimiser import PRECEDENCE, Method, Optimiser, Solution
from energyhub.solve.twostage import Goal, Infeasible, OutOfTime, Problem, Unbounded, tail_mean
from energyhub.uncertainty import draw_scenarios

log = logging.getLogger("energyhub")

_SMALLEST_GAP = 1e-9  # what floating point allows
_STATUS = {"none": "optimal", "time_limit": "time_limit"}


def checked_scenarios(case: Case, options: Options, workers: Workers, alone: bool = False) -> xr.Dataset:
    if options.time_limit == 0:
        raise OutOfTime
    require_memory(case, options.method == "monolithic", workers)
    return draw_scenarios(case, alone=alone)


class Designer:
    def __init__(
        self,
        case: Case,
        options: Options,
        workers: Workers,
        scenarios: xr.Dataset | None = None,
        targets: Iterable[Hashable] = (),
        plain: bool = False,
    ) -> None:
        """`targets` are measures that will get a target besides the case's own.

        A `plain` designer minimises cost, whatever the case's objective, and keeps no emission cap.
        """
        require_honoured(case, SIZING)
        self.case, self.options = case, options
        self.scenarios = checked_scenarios(case, options, workers) if scenarios is None else scenarios
        self.blocks = to_blocks(self.scenarios)
        self.requirements = requirements_of(case, self.scenarios)
        economics = case.config.economics
        self.aim = None if plain else FIRST_AIM.get(economics.objective)
        # Caps that hold whatever is asked.
        self._standing: dict[Hashable, float] = (
            {"firm": 0.0} if (self.blocks.data.firm & self.blocks.data.has_demand).any() else {}
        )
        if economics.emission_cap is not None and not plain:
            self._standing["emissions"] = 1000 * economics.emission_cap
        measures = [
            "cost",
            "shortfall",
            "outlay",
            *self._standing,
            *self.requirements.targets,
            *targets,
            *[self.aim] * (self.aim is not None),
        ]
        log.info("building the model of %d blocks", self.blocks.data.sizes["block"])
        self.problem = hub_problem(
            self.blocks, self.scenarios.probability.to_numpy(), workers, tuple(dict.fromkeys(measures))
        )
        if self.problem.integer_blocks and options.method == "decomposed":
            raise InputError(
                "'commitment' puts on/off decisions in every step, which decomposition cannot handle. "
                "Use --method monolithic."
            )
        self._violations_pay = bool(((self.blocks.data.import_price < 0) | (self.blocks.data.export_price < 0)).any())
        self.optimiser = self.optimiser_for(self.problem)

    def optimiser_for(self, problem: Problem) -> Optimiser:
        options = self.options
        return Optimiser(problem, options.method, max(options.gap, _SMALLEST_GAP), options.solver, self._violations_pay)

    def goal(self, requirements: Requirements) -> Goal:
        problem, cvar = self.problem, self.case.config.economics.cvar
        caps: dict[Hashable, float] = {
            "outlay": np.inf if requirements.budget is None else requirements.budget
        } | self._standing
        caps.update(requirements.targets.items())
        return Goal(
            problem.vector({"cost": 1, "shortfall": common_penalty(self.case, requirements, self.blocks.data)}),
            problem.vector(caps, np.inf),
            *((cvar.weight, 1 - cvar.level) if cvar else (0.0, 1.0)),
            forbidden=(problem.first.measure_names.index("firm"),) if "firm" in caps else (),
        )

    def solve(self, requirements: Requirements, optimiser: Optimiser | None = None) -> Solution:
        optimiser, goal, clock = optimiser or self.optimiser, self.goal(requirements), Clock(self.options.time_limit)
        try:
            if self.aim is None:
                return optimiser.solve(goal, clock)
            return optimiser.solve_after(self.problem.first.measure_names.index(self.aim), goal, clock)
        except Unbounded as error:
            raise SolveError(why_unbounded(error)) from None
        except Infeasible as error:
            raise Infeasible(why_infeasible(error, goal, optimiser, self.scenarios, self.blocks)) from None

    def with_sizes(self, sizes: xr.Dataset | Mapping[str, np.ndarray]) -> Optimiser:
        """An optimiser that can only operate: the sizes and contracts are those of a result or a solution."""
        if isinstance(sizes, xr.Dataset):
            labels = {dim: self.scenarios[dim] for dim in ("tech", "consumer", "carrier") if dim in sizes.dims}
            sizes = {name: sizes.sel(labels)[name].to_numpy() for name in SIZES if name in sizes}
        # A peak's level belongs to the operation, and is chosen anew.
        fixed = {name: sizes[name] for name in self.problem.first.layout if name in sizes and name != "peak_level"}
        problem = self.problem.fixed_at(fixed)
        method: Method = "monolithic" if problem.integer_blocks else "decomposed"
        return Optimiser(problem, method, self.optimiser.gap, violations_pay=self._violations_pay)

    def design(self, requirements: Requirements, optimiser: Optimiser | None = None) -> xr.Dataset:
        solution, scenarios = self.solve(requirements, optimiser), self.scenarios
        status = _STATUS.get(solution.cause, "gap_remains")
        values = inputs(scenarios).merge(decisions(solution.first, scenarios))
        values = values.merge(dispatch(solution.second, values.capacity.variable, scenarios, self.blocks))
        levels = solution.first.get("peak_level")
        values = values.merge(peak_bill(solution.second, self.blocks, self.problem.probability, levels))
        prices, risk = self._prices(requirements, solution)
        values = values.merge(prices).assign(objective=solution.objective, lower_bound=solution.bound, gap=solution.gap)
        values = values.merge(costs(values, risk)).merge(indicators(values))
        values = (
            values.merge(supply(values)).assign(gap_cause=GAP_CAUSES.index(solution.cause)).assign_coords(status=status)
        )
        values["free_energy"] = free_energy(values, self.case.config)
        if not self.options.dispatch:
            values = without_dispatch(values)
        return as_result(
            values, self.case, "design", status=status, method=self.optimiser.method, solver=self.options.solver
        )

    def _prices(self, requirements: Requirements, solution: Solution) -> tuple[xr.Dataset, float]:
        """Penalties, targets and shadow prices; and what risk aversion adds to the expected cost."""
        problem, data, goal = self.problem, self.blocks.data, self.goal(requirements)
        names, common = problem.first.measure_names, common_penalty(self.case, requirements, data)
        shadow = dict(zip(names, solution.shadow, strict=True))
        penalty = data.own_penalty.fillna(common).where(data.has_demand, 0)
        values = target_tables(requirements, shadow, penalty).assign(shortage_penalty=common, penalty=penalty)
        ranks = np.nan_to_num(solution.shadow, nan=PRECEDENCE) + solution.precedence
        urgency = target_tables(requirements, dict(zip(names, ranks, strict=True)), penalty)
        extra = urgency.get("shadow_price", 0) + urgency.get("total_shadow_price", 0)
        values["priority"] = (penalty + extra + lost_sales(data)).where(~data.firm, np.inf).where(data.has_demand, 0)
        if requirements.budget is not None:
            values["budget"] = requirements.budget
            if self.aim is None:
                values["budget_shadow_price"] = shadow["outlay"]
        if "emissions" in shadow:
            values["emission_shadow_price"] = 1000 * shadow["emissions"]
        by_scenario = problem.weights @ (solution.measures @ goal.prices)
        values["scenario_cost"] = "scenario", by_scenario
        if not goal.risk:
            return values, 0.0
        values["cvar"] = worst = tail_mean(by_scenario, problem.probability, goal.tail)
        return values, goal.risk * (worst - problem.probability @ by_scenario)
