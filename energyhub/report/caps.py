"""Sizes that are as large as the case allows, where more might pay."""

from __future__ import annotations

import xarray as xr

from energyhub.results.build import config_of


def at_their_caps(result: xr.Dataset) -> list[tuple[str, str]]:
    """(technology, place). In a park that changes, the cap is the highest of any year."""
    years, found = config_of(result).each_year, []
    for key, asset in years[0].assets.items():
        lowest, highest = asset.size.bounds[0], max(year.assets[key].size.bounds[1] for year in years)
        if (
            lowest < highest
            and key[0] in result.tech
            and result.capacity.loc[key] > highest - max(asset.size.module or 0, 1e-4 * highest) * (1 - 1e-9)
        ):
            found.append(key)
    return found
