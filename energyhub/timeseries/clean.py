"""One clean series, as `energyhub read` gives it."""

from __future__ import annotations

import logging
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from energyhub.errors import InputError, Problem
from energyhub.outputs import atomic
from energyhub.timeseries.facts import facts_of
from energyhub.timeseries.faults import describe, find_faults
from energyhub.timeseries.hints import Hints, Undecided, each_of
from energyhub.timeseries.reader import Reader
from energyhub.timeseries.seasons import season_weights


def read_clean(reader: Reader, hints: Hints, annual_energy: float | None, peak: float | None) -> xr.Dataset:
    reading, target = reader.read(hints), annual_energy if peak is None else peak
    if target is not None:
        mean = (reading.series * season_weights(reading.series.index)).mean()
        now = mean * 8760 if peak is None else reading.series.max()
        if (annual_energy is not None and peak is not None) or not (target > 0 and now > 0):
            raise InputError("scaling needs either an annual energy or a peak, above 0, and a series above 0.")
        reading = replace(reading, series=reading.series * (target / now))
    elif reading.unit is None and reading.column != "value":
        message = "states no unit. Set unit: kW, kWh, W, MW, EUR/MWh or another."
        problem = Problem(message, reading.file, key=f"column '{reading.column}'")
        raise reader.with_outcomes(Undecided(problem, each_of("unit", "kW", "kWh")), hints)
    elif reading.unit is not None and not reading.unit.is_convertible:
        raise InputError(
            Problem(
                f"is in {reading.unit.name}, which energyhub cannot convert. Set 'unit' if it can be read as another.",
                reading.file,
            )
        )
    notes = [
        *reading.notes,
        *["no time zone is known, so the times are left as they are. Set timezone."] * (reading.zone is None),
    ]
    if (
        reading.unit
        and reading.unit.target == "kW"
        and hints.repair is None
        and (faults := find_faults(reading.series))
    ):
        listed = "; ".join(describe(fault, reading) for fault in faults[:5]) + "; and more" * (len(faults) > 5)
        notes.append(f"if this is a demand, it may have faults of the meter: {listed}. See 'repair'.")
    for note in notes:
        logging.getLogger("energyhub").warning(note)
    facts: dict[str, Any] = facts_of(reading, "kW" if target is not None else None)
    value = xr.DataArray(
        reading.series.to_numpy(), {"time": reading.series.index}, attrs={"units": facts["unit"] or "kW"}
    )
    return xr.Dataset({"value": value}, attrs=facts)


def write_clean(clean: xr.Dataset, path: Path) -> None:
    """`time,value`, with the start of each step in local time and its offset."""
    time, zone = clean.indexes["time"], clean.attrs["timezone"]
    local = time.tz_localize("UTC").tz_convert(zone) if zone else time
    frame = pd.DataFrame({"time": [moment.isoformat() for moment in local], "value": clean.value.to_numpy()})
    with atomic(path) as scratch:
        frame.to_csv(scratch, index=False, float_format="%.15g", lineterminator="\n")
