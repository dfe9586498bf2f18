"""Write the synthetic data of the examples. Usage: python scenarios/synthesise.py"""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

HERE = Path(__file__).parent
TIME = pd.date_range("2030-01-01", periods=8760, freq="h")
WINTER = np.cos(2 * np.pi * (TIME.day_of_year.to_numpy() - 15) / 365)  # 1 in January, -1 in July
DAYTIME = -np.cos(2 * np.pi * (TIME.hour.to_numpy() + 0.5) / 24)  # 1 at noon
WORKING = ((TIME.day_of_week < 5) & (TIME.hour >= 6) & (TIME.hour < 22)).astype(float)


def drift(rng: np.random.Generator, hours: float, steps: int = len(TIME)) -> np.ndarray:
    """Standard normal noise that forgets its past in about so many hours."""
    memory = np.exp(-1 / hours)
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.normal(size=steps))


def wind(rng: np.random.Generator, mean_speed: float) -> np.ndarray:
    speed = mean_speed * (1 + 0.2 * WINTER) * np.hypot(drift(rng, 40), drift(rng, 40)) / np.sqrt(np.pi / 2)
    return ((speed**3 - 27) / (12**3 - 27)).clip(0, 1)


def sun(rng: np.random.Generator, clearness: float) -> np.ndarray:
    return (0.55 * DAYTIME - 0.3 * WINTER + 0.02).clip(0) * (clearness + 0.25 * drift(rng, 24)).clip(0.1, 1.05)


def write(frame: pd.DataFrame, path: str) -> None:
    frame.to_csv(HERE / path, index=False, date_format="%Y-%m-%d %H:%M", float_format="%.10g", lineterminator="\n")


def hydrogen() -> None:
    years = []
    kinds = {
        "calm": (6.4, 0.75),
        "dull": (7.0, 0.65),
        "normal": (7.0, 0.75),
        "sunny": (7.0, 0.85),
        "windy": (7.6, 0.75),
    }
    for seed, (name, (speed, clearness)) in enumerate(kinds.items()):
        rng = np.random.default_rng(seed)
        gusts, light = wind(rng, speed), sun(rng, clearness)
        price = (0.115 + 0.025 * WINTER + 0.02 * WORKING - 0.07 * gusts - 0.08 * light + 0.015 * drift(rng, 12)).clip(
            0.002
        )
        demand = 4000 * (1 + 0.25 * WINTER + 0.1 * WORKING)
        columns = {"wind": gusts.round(3), "pv": light.round(3), "price": price.round(4), "hydrogen": demand.round()}
        years.append(pd.DataFrame({"scenario": name, "time": TIME, **columns}))
    write(pd.concat(years), "hydrogen/profiles.csv")


def industrial() -> None:
    """Heat needs both its machines in winter, and cooling both in summer, so that a single failure matters."""
    rng = np.random.default_rng(0)
    gusts, warmth = wind(rng, 7.0), drift(rng, 72)
    price = 0.16 + 0.03 * WORKING - 0.06 * gusts + 0.025 * drift(rng, 12)
    columns = {
        "electricity": (2600 + 1500 * WORKING + 150 * drift(rng, 6)).round(),
        "heat": (3900 + 1700 * WINTER + 1100 * WORKING - 350 * warmth).round(),
        "cooling": (4300 - 1700 * WINTER + 1300 * WORKING + 300 * DAYTIME + 350 * warmth).round(),
        "wind": gusts.round(3),
        "price": (price - price.mean() + 0.16).round(4),
    }
    write(pd.DataFrame({"time": TIME, **columns}), "industrial/profiles.csv")


def nordby() -> None:
    """Each day's four parameters are 0.8, 1 or 1.2 times their mean. Probabilities follow their (5.19)."""
    chances = np.array([0.158655, 0.682690, 0.158655])
    levels = np.random.default_rng(0).choice(3, size=(10, 7, 4), p=chances)
    likelihood = chances[levels].prod(axis=(1, 2))
    values = ((0.8 + 0.2 * levels) * [0.15, 7.5, 0.015, 100_000 / 24]).reshape(-1, 4)
    frame = pd.DataFrame(values, columns=["sun", "wind", "price", "demand"])
    frame.insert(0, "time", np.tile(pd.date_range("2024-01-01", periods=7), 10))
    frame.insert(0, "scenario", np.repeat([f"week {i + 1}" for i in range(10)], 7))
    write(frame.assign(probability=np.repeat(likelihood / likelihood.sum(), 7)), "nordby2020/weeks.csv")


def dutch() -> None:
    """Like a day-ahead market: dear in the morning and the evening, and cheap or negative with much sun or wind."""
    park = pd.read_csv(HERE / "business_park/profiles.csv", usecols=["time", "wind", "pv"])
    hourly, rng = park[["wind", "pv"]].groupby(park.index // 4).mean(), np.random.default_rng(0)
    clock = pd.DatetimeIndex(park.time[::4].str[:16])
    peaks = sum(height * np.exp(-(((clock.hour - hour) / 2) ** 2)) for hour, height in ((8, 25), (19, 55)))
    price = 118 + peaks - 18 * (clock.day_of_week >= 5) - 45 * hourly.wind - 230 * hourly.pv
    price += 14 * drift(rng, 48, len(clock)) + 7 * drift(rng, 3, len(clock))
    price = price.where(price > 0, price / 3)  # generators stop, which holds negative prices back
    write(pd.DataFrame({"time": park.time[::4].to_numpy(), "price [EUR/MWh]": price.round(1)}), "dutch/prices.csv")


if __name__ == "__main__":
    hydrogen()
    industrial()
    nordby()
    dutch()
