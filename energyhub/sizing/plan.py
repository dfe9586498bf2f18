"""A staged design: what is bought and rented in each year, what then stands, and what that costs."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import xarray as xr

from energyhub.case import Case
from energyhub.case.sizes import RATINGS
from energyhub.case.timeline import Timeline
from energyhub.errors import InputError
from energyhub.inputs import ASSET
from energyhub.inputs.offers import YEAR, at_stages
from energyhub.model.sizes import PRICED, SIZED

_KEYS = {"capacity": "size", **{f"{side}_capacity": key for side, key in RATINGS.items()}}


def plan_of(
    first: Mapping[str, np.ndarray], vintages: xr.Dataset, offers: xr.Dataset, timeline: Timeline
) -> xr.Dataset:
    """From the values of the variables in model/vintages.py."""
    amounts = xr.Dataset(
        {name: vintages[capex].copy(data=first[name] + 0.0) for name, (capex, _) in PRICED.items() if name in first}
    )
    amounts["capacity"] = amounts.get("capacity", 0 * vintages.unit_capex)
    count = len(timeline.stages)
    bought = amounts.isel(vintage=slice(count)).rename(vintage="stage").assign_coords(stage=timeline.stages)
    rentals = (amounts[[name for name in SIZED if name in amounts]] * vintages.stands).isel(vintage=slice(count, None))
    return _priced(bought.reindex(option=offers.option), rentals.sum("vintage"), offers, timeline)


def _priced(bought: xr.Dataset, rented: xr.Dataset, offers: xr.Dataset, timeline: Timeline) -> xr.Dataset:
    """`bought` is over (stage, ...) and `rented` over (project_year, ...). The result is over the latter."""
    then, plan = at_stages(offers.drop_dims("stage"), timeline.stages), xr.Dataset()
    outlay, rent = 0 * then.unit_capex, 0 * offers.unit_capex
    for name in map(str, bought):
        price = then[PRICED[name][0]]
        outlay = outlay + xr.dot(bought[name], price, dim=set(price.dims) & {"option"})

    def by_year(values: xr.DataArray) -> xr.DataArray:
        return values.rename(stage=YEAR).reindex({YEAR: offers[YEAR]}, fill_value=0.0)

    for name, (prefix, let_for) in SIZED.items():
        if name in rented or (offers.existing & offers[f"{prefix}_sized"]).any():
            own, let = bought.get(name, 0 * outlay), rented.get(name, 0 * rent)
            others = let + offers[f"{prefix}_min"].where(offers.existing, 0)
            plan[f"built_{name}"], plan[f"rented_{name}"] = by_year(own), let
            plan[f"{name}_by_year"] = (own * offers.stands).sum("stage") + others
            rent = rent + let * offers[let_for].fillna(0)
            if name == "capacity":
                plan["sound_capacity_by_year"] = (own * offers.sound).sum("stage") + others
    charge = (outlay * then.annuity * offers.stands).sum("stage")
    plan = plan.assign(investment_by_year=by_year(outlay), capital_cost_by_year=charge, rent_cost_by_year=rent)
    return plan.assign(residual_value=_residual(outlay, offers, then, timeline)).transpose(YEAR, *ASSET)


def _residual(outlay: xr.DataArray, offers: xr.Dataset, then: xr.Dataset, timeline: Timeline) -> xr.DataArray:
    """(tech, consumer) in EUR at the horizon's end: the investments with interest, less the annuities paid."""
    growth, used = 1 + timeline.discount_rate, timeline.horizon - then.stage
    paid = (growth**used - 1) / timeline.discount_rate if timeline.discount_rate else used
    left = then.own * growth**used - then.annuity * paid
    return (outlay * left.where(left > 1e-9, 0) * offers.stands.isel({YEAR: -1}, drop=True)).sum("stage")


