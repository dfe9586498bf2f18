"""One case's model, built once and solved for any number of penalties, budgets and targets."""

from __future__ import annotations

import logging
from collections.abc import Hashable, Iterable, Mapping

import numpy as np
import xarray as xr

from energyhub.analysis.free_energy import free_energy
from energyhub.analysis.supply import supply
from energyhub.case import Case
from energyhub.errors import InputError, SolveError
from energyhub.inputs import SIZING, require_honoured
from energyhub.model.blocks import Blocks
from energyhub.parallel import Workers
from energyhub.results.build import as_result, with_warning, without_dispatch
from energyhub.results.variables import GAP_CAUSES
from energyhub.sizing.diagnosis import why_infeasible, why_unbounded
from energyhub.sizing.extraction import SIZES, decisions
from energyhub.sizing.formulation import hub_problem
from energyhub.sizing.memory import require_memory
from energyhub.sizing.options import Options
from energyhub.sizing.requirements import Requirements, common_penalty
from energyhub.sizing.sample import Sample
from energyhub.solve.lp import Clock
from energyhub.solve.optimiser import Method, Optimiser, Solution
from energyhub.solve.twostage import Goal, Infeasible, OutOfTime, Problem, Unbounded, tail_mean, unpack
from energyhub.uncertainty import draw_scenarios

log = logging.getLogger("energyhub")

_SMALLEST_GAP = 1e-9  # what floating point allows
_STATUS = {"none": "optimal", "time_limit": "time_limit"}


def checked_scenarios(case: Case, options: Options, workers: Workers, alone: bool = False) -> xr.Dataset:
    if options.time_limit == 0:
        raise OutOfTime
    require_memory(case, options.method == "monolithic", workers)
    log.info("drawing the scenarios")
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
        self.case, self.options = case, options
        require_honoured(case, SIZING)
        sample = Sample(
            case, checked_scenarios(case, options, workers) if scenarios is None else scenarios, targets, plain
        )
        self.samples, self.requirements = [sample], sample.requirements
        log.info("building the model")
        self._take(hub_problem(self.blocks, self.scenarios.probability.to_numpy(), workers, sample.measures))
        # For each sample: its first stage's columns, and its share of the objective.
        self.layouts, self.worth = [self.problem.first.layout], np.ones(1)

    def _take(self, problem: Problem) -> None:
        if problem.integer_blocks and self.options.method == "decomposed":
            raise InputError(
                "'commitment' puts on/off decisions in every step, which decomposition cannot handle. "
                "Use --method monolithic."
            )
        self.problem, self.aim = problem, self.samples[0].aim
        self._violations_pay = any(sample.violations_pay for sample in self.samples)
        self.optimiser = self.optimiser_for(problem)

    @property
    def scenarios(self) -> xr.Dataset:
        return self.samples[0].scenarios

    @property
    def blocks(self) -> Blocks:
        return self.samples[0].blocks

    def optimiser_for(self, problem: Problem) -> Optimiser:
        options = self.options
        return Optimiser(problem, options.method, max(options.gap, _SMALLEST_GAP), options.solver, self._violations_pay)

    def _terms(self, requirements: Requirements) -> tuple[float, dict[Hashable, float]]:
        """The common penalty, and the caps on the operation."""
        return common_penalty(self.case, requirements, self.blocks.data), {
            **self.samples[0].caps,
            **requirements.targets,
        }

    def goal(self, requirements: Requirements) -> Goal:
        problem, cvar, (penalty, caps) = self.problem, self.case.config.economics.cvar, self._terms(requirements)
        return Goal(
            problem.vector({"cost": 1, "shortfall": penalty}),
            problem.vector(caps | {"outlay": np.inf if requirements.budget is None else requirements.budget}, np.inf),
            *((cvar.weight, 1 - cvar.level) if cvar else (0.0, 1.0)),
            forbidden=(problem.first.measure_names.index("firm"),) if "firm" in caps else (),
        )

    def solve(
        self, requirements: Requirements, optimiser: Optimiser | None = None, clock: Clock | None = None
    ) -> Solution:
        """Without a `clock`, the options' time limit starts now."""
        optimiser = optimiser or self.optimiser
        goal = self.goal(requirements)
        clock = clock or Clock(self.options.time_limit)
        try:
            if self.aim is None:
                return optimiser.solve(goal, clock)
            return optimiser.solve_after(self.problem.first.measure_names.index(self.aim), goal, clock)
        except Unbounded as error:
            raise SolveError(why_unbounded(error)) from None
        except Infeasible as error:
            raise Infeasible(why_infeasible(error, goal, optimiser, self.samples)) from None

    def plan(self, x: np.ndarray) -> xr.Dataset | None:
        """What is built when, in a design with stages."""
        return None

    def in_each_year(self, x: np.ndarray) -> list[xr.Dataset]:
        """The sizes and contracts of each sample, with their costs."""
        return [decisions(unpack(self.layouts[0], x), self.scenarios)]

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

    def design(
        self, requirements: Requirements, optimiser: Optimiser | None = None, clock: Clock | None = None
    ) -> xr.Dataset:
        solution = self.solve(requirements, optimiser, clock)
        log.info("adding up the costs and the shortages")
        status, (totals, risk) = _STATUS.get(solution.cause, "gap_remains"), self._totals(requirements, solution)
        values = self._values(requirements, solution, risk).merge(totals)
        values = values.merge(supply(values)).assign_coords(status=status)
        if not self.options.dispatch:
            values = without_dispatch(values)
        result = as_result(
            values, self.case, "design", status=status, method=self.optimiser.method, solver=self.options.solver
        )
        if solution.blocks_without_rule:
            return with_warning(
                result,
                f"in {solution.blocks_without_rule} of {len(self.problem.blocks)} blocks the solver could not apply "
                "the rule for who goes short when. The cost holds, but each firm's shortage there is arbitrary.",
            )
        return result

    def _values(self, requirements: Requirements, solution: Solution, risk: float) -> xr.Dataset:
        (sample,), names = self.samples, self.problem.first.measure_names
        duals = (dict(zip(names, each, strict=True)) for each in (solution.shadow, solution.precedence))
        values = sample.figures(solution.first, solution.second, sample.prices(requirements, *duals), risk)
        return values.assign(free_energy=free_energy(values, self.case.config))

    def _totals(self, requirements: Requirements, solution: Solution) -> tuple[xr.Dataset, float]:
        """What holds for the solution as a whole; and what risk aversion adds to the expected cost."""
        problem, goal = self.problem, self.goal(requirements)
        by_scenario = problem.weights @ (solution.measures @ goal.prices)
        values = xr.Dataset({"objective": solution.objective, "lower_bound": solution.bound, "gap": solution.gap})
        values = values.assign(gap_cause=GAP_CAUSES.index(solution.cause), scenario_cost=("scenario", by_scenario))
        if requirements.budget is not None:
            values["budget"] = requirements.budget
            if self.aim is None:
                values["budget_shadow_price"] = solution.shadow[problem.first.measure_names.index("outlay")]
        if not goal.risk:
            return values, 0.0
        values["cvar"] = worst = tail_mean(by_scenario, problem.probability, goal.tail)
        return values, goal.risk * (worst - problem.probability @ by_scenario)
