"""A case's numbers and series as labelled arrays, before anything is drawn."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from energyhub.case import HUB, Case
from energyhub.case.growth import Growth
from energyhub.case.schema import Economics
from energyhub.case.series import unit_of
from energyhub.case.sizes import RATINGS
from energyhub.case.source import Series, Side, Source, Sum, parts_of
from energyhub.case.tariff import LimitingContract
from energyhub.case.techs import Asset, Generator, Storage
from energyhub.case.timeline import growths
from energyhub.case.windows import within
from energyhub.inputs.checking import require_complete_table
from energyhub.inputs.derived import contracted
from energyhub.inputs.sections import Items, sections, value_of
from energyhub.inputs.table import FROM_CASE, INPUTS, keys_of
from energyhub.timeseries.seasons import season_weights


def parameters(case: Case, periods: xr.Dataset) -> xr.Dataset:
    """Every input that comes from the case. One has the dimensions of `periods.position` only if it varies in time.

    Labels are sorted, so that the order of keys in the case cannot reach the solver.
    """
    require_complete_table()
    reader = _Reader(case, periods)
    for rules in (_demands, _network, _peaks, _economics, _techs, _sizes, _storages, _commitment):
        rules(case, reader)
    # The inputs without a rule of their own are their key's value.
    for section, names in FROM_CASE.items():
        for name in (name for name in names if name not in reader.arrays):
            reader.read(name, reader.items[section])
    return xr.Dataset(reader.arrays, reader.coords)


class _Reader:
    def __init__(self, case: Case, periods: xr.Dataset) -> None:
        self.case, self.periods, self.position = case, periods, periods.position
        self.items = sections(case.config)
        self.arrays: dict[str, xr.Variable] = {}
        self.coords: dict[str, np.ndarray] = {}
        self._index: dict[str, dict[Any, int]] = {}
        config = case.config
        self.add_dim("consumer", np.array([*sorted(config.consumers), HUB], dtype=object))
        self.add_dim("tech", np.array(sorted(config.techs), dtype=object))
        self.add_dim("carrier", np.array(config.carriers, dtype=object))

    def add_dim(self, dim: str, labels: np.ndarray) -> None:
        self.coords[dim], self._index[dim] = labels, {label: i for i, label in enumerate(labels)}

    def read(self, name: str, items: Mapping[Any, Any]) -> xr.Variable:
        """Make an input from its key in each of these parts of the case."""
        (key,) = keys_of(name)
        values = {labels: value_of(item, key) for labels, item in items.items()}
        if any(isinstance(value, Source) for value in values.values()) and unit_of(("", key)) != INPUTS[name].unit:
            raise ValueError(f"'{name}' is in {INPUTS[name].unit}, but `unit_of` has its series read in another unit.")
        return self.fill(name, values)

    def fill(self, name: str, values: Mapping[Any, Any], in_time: bool = False) -> xr.Variable:
        """Make an input from numbers, series or arrays along the data, by their tuples of labels.

        None and missing ones take the default.
        """
        dims, default = INPUTS[name].dims, INPUTS[name].default
        in_time = in_time or any(isinstance(value, Source | np.ndarray) for value in values.values())
        time = self.position.sizes if in_time else {}
        kind = bool if isinstance(default, bool) else object if isinstance(default, str) else float
        array: np.ndarray = np.full([*time.values(), *(len(self.coords[dim]) for dim in dims)], default, kind)
        for labels, value in values.items():
            cell = self.cell(name, labels)
            if isinstance(value, np.ndarray):
                array[cell] = value.take(self.position.to_numpy(), mode="wrap")
            elif value is not None:
                array[cell] = sampled(self.case, value, self.periods) if isinstance(value, Source) else value
        self.arrays[name] = xr.Variable((*time, *dims), array)
        return self.arrays[name]

    def cell(self, name: str, labels: tuple[Any, ...]) -> Any:
        dims = INPUTS[name].dims
        if len(labels) != len(dims) or any(x not in self._index[d] for d, x in zip(dims, labels, strict=True)):
            raise ValueError(f"'{name}' is declared over {dims}, but its section has labels such as {labels}.")
        return (..., *[self._index[dim][label] for dim, label in zip(dims, labels, strict=True)])


def sampled(case: Case, series: Series, periods: xr.Dataset) -> np.ndarray:
    """A series at `periods.position`, with the factor that it names and in the periods' weather years."""
    if isinstance(series, Side):
        return series.of(sampled(case, series.net, periods))
    if isinstance(series, Sum):
        return sum(sampled(case, part, periods) for part in parts_of(series)) + np.zeros(())
    factor = series.inheriting(case.config.profiles).factor if isinstance(series, Source) else None
    name = f"factor {factor or ''}"
    return case.values(
        series,
        periods.position.to_numpy(),
        periods[name].to_numpy()[..., None] if name in periods else 1.0,
        periods.weather.to_numpy()[..., None] if "weather" in periods else None,
    )


