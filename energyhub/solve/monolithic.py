"""Both stages as one program."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from energyhub.solve import highs
from energyhub.solve.block import Block
from energyhub.solve.exclusion import with_binaries
from energyhub.solve.master import shadow_prices
from energyhub.solve.oracle import runaway_columns
from energyhub.solve.problem import Clock, Goal, Infeasible, OutOfTime, Plan, Problem, Unbounded, pursue
from energyhub.solve.program import Outcome, Program, termwise, widened
from energyhub.solve.workers import Workers

_LARGE = 100_000  # columns, beyond which the interior-point method beats the simplex


def solve_whole(
    problem: Problem,
    goal: Goal,
    gap: float,
    clock: Clock,
    solver: str,
    beat: float | None = None,
    nodes: int | None = None,
) -> Plan:
    """Without the exclusions; or, given the value `beat` of a known solution, with their binaries."""
    portable = replace(problem, blocks=[None] * len(problem.blocks), workers=Workers())
    return problem.workers.call(_solve, portable, problem.blocks, goal, gap, clock.left, solver, beat, nodes)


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
    blocks = [block.made() for block in blocks]
    clock, width = Clock(seconds), problem.first.program.width
    starts = width + np.cumsum([0, *(block.program.width for block in blocks)])
    measures = widened(sparse.block_diag([block.measures for block in blocks]), starts[-1], width)
    program = pursue(_assembled(problem, blocks, starts), problem, goal, problem.first.measures, measures)
    caps_end = program.height
    if beat is not None:
        pairs = np.hstack([block.exclusive + start for block, start in zip(blocks, starts, strict=False)])
        program, _ = with_binaries(_bounded(program, width, beat, clock), pairs, np.ones(pairs.shape[1], bool))
    outcome = _run(program, solver, gap, clock, nodes)
    if not outcome.found:
        raise _failure(outcome, program, problem, blocks, starts)
    duals = outcome.row_dual
    if len(goal.capped) and not len(duals):
        duals = highs.run(program.with_integers_fixed(outcome.x)).row_dual
    return Plan(
        outcome.x[:width],
        outcome.bound,
        (measures @ outcome.x[: starts[-1]]).reshape(len(blocks), -1),
        shadow_prices(goal, duals[:caps_end]),
        timed_out=outcome.status == "limit" and clock.left <= 0.01 * seconds < np.inf,
        hints={} if beat is None and not problem.integer_blocks else dict(enumerate(np.split(outcome.x, starts)[1:-1])),
    )


def _assembled(problem: Problem, blocks: list[Block], starts: np.ndarray) -> Program:
    parts, width = [problem.first.program, *(block.program for block in blocks)], starts[-1]
    rows = [widened(problem.first.program.matrix, width)]
    rows += [
        widened(b.program.matrix, width, start) + widened(b.linking, width)
        for b, start in zip(blocks, starts, strict=False)
    ]
    fields = {name: np.concatenate([vars(part)[name] for part in parts]) for name in vars(parts[0]) if name != "matrix"}
    ceilings = [
        termwise(width, (block.ceilings.column + start, 1), (block.ceilings.source, -block.ceilings.slope))
        for block, start in zip(blocks, starts, strict=False)
    ]
    program = Program(matrix=sparse.vstack(rows, format="csc"), **fields)
    return program.with_rows(sparse.vstack(ceilings), upper=np.concatenate([block.ceilings.base for block in blocks]))


def _bounded(program: Program, width: int, beat: float, clock: Clock) -> Program:
    """Binaries need finite bounds: find how large the open first-stage variables can be at no worse than `beat`."""
    relaxed = replace(program, cost=0 * program.cost, integer=np.zeros_like(program.integer))
    relaxed = relaxed.with_rows(program.cost[None], upper=beat + 1e-6 * (1 + abs(beat)))
    upper, basis = program.upper.copy(), None
    for column in np.flatnonzero(upper[:width] == np.inf):
        largest = highs.run(
            replace(relaxed, cost=-1.0 * (np.arange(program.width) == column)), basis, seconds=clock.left
        )
        if largest.status == "optimal":
            upper[column], basis = largest.x[column] * (1 + 1e-6) + 1e-6, largest.basis
    return replace(program, upper=upper)


def _run(program: Program, solver: str, gap: float, clock: Clock, nodes: int | None) -> Outcome:
    if solver != "highs":
        from energyhub.solve.external import run_external

        outcome = run_external(program, solver, gap, clock.left)
        # Solvers differ in how they tell infeasible from unbounded.
        return highs.run(program, seconds=clock.left) if outcome.status == "infeasible" else outcome
    if program.integer.any():
        return highs.run(program, seconds=clock.left, mip_rel_gap=gap, mip_max_nodes=nodes or 2**31 - 1)
    return highs.run(program, seconds=clock.left, solver="ipm" if program.width > _LARGE else "simplex")


def _failure(
    outcome: Outcome, program: Program, problem: Problem, blocks: list[Block], starts: np.ndarray
) -> Exception:
    if outcome.status != "unbounded":
        return Infeasible() if outcome.status == "infeasible" else OutOfTime()
    columns = runaway_columns(replace(program, integer=np.zeros_like(program.integer)))
    names = [problem.first.names[column] for column in columns[columns < starts[0]]]
    for block, start in zip(blocks, starts, strict=False):
        names += [name for name, cells in block.layout.items() if np.isin(cells[cells >= 0] + start, columns).any()]
    return Unbounded.through(names)
