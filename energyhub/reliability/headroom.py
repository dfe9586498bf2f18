"""By how much demand can grow before a target fails.

Each trial of a growth runs a few of the years already simulated, mostly those with shortages. What changes in them
corrects the figures of all the years: the difference estimator, with Horvitz-Thompson weights. So with no growth the
figures are exactly those of the assessment.
"""

from __future__ import annotations

import logging
from dataclasses import replace
from functools import cache

import numpy as np
import xarray as xr

from energyhub.analysis.quantiles import weighted_quantile
from energyhub.reliability.assessment import Assessor, Draws
from energyhub.reliability.statistics import each_and_total
from energyhub.reliability.tally import Tally
from energyhub.reliability.targets import Targets
from energyhub.results.variables import PERCENTILES
from energyhub.uncertainty.draws import stream, systematic

log = logging.getLogger("energyhub")

MOST_GROWTH = 10.0  # beyond this, the headroom is given as unlimited
_YEARS = 250  # for each trial
_CURVE = np.array([0, 0.05, 0.1, 0.2, 0.3, 0.5, 0.75, 1])  # of 20 %, or of twice the headroom
_PRECISION = 2e-4  # of the park's demand; four times that where years are drawn, whose own error is larger


def headroom(
    assessor: Assessor, design: xr.Dataset, draws: Draws, tally: Tally, years: int = _YEARS, with_curve: bool = True
) -> xr.Dataset:
    """For a design that keeps its targets in `tally`. Each trial runs about so many `years`."""
    trials, places = _Trials(assessor, design, draws, tally, years), assessor.site.data.consumer
    peaks, count = assessor.site.peak_demand, places.size - 1
    log.info("finding the headroom", extra={"milestone": True})
    precision = _PRECISION * (4 if assessor.is_random(draws.trial) else 1)
    total = _edge(trials, np.ones(count), 0.02, precision)
    each = np.full(count + 1, np.nan)
    for index, alone in enumerate(np.eye(count)):
        log.info("headroom: firm %d of %d", index + 1, count)
        share = peaks[index] / peaks[-1] if peaks[index] else 0.0
        each[index] = _edge(trials, alone, max(total, 0.005) / share, precision / share**0.5) if share else np.inf
    edges = xr.Dataset({"total_headroom": total, "headroom": places.copy(data=each)})
    if not with_curve:
        return edges
    growths = _CURVE * max(0.2, 2 * min(total, MOST_GROWTH / 2))
    curve = xr.concat([trials.short_hours(np.full(count, growth)) for growth in growths], "growth")
    return each_and_total(curve, places).assign_coords(growth=growths).assign(edges)


def _edge(trials: _Trials, firms: np.ndarray, first: float, precision: float) -> float:
    """The highest growth at `firms` found to keep the targets, within `precision` and 1 % of one that fails."""
    from scipy.optimize import brentq

    kept = [0.0]

    @cache
    def tried(growth: float) -> float:
        if (value := trials.excess(growth * firms)) <= 0:
            kept.append(growth)
        return value or -1e-9  # a target that is just kept may stay so for long

    high = min(first, MOST_GROWTH)
    while tried(high) <= 0:
        if high == MOST_GROWTH:
            return np.inf
        high = min(3 * high, MOST_GROWTH)
    if tried(low := max(kept)) <= 0:
        brentq(tried, low, high, xtol=precision, rtol=0.005)
    return max(kept)


class _Trials:
    def __init__(self, assessor: Assessor, design: xr.Dataset, draws: Draws, tally: Tally, years: int) -> None:
        self._assessor, self._design, self._draws, self._tally = assessor, design, draws, tally
        self._targets, sample = Targets(assessor.case), assessor.sample(tally, draws)
        self._values = self._targets.yearly(sample).to_numpy()
        self._all = {"mean": tally.weight / tally.weight.sum(), "plain": ~tally.stressed / sample.years}
        if sample.is_random:
            chance = self._chances(years)
            rng, order = stream(assessor.case.config.sampling.seed, "headroom"), np.argsort(chance, kind="stable")
            self._rows = np.sort(order[systematic(rng, chance[order]) > 0])
        else:
            chance, self._rows = np.ones(1), np.zeros(1, int)
        self._few = {kind: weight[self._rows] / chance[self._rows] for kind, weight in self._all.items()}
        self._numbers = draws.stress.numbers(range(sample.years))[self._rows]

    def _chances(self, years: int) -> np.ndarray:
        """(year,): of being run again. Half goes evenly, and half to the years that can tip a target."""
        plain = self._all["plain"]
        if len(plain) <= years:
            return np.ones(len(plain))
        stakes = [
            plain * ((values > 0) & (values <= target.limit)) if target.in_years else self._all["mean"] * values**0.5
            for target, values in zip(self._targets.each, self._values, strict=True)
        ]
        shares = np.mean([stake / stake.sum() if stake.any() else plain for stake in stakes], axis=0)
        return (years * (shares + 1 / len(plain)) / 2).clip(max=1)

    def _run(self, growth: np.ndarray) -> Tally | None:
        if not growth.any():
            return None
        return self._assessor.grown(growth).tallies_in([self._design], self._draws, self._numbers)[0]

    def _corrected(self, before: np.ndarray, after: np.ndarray, kind: str) -> tuple[np.ndarray, np.ndarray]:
        """Values and weights: all the years as they were, less the few as they were, plus the few as they are."""
        few = self._few[kind] / self._few[kind].sum()
        return np.r_[before, before[self._rows], after], np.r_[self._all[kind], -few, few]

    def excess(self, growth: np.ndarray) -> float:
        """Above 0 if a target fails with this growth, which is a share for each firm."""
        after, worst = self._values[:, self._rows], -np.inf
        if (tally := self._run(growth)) is not None:
            after = self._targets.yearly(
                self._assessor.sample(replace(tally, weight=self._few["mean"]), self._draws)
            ).to_numpy()
        for target, before, now in zip(self._targets.each, self._values, after, strict=True):
            if target.in_years:
                excess = target.excess(*self._corrected(before, now, "plain"), 1 - target.in_years)
            else:
                mean = max(np.dot(*self._corrected(before, now, "mean")), 0)
                excess = (mean - target.limit) / (mean + target.limit + 1e-9) - 1e-9
            worst = max(worst, excess)
        return worst

    def short_hours(self, growth: np.ndarray) -> xr.Dataset:
        """Over `consumer`, with the group last."""
        before, tally = self._tally.yearly["lole"], self._run(growth)
        pairs = list(zip(before.T, (before[self._rows] if tally is None else tally.yearly["lole"]).T, strict=True))
        figures = {"grown_lole": [max(np.dot(*self._corrected(*pair, "mean")), 0) for pair in pairs]}
        for level in PERCENTILES:
            figures[f"grown_lole_p{level}"] = [
                weighted_quantile(*self._corrected(*pair, "plain"), level / 100) for pair in pairs
            ]
        return xr.Dataset({name: ("consumer", values) for name, values in figures.items()})
