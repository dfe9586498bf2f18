"""How time and the design change with the size of the sample."""

from __future__ import annotations

import logging
from functools import partial
from typing import Annotated

import xarray as xr
from pydantic import Field

from energyhub.experiments.base import Experiment, Run
from energyhub.experiments.variations import on_grid, summary
from energyhub.results.build import as_result

Setting = Annotated[list[Annotated[int, Field(ge=1)]], Field(min_length=2, max_length=2)]


class Scalability(Experiment):
    """One design for each size of sample and each seed."""

    settings: list[Setting] = Field(min_length=1, description="Pairs of [weeks per season, scenarios].")
    seeds: int = Field(1, ge=1, le=1000, description="How many, from the case's seed on.")

    def run(self, run: Run) -> xr.Dataset:
        seeds = [run.case.config.sampling.seed + offset for offset in range(self.seeds)]
        cases = [
            run.case.updated(
                {"sampling.weeks_per_season": weeks, "sampling.scenarios": scenarios, "sampling.seed": seed}
            )
            for weeks, scenarios in self.settings
            for seed in seeds
        ]
        summaries = []
        # One at a time, so that each is timed with all the workers.
        for index, case in enumerate(cases):
            summaries.append(run.checkpoints.get(f"sample-{index}", partial(summary, case, run.options, run.workers)))
            logging.getLogger("energyhub").info(
                "sample %d of %d done", index + 1, len(cases), extra={"milestone": True}
            )
        result = on_grid(summaries, {"setting": list(range(len(self.settings))), "replication": list(seeds)})
        weeks, scenarios = zip(*self.settings, strict=True)
        result = result.assign_coords(
            weeks=("setting", [4 * count for count in weeks]), scenarios=("setting", list(scenarios))
        )
        return as_result(result, run.case, "scalability")
