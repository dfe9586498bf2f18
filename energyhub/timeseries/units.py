"""Conversion to kW and EUR/kWh."""

from __future__ import annotations

from typing import Literal

from energyhub.errors import suggest

Quantity = Literal["power", "price", "profile"]

_POWER = {"W": 1e-3, "kW": 1.0, "MW": 1e3}
_PRICE = {"EUR/kWh": 1.0, "EUR/MWh": 1e-3, "ct/kWh": 1e-2}


def unit_factor(unit: str, quantity: Quantity, step_hours: float) -> float:
    """What to multiply values in `unit` by. An energy counts as the energy of one step."""
    power = _POWER | {f"{name}h": factor / step_hours for name, factor in _POWER.items()}
    factors = _PRICE if quantity == "price" else power
    try:
        return factors[unit.replace("€", "EUR")]
    except KeyError:
        raise ValueError(f"'{unit}' is no unit of a {quantity}. {suggest(unit, factors)}") from None
