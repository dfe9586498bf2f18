"""What the reader understood, for the user to check."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from energyhub.timeseries.align import span
from energyhub.timeseries.units import Unit


@dataclass(frozen=True)
class Reading:
    """`series` is indexed by the start of each step in UTC, in `unit.target`; without a unit, as in the file."""

    series: pd.Series
    file: str
    column: str
    unit: Unit | None
    zone: str | None  # None if the file has clock times and no one said of where
    label: str
    filled: int
    typical_year: bool
    notes: tuple[str, ...]
    lines: np.ndarray  # of each step
    format: str = ""
    moment: pd.Timedelta | None = None  # after its step's start, if each value is of a moment
    height: float | None = None  # m, at which a wind speed was measured

    @property
    def step(self) -> pd.Timedelta:
        return self.series.index[1] - self.series.index[0]


def facts_of(reading: Reading, unit: str | None = None) -> dict[str, Any]:
    """`unit` is that of the series, if it is not what the file's unit converts to."""
    series, zone = reading.series, reading.zone
    start, end = (moment.tz_localize("UTC").tz_convert(zone) if zone else moment for moment in span(series.index))
    hours, unit = reading.step / pd.Timedelta(hours=1), unit or (reading.unit.target if reading.unit else "")
    return {
        "file": reading.file,
        "column": reading.column,
        "file_unit": reading.unit.name if reading.unit else "",
        "unit": unit,
        "timezone": zone or "",
        "label": reading.label,
        "step_minutes": 60 * hours,
        "steps": len(series),
        "start": start.isoformat(timespec="minutes"),
        "end": end.isoformat(timespec="minutes"),
        "energy_kwh": float(series.sum() * hours) if unit == "kW" else float("nan"),
        "lowest": float(series.min()),
        "mean": float(series.mean()),
        "peak": float(series.max()),
        "filled": reading.filled,
        "lowest_line": int(reading.lines[min(series.argmin(), len(reading.lines) - 1)]),
        "format": reading.format,
    }
