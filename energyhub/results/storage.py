"""Results on disk."""

from __future__ import annotations

import errno
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

from energyhub.errors import InputError, Problem
from energyhub.files import PathLike
from energyhub.outputs import Drafts, replaced_together
from energyhub.results.build import FORMAT

_CHUNK_VALUES = 500_000
_IN_MEMORY_BYTES = 200_000_000
_TRIAL_BYTES = 1_000_000


def save_result(result: xr.Dataset, path: PathLike) -> None:
    """Write a result as compressed NetCDF. An existing file is replaced only once the new one is whole."""
    with replaced_together() as drafts:
        draft_result(drafts, result, Path(path))


def draft_result(drafts: Drafts, result: xr.Dataset, path: Path) -> Path:
    """Returns where the draft is."""
    with drafts.of(path) as draft:
        write_netcdf(result, draft)
    return draft


def write_netcdf(result: xr.Dataset, path: Path) -> None:
    """Straight to `path`, which a failure leaves half written."""
    result = result.drop_encoding()
    empty = [name for name, values in result.variables.items() if values.size == 0 and values.dtype.kind == "O"]
    result = result.assign({name: result[name].variable.astype(str) for name in empty})  # or they come back as numbers
    encoding = {name: _encoding(values) for name, values in result.variables.items()}
    try:
        if any(values.chunks for values in result.variables.values()):
            result.to_netcdf(path, engine="netcdf4", encoding=encoding)
        else:  # to_netcdf would import dask.distributed just to ask for a lock, which takes longer than writing
            with xr.backends.NetCDF4DataStore.open(path, mode="w", lock=NETCDF4_PYTHON_LOCK) as store:
                result.dump_to_store(store, encoding=encoding)
    except (RuntimeError, PermissionError) as error:
        # The NetCDF library reports a full disk as one of these. Writing a little more brings out the true cause.
        with path.open("ab") as file:
            file.write(bytes(_TRIAL_BYTES))
        raise OSError(errno.ENOSPC, f"{error}, as from a full disk") from None


def _encoding(values: xr.Variable) -> dict[str, Any]:
    if values.dtype.kind in "OUT" or values.size == 0 or values.ndim == 0:
        return {}
    # A chunk holds one technology's or one point's values, which compress best together and are read together.
    chunks = [1 if dim in ("point", "tech") else length for dim, length in values.sizes.items()]
    for axis, length in enumerate(chunks):
        chunks[axis] = int(np.clip(_CHUNK_VALUES // np.prod(chunks[axis + 1 :]), 1, length))
    return {"zlib": True, "complevel": 1, "shuffle": values.dtype.kind != "f", "chunksizes": tuple(chunks)}


def open_result(path: PathLike) -> xr.Dataset:
    """Open a result of this or any earlier release. One over 200 MB is read in chunks, as it is used."""
    if not Path(path).is_file():
        raise InputError(Problem("no such file.", str(path)))
    try:
        result = xr.open_dataset(path, engine="netcdf4")
    except (OSError, ValueError):
        raise InputError(Problem("is not a NetCDF file, or is damaged.", str(path))) from None
    version = result.attrs.get("format_version")
    if version != FORMAT or "case" not in result.attrs:
        result.close()
        cause = f"has format {version}, which needs a newer energyhub." if version and version != FORMAT else None
        raise InputError(Problem(cause or "is not an energyhub result.", str(path)))
    if result.nbytes > _IN_MEMORY_BYTES:
        return in_chunks(result)
    with result:
        return result.load()


def in_chunks(result: xr.Dataset) -> xr.Dataset:
    """Leave what varies by step on disk, a scenario to a chunk, and read the rest now."""
    chunks = {dim: 1 for dim in ("point", "scenario") if dim in result.dims}
    lazy = result.assign(
        {
            name: values.chunk({d: 1 for d in chunks if d in values.dims}) if "step" in values.dims else values.load()
            for name, values in result.data_vars.items()
        }
    )
    lazy.set_close(result.close)
    return lazy
