"""Cooperative cost games. A coalition is a tuple of its players' numbers, in rising order."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np
from scipy.optimize import linprog

from energyhub.errors import SolveError

Coalition = tuple[int, ...]
Game = Mapping[Coalition, float]


def all_coalitions(players: int) -> list[Coalition]:
    return [each for size in range(1, players + 1) for each in combinations(range(players), size)]


def beginnings(order: Sequence[int]) -> list[Coalition]:
    """The coalitions that form as players join in this order."""
    return [tuple(sorted(order[:count])) for count in range(1, len(order) + 1)]


def shapley(costs: Game, players: int) -> np.ndarray:
    """Each player's added cost, averaged over all orders of joining (Shapley 1953, doi:10.1515/9781400881970-018).

    φ_i = Σ over S without i of  |S|!·(n − |S| − 1)! / n! · (c(S + i) − c(S))
    """
    shares = np.zeros(players)
    for coalition, cost in costs.items():
        for player in coalition:
            rest = tuple(other for other in coalition if other != player)
            shares[player] += (cost - (costs[rest] if rest else 0)) / (players * math.comb(players - 1, len(rest)))
    return shares


def added_costs(costs: Game, orders: np.ndarray) -> np.ndarray:
    """(order, player). Their mean over random orders is the Shapley value.

    After Castro et al. (2009), doi:10.1016/j.cor.2008.04.004.
    """
    added = np.diff([[0, *(costs[each] for each in beginnings(order))] for order in orders.tolist()])
    return np.take_along_axis(added, orders.argsort(axis=1), axis=1)


def members(coalitions: Sequence[Coalition], players: int) -> np.ndarray:
    """(coalition, player) of 0 and 1."""
    return np.array([np.isin(np.arange(players), each) for each in coalitions], float).reshape(-1, players)


def nucleolus(costs: Game, players: int) -> np.ndarray:
    """The shares that leave the least content coalition best off, then the next (Schmeidler 1969, doi:10.1137/0117107).

    No player pays more than alone, unless all together cost more than that. Each round fixes only the coalitions with a
    positive dual, as others that are tight need not stay so (Guajardo and Jörnsten 2015,
    doi:10.1016/j.ejor.2014.10.037). Coalitions that `costs` lacks are left out; it needs each player alone.
    """
    whole = tuple(range(players))
    scale = max(map(abs, costs.values())) or 1.0
    proper = [each for each in costs if each != whole]
    rows, limits = members(proper, players), np.array([costs[each] for each in proper]) / scale
    alone = np.array([costs[player,] for player in whole]) / scale
    most = alone if alone.sum() >= costs[whole] / scale else np.full(players, np.inf)
    fixed, sums = np.ones((1, players)), np.array([costs[whole] / scale])
    while np.linalg.matrix_rank(fixed) < players:
        # A coalition whose sum the fixed ones settle has no more say.
        is_open = abs(rows - rows @ np.linalg.pinv(fixed) @ fixed).max(axis=1) > 1e-9
        rows, limits = rows[is_open], limits[is_open]
        found = linprog(
            np.r_[np.zeros(players), -1],
            *(np.column_stack([rows, np.ones(len(rows))]), limits),
            *(np.pad(fixed, ((0, 0), (0, 1))), sums),
            [*((None, bound) for bound in most), (None, None)],
            "highs-ds",
        )
        if not found.success:
            raise SolveError(f"the nucleolus could not be found: {found.message}")
        tight = found.ineqlin.marginals < -1e-9
        fixed, sums = np.vstack([fixed, rows[tight]]), np.r_[sums, rows[tight] @ found.x[:-1]]
    return scale * np.linalg.lstsq(fixed, sums)[0]
