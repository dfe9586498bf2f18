"""What is doubtful in a case's data: faults of a meter, and irradiance that does not follow the sun."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from energyhub.timeseries import Reading
from energyhub.timeseries.faults import Fault, describe, effect, find_faults, repaired
from energyhub.timeseries.weather import against_the_sun

_MOST_LISTED = 5
_NOT_GLOBAL = re.compile(r"(?i)\b(?:dni|dhi|poa)|direct|diffuse|tilted|\bG[bdr]\(|\bG\(i\)")
# Hours by which weather can move the irradiance's centre: in a day, and over three weeks or more.
_WEATHER_LAG = 2.0, 0.6
_MOST_AT_NIGHT = 0.02


class MeterFault(NamedTuple):
    """As `scan` lists it. Its fields are in results/variables.py, after `fault_`."""

    demand: str
    kind: str
    start: pd.Timestamp
    hours: float
    peak_effect: float
    text: str


def named(reading: Reading) -> str:
    return f"'{reading.column}' in {reading.file}"


def meter_faults(key: str, reading: Reading, rests: bool, is_repaired: bool) -> tuple[list[MeterFault], list[str]]:
    """All that are found, and a warning with the gravest. It `rests` at 0 if it is a register beside another."""
    series = reading.series
    if not (faults := [fault for fault in find_faults(series) if not (rests and fault.kind == "zeros")]):
        return [], []
    brief = [fault for fault in faults if fault.kind != "jumps"]
    sound = repaired(series, brief)

    def listed(fault: Fault) -> MeterFault:
        if fault.kind == "jumps":
            share = sound.max() / repaired(sound, [fault]).max() - 1
        else:
            share = max(series.iloc[fault.first : fault.end].max() / (sound.max() or 1) - 1, 0)
        hours = (fault.end - fault.first) * reading.step / pd.Timedelta(hours=1)
        return MeterFault(key, fault.kind, series.index[fault.first], hours, share, describe(fault, reading))

    rows = list(map(listed, faults))
    gravest = sorted(rows, key=lambda row: (-abs(row.peak_effect), row.hours > 0, -row.hours))[:_MOST_LISTED]
    more = f"; and {len(rows) - len(gravest)} more, which `scan` lists" * (len(rows) > len(gravest))
    warning = f"{named(reading)} may have faults of the meter: {'; '.join(row.text for row in gravest)}{more}."
    if brief and not is_repaired:
        warning += f" With 'repair: true', {effect(series, sound)}."
    if len(brief) < len(faults):
        warning += f" With 'jumps' in a list under 'repair' too, {effect(series, repaired(series, faults))}."
    return rows, [f"{warning} If the data is right, set 'repair: false'."]


def sun_warnings(reading: Reading, sun: pd.DataFrame, is_flat: bool) -> Iterator[str]:
    """`is_flat` if the file says that its plane is horizontal."""
    what, hours = named(reading), reading.step / pd.Timedelta(hours=1)
    if _NOT_GLOBAL.search(reading.column) and " + " not in reading.column and not is_flat:
        yield f"{what} seems not to be the global irradiance on the horizontal, which 'pv' needs. Choose that column."
    if not 20 < (most := reading.series.max()) < 1600 and (most > 1600 or len(reading.series) * hours >= 168):
        yield f"{what} reaches {most:,.4g} W/m², where the sun gives up to about 1,000. Check its 'unit'."
    lag, night = against_the_sun(reading.series, sun)
    findings = [f"{100 * night:.0f} % of it comes at night"] * bool(night > _MOST_AT_NIGHT)
    if is_off := abs(lag) > _WEATHER_LAG[bool(len(reading.series) * hours >= 21 * 24)] + (hours - 1) / 4:
        findings.append(f"it is centred {abs(lag):.1f} hours {'after' if lag > 0 else 'before'} solar noon")
    if findings:
        ends = reading.label == "start" and abs(lag - hours) < 0.4
        remedy = "If its times mark each step's end, set 'label: end'. Else check" if ends else "Check"
        shift = f" If it is a clock that is off, 'shift_hours: {-round(lag):+}' mends that." if is_off else ""
        cause = f"{what} does not follow the sun: {', and '.join(findings)}."
        yield f"{cause} {remedy} its 'timezone' and the longitude.{shift}"
