"""Weather to power, in kW per kW installed."""

from __future__ import annotations

import numpy as np
import pandas as pd

_POWER_PER_KELVIN = -0.0037  # crystalline silicon


def sun_at(time: pd.DatetimeIndex, latitude: float, longitude: float) -> pd.DataFrame:
    """`time` is in UTC."""
    import pvlib  # slow to import, and only weather needs it

    return pvlib.solarposition.ephemeris(time.tz_localize("UTC"), latitude, longitude)


def pv_power(
    irradiance: pd.Series, sun: pd.DataFrame, temperature: pd.Series | float, tilt: float, azimuth: float, losses: float
) -> pd.Series:
    """From global horizontal irradiance, by the models of Erbs, Hay and Davies, Faiman and PVWatts.

    `sun` is its place at the moment that each value is of, or else in the middle of its step.
    """
    import pvlib

    middle = sun.index
    total = irradiance.set_axis(middle).clip(lower=0)
    parts = pvlib.irradiance.erbs(total, sun.zenith, middle)
    beam_in_space = pvlib.irradiance.get_extra_radiation(middle)
    plane = pvlib.irradiance.get_total_irradiance(
        tilt,
        azimuth,
        sun.apparent_zenith,
        sun.azimuth,
        parts.dni,
        total,
        parts.dhi,
        beam_in_space,
        albedo=0.2,
        model="haydavies",
    )
    on_plane = plane.poa_global.fillna(0).to_numpy()
    cell = pvlib.temperature.faiman(on_plane, np.asarray(temperature))
    power = pvlib.pvsystem.pvwatts_dc(on_plane, cell, 1.0, _POWER_PER_KELVIN) * (1 - losses)
    return pd.Series(power.clip(0, 1), irradiance.index)


def against_the_sun(irradiance: pd.Series, sun: pd.DataFrame) -> tuple[float, float]:
    """The hours by which the day's irradiance is centred after the sun's height; and the share that comes at night.

    The first is NaN for less than a day of data, or if the irradiance has no daily peak.
    """
    values, hours = irradiance.to_numpy().clip(0), (irradiance.index[1] - irradiance.index[0]) / pd.Timedelta(hours=1)
    clock = np.exp(2j * np.pi * sun.solar_time.to_numpy() / 24)
    measured, clear = values @ clock, np.sin(np.radians(sun.elevation.to_numpy())).clip(0) @ clock
    # The sun sinks by at most 15° an hour, and twilight lasts to 6° below the horizon.
    night = values[sun.elevation.to_numpy() < -6 - 7.5 * hours].sum() / (values.sum() or 1)
    has_noon = len(values) * hours >= 24 and min(abs(measured) / (values.sum() or 1), abs(clear)) > 0.2
    return (np.angle(measured / clear) * 12 / np.pi if has_noon else np.nan), night


def cubic_curve(speed: np.ndarray, cut_in: float, rated: float, cut_out: float) -> np.ndarray:
    return ((speed**3 - cut_in**3) / (rated**3 - cut_in**3)).clip(0, 1) * (speed < cut_out)


def listed_curve(speed: np.ndarray, curve: list[list[float]]) -> np.ndarray:
    speeds, powers = np.array(curve).T
    return np.interp(speed, speeds, powers / powers.max(), left=0, right=0)
