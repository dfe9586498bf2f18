"""Numbers that are valid but absurd, each with the slip that would explain it. None of them stops a run."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from energyhub.case.document import Key
from energyhub.case.rules import tariffs
from energyhub.case.schema import HUB, Config
from energyhub.case.series import leaves, sources
from energyhub.case.source import Series, Source
from energyhub.case.tariff import PEAK_KEYS
from energyhub.case.techs import ELECTRICITY

Values = Callable[[Series], np.ndarray]
_PRICES = ("import_price", "export_price", "import_levy", "sales_price", "variable_cost")
_SUMS = ("budget", "fixed_capex")
_DEAREST, _CHEAPEST = 3, 1e-3  # EUR/kWh, on average
_TINY_LIMIT = 0.02  # of the peak demand behind it
# The highest plausible value of a yearly or hourly share.
_SHARES = {"degradation": 0.15, "discount_rate": 0.25, "price_escalation": 0.15, "cost_escalation": 0.15}
_SHARES |= {"self_discharge": 0.2, "rate": 0.6}
# Likewise in EUR per kW or kWh.
_PER_KILO = {"capex": 30_000, "fixed_opex": 3000, "rent": 5000, "capacity_price": 3000, "peak_price": 500}
_PER_KILO |= {"yearly_peak_price": 3000, "shortage_penalty": 5000}


def slips(config: Config, values: Values) -> list[str]:
    found: dict[str, str] = {}
    for year in config.each_year:
        peaks = _peaks(year, values)
        for key, value in leaves(year):
            if isinstance(value, Source | float | list) and key != ("profiles",):
                numbers = values(value) if isinstance(value, Source) else np.array(value, ndmin=1)
                if numbers.dtype.kind == "f" and len(finite := numbers[np.isfinite(numbers)]):
                    found.update((".".join(map(str, key)), text) for text in _slip(year, key, finite, peaks))
    for key, source in sources(config):
        if key[-1] == "demand" and (energy := source.annual_energy or 1000) < 1000 and source.scale == 1:
            found[".".join(map(str, key))] = (
                f"has only {energy:g} kWh a year. Is the point in {energy:.3f} one between thousands?"
            )
    return [*(f"{key} {text}" for key, text in found.items()), *_free_group(config)]


def _peaks(config: Config, values: Values) -> dict[tuple[str, str], float]:
    """By firm and carrier; and of all together, under the hub's name."""
    peaks: dict[tuple[str, str], float] = {}
    for carrier in config.carriers:
        firms = {
            name: firm.connections[carrier] for name, firm in config.consumers.items() if carrier in firm.connections
        }
        demands = {name: values(link.demand) for name, link in firms.items()}
        peaks |= {
            (name, carrier): float(np.max(each)) for name, each in (demands | {HUB: sum(demands.values())}).items()
        }
    return peaks


