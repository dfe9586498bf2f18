"""A two-stage problem as a first stage and independent blocks, what is asked of it, and its extensive form."""

from energyhub.solve.twostage.block import NO_TRACE, TRACE, Block, FirstStage, unpack
from energyhub.solve.twostage.extensive_form import solve_extensive_form
from energyhub.solve.twostage.goal import Goal, goal_magnitudes, tail_mean, with_goal
from energyhub.solve.twostage.joining import Part, joined_problem
from energyhub.solve.twostage.plan import Cause, Infeasible, OutOfTime, Plan, Unbounded
from energyhub.solve.twostage.problem import Problem, build_problem
from energyhub.solve.twostage.splitting import Formulation, split
from energyhub.solve.twostage.template import Template, placeholders
from energyhub.solve.twostage.timed import map_in_time

__all__ = [
    "NO_TRACE",
    "TRACE",
    "Block",
    "Cause",
    "FirstStage",
    "Formulation",
    "Goal",
    "Infeasible",
    "OutOfTime",
    "Part",
    "Plan",
    "Problem",
    "Template",
    "Unbounded",
    "build_problem",
    "goal_magnitudes",
    "joined_problem",
    "map_in_time",
    "placeholders",
    "solve_extensive_form",
    "split",
    "tail_mean",
    "unpack",
    "with_goal",
]
