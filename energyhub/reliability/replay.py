"""Schedules assessed over years of failures, with optimised reactions (Brosius et al., 3.3)."""

from __future__ import annotations

import logging
from dataclasses import replace

import numpy as np
import xarray as xr

from energyhub.analysis.indicators import first_hits, least_shortage, run_starts, steps_since
from energyhub.case import Case
from energyhub.errors import InputError
from energyhub.inputs import given_keys
from energyhub.operation.planner import Planner, Policy
from energyhub.operation.redispatch import Memory, Outage, Redispatch
from energyhub.operation.rolling import Horizon
from energyhub.operation.schedules import planner_for, schedule_values
from energyhub.parallel import Workers
from energyhub.reliability.effort import Effort, of_round
from energyhub.reliability.outages import Stress, draw_outages, year_weights
from energyhub.reliability.records import YEAR
from energyhub.reliability.site import controller_obstacle
from energyhub.reliability.statistics import DIM, Sample, coverage, random_parts, reliability
from energyhub.reliability.years import FIRST_STRESS_YEAR, draw_variants
from energyhub.results.build import as_result, without_dispatch

log = logging.getLogger("energyhub")

_BATCH_YEARS = 5
_PURPOSE = "reactions"
_FIGURES = ("eens", "lole", "events", "longest_supply", "hits")


