"""All scenarios of a case as one Dataset, which is everything the model needs."""

from __future__ import annotations

from functools import cache, cached_property

import numpy as np
import xarray as xr

from energyhub.case import HUB, Case
from energyhub.case.rules import tariffs
from energyhub.case.source import Series
from energyhub.case.techs import Failure, Storage
from energyhub.inputs import ASSET, INPUTS, TIME_DIMS, checked, grown, parameters, sampled
from energyhub.uncertainty.billing import with_billing
from energyhub.uncertainty.calls import Calls
from energyhub.uncertainty.contracts import as_today, standing_alone, with_group_contracts
from energyhub.uncertainty.covering import needs_covering
from energyhub.uncertainty.draws import is_working, remaining_share, stream
from energyhub.uncertainty.lanes import with_lanes
from energyhub.uncertainty.periods import draw_periods
from energyhub.uncertainty.stratified import Stretches
from energyhub.uncertainty.stress import step_stress
from energyhub.uncertainty.variation import DrawnYears, Variation, variation_of


def draw_scenarios(
    case: Case, *, failures: bool = True, noise: bool = True, alone: bool = False, today: bool = False
) -> xr.Dataset:
    """The inputs of `inputs/table.py`, over (scenario, year, week, step) where they vary in time.

    With `alone` there is no hub. With `today`, the park is as it stands.
    """
    periods = draw_periods(case)
    data = parameters(case, periods).merge(periods[[name for name in periods if name in INPUTS]])
    draws = _Draws(case, periods, failures, noise)
    health = draws.health(data)
    data["health"] = health.where(data.kind == "storage", 1)
    data["demand"] = draws.demand(data)
    data["availability"] = draws.availability(data, health)
    data["grid_available"] = draws.grid_available(data)
    data = draws.with_calls(data)
    data = with_lanes(data, case, noise) if case.config.fleets else data
    data["own_import_limit"] = data.import_limit.where(data.consumer != HUB, 0)
    if today:
        data = as_today(data, case.config.hub_stands)
    else:
        data = standing_alone(data) if alone else with_group_contracts(data)
    return checked(with_billing(data, case)).assign_attrs(
        storage=case.config.sampling.storage, timezone=case.config.timezone
    )


