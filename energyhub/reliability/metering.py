"""The tariff's part in simulated years: the months in which peaks are billed, and the operator's calls."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from energyhub.case import Case
from energyhub.timeseries.axis import local_clock

MONTHS = 19  # at most, that a simulated year touches: repeated data runs for up to a year and a half


class Months(NamedTuple):
    """Each is (stretch, MONTHS), for the calendar months that a simulated year runs through."""

    ends: np.ndarray  # the step at which the next begins
    shares: np.ndarray  # how many months of a year it stands for; they sum to 12
    names: np.ndarray  # 1 to 12


class Metering(NamedTuple):
    """For a batch of years, as the kernel takes it."""

    month_ends: np.ndarray  # (stretch, MONTHS)
    billed: np.ndarray  # (year, MONTHS, peak): gets the peak at each month's end, in kW
    called: np.ndarray  # (year, row, contract) of bool
    call_slots: np.ndarray  # (contract,): where in the state the called limit stands
    call_limits: np.ndarray  # (contract,) kW


def months_of(case: Case, years: np.ndarray) -> Months:
    """`years` has one YEAR for each stretch of the data. Where that is repeated, the calendar runs on."""
    months = Months(*(np.zeros((len(years), MONTHS), kind) for kind in (np.int64, float, np.int64)))
    for stretch, year in enumerate(years):
        steps, step = year["length"] * year["passes"], case.time[1] - case.time[0]
        # An hour more than the longest month on either side, to measure the first and the last.
        margin = int(np.ceil(745 / case.step_hours))
        time = pd.date_range(case.time[year["first"]] - margin * step, periods=steps + 2 * margin, freq=step)
        clock = local_clock(time, case.config.timezone)
        number = np.asarray(12 * clock.year + clock.month - 1)
        touched, counts = np.unique(number[margin : margin + steps], return_counts=True)
        shares = counts / (number == touched[:, None]).sum(axis=1)
        months.ends[stretch] = np.pad(counts.cumsum(), (0, MONTHS - len(counts)), "edge")
        months.shares[stretch, : len(counts)], months.names[stretch, : len(counts)] = (
            12 * shares / shares.sum(),
            touched % 12 + 1,
        )
    return months


def billed_peaks(
    months: Months, stretch: np.ndarray, billed: np.ndarray, is_yearly: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """(year, month of the year, peak): Σ shares·kW; and (year, month of the year, 1): Σ shares.

    A yearly peak stands in every month.
    """
    billed = np.where(is_yearly, billed.max(axis=1, keepdims=True), billed)
    shares = (months.names[:, None] == np.arange(1, 13)[:, None]) * months.shares[:, None]
    return shares[stretch] @ billed, shares[stretch].sum(axis=2, keepdims=True)
