"""Failures in simulated years, with rare ones sampled on purpose (importance sampling).

A plain year draws each unit's stationary two-state process. A stress year picks a moment, mostly a hard one, puts
one unit or several out of order at that moment, and lets every process run on from there in both directions. Its
density against a plain year's is therefore

    r(year) = Σ_t focus(t) · P_stress(the units' states at t) / P_plain(the units' states at t).

With c stress years to each plain one, a year of either kind counts 1 / (1 + c·r): the balance heuristic of Veach
and Guibas (1995). No year counts more than a plain one would alone, so stress years can do little harm.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from energyhub.operation.n_minus_one import Contingency
from energyhub.reliability.years import FIRST_STRESS_YEAR, stressed_probability
from energyhub.uncertainty.draws import HOURS_PER_YEAR, stream, uniform, year_keys

# Of the stress years: the share with one unit put out of order. The others are split between a few and most units.
_SINGLE, _FEW_UNITS, _MOST = 0.5, 2.5, 0.6
_LONGER = 5.0  # half of the forced repairs take this much longer, to reach beyond what a storage can bridge

# Steps first to end − 1 are lost. `odds` is how much likelier a forced outage is to have this one's length.
OUTAGE = np.dtype([(name, np.int64) for name in ("year", "contingency", "first", "end")] + [("odds", float)])


@dataclass(frozen=True)
class Stress:
    """How stress years are drawn. Any choice leaves the means unbiased; a good one makes them precise."""

    per_year: float = 0.0  # stress years to each plain year
    # (contingency,): of the years with one forced outage
    shares: np.ndarray = field(default_factory=lambda: np.empty(0))
    # By (variant, stretch): the cumulative chance of each row as the forced moment, from 0 to 1. Default: even.
    focus: dict[tuple[int, int], np.ndarray] = field(default_factory=dict)

    @classmethod
    def beside(
        cls, years: int, contingencies: list[Contingency], variants: int, losses: np.ndarray | None = None
    ) -> Stress:
        """`losses` (contingency,) is what each would cost if it were out all year, in any unit."""
        if not contingencies and variants == 1:
            return cls()
        # What plain years miss is a large loss that comes seldom.
        missed = np.array([t.failure.unavailability / (1 + t.failure.per_year * t.units) for t in contingencies])
        missed = missed * (losses if losses is not None and losses.any() else 1)
        shares = (missed / missed.sum() + 1 / len(contingencies)) / 2 if contingencies else missed
        return cls(max(math.ceil(years / 4), int(np.clip(years // 2, 20, 100))) / years, shares)

    def numbers(self, years: range) -> np.ndarray:
        """These plain years, and the stress years that go with them."""
        extra = np.arange(round(years.start * self.per_year), round(years.stop * self.per_year))
        return np.r_[np.asarray(years), FIRST_STRESS_YEAR + extra]

    def _focused(self, years: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """For each focus that these years have: which of them do, and its cumulative chances."""
        for (variant, stretch), chances in self.focus.items():
            if (members := (years["variant"] == variant) & (years["stretch"] == stretch)).any():
                yield members, chances

    def moments(self, years: np.ndarray, draws: np.ndarray) -> np.ndarray:
        """The forced step of each year, from a uniform draw for each."""
        passed, within = np.divmod(draws * years["passes"], 1)
        rows = within * years["length"]
        for members, chances in self._focused(years):
            rows[members] = np.interp(within[members], chances, np.arange(len(chances)))
        return (passed * years["length"] + rows.clip(max=years["length"] - 1)).astype(np.int64)

    def chance_before(self, years: np.ndarray, steps: np.ndarray) -> np.ndarray:
        """That the forced step of each of these years comes before the step beside it."""
        passed, rows = np.divmod(steps.clip(0), years["length"])
        within = rows / years["length"]
        for members, chances in self._focused(years):
            within[members] = chances[rows[members]]
        return (passed + within) / years["passes"]


def draw_outages(
    contingencies: list[Contingency], years: np.ndarray, stress: Stress, seed: int, purpose: str, hours: float
) -> np.ndarray:
    """The OUTAGEs of these YEARs, in the order of year and first step. A step is lost if its start falls in one."""
    stressed = years["number"] >= FIRST_STRESS_YEAR
    # Steps of the golden ratio share out the kinds of stress evenly, and from a random start each is still uniform.
    kind = (stream(seed, purpose, "stress").random() + years["number"] % FIRST_STRESS_YEAR * (5**0.5 - 1) / 2) % 1
    draws = uniform(year_keys(seed, purpose, [("moment",)], years["number"]), np.arange(2))[:, 0]
    moment = stress.moments(years, draws[:, 0])
    alone = np.where(stressed & (kind < _SINGLE), np.searchsorted(np.cumsum(stress.shares)[:-1], kind / _SINGLE), -1)
    together = stressed & (kind >= _SINGLE)
    level = np.where(kind < (1 + _SINGLE) / 2, *_levels(contingencies))
    parts = [np.empty(0, OUTAGE)]
    for index, contingency in enumerate(contingencies):
        units: list[tuple[str | int, ...]] = [("failure", *contingency.name, unit) for unit in range(contingency.units)]
        keys = year_keys(seed, purpose, units, years["number"])
        picked = (alone == index)[:, None] & (
            np.arange(contingency.units) == (draws[:, 1:] * contingency.units).astype(int)
        )
        chance = np.maximum(np.where(picked, 1, (level * together)[:, None]), contingency.failure.unavailability)
        parts.append(_of_one_contingency(contingency, keys, chance, picked | together[:, None], moment, years, hours))
        parts[-1]["contingency"] = index
    outages = np.concatenate(parts)
    return outages[np.lexsort((outages["contingency"], outages["end"], outages["first"], outages["year"]))]


def _levels(contingencies: list[Contingency]) -> tuple[float, float]:
    """Each unit's chance of being out of order at the forced moment, where a few are, and where most are."""
    return min(_FEW_UNITS / max(sum(contingency.units for contingency in contingencies), 1), 0.5), _MOST


