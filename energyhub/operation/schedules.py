"""From a case and its sizes to a planner, and from its solutions to a result."""

from __future__ import annotations

import logging

import numpy as np
import xarray as xr

from energyhub.analysis.costs import OPERATING, costs
from energyhub.analysis.free_energy import free_energy
from energyhub.analysis.indicators import indicators
from energyhub.analysis.supply import supply
from energyhub.case import Case
from energyhub.case.sizes import RATINGS
from energyhub.errors import InputError
from energyhub.inputs import CONTRACTS, INPUTS, SCHEDULING, require_honoured
from energyhub.inputs.derived import aged
from energyhub.inputs.offers import offers_of
from energyhub.operation.cycling import cyclic_planner
from energyhub.operation.planner import Planner, Policy
from energyhub.operation.rolling import Horizon
from energyhub.parallel import Workers
from energyhub.results.build import as_result
from energyhub.sizing.extraction import dispatch, inputs
from energyhub.sizing.fixed import common_penalty_of, fixed_design, serving_prices
from energyhub.sizing.memory import require_memory_to_schedule
from energyhub.sizing.peak_bill import peak_bill
from energyhub.sizing.plan import fixed_plan
from energyhub.sizing.years import built_in, operated_in, require_year
from energyhub.solve.twostage import unpack
from energyhub.uncertainty import draw_scenarios
from energyhub.uncertainty.chronology import whole_series


def planner_for(
    case: Case, result: xr.Dataset | None, horizon: Horizon, age: int = 0, going_round: Policy | None = None
) -> tuple[Planner, xr.Dataset]:
    """The planner for all the case's data in order, with nothing random in it; and the design that it operates.

    Cyclic storage starts at its lowest level; or where the policy `going_round` leaves it, year after year.
    """
    require_honoured(case, SCHEDULING)
    if case.config.economics.emission_cap is not None:
        logging.getLogger("energyhub").warning(
            "a rolling horizon cannot keep the emission cap. Compare the emissions with it, or set an emission price."
        )
    design = fixed_design(case, whole_series(case), result)
    kept = {
        key: value
        for key, value in (case.document.get("sampling") or {}).items()
        if key in ("table", "factors", "seed")
    }
    kept["weather_years"] = case.config.sampling.uses_weather_years  # so that the data is read as before
    plain = case.updated({"sampling": kept | {"storage": "chained", "years": [age]}})
    require_memory_to_schedule(plain)
    data = draw_scenarios(plain, failures=False, noise=False)
    prices = serving_prices(design, data)
    data = _as_built(data, design).assign(own_penalty=prices, sales_price=0 * prices)
    contracts = {name: design[name].fillna(0).to_numpy() for name in CONTRACTS if name in design}
    if going_round is None or case.config.sampling.storage == "chained":
        return Planner(plain, data, horizon, contracts), design
    return cyclic_planner(plain, data, horizon, contracts, going_round), design


def _as_built(data: xr.Dataset, design: xr.Dataset) -> xr.Dataset:
    """With the design's sizes, and no choice left to the model."""
    for prefix, name in ({"size": "capacity"} | {side: f"{side}_capacity" for side in RATINGS}).items():
        if name in design:
            data = data.assign(dict.fromkeys([name, f"{prefix}_min", f"{prefix}_max"], design[name]))
    data = aged(data, design.health) if "health" in design else data
    choices = ("option_size", "module", "fixed_capex", "area_limit")
    return data.assign({name: xr.full_like(data[name], INPUTS[name].default) for name in choices})


def schedule_values(planner: Planner, design: xr.Dataset, solutions: list[np.ndarray]) -> xr.Dataset:
    """The dispatch of one solution for each block, with its costs and indicators."""
    layout, scenarios = planner.pieces.layout, planner.scenarios
    blocks = [unpack(layout, y) for y in solutions]
    values = inputs(scenarios).merge(design).merge(dispatch(blocks, design, scenarios, planner.blocks))
    values = values.merge(peak_bill(blocks, planner.blocks, scenarios.probability.to_numpy()))
    values = values.merge(costs(values)).merge(indicators(values))
    running = values.cost.sel(cost_item=OPERATING).sum()
    approximate = values.total_eens + planner.approximate_eens(blocks)
    free = free_energy(values, planner.case.config)
    return values.merge(supply(values)).assign(operating_cost=running, approximate_eens=approximate, free_energy=free)


def operate_case(
    case: Case,
    result: xr.Dataset | None,
    horizon: Horizon,
    reserve: float | None,
    weight: float | None,
    hierarchy: list[str] | None,
    workers: Workers,
    year: int = 0,
) -> xr.Dataset:
    require_year(case, year)
    if case.timeline:
        logging.getLogger("energyhub").warning("this is the park in year %d. --year chooses another.", year)
        own, plan = operated_in(case, year), fixed_plan(case, case.timeline, offers_of(case, case.timeline), result)
        case, result = own, built_in(case, own, plan, result, year)
    if reserve is not None and weight is not None:
        raise InputError("give either a reserve (method M0) or an interruption cost (method M1).")
    if reserve is None and weight is None:
        weight = common_penalty_of(case, result)
    policy = Policy(reserve or 0.0, weight or 0.0)
    planner, design = planner_for(case, result, horizon, year)
    logging.getLogger("energyhub").info("weighing single failures")
    planner.weigh_failures(hierarchy)
    shared = workers.share(planner)
    solutions = workers.map(
        Planner.schedule, [(shared, index, policy) for index in range(planner.blocks.data.sizes["block"])]
    )
    values = schedule_values(planner, design, solutions).assign(reserve=policy.reserve, interruption_cost=policy.weight)
    return as_result(
        values,
        case,
        "schedule",
        method="M1" if reserve is None else "M0",
        window=horizon.window,
        advance=horizon.advance,
    )
