"""The extensive form, which `--method monolithic` solves: both stages as one program."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from energyhub.parallel import Workers
from energyhub.solve.lp import (
    ROUNDING,
    Clock,
    MilpSolver,
    NumericalFault,
    Outcome,
    Program,
    Scale,
    bounded_by,
    closed,
    combined,
    far_point,
    refining,
    relative_gap,
    rounded,
    run_highs,
    run_scaled,
    runs_away,
    termwise,
    widened,
    with_binaries,
)
from energyhub.solve.twostage.block import Block
from energyhub.solve.twostage.goal import Goal, goal_magnitudes, with_goal
from energyhub.solve.twostage.plan import Cause, Infeasible, OutOfTime, Plan, Unbounded
from energyhub.solve.twostage.problem import Problem

_MISJUDGED = 1e3  # if the objective's magnitude was guessed this much too high, solve again
_BEYOND = 1e-6  # of a cap's largest term: how far beyond the cap its shadow price is taken
_NONE = {
    "node_limit": "no design that keeps to complementarity was found within the node limit. Try the monolithic method.",
    "numerical": "no solution was found whose whole numbers hold after rounding. Check for extreme numbers.",
}


def solve_extensive_form(
    problem: Problem,
    goal: Goal,
    gap: float,
    clock: Clock,
    solver: str,
    beat: float | None = None,
    nodes: int | None = None,
) -> Plan:
    """Solve the first stage and all blocks as one LP or MILP, to the relative `gap`.

    beat : None relaxes complementarity. Otherwise it gets binaries, and this is the value of a known solution, or inf.
    nodes : the most that branching may take.
    clock : all of its job's time may be used, as an LP has no solution until its end.
    Raises Infeasible, Unbounded, OutOfTime or NumericalFault if there is no plan.
    """
    portable = replace(problem, blocks=[None] * len(problem.blocks), workers=Workers())
    return problem.workers.call(_solve, portable, problem.blocks, goal, gap, clock.whole.left, solver, beat, nodes)


def _solve(
    problem: Problem,
    blocks: list[Block],
    goal: Goal,
    gap: float,
    seconds: float,
    solver: str,
    beat: float | None,
    nodes: int | None,
) -> Plan:
    blocks = [block.load() for block in blocks]
    clock, width = Clock(seconds), problem.first.program.width
    starts = width + np.cumsum([0, *(block.program.width for block in blocks)])
    measures = widened(sparse.block_diag([block.measures for block in blocks]), starts[-1], width)
    program = with_goal(_assembled(problem, blocks, starts), problem, goal, problem.first.measures, measures)
    caps_end, scale = program.height, _guessed_scale(problem, blocks, goal)
    pairs = np.hstack([block.complementary + start for block, start in zip(blocks, starts, strict=False)])
    if beat is not None:
        program = bounded_by(program, scale, width, beat, clock)
        program, _ = with_binaries(program, pairs, np.ones(pairs.shape[1], bool))
    milp = MilpSolver(scale.widened(program.width), solver, gap, clock, nodes)
    outcome = milp.solve(program, width)
    if outcome.found and (objective := max(abs(outcome.objective), 1.0)) < scale.objective / _MISJUDGED:
        finer = replace(milp, scale=_guessed_scale(problem, blocks, goal, objective).widened(program.width))
        again = refining(finer.solve, program, width)
        # An LP's bound is checked against its duals. A MILP's is only as good as its units were.
        if again.found or program.integer.any():
            milp = finer
            outcome = combined(replace(outcome, bound=-np.inf), again)
    timed_out = outcome.status == "limit" and clock.left <= 0.01 * seconds < np.inf
    cause: Cause = "time_limit" if timed_out else "node_limit" if outcome.status == "limit" and nodes else "numerical"
    proven = outcome.found and relative_gap(outcome.objective, outcome.bound) <= max(2 * gap, ROUNDING)
    if cause == "numerical" and not proven and (outcome.found or program.integer.any()):
        careful = replace(milp, careful=True)
        if outcome.found:
            outcome = combined(outcome, refining(careful.solve, program, width))
        else:
            outcome = careful.solve(program, width)
    if outcome.status == "unbounded":
        raise _unbounded(program, pairs, problem, blocks, starts)
    if not outcome.found:
        raise Infeasible if outcome.status == "infeasible" else OutOfTime if timed_out else NumericalFault(_NONE[cause])
    operations = np.split(outcome.x, starts)[1:-1]
    return Plan(
        outcome.x[:width],
        outcome.objective,
        outcome.bound,
        (measures @ outcome.x[: starts[-1]]).reshape(len(blocks), -1),
        _shadow_prices(program, milp.scale, outcome, goal, caps_end, clock),
        cause if timed_out or relative_gap(outcome.objective, outcome.bound) > gap else "none",
        hints={} if beat is None and not problem.integer_blocks else dict(enumerate(operations)),
        traced=[index for index, block in enumerate(blocks) if block.has_traces(operations[index])],
    )


def _assembled(problem: Problem, blocks: list[Block], starts: np.ndarray) -> Program:
    parts, width = [problem.first.program, *(block.program for block in blocks)], starts[-1]
    rows = [widened(problem.first.program.matrix, width)]
    rows += [
        widened(b.program.matrix, width, start) + widened(b.linking, width)
        for b, start in zip(blocks, starts, strict=False)
    ]
    fields = {name: np.concatenate([vars(part)[name] for part in parts]) for name in vars(parts[0]) if name != "matrix"}
    variable_bounds = [
        termwise(
            width,
            (block.variable_bounds.column + start, 1),
            (block.variable_bounds.source, -block.variable_bounds.slope),
        )
        for block, start in zip(blocks, starts, strict=False)
    ]
    program = Program(matrix=sparse.vstack(rows, format="csc"), **fields)
    return program.with_rows(
        sparse.vstack(variable_bounds), upper=np.concatenate([block.variable_bounds.base for block in blocks])
    )


def _guessed_scale(problem: Problem, blocks: list[Block], goal: Goal, objective: float | None = None) -> Scale:
    """Second-stage columns are as large as what their equations ask, and are mostly bought at the lower prices."""
    first, block = problem.first, blocks[0]
    asked = abs(block.program.row_upper[block.program.row_lower == block.program.row_upper])
    sizes = np.maximum(first.scale, abs(first.program.lower.clip(0)))
    typical = asked[asked > 0] if asked.any() else sizes[~first.program.integer]
    flow = float(np.median(typical)) if len(typical) else 1.0
    if objective is None:
        prices = abs(goal.prices @ block.measures)
        second = np.quantile(prices[prices > 0], 0.25, method="lower") * (prices > 0).sum() if prices.any() else 0.0
        objective = max(float(second * flow * problem.expected.sum()), 1.0)
    columns = [np.where(block.program.integer, 1.0, flow) for block in blocks]
    return Scale(np.concatenate([sizes, *columns, goal_magnitudes(problem, goal, objective)]), objective)


def _shadow_prices(
    program: Program, scale: Scale, outcome: Outcome, goal: Goal, caps_end: int, clock: Clock
) -> np.ndarray:
    """(measure,): each cap's dual a little beyond the cap, where it is unique, with the integers kept."""
    shadow = np.zeros(len(goal.caps))
    if not len(goal.capped):
        return shadow
    if outcome.status == "limit" and not program.integer.any():
        return np.where(goal.caps < np.inf, np.nan, shadow)
    program = rounded(program, outcome.x)
    outcome = outcome if len(outcome.row_dual) else refining(run_scaled, program, scale, seconds=clock.left)
    room = _BEYOND * scale.term_range(program)[1]
    for row, measure in enumerate(goal.capped, start=caps_end - len(goal.capped)):
        if measure not in goal.forbidden and not (outcome.found and outcome.row_dual[row] >= 0):
            looser = replace(program, row_upper=program.row_upper + room * (np.arange(program.height) == row))
            beyond = refining(run_scaled, looser, scale, basis=outcome.basis, seconds=clock.left)
            shadow[measure] = goal.cap_duals(beyond.row_dual[:caps_end])[measure] if beyond.found else np.nan
    return shadow


def _unbounded(
    program: Program, pairs: np.ndarray, problem: Problem, blocks: list[Block], starts: np.ndarray
) -> Unbounded:
    program = replace(program, integer=np.zeros_like(program.integer))
    far = far_point(program)
    columns = np.flatnonzero(runs_away(far))
    names = [problem.first.names[column] for column in columns[columns < starts[0]]]
    for block, start in zip(blocks, starts, strict=False):
        names += [name for name, cells in block.layout.items() if np.isin(cells[cells >= 0] + start, columns).any()]
    violates = runs_away(far)[pairs].all(axis=0).any()
    return Unbounded.through(names, violates and run_highs(closed(program, pairs, far)).status != "unbounded")
