"""What is allowed in a case but easily unintended."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from energyhub.case.fleets import Spread
from energyhub.case.rules import is_paid_for, tariffs
from energyhub.case.schema import HUB, Config, Hub, HubConnection
from energyhub.case.techs import Converter, Storage
from energyhub.case.timeline import timeline_of
from energyhub.timeseries.seasons import has_part_year

_SEASONAL_HOURS = 48
_SEASONAL_CAPEX = 40  # EUR/kWh: only stores of heat, gas or hydrogen are this cheap


def remarks(config: Config) -> list[str]:
    return list(dict.fromkeys([*_techs(config), *_fleets(config), *_grids(config), *_sampling(config)]))


def period_remarks(config: Config, time: pd.DatetimeIndex) -> Iterator[str]:
    """How data that is no whole number of years comes to stand for one."""
    days, sampling = len(time) * ((time[1] - time[0]) / pd.Timedelta(days=1)), config.sampling
    if sampling.days:
        return
    if days < 364:
        yield f"the data covers {days:.3g} days, which are scaled up to stand for a whole year."
    elif has_part_year(time):
        yield (
            f"the data covers {days:,.0f} days, which is no whole number of years. Each season weighs as it does in "
            "a year: a date that occurs more often counts that much less each time."
            + " Listed weeks still weigh alike."
            * isinstance(sampling.weeks, list)
        )
        one_run = not (sampling.weeks or sampling.weeks_per_season)
        in_order = one_run or (sampling.weeks == "all" and sampling.storage == "chained")
        if in_order and any(isinstance(asset, Storage) for asset in config.assets.values()):
            yield (
                "energy that a storage carries between months of unequal weight is miscounted. "
                "For a seasonal store, cut the data to whole years with 'start' and 'end'."
            )


def _techs(config: Config) -> Iterator[str]:
    sampling = config.sampling
    short_cycles = sampling.storage == "cyclic" and (sampling.weeks or sampling.weeks_per_season or sampling.days)
    for (name, place), asset in config.assets.items():
        if asset.size.min < asset.size.max and not (is_paid_for(asset) or asset.fixed_opex or asset.rent):
            yield f"'{name}' has no capex or fixed_opex, so its size is free and may be larger than needed."
        elif asset.size.min < asset.size.max and asset.fixed_capex and not (asset.capex or asset.fixed_opex):
            yield f"'{name}' has only a fixed_capex, so once built its size is free and may be larger than needed."
        if asset.existing and is_paid_for(asset):
            yield f"'{name}' already stands at '{place}', so its capex does not count there."
        if isinstance(asset, Storage) and short_cycles:
            slowest = min(filter(None, (asset.charge_rate, asset.discharge_rate)), default=1)
            if 1 / slowest >= _SEASONAL_HOURS or 0 < asset.capex <= _SEASONAL_CAPEX:
                yield (
                    f"'{name}' looks like a seasonal store, and a cyclic week or day cannot show its value. "
                    "Leave out the sampling of weeks, or use 'weeks: all' with 'storage: chained'."
                )
        if isinstance(asset, Converter) and place == HUB:
            for carrier in asset.inputs:
                link = (config.hub or Hub()).connections.get(carrier, HubConnection())
                made = any(
                    at == HUB and carrier in other.yields and carrier not in getattr(other, "inputs", {})
                    for (_, at), other in config.assets.items()
                )
                pooled = carrier in config.grid and config.grid[carrier].group_contract
                if link.import_limit == 0 and not made and not pooled:
                    yield f"'{name}' can get no {carrier} at the hub. Set hub.{carrier}.import_limit."


def _fleets(config: Config) -> Iterator[str]:
    for (name, _), fleet in config.fleets.items():
        spread, hours = fleet.spread or Spread(), (fleet.minutes[1] - fleet.minutes[0]) / 60
        most = (fleet.charge_limit or 0) * (hours - spread.arrive - spread.depart)
        if (energy := (fleet.energy or 0) * (1 + spread.energy)) > most * (1 + 1e-9):
            yield (
                f"a vehicle of '{name}' can need {energy:,.4g} kWh in a stay in which its charger gives {most:,.4g}. "
                "The rest is unserved, whatever is built."
            )


def _grids(config: Config) -> Iterator[str]:
    for carrier, grid in config.grids.items():
        if "import_price" not in grid.model_fields_set:
            yield f"grid.{carrier}.import_price is not given, so imports cost nothing."
        if grid.group_contract:
            yield (
                f"under the group contract for {carrier}, "
                "a place's own limits, contracts and charges only count for standing alone and for doing nothing."
            )
    for key, _, _, tariff in tariffs(config):
        limit, name = getattr(tariff, "import_limit", None), ".".join(map(str, key))
        if isinstance(limit, float) and tariff.contract:
            if tariff.contract.min > limit:
                yield f"{name}.contract is paid in full, but import_limit lets only {limit:g} kW through."
            elif tariff.contract.min == limit and tariff.window_contract:
                yield f"{name}.window_contract adds nothing, as import_limit bounds both contracts. Raise that."
    if config.economics.sales_price is not None and config.economics.objective != "profit":
        yield "economics.sales_price only counts for the objective 'profit'."


def _sampling(config: Config) -> Iterator[str]:
    if "timezone" not in config.model_fields_set and (config.sampling.weeks or config.sampling.weeks_per_season):
        yield "timezone is not given, so weeks start on Monday 00:00 UTC."
    if config.sampling.horizon_years > 1 and config.sampling.years == 1 and not timeline_of(config):
        yield "sampling.years is 1, so year 0 stands for the whole horizon and nothing degrades."
