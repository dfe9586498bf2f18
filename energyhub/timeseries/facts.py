"""What the reader understood, for the user to check."""

from __future__ import annotations

from typing import Any

import pandas as pd

from energyhub.timeseries.align import span
from energyhub.timeseries.reader import Reading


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
    }
