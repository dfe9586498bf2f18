"""Refuse a request that cannot fit in memory before any work is done."""

from __future__ import annotations

import math
from pathlib import Path

import psutil

from energyhub.case import Case
from energyhub.errors import InputError
from energyhub.parallel import Workers
from energyhub.uncertainty.periods import period_shape

# Bytes, fitted to measured peaks: see "Memory" in docs/performance.md.
_LIBRARIES = 240e6
_PER_CELL = 120  # of (step, place, technology or carrier): scenarios, blocks and the result
_PER_SOLVED_VARIABLE = 1100  # while HiGHS works on it
_PER_SCHEDULED_VARIABLE = 180  # a rolling horizon holds the whole matrix, but gives HiGHS one window of it


def estimate_bytes(case: Case, monolithic: bool, workers: int) -> float:
    """The peak of a design."""
    shape = period_shape(case)
    steps = math.prod(shape)
    blocks = shape[0] if case.config.sampling.storage == "chained" else math.prod(shape[:3])
    return _bytes(case, steps if monolithic else steps / blocks * min(workers, blocks), _PER_SOLVED_VARIABLE)


def require_memory(case: Case, monolithic: bool, workers: Workers, copies: int = 1) -> None:
    needed = estimate_bytes(case, monolithic, workers.count if workers.is_local else 0) * copies
    _require(case, needed, "Use fewer scenarios or weeks" + (", or the decomposed method." if monolithic else "."))


def require_memory_to_schedule(case: Case) -> None:
    """For a rolling horizon over the case's chained weeks, one scenario at a time."""
    needed = _bytes(case, math.prod(period_shape(case)[1:]), _PER_SCHEDULED_VARIABLE)
    _require(case, needed, "A schedule covers all of the data, so use a shorter period or longer steps.")


def _bytes(case: Case, steps_at_once: float, per_variable: float) -> float:
    config = case.config
    places = len(config.consumers) + 1
    variables = 4 * places * len(config.carriers) + sum(3 if a.kind == "storage" else 1 for a in config.assets.values())
    variables += sum(2 * (fleet.vehicles or 1) if fleet.is_random else 2 for fleet in config.fleets.values())
    cells = math.prod(period_shape(case)) * places * (len(config.techs) + len(config.carriers))
    return _LIBRARIES + _PER_CELL * cells + per_variable * variables * steps_at_once


def _require(case: Case, needed: float, remedy: str) -> None:
    if needed > (total := _total_bytes()):
        scenarios, years, weeks, steps = period_shape(case)
        raise InputError(
            f"{scenarios:,} scenarios × {years} years × {weeks} weeks × {steps:,} steps need about "
            f"{needed / 1e9:,.1f} GB of memory, but this machine has {total / 1e9:.1f} GB. {remedy}"
        )


def _total_bytes() -> float:
    container = Path("/sys/fs/cgroup/memory.max")
    limit = container.read_text().strip() if container.is_file() else ""
    return min(psutil.virtual_memory().total, int(limit) if limit.isdecimal() else math.inf)
