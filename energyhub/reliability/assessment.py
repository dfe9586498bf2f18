"""A fixed design over many years under the controller."""

from __future__ import annotations

import logging
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import xarray as xr

from energyhub.analysis.costs import by_place, itemised
from energyhub.analysis.indicators import ratio
from energyhub.case import Case
from energyhub.errors import InputError
from energyhub.reliability.designs import fixed_design
from energyhub.reliability.simulation import COSTS, Tally, Trial, simulate, starting_state
from energyhub.reliability.site import Site, build_site
from energyhub.reliability.state import CAUSES
from energyhub.reliability.statistics import DIM, coverage, estimates, random_parts, relative_error, unseen_hours
from energyhub.results.build import as_result
from energyhub.solve.workers import Workers

log = logging.getLogger("energyhub")

T = TypeVar("T")
DEFAULT_YEARS = 1000
MAX_YEARS = 1_000_000


@dataclass(frozen=True)
class Effort:
    """So many years; or with `relative_error`, as many as that takes, up to `years`."""

    years: int | None = None
    relative_error: float | None = None

    def __post_init__(self) -> None:
        if self.years is not None and not 1 <= self.years <= MAX_YEARS:
            raise InputError(f"years must be from 1 to {MAX_YEARS:,}, not {self.years}.")
        if self.relative_error is not None and not 0 < self.relative_error < 1:
            raise InputError(f"the relative error must be between 0 and 1, such as 0.02, not {self.relative_error}.")

    def spend(self, run: Callable[[range], T], eens: Callable[[list[T]], np.ndarray], first: int = 200) -> list[T]:
        """Call `run` on further ranges of years until the group's EENS is known well enough."""
        if self.relative_error is None:
            return [run(range(self.years or DEFAULT_YEARS))]
        parts, done, most = [], 0, self.years or MAX_YEARS // 5
        wanted = min(first, most)
        while done < wanted:
            parts.append(run(range(done, wanted)))
            done, error = wanted, relative_error(eens(parts))
            log.info("%s years: relative error %.3g", f"{done:,}", error)
            if error > self.relative_error:
                wanted = min(int(done * np.clip(1.05 * (error / self.relative_error) ** 2, 1.1, 4)) + 1, most)
        if error > self.relative_error:
            log.warning(
                "after %s years, shortages are too rare for that relative error. Allow more years.", f"{done:,}"
            )
        return parts


class Assessor:
    def __init__(self, case: Case, workers: Workers) -> None:
        self.case, self.workers, self.site = case, workers, build_site(case)
        self._shared: Site = workers.share(self.site)

    def design(self, result: xr.Dataset | None, reserve: float | None) -> xr.Dataset:
        if reserve is None:
            reserve = result.reserve.item() if result is not None and "reserve" in result else 1.0
        if not 0 <= reserve <= 1:
            raise InputError(f"the reserve is a share from 0 to 1, not {reserve}.")
        return fixed_design(self.case, self.site.data, result).assign(reserve=reserve)

    def tallies(self, designs: list[xr.Dataset], trial: Trial, years: range, label: str = "") -> list[Tally]:
        starts = [starting_state(self.site, design) for design in designs]
        return simulate(self.site, self._shared, starts, trial, years, self.workers, label)

    def yearly(self, tally: Tally) -> xr.Dataset:
        """Over (replication, consumer), with the group after the hub."""
        return xr.Dataset({name: ((DIM, "consumer"), values) for name, values in tally.yearly.items()})

    def unseen(self, trial: Trial) -> float:
        return unseen_hours(self.case, any(random_parts(self.case, trial.age, trial.bootstrap).values()))

    def assess(self, design: xr.Dataset, trial: Trial, effort: Effort) -> xr.Dataset:
        if not 0 <= trial.age < 100:
            raise InputError(f"the age must be from 0 to 99 years, not {trial.age}.")
        if trial.bootstrap and len(self.case.time) * self.case.step_hours < 364 * 24:
            raise InputError("the bootstrap needs at least a year of data.")
        if effort.relative_error and not self.unseen(trial):
            effort = Effort(1)
        parts = effort.spend(
            lambda years: self.tallies([design], trial, years, "simulating")[0],
            lambda parts: np.concatenate([part.yearly["eens"][:, -1] for part in parts]),
        )
        return self.result(design, trial, Tally.joined(parts))

    def result(self, design: xr.Dataset, trial: Trial, tally: Tally, kind: str = "assessment") -> xr.Dataset:
        case, places, count = self.case, self.site.data.consumer, len(tally.cost)
        yearly = self.yearly(tally)
        values = reliability(yearly, places, self.unseen(trial))
        padded = [np.pad(table / count, ((0, 0), (0, 1))) for table in (tally.by_time, tally.by_cause)]
        coords = {"month": np.arange(1, 13), "hour": np.arange(24), "consumer": places}
        values["eens_by_time"] = xr.DataArray(padded[0].reshape(12, 24, -1), coords)
        values["eens_by_cause"] = xr.DataArray(padded[1], {"shortage_cause": list(CAUSES), "consumer": places})
        by_carrier = values.merge(
            design[[name for name in design if "tech" not in design[name].dims and name != "reserve"]]
        )
        values = by_carrier.expand_dims(carrier=case.config.carriers).transpose(..., "carrier")
        values = values.merge(design.drop_vars(list(values), errors="ignore")).merge(_worst_events(case, tally))
        running = {name: places.copy(data=cost / count) for name, cost in zip(COSTS, tally.place_cost, strict=True)}
        values = values.merge(assessed_costs(values.assign(annuity=self.site.data.annuity), running, tally.cost))
        values = values.assign(
            emissions=tally.emitted / count,
            years=count,
            age=trial.age,
            size_unit=self.site.data.size_unit,
            kind=self.site.data.kind,
        )
        text = coverage(case, random_parts(case, trial.age, trial.bootstrap))
        return as_result(values, case, kind, coverage=text, unseen_hours=self.unseen(trial), method="controller")


def reliability(yearly: xr.Dataset, places: xr.DataArray, unseen: float) -> xr.Dataset:
    """Indicators for each place and for the group, which is last along `consumer`."""
    values = estimates(yearly.drop_vars("hits"), unseen).assign(yearly_eens=yearly.eens, yearly_lole=yearly.lole)
    each, group = values.isel(consumer=slice(-1)).assign_coords(consumer=places), values.isel(consumer=-1)
    group = group.rename({name: f"total_{name}" for name in group})
    return each.merge(group).assign(
        consumers_per_event=ratio(yearly.hits.isel(consumer=-1).mean(DIM), group.total_events)
    )


def assessed_costs(values: xr.Dataset, running: dict[str, xr.DataArray], by_year: np.ndarray) -> xr.Dataset:
    summary = itemised(values, running | {"penalty": by_place(values.eens * values.penalty)})
    error = by_year.std(ddof=1) / len(by_year) ** 0.5 if len(by_year) > 1 else np.nan
    return summary.assign(operating_cost=by_year.mean(), annual_cost_stderr=error, yearly_operating_cost=(DIM, by_year))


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
