"""Run a design through a range of years, in batches that do not depend on the number of workers."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numba.core import event

from energyhub.errors import InputError, SolveError
from energyhub.inputs.derived import monthly_prices, price_per_kg
from energyhub.parallel import Workers
from energyhub.progress import Progress
from energyhub.reliability.calm import new_lanes
from energyhub.reliability.depots import depots_of
from energyhub.reliability.kernel import run_years
from energyhub.reliability.metering import Metering, billed_peaks
from energyhub.reliability.outages import OUTAGE, Stress, draw_outages, year_weights
from energyhub.reliability.predictive.workspace import new_plan
from energyhub.reliability.records import CAUSES, CHANGE, EVENT
from energyhub.reliability.site import Site
from energyhub.reliability.tally import WORST_EVENTS, Tally
from energyhub.reliability.years import FIRST_STRESS_YEAR, draw_years, laid_out, weather_shifts
from energyhub.uncertainty.draws import HOURS_PER_YEAR, remaining_share, stream
from energyhub.uncertainty.variation import DrawnYears

log = logging.getLogger("energyhub")

COMPILING = "compiling the simulation, which only the first run has to"
_BATCH_STEPS = 900_000
_BATCH_OUTAGES = 500_000
FADING = ["room", "reserve", "stored", "initial", "lent"]  # of a storage, as it ages
_AS_MEASURED = DrawnYears(np.empty((0, 0, 0)), np.empty((0, 0, 0), np.int64))


@dataclass(frozen=True)
class Trial:
    """`purpose` names the draws: trials with the same purpose meet the same years."""

    purpose: str = "assess"
    age: int = 0
    bootstrap: bool = False

    def __post_init__(self) -> None:
        if not 0 <= self.age < 100:
            raise InputError(f"the age must be from 0 to 99 years, not {self.age}.")


def simulate(
    site: Site,
    shared: Site,
    starts: Sequence[np.ndarray],
    trial: Trial,
    numbers: np.ndarray,
    stress: Stress,
    workers: Workers,
    label: str = "",
) -> list[Tally]:
    """A tally for each starting state, all on the years of these rising `numbers`.

    `shared` is the workers' handle to the site.
    """
    outages = sum(contingency.failure.per_year * contingency.units for contingency in site.contingencies)
    size = max(int(min(_BATCH_STEPS * site.case.step_hours / HOURS_PER_YEAR, _BATCH_OUTAGES / (1 + outages))), 1)
    handle, kinds = workers.share(stress), np.split(numbers, [numbers.searchsorted(FIRST_STRESS_YEAR)])
    batches = [part[first : first + size] for part in kinds for first in range(0, len(part), size)]
    calls = [(shared, start, trial, batch, handle) for start in starts for batch in batches]
    tallies = [list[Tally]() for _ in starts]
    progress = Progress(label, len(starts) * len(numbers), "years")
    # In rounds, as a scheduler slows down on tens of thousands of tasks.
    for first in range(0, len(calls), step := 200 * workers.count):
        found = {}
        for index, tally in workers.each(run_batch, calls[first : first + step]):
            found[index] = tally
            progress.advance(len(tally.weight))
        for index in sorted(found):
            tallies[(first + index) // len(batches)].append(found[index])
    return [Tally.joined(parts) for parts in tallies]


class _Compiling(event.Listener):
    """numba tells of a compilation only if its cache does not have the result."""

    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"] is run_years:
            log.info(COMPILING, extra={"milestone": True})

    def on_end(self, _: Any) -> None:
        pass


event.register("numba:compile", _Compiling())


def _changes(site: Site, years: np.ndarray, outages: np.ndarray) -> np.ndarray:
    """The starts and ends of the outages as CHANGEs, year after year."""
    ended = outages[outages["end"] < (years["length"] * years["passes"])[outages["year"]]]
    share = 1 / np.array([contingency.units for contingency in site.contingencies])
    changes = np.zeros(len(outages) + len(ended) + len(years), CHANGE)
    changes["step"] = np.r_[ended["end"], outages["first"], np.full(len(years), 2**62)]
    changes["slot"][: -len(years)] = site.working[np.r_[ended["contingency"], outages["contingency"]]]
    changes["by"][: -len(years)] = np.r_[share[ended["contingency"]], -share[outages["contingency"]]]
    return changes[np.lexsort((changes["step"], np.r_[ended["year"], outages["year"], np.arange(len(years))]))]


def _run(
    site: Site,
    start: np.ndarray,
    trial: Trial,
    years: np.ndarray,
    outages: np.ndarray,
    cell_of_row: np.ndarray,
    by_time: np.ndarray,
    trace: np.ndarray | None = None,
    by_chance: bool = False,
    traced: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """`start` may have a row for each stretch of the data. Unless `by_chance`, demand, calls and stays are as given.

    Adds to `by_time`. Returns each year's last state, the shortage by cause, the worst events and the billed peaks.
    """
    numbers, varies = years["number"], by_chance and bool(site.variation.demands)
    drawn = site.variation.draw(trial.purpose, numbers) if varies else _AS_MEASURED
    called = site.calls.called(
        site.given[years["variant"]], numbers, trial.purpose if by_chance else None, drawn if varies else None
    )
    billed = np.zeros((len(years), site.months.ends.shape[1], site.data.sizes["peak_charge"]))
    limits = np.array([terms.limit for terms in site.calls.contracts.values()], float)
    starts = start[years["stretch"]] if start.ndim > 1 else np.tile(start, (len(years), 1))
    states, state = _aged(site, starts, trial, years["number"].tolist()), np.empty(site.layout.length)
    records = site.layout.view(state)
    by_cause, worst = np.zeros((len(CAUSES), by_time.shape[1])), np.zeros(WORST_EVENTS, EVENT)
    shifts = weather_shifts(site.case, trial.purpose, years) if trial.bootstrap else np.zeros((len(years), 0), np.int64)
    arrays: tuple[Any, ...] = (  # numpy's types do not say which records an array holds
        *(years, site.table, site.named_columns(trial.purpose), _changes(site, years, outages), shifts),
        *(site.variation.period_of_row, drawn.factors, drawn.shifts),
        *(cell_of_row, site.case.step_hours, states, state),
        *(records["grid"], records["places"], records["generators"], records["storages"], records["peaks"]),
        *(by_time, by_cause, worst, np.empty((0, 0)) if trace is None else trace),
        np.arange(site.layout.length) if traced is None else traced,
        Metering(site.months.ends, billed, called, site.call_slots, limits),
        depots_of(site, years, trial.purpose if by_chance else None),
        None if site.calendar is None else new_plan(site.calendar, site.layout, site.case.step_hours),
        *(new_lanes(site.layout), site.has_calm_steps and trace is None and not trial.bootstrap),
    )
    run_years(*arrays)
    return states, by_cause, worst, billed


def shortages_by_row(
    site: Site, start: np.ndarray, trial: Trial, variant: int, stretch: int, failed: Sequence[int]
) -> np.ndarray:
    """(row, place) with the group last: kW short in a year of the data, with the contingencies `failed` throughout."""
    years = laid_out(site.case, np.array([0]), np.array([stretch]), np.array([variant]), site.has_memory)
    start, (year,) = start.copy(), years
    start[..., site.working[list(failed)]] = 0
    short = np.zeros((year["length"], len(site.peak_demand) - 2))
    _run(site, start, trial, years, np.empty(0, OUTAGE), np.arange(len(site.cell_of_row)) - year["first"], short)
    short *= year["length"] / HOURS_PER_YEAR
    return np.column_stack([short, np.zeros(len(short)), short.sum(axis=1)])


def run_intact(
    site: Site, start: np.ndarray, stretch: int, only_hours: float | None = None
) -> tuple[np.ndarray, float]:
    """The likeliest scenario with no failures: a year from the beginning of its warm-up, or `only_hours`.

    Returns the storages' last records, and the hours of that year.
    """
    years = laid_out(site.case, np.array([0]), np.array([stretch]), np.array([site.probability.argmax()]), True)
    steps, hours = (years["length"] * years["passes"]).item(), site.case.step_hours
    years["early"] = years["warm_up"] + (0 if only_hours is None else steps - int(np.ceil(only_hours / hours)))
    by_time = np.zeros((12 * 24, len(site.peak_demand) - 2))
    (state,), *_ = _run(site, start, Trial("warm-up"), years, np.empty(0, OUTAGE), site.cell_of_row, by_time)
    return site.layout.view(state)["storages"], steps * hours


def run_batch(
    site: Site,
    start: np.ndarray,
    trial: Trial,
    numbers: np.ndarray,
    stress: Stress,
    trace: np.ndarray | None = None,
    traced: np.ndarray | None = None,
) -> Tally:
    """The years are either all plain or all stressed. `trace` gets the slots `traced`, or all, in each step."""
    case, layout, hours = site.case, site.layout, site.case.step_hours
    years = draw_years(case, trial.purpose, numbers, site.probability, site.has_memory)
    outages = draw_outages(site.contingencies, years, stress, case.config.sampling.seed, trial.purpose, hours)
    years["weight"] = weight = year_weights(site.contingencies, years, outages, stress, site.probability)
    by_time, stressed = np.zeros((12 * 24, len(site.peak_demand) - 2)), numbers >= FIRST_STRESS_YEAR
    states, by_cause, worst, billed = _run(
        site, start, trial, years, outages, site.cell_of_row, by_time, trace, True, traced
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
    peaks, months = billed_peaks(site.months, years["stretch"], billed, site.data.peak_is_yearly.to_numpy())
    costs = costs * step_hours
    if not np.isfinite(costs).all():
        raise SolveError("buying to sell pays without limit. Give the grid an import_limit and an export_limit.")
    return Tally(
        yearly=yearly,
        cost=costs.sum(axis=(0, 2)) + peaks.sum(axis=1) @ monthly_prices(site.data).to_numpy(),
        weight=weight,
        stressed=stressed,
        place_cost=weight @ costs,
        emitted=weight @ (emitted * step_hours).sum(axis=1) / 1000,
        free_energy=weight @ (_given_away(ends["storages"]) * step_hours / hours).sum(axis=1),
        cycles=weight @ (full_cycles(ends["storages"]) * step_hours / hours),
        vehicles=weight @ (np.array([places["departures"], places["late"]])[..., :-1] * step_hours / hours),
        peaks=np.tensordot(weight, peaks, 1),
        months=np.tensordot(weight, months, 1),
        by_time=by_time,
        by_cause=by_cause,
        worst=worst[:0] if stressed.any() else worst,
    )


def full_cycles(storages: np.ndarray) -> np.ndarray:
    """A full cycle takes the usable energy out once."""
    return storages["taken"] / np.maximum(storages["room"], 1e-9)


def _given_away(storages: np.ndarray) -> np.ndarray:
    """(year, storage): kWh delivered from the initial level, and not put back by the end."""
    return (storages["initial"] - storages["stored"]).clip(0) * storages["discharge_efficiency"]


def _costs(site: Site, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By (COSTS, year, place) and by (year, place), each summed over the steps."""
    places, price = ends["places"][:, :-1], price_per_kg(site.data).item()
    at = {
        part: np.eye(places.shape[1])[
            site.data.indexes["consumer"].get_indexer([place for _, place in vars(site)[part]])
        ]
        for part in ("generators", "storages")
    }
    own_emissions = (ends["generators"]["total_output"] * ends["generators"]["emissions"]) @ at["generators"]
    variable = sum(ends[part]["total_cost"] @ where for part, where in at.items()) - price * own_emissions
    emitted = places["emitted"] + own_emissions
    imports = places["import_cost"] + _repaid(site, ends) @ at["storages"] / site.case.step_hours
    return np.array([imports, -places["export_revenue"], variable, price * emitted]), emitted


def _repaid(site: Site, ends: np.ndarray) -> np.ndarray:
    """(year, storage) in EUR: what it was lent and still owes, at the mean cost of imports or of a dearer generator."""
    storages, generators = ends["storages"], ends["generators"]
    owed = (storages["lent"] > 0) * (storages["lent"] - storages["stored"]).clip(0) / storages["charge_efficiency"]
    costs = generators["total_cost"] / generators["total_output"].clip(1e-9)
    return owed * costs.max(axis=1, initial=max(site.mean_cost, 0), keepdims=True)


def _aged(site: Site, states: np.ndarray, trial: Trial, numbers: list[int]) -> np.ndarray:
    config = site.case.config
    for part, fields in {"generators": ["size"], "storages": FADING}.items():
        for index, key in enumerate(vars(site)[part]):
            if trial.age and (loss := config.assets[key].degradation):
                rngs = (stream(config.sampling.seed, trial.purpose, number, "degradation", *key) for number in numbers)
                health = [remaining_share(rng, loss, np.array(trial.age)) for rng in rngs]
                for field in fields:
                    site.layout.view(states)[part][field][:, index] *= health
    return states
