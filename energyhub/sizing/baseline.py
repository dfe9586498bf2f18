"""Doing nothing: the park as it is today, with its contracts, its substation and the assets that already stand."""

from __future__ import annotations

import logging
from dataclasses import replace

import numpy as np
import xarray as xr

from energyhub.analysis.costs import variable_costs
from energyhub.analysis.indicators import hours_a_year, least_shortage, yearly, yearly_worth
from energyhub.case import Case
from energyhub.case.timeline import Timeline
from energyhub.errors import SolveError
from energyhub.inputs import CONTRACTS, given_keys
from energyhub.inputs.derived import import_cost, price_per_kg
from energyhub.parallel import Workers
from energyhub.sizing.designer import Designer
from energyhub.sizing.fixed import case_priorities, serving_prices
from energyhub.sizing.options import Options
from energyhub.sizing.requirements import Requirements
from energyhub.sizing.years import horizon_means, identity_of, in_every_year, named_by_year, operated_in, side_by_side
from energyhub.solve.lp import Clock
from energyhub.solve.twostage import OutOfTime
from energyhub.uncertainty import draw_scenarios

log = logging.getLogger("energyhub")

_INDICATORS = ("eens", "lole", "total_lole")
# The inputs that `_on_the_grid_alone` takes into account, or that cannot matter with nothing built.
_IN_CLOSED_FORM = {
    *("demand", "firm", "own_penalty", "sales_price", "import_limit", "grid_import_limit", "grid_available"),
    *("import_price", "grid_emissions", "emission_price", "export_price", "export_limit", "grid_export_limit"),
    *("transfer_limit", "pooled", "area_limit"),
}


def changes_nothing(case: Case) -> bool:
    """The case offers nothing that the park does not have today, so it is its own baseline.

    That is not so if a target or the like changes how the existing assets are run.
    """
    config = case.config
    offers_hub = config.has_hub or any(grid.group_contract for grid in config.grids.values())
    if not config.assets:
        return not offers_hub
    plain = config.weighs_money_alone and config.economics.emission_cap is None
    stands = all(asset.existing for asset in config.assets.values())
    return stands and plain and (config.hub_stands or not offers_hub)


def baseline(
    case: Case, options: Options, workers: Workers, scenarios: xr.Dataset | None = None, clock: Clock | None = None
) -> xr.Dataset:
    """Today's park on the case's scenarios, at the case's penalties. No target, cap or budget applies to it.

    `scenarios` are the case's own, if they are already drawn. The options' time limit is for a design, and does not
    count here. Raises OutOfTime if `clock` runs out.
    """
    clock = clock or Clock()
    if case.timeline:
        return _year_by_year(case, case.timeline, options, workers, clock)
    if has_closed_form(case):
        scenarios = draw_scenarios(case) if scenarios is None else scenarios
        return _on_the_grid_alone(scenarios, serving_prices(case_priorities(case, scenarios), scenarios))
    if clock.has_run_out:
        raise OutOfTime
    log.info("operating the park as it is today")
    today = draw_scenarios(case, today=True)
    today = today.isel(tech=today.existing.any("consumer").to_numpy())
    prices = serving_prices(case_priorities(case, today), today)
    today = today.assign(own_penalty=prices, sales_price=0 * prices, firm=today.firm & False)
    designer = Designer(case, replace(options, dispatch=True), workers, today, plain=True)
    try:
        result = designer.design(Requirements(0.0), clock=clock)
    except OutOfTime:
        raise
    except SolveError as error:
        log.warning("there are no figures for doing nothing, because with only the existing assets %s", error)
        return xr.Dataset()
    if result.status == "time_limit":
        raise OutOfTime
    return as_baseline(result)


def _year_by_year(case: Case, timeline: Timeline, options: Options, workers: Workers, clock: Clock) -> xr.Dataset:
    years = []
    known: dict[str, xr.Dataset] = {}
    for index, year in enumerate(timeline.modelled):
        own = operated_in(case, year)
        park = identity_of(own)
        if park not in known:
            count = len(timeline.modelled)
            log.info("doing nothing in year %d, which is %d of %d", year, index + 1, count, extra={"milestone": True})
            known[park] = baseline(own, options, workers, clock=clock)
        years.append(known[park])
    if not all(years):
        return xr.Dataset()
    names = [f"baseline_{name}" for name in ("cost", *_INDICATORS, "late_vehicles", *CONTRACTS)]
    yearly = in_every_year(side_by_side(years, timeline.modelled, names), timeline)
    return horizon_means(yearly[[name for name in names[:5] if name in yearly]], timeline).merge(named_by_year(yearly))


