"""Synthetic business parks of real size: 100 kW to 10 MW on a year of data, with the features of a real job mixed."""

from __future__ import annotations

import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

import energyhub

LEAST_KW, MOST_KW = 100, 10_000
WORKDAYS = ["mon", "tue", "wed", "thu", "fri"]


@dataclass
class Park:
    seed: int
    case: dict[str, Any]
    profiles: pd.DataFrame
    peaks_kw: dict[str, float]  # by firm
    total_kw: float  # the firms' joint peak
    features: list[str] = field(default_factory=list)

    @property
    def grid(self) -> dict[str, Any]:
        return self.case["grid"]["electricity"]

    @property
    def links(self) -> dict[str, dict[str, Any]]:
        """Each firm's connection."""
        return {name: firm["electricity"] for name, firm in self.case["consumers"].items()}

    def load(self) -> energyhub.Case:
        return energyhub.check(self.case, profiles=self.profiles)


def draw_park(seed: int) -> Park:
    """Each feature has its own random stream, so a new one leaves the others' draws alone."""
    park = _plain_park(seed)
    for add, chance in FEATURES.items():
        name = add.__name__.lstrip("_")
        rng = np.random.default_rng([seed, zlib.crc32(name.encode())])
        if rng.random() < chance:
            add(park, rng)
            park.features.append(name)
    return park


def _pick(rng: np.random.Generator, *options: Any) -> Any:
    return options[rng.integers(len(options))]


def _rounded(value: float) -> float:
    """To two digits, as in a contract or a quote."""
    return float(f"{value:.2g}")


def _plain_park(seed: int) -> Park:
    """Two to five firms behind a tight cable, with PV and batteries to choose."""
    rng = np.random.default_rng(seed)
    minutes = _pick(rng, 15, 60, 60, 120)
    time = pd.date_range("2025-01-01", "2026-01-01", freq=f"{minutes}min", inclusive="left", name="time")
    names = [f"firm_{number}" for number in range(rng.integers(2, 6))]
    profiles = pd.DataFrame({name: _demand(rng, time) for name in names}, time)
    total_kw = float(np.exp(rng.uniform(np.log(LEAST_KW), np.log(MOST_KW))))
    profiles *= total_kw / profiles.sum(axis=1).max()
    peaks_kw = profiles.max().to_dict()
    profiles["sun"] = _sun(rng, time)
    profiles["price"] = _price(rng, time, profiles["sun"].to_numpy())

    sites = [str(name) for name in rng.choice(names, rng.integers(1, 3), replace=False)]
    case = {
        "timezone": "UTC",
        "economics": {"shortage_penalty": _pick(rng, 5, 10, 25, 100), "discount_rate": _pick(rng, 0.04, 0.07)},
        "grid": {
            "electricity": {
                "import_price": "price",
                "export_price": "price",
                "import_levy": 0.05,
                "import_limit": _rounded(total_kw * rng.uniform(0.85, 1.15)),
                "export_limit": _rounded(total_kw * 0.3),
            }
        },
        "consumers": {name: {"electricity": {"demand": name}} for name in names},
        "techs": {
            "pv": {
                "kind": "generator",
                "profile": "sun",
                "at": names[:1],
                "size": {"max": _rounded(total_kw * 0.6)},
                "capex": round(rng.uniform(550, 900)),
                "lifetime": 25,
            },
            "battery": {
                "kind": "storage",
                "at": sites,
                "capex": round(rng.uniform(200, 450)),
                "lifetime": 15,
                "charge_rate": 0.5,
                "discharge_rate": 0.5,
                "charge_efficiency": 0.94,
                "discharge_efficiency": 0.94,
                "level": [0.05, 0.95],
                "failure": {"per_year": 2, "repair_hours": 48},
            },
        },
        "sampling": {
            "horizon": _pick(rng, 8, 10, 15),
            "scenarios": _pick(rng, 1, 2, 4),
            "weeks_per_season": 1,
            "balanced": _pick(rng, True, False),
            "seed": seed,
        },
    }
    return Park(seed, case, profiles, peaks_kw, total_kw)


def _hours(time: pd.DatetimeIndex) -> np.ndarray:
    return np.asarray(time.hour + time.minute / 60)


def _winter(time: pd.DatetimeIndex) -> np.ndarray:
    """1 in mid-January and −1 in mid-July."""
    return np.cos(2 * np.pi * (np.asarray(time.day_of_year) - 15) / 365)


def _demand(rng: np.random.Generator, time: pd.DatetimeIndex) -> np.ndarray:
    """A base load, working hours on five or six days, a season, good and slack days, and noise."""
    opens = rng.uniform(5, 9)
    is_open = (_hours(time) >= opens) & (_hours(time) < opens + rng.uniform(8, 15))
    is_workday = time.day_of_week < _pick(rng, 5, 5, 6)
    of_the_day = rng.normal(1, 0.1, 366)[time.day_of_year - 1]
    shape = rng.uniform(0.15, 0.7) + is_open * is_workday * of_the_day
    season = 1 + rng.uniform(-0.1, 0.25) * _winter(time)
    return rng.uniform(0.3, 1) * shape * season * rng.lognormal(0, rng.uniform(0.03, 0.15), len(time))


