"""Move a first stage that is a hair too small onto the kink where its traces in the shared columns vanish.

A cutting-plane method stops within its gap on either side of a kink. On the near side the objective hardly shows it,
but a count of the positive shared columns does. In the hub model those are the shortages.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from energyhub.progress import Progress
from energyhub.solve.lp import Basis, Clock, Outcome, Program, Scale, rounded, run_scaled, run_warm
from energyhub.solve.twostage import NO_TRACE, TRACE, Block, Goal, OutOfTime, Plan, Problem, map_in_time

POLISH = 0.1  # of the gap: what removing traces may cost
_HAIR = 1e-2  # of a first-stage variable's magnitude: the most that it may move
_ROUNDS = 8


def polished(
    problem: Problem, goal: Goal, plan: Plan, prices: np.ndarray, blocks: list[int], clock: Clock
) -> np.ndarray | None:
    """The nearest x at which these blocks, operated at `prices`, need no traces; None if there is none near."""
    # What a binding cap above 0 allows is spent on purpose.
    spent = (plan.shadow > 0) & (goal.caps > 0)
    calls = [(problem.blocks[block], plan.x, prices, spent, plan.bases.get(block)) for block in blocks]
    progress = Progress("looking for traces of shortage", len(calls), "blocks")
    found = dict(zip(blocks, map_in_time(problem.workers, _traces, calls, clock, progress), strict=True))
    traces = {block: kept for block, kept in found.items() if kept is not None}
    x, slopes, limits = plan.x, [], []
    for _ in range(_ROUNDS):
        probes = [(problem.blocks[block], x, kept, plan.bases.get(block)) for block, kept in traces.items()]
        progress = Progress("removing traces of shortage", len(probes), "blocks")
        answers = dict(zip(traces, map_in_time(problem.workers, _least_trace, probes, clock, progress), strict=True))
        cuts = {block: cut for block, cut in answers.items() if cut is not None}
        if x is plan.x:  # the rest is out of any small move's reach
            reach = _HAIR * np.maximum(problem.first.scale, abs(x)) * _can_move(problem)
            cuts = {block: (value, slope) for block, (value, slope) in cuts.items() if value < abs(slope) @ reach}
            traces = {block: traces[block] for block in cuts}
        if not cuts:
            break
        slopes += [slope for _, slope in cuts.values()]
        limits += [slope @ (x - plan.x) - value for value, slope in cuts.values()]
        if (move := _least_move(problem, goal, plan.x, np.array(slopes), np.array(limits))) is None:
            return None
        x = (plan.x + move).clip(problem.first.program.lower, problem.first.program.upper)
    return None if x is plan.x else x


def _can_move(problem: Problem) -> np.ndarray:
    first = problem.first.program
    return ~first.integer & (first.lower < first.upper)


def _traces(
    block: Block, x: np.ndarray, prices: np.ndarray, spent: np.ndarray, basis: Basis | None, clock: Clock
) -> np.ndarray | None:
    """(group, member): the shared columns' values with the traces set to 0. None if there are no traces."""
    block = block.load()
    outcome = _solved(block.at(x, prices), basis, clock)
    if not outcome.found:
        return None
    on_purpose = spent @ abs(block.measures) > 0
    values, upper, meant = (np.append(a, 0)[block.shared] for a in (outcome.x, block.program.upper, on_purpose))
    unmeant, size = np.where(meant, 0, values).sum(axis=1), upper.sum(axis=1)
    trace = unmeant < TRACE * size
    return np.where(trace[:, None] & (meant == 0), 0, values) if (trace & (unmeant > NO_TRACE * size)).any() else None


def _least_trace(
    block: Block, x: np.ndarray, kept: np.ndarray, basis: Basis | None, clock: Clock
) -> tuple[float, np.ndarray] | None:
    """The least sum of the traces at x, and its slope in x, while the rest does not grow. None if it is 0."""
    block = block.load()
    program = block.at(x, np.zeros(block.measures.shape[0]))
    traces = block.shared[(block.shared >= 0) & (kept == 0)]
    program.cost[traces], program.upper[block.shared[kept > 0]] = 1.0, kept[kept > 0]
    outcome = _solved(program, basis, clock)
    if not outcome.found or outcome.objective <= NO_TRACE * program.upper[traces].max():
        return None
    return outcome.objective, block.slope(x, program, outcome)


def _solved(program: Program, basis: Basis | None, clock: Clock) -> Outcome:
    outcome = run_warm(program, basis, clock.left)
    if outcome.status == "limit":
        raise OutOfTime
    return outcome


def _least_move(
    problem: Problem, goal: Goal, x: np.ndarray, slopes: np.ndarray, limits: np.ndarray
) -> np.ndarray | None:
    """The least move d with slopes·d ≤ limits that keeps x + d within the first stage's constraints.

    Its length is the first-stage cost of what changes, with a little for the variables that cost nothing.
    """
    first, hard = problem.first, np.flatnonzero((goal.caps < np.inf) & ~problem.in_blocks)
    own = rounded(first.program.with_rows(first.measures[hard], upper=goal.caps[hard]), x)
    size, activity = np.maximum(first.scale, abs(x)), own.matrix @ np.where(first.program.integer, 0, x)
    cost = abs(goal.prices @ first.measures) * size
    cost = (cost / cost.max(initial=1e-300) + 1e-3) / size
    # Columns for the rises, then for the falls.
    rows = sparse.vstack([own.matrix, sparse.csr_array(slopes)])
    moves = replace(
        own,
        cost=np.tile(cost, 2),
        lower=np.zeros(2 * len(x)),
        upper=np.r_[own.upper - x, x - own.lower].clip(0, _HAIR * np.tile(size, 2)),
        matrix=sparse.hstack([rows, -rows], format="csc"),
        row_lower=np.r_[np.minimum(own.row_lower - activity, 0), np.full(len(limits), -np.inf)],
        row_upper=np.r_[np.maximum(own.row_upper - activity, 0), limits],
        integer=np.zeros(2 * len(x), bool),
    )
    outcome = run_scaled(moves, Scale(1e-4 * np.tile(size, 2), 1e-4))
    return outcome.x[: len(x)] - outcome.x[len(x) :] if outcome.found else None
