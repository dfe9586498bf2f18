"""The front of annual cost against unserved energy."""

from __future__ import annotations

import logging
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING, Self

import xarray as xr
from pydantic import Field, model_validator

from energyhub.analysis.front import mark_front, widest_gap
from energyhub.case.values import Range, Share
from energyhub.experiments.base import Experiment, Run, Steps
from energyhub.model.measures import Unserved
from energyhub.results.build import along, with_figures
from energyhub.results.variables import ASSESSED
from energyhub.sizing.baseline import baseline
from energyhub.sizing.requirements import Requirements
from energyhub.sizing.staged import designer_for
from energyhub.solve.twostage import Infeasible

if TYPE_CHECKING:
    from energyhub.reliability.assessment import Assessor

log = logging.getLogger("energyhub")


class Tradeoff(Experiment):
    """One design for each penalty, target or budget, on the same scenarios."""

    rivals = ("points", "penalties", "targets", "budgets")

    points: int | None = Field(None, ge=2, le=1000, description="How many penalties to choose, spread along the front.")
    penalty_range: Range = Field([1.0, 2500.0], description="EUR/kWh at the two ends, with `points`.")
    penalties: Steps | None = Field(None, description="Instead of `points`: EUR/kWh.")
    targets: Steps | None = Field(None, description="Instead: the group's EENS in kWh a year, at the case's penalty.")
    budgets: Steps | None = Field(None, description="Instead: EUR, for the case's objective.")
    assess_years: int = Field(
        0, ge=0, le=100_000, description="Simulate each design for so many years without foresight."
    )
    reserve: Share = Field(1.0, description="As `assess --reserve`. If not given, the predictive controller takes 0.5.")

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if sum(getattr(self, key) is not None for key in self.rivals) != 1:
            raise ValueError(f"needs exactly one of: {', '.join(self.rivals)}.")
        return self

    def run(self, run: Run) -> xr.Dataset:
        if (assessor := self._assessor(run)) is None:
            return self._sweep(run)
        from energyhub.reliability.precompiling import compiling_meanwhile

        with compiling_meanwhile(assessor.site, run.workers):
            sweep = self._sweep(run)
        return sweep.assign(self._assessed(assessor, sweep))

    def _sweep(self, run: Run) -> xr.Dataset:
        designer = cache(
            lambda: designer_for(run.case, run.options, run.workers, targets=[Unserved()] if self.targets else [])
        )
        points: list[xr.Dataset] = []
        steps = (
            sorted(self.targets, reverse=True)
            if self.targets
            else sorted(self.budgets or self.penalties or self.penalty_range)
        )

        def add(step: float) -> None:
            # Named by its step, not by its place: an earlier step may have had no point.
            point = run.checkpoints.get(
                f"point-{float(step)!r}", lambda: designer().design(self._requirements(designer().requirements, step))
            )
            points.append(point)
            log.info(
                f"{len(points)} of {self.points or len(steps)} solved: at {step:,.6g} {self._unit}, "
                f"cost {point.annual_cost.item():,.0f} EUR, EENS {point.total_eens.sum().item():,.1f} kWh",
                extra={"milestone": True},
            )

        for step in steps:
            try:
                add(step)
            except Infeasible as error:
                if self.points or (step == steps[-1] and not points):
                    raise
                log.warning("no point at %s %s, because %s", f"{step:,.6g}", self._unit, error)
        tried: set[tuple[int, int]] = set()
        while len(points) < (self.points or 0):
            front = self._marked([point[["annual_cost", "total_eens"]] for point in points])
            front = front.isel(point=front.on_front)
            if (widest := widest_gap(front.annual_cost, front.total_eens.sum("carrier"), tried)) is None:
                log.warning("the front has no further point between the %d found.", front.sizes["point"])
                break
            tried.add(widest[0])
            add(widest[1])
        sweep = self._marked(sorted(points, key=lambda point: point.shortage_penalty.item()))
        today = run.checkpoints.get("baseline", lambda: baseline(run.case, run.options, run.workers))
        return with_figures(sweep, today)

    def _assessor(self, run: Run) -> Assessor | None:
        if not self.assess_years:
            return None
        # numba is slow to import, and only the simulation needs it.
        from energyhub.reliability.assessment import Assessor
        from energyhub.reliability.site import controller_obstacle

        obstacle = "design days" if run.case.config.sampling.days else controller_obstacle(run.case)
        if obstacle := "its changing years: use `assess --point`" if run.case.timeline else obstacle:
            log.warning("the points are not assessed, because of %s.", obstacle)
            return None
        return Assessor(run.case, run.workers)

    def _assessed(self, assessor: Assessor, sweep: xr.Dataset) -> xr.Dataset:
        from energyhub.reliability.effort import Effort
        from energyhub.reliability.simulation import Trial

        parts = []
        for point in sweep.point.to_numpy():
            log.info("assessing point %d without foresight", point)
            design = assessor.design(
                sweep.sel(point=point), self.reserve if "reserve" in self.model_fields_set else None
            )
            parts.append(assessor.assess(design, Trial(), Effort(self.assess_years))[list(ASSESSED)])
        return xr.concat(parts, sweep.point.reset_coords(drop=True)).rename(
            {name: f"assessed_{name}" for name in ASSESSED}
        )

    @property
    def _unit(self) -> str:
        return "kWh a year" if self.targets else "EUR" if self.budgets else "EUR/kWh"

    def _requirements(self, base: Requirements, step: float) -> Requirements:
        if self.targets:
            return replace(base, targets={**base.targets, Unserved(): step})
        return replace(base, budget=step) if self.budgets else replace(base, penalty=step)

    def _marked(self, points: list[xr.Dataset]) -> xr.Dataset:
        sweep = along(points, "point")
        return sweep.assign(
            mark_front(sweep.annual_cost, sweep.total_eens.sum("carrier"), self.gap).reset_coords(drop=True)
        )
