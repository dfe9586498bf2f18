"""What every result carries, so that it can be used with the case's files gone."""

from __future__ import annotations

import json
import logging
from collections.abc import Sequence
from functools import cache, lru_cache
from importlib.metadata import version

import numpy as np
import xarray as xr

from energyhub.case import HUB, Case
from energyhub.case.alignment import Data
from energyhub.case.by_year import config_in
from energyhub.case.document import parse_document
from energyhub.case.schema import Config
from energyhub.errors import InputError
from energyhub.results.variables import INPUTS, described

FORMAT = 1


@cache
def package_versions() -> str:
    return json.dumps({name: version(name) for name in ("energyhub", "linopy", "highspy", "xarray", "numpy", "dask")})


def as_result(values: xr.Dataset, case: Case, kind: str, **attrs: str | float) -> xr.Dataset:
    """Labels come in the order of the case file, with the hub last."""
    order = {"consumer": [*case.config.consumers, HUB], "tech": list(case.config.techs)}
    shuffled: dict[str, list[str]] = {}
    for dim in order.keys() & set(values.dims):
        present = list(values.indexes[dim])
        wanted = [
            *(label for label in order[dim] if label in present),
            *(label for label in present if label not in order[dim]),
        ]
        shuffled |= {dim: wanted} if wanted != present else {}
    result = values.sel(shuffled).assign(input_series=case.series.rename(time="input_time"))
    if case.data.sessions is not None:
        result["input_sessions"] = case.data.sessions
    result.attrs = {
        "format_version": FORMAT,
        "result_kind": kind,
        "name": case.name,
        "timezone": case.config.timezone,
        "seed": case.config.sampling.seed,
        "case": case.to_yaml(),
        "versions": package_versions(),
        **attrs,
    }
    for name, texts in (("warnings", case.warnings), ("data_warnings", case.data.warnings)):
        result.attrs |= {name: json.dumps(texts, ensure_ascii=False)} if texts else {}
    return described(result)


def with_figures(result: xr.Dataset, more: xr.Dataset) -> xr.Dataset:
    """A result with more variables, whose labels are put in the result's order."""
    shared = {dim: result.indexes[dim] for dim in more.indexes if dim in result.indexes}
    return described(result.assign(more.reindex(shared)))


def with_warning(result: xr.Dataset, text: str) -> xr.Dataset:
    """Give a warning now, and keep it with the result, whose report repeats it."""
    logging.getLogger("energyhub").warning("%s", text)
    return result.assign_attrs(warnings=json.dumps([*warnings_of(result), text], ensure_ascii=False))


def warnings_of(result: xr.Dataset, name: str = "warnings") -> list[str]:
    return json.loads(result.attrs.get(name, "[]"))


def config_of(result: xr.Dataset) -> Config:
    return _config_in(result.attrs["case"])


@lru_cache(maxsize=8)  # a report asks again for each table and figure
def _config_in(text: str) -> Config:
    return config_in(parse_document(text, "the result's case"))


def case_of(result: xr.Dataset) -> Case:
    document = parse_document(result.attrs["case"], "the result's case")
    series = result.input_series.rename(input_time="time").load()
    sessions = result.input_sessions.load() if "input_sessions" in result else None
    return Case(
        config_in(document),
        Data(series, sessions=sessions, warnings=tuple(warnings_of(result, "data_warnings"))),
        document,
    )


def one_design(result: xr.Dataset, point: int | None) -> xr.Dataset:
    """The result itself, or one point of a sweep."""
    if not {"capacity", "priority", "input_series"} <= set(result) or set(result.capacity.dims) - {
        "point",
        "tech",
        "consumer",
    }:
        raise InputError(
            "this result holds no single design. Use one from `design`, `certify` or the tradeoff experiment."
        )
    if "point" not in result.capacity.dims:
        if point is not None:
            raise InputError("only a tradeoff has points, and this is a single design.")
        return result
    if point not in result.indexes["point"]:
        raise InputError(
            f"this result has several designs. Choose one with --point: {', '.join(map(str, result.indexes['point']))}."
        )
    return result.sel(point=point)


def along(results: Sequence[xr.Dataset], dim: str) -> xr.Dataset:
    """Results of one case side by side. What they have in common is kept once."""
    varying = [name for name in results[0].data_vars if str(name).removesuffix("_by_year") not in INPUTS]
    varying += ["demand"] * ("fleet_charging" in results[0])  # vehicles ask when it suits the design
    joined = xr.concat(
        results,
        dim,
        data_vars=varying,
        coords=["status"] * ("status" in results[0].coords),
        compat="override",
        join="override",
    )
    joined.attrs = {key: value for key, value in results[0].attrs.items() if key != "status"}
    return joined.assign_coords({dim: np.arange(len(results))})


def without_dispatch(result: xr.Dataset) -> xr.Dataset:
    return result.drop_dims(["week", "step"], errors="ignore")