def has_closed_form(case: Case) -> bool:
    """No asset or fleet stands, and the case gives no key that the closed form would ignore."""
    given = {name for path, name in given_keys(case) if path[0] != "techs"}
    stands = case.config.fleets or any(asset.existing for asset in case.config.assets.values())
    return given <= _IN_CLOSED_FORM and not stands


def as_baseline(result: xr.Dataset) -> xr.Dataset:
    """The figures of a design, with its dispatch, under the baseline's names."""
    hours = hours_a_year(result) * result.discount
    per_import = import_cost(result)
    grid = yearly_worth(result.grid_import, per_import, hours) - yearly_worth(
        result.grid_export, result.export_price, hours
    )
    assets = result.fixed_opex + variable_costs(result)
    for name in {"generation", "conversion"} & set(result):
        assets = assets + yearly_worth(result[name], price_per_kg(result) * result.tech_emissions, hours)
    grid = grid + result.contract_cost + result.standing_cost - result.call_revenue + result.get("peak_cost", 0)
    cost = grid + (assets * _main_output(result.yields)).sum("tech")
    kept = result[[name for name in (*_INDICATORS, *CONTRACTS, "late_vehicles") if name in result]].assign(cost=cost)
    return kept.rename({name: f"baseline_{name}" for name in kept}).reset_coords(drop=True).drop_attrs()


def _main_output(yields: xr.DataArray) -> xr.DataArray:
    """(tech, carrier): the carrier that a technology delivers most of, on which its costs are booked."""
    mean = yields.mean(set(yields.dims) - {"tech", "carrier"})
    largest = mean == mean.reduce(np.max, "carrier", initial=0)
    return largest & (largest.cumsum("carrier") == 1)


def _on_the_grid_alone(scenarios: xr.Dataset, prices: xr.DataArray) -> xr.Dataset:
    """Without assets the steps are independent, and the model's optimum has a closed form."""
    hours, demand = hours_a_year(scenarios), scenarios.demand
    per_import = import_cost(scenarios)
    buys = (scenarios.grid_available > 0) & (per_import <= prices)
    drawn = demand.clip(max=scenarios.own_import_limit.where(buys, 0))
    over = (drawn.sum("consumer") - scenarios.grid_import_limit).clip(0)
    unserved = xr.apply_ufunc(
        _shared_shortage, demand, demand - drawn, prices, over,
        input_core_dims=[["consumer"]] * 3 + [[]], output_core_dims=[["consumer"]],
    )  # fmt: skip
    short = unserved >= least_shortage(demand)
    figures = {
        "baseline_cost": yearly_worth(demand - unserved, per_import, hours * scenarios.discount),
        "baseline_eens": yearly(unserved.where(short, 0), hours),
        "baseline_lole": yearly(short, hours),
        "baseline_total_lole": yearly(short.any("consumer"), hours),
    }
    return xr.Dataset(figures).transpose("consumer", "carrier")


def _shared_shortage(demand: np.ndarray, unserved: np.ndarray, priority: np.ndarray, over: np.ndarray) -> np.ndarray:
    """Shed `over` kW more by the sharing rule: the lowest priority first, and within it up to one share of demand.

    demand, unserved, priority : (..., consumer); over : (...). Shedding up to the share s takes
    Σ max(s·demand − unserved, 0) kW. With the firms sorted by their share so far, s = min over k of
    (over + Σ_{i≤k} unserved) / Σ_{i≤k} demand.
    """
    result, steps = unserved.copy(), over > 0
    demand, unserved, priority = (np.broadcast_to(values, result.shape)[steps] for values in (demand, result, priority))
    over = over[steps]
    for level in np.unique(priority):
        own, short = demand * (priority == level), unserved * (priority == level)
        shed = np.minimum(over, (own - short).sum(axis=1))
        order = np.argsort(short / np.maximum(own, 1e-300), axis=1)
        own_sum, short_sum = (np.take_along_axis(values, order, 1).cumsum(axis=1) for values in (own, short))
        share = np.divide(shed[:, None] + short_sum, own_sum, out=np.ones_like(own), where=own_sum > 0).min(axis=1)
        unserved, over = np.maximum(unserved, share[:, None] * own), over - shed
    result[steps] = unserved
    return result
