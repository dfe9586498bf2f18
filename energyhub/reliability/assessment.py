"""A fixed design over many years under the controller."""

from __future__ import annotations

import logging
from copy import copy
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from energyhub.analysis.costs import by_place, itemised, peak_figures, spent
from energyhub.case import Case
from energyhub.errors import InputError
from energyhub.inputs import CONTRACTS
from energyhub.inputs.derived import monthly_prices
from energyhub.parallel import Workers
from energyhub.reliability.effort import Effort, of_round
from energyhub.reliability.outages import Stress
from energyhub.reliability.pilots import run_pilots
from energyhub.reliability.records import CAUSES
from energyhub.reliability.simulation import Trial, simulate
from energyhub.reliability.site import Site, build_site
from energyhub.reliability.statistics import DIM, Sample, coverage, noise_share, percentiles, random_parts, reliability
from energyhub.reliability.tally import COSTS, Tally
from energyhub.reliability.targets import Targets
from energyhub.reliability.warm_up import starting_state, steady_starts
from energyhub.reliability.wear import worn
from energyhub.reliability.years import data_years
from energyhub.results.build import as_result, with_figures
from energyhub.sizing.baseline import baseline, changes_nothing
from energyhub.sizing.fixed import fixed_design
from energyhub.sizing.options import Options
from energyhub.uncertainty.contracts import has_open_contracts

log = logging.getLogger("energyhub")


@dataclass(frozen=True)
class Draws:
    """All that decides the simulated years. Designs that share it meet the same ones."""

    trial: Trial
    stress: Stress
    worst: np.ndarray  # as in Pilots


class Assessor:
    def __init__(self, case: Case, workers: Workers, today: bool = False, failures: bool = True) -> None:
        """With `today`, it runs the park as it stands. Without `failures`, the controller still allows for them."""
        site = build_site(case, today)
        self.case, self.workers, self.site = case, workers, site if failures else replace(site, contingencies=[])
        self._shared: Site = workers.share(self.site)

    def design(self, result: xr.Dataset | None, reserve: float | None = None) -> xr.Dataset:
        """The predictive controller takes `reserve` as its caution."""
        if reserve is None:
            reserve = 0.5 if self.case.config.predictive else 1.0
        if not 0 <= reserve <= 1:
            raise InputError(f"the reserve is a share from 0 to 1, not {reserve}.")
        return fixed_design(self.case, self.site.data, result).assign(reserve=reserve)

    def starts(self, designs: list[xr.Dataset], age: int) -> list[np.ndarray]:
        return self.workers.map(steady_starts, [(self._shared, starting_state(self.site, one), age) for one in designs])

    def draws(self, design: xr.Dataset, trial: Trial, years: int) -> Draws:
        """For about so many years, with the stress years aimed at what would hurt this design."""
        site = self.site
        if trial.bootstrap and len(self.case.time) * self.case.step_hours < 364 * 24:
            raise InputError("the bootstrap needs at least a year of data.")
        pilots = self.workers.call(run_pilots, self._shared, *self.starts([design], trial.age), trial)
        stress = Stress.beside(years, site.contingencies, len(site.probability), pilots.losses)
        return Draws(trial, replace(stress, focus=pilots.focus), pilots.worst)

    def tallies(self, designs: list[xr.Dataset], draws: Draws, years: range, label: str = "") -> list[Tally]:
        """Of these plain years and their stress years."""
        return self.tallies_in(designs, draws, draws.stress.numbers(years), label)

    def tallies_in(self, designs: list[xr.Dataset], draws: Draws, numbers: np.ndarray, label: str = "") -> list[Tally]:
        if len(numbers) > 1 and not self.is_random(draws.trial):
            return [tally.repeated(numbers) for tally in self.tallies_in(designs, draws, numbers[:1])]
        starts = self.starts(designs, draws.trial.age)
        return simulate(self.site, self._shared, starts, draws.trial, numbers, draws.stress, self.workers, label)

    def grown(self, growth: np.ndarray) -> Assessor:
        """For tallies with more demand, as in `Site.grown`."""
        other = copy(self)
        other.site = self.site.grown(growth)
        other._shared = self.workers.share(other.site)
        return other

    def is_random(self, trial: Trial) -> bool:
        return any(random_parts(self.case, trial.age, trial.bootstrap, self.site.today).values())

    def sample(self, tally: Tally, draws: Draws) -> Sample:
        """Over (replication, consumer), with the group after the hub."""
        yearly = xr.Dataset({name: ((DIM, "consumer"), values) for name, values in tally.yearly.items()})
        trial, site = draws.trial, self.site
        share = noise_share(self.case, trial.age, trial.bootstrap)
        # Too few years leave some of the data's years or scenarios out, and those may hold anything.
        if len(tally.weight) < len(site.probability) * (len(data_years(self.case)) + 1) and self.is_random(trial):
            share = 1.0
        by_chance, by_failures = (xr.DataArray(kw, dims="consumer") for kw in (share * site.peak_demand, draws.worst))
        return Sample.of(
            yearly, tally.weight, tally.stressed, by_chance, by_failures, self.case.step_hours, self.is_random(trial)
        )

    def assess(self, design: xr.Dataset, trial: Trial, effort: Effort) -> xr.Dataset:
        if effort.relative_error and not self.is_random(trial):
            effort = Effort(1)
        draws = self.draws(design, trial, effort.first)
        label = "simulating the park as it is today" if self.site.today else "simulating"
        parts = effort.spend(
            lambda years: self.tallies([design], draws, years, label + of_round(years))[0],
            lambda parts: self.sample(Tally.joined(parts), draws).relative_error(),
        )
        return self.result(design, draws, Tally.joined(parts))

    def result(self, design: xr.Dataset, draws: Draws, tally: Tally, kind: str = "assessment") -> xr.Dataset:
        case, places, trial, total = self.case, self.site.data.consumer, draws.trial, tally.weight.sum()
        sample = self.sample(tally, draws)
        values = reliability(sample, places)
        padded = [np.pad(table / total, ((0, 0), (0, 1))) for table in (tally.by_time, tally.by_cause)]
        coords = {"month": np.arange(1, 13), "hour": np.arange(24), "consumer": places}
        values["eens_by_time"] = xr.DataArray(padded[0].reshape(12, 24, -1), coords)
        causes = CAUSES if padded[1][-1].any() else CAUSES[:-1]  # few cases ever shed for the price
        values["eens_by_cause"] = xr.DataArray(
            padded[1][: len(causes)], {"shortage_cause": list(causes), "consumer": places}
        )
        if case.config.fleets:
            values["departures"], values["late_vehicles"] = (places.copy(data=row / total) for row in tally.vehicles)
        by_carrier = values.merge(
            design[[name for name in design if "tech" not in design[name].dims and name != "reserve"]]
        )
        values = by_carrier.expand_dims(carrier=case.config.carriers).transpose(..., "carrier")
        values = values.merge(design.drop_vars(list(values), errors="ignore")).merge(_worst_events(case, tally))
        running = {name: places.copy(data=cost / total) for name, cost in zip(COSTS, tally.place_cost, strict=True)}
        running["penalty"] = by_place(values.eens * values.penalty)
        cost = xr.DataArray(tally.cost, dims=DIM)
        values = values.merge(_peaks(self.site, tally))
        use = worn(self.site, tally.cycles / total)
        values = values.merge(itemised(values.assign(annuity=use.annuity), running)).assign(
            cycles=use.cycles,
            life=use.life,
            operating_cost=sample.mean(cost),
            annual_cost_stderr=sample.error(cost),
            yearly_operating_cost=sample.plain(cost),
            emissions=tally.emitted / total,
            free_energy=("carrier", [tally.free_energy / total]),
            years=sample.years,
            stress_years=int(tally.stressed.sum()),
            age=trial.age,
            size_unit=self.site.data.size_unit,
            kind=self.site.data.kind,
            existing=self.site.data.existing,
        )
        values = values.assign(
            percentiles("annual_cost", values.annual_cost - values.operating_cost + sample.plain(cost))
        )
        if case.config.targets:
            values = values.merge(Targets(case).outcomes(sample))
        text, unseen = (
            coverage(case, random_parts(case, trial.age, trial.bootstrap)),
            case.step_hours * sample.is_random,
        )
        return as_result(values, case, kind, coverage=text, unseen_hours=unseen, method="controller")


