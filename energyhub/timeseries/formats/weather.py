"""The formats of weather data. docs/reading-files.md has each one's zone, label and units, with the sources."""

from __future__ import annotations

import io
import json
import re
from dataclasses import replace

import numpy as np

from energyhub.errors import InputError, Problem
from energyhub.timeseries.convention import Convention
from energyhub.timeseries.formats.parts import table_of, utc_stamps
from energyhub.timeseries.table import Table

_NUMBER = r"\s*(-?\d{1,5}(?:\.\d+)?)\b"
_TIME_OFFSET = r"Irradiance Time Offset \(h\):"
# By pvlib's names: the unit, and the code for a missing value.
_EPW = dict.fromkeys(("ghi", "dni", "dhi"), ("W/m²", 9999)) | {"temp_air": ("°C", 99.9), "wind_speed": ("m/s", 999)}
_EPW_HEADER_LINES = 8
_IRRADIANCE = ("G(h)", "Gb(n)", "Gd(h)", "G(i)", "Gb(i)", "Gd(i)", "Gr(i)")
_PVGIS = dict.fromkeys(_IRRADIANCE, "W/m²") | {"P": "W", "T2m": "°C", "WS10m": "m/s"}
_NSRDB = dict.fromkeys(("GHI", "DNI", "DHI"), "W/m²") | {"Temperature": "°C", "Wind Speed": "m/s"}
_NINJA = dict.fromkeys(("radiation_surface", "irradiance_surface", "swgdn"), "W/m²") | {"wind_speed": "m/s"}
_NINJA |= {"electricity": "kW", "temperature": "°C", "t2m": "°C"}


def _stated(text: str, key: str) -> float | None:
    """The number after a key, which is a pattern."""
    return float(match[1]) if (match := re.search(f"(?m){key}{_NUMBER}", text)) else None


def _known(table: Table, convention: Convention) -> Table:
    return replace(table, convention=replace(convention, is_weather=True))


def pvgis(table: Table) -> Table | None:
    """UTC. Hourly data is of the moment of its time, and a typical year's is of a stated offset after it."""
    stamp = table.cells[0, table.date_column]
    if not (re.fullmatch(r"\d{8}:\d{4}", stamp) and _PVGIS.keys() & set(table.names)):
        return None
    offset = _stated("\n".join(table.remarks), _TIME_OFFSET)
    capacity = _stated("\n".join(table.remarks), r"\(kWp\):")
    moments = {} if offset is None and stamp.endswith("00") else dict.fromkeys(table.names, offset or 0.0)
    return _known(table, Convention("PVGIS", 0, units=_PVGIS, moments=moments, capacity=capacity))


def pvgis_json(text: str, file: str) -> list[Table]:
    document = json.loads(text)
    rows = document["outputs"].get("tmy_hourly") or document["outputs"]["hourly"]
    offset = document["inputs"]["location"].get("irradiance_time_offset")
    slope = document["inputs"].get("mounting_system", {}).get("fixed", {}).get("slope", {}).get("value")
    remarks = [f"Irradiance Time Offset (h): {offset}", f"Slope: {slope}"]
    return [table_of(file, {name: [row[name] for row in rows] for name in rows[0]}, remarks=remarks)]


def epw(text: str, file: str) -> list[Table]:
    """Standard time. A row is of the hour that ends at its number."""
    import pvlib  # slow to import, and only weather needs it

    data, site = pvlib.iotools.read_epw(io.StringIO(text))
    columns = {
        f"{name} [{unit}]": data[name].where(data[name] != code).to_numpy() for name, (unit, code) in _EPW.items()
    }
    starts = np.datetime_as_string(data.index.tz_localize(None).to_numpy(), "m")
    table = table_of(file, {"start": starts} | columns, lines=_EPW_HEADER_LINES + 1 + np.arange(len(data)))
    if (offset := _stated(text[:20_000], _TIME_OFFSET)) is None:
        return [_known(table, Convention("EPW", site["TZ"]))]
    # PVGIS writes its rows in UTC whatever zone it names, and counts this offset from the hour's end.
    return [_known(table, Convention("EPW from PVGIS", 0, moments=dict.fromkeys(table.names, 1 + offset)))]


def tmy3(table: Table) -> Table | None:
    """Standard time, at the offset in the first line. A time ends its hour."""
    if [name.upper() for name in table.names[:2]] != ["DATE (MM/DD/YYYY)", "TIME (HH:MM)"]:
        return None
    site = "\n".join(table.remarks).replace(",", ".")  # it ends in offset, latitude, longitude and height
    if (offset := _stated(site, r"(?=\s\S+(?: -?[\d.]+){3}$)")) is None:
        if re.match(r"\d{6} ", site):
            raise InputError(Problem("is a TMY3 file whose first line is damaged. Download it again.", table.file, 1))
        return None
    return _known(table, Convention("TMY3", offset, "mdy", dict.fromkeys(table.names, "end")))


def nsrdb(table: Table) -> Table | None:
    """The offset is 'Time Zone', not 'Local Time Zone'. Values are of the moment of their time."""
    said = "\n".join(table.remarks)
    if (offset := _stated(said, "^Time Zone:")) is None or _stated(said, "^Latitude:") is None:
        return None
    moments = dict.fromkeys(table.names, 0.0) if "Minute" in table.names else {}
    height = 2.0 if "NSRDB" in said else None  # other sources have the same layout, as SAM reads it
    return _known(table, Convention("NSRDB", offset, units=_NSRDB, moments=moments, wind_height=height))


def open_meteo(table: Table) -> Table | None:
    """One offset all year. Radiation is the mean of the step before its time, unless it is `_instant`."""
    if (seconds := _stated("\n".join(table.remarks), "^utc_offset_seconds:")) is None:
        return None
    radiation = [name for name in table.names if re.search(r"_(?:radiation|irradiance)(?!_sum)", name)]
    labels = {name: "end" for name in radiation if "_instant" not in name}
    moments = {name: 0.0 for name in radiation if name not in labels}
    return _known(table, Convention("Open-Meteo", seconds / 3600, labels=labels, moments=moments))


def open_meteo_json(text: str, file: str) -> list[Table]:
    document, tables = json.loads(text), []
    for part in (part for part in ("minutely_15", "hourly", "daily") if part in document):
        values, units = dict(document[part]), document[f"{part}_units"]
        times = values.pop("time")
        columns = {"time": utc_stamps(times) if units["time"] == "unixtime" else times}
        columns |= {f"{name} ({units[name]})": each for name, each in values.items()}
        tables.append(table_of(file, columns, remarks=[f"utc_offset_seconds: {document['utc_offset_seconds']}"]))
    return tables


def ninja(table: Table) -> Table | None:
    """`time` is the hour's start in UTC. Wind speed is at the turbine's height."""
    said = "\n".join(table.remarks)
    if table.names[table.date_column] != "time" or not (
        "renewables.ninja" in said.lower() or ("local_time" in table.names and _NINJA.keys() & set(table.names))
    ):
        return None
    height, capacity = (_stated(said, rf"\b{key}\W*") for key in ("height", "capacity"))
    return _known(table, Convention("Renewables.ninja", 0, units=_NINJA, wind_height=height, capacity=capacity))
