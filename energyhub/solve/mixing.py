"""The best operation of a given x, also where caps tie the blocks together (Dantzig-Wolfe)."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from energyhub.solve import highs
from energyhub.solve.master import shadow_prices, softened
from energyhub.solve.oracle import Oracle
from energyhub.solve.problem import Clock, Goal, Problem, pursue
from energyhub.solve.program import Program, widened

_MAX_PRICINGS = 60


@dataclass(frozen=True)
class Operation:
    """`value` includes fines for exceeding caps, and is infinite if a block is infeasible."""

    x: np.ndarray
    value: float
    measures: np.ndarray


def operate(
    oracle: Oracle, problem: Problem, goal: Goal, fine: np.ndarray, x: np.ndarray, tolerance: float, clock: Clock
) -> Operation:
    blocks = np.flatnonzero(problem.expected)
    measures = np.zeros((len(problem.blocks), len(goal.prices)))
    for block, response in zip(blocks, oracle.ask(blocks, x, goal.prices, clock), strict=True):
        if response.measures is None:
            return Operation(x, np.inf, measures)
        measures[block] = response.measures
    soft = fine < np.inf
    if replace(goal, caps=np.where(soft, goal.caps, np.inf)).allows(problem.totals(x, measures)):
        return Operation(x, goal.value(problem, x, measures), measures)

    # A block that is at its least on every capped measure stays there, whatever those measures cost.
    movable = blocks[(measures[blocks] > problem.ranges[blocks, 0] + 1e-9)[:, soft].any(axis=1)]
    owners, options = list(blocks), list(measures[blocks])
    for _ in range(_MAX_PRICINGS):
        value, measures, prices, weight = _best_mix(problem, goal, fine, x, np.array(owners), np.array(options))
        gain = 0.0
        for block, response in zip(movable, oracle.ask(movable, x, prices, clock), strict=True):
            gain += weight[block] * (prices[block] @ measures[block] - response.value)
            owners.append(block)
            options.append(response.measures)
        if gain <= max(tolerance, 1e-10 * abs(value)):
            break
    value, measures, _, _ = _best_mix(problem, goal, fine, x, np.array(owners), np.array(options))
    return Operation(x, value, measures)


def _best_mix(
    problem: Problem, goal: Goal, fine: np.ndarray, x: np.ndarray, owners: np.ndarray, options: np.ndarray
) -> tuple[float, np.ndarray, np.ndarray, np.ndarray]:
    """Mix each block's known solutions. Returns the value, the measures, and each block's prices and weight."""
    count, width = options.shape[1], len(owners)
    goal = replace(goal, caps=np.where(fine < np.inf, goal.caps, np.inf))
    membership = sparse.csr_array((np.ones(width), (owners, np.arange(width))), shape=(len(problem.blocks), width))
    # The last column is the constant 1, which carries the first stage.
    program = Program.empty().with_columns(width).with_columns(1, 1, 1).with_rows(membership[np.unique(owners)], 1, 1)
    first = widened((problem.first.measures @ x)[:, None], width + 1, width)
    rows = (owners[:, None] * count + np.arange(count)).ravel()
    second = sparse.csr_array(
        (options.ravel(), (rows, np.arange(width).repeat(count))), (len(problem.blocks) * count, width)
    )
    outcome = highs.run(softened(pursue(program, problem, goal, first, second), goal, fine))
    weight = problem.expected * (1 - goal.risk)
    if goal.risk:
        weight = weight - outcome.row_dual[program.height :][: len(problem.probability)] @ problem.weights
    weight = np.maximum(weight, 1e-4 * problem.expected)
    ratio = np.divide(problem.expected, weight, out=np.ones_like(weight), where=weight > 0)
    prices = goal.prices + ratio[:, None] * shadow_prices(goal, outcome.row_dual)
    return outcome.objective, (second @ outcome.x[:width]).reshape(-1, count), prices, weight
