"""How given designs fare as their technologies age."""

from __future__ import annotations

import logging
from dataclasses import replace
from typing import Annotated

import xarray as xr
from pydantic import Field

from energyhub.case import Case
from energyhub.errors import InputError, Problem
from energyhub.experiments.base import Experiment, Run, Steps
from energyhub.experiments.tradeoff import Tradeoff
from energyhub.parallel import Workers
from energyhub.results import open_result
from energyhub.results.build import as_result
from energyhub.results.variables import INDICATORS
from energyhub.sizing.designer import Designer, checked_scenarios
from energyhub.sizing.extraction import SIZES
from energyhub.sizing.fixed import serving_prices
from energyhub.sizing.options import Options
from energyhub.sizing.requirements import Requirements
from energyhub.sizing.years import require_constant

_KEPT = ["annual_cost", *INDICATORS, *(f"total_{name}" for name in INDICATORS)]
_AIMS = ("economics.objective", "economics.emission_cap", "economics.cvar")


class Degradation(Experiment):
    """Designs held fixed and operated at several ages, with and without degradation, on the same draws."""

    rivals = ("penalties", "designs")

    penalties: Steps | None = Field(None, description="Design for these first. Default: the case's own design.")
    designs: str | None = Field(None, description="Instead: a stored design, or a tradeoff whose front is taken.")
    years: Annotated[list[Annotated[int, Field(ge=0, lt=100)]], Field(min_length=1)] = Field(
        [0, 5, 10, 15, 20, 25], description="Ages at which to operate them."
    )

    def run(self, run: Run) -> xr.Dataset:
        require_constant(run.case, "this experiment")
        if not any(asset.degradation for asset in run.case.config.assets.values()):
            logging.getLogger("energyhub").warning("no technology has a 'degradation', so all years are alike.")
        designs, years = self._designs(run), sorted(set(self.years))
        ages = sorted({0, *years})
        # Sizes are given, so only the cost of operation is left to optimise.
        plain = {key: None for key in _AIMS if run.case.document.get(key) not in (None, "profit")}
        # Draws are named by a year's place in the sample, not by its age, so every age meets the same ones.
        cases = [run.case.updated({"sampling.years": [age], "sampling.horizon": age + 1} | plain) for age in ages]
        options = replace(run.options, dispatch=False)
        calls = [(case, options, designs) for case in cases]
        aged = run.checkpoints.based_on(designs).batch(run.workers, _operate, calls, "age")
        degraded = xr.concat(aged, "year", data_vars="all").assign_coords(year=ages)
        fresh = degraded.sel(year=0, drop=True).expand_dims(year=years)
        result = xr.concat([degraded.sel(year=years), fresh], "degradation").assign_coords(
            degradation=["with", "without"]
        )
        return as_result(result.transpose("point", ...).merge(designs), run.case, "degradation")

    def _designs(self, run: Run) -> xr.Dataset:
        if self.designs is not None:
            found = _stored_designs(self.designs, run.case)
        elif self.penalties:
            found = Tradeoff(experiment="tradeoff", penalties=self.penalties, gap=self.gap).run(run)
        else:
            designer = Designer(run.case, run.options, run.workers)
            found = run.checkpoints.get("design", lambda: designer.design(designer.requirements))
        kept = found[
            [name for name in (*SIZES, "capex", "priority", "penalty", "shortage_penalty") if name in found]
        ].reset_coords(drop=True)
        kept = kept.isel(point=found.on_front) if "on_front" in found else kept.expand_dims(point=[0])
        return (
            kept.assign(size_unit=found.size_unit.reset_coords(drop=True)).reset_coords(drop=True).drop_attrs().load()
        )


def _stored_designs(path: str, case: Case) -> xr.Dataset:
    found, config = open_result(path), case.config
    if found.result_kind not in ("design", "tradeoff"):
        raise InputError(Problem("is neither a design nor a tradeoff.", path))
    if set(found.tech.values) != set(config.techs) or set(found.consumer.values[:-1]) != set(config.consumers):
        raise InputError(Problem("has other technologies or consumers than the case. Give its case with --case.", path))
    return found


def _operate(case: Case, options: Options, designs: xr.Dataset, workers: Workers) -> xr.Dataset:
    scenarios = checked_scenarios(case, options, workers)
    plain = scenarios.assign(firm=scenarios.firm & False, sales_price=0 * scenarios.sales_price)
    points, designer = [], None
    for point in designs.point:
        design = designs.sel(point=point)
        # An aged design may miss even a firm demand, which is then only the dearest to miss.
        prices = serving_prices(design.sel(consumer=scenarios.consumer, carrier=scenarios.carrier), scenarios)
        own = prices.where((prices > 0) & (prices != design.shortage_penalty)).reset_coords(drop=True)
        if designer is None or not own.equals(designer.scenarios.own_penalty):
            designer = Designer(case, options, workers, plain.assign(own_penalty=own))
        result = designer.design(Requirements(design.shortage_penalty.item()), designer.with_sizes(design))
        points.append(result[_KEPT].reset_coords(drop=True).drop_attrs())
    return xr.concat(points, designs.point)
