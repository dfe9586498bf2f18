"""One year of a project as a case of its own, and the figures of several such years as one result."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
import xarray as xr

from energyhub.case import Case
from energyhub.case.placing import spelled_out
from energyhub.case.timeline import Timeline
from energyhub.errors import InputError
from energyhub.inputs import CONTRACTS
from energyhub.inputs.offers import YEAR
from energyhub.results.variables import MONEY, VARIABLES
from energyhub.sizing.fixed import keeps_its_prices
from energyhub.sizing.plan import in_year
from energyhub.uncertainty.chronology import whole_series
from energyhub.uncertainty.contracts import group_limit
from energyhub.uncertainty.stays import with_even_charging

_NONE_IS_ZERO = dict.fromkeys(["departures", "late_vehicles", "baseline_late_vehicles", "peak_cost"], 0.0)
_OF_A_VINTAGE = ("capex", "subsidy", "rent", "fixed_capex", "economy_of_scale", "degradation")


def operated_in(case: Case, year: int) -> Case:
    """The park in that year, whose new assets have any size and neither price nor age: a plan says all that."""
    case = case.in_year(year)
    data = case.document.data
    for name in case.config.written_techs:
        tech = data["techs"][name]
        general = {key: tech.pop(key) for key in (*_OF_A_VINTAGE, "size") if key in tech}
        for place, own in spelled_out(data, case.config, name).items():
            asset, own = case.config.assets[name, place], general | own
            if not asset.existing:
                own = {key: value for key, value in own.items() if key not in _OF_A_VINTAGE}
                own["size"] = {"max": asset.size.bounds[1]}
                for key, power in asset.ratings.items():
                    own[key] = {"size": {"max": power.size.max}, "fixed_opex": power.fixed_opex}
            tech["at"][place] = own
    return case.rewritten(data)


def identity_of(own: Case) -> str:
    """The same for two years of `operated_in` in which the park is the same. Only existing assets age in those."""
    ages = any(asset.existing and asset.degradation for asset in own.config.assets.values())
    return repr(own.document.data if ages else own.document.data | {"sampling": None})


def built_in(case: Case, own: Case, plan: xr.Dataset, result: xr.Dataset | None, year: int) -> xr.Dataset:
    """What stands in for a stored design of `own`, which is `case` as operated in that year."""
    built = in_year(plan, year).assign_attrs(case=own.to_yaml())
    if result is None:
        return built
    names = [*CONTRACTS, *("priority", "penalty", "shortage_penalty") * keeps_its_prices(case, result, "priority")]
    if result.attrs["case"] == case.to_yaml():
        names += ["baseline_total_lole", *(f"baseline_{name}" for name in CONTRACTS)]
    for name in names:
        if (key := f"{name}_by_year") in result:
            built[name] = result[key].reset_coords(drop=True).sel({YEAR: year}, method="ffill", drop=True)
        elif name in result:
            built[name] = result[name].reset_coords(drop=True)
    return built


def require_year(case: Case, year: int) -> None:
    if case.timeline is None and year:
        raise InputError(f"nothing changes over the years in this case, so leave out the year {year}.")
    if case.timeline and not 0 <= year < case.timeline.horizon:
        raise InputError(f"the project has the years 0 to {case.timeline.horizon - 1}, and not {year}.")


def require_constant(case: Case, what: str) -> None:
    if case.timeline:
        raise InputError(
            f"{what} cannot take a park that changes over the years. Remove its stages, growth, rent and by_year."
        )


def tightest(case: Case) -> xr.Dataset:
    """(carrier,) in kW: all firms' demand and their import limit, in the step with the least room between them.

    The demand is the measured one as it has grown, in the hardest of any outcomes.
    """
    data = with_even_charging(whole_series(case, pool=False), case)
    own, group = data.import_limit.sum("consumer"), group_limit(data)
    limit = np.minimum(own, group).where(~data.pooled | np.isinf(group), group).broadcast_like(data.position)
    demand = data.demand.sum("consumer").broadcast_like(data.position)
    cell = (demand - limit.clip(max=2 * demand.max() + 1)).argmax(["scenario", "step"])
    return xr.Dataset({"tightest_demand": demand[cell], "tightest_limit": limit[cell]}).drop_vars("step")


def side_by_side(parts: Sequence[xr.Dataset], years: Sequence[int], names: Iterable[str]) -> xr.Dataset:
    """Those of the variables that any year has, over `project_year`."""
    names = list(names)
    kept = [part[[name for name in names if name in part]].reset_coords(drop=True).drop_attrs() for part in parts]
    joined = xr.concat(kept, YEAR, data_vars="all", join="outer", fill_value=_NONE_IS_ZERO).assign_coords(
        {YEAR: list(years)}
    )
    # An outer join sorts the labels.
    return joined.reindex({dim: labels for dim, labels in kept[0].indexes.items() if len(labels) == joined.sizes[dim]})


def in_every_year(modelled: xr.Dataset, timeline: Timeline) -> xr.Dataset:
    """From the modelled years to all, as each is a mix of those."""
    mix = timeline.stands_for
    early, late = (mix > 0).argmax(axis=1), mix.shape[1] - 1 - (mix[:, ::-1] > 0).argmax(axis=1)
    before, after = (modelled.isel({YEAR: index}).assign_coords({YEAR: range(len(mix))}) for index in (early, late))
    share = xr.DataArray(1 - mix[np.arange(len(mix)), early], dims=YEAR)
    with np.errstate(invalid="ignore"):  # a limit may be infinite
        return before.where(before == after, before + share * (after - before))


def horizon_means(yearly: xr.Dataset, timeline: Timeline) -> xr.Dataset:
    """Of figures for every year. Money is levelised: the constant yearly sum with the same present value."""
    worth = xr.DataArray(timeline.worth, dims=YEAR)
    return xr.Dataset(
        {
            name: (values * worth).sum(YEAR) if VARIABLES[str(name)][0] == MONEY else values.mean(YEAR)
            for name, values in yearly.items()
        }
    )


def named_by_year(yearly: xr.Dataset) -> xr.Dataset:
    return yearly.rename({name: f"{name}_by_year" for name in yearly})
