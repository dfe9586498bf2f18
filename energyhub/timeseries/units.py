"""Units: finding them in a header, and converting to kW and EUR/kWh."""

from __future__ import annotations

import re
from dataclasses import dataclass
from itertools import product

from energyhub.errors import suggest


@dataclass(frozen=True)
class Unit:
    name: str
    target: str
    factor: float
    per_step: bool = False  # an energy, which is divided by the step's hours
    offset: float = 0.0  # added after the factor

    @property
    def is_convertible(self) -> bool:
        return self.target in ("kW", "EUR/kWh", "EUR/kW", "W/m²", "m/s", "°C", "kg/kWh", "1")


_POWERS = {"W": 1e-3, "kW": 1.0, "MW": 1e3, "GW": 1e6}
_UNITS = [
    *(Unit(name, "kW", factor) for name, factor in _POWERS.items()),
    *(Unit(f"{name}h", "kW", factor, True) for name, factor in _POWERS.items()),
    *(Unit(f"{name}h/h", "kW", factor) for name, factor in _POWERS.items()),
    *(Unit(name, "kW", factor / 3.6, True) for name, factor in {"MJ": 1.0, "GJ": 1e3}.items()),
    Unit("W/MWh", "kW", 1e-3),  # a load profile scaled to 1 MWh a year
    *(Unit(name, "EUR/kWh", factor) for name, factor in {"EUR/kWh": 1.0, "EUR/MWh": 1e-3, "ct/kWh": 1e-2}.items()),
    Unit("EUR/kW", "EUR/kW", 1.0),
    *(Unit(name, "W/m²", factor) for name, factor in {"W/m²": 1.0, "kW/m²": 1e3}.items()),
    *(
        Unit(name, "W/m²", factor, True)
        for name, factor in {"Wh/m²": 1.0, "kWh/m²": 1e3, "J/cm²": 1e4 / 3600, "J/m²": 1 / 3600}.items()
    ),
    *(Unit(name, "W/m²", factor / 3.6, True) for name, factor in {"kJ/m²": 1.0, "MJ/m²": 1e3}.items()),
    *(
        Unit(name, "m/s", factor)
        for name, factor in {"m/s": 1.0, "0.1 m/s": 0.1, "km/h": 1 / 3.6, "knots": 1852 / 3600, "mph": 0.44704}.items()
    ),
    *(Unit(name, "°C", factor) for name, factor in {"°C": 1.0, "0.1 °C": 0.1}.items()),
    Unit("°F", "°C", 5 / 9, offset=-160 / 9),
    Unit("°K", "°C", 1.0, offset=-273.15),
    *(Unit(name, "kg/kWh", factor) for name, factor in {"kg/kWh": 1.0, "g/kWh": 1e-3, "t/MWh": 1.0}.items()),
    *(Unit(name, "1", factor) for name, factor in {"1": 1.0, "%": 0.01}.items()),
    *(
        Unit(f"{name}{hour}/{size}{peak}", "1", factor / _POWERS[size], bool(hour))
        for (name, factor), size, hour, peak in product(_POWERS.items(), ("W", "kW", "MW"), ("", "h"), ("", "p"))
    ),
    # Recognised only to be refused.
    *(Unit(name, name, 1.0) for name in ("kvar", "kvarh", "kVA", "kVAh", "m³")),
]
_SPELLINGS = [
    (r"€|euros?", "eur"),
    (r"(?<![a-z])([km]) (wh?)\b", r"\1\2"),
    (r"(?:eur[ -]?)?(?:cents?|\bcts?\b\.?|(?<=eur)ct)|\b(?:c|c ?eur|snt)(?= ?/)", "ct"),
    (r"(?:degrees?|graden|grad|deg|[°º])[ _]?([cfk])(?:elsius|ahrenheit|elvin)?\b", r"°\1"),
    (r"(?<![a-z])(?:(c)elsius|(f)ahrenheit|(k)elvin)\b", r"°\1\2\3"),
    (r"((?:temp|bulb|t2m|air|^t\b).{0,30}?[_(\[])([cfk])(?=[)\]]|$)", r"\1°\2"),  # elsewhere, a letter may be a name
    (r"\bmp/h\b|\bmi/h\b", "mph"),
    (r"(?<=[(\[])(?:kn|kts?)(?=[)\]])", "knots"),
    (r"\s*(?:/|\bper\b|_per_|\bpro\b)\s*", "/"),
    (r"(?<=m)\^?2", "²"),
    (r"(\bin |[(\[/]|(?:gas|vol|water).{0,30})m\^?3\b", r"\1m³"),  # by itself, m3 may be a machine
    (r"(eur|ct)_(?=[km]wh)", r"\1/"),
    (r"(?<=wh)/(?:hr?|hour|u|uur|std)\b", "/h"),
]
_BY_SPELLING = {unit.name.lower(): unit for unit in _UNITS}
_ANY = "|".join(re.escape(name) for name in sorted(_BY_SPELLING, key=len, reverse=True) if name != "1")
_SHORT = {"c": "°c", "f": "°f", "k": "°k", "m3": "m³", "kn": "knots"}  # where only a unit can stand
_IN_TEXT = re.compile(rf"(?<![a-z0-9])({_ANY})(?![a-z0-9²]|/(?!\d|q|int|step))")
UNIT_WORD = re.compile(r"unit[séeà]?\b|einheit|eenheid|enhe[dt]|unidad|\buom\b", re.IGNORECASE)
# A lone W may as well be the west wing.
_BEFORE_WATT = re.compile(r"(?:[\[(/]|\bin |(?:power|load|demand|leistung|vermogen|\bp)[ _])$")
_CURRENCIES = (
    "usd|gbp|chf|dkk|nok|sek|isk|pln|czk|huf|ron|lei|bgn|uah|rsd|mkd|bam|hrk|try|aud|cad|nzd|jpy|cny|inr|brl|zar"
)
_CURRENCIES += "|kr|zł|p|pence|rp|[oøö]re"
_FOREIGN_PRICE = re.compile(r"[a-zøöł$£]+\.?/[km]wh")

