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
