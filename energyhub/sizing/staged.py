"""A design over the years of a project: a model for each modelled year, all tied by the investments."""

from __future__ import annotations

import logging
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from energyhub.analysis.costs import spent
from energyhub.analysis.free_energy import free_energy
from energyhub.analysis.indicators import indicators, least_shortage
from energyhub.analysis.supply import supply
from energyhub.case import HUB, Case
from energyhub.case.timeline import Timeline
from energyhub.inputs import CONTRACTS, SIZING, TIME_DIMS, require_honoured
from energyhub.inputs.offers import YEAR, offers_of
from energyhub.model.builder import Builder
from energyhub.model.measures import InYear
from energyhub.model.sizes import SIZED
from energyhub.model.vintages import add_vintages, vintages_of
from energyhub.parallel import Workers
from energyhub.results.variables import COPIED, DISPATCH
from energyhub.sizing.designer import Designer, checked_scenarios
from energyhub.sizing.extraction import decisions
from energyhub.sizing.formulation import build_hub, formulation_of
from energyhub.sizing.memory import require_memory
from energyhub.sizing.options import Options
from energyhub.sizing.plan import in_year, over_the_horizon, plan_of
from energyhub.sizing.requirements import Requirements, common_penalty
from energyhub.sizing.sample import Sample
from energyhub.sizing.years import horizon_means, in_every_year, named_by_year, operated_in, side_by_side, tightest
from energyhub.solve.lp import Clock
from energyhub.solve.optimiser import Solution
from energyhub.solve.twostage import (
    FirstStage,
    Formulation,
    OutOfTime,
    Part,
    joined_problem,
    placeholders,
    split,
    unpack,
)
from energyhub.uncertainty import draw_scenarios
from energyhub.uncertainty.covering import needs_covering

log = logging.getLogger("energyhub")
# Figures that a result has for each year, and also as a mean over the horizon; and those that it has by year only.
_AVERAGED = [
    *("cost", "place_cost", "fixed_opex", "contract_cost", "standing_cost", "call_revenue", "peak_cost", "profit"),
    *("free_energy", "departures", "late_vehicles"),
]
_BY_YEAR = [
    *("annual_cost", "annual_demand", "eens", "lole", "total_eens", "total_lole", "storage_power", "emissions"),
    *(*CONTRACTS, "monthly_peak", "tightest_demand", "tightest_limit", "emission_shadow_price"),
    *("target_eens", "total_target_eens", "shadow_price", "total_shadow_price"),
]


def designer_for(
    case: Case,
    options: Options,
    workers: Workers,
    targets: Iterable[Hashable] = (),
    alone: bool = False,
    clock: Clock | None = None,
) -> Designer:
    """With `alone` there is no hub. Raises OutOfTime if `clock` runs out between two years' models."""
    if case.timeline:
        return StagedDesigner(case, case.timeline, options, workers, list(targets), alone, clock or Clock())
    return Designer(case, options, workers, checked_scenarios(case, options, workers, alone), targets)