# 'price_per_kwh' is no energy, and does not say in what money it is.
_NO_CURRENCY = re.compile(r"(?:price|cost|tariff|rate|prijs|preis)/kwh?(?![a-z])")


def _spelled(text: str) -> str:
    text = text.strip().lower()
    for pattern, standard in _SPELLINGS:
        text = re.sub(pattern, standard, text)
    return text


def unit_named(name: str) -> Unit:
    if (unit := as_unit(f"[{name}]")) is None:
        raise ValueError(f"unknown unit '{name}'. {suggest(name, [unit.name for unit in _UNITS])}")
    return unit


def as_unit(text: str) -> Unit | None:
    bare = _spelled(text).strip("[]() ")
    return _BY_SPELLING.get(_SHORT.get(bare, bare) if text.startswith(("[", "(")) else bare)


def unit_in(text: str) -> Unit | None:
    """The unit that a header or a legend states. A price in another currency is returned as a unit of its own."""
    text = _NO_CURRENCY.sub("", _spelled(text))
    found = [
        match for match in _IN_TEXT.finditer(text) if match[1] != "w" or _BEFORE_WATT.search(text[: match.start()])
    ]
    price = _FOREIGN_PRICE.search(text)
    if price and price[0] not in _BY_SPELLING and re.match(rf"[$£]|(?:{_CURRENCIES})\.?/", price[0]):
        return Unit(price[0], price[0], 1.0)
    # In 'PV 30 kW [kWh]', the brackets hold the unit; and '30 kW' alone is part of a name.
    bracketed = [match for match in found if text[: match.start()].endswith(("[", "("))]
    found = bracketed or [match for match in found if not re.search(r"(?<![a-z\d:])\d+ $", text[: match.start()])]
    return _BY_SPELLING[found[-1][1]] if found else None


def without_unit(header: str) -> str:
    """'Niederlande [€/MWh] Berechnete Auflösungen' is known as 'Niederlande'."""
    if unit_in(header) is None:
        return header
    return re.split(r"\s*[\[(]|\s*/\s*[kM]?Wh?$|(?:\s+in)?[\s_]+[kKmM]?[wW][hH]?$", header)[0]
