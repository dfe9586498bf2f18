"""Run a design through a range of years, in batches that do not depend on the number of workers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from energyhub.errors import InputError
from energyhub.reliability.kernel import run_years
from energyhub.reliability.site import Site
from energyhub.reliability.state import CAUSES, EVENT, YEAR
from energyhub.solve.workers import Workers
from energyhub.uncertainty.chronology import year_starts
from energyhub.uncertainty.draws import HOURS_PER_YEAR, remaining_share, stream

WORST_EVENTS = 20
BOOTSTRAP_DAYS = 15
_BATCH_STEPS = 900_000
COSTS = ("grid_import", "grid_export", "variable", "emissions")


@dataclass(frozen=True)
class Trial:
    """`purpose` names the draws: trials with the same purpose meet the same years."""

    purpose: str = "assess"
    age: int = 0
    bootstrap: bool = False

    def __post_init__(self) -> None:
        if not 0 <= self.age < 100:
            raise InputError(f"the age must be from 0 to 99 years, not {self.age}.")


@dataclass(frozen=True)
class Tally:
    """`yearly` is by (year, place), with the group last. The others are sums over the years."""

    yearly: dict[str, np.ndarray]
    cost: np.ndarray  # by year
    place_cost: np.ndarray  # (COSTS, place)
    emitted: float
    by_time: np.ndarray
    by_cause: np.ndarray
    worst: np.ndarray

    @classmethod
    def joined(cls, parts: Sequence[Tally]) -> Tally:
        worst = np.concatenate([part.worst for part in parts])
        sums: list[Any] = [
            sum(vars(part)[name] for part in parts) for name in ("place_cost", "emitted", "by_time", "by_cause")
        ]
        return cls(
            {name: np.concatenate([part.yearly[name] for part in parts]) for name in parts[0].yearly},
            np.concatenate([part.cost for part in parts]),
            sums[0],
            sums[1],
            sums[2],
            sums[3],
            worst[np.lexsort((worst["start"], worst["year"], -worst["energy"]))][:WORST_EVENTS],
        )


def starting_state(site: Site, design: xr.Dataset) -> np.ndarray:
    """`design` has the sizes, each firm's priority and the reserve, for the site's one carrier."""
    vector, data, hours = site.constants.copy(), site.data, site.case.step_hours
    state = site.layout.view(vector)

    def of(values: xr.DataArray, keys: list[tuple[str, str]]) -> np.ndarray:
        rows, columns = (
            values.indexes[dim].get_indexer([key[i] for key in keys]) for i, dim in enumerate(("tech", "consumer"))
        )
        return values.transpose("tech", "consumer").to_numpy()[rows, columns]

    state["grid"]["contract"] = np.nan_to_num(design.get("total_contract", np.nan), nan=np.inf, posinf=np.inf)
    state["places"]["contract"][:-1] = np.nan_to_num(design.get("contract", np.nan), nan=np.inf, posinf=np.inf)
    state["places"]["priority"][:-1] = design.priority
    state["generators"]["size"] = of(design.capacity, site.generators)
    storages, size = state["storages"], of(design.capacity, site.storages)
    storages["room"] = of(data.highest_level - data.lowest_level, site.storages) * size
    storages["reserve"] = design.reserve.item() * storages["room"]
    storages["stored"] = of(data.initial_level - data.lowest_level, site.storages) * size
    storages["kept"] = (1 - of(data.self_discharge, site.storages)) ** hours
    for side in ("charge", "discharge"):
        power = of(data[f"{side}_rate"], site.storages).clip(max=1e9) * size
        if f"{side}_capacity" in design:
            power = np.minimum(
                power, of(design[f"{side}_capacity"].where(data[f"{side}_sized"], np.inf), site.storages)
            )
        storages[f"{side}_power"] = power
    return vector


def simulate(
    site: Site,
    shared: Site,
    starts: Sequence[np.ndarray],
    trial: Trial,
    years: range,
    workers: Workers,
    label: str = "",
) -> list[Tally]:
    """A tally for each starting state, all on the same years. `shared` is the workers' handle to the site."""
    size = max(int(_BATCH_STEPS * site.case.step_hours / HOURS_PER_YEAR), 1)
    batches = [years[first : first + size] for first in range(0, len(years), size)]
    calls = [(shared, start, trial, batch) for start in starts for batch in batches]
    tallies, done = [list[Tally]() for _ in starts], 0
    # Joining as they come keeps the tables by time and cause from piling up.
    for first in range(0, len(calls), step := 200 * workers.count):
        for tally in workers.map(
            run_batch,
            calls[first : first + step],
            label and f"{label}, {done * size:,} of {len(years):,} years; batches",
        ):
            tallies[done // len(batches)].append(tally)
            done += 1
    return [Tally.joined(parts) for parts in tallies]


def run_batch(site: Site, start: np.ndarray, trial: Trial, numbers: range, trace: np.ndarray | None = None) -> Tally:
    layout, hours = site.layout, site.case.step_hours
    years, states = _years(site, trial, numbers), _aged(site, start, trial, numbers)
    state = np.empty(layout.length)
    records = layout.view(state)
    firms = len(records["places"]) - 2
    by_time, by_cause, worst = np.zeros((12 * 24, firms)), np.zeros((len(CAUSES), firms)), np.zeros(WORST_EVENTS, EVENT)
    run_years(
        *(
            years,
            site.table,
            *site.named_draws(trial.purpose),
            _weather_shifts(site, trial, years),
            site.cell_of_row,
            hours,
        ),
        *(states, state, records["grid"], records["places"], records["generators"], records["storages"]),
        *(by_time, by_cause, worst, np.empty((0, 0)) if trace is None else trace),
    )
    ends, step_hours = layout.view(states), HOURS_PER_YEAR / (years["length"] * years["passes"])[:, None]
    places = ends["places"]
    yearly = {
        name: places[field] * step_hours
        for name, field in {"annual_demand": "total_demand", "eens": "eens", "lole": "short_steps"}.items()
    }
    yearly["annual_demand"][:, -1] = yearly["annual_demand"].sum(axis=1)
    yearly |= {name: places[name] * step_hours / hours for name in ("events", "hits")}
    yearly["longest_supply"] = places["longest"] * hours
    costs, emitted = _costs(site, ends)
    costs = costs * step_hours
    return Tally(
        yearly, costs.sum(axis=(0, 2)), costs.sum(axis=1), (emitted * step_hours).sum() / 1000, by_time, by_cause, worst
    )


def _costs(site: Site, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By (COSTS, year, place) and by (year, place), each summed over the steps."""
    places, price = ends["places"][:, :-1], site.data.emission_price.item()
    at = {
        part: np.eye(places.shape[1])[
            site.data.indexes["consumer"].get_indexer([place for _, place in vars(site)[part]])
        ]
        for part in ("generators", "storages")
    }
    own_emissions = (ends["generators"]["total_output"] * ends["generators"]["emissions"]) @ at["generators"]
    variable = sum(ends[part]["total_cost"] @ where for part, where in at.items()) - price * own_emissions
    emitted = places["emitted"] + own_emissions
    return np.array([places["import_cost"], -places["export_revenue"], variable, price * emitted]), emitted


def _years(site: Site, trial: Trial, numbers: range) -> np.ndarray:
    """The data's years take turns. Cyclic storage starts empty a week early; chained storage as the case says."""
    case, years = site.case, np.zeros(len(numbers), YEAR)
    starts = year_starts(case)
    years["number"] = numbers
    turn = years["number"] % (len(starts) - 1)
    years["first"], years["length"], years["passes"] = starts[turn], np.diff(starts)[turn], 1
    if case.config.sampling.storage == "cyclic":
        years["passes"] = np.maximum(np.round(HOURS_PER_YEAR / case.step_hours / years["length"]), 1)
        years["warm_up"] = np.ceil(168 / case.step_hours) if site.storages else 0
    if len(site.probability) > 1:
        draws = [stream(case.config.sampling.seed, trial.purpose, number, "variant").random() for number in numbers]
        years["variant"] = np.searchsorted(np.cumsum(site.probability)[:-1], draws)
    return years


def _aged(site: Site, start: np.ndarray, trial: Trial, numbers: range) -> np.ndarray:
    states, config = np.tile(start, (len(numbers), 1)), site.case.config
    for part, fields in {"generators": ["size"], "storages": ["room", "reserve", "stored"]}.items():
        for index, key in enumerate(vars(site)[part]):
            if trial.age and (loss := config.assets[key].degradation):
                rngs = (stream(config.sampling.seed, trial.purpose, number, "degradation", *key) for number in numbers)
                health = [remaining_share(rng, loss, np.array(trial.age)) for rng in rngs]
                for field in fields:
                    site.layout.view(states)[part][field][:, index] *= health
    return states


def _weather_shifts(site: Site, trial: Trial, years: np.ndarray) -> np.ndarray:
    """Each week's weather comes from a random year of the data, and from whole days near the same date."""
    if not trial.bootstrap:
        return np.zeros((len(years), 0), np.int64)
    case, shifts = site.case, []
    weeks = (years["length"] * years["passes"]).max() // max(int(168 / case.step_hours), 1) + 1
    count = len(year_starts(case)) - 1
    for number in years["number"].tolist():
        draws = stream(case.config.sampling.seed, trial.purpose, number, "weather").random((weeks, 2))
        other_year = np.floor(draws[:, 0] * count) - number % count
        days = np.round(365.25 * other_year) + np.floor(draws[:, 1] * (2 * BOOTSTRAP_DAYS + 1)) - BOOTSTRAP_DAYS
        shifts.append(np.round(days * 24 / case.step_hours))
    return np.array(shifts, np.int64)
