"""Solve variations of a case as a batch, keeping each one's summary."""

from __future__ import annotations

import logging
import time
from dataclasses import replace

import xarray as xr

from energyhub.case import Case
from energyhub.errors import SolveError
from energyhub.parallel import Workers
from energyhub.results.variables import INPUTS
from energyhub.sizing.design import design_case
from energyhub.sizing.options import Options


def summary(case: Case, options: Options, workers: Workers) -> xr.Dataset:
    """Sizes, costs and indicators. A variation without a design gives its cause, and no numbers."""
    began = time.perf_counter()
    try:
        result = design_case(case, replace(options, dispatch=False), workers, with_baseline=False)
    except SolveError as error:
        logging.getLogger("energyhub").warning("one variation has no design: %s", error)
        return xr.Dataset({"cause": str(error)}, {"status": "failed"})
    result = result.drop_dims(["scenario", "year"]).drop_vars(set(INPUTS) - {"size_unit"}, errors="ignore")
    return (
        result.drop_dims(set(result.dims) & {"series", "input_time", "given", "session", "session_field"})
        .drop_attrs()
        .assign(cause="", seconds=time.perf_counter() - began)
    )


def on_grid(summaries: list[xr.Dataset], coords: dict[str, list[object]]) -> xr.Dataset:
    """Summaries in the order of itertools.product, with a dimension for each of `coords`."""
    solved = [part for part in summaries if part.status != "failed"]
    if not solved:
        raise SolveError(f"no variation has a design. The first: {summaries[0].cause.item()}")
    units = xr.merge(
        [part.size_unit.reset_coords(drop=True) for part in solved], join="outer", compat="no_conflicts"
    ).size_unit
    parts = [part.reset_coords("status").drop_vars("size_unit", errors="ignore") for part in summaries]
    flat = xr.concat(parts, "cell", data_vars="all", coords="minimal", compat="override", join="outer").transpose(
        "cell", ...
    )
    shape = [len(labels) for labels in coords.values()]
    variables = {
        name: ((*coords, *values.dims[1:]), values.to_numpy().reshape(*shape, *values.shape[1:]))
        for name, values in flat.data_vars.items()
    }
    grid = xr.Dataset(variables, {**flat.coords, **coords}).set_coords(["status", "cause"])
    return grid.assign(size_unit=units).sel(cost_item=solved[0].cost_item.to_numpy())
