"""Say in the case's terms why it has no design."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr

from energyhub.analysis.indicators import NO_SHORTAGE
from energyhub.model.measures import InYear, Unserved
from energyhub.sizing.sample import Sample
from energyhub.solve.lp import Clock
from energyhub.solve.optimiser import Optimiser
from energyhub.solve.twostage import Goal, Infeasible, Plan, Unbounded

_STILL_STANDS = " What is built stands for its lifetime, so a later year's size or area must have room for it."
UNBOUNDED_REMEDY = (
    "Give the technology a 'size: {max: ...}' or its real capex, or the grid an import_limit and an export_limit."
)


def why_unbounded(error: Unbounded) -> str:
    if error.by_violation:
        return (
            "no optimum can be proven: if a storage could charge and discharge, or a place import and export, at once, "
            f"{error} {UNBOUNDED_REMEDY}"
        )
    return f"the case is unbounded: {error} {UNBOUNDED_REMEDY}"


def why_infeasible(error: Infeasible, goal: Goal, optimiser: Optimiser, samples: list[Sample]) -> str:
    problem, causes = optimiser.problem, []
    for name, plan in error.out_of_reach.items():
        index = problem.first.measure_names.index(name)
        if name == "firm":
            causes.append(_firm_shortage(index, plan, optimiser, samples))
        else:
            causes.append(_missed(name, goal.caps[index], problem.totals(plan.x, plan.measures)[index]))
    if causes:
        return "the case is infeasible: " + " Also, ".join(causes)
    if len(goal.capped) > 1 and error.caps_to_blame:
        names = ", ".join(_title(problem.first.measure_names[index]) for index in goal.capped)
        return f"the case is infeasible: these can each be met, but not together: {names}."
    return "the case is infeasible: " + _conflict(samples[0].scenarios) + _STILL_STANDS * (len(samples) > 1)


def _title(name: Hashable) -> str:
    if isinstance(name, InYear):
        return f"{_title(name.measure)} in year {name.year}"
    if isinstance(name, Unserved):
        return f"the {name.carrier or 'overall'} target of {repr(name.consumer) if name.consumer else 'the group'}"
    return {"outlay": "the budget", "emissions": "the emission cap", "firm": "the firm demand"}[str(name)]


def _missed(name: Hashable, cap: float, least: float) -> str:
    if name == "outlay":
        return f"the budget is EUR {cap:,.0f}, but the smallest allowed sizes cost EUR {least:,.0f}."
    unit, factor = ("t", 1e-3) if getattr(name, "measure", name) == "emissions" else ("kWh", 1.0)
    return (
        f"{_title(name)} is {cap * factor:,.6g} {unit} a year, "
        f"but the best within reach is {least * factor:,.6g} {unit}. "
        "Loosen it, or allow larger sizes or a larger budget."
    )


def _firm_shortage(index: int, plan: Plan, optimiser: Optimiser, samples: list[Sample]) -> str:
    measures = np.arange(len(plan.shadow))
    solution = optimiser.dispatch(Goal(1.0 * (measures == index), np.full(len(measures), np.inf)), plan, Clock())
    for start, sample in zip(optimiser.problem.starts, samples, strict=True):
        scenarios, own = sample.scenarios, solution.second[start : start + sample.blocks.data.sizes["block"]]
        unserved = sample.blocks.unstack(np.array([block["unserved"] for block in own])) * scenarios.firm.to_numpy()
        if unserved.max() >= NO_SHORTAGE:
            break
    year = f", year {scenarios.age[0, 0].item()}" * (len(samples) > 1)
    cell = np.unravel_index(np.argmax(unserved >= min(NO_SHORTAGE, unserved.max())), unserved.shape)
    when = pd.Timestamp(scenarios.time.to_numpy()[cell[:4]], tz="UTC").tz_convert(scenarios.timezone)
    return (
        f"the firm demand for {scenarios.carrier[cell[5]].item()} at '{scenarios.consumer[cell[4]].item()}' "
        "cannot be served on "
        f"{when:%Y-%m-%d %H:%M} (scenario {cell[0]}{year}), when {unserved[cell]:,.4g} kW is missing; "
        f"at best {solution.objective:,.6g} kWh "
        "a year goes unserved. Allow larger sizes, limits or a larger budget, "
        "or give a shortage_penalty instead of 'firm'."
    )


def _conflict(scenarios: xr.Dataset) -> str:
    needed = (scenarios.size_min * scenarios.area).where(scenarios.allowed, 0).sum("tech")
    for place in scenarios.consumer[needed > scenarios.area_limit].to_numpy():
        return (
            f"the smallest allowed sizes at '{place}' need {needed.sel(consumer=place).item():,.6g} m², "
            "more than its area_limit."
        )
    for tech in scenarios.tech[(scenarios.curtailment_limit < 1).any("consumer")].to_numpy():
        return (
            f"'{tech}' cannot get rid of its output within its curtailment_limit. Raise that, "
            "or allow exports or a smaller size."
        )
    return (
        "the sizes and operating limits contradict each other. Check modules against area limits, and standing losses."
    )