class StagedDesigner(Designer):
    """Every year meets the same weeks and failures, so that years differ only by what the case says of them."""

    def __init__(
        self,
        case: Case,
        timeline: Timeline,
        options: Options,
        workers: Workers,
        targets: list[Hashable],
        alone: bool,
        clock: Clock,
    ) -> None:
        self.case, self.options, self.timeline = case, options, timeline
        require_honoured(case, SIZING)
        require_memory(case, options.method == "monolithic", workers)
        offers = offers_of(case, timeline)
        here = (offers.consumer != HUB) | (not alone)
        self.offers = offers.assign(for_sale=offers.for_sale & here, unit_rent=offers.unit_rent.where(here))
        self.vintages, fading = vintages_of(self.offers, timeline), bool((offers.sound < offers.stands).any())
        common = self._investments(fading)
        self.samples, parts = [], []
        self.worth = timeline.worth @ timeline.stands_for
        for index, year in enumerate(timeline.modelled):
            if clock.has_run_out:
                raise OutOfTime
            log.info("building the model of year %d, which is %d of %d", year, index + 1, len(timeline.modelled))
            own = operated_in(case, year)
            self.samples.append(Sample(own, draw_scenarios(own, alone=alone), targets))
            parts.append(self._part(index, common, fading))
        common = _with_typical_sizes(common, parts)
        problem, self.layouts = joined_problem(common, parts, self.scenarios.probability.to_numpy(), workers)
        wanted = zip(timeline.modelled, self.samples, strict=True)
        self.requirements = replace(
            self.samples[0].requirements,
            targets={
                InYear(name, year): limit for year, each in wanted for name, limit in each.requirements.targets.items()
            },
        )
        self._take(replace(problem, negligible=least_shortage))

    def _investments(self, fading: bool) -> FirstStage:
        hub = Builder(self.vintages.assign_coords(block=[0]), placeholders, declared=False)
        if self.vintages.allowed.any():
            add_vintages(hub, self.offers, self.timeline, fading)
        else:
            hub.add_decision("nothing", xr.DataArray(True), 0, 0)  # linopy has no matrices without a variable
        measures: dict[Hashable, Any] = {name: hub.summed(hub.measures[name]) for name in ("cost", "outlay")}
        return split(Formulation(hub.model, "block", measures, ceiling=hub.ceiling))[0]

    def _part(self, index: int, common: FirstStage, fading: bool) -> Part:
        """Its blocks count by the year's present worth. A capped measure undoes that, and is that year's own."""
        sample, worth, year = self.samples[index], self.worth[index], self.timeline.modelled[index]
        joint: dict[Hashable, tuple[Hashable, float]] = {
            name: (name if name == "firm" else InYear(name, year), 1 / worth) for name in sample.measures[3:]
        }
        if sample.aim is not None:
            joint[sample.aim] = sample.aim, self.timeline.stands_for[:, index].mean() / worth
        standing = {
            name.removeprefix("standing_"): cells[index]
            for name, cells in common.layout.items()
            if name.startswith("standing_")
        }
        formulation = formulation_of(build_hub(sample.blocks.data.assign_attrs(fading=fading)), sample.measures)
        weights = sample.blocks.weights.multiply(self._reweighted(sample).to_numpy()[:, None]).tocsr()
        return Part(formulation, weights, worth, standing, joint)

    def _reweighted(self, sample: Sample) -> xr.DataArray:
        """(scenario,): a balanced sample's probabilities can differ between years, and the first year's stand."""
        return sample.scenarios.probability / self.scenarios.probability

    def _asked_of(self, requirements: Requirements, year: int) -> Requirements:
        """A target without a year holds in each."""
        targets = {key: limit for key, limit in requirements.targets.items() if not isinstance(key, InYear)}
        return replace(requirements, targets=_of_year(requirements.targets, year) | targets)

    def _terms(self, requirements: Requirements) -> tuple[float, dict[Hashable, float]]:
        penalty, caps = 0.0, dict[Hashable, float]()
        for year, sample in zip(self.timeline.modelled, self.samples, strict=True):
            asked = self._asked_of(requirements, year)
            penalty = common_penalty(sample.case, asked, sample.blocks.data)
            for name, cap in (*sample.caps.items(), *asked.targets.items()):
                caps[name if name in ("firm", sample.aim) else InYear(name, year)] = cap
        return penalty, caps

    def plan(self, x: np.ndarray) -> xr.Dataset:
        return plan_of(unpack(self.problem.first.layout, x), self.vintages, self.offers, self.timeline)

    def in_each_year(self, x: np.ndarray) -> list[xr.Dataset]:
        """Sizes follow from the vintages, even where x has not kept its yearly columns in step with those."""
        plan, years = self.plan(x), []
        for year, layout, sample in zip(self.timeline.modelled, self.layouts, self.samples, strict=True):
            planned, first = in_year(plan, year), unpack(layout, x)
            first |= {name: planned[name].to_numpy() for name in SIZED if name in first}
            years.append(decisions(first, sample.scenarios, planned))
        return years

    def _values(self, requirements: Requirements, solution: Solution, risk: float) -> xr.Dataset:
        timeline, plan, names = self.timeline, self.plan(solution.x), self.problem.first.measure_names
        shadow, precedence = (dict(zip(names, each, strict=True)) for each in (solution.shadow, solution.precedence))
        years, starts = [], [*self.problem.starts, len(solution.second)]
        for index, first in enumerate(unpack(layout, solution.x) for layout in self.layouts):
            sample, year = self.samples[index], timeline.modelled[index]
            # A shadow price is then in that year's money, as the penalty is.
            own = {name: price / self.worth[index] for name, price in _of_year(shadow, year).items()}
            prices = sample.prices(
                self._asked_of(requirements, year), shadow | own, precedence | _of_year(precedence, year)
            )
            planned, second = in_year(plan, year), solution.second[starts[index] : starts[index + 1]]
            values = sample.figures(first, second, prices, planned=planned)
            free = free_energy(values.assign(capacity=values.capacity * planned.health), sample.case.config)
            years.append(
                values.merge(tightest(sample.case)).assign(free_energy=free, emissions=supply(values).emissions)
            )
        yearly = in_every_year(side_by_side(years, timeline.modelled, (*_AVERAGED, *_BY_YEAR)), timeline)
        values = self._dispatch(years).merge(horizon_means(yearly[[n for n in _AVERAGED if n in yearly]], timeline))
        values = values.merge(named_by_year(yearly)).assign(over_the_horizon(plan, timeline))
        highest = side_by_side(years, timeline.modelled, ("penalty", "priority", "storage_power", *CONTRACTS)).max(YEAR)
        return (
            values.merge(highest)
            .merge(indicators(values, needs_covering(self.case)))
            .assign(
                cost=values.cost.where(values.cost_item != "risk", risk),
                annual_cost=spent(values.cost),
                shortage_penalty=years[0].shortage_penalty,
                modelled=values[YEAR].isin(timeline.modelled),
            )
        )

    def _dispatch(self, years: list[xr.Dataset]) -> xr.Dataset:
        """The years' inputs and flows along `year`, weighted as those of a sample without stages."""
        shares, parts = self.timeline.stands_for.mean(axis=0), []
        for index, values in enumerate(years):
            part = values[[name for name in (*COPIED, *DISPATCH) if name in values and name != "annuity"]]
            if self.case.config.fleets and "fleet_charging" not in part:
                part["fleet_charging"] = 0 * part.unserved
            parts.append(
                part.assign(
                    probability=self.scenarios.probability,
                    weight=part.weight * shares[index] * self._reweighted(self.samples[index]),
                    discount=part.discount * self.worth[index] / shares[index],
                ).assign_coords(year=[index])
            )
        joined = xr.concat(parts, "year", data_vars="different", coords="minimal", compat="equals", join="exact")
        return joined.transpose(*TIME_DIMS, ...)


def _of_year(values: Mapping[Hashable, float], year: int) -> dict[Hashable, float]:
    return {key.measure: value for key, value in values.items() if isinstance(key, InYear) and key.year == year}


def _with_typical_sizes(common: FirstStage, parts: list[Part]) -> FirstStage:
    """Those of the year that needs the most, for every vintage and every year."""
    typical = common.typical.copy()
    for name, cells in common.layout.items():
        if (size := name.removeprefix("standing_").removeprefix("sound_")) in SIZED:
            hints = [
                part.formulation.typical[size].transpose("tech", "consumer")
                for part in parts
                if size in part.formulation.typical
            ]
            typical[cells[cells >= 0]] = np.broadcast_to(np.max(hints or 1.0, axis=0), cells.shape)[cells >= 0]
    return replace(common, typical=typical)
