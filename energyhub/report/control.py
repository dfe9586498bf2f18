"""How the storages are run: in plain words, against foresight, and what that does to their life."""

from __future__ import annotations

import numpy as np
import xarray as xr

from energyhub.case.rules import tariffs
from energyhub.case.schema import Grid
from energyhub.report.numbers import figure, money, percent
from energyhub.report.tables import Table, labels
from energyhub.results.build import case_of, config_of

_RUNS = {"foresight": "With foresight", "controller": "This controller", "idle": "Storage kept full and idle"}


def has_controlled_storage(result: xr.Dataset) -> bool:
    return result.attrs.get("method") == "controller" and bool(result.capacity.where(result.kind == "storage", 0).any())


def setting(result: xr.Dataset) -> str:
    """Ends a sentence on the simulated years."""
    if "reserve" not in result or not (result.kind == "storage").any():
        return ""
    if config_of(result).predictive:
        return f", under the predictive controller with a caution of {figure(result.reserve, 2)}"
    return f", with {percent(result.reserve)} % of each storage kept for shortages"


def comparison_sentences(result: xr.Dataset) -> list[str]:
    if "compared_cost" not in result or result.compared_cost.isnull().any():
        return []
    best, own, idle = result.compared_cost.sel(run=list(_RUNS)).to_numpy()
    sentence = (
        f"Running the measured year costs EUR {money(own)}, against EUR {money(best)} with foresight and "
        f"EUR {money(idle)} with the storage idle."
    )
    if idle - best > 1e-4 * abs(idle) and best <= own <= idle and not _liberties(result):
        more = (result.compared_eens.sel(run="controller") - result.compared_eens.sel(run="idle")).item()
        sentence += (
            f" So the controller keeps {figure(100 * (idle - own) / (idle - best), 2)} % of the possible gain"
            + f", but leaves {figure(more)} kWh more unserved" * (more > 1e-3)
            + "."
        )
    return [sentence]


def _liberties(result: xr.Dataset) -> list[str]:
    """What the LP with foresight may do, and a site may not."""
    case = case_of(result)
    storages = [asset for asset in case.config.assets.values() if asset.kind == "storage"]
    (grid,) = case.config.grids.values() or [Grid()]
    sold, bought, levy = (
        case.values(price or 0.0) for price in (grid.export_price, grid.import_price, grid.import_levy)
    )
    liberties = {
        "is free of the cycle limit": any(asset.cycle_limit is not None for asset in storages),
        "wears no storage out": any(asset.cycle_life for asset in storages),
        "may buy and sell at one place at once": (sold > bought + levy).any() and grid.export_price is not None,
    }
    return [text for text, taken in liberties.items() if taken]


def comparison_caveats(result: xr.Dataset) -> list[str]:
    if "compared_cost" not in result:
        return []
    caveat = "The measured year is the data's latest twelve months, or all of less, without failures or noise."
    if liberties := _liberties(result):
        caveat += f" Foresight {' and '.join(liberties)}, so part of its gain is out of any controller's reach."
    best, own = (result[["compared_cost", "compared_eens"]].sel(run=run) for run in ("foresight", "controller"))
    if own.compared_cost < best.compared_cost - 1 and own.compared_eens <= best.compared_eens + 1e-3:
        caveat += " Foresight reaches only some days or weeks ahead, and here the controller does better than that."
    return [caveat, *(note[0].upper() + note[1:] for note in case_of(result).idle_storage_notes)]


def tables(result: xr.Dataset) -> list[Table]:
    found = []
    if "compared_cost" in result:
        table = Table("Running the measured year").add("How", [_RUNS[run] for run in labels(result.run)])
        table.add("Operating cost (EUR/year)", result.compared_cost, money)
        found.append(table.add("Unserved (kWh/year)", result.compared_eens, figure))
    if "cycles" in result and has_controlled_storage(result):
        rows = result[["cycles", "life", "capacity"]].reset_coords(drop=True).to_dataframe(["tech", "consumer"])
        rows = rows[rows.cycles.notna() & (rows.capacity > 0)].reset_index()
        table = Table("Use of the storages").add("Storage", rows.tech.tolist()).add("Place", rows.consumer.tolist())
        table.add("Full cycles a year", rows.cycles, figure)
        found.append(table.add("Life (years)", rows.life.replace(np.inf, np.nan), figure))
    return found


def duties(result: xr.Dataset) -> list[str]:
    """What the site's control system must do for the figures to hold."""
    config = config_of(result)
    smart = result.attrs.get("method") == "controller" and any(f.charging == "smart" for f in config.fleets.values())
    when = "in the cheapest hours that can be counted on" if config.predictive else "as soon as there is room"
    vehicles = [
        f"Learn each vehicle's energy and departure as it arrives. Charge it {when}, the most urgent first, with what "
        "the firms leave of the limits. If that will not do, add stored energy evenly over its stay."
    ] * smart
    if not has_controlled_storage(result):
        return vehicles
    first = "Measure each firm's demand and generation in every step, and keep each connection within its limit."
    last = (
        "Where demand passes a limit, use all the stored energy that it takes. If that is not enough, cut the firms "
        "back: those with the lowest penalty first, and equal ones by the same share of their demand."
    )
    if not config.predictive:
        share = result.reserve.item()
        keep = f"Keep {percent(share)} % of each storage for shortages, and refill that at once, whatever the price."
        rest = "Use the rest to store the park's own surplus, and give it back in place of imports."
        return [first, *[keep] * (share > 0), *[rest] * (share < 1), *vehicles, last]
    prices = f"the next day's prices, when they come out at {config.predictive.published}"
    prices = "the tariff" if config.publishing_time is None else prices
    called = any(tariff.limiting_contract for *_, tariff in tariffs(config))
    storages = [asset for asset in config.assets.values() if asset.kind == "storage"]
    paced = any(asset.cycle_limit is not None or asset.cycle_life for asset in storages)
    return [
        first,
        "Remember the usual and the highest demand for each hour of a weekday, a Saturday and a Sunday, and what the "
        "generators gave on recent days.",
        f"Once a day, plan the next 42 hours from those and from {prices}. Plan again after a failure, a repair or an "
        "unusually high demand.",
        "Hold back enough to get through the hours ahead if demand is high and generation low"
        + ", and to bridge an outage of the grid" * any(grid.failure for grid in config.grids.values())
        + ". Never sell that reserve.",
        "With the rest, charge when energy is cheap or would be thrown away. Discharge, or export, when it is dear. "
        "Turn generators down while buying costs less than running them.",
        *["Take the operator's calls for the next day into that plan."] * called,
        *[
            "Keep imports below the month's peak so far, or below the level that the storages could have held on "
            "recent dull days if that is higher. Let the peak rise before touching the reserve."
        ]
        * ("monthly_peak" in result),
        *["Count each storage's cycles, and let the smaller gains go once they run ahead of the calendar."] * paced,
        *vehicles,
        last,
    ]
