"""Weather to power, in kW per kW installed."""

from __future__ import annotations

import numpy as np
import pandas as pd

from energyhub.errors import InputError

_POWER_PER_KELVIN = -0.0037  # crystalline silicon


def pv_power(
    irradiance: pd.Series,
    temperature: pd.Series | float,
    latitude: float,
    longitude: float,
    tilt: float,
    azimuth: float,
    losses: float,
) -> pd.Series:
    """From global horizontal irradiance, by the models of Erbs, Hay and Davies, Faiman and PVWatts."""
    try:
        import pvlib
    except ImportError:
        raise InputError("PV from irradiance needs pvlib. Install the extra: pip install '.[weather]'") from None

    middle = (irradiance.index + (irradiance.index[1] - irradiance.index[0]) / 2).tz_localize("UTC")
    sun, total = pvlib.solarposition.ephemeris(middle, latitude, longitude), irradiance.set_axis(middle).clip(lower=0)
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


def cubic_curve(speed: np.ndarray, cut_in: float, rated: float, cut_out: float) -> np.ndarray:
    return ((speed**3 - cut_in**3) / (rated**3 - cut_in**3)).clip(0, 1) * (speed < cut_out)


def listed_curve(speed: np.ndarray, curve: list[list[float]]) -> np.ndarray:
    speeds, powers = np.array(curve).T
    return np.interp(speed, speeds, powers / powers.max(), left=0, right=0)
