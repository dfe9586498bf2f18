"""What can be bought or rented in each year of a project, and what is left of it in later years."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
import xarray as xr

from energyhub.case import Case
from energyhub.case.sizes import RATINGS
from energyhub.case.timeline import Timeline, renewal_years, service_years
from energyhub.inputs.parameters import annuity, parameters

YEAR = "project_year"
_TERMS = [
    *("allowed", "existing", "size_min", "size_max", "module", "option_size", "option_capex"),
    *("unit_capex", "fixed_capex", "unit_opex", "unit_rent", "annuity"),
    *(f"{side}_{term}" for side in RATINGS for term in ("sized", "min", "max", "capex", "fixed_opex", "rent")),
]


def offers_of(case: Case, timeline: Timeline) -> xr.Dataset:
    """The inputs on sizes and their costs, over (project_year, tech, consumer). Besides those:

    own : the share of an investment that no subsidy pays.
    for_sale : (stage, ...), it can be bought then.
    stands : (stage, project_year, ...), 1 while what was bought then stands.
    sound : likewise, the share of it that degradation has left. A range of yearly losses counts by its middle.
    """
    settings, years = {0: case.config} | case.config.later, np.arange(timeline.horizon)
    each = xr.concat([_terms(replace(case, config=config)) for config in settings.values()], YEAR, join="outer")
    offers = each.isel({YEAR: np.searchsorted(list(settings), years, "right") - 1}).assign_coords({YEAR: years})
    bought = at_stages(offers[["for_sale", "service", "renewal", "kept"]], timeline.stages)
    age = offers[YEAR] - bought.stage
    stands = 1.0 * ((age >= 0) & (age < bought.service) & bought.for_sale)
    return offers.drop_vars(["service", "renewal", "kept"]).assign(
        option_capex=offers.option_capex.fillna(0),
        for_sale=bought.for_sale,
        stands=stands,
        sound=stands * bought.kept ** (age.clip(0) % bought.renewal),
    )


def at_stages(values: xr.Dataset, stages: list[int]) -> xr.Dataset:
    return values.sel({YEAR: stages}).rename({YEAR: "stage"})


def _terms(case: Case) -> xr.Dataset:
    config, terms = case.config, parameters(case, xr.Dataset({"position": ("step", [0])}))[_TERMS]
    zero = 0 * terms.annuity
    terms = terms.assign(for_sale=zero > 0, service=zero.copy(), kept=zero.copy(), own=zero, renewal=zero + np.inf)
    for key, asset in config.assets.items():
        years = terms.service.loc[key] = service_years(asset, config)
        terms.for_sale.loc[key], terms.kept.loc[key] = asset.is_for_sale, 1 - np.mean(asset.degradation or 0)
        terms.own.loc[key], terms.renewal.loc[key] = 1 - asset.subsidy, renewal_years(asset, config)
        if years < math.inf:
            terms.annuity.loc[key] = annuity(asset.model_copy(update={"lifetime": years}), config.economics)
    return terms
