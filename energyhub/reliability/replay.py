"""Schedules assessed over years of failures, with optimised reactions (Brosius et al., 3.3)."""

from __future__ import annotations

import numpy as np
import xarray as xr

from energyhub.analysis.indicators import NO_SHORTAGE, first_hits, run_starts, steps_since
from energyhub.case import Case
from energyhub.errors import InputError
from energyhub.operation.n_minus_one import Threat
from energyhub.operation.planner import Planner, Policy
from energyhub.operation.reactions import Memory, Reactor, draw_outages
from energyhub.operation.rolling import Horizon
from energyhub.operation.schedules import planner_for, schedule_values
from energyhub.reliability.effort import Effort
from energyhub.reliability.statistics import DIM, coverage, random_parts, reliability, unseen_hours
from energyhub.results.build import as_result, without_dispatch
from energyhub.solve.workers import Workers
from energyhub.uncertainty.draws import HOURS_PER_YEAR, stream

_BATCH_YEARS = 5
_FIGURES = ("eens", "lole", "events", "longest_supply", "hits")


def replay(
    planner: Planner, schedules: list[list[np.ndarray]], effort: Effort, workers: Workers, exact: bool = False
) -> list[xr.Dataset]:
    """Indicators for each schedule, which has a solution for each block. All meet the same failures."""
    case, data = planner.case, planner.scenarios
    shared = [
        workers.share((Reactor.of(planner, block, exact), [schedule[block] for schedule in schedules]))
        for block in range(planner.blocks.data.sizes["block"])
    ]
    seed, shares = case.config.sampling.seed, np.cumsum(data.probability.to_numpy())[:-1]

    def scenario_of(years: range) -> np.ndarray:
        return np.searchsorted(shares, [stream(seed, "reactions", year, "variant").random() for year in years])

    def run(years: range) -> tuple[np.ndarray, np.ndarray]:
        blocks, numbers = planner.blocks.copies[scenario_of(years), 0], np.array(years)
        batches = [
            (block, part)
            for block in np.unique(blocks)
            for part in np.array_split(numbers[blocks == block], -(-(blocks == block).sum() // _BATCH_YEARS))
        ]
        calls = [(shared[block], planner.threats, seed, part.tolist(), case.step_hours) for block, part in batches]
        order = np.argsort(np.concatenate([part for _, part in batches]))
        return np.concatenate(
            workers.map(_replayed, calls, f"failure years {years.start:,} to {years.stop:,}; batches")
        )[order], scenario_of(years)

    is_random = bool(planner.threats) or len(shares) > 0
    parts = (effort if is_random else Effort(1)).spend(
        run, lambda parts: np.concatenate([part[0][:, :, 0, -1].sum(axis=-1) for part in parts]), 100
    )
    figures, scenarios = (np.concatenate(column) for column in zip(*parts, strict=True))
    demand = (data.demand.mean(["year", "week", "step"]) * HOURS_PER_YEAR).to_numpy()[scenarios]
    demand = np.concatenate([demand, demand.sum(axis=1, keepdims=True)], axis=1)
    dims, results = (DIM, "consumer", "carrier"), []
    for index in range(len(schedules)):
        yearly = xr.Dataset(
            {name: (dims, figures[:, index, row]) for row, name in enumerate(_FIGURES)}, {"carrier": data.carrier}
        )
        results.append(
            reliability(
                yearly.assign(annual_demand=(dims, demand)), data.consumer, unseen_hours(case, is_random)
            ).assign(years=len(figures))
        )
    return results


def _replayed(
    work: tuple[Reactor, list[np.ndarray]], threats: list[Threat], seed: int, years: list[int], hours: float
) -> np.ndarray:
    """By (year, schedule, _FIGURES, place with the group last, carrier)."""
    (reactor, schedules), figures = work, []
    columns = reactor.timeline.layout["unserved"]
    for year in years:
        failures = draw_outages(threats, seed, year, reactor.timeline.steps, hours)
        memory: Memory = {}
        outcomes = (reactor.run(schedule, failures, memory) for schedule in schedules)
        figures.append([_figures(np.moveaxis(y[columns] * (columns >= 0), 0, -1), hours) for y in outcomes])
    return np.array(figures)


def _figures(unserved: np.ndarray, hours: float) -> np.ndarray:
    """`unserved` is by (place, carrier, step)."""
    unserved = np.where(unserved >= NO_SHORTAGE, unserved, 0)
    unserved = np.concatenate([unserved, unserved.sum(axis=0, keepdims=True)])
    short, weight = unserved > 0, HOURS_PER_YEAR / unserved.shape[-1]
    figures = np.zeros((len(_FIGURES), *short.shape[:2]))
    figures[3] = hours * short.shape[-1]
    if (hit := short.any(axis=-1)).any():
        runs = [
            weight * unserved[hit].sum(axis=-1),
            weight * short[hit].sum(axis=-1),
            weight / hours * run_starts(short[hit]).sum(axis=-1),
        ]
        figures[:4, hit] = [*runs, hours * steps_since(short[hit]).max(axis=-1)]
        figures[4, -1] = weight / hours * first_hits(short[:-1], short[-1]).sum(axis=(0, 2))
    return figures


def assess_by_reactions(
    case: Case, result: xr.Dataset | None, reserve: float, age: int, bootstrap: bool, effort: Effort, workers: Workers
) -> xr.Dataset:
    """For what the one-step controller cannot run: a rolling schedule with this reserve, and reactions to failures."""
    if bootstrap:
        raise InputError(
            "the bootstrap is for cases of one carrier, without ramp limits, commitment or standing losses."
        )
    planner, design = planner_for(case, result, Horizon(), age)
    shared, blocks = workers.share(planner), range(planner.blocks.data.sizes["block"])
    solutions = workers.map(
        Planner.schedule, [(shared, block, Policy(reserve), False) for block in blocks], "scheduling"
    )
    (assessed,) = replay(planner, [solutions], effort, workers)
    plan = (
        without_dispatch(schedule_values(planner, design, solutions))
        .drop_dims(["scenario", "year"])
        .drop_vars("approximate_eens")
    )
    penalty = (assessed.eens * design.penalty).sum("carrier")
    place_cost = plan.place_cost.where(plan.cost_item != "penalty", penalty)
    values = plan.assign(assessed).assign(
        place_cost=place_cost, cost=place_cost.sum("consumer"), reserve=reserve, age=age
    )
    parts = random_parts(case) | {"noise on the series": False, "the data's different years": False}
    text = (
        coverage(case, parts)
        + " Nor do they cover noise on the series. The schedule knows a week of weather and demand ahead, "
        "and each reaction knows its repair time; costs are the schedule's."
    )
    return as_result(
        values, case, "assessment", coverage=text, unseen_hours=unseen_hours(case, True), method="reactions"
    )
