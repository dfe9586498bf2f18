"""How sure a mean over independent replications is."""

from __future__ import annotations

import numpy as np
import xarray as xr


def margin(values: xr.DataArray, dim: str) -> xr.DataArray:
    """Half the width of Student's 95 % interval for the mean. One replication gives none."""
    from scipy.special import stdtrit

    count = values.sizes[dim]
    if count < 2:
        return xr.full_like(values.mean(dim), np.nan)
    return stdtrit(count - 1, 0.975) * values.where(np.isfinite(values)).std(dim, ddof=1, skipna=False) / count**0.5


def skewed_interval(
    values: xr.DataArray, dim: str, unseen: xr.DataArray, risk: float
) -> tuple[xr.DataArray, xr.DataArray]:
    """Bounds on the mean of rare losses, each wrong with the chance `risk` (the gamma interval of Fay and Feuer).

    The upper bound allows for one more loss as large as the largest seen, or of size `unseen` if there was none.
    """
    from scipy.special import gammaincinv

    def quantile(level: float, mean: xr.DataArray, variance: xr.DataArray) -> xr.DataArray:
        spread = variance.where((variance > 0) & (mean > 0))
        return (gammaincinv(mean**2 / spread, level) * spread / mean).fillna(mean)

    count, least = values.sizes[dim], values.min(dim)
    above = values - least
    mean, variance = above.mean(dim), above.var(dim, ddof=int(count > 1)) / count
    one_more = above.max(dim).where((values.max(dim) > 0) & (count > 1), unseen) / count
    return least + quantile(risk, mean, variance), least + quantile(1 - risk, mean + one_more, variance + one_more**2)