def replay(
    planner: Planner,
    schedules: list[list[np.ndarray]],
    effort: Effort,
    workers: Workers,
    exact: bool = False,
    again: int | None = None,
) -> tuple[list[Sample], list[np.ndarray]]:
    """The years of each schedule, which has a solution for each block. All meet the same failures.

    Also returns, for each block, the first schedule's mean operation with its reactions.
    `again` is the number of years that an earlier replay with this effort came to, to meet just those.
    """
    case, data, contingencies = planner.case, planner.scenarios, planner.contingencies
    for name, _ in case.config.fleets:
        message = "is a fleet, which a schedule with reactions cannot run. `design`, `operate` and the controllers can."
        raise InputError(case.document.problem(("techs", name), message))
    if contingencies and data.sizes["peak_charge"]:
        key = next(path for path, name in given_keys(case) if name == "peak_price")
        message = (
            "cannot be billed by reactions to failures, whose peaks differ in each year. Lift it, or the failures."
        )
        raise InputError(case.document.problem(key, message))
    hours = (data.weight * data.step_hours).isel(scenario=0, year=0, week=0)  # of a year, for each step
    hours = hours.where(hours.step >= planner.warm_up, 0) * (hours.size / (hours.size - planner.warm_up))
    operation, counted = np.zeros_like(schedules[0]), np.zeros(len(schedules[0]))
    shared = [
        workers.share(
            (Redispatch.of(planner, block, exact), [schedule[block] for schedule in schedules], hours.to_numpy())
        )
        for block in range(planner.blocks.data.sizes["block"])
    ]
    probability = data.probability.to_numpy()
    is_random = bool(contingencies) or len(probability) > 1
    effort = replace(effort, first_round=100) if is_random else Effort(1)
    stress = Stress.beside(effort.first, contingencies, len(probability))

    def run(numbers: range) -> tuple[np.ndarray, np.ndarray]:
        years = np.zeros(len(stress.numbers(numbers)), YEAR)
        years["number"], years["length"], years["passes"] = stress.numbers(numbers), hours.size, 1
        years["variant"] = draw_variants(case, _PURPOSE, years["number"], probability)
        outages = draw_outages(contingencies, years, stress, case.config.sampling.seed, _PURPOSE, case.step_hours)
        years["weight"] = year_weights(contingencies, years, outages, stress, probability)
        by_year = np.split(outages, np.searchsorted(outages["year"], np.arange(1, len(years))))
        blocks = planner.blocks.copies[years["variant"], 0]
        batches = [
            (block, part)
            for block in np.unique(blocks)
            for part in np.array_split(np.flatnonzero(blocks == block), -(-(blocks == block).sum() // _BATCH_YEARS))
        ]
        calls = [
            (shared[block], [by_year[index] for index in part], years["weight"][part], case.step_hours)
            for block, part in batches
        ]
        figures: list[np.ndarray] = []
        # Adding up as they come keeps whole years of operation from piling up.
        for first in range(0, len(calls), step := 10 * workers.count):
            done = workers.map(_replayed, calls[first : first + step])
            for (block, part), (own, change) in zip(batches[first:], done, strict=False):
                figures.append(own)
                operation[block] += change
                counted[block] += years["weight"][part].sum()
            log.info("failure years%s: %s of %s", of_round(numbers), f"{sum(map(len, figures)):,}", f"{len(years):,}")
        return years, np.concatenate(figures)[np.argsort(np.concatenate([part for _, part in batches]))]

    def samples(parts: list[tuple[np.ndarray, np.ndarray]]) -> list[Sample]:
        years, figures = (np.concatenate(column) for column in zip(*parts, strict=True))
        years, figures = (values[np.argsort(years["number"])] for values in (years, figures))  # whatever the rounds
        demand = xr.concat([data.demand, data.demand.sum("consumer").expand_dims(consumer=[""])], "consumer")
        demand = demand.isel(year=0, week=0).drop_vars("consumer").reset_coords(drop=True)
        annual = xr.dot(demand, hours, dim="step").transpose("scenario", "consumer", "carrier").to_numpy()
        peak, dims = demand.max(["scenario", "step"]), (DIM, "consumer", "carrier")
        stressed = years["number"] >= FIRST_STRESS_YEAR
        return [
            Sample.of(
                xr.Dataset(
                    {name: (dims, own[:, row]) for row, name in enumerate(_FIGURES)}
                    | {"annual_demand": (dims, annual[years["variant"]])},
                    {"carrier": data.carrier},
                ),
                *(years["weight"], stressed, 0 * peak, peak, case.step_hours, is_random),
            )
            for own in figures.swapaxes(0, 1)
        ]

    def relative_error(parts: list[tuple[np.ndarray, np.ndarray]]) -> float:
        return max(sample.relative_error() for sample in samples(parts))

    parts = [run(range(again))] if again else effort.spend(run, relative_error)
    return samples(parts), list(schedules[0] + operation / np.where(counted > 0, counted, 1)[:, None])


def indicators(sample: Sample, places: xr.DataArray) -> xr.Dataset:
    return reliability(sample, places).assign(years=sample.years, stress_years=int(sample.stressed.sum()))


def _replayed(
    work: tuple[Redispatch, list[np.ndarray], np.ndarray], years: list[np.ndarray], weights: np.ndarray, hours: float
) -> tuple[np.ndarray, np.ndarray]:
    """Figures by (year, schedule, _FIGURES, place with the group last, carrier). Each year is given by its outages.

    Also returns the weighted sum of what the reactions changed in the first schedule.
    """
    (redispatch, schedules, step_weight), figures = work, []
    counts, change = step_weight > 0, np.zeros_like(schedules[0])
    columns = redispatch.staircase.layout["unserved"][counts]
    least = least_shortage(np.append(redispatch.staircase.upper, 0)[columns])  # a shortage is bounded by the demand
    for outages, weight in zip(years, weights, strict=True):
        failures = [Outage(*outage) for outage in outages[["first", "end", "contingency"]].tolist()]
        memory: Memory = {}
        own = []
        for schedule in schedules:
            y = redispatch.run(schedule, failures, memory)
            if schedule is schedules[0]:
                change += weight * (y - schedule)
            short = y[columns] * (columns >= 0)
            own.append(_figures(np.moveaxis(short * (short >= least), 0, -1), step_weight[counts], hours))
        figures.append(own)
    return np.array(figures), change


def _figures(unserved: np.ndarray, weight: np.ndarray, hours: float) -> np.ndarray:
    """`unserved` is by (place, carrier, step). A step lasts `hours`, and stands for `weight` hours of a year."""
    unserved = np.concatenate([unserved, unserved.sum(axis=0, keepdims=True)])
    short = unserved > 0
    figures = np.zeros((len(_FIGURES), *short.shape[:2]))
    figures[3] = hours * short.shape[-1]
    if (hit := short.any(axis=-1)).any():
        runs = [unserved[hit] @ weight, short[hit] @ weight, run_starts(short[hit]) @ weight / hours]
        figures[:4, hit] = [*runs, hours * steps_since(short[hit]).max(axis=-1)]
        figures[4, -1] = first_hits(short[:-1], short[-1]).sum(axis=0) @ weight / hours
    return figures


def require_one_year(case: Case, cause: str) -> None:
    """A schedule is made once, for the data as measured."""
    for key, asked in (("year_to_year", case.config.varying_firms), ("weather_years", case.weather_years)):
        if asked:
            message = f"{cause}. To assess the measured year, add --set sampling.{key}=false."
            raise InputError(case.document.problem(("sampling", key), message))


def assess_by_reactions(
    case: Case, result: xr.Dataset | None, reserve: float, age: int, bootstrap: bool, effort: Effort, workers: Workers
) -> xr.Dataset:
    """For what the one-step controller cannot run: a rolling schedule with this reserve, and reactions to failures."""
    if bootstrap:
        raise InputError(f"the bootstrap needs the controller, which cannot handle {controller_obstacle(case)}.")
    if case.config.predictive:
        message = (
            f"cannot handle {controller_obstacle(case)}. Add --set control=reserve, for a schedule with reactions."
        )
        raise InputError(case.document.problem(("control",), message))
    require_one_year(case, f"needs the controller, which cannot handle {controller_obstacle(case)}")
    planner, design = planner_for(case, result, Horizon(), age, going_round=Policy(reserve))
    shared, blocks = workers.share(planner), range(planner.blocks.data.sizes["block"])
    solutions = workers.map(
        Planner.schedule, [(shared, block, Policy(reserve), False) for block in blocks], "scheduling"
    )
    (sample,), operation = replay(planner, [solutions], effort, workers)
    assessed = indicators(sample, planner.scenarios.consumer)
    plan = (
        without_dispatch(schedule_values(planner, design, operation))
        .drop_dims(["scenario", "year"])
        .drop_vars("approximate_eens")
    )
    penalty = (assessed.eens * design.penalty).sum("carrier")
    place_cost = plan.place_cost.where(plan.cost_item != "penalty", penalty)
    values = plan.assign(assessed).assign(
        place_cost=place_cost, cost=place_cost.sum("consumer"), reserve=reserve, age=age
    )
    parts = random_parts(case) | dict.fromkeys(
        ["noise on the series", "the data's different years", "the operator's calls"], False
    )
    text = (
        coverage(case, parts)
        + " Nor do they cover noise on the series. The schedule knows a week of weather and demand ahead, "
        "and each reaction knows its repair time."
    )
    return as_result(
        values, case, "assessment", coverage=text, unseen_hours=case.step_hours * sample.is_random, method="reactions"
    )
