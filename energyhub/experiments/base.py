"""What all experiments share."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal

import xarray as xr
from pydantic import Field

from energyhub.case import Case
from energyhub.case.validation import Section
from energyhub.case.values import NonNegative, Positive
from energyhub.experiments.checkpoints import Checkpoints
from energyhub.parallel import Workers
from energyhub.sizing.options import Options

Steps = Annotated[list[NonNegative], Field(min_length=1, max_length=1000)]


@dataclass(frozen=True)
class Run:
    case: Case
    options: Options
    workers: Workers
    checkpoints: Checkpoints


class Experiment(Section):
    """A pipeline file's settings, and what to do with them."""

    # Keys of which only one may be given; setting one by override replaces the others.
    rivals: ClassVar[tuple[str, ...]] = ()
    # Whether the result has a `chosen` schedule, which is also written as CSV.
    chooses_schedule: ClassVar[bool] = False

    experiment: str = Field(description="Which experiment this is.")
    case: str | None = Field(None, description="Case file, relative to the pipeline, or an example's name.")
    method: Literal["auto", "monolithic", "decomposed"] = Field("auto", description="As for `design`.")
    gap: float = Field(1e-4, ge=0, lt=1, description="As for `design`.")
    time_limit: Positive | None = Field(None, description="Seconds for each design.")
    solver: str = Field("highs", description="As for `design`.")

    def run(self, run: Run) -> xr.Dataset:
        raise NotImplementedError