class _Draws:
    def __init__(self, case: Case, periods: xr.Dataset, failures: bool, noise: bool) -> None:
        self.case, self.config, self.failures, self.noise = case, case.config, failures, noise
        self.seed, self.periods = case.config.sampling.seed, periods
        self._stress = cache(lambda *carriers: step_stress(case, list(carriers)))
        self.position, self.ages = periods.position.to_numpy() % len(case.time), periods.age.to_numpy()

    def _over_time(self, values: xr.DataArray) -> xr.DataArray:
        lengths = dict(zip(TIME_DIMS, self.position.shape, strict=True))
        return values if "step" in values.dims else values.expand_dims(lengths).copy()

    def _noise(self, bounds: list[float], *name: str) -> np.ndarray:
        factor = np.empty(self.position.shape)
        if needs_covering(self.case):
            # A step that lies in two weeks must be the same in both, or it gets two chances to set a peak.
            for year in np.ndindex(factor.shape[:2]):
                errors = stream(self.seed, *year, "noise", *name).uniform(bounds[0], bounds[1], len(self.case.time))
                factor[year] = 1 + errors[self.position[year]]
            return factor
        for week in np.ndindex(factor.shape[:3]):
            rng = stream(self.seed, week[0], week[1], int(self.position[week][0]), "noise", *name)
            factor[week] = 1 + rng.uniform(bounds[0], bounds[1], size=factor.shape[3])
        return factor

    def _working(self, failure: Failure, units: int, carriers: list[str], profile: Series, *name: str) -> np.ndarray:
        """The working share of the units of something that supplies `carriers` along `profile`."""
        if not self.config.sampling.balanced:
            return self._working_independently(failure, units, *name)
        position, weight = self.periods.position.to_numpy(), (self.periods.weight * self.periods.probability).to_numpy()
        stake = weight * self.case.values(profile, position) * self._stress(*carriers)[position]
        rngs = [stream(self.seed, "stratified failure", *name, unit) for unit in range(units)]
        return Stretches(self.position, self.case.step_hours).working(rngs, failure, stake)

    def _working_independently(self, failure: Failure, units: int, *name: str) -> np.ndarray:
        """One process runs through the whole data, so adjacent weeks join up and each starts stationary."""
        share, step_hours = np.zeros(self.position.shape), self.case.step_hours
        for scenario, year, unit in np.ndindex(*share.shape[:2], units):
            rng = stream(self.seed, scenario, year, "failure", *name, unit)
            at_hours = self.position[scenario, year] * step_hours
            share[scenario, year] += is_working(rng, failure, at_hours, len(self.case.time) * step_hours)
        return share / units

    def health(self, data: xr.Dataset) -> xr.DataArray:
        health = xr.ones_like(data.discount * data.size_min).transpose("scenario", "year", *ASSET)
        for (tech, place), asset in self.config.assets.items():
            if asset.degradation:
                health.loc[:, :, tech, place] = [
                    remaining_share(stream(self.seed, scenario, "degradation", tech, place), asset.degradation, ages)
                    for scenario, ages in enumerate(self.ages)
                ]
        return health

    def demand(self, data: xr.Dataset) -> xr.DataArray:
        demand = self._over_time(data.demand)
        if self.noise and self.config.varying_firms and self.config.sampling.draw_count > 1:
            self._vary(demand)
        if self.noise and (noise := self.config.sampling.demand_noise):
            for name, consumer in self.config.consumers.items():
                for carrier in consumer.connections:
                    cell = demand.sel(consumer=name, carrier=carrier).to_numpy()
                    cell *= self._noise(noise, "demand", name, carrier)
        return demand

    @cached_property
    def _years(self) -> tuple[Variation, DrawnYears, np.ndarray]:
        """With the number of each (scenario, year, 1, 1). Given scenarios and factors of one draw share it."""
        sampling, variation = self.config.sampling, variation_of(self.case)
        drawn = variation.draw("design", np.arange(sampling.draw_count), stratified=sampling.balanced)
        scenario, year = np.indices(self.position.shape, sparse=True)[:2]
        return (
            variation,
            drawn,
            scenario // (len(self.position) // sampling.scenario_count) * sampling.year_count + year,
        )

    def with_calls(self, data: xr.Dataset) -> xr.Dataset:
        if not any(tariff.limiting_contract for *_, tariff in tariffs(self.config)):
            return data
        (variation, drawn, draw), shape = self._years, self.position.shape
        calls, numbers = Calls(self.case, variation), draw.ravel()
        given = self.periods.position.to_numpy()[..., 0, 0].ravel() // len(self.case.time)
        if self.noise and self.config.sampling.draw_count > 1:
            called = calls.called(given, numbers, "design", DrawnYears(drawn.factors[numbers], drawn.shifts[numbers]))
        else:
            called = calls.called(given, numbers)
        called = called[np.arange(len(numbers)).reshape(*shape[:2], 1, 1), self.position]
        return calls.applied(data, xr.DataArray(called, dims=(*TIME_DIMS, "contract")))

    def _vary(self, demand: xr.DataArray) -> None:
        """Make each sampled year another year."""
        sampling, (variation, drawn, draw) = self.config.sampling, self._years
        period = variation.period_of_row[self.position]
        for index, ((name, carrier), levelled) in enumerate(self.case.levellings().items()):
            # Design days have no neighbours.
            rows = self.position + (0 if sampling.days else drawn.shifts[draw, period, index])
            periods = self.periods.assign(position=self.periods.position + (levelled.rows[rows] - self.position))
            link = self.config.consumers[name].connections[carrier]
            measured = sampled(self.case, link.demand, periods) * grown(self.case, link.growth, periods)
            cell = demand.sel(consumer=name, carrier=carrier).to_numpy()
            cell[:] = measured * levelled.factors[rows] * drawn.factors[draw, period, index]

    def availability(self, data: xr.Dataset, health: xr.DataArray) -> xr.DataArray:
        availability = self._over_time(data.availability)
        for (tech, place), asset in self.config.assets.items():
            cell = availability.sel(tech=tech, consumer=place).to_numpy()
            if not isinstance(asset, Storage):
                cell *= health.sel(tech=tech, consumer=place).to_numpy()[..., None, None]
                if asset.noise and self.noise:
                    cell *= self._noise(asset.noise, "tech", tech, place)
            if asset.failure and self.failures:
                carriers, profile = sorted(getattr(asset, "outputs", asset.yields)), getattr(asset, "profile", 1.0)
                cell *= self._working(asset.failure, asset.units, carriers, profile, "tech", tech, place)
        return availability

    def grid_available(self, data: xr.Dataset) -> xr.DataArray:
        available = data.grid_available
        for carrier, grid in self.config.grids.items():
            if grid.failure and self.failures:
                available = self._over_time(available)
                available.loc[{"carrier": carrier}] = self._working(grid.failure, 1, [carrier], 1.0, "grid", carrier)
        return available