def fixed_plan(case: Case, timeline: Timeline, offers: xr.Dataset, result: xr.Dataset | None) -> xr.Dataset:
    """Sizes that the case fixes, and the others from the result. One without stages is built in the first."""
    bought, rented, problems = xr.Dataset(), xr.Dataset(), []
    for name, (prefix, _) in SIZED.items():
        lowest, highest = offers[f"{prefix}_min"], offers[f"{prefix}_max"]
        sized = (offers.allowed & ~offers.existing & offers.get(f"{prefix}_sized", True)).any(YEAR)
        if name != "capacity" and not sized.any():
            continue
        fixed, (own, let) = (lowest == highest).all(YEAR), _stored(result, name, offers, timeline)
        off_stage = own.drop_sel({YEAR: timeline.stages}).sum(YEAR) > 0
        wanted, lacking = _as_fixed(lowest.where(sized & fixed, 0), offers)
        bought[name] = wanted.where(fixed, own.sel({YEAR: timeline.stages}).rename({YEAR: "stage"})).where(sized, 0)
        rented[name] = lacking.where(fixed, let).where(sized, 0)
        standing = (bought[name] * offers.stands).sum("stage") + rented[name]
        withdrawn = ((bought[name] > 0) & ~offers.for_sale).any("stage")
        withdrawn = withdrawn | ((rented[name] > 0) & offers.unit_rent.isnull()).any(YEAR)
        faults = {
            "is not fixed. Give a number, or run `energyhub design` first and use its result.": rented[name].isnull(),
            "is built by the design in a year that is no stage here. Add that to economics.stages.": off_stage & ~fixed,
            "is bought or rented by the design, and cannot be so here. Give its capex or rent.": withdrawn,
            "does not allow what would stand. Set one number, or design again.": standing
            > highest + 1e-6 * (1 + highest),
        }
        for message, where in faults.items():
            where = (where & sized).any(set(where.dims) - {"tech"})
            problems += [
                case.document.problem(("techs", tech, _KEYS[name]), message) for tech in where.tech[where].values
            ]
    if problems:
        raise InputError(problems)
    size, options = bought.capacity, at_stages(offers[["option_size"]], timeline.stages).option_size
    bought = bought.assign(built=1.0 * (size > 0), choice=1.0 * (abs(options - size) <= 1e-6 * (1 + size)))
    for tech in size.tech[
        ((size > 0) & options.notnull().any("option") & ~bought.choice.any("option")).any(["stage", "consumer"])
    ].values:
        message = "lists no such size as is to be built in a stage, so its investment is not known. Add that size."
        raise InputError(case.document.problem(("techs", tech, "size"), message))
    return _priced(bought, rented, offers, timeline)


def _as_fixed(size: xr.DataArray, offers: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray]:
    """Each stage buys what is missing of `size` (project_year, ...). The rest is rented, if it can be."""
    bought = xr.zeros_like(offers.for_sale, float)
    for stage in offers.stage.to_numpy():
        missing = (size - (bought * offers.stands).sum("stage")).sel({YEAR: stage}, drop=True).clip(0)
        bought = bought + missing * (offers.for_sale & (offers.stage == stage))
    return bought, (size - (bought * offers.stands).sum("stage")).clip(0) * offers.unit_rent.notnull()


def _stored(
    result: xr.Dataset | None, name: str, offers: xr.Dataset, timeline: Timeline
) -> tuple[xr.DataArray, xr.DataArray]:
    """What a result builds and rents in each year; NaN where it does not say. Its last year's rental goes on."""
    unknown, labels = np.nan * offers.unit_capex, {dim: offers[dim] for dim in ASSET}
    if result is None or name not in result:
        return unknown, unknown
    if f"built_{name}" not in result:
        size = result[name].reset_coords(drop=True).reindex(labels)
        is_bought = offers.for_sale.isel(stage=0, drop=True)
        return size * (is_bought & (offers[YEAR] == timeline.stages[0])), size * ~is_bought * xr.ones_like(offers[YEAR])
    built, rented = (result[f"{how}_{name}"].reset_coords(drop=True).reindex(labels) for how in ("built", "rented"))
    return built.reindex({YEAR: offers[YEAR]}, fill_value=0.0), rented.reindex({YEAR: offers[YEAR]}, method="ffill")


def in_year(plan: xr.Dataset, year: int) -> xr.Dataset:
    """One year's sizes, as a result would hold them, with `health` and the year's capital cost and rent."""
    now = plan.sel({YEAR: year}, drop=True)
    sizes = {name: now[key] for name in SIZED if (key := f"{name}_by_year") in now}
    health = (now.sound_capacity_by_year / now.capacity_by_year.where(now.capacity_by_year > 0)).fillna(1)
    return xr.Dataset(sizes).assign(
        health=health, capital_cost=now.capital_cost_by_year, rent_cost=now.rent_cost_by_year
    )


def over_the_horizon(plan: xr.Dataset, timeline: Timeline) -> xr.Dataset:
    """The plan, with the figures that a design without stages has too."""
    worth, investment = xr.DataArray(timeline.worth, dims=YEAR), plan.investment_by_year.sum(YEAR)
    charge = (worth * plan.capital_cost_by_year).sum(YEAR)
    return plan.assign({name: plan[key].max(YEAR) for name in SIZED if (key := f"{name}_by_year") in plan}).assign(
        investment=investment,
        capex=investment.sum(),
        annuity=(charge / investment.where(investment > 0)).fillna(0),
        rent_cost=(worth * plan.rent_cost_by_year).sum(YEAR),
    )
