"""How far off each block's cuts are likely to be. It steers the effort only: bounds never rest on it."""

from __future__ import annotations

import math

import numpy as np

from energyhub.solve.twostage import Problem

_MEMORY = 0.3  # how much of a block's earlier error still counts after a smaller one
_SAME = 1e-10  # in typical sizes: points this near are one
_BEYOND = 3.0  # times the longest distance at which a block's error was seen: further away, it is unknown
_IN_TWOS = 2  # keeps a second core busy; fixed, so that the number of workers cannot change the path


class CutErrors:
    """A block's error is taken to grow with the distance from the nearest point where it was solved.

    The distance counts only the columns that the block depends on.
    """

    def __init__(self, problem: Problem) -> None:
        self.weight, self.scale = problem.expected, problem.first.scale
        self.blocks = np.flatnonzero(self.weight)
        self._linked = problem.linked.T.astype(float)
        self._points: list[np.ndarray] = []
        self._solved: list[np.ndarray] = []
        self._rate = np.full(len(self.weight), np.inf)
        self._tried = np.zeros(len(self.weight))  # the longest distance at which each rate was seen

    def _distance(self, x: np.ndarray) -> np.ndarray:
        if not self._points:
            return np.full(len(self.weight), np.inf)
        distances = np.sqrt(np.square((np.array(self._points) - x) / self.scale) @ self._linked)
        return np.where(self._solved, distances, np.inf).min(axis=0)

    def knows_all(self, x: np.ndarray) -> bool:
        return bool((self._distance(x)[self.blocks] < _SAME).all())

    def learn(self, blocks: np.ndarray, x: np.ndarray, errors: np.ndarray | None) -> None:
        if errors is not None:
            distance, old = self._distance(x)[blocks], self._rate[blocks]
            seen = self.weight[blocks] * errors.clip(0) / np.maximum(distance, 1e-12)
            remembered = np.where(old < np.inf, _MEMORY * old, 0)
            self._rate[blocks] = np.where(distance > _SAME, np.maximum(seen, remembered), old)
            self._tried[blocks] = np.maximum(self._tried[blocks], np.where(distance < np.inf, distance, 0))
        self._points.append(x)
        self._solved.append(np.isin(np.arange(len(self.weight)), blocks))

    def worth_solving(self, x: np.ndarray, negligible: float) -> np.ndarray:
        """All blocks but those whose errors at x are likely to add up to less than `negligible`."""
        distance = self._distance(x)[self.blocks]
        # A cut that was exact nearby says nothing of how it does much further away.
        rate = np.where(distance > _BEYOND * self._tried[self.blocks], np.inf, self._rate[self.blocks])
        error = np.where(distance > _SAME, rate, 0) * distance
        order = np.lexsort((distance, error))
        needed = max(len(order) - int(np.searchsorted(np.cumsum(error[order]), negligible)), 1)
        return np.sort(self.blocks[order[-_IN_TWOS * math.ceil(needed / _IN_TWOS) :]])
