"""One year of a project as a case of its own, and the figures of several such years as one result."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from energyhub.case import Case
from energyhub.case.techs import EVERYWHERE
from energyhub.case.timeline import Timeline
from energyhub.inputs.offers import YEAR
from energyhub.results.variables import MONEY, VARIABLES
from energyhub.uncertainty.chronology import whole_series
from energyhub.uncertainty.contracts import group_limit
from energyhub.uncertainty.stays import with_even_charging

_PAID = ("capex", "rent")
_OF_A_VINTAGE = (*_PAID, "fixed_capex", "economy_of_scale", "lifetime", "degradation")


def operated_in(case: Case, year: int) -> Case:
    """The park in that year, whose new assets have any size and neither price nor age: a plan says all that."""
    case = case.in_year(year)
    data = case.document.data
    for name in case.config.techs:
        tech = data["techs"][name]
        layers = tech["at"] if isinstance(tech["at"], dict) else {}
        general = {key: tech.pop(key) for key in (*_OF_A_VINTAGE, "size") if key in tech}
        tech["at"] = {}
        for place, asset in ((place, asset) for (of, place), asset in case.config.assets.items() if of == name):
            own: dict[str, Any] = dict(general)
            for layer in (layers.get(EVERYWHERE), layers.get(place)):
                own |= {key: value for key, value in (layer or {}).items() if value is not None}
            if not asset.existing:
                own = {key: value for key, value in own.items() if key not in _OF_A_VINTAGE}
                own["size"] = {"max": asset.size.bounds[1]}
                own |= {
                    key: {"size": {"max": power.size.max}, "fixed_opex": power.fixed_opex}
                    for key, power in asset.ratings.items()
                }
            tech["at"][place] = own
    return case.rewritten(data)


def tightest(case: Case) -> xr.Dataset:
    """(carrier,) in kW: all firms' demand and their import limit, in the step with the least room between them.

    The demand is the measured one as it has grown, and the mean of any outcomes.
    """
    data = with_even_charging(whole_series(case, pool=False), case)
    own, group = data.import_limit.sum("consumer"), group_limit(data)
    limit = np.minimum(own, group).where(~data.pooled | np.isinf(group), group).broadcast_like(data.position)
    demand = xr.dot(data.demand.sum("consumer").broadcast_like(data.position), data.probability, dim="scenario")
    limit = limit.min("scenario")
    step = (demand - limit.clip(max=2 * demand.max() + 1)).argmax("step")
    return xr.Dataset({"tightest_demand": demand.isel(step=step), "tightest_limit": limit.isel(step=step)}).drop_vars(
        "step"
    )


def side_by_side(parts: Sequence[xr.Dataset], years: Sequence[int], names: Iterable[str]) -> xr.Dataset:
    """Those of the variables that any year has, over `project_year`."""
    names = list(names)
    kept = [part[[name for name in names if name in part]].reset_coords(drop=True).drop_attrs() for part in parts]
    joined = xr.concat(kept, YEAR, data_vars="all", join="outer").assign_coords({YEAR: list(years)})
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