def grown(case: Case, growth: Growth | None, periods: xr.Dataset) -> float | np.ndarray:
    """The factor on a demand in the case's first year; at `periods.position` if it is uncertain."""
    if growth is None or growth.factor is None:
        return 1.0 if growth is None else growth.planned(0)
    change = Source.model_construct(value=growth.planned(0) - growth.base, factor=growth.factor)
    return (growth.base + sampled(case, change, periods)).clip(0)


def _demands(case: Case, reader: _Reader) -> None:
    demands = {key: value_of(link, "demand") for key, link in reader.items["connections"].items()}
    factors = {key: grown(case, growth, reader.periods) for key, growth in growths(case.config).items()}
    uncertain = any(isinstance(factor, np.ndarray) for factor in factors.values())
    demand = reader.fill("demand", demands, in_time=uncertain)
    for key, factor in factors.items():
        demand.data[reader.cell("demand", key)] *= factor


def _network(case: Case, reader: _Reader) -> None:
    links, grids = reader.items["connections"], reader.items["grid"]
    selling = {key: grid for key, grid in grids.items() if grid.export_price is not None}
    importing = {key: link for key, link in links.items() if key[1:] in grids}
    reader.fill("connected", dict.fromkeys(links, True))
    reader.fill("grid_available", {})  # outages are drawn later
    reader.read("import_limit", importing)
    reader.read("export_limit", {key: link for key, link in links.items() if key[1:] in selling})
    reader.read("grid_export_limit", selling)
    reader.read("transfer_limit", {key[1:]: link for key, link in links.items() if key[0] == HUB})
    price, levy = (
        reader.fill("import_price", {carrier: value_of(grid, key) for carrier, grid in grids.items()})
        for key in keys_of("import_price")
    )
    reader.arrays["import_price"] = price + levy
    _tariffs(case, reader, importing, grids)


def _tariffs(case: Case, reader: _Reader, importing: Items, grids: Items) -> None:
    for prefix, tariffs in (("", importing), ("grid_", grids)):
        for name in ("capacity_price", "contract_min", "contract_max", "window_price", "window_min", "window_max"):
            reader.read(prefix + name, tariffs)
        extra = {key: terms for key, tariff in tariffs.items() if (terms := tariff.window_contract)}
        reader.fill(f"{prefix}in_window", {key: within(terms.windows, case.clock) for key, terms in extra.items()})
        limiting = {key: terms for key, tariff in tariffs.items() if (terms := tariff.limiting_contract)}
        reader.fill(f"{prefix}call_fees", {key: _call_fees(case, terms) for key, terms in limiting.items()})
    # Then whatever shares out or shows the places' limits knows their contracts too.
    limit, most = reader.arrays["import_limit"], contracted(reader.arrays, "")
    reader.arrays["import_limit"] = limit.where(limit <= most, most).transpose(..., *limit.dims[-2:])


def _call_fees(case: Case, terms: LimitingContract) -> float:
    """EUR a year. A sample of weeks may hold more calls or fewer, which is no reason to pay otherwise."""
    hours = terms.hours or 0.0
    if terms.calls is not None:
        called = case.values(terms.calls).reshape(-1, len(case.time)) > 0
        hours = 8760 * (case.given_probabilities @ called * season_weights(case.time)).mean()
    return terms.yearly_fee + terms.fee * hours


def _peaks(case: Case, reader: _Reader) -> None:
    charges = {(charge.label,): charge for charge in case.peak_charges}
    reader.add_dim("peak_charge", np.array([label for (label,) in charges], dtype=object))
    fields = {"price": "price", "place": "place", "carrier": "carrier", "is_yearly": "yearly", "stands_in": "stands_in"}
    for name, field in fields.items():
        reader.fill(f"peak_{name}", {key: getattr(charge, field) for key, charge in charges.items()})
    reader.fill("peak_window", {key: charge.window for key, charge in charges.items() if not charge.window.all()})


def _economics(case: Case, reader: _Reader) -> None:
    config, economics = case.config, case.config.economics
    links = {(name, k): link for name, firm in config.consumers.items() for k, link in firm.connections.items()}
    sales = {
        key: economics.sales_price if link.sales_price is None else link.sales_price for key, link in links.items()
    }
    reader.fill("own_penalty", {key: config.own_penalty(*key) for key in links})
    reader.fill("sales_price", sales if economics.objective == "profit" else {})


