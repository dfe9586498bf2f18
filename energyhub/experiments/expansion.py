"""What each firm asks: how much more load, or how many more vehicles, fits as things stand, and what does more cost?"""

from __future__ import annotations

import copy
import logging
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr
from pydantic import Field

from energyhub.case import Case
from energyhub.case.coalitions import nothing_built
from energyhub.case.fleets import MAX_VEHICLES
from energyhub.case.growth import Growth
from energyhub.case.placing import spelled_out
from energyhub.case.timeline import growths
from energyhub.case.values import Name
from energyhub.errors import InputError, suggest
from energyhub.experiments.base import Experiment, Run
from energyhub.experiments.variations import on_grid, summary
from energyhub.inputs import CONTRACTS
from energyhub.parallel import Workers
from energyhub.results.build import as_result
from energyhub.sizing.years import require_year

if TYPE_CHECKING:
    from energyhub.reliability.simulation import Trial

_KEPT = ["objective", "annual_cost", "capex", "capacity", "total_eens", "total_annual_demand", "gap", "size_unit"]
_MOST = 1000  # per cent, or vehicles


@dataclass(frozen=True)
class _Addition:
    """To a firm's demand, in per cent; or to one of its fleets, in vehicles."""

    firm: str
    fleet: str | None = None

    @property
    def label(self) -> str:
        return f"{self.fleet or 'load'} at {self.firm}"

    def applied(self, case: Case, amount: int) -> Case:
        data, config = copy.deepcopy(case.document.data), case.config
        if self.fleet:
            vehicles = (config.fleets[self.fleet, self.firm].vehicles or 0) + amount
            spelled_out(data, config, self.fleet)[self.firm]["vehicles"] = min(vehicles, MAX_VEHICLES)
        else:
            ((carrier, link),) = config.consumers[self.firm].connections.items()
            level = (link.growth or Growth()).frozen(0)
            data["consumers"][self.firm][carrier]["growth"] = {
                key: value if key == "factor" else value * (1 + amount / 100) for key, value in level.items()
            }
        return case.rewritten(data)


class Expansion(Experiment):
    """For each firm's load and each fleet: how much more fits with nothing built, and a design for each step beyond."""

    of: list[Name] | None = Field(None, min_length=1, description="Names of firms and of fleets. Default: all.")
    steps: int = Field(2, ge=1, le=100, description="How many steps beyond what fits.")
    load_step: int = Field(10, ge=1, le=_MOST, description="Per cent of the firm's demand, in a step.")
    vehicle_step: int = Field(1, ge=1, le=100, description="Vehicles in a step.")
    year: int = Field(0, ge=0, le=99, description="For a park that changes: the year whose demand and limits count.")
    assess_years: int = Field(300, ge=1, le=100_000, description="Simulated for each trial, if the case has targets.")

    def run(self, run: Run) -> xr.Dataset:
        from energyhub.reliability.simulation import Trial
        from energyhub.reliability.site import controller_obstacle

        require_year(run.case, self.year)
        if obstacle := controller_obstacle(run.case):
            raise InputError(f"what fits is found by the controller, which cannot handle {obstacle}.")
        # Whatever is built is built in that year, and new.
        case = (
            run.case.in_year(self.year).updated({"sampling.years": 1, "sampling.horizon": 1})
            if run.case.timeline
            else run.case
        )
        additions = self._additions(case)
        calls = [(case, each, Trial("expansion", self.year), self.assess_years) for each in additions]
        fits = xr.concat(run.checkpoints.batch(run.workers, _fitting, calls, "search"), "addition")
        step = xr.DataArray(
            [self.vehicle_step if each.fleet else self.load_step for each in additions], dims="addition"
        )
        added = fits.fits + step * xr.DataArray(np.arange(self.steps + 1), dims="increment")
        cases = [
            each.applied(case, amount)
            for each, row in zip(additions, added.values.tolist(), strict=True)
            for amount in row
        ]
        # Where nothing fits, the first design is the same for all.
        distinct = {repr(each.config): each for each in cases}
        designs = run.checkpoints.batch(
            run.workers, summary, [(each, run.options) for each in distinct.values()], "design"
        )
        found = dict(zip(distinct, designs, strict=True))
        coords: dict[str, list[object]] = {
            "addition": [each.label for each in additions],
            "increment": list(range(self.steps + 1)),
        }
        result = on_grid([found[repr(each.config)] for each in cases], coords)[_KEPT].assign(fits).assign(added=added)
        return as_result(
            result.assign(
                fits=result.fits.where(result.fits < _MOST, np.inf),
                addition_unit=("addition", np.array(["vehicles" if each.fleet else "%" for each in additions], object)),
                step_cost=result.annual_cost - result.annual_cost.shift(increment=1),
                step_capex=result.capex - result.capex.shift(increment=1),
                age=self.year,
            ),
            run.case,
            "expansion",
        )

    def _additions(self, case: Case) -> list[_Addition]:
        config = case.config
        (carrier,), levels = config.carriers, growths(config)
        present = [name for name in config.consumers if levels.get((name, carrier), Growth()).planned(0)]
        each = [_Addition(name) for name in present if case.measured_demand(name, carrier).any()]
        each += [_Addition(firm, name) for (name, firm), fleet in config.fleets.items() if not fleet.sessions]
        names = list(dict.fromkeys(one.fleet or one.firm for one in each))
        for name in (name for name in self.of or () if name not in names):
            message = f"'{name}' is no firm with a demand in year {self.year}, nor a fleet with a timetable."
            raise InputError(f"{message} {suggest(name, names)}")
        if not each:
            raise InputError("the case has no demand, and no fleet with a timetable, to add to.")
        return [one for one in each if self.of is None or (one.fleet or one.firm) in self.of]


def _fitting(case: Case, addition: _Addition, trial: Trial, years: int, workers: Workers) -> xr.Dataset:
    """The most that keeps each target, or leaves it no worse than it is today, by bisection."""
    today, limits = _figures(case, trial, years, workers)
    low, high = 0, _MOST + 1
    while high - low > 1:
        amount = min(max(4 * low, 4), _MOST) if high > _MOST else (low + high) // 2
        logging.getLogger("energyhub").info("%s: trying %d more", addition.label, amount)
        figures, _ = _figures(addition.applied(case, amount), trial, years, workers)
        low, high = (
            (amount, high) if (figures <= np.maximum(limits, today) * (1 + 1e-9) + 1e-9).all() else (low, amount)
        )
    return xr.Dataset({"fits": low, "short_today": bool((today > limits + 1e-9).any())})


def _figures(case: Case, trial: Trial, years: int, workers: Workers) -> tuple[np.ndarray, np.ndarray]:
    """With nothing built, with their limits: the targets; or without any, the measured year's unserved energy."""
    from energyhub.reliability.assessment import Assessor
    from energyhub.reliability.comparison import measured_year
    from energyhub.reliability.targets import Targets

    case, has_targets = nothing_built(case), bool(case.config.targets)
    assessor = Assessor(case if has_targets else measured_year(case), workers, failures=has_targets)
    # A contract that is a decision can be raised as far as it goes, which builds nothing.
    largest = xr.Dataset({name: assessor.site.data[most].clip(max=1e9) for name, (*_, most) in CONTRACTS.items()})
    design, years = assessor.design(largest), years if has_targets else 1
    draws = assessor.draws(design, trial, years)
    (tally,) = assessor.tallies([design], draws, range(years))
    if not has_targets:
        return tally.yearly["eens"][0, -1:], np.zeros(1)
    targets = Targets(case)
    return targets.figures(assessor.sample(tally, draws)), targets.limits
