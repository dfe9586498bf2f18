"""A schedule by rolling horizon. Each window starts from the levels and on/off history that the last one left."""

from __future__ import annotations

import logging
import math
import time
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from energyhub.errors import InputError
from energyhub.operation.windows import Staircase, Window, relaxed, solve_integers
from energyhub.solve.lp import Basis, Program
from energyhub.solve.tiebreak import solve_with_rules
from energyhub.solve.twostage import Infeasible


@dataclass(frozen=True)
class Horizon:
    """Look `window` hours ahead, keep the first `advance`, and solve each window to within `gap` of its cost.

    On/off decisions are whole for `whole_hours` beyond what is kept. Further ahead they may be fractions.
    """

    window: float = 168
    advance: float = 24
    gap: float = 2e-3
    whole_hours: float = 12

    def __post_init__(self) -> None:
        if not 0 < self.advance <= self.window < np.inf:
            raise InputError(f"the horizon needs 0 < advance ≤ window, not {self.advance:g} and {self.window:g} hours.")
        if not 0 <= self.whole_hours < np.inf:
            raise InputError(f"whole_hours must be at least 0, not {self.whole_hours}.")
        if not 0 <= self.gap < 1:
            raise InputError(f"the gap must be at least 0 and below 1, not {self.gap}.")


@dataclass(frozen=True)
class WindowObjective:
    """Over a staircase's columns: the objective, and the part of it that is really paid."""

    cost: np.ndarray
    money: np.ndarray
    initial_levels: np.ndarray
    level_value: float  # per kWh that a window ends below its start, or it would empty the storages for any gain at all
    keeping: np.ndarray | float = 0.0  # a slight reward on stored energy, which decides between equal schedules
    debt_value: float | None = None  # if the end leads back to the start: per kWh that it stays below the first levels


class WindowFailed(Exception):
    def __init__(self, first: int, status: str) -> None:
        super().__init__(first, status)
        self.first, self.status = first, status


def roll(
    staircase: Staircase,
    objective: WindowObjective,
    horizon: Horizon,
    step_hours: float,
    label: str,
    exact: bool = True,
) -> np.ndarray:
    """Unless `exact`, machines may run below their minimum, and ties are broken at will. Progress shows `label`."""
    window, advance = (max(round(hours / step_hours), 1) for hours in (horizon.window, horizon.advance))
    whole = math.ceil(horizon.whole_hours / step_hours)
    y, basis, said = np.zeros(len(objective.cost)), None, time.monotonic()
    for first in range(0, staircase.steps, advance):
        end = min(first + window, staircase.steps)
        part = staircase.window(first, end, first + advance + whole, objective.debt_value is None)
        levels = y[staircase.states[first - 1]] if first and end < staircase.steps else objective.initial_levels
        value = objective.level_value if end < staircase.steps else objective.debt_value or 0.0
        plain, program = (
            part.after(y, cost, levels, value / step_hours)
            for cost in (objective.cost, objective.cost - objective.keeping)
        )
        paid = objective.money[part.columns]
        outcome, basis = solve_integers(program if exact else relaxed(program), basis, paid, horizon.gap)
        if not outcome.found:
            raise WindowFailed(first, outcome.status)
        x = outcome.x
        if exact:
            try:
                x = _by_the_rules(
                    plain, program, part, x, outcome.basis or basis, horizon.gap * abs(paid @ part.own(x))
                )
            except Infeasible:
                raise WindowFailed(first, "infeasible") from None
        y[part.columns] = part.own(x)
        if end == staircase.steps and (program.integer.sum() == staircase.integer[part.columns].sum() or not exact):
            break
        if time.monotonic() > said + 2:
            said = time.monotonic()
            logging.getLogger("energyhub").info("%s: %.0f %% of the steps", label, 100 * first / staircase.steps)
    return y


def _by_the_rules(
    plain: Program, keeping: Program, window: Window, x: np.ndarray, basis: Basis | None, tolerance: float
) -> np.ndarray:
    """The window's operation with the on/off decisions of x, by the sharing rule and with complementarity.

    The reward for keeping energy would bring a shortage forward, so the sharing rule goes first, without it.
    """
    keeping, unserved = keeping.with_integers_fixed(x), window.shared[window.shared >= 0]
    if x[unserved].any():
        x, _ = solve_with_rules(plain.with_integers_fixed(x), window, basis, None, tolerance)
        keeping.lower[unserved] = keeping.upper[unserved] = x[unserved]
        with suppress(Infeasible):  # x stays as it is where rounding leaves no room
            x, _ = solve_with_rules(keeping, replace(window, shared=window.shared[:0]), basis, x, tolerance)
        return x
    return solve_with_rules(keeping, window, basis, None, tolerance)[0]
