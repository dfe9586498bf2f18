"""What a result says, in words and tables."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import xarray as xr

from energyhub.analysis.free_energy import free_energy_warning
from energyhub.errors import InputError
from energyhub.report import advice, assessments, designs, next_year, scans, schedules, studies, timeline
from energyhub.report.tables import Summary
from energyhub.results.build import warnings_of

_KINDS: dict[str, Callable[[xr.Dataset], Summary]] = {
    "design": designs.design,
    "schedule": schedules.schedule,
    "operation": schedules.operation,
    "scan": scans.scan,
    "assessment": assessments.assessment,
    "certificate": assessments.certificate,
    "backtest": next_year.backtest,
    "tradeoff": studies.tradeoff,
    "vss": studies.vss,
    "degradation": studies.degradation,
    "sensitivity": studies.sensitivity,
    "scalability": studies.scalability,
    "value": studies.value,
    "expansion": studies.expansion,
}


def summarise(result: xr.Dataset) -> Summary:
    return replace(_summary(result), warnings=warnings_of(result))


def _summary(result: xr.Dataset) -> Summary:
    if result.attrs.get("result_kind") == "advice":
        return advice.summary(result)
    if (kind := result.attrs.get("result_kind")) not in _KINDS:
        raise InputError("this is not an energyhub result, or it needs a newer energyhub.")
    write = (
        (timeline.design if kind == "design" else timeline.assessment) if timeline.has_years(result) else _KINDS[kind]
    )
    summary, free = next_year.with_its_condition(write(result), result), free_energy_warning(result)
    return replace(summary, caveats=[free, *summary.caveats]) if free else summary