def _sun(rng: np.random.Generator, time: pd.DatetimeIndex) -> np.ndarray:
    height = np.cos(2 * np.pi * (_hours(time) - 12) / 24) * 0.6 - 0.3 * _winter(time)
    clearness = rng.uniform(0.2, 1, 366)[time.day_of_year - 1]
    return (height.clip(0) * clearness).round(4)


def _price(rng: np.random.Generator, time: pd.DatetimeIndex, sun: np.ndarray) -> np.ndarray:
    """EUR/kWh: dear in the morning and the evening, and sometimes below 0 in the sun."""
    of_the_day = rng.normal(0.09, 0.02, 366)[time.day_of_year - 1]
    humps = 0.03 * np.cos(4 * np.pi * (_hours(time) - 7.5) / 24)
    return (of_the_day + humps - 0.09 * sun + rng.normal(0, 0.005, len(time))).round(4)


def _peak_charges(park: Park, rng: np.random.Generator) -> None:
    for link in park.links.values():
        link.update(_pick(rng, {"peak_price": 3.5}, {"peak_price": 2.0}, {"yearly_peak_price": 90}))


def _open_contracts(park: Park, rng: np.random.Generator) -> None:
    for name, link in park.links.items():
        peak_kw = park.peaks_kw[name]
        link["capacity_price"] = round(rng.uniform(20, 45), 2)
        contract = _pick(rng, None, {"max": _rounded(1.6 * peak_kw)}, _rounded(peak_kw * rng.uniform(0.9, 1.2)))
        if contract is not None:
            link["contract"] = contract


def _group_contract(park: Park, rng: np.random.Generator) -> None:
    park.grid.update(group_contract=True, capacity_price=round(rng.uniform(20, 45), 2), peak_price=3.5)
    park.case["techs"]["battery"]["at"] = ["hub"]


def _whole_sizes(park: Park, rng: np.random.Generator) -> None:
    battery = park.case["techs"]["battery"]
    unit_kwh = _rounded(park.total_kw * rng.uniform(0.15, 0.4))
    kind = _pick(rng, "quotes", "modules", "fixed capex")
    if kind == "quotes":
        capex = battery.pop("capex")
        battery["size"] = {"options": {0: 0, unit_kwh: 1.15 * capex * unit_kwh, 2 * unit_kwh: 2 * capex * unit_kwh}}
    elif kind == "modules":
        battery["size"] = {"module": unit_kwh}
    else:
        battery.update(size={"max": 10 * unit_kwh}, fixed_capex=60 * unit_kwh)


def _rented_generator(park: Park, rng: np.random.Generator) -> None:
    module_kw = _rounded(park.total_kw * 0.08)
    park.case["techs"]["genset"] = {
        "kind": "generator",
        "profile": 1,
        "at": park.case["techs"]["battery"]["at"][:1],
        "size": _pick(rng, {"module": module_kw, "max": 4 * module_kw}, {"max": 4 * module_kw}),
        "rent": 150,
        "variable_cost": 0.42,
    }


def _fleet(park: Park, rng: np.random.Generator) -> None:
    charger_kw = 11 if park.total_kw < 500 else 50
    count = max(round(park.total_kw * rng.uniform(0.1, 0.35) / charger_kw), 1)
    park.case["techs"]["trucks"] = {
        "kind": "fleet",
        "at": [_pick(rng, *park.links)],
        "vehicles": _pick(rng, count, {"by_year": {0: 0, int(rng.integers(1, 4)): count}}),
        "energy": 6 * charger_kw,
        "charge_limit": charger_kw,
        "arrive": "18:00",
        "depart": "06:00",
        "days": WORKDAYS,
    }


def _growth(park: Park, rng: np.random.Generator) -> None:
    link = _pick(rng, *park.links.values())
    link["growth"] = _pick(rng, round(rng.uniform(0.01, 0.04), 3), {0: 1, int(rng.integers(2, 6)): 1.35})


def _new_cable(park: Park, rng: np.random.Generator) -> None:
    limit_kw = park.grid["import_limit"]
    park.grid["import_limit"] = {"by_year": {0: limit_kw, int(rng.integers(3, 7)): _rounded(1.6 * limit_kw)}}


def _stages(park: Park, rng: np.random.Generator) -> None:
    later = int(rng.integers(2, 7))
    park.case["economics"]["stages"] = [0, later]
    pv = park.case["techs"]["pv"]
    pv["capex"] = {"by_year": {0: pv["capex"], later: round(0.8 * pv["capex"])}}


def _ageing(park: Park, rng: np.random.Generator) -> None:
    park.case["techs"]["battery"]["degradation"] = round(rng.uniform(0.01, 0.03), 3)
    park.case["techs"]["pv"]["degradation"] = 0.005


def _years_that_differ(park: Park, rng: np.random.Generator) -> None:
    park.case["sampling"]["year_to_year"] = True


# Each with its chance, in the order in which they build on each other.
FEATURES: dict[Callable[[Park, np.random.Generator], None], float] = {
    _peak_charges: 0.85,
    _open_contracts: 0.75,
    _group_contract: 0.25,
    _whole_sizes: 0.75,
    _rented_generator: 0.5,
    _fleet: 0.6,
    _growth: 0.7,
    _new_cable: 0.4,
    _stages: 0.55,
    _ageing: 0.75,
    _years_that_differ: 0.4,
}
