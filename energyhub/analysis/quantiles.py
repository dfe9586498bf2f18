"""What holds in a share of the years, and how sure that is."""

from __future__ import annotations

import numpy as np
import xarray as xr

_ROUNDING = 1e-9


def in_years(yearly: xr.DataArray, share: float) -> xr.DataArray:
    """The least figure that this share of the years, along `replication`, stay within."""
    count = yearly.sizes["replication"]
    rank = max(int(np.ceil(share * count - _ROUNDING)), 1) - 1
    return yearly.reduce(lambda values, axis: np.sort(values, axis).take(rank, axis), "replication")


def distribution(values: np.ndarray, weight: np.ndarray, also: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
    """The distinct values with 0 and `also`, rising, and the share of the weight up to each.

    Weights may be negative, as those of a correction to a larger sample are. The shares never fall.
    """
    knots, which = np.unique(np.r_[values, 0.0, also], return_inverse=True)
    shares = np.bincount(which[:-2], weight, len(knots)).cumsum() / weight.sum()
    return knots, np.maximum.accumulate(shares.clip(0, 1)) + _ROUNDING


def weighted_quantile(values: np.ndarray, weight: np.ndarray, share: float) -> float:
    knots, shares = distribution(values, weight)
    return float(knots[shares.searchsorted(share)])


def allowed_misses(years: int, share: float, risk: float) -> int:
    """How many of so many years may miss a limit, for it to hold in `share` of all years but with the chance `risk`.

    This is the exact binomial test of Clopper and Pearson (1934). It is −1 if the years are too few to tell.
    """
    from scipy.special import bdtr

    return int((bdtr(np.arange(years), years, 1 - share) <= risk).sum()) - 1


def share_excess(
    values: np.ndarray, weight: np.ndarray, limit: float, allowed: float, unit: float, blur: float
) -> float:
    """For a search: above 0 if more than the share `allowed` of the years exceed `limit`, and the more the further.

    It is the mean of two logarithms: of the share that misses over `allowed`, and of the quantile over `limit`. The
    first is flat where all years are alike, and the second where most have no shortage. `unit` is a small figure.
    `blur`, from 0 to 1, averages the quantiles around it, so that more years give the slope.
    """
    knots, shares = distribution(values, weight, limit)
    missed = 1 - shares[knots.searchsorted(limit)]
    # Between the knots, since whole hours would make steps. The limit is one, so each side of it keeps its sign.
    quantiles = np.interp(1 - allowed * (1 + blur * np.linspace(-1, 1, 9)), shares, knots)
    by_share = np.log((missed + allowed / 10) / (1.1 * allowed))
    return float(by_share + np.log((quantiles + unit) / (limit + unit)).mean()) / 2