def _of_one_contingency(
    contingency: Contingency,
    keys: np.ndarray,
    chance: np.ndarray,
    forced: np.ndarray,
    moment: np.ndarray,
    years: np.ndarray,
    hours: float,
) -> np.ndarray:
    """keys, chance, forced : (year, unit). Times are in steps."""
    failure = contingency.failure
    mean_up, mean_down, varies = (
        HOURS_PER_YEAR / failure.per_year / hours,
        failure.repair_hours / hours,
        failure.repair != "fixed",
    )
    state, one, other, done, longer = np.moveaxis(uniform(keys, np.arange(5)), -1, 0)
    # A repair that covers a given moment is longer than most: the sum of two exponential times.
    length = -np.log((1 - one) * (1 - other)) * np.where(forced & (longer < 0.5), _LONGER, 1) if varies else 1
    length = mean_down * length * (state < chance)
    starts, stops = [(moment[:, None] - done * length)[..., None]], [(moment[:, None] + (1 - done) * length)[..., None]]
    begin, end = -years["warm_up"][:, None, None], (years["length"] * years["passes"])[:, None, None]
    chunk = int((end - begin).max() / (mean_up + mean_down) * 0.6) + 4
    for side, (sign, edge, limit) in enumerate([(1, stops[0], end), (-1, starts[0], begin)]):
        taken = 0
        while (sign * (limit - edge) > 0).any():
            spells = -np.log(1 - uniform(keys, 5 + side + 2 * np.arange(taken, taken + 2 * chunk)))
            spells[..., ::2] *= mean_up
            spells[..., 1::2] = mean_down * (spells[..., 1::2] if varies else 1)
            edges = np.concatenate([edge, sign * spells], axis=-1).cumsum(axis=-1)
            starts.append(edges[..., 1 + side :: 2])
            stops.append(edges[..., 2 - side :: 2])
            edge, taken = edges[..., -1:], taken + 2 * chunk
    start, stop = np.concatenate(starts, axis=-1), np.concatenate(stops, axis=-1)
    first, last = (np.ceil(times).clip(begin, end) for times in (start, stop))
    kept = first < last
    outages = np.zeros(kept.sum(), OUTAGE)
    outages["year"], outages["first"], outages["end"] = np.nonzero(kept)[0], first[kept], last[kept]
    excess = (stop - start)[kept] / mean_down * (1 - 1 / _LONGER)
    outages["odds"] = (1 + np.exp(excess.clip(max=200)) / _LONGER**2) / 2 if varies else 1
    return outages


def year_weights(
    contingencies: list[Contingency], years: np.ndarray, outages: np.ndarray, stress: Stress, probability: np.ndarray
) -> np.ndarray:
    """(year,): 1 / (1 + c·r). Means over the years are divided by the sum of these."""
    density = (stressed_probability(probability) / probability)[years["variant"]]
    if contingencies and stress.per_year:
        density *= _failure_density(contingencies, years, outages, stress)
    return 1 / (1 + stress.per_year * density)


def _failure_density(
    contingencies: list[Contingency], years: np.ndarray, outages: np.ndarray, stress: Stress
) -> np.ndarray:
    """(year,): r, as far as it comes from the outages."""
    down, units = np.array([(contingency.failure.unavailability, contingency.units) for contingency in contingencies]).T
    contingency, odds, count = outages["contingency"], outages["odds"], len(years)
    year, steps = np.tile(outages["year"], 2), np.r_[outages["first"], outages["end"]]
    before = stress.chance_before(years[year], steps)
    covered = before[len(odds) :] - before[: len(odds)]
    density = _SINGLE * np.bincount(
        outages["year"], (stress.shares / units / down)[contingency] * odds * covered, count
    )
    # The units' states stand still from one start or end of an outage to the next. After a year's last, all are up.
    order = np.lexsort((steps, year))
    spans = np.diff(before[order], append=0) * (np.diff(year[order], append=-1) == 0)
    for level in (levels := _levels(contingencies)):
        chance = np.maximum(level, down)
        if_up = np.log1p(-chance) - np.log1p(-down)
        change, all_up = (np.log(chance / down) - if_up)[contingency] + np.log(odds), units @ if_up
        ratio = np.exp((all_up + np.r_[change, -change][order].cumsum()).clip(max=600))
        together = np.exp(all_up) + np.bincount(year[order], spans * (ratio - np.exp(all_up)), count)
        density = density + (1 - _SINGLE) / len(levels) * together
    return density