def with_baseline(
    assessed: xr.Dataset, case: Case, trial: Trial, workers: Workers, designed: xr.Dataset | None = None
) -> xr.Dataset:
    """Add doing nothing, under the same controller and on the same plain years.

    Where today's contracts are a decision, they are those of the optimiser's baseline, which `designed` may hold.
    """
    today = assessed
    if not changes_nothing(case):
        contracts = xr.Dataset()
        if has_open_contracts(case):
            is_current = designed is not None and designed.attrs["case"] == case.to_yaml()
            if designed is None or not (is_current and "baseline_total_lole" in designed):
                designed = baseline(case, Options(), workers)
            contracts = xr.Dataset(
                {name: designed[key] for name in CONTRACTS if (key := f"baseline_{name}") in designed}
            )
        assessor = Assessor(case, workers, today=True)
        design = assessor.design(contracts, assessed.reserve.item())
        today = assessor.assess(design, trial, Effort(assessed.years.item() if assessor.is_random(trial) else 1))
    figures = today[[name for name in ("eens", "lole", "total_lole", "late_vehicles", *CONTRACTS) if name in today]]
    figures["cost"] = spent(today.place_cost).expand_dims(carrier=today.indexes["carrier"], axis=-1)
    return with_figures(assessed, figures.rename({name: f"baseline_{name}" for name in figures}))


def _peaks(site: Site, tally: Tally) -> xr.Dataset:
    if not site.data.sizes["peak_charge"]:
        return xr.Dataset()
    data, coords = site.data.assign_coords(carrier=site.case.config.carriers), {"month": np.arange(1, 13)}
    peaks = xr.DataArray(tally.peaks, coords | {"peak_charge": data.peak_charge})
    months = xr.DataArray(tally.months[:, 0], coords)
    cost = monthly_prices(data) * peaks.sum("month") / tally.weight.sum()
    return peak_figures(data, peaks / months.where(months > 0), cost)


def _worst_events(case: Case, tally: Tally) -> xr.Dataset:
    worst = tally.worst[tally.worst["energy"] > 0]
    columns = {
        "worst_energy": worst["energy"] * case.step_hours,
        "worst_hours": worst["steps"] * case.step_hours,
        "worst_peak": worst["peak"],
        "worst_consumers": worst["firms"],
        "worst_replication": worst["year"].astype(int),
    }
    return xr.Dataset(
        {name: ("event", values) for name, values in columns.items()},
        {"worst_start": ("event", case.time[worst["start"].astype(int)])},
    )
