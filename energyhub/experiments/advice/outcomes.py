"""One park's design, and its figures on the years that all parks of an advice have in common."""

from __future__ import annotations

import logging
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from energyhub.case import Case
from energyhub.case.coalitions import aged, for_least_cost, today
from energyhub.errors import InputError, SolveError
from energyhub.inputs.offers import YEAR
from energyhub.parallel import Workers
from energyhub.reliability.assessing import assess_case
from energyhub.reliability.assessment import Assessor
from energyhub.reliability.certification import certified_design
from energyhub.reliability.effort import Effort
from energyhub.reliability.headroom import headroom
from energyhub.reliability.simulation import Trial
from energyhub.reliability.site import controller_obstacle
from energyhub.reliability.wear import FADE
from energyhub.results.build import case_of
from energyhub.sizing.design import design_case
from energyhub.sizing.designer import Designer
from energyhub.sizing.extraction import SIZES
from energyhub.sizing.options import Options
from energyhub.sizing.years import built_in, operated_in

log = logging.getLogger("energyhub")
ASSUMED_PENALTY = 25.0  # EUR/kWh, for designing where the case has none and no target is held
VERDICT_YEARS = 8  # times the years of the figures
_TRIAL = Trial("advise")
_TOLERATED_HOURS = 10, 100  # a year: at least, at most
_HEADROOM_YEARS = 40  # for each trial of a growth


def obstacle_of(case: Case) -> str | None:
    """Why the figures must be the optimiser's."""
    if case.config.sampling.days:
        return "design days"
    new = [asset for asset in case.config.assets.values() if not asset.existing]
    if case.timeline and any(getattr(asset, "cycle_life", None) for asset in new):
        return "cycle_life in a park that changes"
    return controller_obstacle(case)


