"""Hold the schema and each Dataset of inputs to the table. A fault here is one in the code, not in the user's case."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache

import numpy as np
import xarray as xr

from energyhub.case import schema, techs
from energyhub.case.validation import Section
from energyhub.inputs.declaration import ALL, TIME_DIMS
from energyhub.inputs.table import FROM_CASE, INPUTS, keys_of

_SCHEMA: dict[str, list[type[Section]]] = {
    "techs": [techs.Generator, techs.Converter, techs.Storage],
    "grid": [schema.Grid],
    "connections": [schema.Connection, schema.HubConnection],
    "places": [schema.Consumer, schema.Hub],
    "economics": [schema.Economics],
}
# Keys that make up the goal, that say what is drawn or worn out, or that only go into an input of another section.
_ELSEWHERE = {
    "techs": {"cycle_life"},
    "connections": {"net"},
    "places": {"reliability", "shortage_penalty", "year_to_year"},
    "economics": {"shortage_penalty", "objective", "budget", "cvar", "emission_cap"}
    | {"discount_rate", "investment", "sales_price", "stages"}
    | {"project_years", "price_escalation", "cost_escalation", "tax", "sharing_key"},
}


@cache
def require_complete_table() -> None:
    if faults := list(table_faults()):
        raise ValueError(f"the schema does not match inputs/table.py: {'; '.join(faults)}.")


def table_faults() -> Iterator[str]:
    for section, parts in _SCHEMA.items():
        fields = {key: field for part in parts for key, field in part.model_fields.items()}
        read = [(name, key.partition(".")[0]) for name in FROM_CASE[section] for key in keys_of(name)]
        for key in fields.keys() - {key for _, key in read} - _ELSEWHERE.get(section, set()):
            yield f"no input reads the key '{key}' of {section}"
        for name, key in read:
            if key not in fields:
                yield f"'{name}' reads the key '{key}', which {section} do not have"
            # An engine refuses only the keys that a case gives, so leaving one out must switch it off.
            elif INPUTS[name].engines != ALL and fields[key].default not in (None, INPUTS[name].default):
                yield f"not every engine honours '{name}', so its key's default must be None or the input's own"


def checked(data: xr.Dataset) -> xr.Dataset:
    """The same Dataset, if it has all of a case's inputs, and each variable is as the table declares it."""
    faults = [f"'{name}' is missing" for section in FROM_CASE.values() for name in section if name not in data]
    faults += [f"'{name}' {fault}" for name in data if (fault := _fault(str(name), data.variables[name]))]
    if faults:
        raise ValueError(f"the inputs do not match inputs/table.py: {'; '.join(faults)}.")
    return data


def _fault(name: str, values: xr.Variable) -> str | None:
    if (declared := INPUTS.get(name)) is None:
        return "is not declared"
    if set(values.dims) - {*TIME_DIMS, "block"} != set(declared.dims):
        return f"has the dimensions {values.dims}, not {declared.dims}"
    if isinstance(declared.default, bool) != (values.dtype == bool):
        return f"holds {values.dtype}, but its default is {declared.default}"
    if values.dtype == float and not np.isnan(declared.default) and np.isnan(values.data).any():
        return "holds NaN"
    return None
