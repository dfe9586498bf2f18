"""A short text that changes with any value or label of some data."""

from __future__ import annotations

import hashlib

import numpy as np
import xarray as xr

Digestible = str | xr.DataArray | xr.Dataset | None


def digest_of(*items: Digestible) -> str:
    """Of the values, their dimensions and all coordinates. Attributes do not count."""
    digest = hashlib.sha256()
    for item in items:
        if isinstance(item, xr.DataArray):
            item = item.to_dataset(name="the values")
        if isinstance(item, xr.Dataset):
            for name in sorted(item.variables, key=str):
                variable = item.variables[name]
                digest.update(repr((name, variable.dims, variable.shape)).encode())
                digest.update(_as_bytes(variable.to_numpy()))
        else:
            digest.update(repr(item).encode())
    return digest.hexdigest()


def _as_bytes(values: np.ndarray) -> bytes:
    if values.dtype.kind in "OUT":  # the bytes of objects are only their addresses
        return repr(values.tolist()).encode()
    if values.dtype.kind == "M":
        return values.astype("datetime64[s]").tobytes()
    return values.tobytes()
