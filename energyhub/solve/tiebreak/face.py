"""The set of optimal solutions of an LP, which later objectives narrow down."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from energyhub.solve.lp import WARM, NumericalFault, Outcome, Program, run_highs

ZERO_DUAL = 1e-7
_ZERO = 1e-9
_PASSES = 6


class Face:
    """Holds one solution `x`, and the moves from it that keep every objective so far optimal.

    Not moving is always allowed, so rounding can never make a later step infeasible.
    """

    def __init__(self, program: Program, outcome: Outcome) -> None:
        self.x = np.zeros(program.width)
        self.columns = np.arange(program.width)  # those that can still move
        self.moves = program
        self.narrow(outcome)

    def narrow(self, outcome: Outcome) -> None:
        """Go to an optimum of `moves`, and forbid by complementary slackness all moves away from the optima."""
        moves = self.moves
        step, activity = outcome.x[: moves.width], moves.matrix @ outcome.x[: moves.width]
        self.x[self.columns] += step
        free = abs(outcome.column_dual[: moves.width]) <= ZERO_DUAL
        slack = abs(outcome.row_dual[: moves.height]) <= ZERO_DUAL
        lower, upper = _room(moves.lower - step, moves.upper - step, free)
        row_lower, row_upper = _room(moves.row_lower - activity, moves.row_upper - activity, slack)
        self.moves = replace(moves, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper)
        self._prune()

    def limit(self, columns: np.ndarray, rise: np.ndarray | float, fall: float = np.inf) -> None:
        """Let these columns move by no more than so much."""
        position = self.position(columns)
        movable, position = position >= 0, position[position >= 0]
        rise = np.broadcast_to(rise, len(columns))[movable]
        self.moves.upper[position] = np.minimum(self.moves.upper[position], np.where(rise > _ZERO, rise, 0))
        self.moves.lower[position] = np.maximum(self.moves.lower[position], -fall)
        self._prune()

    def position(self, columns: np.ndarray) -> np.ndarray:
        """Where these columns are in `moves`, or -1 for those that are fixed or are -1."""
        position = np.full(len(self.x) + 1, -1)
        position[self.columns] = np.arange(len(self.columns))
        return position[columns]

    def focus(self, columns: np.ndarray) -> None:
        """Fix everything that no chain of rows joins to these columns."""
        from scipy.sparse.csgraph import connected_components

        matrix, position = self.moves.matrix, self.position(columns)
        height, width = matrix.shape
        starts = np.r_[matrix.indptr, np.full(height, matrix.nnz)]
        graph = sparse.csr_array((matrix.data, matrix.indices + width, starts), shape=(width + height,) * 2)
        component = connected_components(graph, directed=False)[1][:width]
        self._keep(np.isin(component, component[position[position >= 0]]))

    def minimise(self, columns: np.ndarray, costs: np.ndarray | float) -> None:
        cost, position = np.zeros(self.moves.width + 1), self.position(columns)
        cost[position] = costs
        if cost[:-1].any():
            self.narrow(solved(replace(self.moves, cost=cost[:-1])))

    def _prune(self) -> None:
        """In a row at its limit, a column can push on only if another can give way."""
        for _ in range(_PASSES):
            self._keep(self.moves.lower < self.moves.upper)
            moves = self.moves
            rows, columns = moves.matrix.indices, np.repeat(np.arange(moves.width), np.diff(moves.matrix.indptr))
            positive, up, down = moves.matrix.data > 0, moves.upper[columns] > 0, moves.lower[columns] < 0
            raises, lowers = np.where(positive, up, down), np.where(positive, down, up)
            cannot_raise = raises & (moves.row_upper[rows] == 0) & (np.bincount(rows, lowers)[rows] == lowers)
            cannot_lower = lowers & (moves.row_lower[rows] == 0) & (np.bincount(rows, raises)[rows] == raises)
            if not (cannot_raise.any() or cannot_lower.any()):
                return
            moves.upper[columns[np.where(positive, cannot_raise, cannot_lower)]] = 0
            moves.lower[columns[np.where(positive, cannot_lower, cannot_raise)]] = 0
        self._keep(self.moves.lower < self.moves.upper)

    def _keep(self, wanted: np.ndarray) -> None:
        moves, kept = self.moves, np.flatnonzero(wanted)
        matrix = moves.matrix[:, kept]
        used = np.bincount(matrix.indices, minlength=moves.height) > 0
        renumbered = (np.cumsum(used, dtype=np.int32) - 1)[matrix.indices]
        matrix = sparse.csc_array((matrix.data, renumbered, matrix.indptr), shape=(used.sum(), len(kept)))
        self.columns = self.columns[kept]
        self.moves = Program(
            *(np.zeros(len(kept)), moves.lower[kept], moves.upper[kept]),
            *(matrix, moves.row_lower[used], moves.row_upper[used], moves.integer[kept]),
        )


def _room(down: np.ndarray, up: np.ndarray, free: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.where(free & (down < -_ZERO), down, 0.0), np.where(free & (up > _ZERO), up, 0.0)


def solved(program: Program) -> Outcome:
    """For a program that is known to have an optimum."""
    outcome = run_highs(program, **(WARM if program.width < 2000 else {"solver": "simplex"}))
    if outcome.status != "optimal":
        raise NumericalFault(f"choosing among the optimal solutions ended as '{outcome.status}'.")
    return outcome
