"""pandas and xarray objects, and NetCDF files, as tables like any other."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from energyhub.errors import InputError, Problem
from energyhub.timeseries.cells import MAX_CELLS, TEXT
from energyhub.timeseries.table import Table


def table_of_netcdf(path: Path) -> Table:
    try:
        with xr.open_dataset(path, engine="netcdf4") as data:
            # The CF conventions put times in UTC.
            return table_of_object(data.assign_attrs(timezone="UTC"), str(path))
    except InputError:
        raise
    except (OSError, ValueError):
        raise InputError(
            Problem("is not a NetCDF file, or is damaged." if path.exists() else "no such file.", str(path))
        ) from None


def table_of_object(data: Any, name: str) -> Table:
    if isinstance(data, xr.DataArray | xr.Dataset):
        data = _frame_of(
            data
            if isinstance(data, xr.Dataset)
            else data.to_dataset(name=data.name or "value").assign_attrs(data.attrs),
            name,
        )
    if isinstance(data, pd.Series):
        data = data.to_frame(data.name or "value")
    if not isinstance(data, pd.DataFrame):
        raise InputError(f"cannot read a {type(data).__name__}. Give a path, or a pandas or xarray object.")
    if not isinstance(data.index, pd.DatetimeIndex):
        dated = data.select_dtypes(["datetime", "datetimetz"]).columns
        if len(dated) == 0:
            raise InputError(Problem("needs a DatetimeIndex, or a column of datetimes.", name))
        data = data.set_index(dated[0])
    time = data.index if data.index.tz is None else data.index.tz_convert(None)
    stamps = np.strings.add(
        np.datetime_as_string(time.to_numpy(), "s").astype(TEXT), "" if data.index.tz is None else "Z"
    )
    cells = np.column_stack([stamps, *(column.to_numpy().astype(TEXT) for _, column in data.items())])
    return Table(name, ["time", *map(str, data.columns)], cells, np.arange(1, len(cells) + 1), 0, [], ",")


def _frame_of(data: xr.Dataset, name: str) -> pd.DataFrame:
    """A variable with one more dimension gives a column for each of its labels."""
    data = data.squeeze(drop=True)
    if len(dims := [dim for dim in data.dims if data[dim].dtype.kind == "M"]) != 1:
        raise InputError(Problem("needs exactly one dimension of dates and times.", name))
    series = {key: values for key, values in data.data_vars.items() if dims[0] in values.dims and values.ndim <= 2}
    if sum(values.size for values in series.values()) > MAX_CELLS:
        raise InputError(Problem(f"exceeds the limit of {MAX_CELLS:,} values.", name))
    columns: dict[str, np.ndarray] = {}
    for key, values in series.items():
        unit, values = f" [{values.attrs['units']}]" if "units" in values.attrs else "", values.transpose(..., dims[0])
        labels = (
            [f"{key} {label}" if len(series) > 1 else label for label in values[values.dims[0]].to_numpy()]
            if values.ndim == 2
            else [key]
        )
        columns |= {f"{label}{unit}": row for label, row in zip(labels, np.atleast_2d(values.to_numpy()), strict=True)}
    time = data.indexes[dims[0]]
    return pd.DataFrame(columns, time.tz_localize("UTC") if time.tz is None and "timezone" in data.attrs else time)
