"""How the design answers to any keys of the case."""

from __future__ import annotations

import itertools
import math
from typing import Annotated, Any, Self

import xarray as xr
from pydantic import BeforeValidator, ConfigDict, Field, model_validator

from energyhub.case import Case
from energyhub.case.by_year import multiplied, resolved
from energyhub.case.series import leaves
from energyhub.case.source import Source
from energyhub.case.validation import Section
from energyhub.errors import InputError, Problem
from energyhub.experiments.base import Experiment, Run
from energyhub.experiments.variations import on_grid, summary
from energyhub.results.build import as_result

MAX_VARIATIONS = 10_000


class Variation(Section):
    """One key's values. A plain list means `values`."""

    model_config = ConfigDict(title="under a key of 'vary'")

    values: list[Any] | None = Field(None, min_length=1, description="Each replaces the case's value.")
    factors: list[float] | None = Field(None, min_length=1, description="Each multiplies the case's number or series.")

    @model_validator(mode="after")
    def _one_list(self) -> Self:
        if (self.values is None) == (self.factors is None):
            raise ValueError("needs either 'values' or 'factors'.")
        if len(set(self.labels)) < len(self.labels):
            raise ValueError("lists a value twice.")
        return self

    @property
    def labels(self) -> list[Any]:
        given = self.factors or self.values or []
        return given if all(type(value) in (int, float) for value in given) else list(map(str, given))

    def settings(self, case: Case, key: str) -> list[Any]:
        if self.factors is None:
            return self.values or []
        base = case.document.get(key)
        parsed = {".".join(map(str, path)): value for path, value in leaves(case.config)}.get(key)
        if type(resolved(base, 0)) not in (int, float) and not isinstance(parsed, Source):
            raise InputError(
                Problem("has no number or series in the case for the factors to multiply.", key=f"vary.{key}")
            )
        return [multiplied(base, factor) for factor in self.factors]


def _listed(value: Any) -> Any:
    return {"values": value} if isinstance(value, list) else value


class Sensitivity(Experiment):
    """One design for each combination of values, with a dimension for each key."""

    vary: dict[str, Annotated[Variation, BeforeValidator(_listed)]] = Field(
        min_length=1, description="By dotted key of the case: a list of values, or `{factors: [...]}`."
    )

    def run(self, run: Run) -> xr.Dataset:
        settings = {key: variation.settings(run.case, key) for key, variation in self.vary.items()}
        if (count := math.prod(map(len, settings.values()))) > MAX_VARIATIONS:
            raise InputError(f"'vary' makes {count:,} combinations, more than the limit of {MAX_VARIATIONS:,}.")
        # Every variation starts from the base case, and all are checked before any is solved.
        cases = [
            run.case.updated(dict(zip(settings, values, strict=True)))
            for values in itertools.product(*settings.values())
        ]
        # A variation may read files that the case does not.
        checkpoints = run.checkpoints.based_on(*(case.fingerprint for case in cases))
        summaries = checkpoints.batch(run.workers, summary, [(case, run.options) for case in cases], "variation")
        dims = {key.replace("/", "_"): variation for key, variation in self.vary.items()}  # NetCDF names have no slash
        result = on_grid(summaries, {dim: variation.labels for dim, variation in dims.items()}).drop_vars("seconds")
        for dim, variation in dims.items():
            result[dim].attrs = {"long_name": f"{dim}{' (factor)' if variation.factors else ''}", "units": "1"}
        return as_result(result, run.case, "sensitivity")
