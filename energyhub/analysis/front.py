"""The front of cost against unserved energy."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np
import xarray as xr

_SAME_EENS = 1e-4  # relative, and absolute in kWh


def mark_front(cost: xr.DataArray, eens: xr.DataArray, gap: float) -> xr.Dataset:
    """A point is `repeated` if an earlier one is the same within the gap, else `dominated` if one is better."""
    other_cost, other_eens, other = (values.rename(point="other") for values in (cost, eens, cost.point))
    same = (abs(other_cost - cost) <= gap * abs(cost) + 1e-6) & (abs(other_eens - eens) <= _SAME_EENS * (1 + eens))
    repeated = (same & (other < cost.point)).any("other")
    no_worse = (other_cost <= cost + 1e-9 * abs(cost)) & (other_eens <= eens + 1e-6)
    dominated = (no_worse & ~same).any("other") & ~repeated
    return xr.Dataset({"repeated": repeated, "dominated": dominated, "on_front": ~repeated & ~dominated})


def widest_gap(
    cost: xr.DataArray, eens: xr.DataArray, tried: Collection[tuple[int, int]]
) -> tuple[tuple[int, int], float] | None:
    """The untried neighbours furthest apart on the normalised front, and their slope (Brosius et al., 3.2)."""
    cost, eens = cost.sortby(cost), eens.sortby(cost)
    if cost.size < 2:
        return None
    rise, fall = cost.diff("point").to_numpy(), -eens.diff("point").to_numpy()
    points = cost.point.to_numpy().tolist()
    for i in np.argsort(-np.hypot(rise / rise.sum(), fall / fall.sum())):
        if (pair := (points[i], points[i + 1])) not in tried and fall[i] > 0:
            return pair, float(rise[i] / fall[i])
    return None
