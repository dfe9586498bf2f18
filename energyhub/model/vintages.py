"""Investments in stages: what is bought or rented when, and what stands in each modelled year."""

from __future__ import annotations

import numpy as np
import pandas as pd
import xarray as xr

from energyhub.case.timeline import Timeline
from energyhub.inputs.offers import YEAR, at_stages
from energyhub.model.builder import Builder, strict_semantics
from energyhub.model.sizes import PRICED, SIZED, add_investments


def vintages_of(offers: xr.Dataset, timeline: Timeline) -> xr.Dataset:
    """The inputs of `add_investments` over `vintage`: a purchase in each stage, then a rental in each modelled year.

    With w_t the year's share of the present value, a vintage pays its annuity and its upkeep Σt w_t·stands_t times. So
    the years that it outlasts the horizon are not charged, which is its residual value.
    """
    worth, terms = xr.DataArray(timeline.worth, dims=YEAR), offers.drop_dims("stage")
    bought = at_stages(terms, timeline.stages).assign(stands=offers.stands, sound=offers.sound, allowed=offers.for_sale)
    rented = at_stages(terms, timeline.modelled)
    is_let = rented.unit_rent.notnull()
    held = is_let * xr.DataArray(timeline.stands_for, {YEAR: offers[YEAR], "stage": timeline.modelled})
    rented = rented.assign(allowed=is_let, stands=held, sound=held)
    for name, (capex, upkeep) in PRICED.items():
        rented[capex] = 0 * rented[capex]
        if upkeep:
            bought[upkeep] = (worth * bought.stands * terms[upkeep]).sum(YEAR)
            rented[upkeep] = (worth * held * (terms[upkeep] + terms[SIZED[name][1]].fillna(0))).sum(YEAR)
    bought["annuity"] = bought.annuity * (worth * bought.stands).sum(YEAR)
    both = xr.concat([bought, rented], "stage", data_vars="all")
    both = both.rename(stage="vintage").assign_coords(vintage=np.arange(both.sizes["stage"]))
    # The least size holds for all vintages together, so each may be left out.
    listed = both.option_size.notnull().any("option")
    both = both.reindex(option=np.arange(both.sizes["option"] + 1), fill_value={"option_capex": 0.0})
    both["option_size"] = both.option_size.where(
        (both.option < both.option[-1].item()) | ~listed | (both.option_size == 0).any("option"), 0
    )
    both = both.assign({f"{prefix}_min": 0 * both[f"{prefix}_min"] for prefix, _ in SIZED.values()})
    return both.transpose("vintage", ..., "tech", "consumer", "option")


def add_vintages(hub: Builder, offers: xr.Dataset, timeline: Timeline, fading: bool) -> None:
    """In each modelled year y, for the size and likewise for each power rating:

        standing[y] = Σ vintages stands[v, y]·S[v] ≤ size_max[y],   and ≥ size_min[y] if it can be had in y
        standing_sound[y] = Σ vintages sound[v, y]·S[v]

    Both are over (project_year, tech, consumer). The builder's data is that of `vintages_of`.
    As in PyPSA's multi-period planning (Brown, Hörsch and Schlachtberger 2018, doi:10.5334/jors.188).
    """
    data, years = hub.data.sel({YEAR: timeline.modelled}), offers.sel({YEAR: timeline.modelled})
    offered = data.allowed.any("vintage").expand_dims({YEAR: timeline.modelled})
    obtainable = (data.allowed & (data.stands > 0)).any("vintage") & (
        years[YEAR].isin(timeline.stages) | years.unit_rent.notnull()
    )
    with strict_semantics():
        size = add_investments(hub)
        for name in SIZED.keys() & hub.variables.keys():
            prefix = SIZED[name][0]
            sized = offered & years.get(f"{prefix}_sized", True)
            least, most = years[f"{prefix}_min"].where(obtainable, 0), years[f"{prefix}_max"]
            standing = hub.add_decision(f"standing_{name}", sized, least, most)
            hub.add_constraint(
                f"stands_{name}", standing, "==", (hub.variables[name] * data.stands).sum("vintage"), sized
            )
        if fading:
            sound = hub.add_decision("standing_sound_capacity", offered)
            hub.ceiling["standing_sound_capacity"] = years.size_max
            hub.add_constraint("sound", sound, "==", (size * data.sound).sum("vintage"), offered)
        # A year between two modelled ones rents what lies between theirs, which must be a whole size too.
        goes_on = [False] * len(timeline.stages) + list(~pd.Index(timeline.modelled).isin(timeline.periods))
        whole = (data.module > 0) | data.option_size.notnull().any("option")
        same = data.allowed & whole & xr.DataArray(goes_on, dims="vintage")
        hub.add_constraint("same_rental", size, "==", size.roll(vintage=1), same)