def _techs(case: Case, reader: _Reader) -> None:
    techs, assets = case.config.techs, case.config.assets
    for name in ("kind", "size_unit"):
        reader.read(name, {(tech,): item for tech, item in techs.items()})
    reader.fill("yields", {(name, k): amount for name, tech in techs.items() for k, amount in tech.yields.items()})
    reader.fill("allowed", dict.fromkeys(assets, True))
    reader.fill("availability", {key: getattr(asset, "profile", 1.0) for key, asset in assets.items()})
    reader.fill(
        "renewable", {key: isinstance(asset, Generator) and asset.is_renewable for key, asset in assets.items()}
    )


def _sizes(case: Case, reader: _Reader) -> None:
    assets = case.config.assets
    listed = {key: sizes for key, asset in assets.items() if (sizes := asset.listed_sizes)}
    new = {key: asset for key, asset in assets.items() if not asset.existing}
    reader.add_dim("option", np.arange(max(map(len, listed.values()), default=1)))
    options = {(*key, i): pair for key, sizes in listed.items() for i, pair in enumerate(sizes.items())}
    reader.fill("size_min", {key: asset.size.bounds[0] for key, asset in assets.items()})
    reader.fill("size_max", {key: asset.size.bounds[1] for key, asset in assets.items()})
    reader.fill("option_size", {key: size for key, (size, _) in options.items()})
    reader.fill("option_capex", {key: capex for key, (_, capex) in options.items()})
    reader.fill("annuity", {key: annuity(asset, case.config.economics) for key, asset in assets.items()})
    for name in ("module", "unit_capex", "fixed_capex"):
        reader.read(name, {key: asset for key, asset in new.items() if key not in listed})
    for side, rating in RATINGS.items():
        reader.fill(f"{side}_sized", {key: bool(value_of(asset, rating)) for key, asset in assets.items()})
        reader.read(f"{side}_capex", new)


def _storages(case: Case, reader: _Reader) -> None:
    storages = {key: asset for key, asset in case.config.assets.items() if isinstance(asset, Storage)}
    reader.fill("lowest_level", {key: storage.level[0] for key, storage in storages.items()})
    reader.fill("highest_level", {key: storage.level[1] for key, storage in storages.items()})
    completed: Items = {key: _with_defaults(storage, case.step_hours) for key, storage in storages.items()}
    for name in ("initial_level", "charge_rate", "discharge_rate"):
        reader.read(name, completed)


def _with_defaults(storage: Storage, step_hours: float) -> Storage:
    """By default a storage starts at its lowest level, and fills or empties in one step."""
    lowest, highest = storage.level
    # One step's worth of power can bind only where a storage charges and discharges at once.
    unbounded = (storage.power or (storage.charge_power and storage.discharge_power)) and not storage.exclusive
    one_step = np.inf if unbounded else (highest - lowest) / step_hours
    defaults = {
        "initial_level": lowest,
        "charge_rate": one_step / storage.charge_efficiency,
        "discharge_rate": one_step * storage.discharge_efficiency,
    }
    return storage.model_copy(update={key: value for key, value in defaults.items() if getattr(storage, key) is None})


def _commitment(case: Case, reader: _Reader) -> None:
    rules = {key: rule for key, asset in case.config.assets.items() if (rule := value_of(asset, "commitment"))}
    reader.add_dim("segment", np.arange(max((len(rule.segments) for rule in rules.values()), default=1)))
    loads = {(*key, i): ends for key, rule in rules.items() for i, ends in enumerate(rule.segments)}
    curves = {
        (*key, i, carrier): line
        for key, rule in rules.items()
        for carrier in case.config.carriers
        for i, line in enumerate(rule.extra_flow(carrier))
    }
    for side, (end, part, state) in enumerate([("low", "base", "up"), ("high", "slope", "down")]):
        reader.fill(f"segment_{end}", {key: ends[side] for key, ends in loads.items()})
        reader.fill(f"curve_{part}", {key: line[side] for key, line in curves.items()})
        hours = reader.read(f"min_{state}", case.config.assets)
        reader.arrays[f"min_{state}"] = -((1e-9 - hours) // case.step_hours)  # whole steps, rounded up


def annuity(asset: Asset, economics: Economics) -> float:
    """The share of the capex that counts in one year: (1 − subsidy)·r / (1 − (1 + r)^−lifetime), at the rate r."""
    own, rate = 1 - asset.subsidy, economics.discount_rate
    if economics.investment == "upfront" or asset.lifetime is None:
        return own
    return own * (rate / -np.expm1(-asset.lifetime * np.log1p(rate)) if rate else 1 / asset.lifetime)
