"""Look for the cheapest design that just keeps its targets, by simulating candidates on common years.

A reduced-gradient search: each step trades sizes against each other along measured slopes, and is then brought back
to the edge of the targets. Only designs on that edge are compared, so every accepted step lowers the cost.
"""

from __future__ import annotations

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from energyhub.solve.lp import Program, run_highs

log = logging.getLogger("energyhub")

_PROBE = 0.04  # of a technology's total size
_ON_EDGE = 0.04  # in logarithms
_SLACK = 0.2
_WORTHWHILE = 1e-3  # of the assets' yearly cost: what a round must save for another to follow
_SEEKING_STEPS = 14
_TRIMMED = 0.02  # of a size


@dataclass(frozen=True)
class Point:
    """`z` is the first stage with the reserve appended. `excess` is log(bound / target) for each target."""

    z: np.ndarray
    cost: float
    excess: np.ndarray

    @property
    def worst(self) -> float:
        return float(self.excess.max())


Simulate = Callable[[list[np.ndarray]], list[Point]]


class ReducedGradient:
    def __init__(
        self, program: Program, free: np.ndarray, family: np.ndarray, scale: np.ndarray, assets: np.ndarray
    ) -> None:
        """`program` holds the constraints on z, the budget last, and its fixed costs. A `family` is one technology's.

        `assets` are those of the `free` columns that size something to build.
        """
        self.program, self.free, self.family, self.scale, self.assets = program, free, family, scale, assets
        self.direction = np.zeros(program.width)  # in which reliability is cheapest
        self.price = 0.0  # of lowering the worst excess by 1 along it
        self._slope = 0.0

    def _probes(self, z: np.ndarray) -> np.ndarray:
        """Alike within a technology, so that places compare fairly."""
        total = np.bincount(self.family, z)[self.family]
        return _PROBE * np.maximum(total, self.scale)

    def _slopes(
        self, point: Point, probes: np.ndarray, simulate: Simulate, signs: tuple[int, ...], columns: np.ndarray
    ) -> np.ndarray:
        """By (sign, cost and each excess, column): the change per unit moved that way; NaN where there is no room."""
        moves = []
        for side, sign in enumerate(signs):
            ends = (point.z + sign * probes).clip(self.program.lower, self.program.upper)
            moves += [(side, i, ends[i]) for i in columns if abs(ends[i] - point.z[i]) > 0.02 * probes[i]]
        slopes = np.full((len(signs), 1 + len(point.excess), len(point.z)), np.nan)
        zs = [np.where(np.arange(len(point.z)) == i, end, point.z) for _, i, end in moves]
        for (side, i, end), other in zip(moves, simulate(zs), strict=True):
            slopes[side, :, i] = np.r_[other.cost - point.cost, other.excess - point.excess] / abs(end - point.z[i])
        return slopes

    def aim(self, point: Point, simulate: Simulate, widen: float = 1, without: ArrayLike = ()) -> bool:
        """Choose the sizes that buy reliability at about the best price, apart from `without`. False if none does."""
        probes = widen * self._probes(point.z)
        movable = np.array([i for i in np.setdiff1d(self.free, without).astype(int) if self._can_grow(point.z, i)], int)
        (rises,) = self._slopes(point, probes, simulate, (1,), movable)
        gain = -rises[1:][point.excess >= min(point.worst, 0)]
        helps = np.nan_to_num(gain * probes) > 1e-3
        worth = np.where(helps, gain / np.maximum(rises[0], 1e-6 * abs(point.cost) / probes + 1e-12), 0)
        chosen = (helps & (worth >= worth.max(axis=1, keepdims=True) / 3)).any(axis=0)
        if not chosen.any() and point.worst > 0 and len(movable) > 1:
            # A storage's energy helps only with its power, and a store only with something to fill it.
            together = np.isin(np.arange(len(probes)), movable)
            (other,) = simulate([self._nearest((point.z + together * probes).clip(max=self.program.upper))])
            chosen = together & (other.worst < point.worst - 1e-3)
        if chosen.any():
            self.direction, self._slope = chosen * (point.z + probes), 0.0
        return bool(chosen.any())

    def _can_grow(self, z: np.ndarray, column: int) -> bool:
        """Without another size giving way, as where stages share a largest size. The budget is left to `_nearest`."""
        program, own = self.program, np.arange(len(z)) == column
        lower = np.where(np.isin(np.arange(len(z)), self.free), z - 1e-9 * self.scale, program.lower)
        upper = np.where(own, np.minimum(z + self.scale, program.upper), program.upper)
        rows = np.r_[program.row_upper[:-1], np.inf]
        outcome = run_highs(
            replace(program, cost=-1.0 * own, lower=lower, upper=upper, row_upper=rows, integer=own & False)
        )
        return not outcome.found or outcome.x[column] > z[column] + 1e-6 * self.scale[column]

    def _nearest(self, z: np.ndarray) -> np.ndarray:
        count = len(z)
        weights = np.isin(np.arange(count), self.free) / self.scale
        # Where the sizes leave a choice, as in whether a size of 0 counts as built, the cheaper one is taken.
        cost = np.where(weights > 0, 0, self.program.cost) / max(abs(self.program.cost).max(), 1) * 1e-4
        program = replace(self.program, cost=cost).with_columns(2 * count, cost=np.tile(weights, 2))
        same = sparse.eye_array(count)
        outcome = run_highs(program.with_rows(sparse.hstack([same, same, -same]), z, z))
        return outcome.x[:count] if outcome.found else z

    def to_edge(self, point: Point, simulate: Simulate, closeness: float = _ON_EDGE, ceiling: float = np.inf) -> Point:
        """Along `direction`, by secants within a bracket. The point that is returned fails only if all did.

        It gives up at a point that fails and costs more than `ceiling`.
        """
        tried, t = {0.0: point}, 0.0
        for _ in range(_SEEKING_STEPS if self.direction.any() else 0):
            if -closeness <= tried[t].worst <= 0 or (tried[t].worst > 0 and tried[t].cost > ceiling):
                break
            low = max((s for s, other in tried.items() if other.worst > 0), default=None)
            high = min((s for s, other in tried.items() if other.worst <= 0), default=None)
            if low is not None and high is not None:
                if high - low < 0.002:
                    break
                share = (tried[low].worst + closeness / 2) / (tried[low].worst - tried[high].worst)
                t = low + (high - low) * float(np.clip(share, 0.15, 0.85))
            else:
                reach = max(abs(t), 0.5)
                t += float(np.clip((tried[t].worst + closeness / 2) / (self._slope or 1e-9), -reach, reach))
            z = self._nearest((point.z + t * self.direction).clip(self.program.lower, self.program.upper))
            tried[t] = next((other for other in tried.values() if np.allclose(other.z, z)), None) or simulate([z])[0]
            self._learn(tried, t)
        passing = [other for other in tried.values() if other.worst <= 0]
        return min(passing, key=_cost) if passing else min(tried.values(), key=lambda other: other.worst)

    def _learn(self, tried: dict[float, Point], t: float) -> None:
        near = min((s for s in tried if s != t), key=lambda s: abs(s - t), default=t)
        if near != t and (fall := (tried[near].worst - tried[t].worst) / (t - near)) > 1e-3:
            self._slope, self.price = fall, max((tried[t].cost - tried[near].cost) / (t - near) / fall, 0.0)
        else:
            self._slope = 0.0

    def restore(self, point: Point, simulate: Simulate, without: ArrayLike = (), ceiling: float = np.inf) -> Point:
        """Reach the edge from anywhere, taking a new aim each time the last one runs out."""
        for widen in (4, 4, 16, 64, 256) if ceiling == np.inf else (4, 16):
            if self.aim(point, simulate, widen, without):
                point = self.to_edge(point, simulate, ceiling=ceiling)
                _say("reaching the targets", point)
            if point.worst <= 0 or point.cost > ceiling:
                break
        return point

    def simplify(self, point: Point, simulate: Simulate) -> Point:
        """Try building nothing, doing without each technology, and keeping no reserve.

        The optimiser builds for gains that take foresight, and the first aim may pick the dearer of two technologies.
        Slopes would undo either only slowly.
        """
        groups = [self.assets, *(self.free[self.family[self.free] == kind] for kind in set(self.family[self.free]))]
        for _ in groups:
            trials: dict[bytes, tuple[np.ndarray, np.ndarray]] = {}
            for group in groups:
                z = self._nearest(np.where(np.isin(np.arange(len(point.z)), group), self.program.lower, point.z))
                trials |= {} if np.allclose(z, point.z) else {z.tobytes(): (z, group)}
            simpler = zip(
                simulate([z for z, _ in trials.values()]), (group for _, group in trials.values()), strict=True
            )
            bar = point.cost if point.worst <= 0 else np.inf
            cheaper = sorted((pair for pair in simpler if pair[0].cost < bar), key=lambda pair: pair[0].cost)
            if not (passing := [other for other, _ in cheaper if other.worst <= 0]):
                return self._rebuilt(point, cheaper, simulate) if point.worst <= 0 else point
            point = passing[0]
            _say("simplifying", point)
        return point

    def _rebuilt(self, point: Point, simpler: list[tuple[Point, np.ndarray]], simulate: Simulate) -> Point:
        """The cheapest of `point` and of simpler designs, each made to pass without the columns that it left out.

        Where `point` has more than its targets need, the cheapest of them may grow those columns again.
        """
        sizes = self.free[self.free < len(point.z) - 1]  # with the contracts, and without the reserve
        starts = [(other, group) for other, group in simpler if 0 < np.isin(sizes, group).sum() < len(sizes)]
        starts += [(other, self.free[:0]) for other, _ in simpler[: point.worst < -_SLACK]]
        for start, without in starts:
            aim = self.direction, self.price, self._slope
            other = self.restore(start, simulate, without, point.cost)
            if other.worst <= 0 and other.cost < point.cost:
                point = other
            else:
                self.direction, self.price, self._slope = aim
        return point

    def improve(self, point: Point, simulate: Simulate, rounds: int) -> Point:
        """For as long as a round saves enough. Its reach grows while the slopes prove right."""

        def on_edge(other: Point) -> float:
            return np.inf if other.worst > 0 else other.cost + self.price * max(other.worst, -_ON_EDGE)

        reach = 2.0
        for _ in range(rounds if len(self.free) and point.worst <= 0 else 0):
            before, probes = on_edge(point), self._probes(point.z)
            slopes = self._slopes(point, probes, simulate, (1, -1), self.free)
            for attempt in (reach, reach / 3):
                z = self._trade(point, slopes, attempt * probes)
                if not np.allclose(z, point.z) and on_edge(other := self.to_edge(simulate([z])[0], simulate)) < before:
                    point, reach = other, 2 * reach if attempt == reach else attempt
                    _say("improving", point)
                    break
            if before - on_edge(point) <= _WORTHWHILE * (self.program.cost @ point.z):
                break
        return point

    def trim(self, point: Point, simulate: Simulate, moves: list[tuple[int, int]]) -> Point:
        """Take as much from each column as the targets allow, by bisection. Its partner gets that, unless it is -1.

        Slopes are poor at this, where one year is at its edge and another is not.
        """
        for column, partner in moves if point.worst <= 0 else ():
            start, (low, high) = point, (0.0, 2.0)
            move = (start.z - self.program.lower)[column] * (1.0 * (np.arange(len(start.z)) == partner))
            move[column] = (self.program.lower - start.z)[column]
            while move.any() and low < 1 and high - low > _TRIMMED:
                share = (low + high) / 2
                (other,) = simulate([self._nearest(start.z + share * move)])
                if other.worst <= 0 and other.cost < point.cost:
                    point, low = other, share
                elif other.worst <= 0:
                    break
                else:
                    high = share
            if point is not start:
                _say("trimming", point)
        return point

    def _trade(self, point: Point, slopes: np.ndarray, reach: np.ndarray) -> np.ndarray:
        """The cheapest move that the slopes expect to keep the targets. Each size has its own slopes up and down."""
        count, movable = len(point.z), ~np.isnan(slopes[:, 0])
        up, down = np.nan_to_num(slopes)
        # Where noise makes going up and down at once look like a gain, take the two slopes' mean.
        bend = np.where(movable.all(axis=0), np.minimum(up + down, 0), 0) / 2
        up, down = up - bend, down - bend
        # Fixed costs come from the program itself, which knows whole sizes and economies of scale.
        fixed = self.program.cost
        limits = np.where(np.isin(np.arange(count), self.free), movable * reach, np.inf).ravel()
        program = self.program.with_columns(
            2 * count, 0, limits, np.r_[up[0] - fixed, down[0] + fixed] * movable.ravel()
        )
        same = sparse.eye_array(count)
        program = program.with_rows(sparse.hstack([same, -same, same]), point.z, point.z)
        program = program.with_rows(np.hstack([np.zeros((len(up) - 1, count)), up[1:], down[1:]]), upper=-point.excess)
        outcome = run_highs(program)
        return outcome.x[:count] if outcome.found else point.z


def _cost(point: Point) -> float:
    return point.cost


def _say(phase: str, point: Point) -> None:
    log.info(
        "%s: EUR %s a year, worst target at %.0f %% of its limit",
        phase,
        f"{point.cost:,.0f}",
        100 * np.exp(point.worst),
        extra={"milestone": True},
    )
