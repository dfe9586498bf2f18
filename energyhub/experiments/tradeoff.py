"""The front of annual cost against unserved energy."""

from __future__ import annotations

import logging
from functools import cache
from typing import Annotated, Self

import xarray as xr
from pydantic import Field, model_validator

from energyhub.analysis.front import mark_front, widest_gap
from energyhub.case.values import NonNegative, Range
from energyhub.experiments.base import Experiment, Run
from energyhub.results.build import along
from energyhub.sizing.designer import Designer

log = logging.getLogger("energyhub")

Steps = Annotated[list[NonNegative], Field(min_length=1, max_length=1000)]


class Tradeoff(Experiment):
    """One design for each penalty, on the same scenarios."""

    rivals = ("points", "penalties")

    points: int | None = Field(None, ge=2, le=1000, description="How many penalties to choose, spread along the front.")
    penalty_range: Range = Field([1.0, 2500.0], description="EUR/kWh at the two ends, with `points`.")
    penalties: Steps | None = Field(None, description="Instead of `points`: EUR/kWh.")

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if sum(getattr(self, key) is not None for key in self.rivals) != 1:
            raise ValueError(f"needs exactly one of: {', '.join(self.rivals)}.")
        return self

    def run(self, run: Run) -> xr.Dataset:
        designer = cache(lambda: Designer(run.case, run.options, run.workers))
        points: list[xr.Dataset] = []

        def add(penalty: float) -> None:
            point = run.checkpoints.get(f"point-{len(points)}", lambda: designer().design(penalty))
            points.append(point)
            log.info(
                f"point {len(points)} of {self.points or len(self.penalties or [])}: penalty {penalty:,.4g} EUR/kWh, "
                f"cost {point.annual_cost.item():,.0f} EUR, EENS {point.total_eens.sum().item():,.1f} kWh",
                extra={"milestone": True},
            )

        for penalty in sorted(self.penalties or self.penalty_range):
            add(penalty)
        tried: set[tuple[int, int]] = set()
        while len(points) < (self.points or 0):
            front = self._marked([point[["annual_cost", "total_eens"]] for point in points])
            front = front.isel(point=front.on_front)
            if (widest := widest_gap(front.annual_cost, front.total_eens.sum("carrier"), tried)) is None:
                log.warning("the front has no further point between the %d found.", front.sizes["point"])
                break
            tried.add(widest[0])
            add(widest[1])
        return self._marked(sorted(points, key=lambda point: point.shortage_penalty.item()))

    def _marked(self, points: list[xr.Dataset]) -> xr.Dataset:
        sweep = along(points, "point")
        return sweep.assign(mark_front(sweep.annual_cost, sweep.total_eens.sum("carrier"), self.gap).reset_coords(drop=True))
