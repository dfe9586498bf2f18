"""Each firm's share of the whole annual cost, by several rules, and who would do better to leave."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from energyhub.finance.games import (
    Coalition,
    Game,
    added_costs,
    all_coalitions,
    beginnings,
    members,
    nucleolus,
    shapley,
)

_ALWAYS = 30  # coalitions, as five firms have: sampling them would save nothing
_LEAST_PAIRS = 4  # of orders, so that there is an error to state
_NOISE = 1e-3  # of a coalition's cost: a smaller gain is within the gap of its design


@dataclass(frozen=True)
class Players:
    """Firms of one `kind` are interchangeable, so only how many of each kind join counts."""

    kinds: tuple[int, ...]
    most: int  # coalitions to work out, above which orders of joining are sampled
    seed: int = 0

    @property
    def count(self) -> int:
        return len(self.kinds)

    def standing_for(self, coalition: Coalition) -> Coalition:
        """The like coalition of the first firms of each kind."""
        wanted = np.bincount(np.take(self.kinds, coalition), minlength=self.count)
        return tuple(i for i, kind in enumerate(self.kinds) if self.kinds[:i].count(kind) < wanted[kind])

    @cached_property
    def orders(self) -> np.ndarray | None:
        """(order, place in it), each followed by its reverse; None if all coalitions are worked out."""
        if self.count <= 12 and np.prod(np.bincount(self.kinds) + 1.0) - 2 <= max(self.most, _ALWAYS):
            return None
        pairs = max((self.most - 2 * self.count) // (2 * self.count - 6), _LEAST_PAIRS)
        drawn = np.random.default_rng(self.seed).permuted(np.tile(np.arange(self.count), (pairs, 1)), axis=1)
        return np.stack([drawn, drawn[:, ::-1]], axis=1).reshape(-1, self.count)

    def coalitions(self, orders: np.ndarray | None) -> list[Coalition]:
        if orders is None:
            return all_coalitions(self.count)
        everyone = range(self.count)
        always = [*((i,) for i in everyone), *(tuple(j for j in everyone if j != i) for i in everyone)]
        return list(dict.fromkeys([*always, *(each for order in orders.tolist() for each in beginnings(order))]))

    @property
    def needed(self) -> list[Coalition]:
        """Those whose costs `shares` takes, the smallest first. The last is that of all."""
        return sorted(set(map(self.standing_for, self.coalitions(self.orders))), key=lambda each: (len(each), each))

    def alike(self, values: np.ndarray) -> np.ndarray:
        """Each firm gets the mean of its kind, from which it differs only by the luck of its draws."""
        same = np.equal.outer(self.kinds, self.kinds)
        return values @ (same / same.sum(axis=0))


def shares(
    names: list[str],
    players: Players,
    cost: float,
    shortages: np.ndarray,
    keys: Mapping[str, np.ndarray],
    game: Game | None,
) -> xr.Dataset:
    """cost : EUR a year that all pay together. shortages : (firm,) what each one's own then cost it, in EUR a year.
    keys : by rule, (firm,) weights. game : what each of the `needed` coalitions would bear, shortages included.
    """
    shortages, errors = players.alike(shortages), dict[str, np.ndarray]()
    keys = {rule: key if rule == "key" else players.alike(key) for rule, key in keys.items()}
    paid = {
        rule: cost * (key / key.sum() if key.any() else 1 / len(key)) * np.ones(len(key)) for rule, key in keys.items()
    }
    if game is not None:
        costs = {each: game[players.standing_for(each)] for each in players.coalitions(players.orders)}
        borne, errors = _fair(players, costs)
        paid |= {rule: values - shortages for rule, values in borne.items()}
    coords = {"sharing_rule": np.array(list(paid), object), "consumer": np.array(names, object)}
    result = xr.Dataset({"cost_share": (tuple(coords), np.array(list(paid.values())))}, coords)
    result["cost_share_error"] = result.cost_share.copy(data=[errors.get(rule, 0 * shortages) for rule in paid])
    if game is None or players.count == 1:
        return result
    proper = [each for each in costs if len(each) < players.count]
    apart = np.array([costs[each] for each in proper])
    gains = (result.cost_share.to_numpy() + shortages) @ members(proper, players.count).T - apart
    gains = np.where(gains > _NOISE * abs(apart), gains, 0)
    leavers = [" + ".join(names[i] for i in proper[row.argmax()]) * bool(row.any()) for row in gains]
    return result.assign(
        leaving_gain=("sharing_rule", gains.max(axis=1)),
        leaving_group=("sharing_rule", np.array(leavers, object)),
        coalitions=len(game),
    )


def _fair(players: Players, costs: Game) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    """What each bears by Shapley and by the nucleolus, and their errors where orders are sampled."""
    count, orders = players.count, players.orders
    least_envy = players.alike(nucleolus(costs, count))
    if orders is None:
        return {"shapley": shapley(costs, count), "nucleolus": least_envy}, {}
    pairs = players.alike(added_costs(costs, orders)).reshape(-1, 2, count).mean(axis=1)
    half = players.coalitions(orders[: len(pairs) // 2 * 2])
    rougher = players.alike(nucleolus({each: costs[each] for each in half}, count))
    errors = {"shapley": pairs.std(axis=0, ddof=1) / len(pairs) ** 0.5, "nucleolus": abs(least_envy - rougher)}
    return {"shapley": pairs.mean(axis=0), "nucleolus": least_envy}, errors
