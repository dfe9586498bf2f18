"""From simulated years to indicators with their uncertainty."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import xarray as xr

from energyhub.analysis.indicators import ratio
from energyhub.analysis.intervals import skewed_interval, weighted_mean, weighted_variance
from energyhub.analysis.quantiles import in_years
from energyhub.case import Case
from energyhub.case.rules import draws_calls
from energyhub.reliability.years import data_years
from energyhub.results.variables import PERCENTILES
from energyhub.uncertainty.draws import HOURS_PER_YEAR

DIM = "replication"
_RATIOS = {"eens_share": ("eens", "annual_demand"), "adequacy": ("eens", "lole"), "event_length": ("lole", "events")}


def random_parts(case: Case, age: int = 0, bootstrap: bool = False, today: bool = False) -> dict[str, bool]:
    """What differs from one simulated year to the next, and what does not. With `today`, in the park as it stands."""
    config, assets = case.config, [asset for asset in case.config.assets.values() if asset.existing or not today]
    some = f" at {', '.join(config.varying_firms)} only" * (0 < len(config.varying_firms) < len(config.consumers))
    return {
        f"demand from year to year{some}": bool(config.varying_firms),
        f"{len(case.weather_years)} weather years": bool(case.weather_years),
        "the operator's calls": draws_calls(config),
        "the vehicles' stays": config.has_spread,
        "failures": any(part.failure and part.failure.per_year for part in (*assets, *config.grids.values())),
        "noise on the series": bool(config.sampling.demand_noise)
        or any(getattr(asset, "noise", None) for asset in assets),
        "degradation": age > 0 and any(asset.degradation for asset in assets),
        "the given scenarios": len(case.given_probabilities) > 1 or bool(config.sampling.factors),
        "the data's different years": len(data_years(case)) > 1,
        "weather shifted against demand": bootstrap,
    }


def coverage(case: Case, parts: dict[str, bool]) -> str:
    covered = [name for name, is_random in parts.items() if is_random]
    several = parts["the data's different years"]
    weather = "weather unlike any in the data" if several or case.weather_years else "other years' weather"
    demand = "demand unlike any in the data" if several else "other years' demand"
    if case.config.varying_firms:
        demand = "a firm that grows or changes its process"
    opening = (
        f"The intervals cover the chance in {' and in '.join(covered)}."
        if covered
        else "Nothing is random here, so all years are alike."
    )
    return (
        f"{opening} {'They' if covered else 'The figures'} do not cover {weather}, {demand}, "
        f"errors in the case's figures, or what happens within a step of {case.step_hours * 60:g} minutes."
    )


def noise_share(case: Case, age: int = 0, bootstrap: bool = False) -> float:
    """The share of a demand by which chance other than failures can move a step's balance."""
    config, assets = case.config, case.config.assets.values()
    noises = [config.sampling.demand_noise, *(getattr(asset, "noise", None) for asset in assets)]
    spans = [np.ptp(noise) for noise in noises if noise]
    spans += [age * np.ptp(asset.degradation) for asset in assets if asset.degradation]
    spans.append(1.0 * any([bootstrap, config.varying_firms, draws_calls(config), config.has_spread]))
    return min(max(spans), 1.0)