@dataclass(frozen=True)
class Judge:
    """Gives every park's figures in the same way: from so many simulated `years`, or with None from the optimiser."""

    years: int | None

    def design(self, case: Case, workers: Workers) -> xr.Dataset:
        """Certified if the case has targets and that succeeds; `cause` says why not."""
        cause = ""
        if self.years and case.config.targets:
            try:
                return certified_design(case, Trial("certify"), VERDICT_YEARS * self.years, workers).assign(cause="")
            except (InputError, SolveError) as error:
                log.warning("the optimiser's design stands in for a certified one: %s", error)
                cause = str(error)
            if case.config.economics.shortage_penalty is None:
                case = case.updated({"economics.shortage_penalty": ASSUMED_PENALTY})
        return design_case(case, Options(dispatch=False), workers, with_baseline=False).assign(cause=cause)

    def figures(self, case: Case, design: xr.Dataset, workers: Workers) -> xr.Dataset:
        if self.years is None:
            return design.drop_dims(["scenario", "year"])
        reserve = design.reserve.item() if "reserve" in design else None
        assessed = assess_case(case, design, _TRIAL, Effort(self.years), reserve, False, workers, baseline=False)
        kept = [name for name in ("cause", "gap", "status", "confidence") if name in design.variables]
        return assessed.assign(design.reset_coords()[kept].reset_coords(drop=True))

    def least_cost(self, case: Case, workers: Workers) -> xr.Dataset:
        """For a case without targets. What decides between sizes need not be solved as closely as the advice itself."""
        return self.figures(
            case, design_case(case, Options(gap=5e-4, dispatch=False), workers, with_baseline=False), workers
        )

    def doing_nothing(self, case: Case, workers: Workers) -> xr.Dataset:
        """Its contracts are those of least cost. Targets only judge it."""
        park = today(case)
        design = design_case(
            for_least_cost(park, ASSUMED_PENALTY), Options(dispatch=False), workers, with_baseline=False
        )
        if self.years is None and not case.config.economics.shortage_penalty:
            design["cost"] = design.cost.where(design.cost_item != "penalty", 0)
        return self.figures(park, design.assign(cause=""), workers)

    def ageing(self, result: xr.Dataset, years: int, workers: Workers) -> xr.Dataset:
        """`cost` over (project_year, cost_item), for a park that does not change but for its assets' age.

        The first and the last year of each life are simulated, and those between are interpolated.
        """
        case, ages = case_of(result), np.arange(years)
        health = xr.ones_like(result.capacity.reset_coords(drop=True)).expand_dims({YEAR: ages}).copy()
        for key, asset in case.config.assets.items():
            age = ages if asset.existing else np.floor(ages % life_of(result, case, key) + 1e-9)
            left = (1 - np.mean(asset.degradation or 0)) ** age
            if self.years and (cycle_life := getattr(asset, "cycle_life", None)):
                left = left * (1 - FADE * (result.cycles.loc[key].item() * age / cycle_life % 1))
            health.loc[:, key[0], key[1]] = left if result.capacity.loc[key] > 1e-6 else 1
        renewed = np.flatnonzero((health.diff(YEAR) > 0).any(["tech", "consumer"]))
        # An optimiser that samples later years has their ageing in its figures already.
        ages_here = (self.years or case.config.sampling.years in (1, [0])) and (health < 1).any()
        knots = sorted({0, years - 1, *renewed, *(renewed + 1)}) if ages_here else [0]
        costs = [self._aged(case, result, health.sel({YEAR: year}, drop=True), workers) for year in knots[1:]]
        first = self._aged(case, result, xr.ones_like(health.sel({YEAR: 0}, drop=True)), workers) if costs else 0
        costs = [result.cost.to_numpy() + each - first for each in (first, *costs)]
        table = np.column_stack([np.interp(ages, knots, item) for item in np.transpose(costs)])
        return xr.Dataset(
            {"cost": ((YEAR, "cost_item"), table)}, {YEAR: ages, "cost_item": result.cost_item.to_numpy()}
        )

    def _aged(self, case: Case, result: xr.Dataset, health: xr.DataArray, workers: Workers) -> np.ndarray:
        """(cost_item,) with this share left of each asset. Only differences between such costs count."""
        if self.years and (health == 1).all():
            return result.cost.to_numpy()
        log.info("running the design with its assets aged", extra={"milestone": True})
        built = result[[name for name in (*SIZES, "priority", "penalty", "reserve") if name in result]]
        if self.years:
            built = built.assign(capital_cost=0 * built.capacity, rent_cost=0 * built.capacity, health=health)
            return self.figures(case, built, workers).cost.to_numpy()
        designer = Designer(aged(for_least_cost(case, ASSUMED_PENALTY), health), Options(dispatch=False), workers)
        cost = designer.design(designer.requirements, designer.with_sizes(built.reset_coords(drop=True))).cost
        return cost.where((cost.cost_item != "penalty") | bool(case.config.economics.shortage_penalty), 0).to_numpy()

    def headroom(self, result: xr.Dataset, workers: Workers) -> xr.Dataset:
        """Until a target fails; or without any, until the park is short twice as often, within bounds."""
        if self.years is None:
            return xr.Dataset()
        case, built, year = case_of(result), result, int(result.get("shown_year", 0))
        if case.timeline:
            own = operated_in(case, year)
            case, built = own, built_in(case, own, result, result, year)
        hours = result.get("total_lole_by_year", result.total_lole).sel({YEAR: year} if "shown_year" in result else {})
        limit = (
            {} if case.config.targets else {"headroom_hours": float(np.clip(2 * hours.sum().item(), *_TOLERATED_HOURS))}
        )
        assessor = Assessor(case.updated({"reliability.lole": limit["headroom_hours"]}) if limit else case, workers)
        design = assessor.design(built, result.reserve.item())
        draws = assessor.draws(design, replace(_TRIAL, age=year), self.years)
        (tally,) = assessor.tallies([design], draws, range(self.years), "finding the headroom")
        return headroom(assessor, design, draws, tally, _HEADROOM_YEARS, with_curve=False).assign(limit)


def life_of(result: xr.Dataset, case: Case, key: tuple[str, str]) -> float:
    """Years until an asset is renewed: its lifetime, or less if its cycles wear it out."""
    worn = result.life.loc[key].item() if "life" in result else np.nan
    return float(np.fmin(worn, case.config.assets[key].lifetime or np.inf))


def keeps_targets(result: xr.Dataset, case: Case) -> bool:
    if "first_failing_year" in result:
        return bool(result.first_failing_year.isnull())
    if "promise_figure" in result:
        return bool((result.promise_figure <= result.promise_limit).all())
    # The optimiser's figures.
    for name, target in case.config.targets.items():
        own = {
            key: (result.get(f"{whose}_by_year", result[whose]))
            for key in ("eens", "lole")
            for whose in [f"total_{key}" if name is None else key]
        }
        demand = result.get("annual_demand_by_year", result.annual_demand)
        own["eens_share"] = own["eens"] / (demand.sum("consumer") if name is None else demand).clip(1e-9)
        cell = ({"consumer": name} if name else {}) | ({"carrier": target.carrier} if target.carrier else {})
        for key, values in own.items():
            if (limit := getattr(target, key)) is not None and (values.sel(cell) > limit * (1 + 1e-6) + 1e-9).any():
                return False
    return True
