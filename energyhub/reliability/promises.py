"""A case's reliability targets as bounds that simulated years must keep."""

from __future__ import annotations

import numpy as np
import xarray as xr

from energyhub.analysis.indicators import ratio
from energyhub.analysis.intervals import skewed_interval
from energyhub.case import Case
from energyhub.reliability.statistics import DIM
from energyhub.uncertainty.draws import HOURS_PER_YEAR

_UNITS = {"eens": "kWh a year", "eens_share": "of demand", "lole": "hours a year"}


class Promises:
    """The chance `risk` of certifying a missed target is split evenly over the targets (Bonferroni)."""

    def __init__(self, case: Case, unseen_hours: float, risk: float) -> None:
        places = sorted(case.config.consumers)
        given = sorted(case.config.targets.items(), key=lambda item: item[0] or "")
        self.entries = [(name, key) for name, target in given for key in _UNITS if getattr(target, key) is not None]
        self.limits = np.array([getattr(case.config.targets[name], key) for name, key in self.entries])
        self._columns = [-1 if name is None else places.index(name) for name, _ in self.entries]
        self._unseen_hours, self._risk = unseen_hours, risk / len(self.entries)

    def _values(self, yearly: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray]:
        """Each target's figure in each year, and the size of an unseen event."""
        demand = yearly.annual_demand.mean(DIM)
        figures = {"lole": yearly.lole, "eens": yearly.eens, "eens_share": ratio(yearly.eens, demand)}
        hour = {
            "lole": 1.0 * (demand > 0),
            "eens": demand / HOURS_PER_YEAR,
            "eens_share": (demand > 0) / HOURS_PER_YEAR,
        }
        picks = [(key, column) for (_, key), column in zip(self.entries, self._columns, strict=True)]
        values = xr.DataArray([figures[key].to_numpy()[:, column] for key, column in picks], dims=("promise", DIM))
        return values, xr.DataArray(
            [self._unseen_hours * hour[key].to_numpy()[column] for key, column in picks], dims="promise"
        )

    def bounds(self, yearly: xr.Dataset) -> np.ndarray:
        values, unseen = self._values(yearly)
        return skewed_interval(values, DIM, unseen, self._risk)[1].to_numpy()

    def foreseen_bounds(self, yearly: xr.Dataset, years: int, caution: float) -> np.ndarray:
        """What `bounds` would be on `years` new years, if those are `caution` standard errors worse than these."""
        from scipy.special import ndtri

        values, unseen = (array.to_numpy() for array in self._values(yearly))
        spread, count = values.std(axis=1), values.shape[1]
        one_more = np.where(values.any(axis=1), np.ptp(values, axis=1), -np.log(self._risk) * unseen) / years
        errors = -ndtri(self._risk) / years**0.5 + caution * (1 / years + 1 / count) ** 0.5
        return values.mean(axis=1) + one_more + errors * spread

    def _name(self, index: int) -> str:
        name, key = self.entries[index]
        return f"{key} of {'the group' if name is None else repr(name)}"

    def misses(self, bounds: np.ndarray, yearly: xr.Dataset) -> str:
        means = self._values(yearly)[0].mean(DIM).to_numpy()
        return (
            " ".join(
                f"The {self._name(i)} is {means[i]:.4g} {_UNITS[self.entries[i][1]]} and may be as high as "
                f"{bounds[i]:.4g}, "
                f"which is {bounds[i] - self.limits[i]:.3g} above its target of {self.limits[i]:g}."
                for i in np.flatnonzero(bounds > self.limits).tolist()
            )
            + " Loosen the targets, or allow larger sizes, a larger budget or more years."
        )

    def table(self, bounds: np.ndarray) -> xr.Dataset:
        names = np.array([self._name(index) for index in range(len(self.entries))], dtype=object)
        return xr.Dataset(
            {"promise_limit": ("promise", self.limits), "promise_bound": ("promise", bounds)}, {"promise": names}
        )
