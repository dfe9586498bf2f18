"""A case's reliability targets as bounds that simulated years must keep."""

from __future__ import annotations

import logging
from dataclasses import dataclass

import numpy as np
import xarray as xr

from energyhub.analysis.indicators import ratio
from energyhub.analysis.intervals import largest_term, skewed_interval
from energyhub.analysis.quantiles import allowed_misses, in_years, share_excess
from energyhub.case import Case
from energyhub.errors import InputError
from energyhub.reliability.statistics import DIM, Sample
from energyhub.results.variables import TARGET_UNITS

CONFIDENCE = 0.95
VERDICTS = 2  # at most; they share the 5 %
_SMALL = {"eens": 1.0, "eens_share": 1e-6, "lole": 1.0}


@dataclass(frozen=True)
class Target:
    firm: str | None  # None for the group
    key: str
    limit: float
    in_years: float | None  # None if it is on the mean
    column: int  # along a sample's `consumer`

    @property
    def name(self) -> str:
        return f"{self.key} of {'the group' if self.firm is None else repr(self.firm)}"

    def excess(self, values: np.ndarray, weight: np.ndarray, allowed: float, blur: float = 0.0) -> float:
        """Above 0 if more than the share `allowed` of these years miss the limit."""
        return share_excess(values, weight, self.limit, allowed, self.limit / 2 or _SMALL[self.key], blur)


class Targets:
    """The chance of certifying a missed target is split evenly over the verdicts and the targets (Bonferroni).

    One on the mean counts all years by their weights. One with `in_years` counts the plain years, each once.
    """

    def __init__(self, case: Case) -> None:
        places = sorted(case.config.consumers)
        self.each = [
            Target(name, key, limit, given.in_years, -1 if name is None else places.index(name))
            for name, given in sorted(case.config.targets.items(), key=lambda item: item[0] or "")
            for key in TARGET_UNITS
            if (limit := getattr(given, key)) is not None
        ]
        self.limits = np.array([target.limit for target in self.each])
        self._shares = {index: target.in_years for index, target in enumerate(self.each) if target.in_years}
        self._risk = (1 - CONFIDENCE) / VERDICTS / len(self.each)

    @property
    def years_per_miss(self) -> float:
        """10 for a target that holds in 9 years of 10; 0 if all are on the mean."""
        return max((1 / (1 - share) for share in self._shares.values()), default=0.0)

    def require_enough(self, years: int) -> None:
        for share in self._shares.values():
            if allowed_misses(years, share, self._risk) < 0:
                needed = int(np.log(self._risk) / np.log(share)) + 1
                raise InputError(
                    f"{years:,} years cannot show that a target holds in {100 * share:g} % of all years. "
                    f"That takes {needed:,} years without a miss. Give --years several times that, or lower in_years."
                )
        if years < (ample := round(100 * self.years_per_miss)):
            logging.getLogger("energyhub").warning(
                "on %s years, the margin for 95 %% confidence is wide, and may make the design much larger than "
                "needed. Give --years %d or more.",
                *(f"{years:,}", ample),
            )

    def yearly(self, sample: Sample) -> xr.DataArray:
        """(promise, replication): each target's figure in each year."""
        return self._picked(sample, sample.yearly, ("promise", DIM))

    def _picked(self, sample: Sample, figures: xr.Dataset, dims: tuple[str, ...]) -> xr.DataArray:
        # A single year's share is of that year's demand.
        mean = sample.mean(sample.yearly.annual_demand)
        of_mean, of_year = ratio(figures.eens, mean), ratio(figures.eens, figures.get("annual_demand", mean))
        rows = [
            (of_year if target.in_years else of_mean) if target.key == "eens_share" else figures[target.key]
            for target in self.each
        ]
        picked = [row.isel(consumer=target.column) for row, target in zip(rows, self.each, strict=True)]
        return xr.DataArray(np.array(picked), dims=dims)

    def figures(self, sample: Sample) -> np.ndarray:
        """Each target's mean, or what its share of the years stay within."""
        values = self.yearly(sample)
        figures = sample.mean(values).to_numpy()
        for index, share in self._shares.items():
            figures[index] = in_years(sample.plain(values[index]), share).item()
        return figures

    def bounds(self, sample: Sample) -> np.ndarray:
        """Upper bounds on `figures`."""
        values, unseen = self.yearly(sample), self._picked(sample, sample.unseen, ("promise",))
        bounds = skewed_interval(values, sample.weight, sample.stressed, unseen, self._risk)[1].to_numpy()
        for index, share in self._shares.items():
            misses = max(allowed_misses(sample.years, share, self._risk), 0)
            bounds[index] = np.sort(sample.plain(values[index]))[-1 - misses]
        return bounds

    def foreseen_excess(self, sample: Sample, years: int, caution: float) -> np.ndarray:
        """About log(bound / limit) on `years` new years, if those are `caution` standard errors worse than these."""
        from scipy.special import ndtri

        values, unseen = self.yearly(sample), self._picked(sample, sample.unseen, ("promise",))
        part = sample.years / years
        one_more = largest_term(values, sample.weight, sample.stressed, unseen)[1]
        one_more = np.maximum(one_more, -np.log(self._risk) * unseen) * part
        errors = -ndtri(self._risk) * part**0.5 + caution * (part + 1) ** 0.5
        bounds = (sample.mean(values) + one_more + errors * sample.error(values).fillna(0)).to_numpy()
        excess = np.log(np.maximum(bounds, 1e-9) / np.maximum(self.limits, 1e-9))
        for index, share in self._shares.items():
            # Fewer standard errors than for a mean, as a count has no long tail: p + 2·half·√p is what may miss.
            half = max(0.75 * caution - 0.5, 0) * (share * (1 / sample.years + 1 / years)) ** 0.5 / 2
            most = max(allowed_misses(years, share, self._risk), 0) / years
            allowed = max(((half**2 + most) ** 0.5 - half) ** 2, 0.5 / sample.years)
            plain = sample.plain(values[index]).to_numpy()
            excess[index] = self.each[index].excess(plain, np.ones(len(plain)), allowed, 0.0 if caution else 0.5)
        return excess.clip(-4)

    def misses(self, bounds: np.ndarray, sample: Sample) -> str:
        sentences = [
            f"The {target.name} is {figure:.4g} {TARGET_UNITS[target.key]}"
            + f" in {100 * (target.in_years or 0):g} % of the years" * bool(target.in_years)
            + f" and may be as high as {bound:.4g}, which is {bound - target.limit:.3g} above its target of "
            f"{target.limit:g}."
            for target, figure, bound in zip(self.each, self.figures(sample), bounds, strict=True)
            if bound > target.limit
        ]
        return " ".join([*sentences, "Loosen the targets, or allow larger sizes, a larger budget or more years."])

    def outcomes(self, sample: Sample) -> xr.Dataset:
        within = sample.plain(self.yearly(sample)).to_numpy() <= self.limits[:, None]
        columns = {
            "promise_limit": self.limits,
            "promise_in_years": [target.in_years or np.nan for target in self.each],
            "promise_figure": self.figures(sample),
            "promise_held": within.mean(axis=1),
        }
        names = np.array([target.name for target in self.each], dtype=object)
        return xr.Dataset({name: ("promise", values) for name, values in columns.items()}, {"promise": names})
