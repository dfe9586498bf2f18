"""Numbers written with their unit, such as `1.2 MW`. They become plain numbers before the schema sees them."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from energyhub.case.document import Document, Key
from energyhub.case.schema import OVERRIDES
from energyhub.errors import Problem

QUANTITY = r"^(?:(€|EUR) ?)?([-+]?\d[\d.,]*(?:[eE][-+]?\d+)?) ?([^\d\s.,].{0,30})?$"
_PREFIXES = {"": 1e-3, "k": 1.0, "m": 1e3, "g": 1e6}
# By spelling in lower case: what it measures, and how many of that it is.
_WORDS: dict[str, tuple[str, float]] = {
    **{f"{prefix}w{peak}": ("kW", factor) for prefix, factor in _PREFIXES.items() for peak in ("", "p")},
    **{f"{prefix}wh": ("kWh", factor) for prefix, factor in _PREFIXES.items()},
    **{
        f"{prefix}{euro}": ("EUR", 10.0**power)
        for prefix, power in (("", 0), ("k", 3), ("m", 6))
        for euro in ("eur", "€")
    },
    **dict.fromkeys(("ct", "cent", "cents"), ("EUR", 0.01)),
    **{name: ("kg", factor) for name, factor in {"g": 1e-3, "kg": 1.0, "t": 1e3}.items()},
    **dict.fromkeys(("h", "hour", "hours"), ("h", 1.0)),
    **dict.fromkeys(("d", "day", "days"), ("h", 24.0)),
    **dict.fromkeys(("year", "years", "yr", "a"), ("h", 8760.0)),
    **dict.fromkeys(("month", "months"), ("h", 730.0)),
    **dict.fromkeys(("m2", "m²"), ("m²", 1.0)),
    "m": ("m", 1.0),
    "%": ("%", 0.01),
}
# By unit: its keys. The time after a comma may be left out. `size` is kWh for a storage, and else kW.
_KEYS = {
    "kW": "import_limit export_limit transfer_limit charge_limit discharge_limit limit demand contract peak power "
    "charge_power discharge_power",
    "kWh": "energy",
    "kWh,year": "annual_energy eens",
    "EUR/kWh": "import_price export_price import_levy shortage_penalty sales_price variable_cost",
    "EUR/kW,year": "capacity_price yearly_peak_price",
    "EUR/kW,month": "peak_price",
    "size": "size reference_size",
    "EUR/size": "capex",
    "EUR/size,year": "fixed_opex rent",
    "EUR": "budget fixed_capex",
    "EUR,year": "standing_charge yearly_fee",
    "EUR/h": "fee",
    "EUR/t": "emission_price",
    "t,year": "emission_cap",
    "kg/kWh": "emissions",
    "h": "repair_hours shift_hours",
    "h,year": "lole hours",
    "years": "lifetime depreciation_years",
    "m": "hub_height measured_height",
    "m²": "area_limit",
    "share,year": "discount_rate price_escalation cost_escalation degradation growth rate",
    "share,h": "self_discharge ramp_limit",
    "share": "subsidy level initial_level charge_efficiency discharge_efficiency eens_share in_years losses noise "
    "demand_noise weight spread curtailment_limit scale month common",
}
UNITS = {key: unit for unit, keys in _KEYS.items() for key in keys.split()}
_AS_ABOVE = ("min", "max", "module", "options", "value", "windows", "by_year")  # these have their parent's unit
_OWN_UNITS = ("power", "charge_power", "discharge_power", "window_contract")  # their `size` is in kW


def with_plain_numbers(document: Document, is_column: Callable[[str], bool]) -> Document:
    """`is_column` tells a name that only looks like a number."""
    problems: list[Problem] = []

    def plain(node: Any, key: Key) -> Any:
        if key in OVERRIDES:
            return node
        if isinstance(node, dict):
            return {name: plain(part, (*key, name)) for name, part in node.items()}
        if isinstance(node, list):
            return [plain(part, (*key, index)) for index, part in enumerate(node)]
        if not (isinstance(node, str) and (match := re.match(QUANTITY, node)) and (unit := _unit_at(document, key))):
            return node
        # Without a unit or a mark it is a name, such as a meter's number, or else the schema's to refuse.
        if node.isdecimal() or ("demand" in key and is_column(node)):
            return node
        try:
            return _in_unit(match[2], f"{match[1] or ''}{match[3] or ''}", unit)
        except ValueError as error:
            if is_column(node):
                return node
            problems.append(document.problem(key, f"'{node}' {error}"))
            return 1.0  # which every key takes, so this is the only complaint

    data = plain(document.data, ())
    return replace(document, data=data, problems=(*document.problems, *problems))


def _unit_at(document: Document, key: Key) -> str | None:
    named = [part for part in key if isinstance(part, str) and not part.isdecimal() and part not in _AS_ABOVE]
    if "where" in key[2:] or "sessions" in key[2:] or len(named) < 2:
        return None
    unit = "share" if named[-2:] == ["spread", "energy"] else UNITS.get(named[-1], "")
    if "options" in key[2:] and isinstance(key[-1], str):  # a size's investment
        return "EUR"
    if "size" not in unit:
        return unit or None
    tech = document.data["techs"][key[1]] if key[0] == "techs" and len(key) > 2 else {}
    if not isinstance(tech, dict) or tech.get("size_unit", "kW") != "kW":
        return None
    return unit.replace("size", "kWh" if tech.get("kind") == "storage" and not set(key[2:]) & set(_OWN_UNITS) else "kW")


def _measure(unit: str) -> tuple[list[str], float]:
    """What each part of such a fraction measures, and its value."""
    words = [_WORDS[word.strip()] for word in re.split(r"/| per ", unit.lower().replace("share", "%"))]
    value = words[0][1] * (100 if unit.startswith("share") else 1)
    for _, factor in words[1:]:
        value /= factor
    return [kind for kind, _ in words], value


def _in_unit(number: str, written: str, unit: str) -> float:
    needed = f"this key needs {unit.replace(',', '/').replace('share', '%')} or the like."
    if re.fullmatch(r"[1-9]\d{0,2}(,\d{3}|\.\d\d0)", number):
        whole = re.sub("[.,]", "", number)
        raise ValueError(f"could be {int(whole) / 1000:g} or {whole}. Write one of those.")
    if number.count(",") == 1 and "." not in number.partition(",")[2]:
        raise ValueError(f"has a comma. Write {number.replace('.', '').replace(',', '.')}.")
    if "," in number or number.count(".") > 1:
        raise ValueError(f"has marks between its thousands. Write {number.replace(',' if ',' in number else '.', '')}.")
    if not written:
        raise ValueError("is neither a number nor a column. Write a number without quotes or leading zeros.")
    try:
        kinds, value = _measure(written)
    except KeyError:
        raise ValueError(f"has no unit that is known here, and is no column: {needed}") from None
    for wanted in dict.fromkeys((unit.partition(",")[0], unit.replace(",", "/"))):
        if (measure := _measure(wanted))[0] == kinds:
            return float(f"{float(number) * value / measure[1]:.15g}")
    raise ValueError(f"is in {written}, and {needed}")