@dataclass(frozen=True)
class Sample:
    """Simulated years, both plain and stressed, and what they may have missed."""

    yearly: xr.Dataset  # over (replication, consumer, ...), with the group last along `consumer`
    weight: xr.DataArray  # (replication,), summing to 1
    stressed: xr.DataArray  # (replication,)
    unseen: xr.Dataset  # `eens` and `lole` over (consumer, ...): what one missed shortage would add to the mean
    is_random: bool

    @classmethod
    def of(
        cls,
        yearly: xr.Dataset,
        weight: np.ndarray,
        stressed: np.ndarray,
        by_chance: xr.DataArray,
        by_failures: xr.DataArray,
        hours: float,
        is_random: bool,
    ) -> Sample:
        """A missed shortage lasts a step of `hours`, and is `by_chance` kW in a plain year or `by_failures` kW in a
        stress year."""
        weight = weight / weight.sum()
        stress_weight = np.median(weight[stressed]) if stressed.any() else 0.0
        causes = xr.concat([by_chance, by_failures], "cause")
        counts = xr.DataArray([1 / (~stressed).sum(), stress_weight], dims="cause")
        unseen = {"eens": hours * (causes * counts).max("cause"), "lole": hours * ((causes > 0) * counts).max("cause")}
        return cls(
            yearly, xr.DataArray(weight, dims=DIM), xr.DataArray(stressed, dims=DIM), xr.Dataset(unseen), is_random
        )

    @property
    def years(self) -> int:
        return int((~self.stressed).sum())

    def plain(self, values: xr.DataArray) -> xr.DataArray:
        """The years that came as chance had it, which show how years are distributed."""
        return values.isel({DIM: ~self.stressed.to_numpy()})

    def mean(self, values: xr.DataArray) -> xr.DataArray:
        return weighted_mean(values, self.weight)

    def error(self, values: xr.DataArray) -> xr.DataArray:
        """The standard error of `mean`; NaN where a single year cannot tell."""
        error = weighted_variance(values, self.weight, self.stressed) ** 0.5
        return error * np.nan if self.is_random and self.years == 1 else error

    def interval(self, name: str, risk: float) -> tuple[xr.DataArray, xr.DataArray]:
        return skewed_interval(self.yearly[name], self.weight, self.stressed, self.unseen[name], risk)

    def relative_error(self) -> float:
        """Of the group's EENS, once enough years had a shortage to tell."""
        eens = self.yearly.eens.isel(consumer=-1)
        eens = eens.sum(set(eens.dims) - {DIM})
        return float(self.error(eens) / self.mean(eens)) if np.count_nonzero(eens) >= 10 else np.inf


def estimates(sample: Sample, risk: float = 0.025) -> xr.Dataset:
    """Means with standard errors, and bounds on EENS and LOLE that are each wrong with the chance `risk`."""
    yearly = sample.yearly.drop_vars("hits")
    mean = yearly.map(sample.mean)
    result = mean.assign(
        {f"{name}_stderr": sample.error(yearly[name]) for name in ("eens", "lole", "events", "longest_supply")}
    )
    for name, (part, whole) in _RATIOS.items():
        result[name] = ratio(mean[part], mean[whole])
        result[f"{name}_stderr"] = ratio(sample.error(yearly[part] - result[name] * yearly[whole]), mean[whole])
    for name in ("eens", "lole"):
        result[f"{name}_lower"], result[f"{name}_upper"] = sample.interval(name, risk)
        # Where all years came out alike, the error is what one missed shortage would have changed.
        result[f"{name}_stderr"] = result[f"{name}_stderr"].where(result[f"{name}_stderr"] != 0, sample.unseen[name])
    result["eens_share_stderr"] = result.eens_share_stderr.where(
        mean.eens > 0, ratio(result.eens_stderr, mean.annual_demand)
    )
    result = result.assign(lolp=result.lole / HOURS_PER_YEAR, lolp_stderr=result.lole_stderr / HOURS_PER_YEAR)
    return result.where(mean.annual_demand > 0, 0)


def reliability(sample: Sample, places: xr.DataArray) -> xr.Dataset:
    """Indicators for each place and for the group."""
    yearly = sample.yearly
    values = estimates(sample).assign(yearly_eens=sample.plain(yearly.eens), yearly_lole=sample.plain(yearly.lole))
    values = values.assign(percentiles("eens", values.yearly_eens) | percentiles("lole", values.yearly_lole))
    values = each_and_total(values, places)
    return values.assign(consumers_per_event=ratio(sample.mean(yearly.hits.isel(consumer=-1)), values.total_events))


def percentiles(name: str, yearly: xr.DataArray) -> dict[str, xr.DataArray]:
    return {f"{name}_p{level}": in_years(yearly, level / 100) for level in PERCENTILES}


def each_and_total(values: xr.Dataset, places: xr.DataArray) -> xr.Dataset:
    """The last along `consumer` is the group, whose variables get the prefix `total_`."""
    each, group = values.isel(consumer=slice(-1)).assign_coords(consumer=places), values.isel(consumer=-1)
    return each.merge(group.rename({name: f"total_{name}" for name in group}))
