"""The Shapley value and the nucleolus against published games, closed forms and their definitions."""

import json
from itertools import permutations

import numpy as np
import pytest
from helpers import OUTSIDE, needs_outside_data
from pytest import approx

from energyhub.finance.games import added_costs, all_coalitions, members, nucleolus, shapley
from energyhub.finance.sharing import Players, shares


@needs_outside_data
@pytest.mark.parametrize("number", range(11))
def test_the_published_games(number):
    game = json.loads((OUTSIDE / "games.json").read_text())[number]
    sign = 1 if game["kind"] == "cost" else -1
    costs = {tuple(int(i) - 1 for i in key.split(",")): sign * value for key, value in game["value"].items()}
    for rule, expected in game["expected"].items():
        found = {"shapley": shapley, "nucleolus": nucleolus}[rule](costs, game["players"])
        assert sign * found == approx(expected, abs=1e-5)


def airport(needs):
    """A group pays for the longest runway that any of it needs."""
    return lambda coalition: max(needs[i] for i in coalition)


def test_the_airport_game():
    costs = {each: airport([6, 12, 30])(each) for each in all_coalitions(3)}
    assert shapley(costs, 3) == approx([2, 2 + 3, 2 + 3 + 18])  # each stretch by those who use it
    assert nucleolus(costs, 3) == approx([3, 4.5, 22.5])  # each of the first two pays half of what is left of its own


def random_game(rng, players):
    weights = rng.uniform(1, 10, players)
    return {each: weights[list(each)].sum() ** 0.8 * rng.uniform(0.9, 1) for each in all_coalitions(players)}


@pytest.mark.parametrize("seed", range(8))
def test_both_rules_meet_their_definitions_in_any_order(seed):
    rng, players = np.random.default_rng(seed), 3 + seed % 3
    costs, order = random_game(rng, players), rng.permutation(players)
    renamed = {each: costs[tuple(sorted(order[list(each)].tolist()))] for each in costs}
    for rule in (shapley, nucleolus):
        assert rule(costs, players).sum() == approx(costs[tuple(range(players))])
        assert rule(renamed, players) == approx(rule(costs, players)[order])
    assert shapley(costs, players) == approx(added_costs(costs, np.array([*permutations(range(players))])).mean(0))
    rows, best = members(list(costs), players), nucleolus(costs, players)

    def complaints(paid):
        return sorted((rows @ paid - list(costs.values())).round(9), reverse=True)

    for giver, taker in permutations(range(players), 2):
        moved = best + 1e-3 * (np.eye(players)[giver] - np.eye(players)[taker])
        assert moved[giver] > costs[giver,] or complaints(moved) > complaints(best)


def shared(players, cost_of, shortages=None, **keys):
    game, names = {each: cost_of(each) for each in players.needed}, [f"f{i}" for i in range(players.count)]
    shortages = np.zeros(players.count) if shortages is None else np.array(shortages, float)
    return shares(names, players, game[players.needed[-1]] - shortages.sum(), shortages, keys, game)


def test_who_would_leave():
    result = shared(Players((0, 1, 2), 254), airport([6, 12, 30]), [0, 0, 3], energy=np.array([10.0, 8, 9]))
    assert result.cost_share.values == approx(np.array([[10, 8, 9], [2, 5, 20], [3, 4.5, 19.5]]))
    assert result.leaving_group.values.tolist() == ["f0 + f1", "", ""]
    assert result.leaving_gain.values == approx([18 - 12, 0, 0])


def test_equal_firms_need_few_coalitions():
    players = Players((0,) * 9 + (9,), 254)
    result = shared(players, airport([10] * 9 + [30]))
    assert len(players.needed) == 19 and not result.cost_share_error.any()
    assert result.cost_share.sel(sharing_rule="shapley").values == approx([1] * 9 + [21])


def test_many_firms_are_sampled_with_an_honest_error():
    needs = np.arange(1.0, 15)
    exact, misses = np.cumsum(1 / np.arange(14, 0, -1)), []
    for seed in range(10):
        players = Players(tuple(range(14)), 600, seed)
        result = shared(players, airport(needs))
        own = result.sel(sharing_rule="shapley")
        assert len(players.needed) <= 600 and result.cost_share.sum("consumer").values == approx(14)
        misses.append([((own.cost_share - exact) ** 2).sum(), (own.cost_share_error**2).sum()])
    real, stated = np.mean(misses, axis=0) ** 0.5
    assert stated == approx(real, rel=0.3)