def _slip(config: Config, key: Key, numbers: np.ndarray, peaks: dict[tuple[str, str], float]) -> Iterator[str]:
    name, mean, most = str(key[-1]), abs(numbers).mean(), numbers.max()
    tech = config.techs.get(str(key[1])) if key[0] == "techs" else None
    unit = "kW" if tech is None or "power" in str(key[-2]) else tech.size_unit
    size, thousands = f"is {most:,.6g}", f"Is the point in {most:.3f} one between thousands? Write {1000 * most:.0f}."
    peak = peaks.get((HUB, ELECTRICITY), 0)
    is_new = tech is not None and not tech.existing and unit == tech.size_unit and unit in ("kW", "kWh")
    if name in _PRICES and mean > _DEAREST:
        yield f"is {mean:,.4g} EUR per kWh. Is it per MWh, or in cents? Write the unit, as in '{mean:.4g} EUR/MWh'."
    elif name in _PRICES and most > 10:
        yield f"reaches {most:,.4g} EUR per kWh. Is a part of it per MWh, or in cents? Write the unit there."
    elif name == "shortage_penalty" and 0 < most < 0.05:
        yield f"{size} EUR per kWh, which is less than energy costs, so it pays to serve nobody."
    elif name.endswith("_efficiency") and most < 0.2:
        yield f"{size}, which keeps only {100 * most:g} % of the energy. Is that the loss?"
    elif name == "eens_share" and most > 0.5:
        yield f"{size}, so {100 * most:g} % of the demand may go unserved. Is that the share to be served?"
    elif is_new and key[-2:] == ("size", "max") and 0 < most < min(_TINY_LIMIT * peak, 10):
        yield f"{size} {unit}, beside a peak demand of {peak:,.4g} kW. Is it in M{unit[1:]}? {thousands}"
    elif name == "import_price" and 0 < mean < _CHEAPEST:
        yield f"is only {mean:.2g} EUR per kWh. Was it divided by 1,000 twice?"
    elif most > _SHARES.get(name, np.inf):
        yield f"{size}, which means {100 * most:g} %. For {most:g} %, write '{most:g} %'."
    elif most > _PER_KILO.get(name, np.inf) and unit in ("kW", "kWh"):
        per = "Wh" if name == "shortage_penalty" else unit[1:]
        yield f"{size} EUR per k{per}. Is it per M{per}, or in all? Write the unit, as in '{most:.0f} EUR/M{per}'."
    elif tech and is_new and name == "capex" and 0 < most < 10 and ELECTRICITY in tech.yields:
        yield f"{size} EUR per {unit}. {thousands}"
    elif name in _SUMS and 0 < most < 1000 and peak > 50:
        yield f"{size}, which is little for this park. {thousands}"
    elif name in ("charge_rate", "discharge_rate") and most > 20:
        yield f"{size} kW for each kWh of the size. For {most:g} kW in all, use '{name.replace('rate', 'limit')}'."
    elif name == "emissions" and mean > 5:
        yield f"is {mean:,.4g} kg per kWh. Is it in grams? Write '{mean:.4g} g/kWh'."
    elif name == "lifetime" and most > 100:
        yield f"{size} years. Is it in cycles or hours? A storage takes 'cycle_life' for that."
    elif tech and is_new and name == "profile" and most > 1.5 and tech.size.bounds != (1, 1):
        yield f"reaches {most:,.4g} kW for each kW. Is it in W, or a whole plant's? Set its 'unit' or 'scale'."
    else:
        yield from _tiny_limit(key, most, peaks)


def _tiny_limit(key: Key, most: float, peaks: dict[tuple[str, str], float]) -> Iterator[str]:
    if key[0] not in ("grid", HUB, "consumers") or not (
        key[-1] in ("import_limit", "export_limit", "transfer_limit") or key[-2:] == ("contract", "max")
    ):
        return
    place, carrier = (key[1], key[2]) if key[0] == "consumers" else (HUB, key[1])
    peak = peaks.get((str(place), str(carrier)), 0)
    # The hub's own connection and any export may well be small beside the demand.
    if 0 < most < _TINY_LIMIT * peak and (most < 2 or (key[0] != HUB and key[-1] != "export_limit")):
        yield (
            f"is {most:g} kW, beside a peak demand of {peak:,.4g} kW. Is it in MW, or the demand in W? "
            f"Write the unit, as in '{most:g} MW', and no point between thousands."
        )


def _free_group(config: Config) -> Iterator[str]:
    charged = {
        key[:-1]
        for key, _, _, tariff in tariffs(config)
        if any(getattr(tariff, name) for name in ("capacity_price", "standing_charge", *PEAK_KEYS))
    }
    for carrier, grid in config.grids.items():
        if grid.group_contract and charged and ("grid",) not in charged:
            yield (
                f"the group contract for {carrier} ends the firms' own grid charges, and has none itself. "
                f"Give grid.{carrier} the group's capacity_price, peak_price and standing_charge."
            )
