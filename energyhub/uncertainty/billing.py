"""Which steps share a billed peak, and how many months of a year they stand for."""

from __future__ import annotations

import numpy as np
import pandas as pd
import xarray as xr

from energyhub.case import Case
from energyhub.inputs import TIME_DIMS
from energyhub.inputs.derived import metered_by
from energyhub.timeseries.seasons import season_weights, year_numbers
from energyhub.uncertainty.covering import covering_weeks, needs_covering
from energyhub.uncertainty.draws import HOURS_PER_YEAR

_MOST_MONTHS = 1.5  # the longest that the parts at the data's two ends may be together, to count as one month
_LEAP_HOURS = 30  # by which a year of the data may be longer or shorter than the calendar's


def with_billing(data: xr.Dataset, case: Case) -> xr.Dataset:
    """Adds the inputs that model/peaks.py needs.

    A slot is the steps of one month, or year, that one block knows the peak of. Where a block is all the data in order,
    that is the whole month. Otherwise it is a week's part of it, and `peak_growth` is there too.
    """
    if not data.sizes["peak_charge"]:
        return data
    sampling, yearly, clock = case.config.sampling, data.peak_is_yearly, case.clock
    rows = data.position % len(case.time)

    def of_steps(values: np.ndarray) -> xr.DataArray:
        return rows.copy(data=np.asarray(values)[rows])

    month, month_hours = billed_months(case)
    year = year_numbers(case.time)
    period = xr.where(yearly, of_steps(year), of_steps(month))
    hours = xr.where(yearly, HOURS_PER_YEAR, of_steps(month_hours))
    correction: xr.DataArray | float = 1.0
    if needs_covering(case):
        # Weeks that overlap weigh their steps only roughly right, and the bill has to be exact.
        billed = xr.where(yearly, of_steps(_mean_weights(case, year)), of_steps(_mean_weights(case, month)))
        # A period that is longer than the calendar's, such as a leap year, still has just one peak.
        steps = xr.where(yearly, of_steps(np.bincount(year)[year]), of_steps(np.bincount(month)[month]))
        longer = (steps * case.step_hours / hours).clip(min=1)
        correction = billed * longer / data.weight
        # A step in two weeks is half as much of its period in each, and can set the whole peak in either.
        hours = hours * longer * of_steps(covering_weeks(case).repeats)
    stood_for = data.weight * data.step_hours
    wanted = xr.where(yearly, 1, 12) * stood_for.sum(TIME_DIMS[2:]) / HOURS_PER_YEAR
    billing = {"peak_month": of_steps(clock.month), "period_hours": hours}
    billing["period_scale"] = correction * wanted / (correction * stood_for / hours).sum(TIME_DIMS[2:])
    is_chained = sampling.storage == "chained"
    if sampling.is_in_order:
        billing |= {"peak_period": period, "peak_slot": period + is_chained * data.year * (period.max() + 1)}
    else:
        turned = period != period.isel(step=0, drop=True)
        billing["peak_slot"] = turned + 2 * is_chained * (data.year * data.sizes["week"] + data.week)
        if sampling.weeks == "all":
            billing["peak_period"] = period + data.year * (period.max() + 1)
        else:
            # Sampled weeks stand for that month of any year.
            billing["peak_period"] = ~yearly * (billing["peak_month"] - 1)
        billing["peak_growth"] = _growth(data, case, rows)
    return data.assign(
        {name: values.transpose(..., "peak_charge", missing_dims="ignore") for name, values in billing.items()}
    )


def _mean_weights(case: Case, period: np.ndarray) -> np.ndarray:
    """(step,): the mean weight in the data of the step's `period`."""
    return np.bincount(period, season_weights(case.time))[period] / np.bincount(period)[period]


def billed_months(case: Case, steps: slice = slice(None)) -> tuple[np.ndarray, np.ndarray]:
    """(step,) each: the number of the step's month from 0, and that month's length in hours.

    Data from mid-March to mid-March has two parts of March, which are one month with one peak.
    """
    clock = case.clock[steps]
    number = np.asarray(12 * (clock.year - clock[0].year) + clock.month - clock[0].month)
    hours = _calendar_hours(case, clock)
    if number[-1] == 0 or number[-1] % 12:
        return number, hours
    at_the_ends = (number == 0) | (number == number[-1])
    together = at_the_ends.sum() * case.step_hours
    if together > _MOST_MONTHS * hours[0]:
        return number, hours
    is_whole = abs(together - hours[0]) <= _LEAP_HOURS
    return np.where(at_the_ends, 0, number), np.where(at_the_ends, together if is_whole else hours[0], hours)


def _calendar_hours(case: Case, clock: pd.DatetimeIndex) -> np.ndarray:
    """(step,): the length of the step's calendar month, with any change of the clock."""
    own, months = clock.to_period("M").factorize()
    first, end = (
        month.to_timestamp().tz_localize(case.config.timezone, np.ones(len(months), bool), "shift_forward")
        for month in (months, months + 1)
    )
    return np.asarray((end - first).total_seconds() / 3600)[own]


def _growth(data: xr.Dataset, case: Case, rows: xr.DataArray) -> xr.DataArray:
    """(scenario, year, peak_charge): the demand behind the meter, as a share of what was measured in those steps."""
    measured = xr.zeros_like(data.demand.isel(week=0, step=0, drop=True))
    for name, firm in case.config.consumers.items():
        for carrier in firm.connections:
            demand = rows.copy(data=case.measured_demand(name, carrier)[rows])
            measured.loc[{"consumer": name, "carrier": carrier}] = (demand * data.weight).sum(TIME_DIMS[2:])
    drawn, usual = (
        xr.dot(energy, metered_by(data), dim=["consumer", "carrier"])
        for energy in (xr.dot(data.demand, data.weight, dim=TIME_DIMS[2:]), measured)
    )
    return (drawn / usual.where(usual > 0)).fillna(1)
