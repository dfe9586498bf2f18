"""Refuse a request that cannot fit in memory before any work is done."""

from __future__ import annotations

import math
from pathlib import Path

import psutil

from energyhub.case import Case
from energyhub.errors import InputError
from energyhub.parallel import Workers
from energyhub.uncertainty.periods import period_shape

# Bytes, fitted to the peaks that `make benchmark` measures.
_LIBRARIES = 250e6
_PER_CELL = 130  # of (step, place, technology or carrier): scenarios, blocks and the result
_PER_SOLVED_VARIABLE = 1100  # while HiGHS works on it


def estimate_bytes(case: Case, monolithic: bool, workers: int) -> float:
    config, shape = case.config, period_shape(case)
    places = len(config.consumers) + 1
    steps = math.prod(shape)
    blocks = shape[0] if config.sampling.storage == "chained" else math.prod(shape[:3])
    variables = 4 * places * len(config.carriers) + sum(3 if a.kind == "storage" else 1 for a in config.assets.values())
    variables += sum(2 * (fleet.vehicles or 1) if fleet.is_random else 2 for fleet in config.fleets.values())
    at_once = steps if monolithic else steps / blocks * min(workers, blocks)
    cells = steps * places * (len(config.techs) + len(config.carriers))
    return _LIBRARIES + _PER_CELL * cells + _PER_SOLVED_VARIABLE * variables * at_once


def require_memory(case: Case, monolithic: bool, workers: Workers, copies: int = 1) -> None:
    needed = estimate_bytes(case, monolithic, workers.count if workers.is_local else 0) * copies
    if needed > (total := _total_bytes()):
        scenarios, years, weeks, steps = period_shape(case)
        raise InputError(
            f"{scenarios:,} scenarios × {years} years × {weeks} weeks × {steps:,} steps need about "
            f"{needed / 1e9:,.1f} GB "
            f"of memory, but this machine has {total / 1e9:.1f} GB. Use fewer scenarios or weeks"
            + (", or the decomposed method." if monolithic else ".")
        )


def _total_bytes() -> float:
    container = Path("/sys/fs/cgroup/memory.max")
    limit = container.read_text().strip() if container.is_file() else ""
    return min(psutil.virtual_memory().total, int(limit) if limit.isdecimal() else math.inf)
