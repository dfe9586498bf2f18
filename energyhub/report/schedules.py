"""Summaries of a schedule and of the operation experiment."""

from __future__ import annotations

import json

import numpy as np
import pandas as pd
import xarray as xr

from energyhub.report.designs import cost_table, peak_tables
from energyhub.report.numbers import figure, money, percent
from energyhub.report.tables import Summary, Table, labels, reliability_tables

_FLOWS = (
    "demand",
    "fleet_charging",
    "unserved",
    "grid_import",
    "grid_export",
    "transfer",
    "generation",
    "conversion",
    "charge",
    "discharge",
    "level",
    "on",
)
_APPROXIMATE = "Approximate EENS counts one failure at a time, and all places as one."


def schedule(result: xr.Dataset) -> Summary:
    how = (
        f"a reserve of {percent(result.reserve)} % (M0)"
        if result.method == "M0"
        else f"{figure(result.interruption_cost)} EUR/kWh on failures (M1)"
    )
    sentence = (
        f"With {how}, operation costs EUR {money(result.operating_cost)} a year. "
        f"Without failures {figure(result.total_eens.sum())} kWh "
        f"a year goes unserved; with them, approximately {figure(result.approximate_eens.sum())} kWh."
    )
    horizon = f"Each step is planned with up to {result.window:g} hours of foresight, renewed every {result.advance:g}."
    return Summary(
        "Schedule",
        [sentence],
        [cost_table(result), *peak_tables(result), *reliability_tables(result)],
        [horizon, f"{_APPROXIMATE} The table of shortages is without failures."],
    )


def operation(result: xr.Dataset) -> Summary:
    price, eens = json.loads(result.experiment)["interruption_cost"], result.assessed_total_eens.sum("carrier")
    is_m0 = result.method == "M0"
    table = Table("Schedules").add("Point", result.point, figure).add("Method", labels(result.method))
    table.add("Reserve (%)", result.reserve.where(is_m0), percent).add(
        "Weight (EUR/kWh)", result.interruption_cost.where(~is_m0), figure
    )
    table.add("Operation (EUR/year)", result.operating_cost, money).add(
        "Approximate EENS (kWh/year)", result.approximate_eens.sum("carrier"), figure
    )
    table.add("Assessed EENS (kWh/year)", eens, figure).add("With interruptions (EUR/year)", result.total_cost, money)
    table.add(
        "Remark", np.select([result.chosen, result.best_of_method], ["chosen", "best of its method"], "").tolist()
    )
    chosen = result.sel(point=result.point[result.chosen].item())

    def change(values: xr.DataArray, pair: xr.DataArray) -> str:
        m0, m1 = values[pair].to_numpy()
        difference = round(m1 - m0, 6)
        return f"{percent(abs(difference) / max(abs(m0), 1e-9))} % {'more' if difference > 0 else 'less'}"

    def against(pair: xr.DataArray, saved: str) -> str:
        return (
            f"{change(eens, pair)} EENS ({figure(abs(result[saved]))} kWh, standard error "
            f"{figure(result[f'{saved}_stderr'], 2)}) and {change(result.operating_cost, pair)} cost"
        )

    sentences = [
        f"At {figure(price)} EUR per kWh interrupted, "
        f"choose schedule {chosen.point.item()} ({chosen.method.item()}): EUR "
        f"{money(chosen.operating_cost)} a year, with {figure(eens[chosen.point.item()])} kWh unserved."
    ]
    if "matched" in result and (result.matched != result.best_of_method).any():
        m0, m1 = result.point[result.matched].to_numpy()
        sentences.append(
            f"Against M0's schedule {m0}, the nearest to it in cost, M1's schedule {m1} has "
            f"{against(result.matched, 'matched_eens_saved')}."
        )
    sentences.append(
        f"The best M1 schedule has {against(result.best_of_method, 'eens_saved')} than the best M0 schedule. "
        f"With the interruptions, it costs {change(result.total_cost, result.best_of_method)}."
    )
    return Summary(
        "Operation under failures",
        sentences,
        [table],
        [f"Assessed over {result.years.item():,} failure years, the same for all schedules. {_APPROXIMATE}"],
    )


def schedule_table(result: xr.Dataset) -> Table:
    """Every step of a schedule, or of an experiment's chosen one, with a column for each flow that is ever used."""
    if "chosen" in result:
        result = result.sel(point=result.point[result.chosen].item())
    rows = (
        result[[name for name in _FLOWS if name in result and result[name].size]]
        .squeeze(["year", "week"], drop=True)
        .stack(row=["scenario", "step"], create_index=False)
    )
    times = pd.DatetimeIndex(rows.time, tz="UTC").tz_convert(result.timezone)
    table = Table("Schedule").add("time", [moment.isoformat() for moment in times])
    if result.sizes["scenario"] > 1:
        table.add("scenario", rows.scenario, figure)
    for name, values in rows.data_vars.items():
        frame = values.reset_coords(drop=True).stack(column=[dim for dim in values.dims if dim != "row"]).to_pandas()
        for key in frame.columns[frame.any()]:
            table.add(f"{name} {' '.join(key)} [{values.units}]", frame[key].round(6), figure)
    return table
