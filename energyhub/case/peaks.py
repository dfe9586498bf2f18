"""A case's peak prices as single charges: each has one meter, one price and one window."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from energyhub.case.document import Key
from energyhub.case.rules import tariffs
from energyhub.case.schema import Config
from energyhub.case.source import Series, parts_of
from energyhub.case.tariff import PEAK_KEYS
from energyhub.case.techs import EVERYWHERE

MAX_PRICES = 24  # different ones, in a series


@dataclass(frozen=True)
class PeakCharge:
    label: str
    place: str  # whose imports are metered; EVERYWHERE for the group's
    carrier: str
    price: float  # EUR/kW
    yearly: bool
    window: np.ndarray  # (position,) of bool
    stands_in: bool = False  # the group's price at a firm with none of its own, for when there is no group


def peak_charges(config: Config, values: Callable[[Series], np.ndarray]) -> list[PeakCharge]:
    """`values` gives a series along the case's data."""
    charges, priced = [], {(place, carrier) for _, place, carrier, _ in _peak_prices(config)}
    for key, place, carrier, series in _peak_prices(config):
        prices = values(series)
        for price in np.unique(prices[prices > 0]).tolist():
            charge = PeakCharge("", place, carrier, price, key[-1] == "yearly_peak_price", prices == price)
            charges.append(charge)
            charges += [
                replace(charge, place=name, stands_in=True)
                for name, firm in config.consumers.items()
                if place == EVERYWHERE and carrier in firm.connections and (name, carrier) not in priced
            ]
    charges.sort(key=lambda charge: (charge.place, charge.carrier))  # so that the order of keys does not count
    names = [
        charge.place + f": {charge.carrier}" * (len(config.carriers) > 1) + ", yearly" * charge.yearly
        for charge in charges
    ]
    counts, seen = Counter(names), Counter[str]()
    for index, name in enumerate(names):
        seen[name] += 1
        charges[index] = replace(charges[index], label=name + f" #{seen[name]}" * (counts[name] > 1))
    return charges


def has_peak_prices(config: Config) -> bool:
    return any(series != 0 for *_, series in _peak_prices(config))


def peak_faults(config: Config, values: Callable[[Series], np.ndarray]) -> Iterator[tuple[Key, str]]:
    for key, _, _, series in _peak_prices(config):
        if (count := np.count_nonzero(np.unique(values(series)))) > MAX_PRICES:
            cause = f"has {count:,} different prices, each of which would have its own peak"
            yield key, f"{cause}. The limit is {MAX_PRICES}. A price per kWh belongs in 'import_levy'."


def _peak_prices(config: Config) -> Iterator[tuple[Key, str, str, Series]]:
    for key, place, carrier, tariff in tariffs(config):
        for name in PEAK_KEYS:
            if (series := getattr(tariff, name)) is not None:
                yield from (((*key, name), place, carrier, part) for part in parts_of(series))
