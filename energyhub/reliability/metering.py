"""The tariff's part in simulated years: the months in which peaks are billed, and the operator's calls."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from energyhub.case import Case
from energyhub.uncertainty.billing import billed_months


class Months(NamedTuple):
    """Each is (stretch, month), for the calendar months that a simulated year runs through, one after another."""

    ends: np.ndarray  # the step at which the next begins
    shares: np.ndarray  # how many months of a year it stands for; they sum to 12
    names: np.ndarray  # 1 to 12
    twins: np.ndarray  # where the month's other part stands, if the year starts in mid-month; else its own place


class Metering(NamedTuple):
    """For a batch of years, as the kernel takes it."""

    month_ends: np.ndarray  # (stretch, month)
    billed: np.ndarray  # (year, month, peak): gets the peak at each month's end, in kW
    called: np.ndarray  # (year, row, contract) of bool
    call_slots: np.ndarray  # (contract,): where in the state the called limit stands
    call_limits: np.ndarray  # (contract,) kW


def months_of(case: Case, years: np.ndarray) -> Months:
    """`years` has one YEAR for each stretch of the data. Data that is repeated is billed anew in each pass."""
    stretches = []
    for first, length, passes in years[["first", "length", "passes"]].tolist():
        number, hours = billed_months(case, slice(first, first + length))
        starts = np.flatnonzero(np.diff(number, prepend=-1))
        steps = np.diff(starts, append=length)
        shares = steps / hours[starts]
        twins = np.arange(len(starts) * passes)
        if len(starts) > 1 and number[-1] == 0:
            twins[[0, -1]] = twins[[-1, 0]]
        one_pass = [steps, 12 * shares / shares.sum() / passes, case.clock[first + starts].month]
        stretches.append(np.vstack([np.tile(one_pass, passes), twins]))
    most = max(own.shape[1] for own in stretches)
    padded = [np.pad(own, ((0, 0), (0, most - own.shape[1]))) for own in stretches]
    steps, shares, names, twins = np.stack(padded, axis=1)
    return Months(steps.cumsum(axis=1).astype(np.int64), shares, names, twins.astype(int))


def billed_peaks(
    months: Months, stretch: np.ndarray, billed: np.ndarray, is_yearly: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """(year, month of the year, peak): Σ shares·kW; and (year, month of the year, 1): Σ shares.

    A yearly peak stands in every month.
    """
    billed = np.maximum(billed, np.take_along_axis(billed, months.twins[stretch, :, None], axis=1))
    billed = np.where(is_yearly, billed.max(axis=1, keepdims=True), billed)
    shares = (months.names[:, None] == np.arange(1, 13)[:, None]) * months.shares[:, None]
    return shares[stretch] @ billed, shares[stretch].sum(axis=2, keepdims=True)
