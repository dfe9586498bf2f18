"""What the predictive controller remembers and has planned. Compiled code allocates nothing, so it is all made here."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from energyhub.reliability.records import dtype_of
from energyhub.reliability.state import Layout
from energyhub.timeseries.axis import local_clock

HORIZON_HOURS = 42  # a day until the next plan, and enough beyond it to value what is left
PIECES = 48  # at most, in a value function
SLOTS = 3 * 24  # the hours of a weekday, a Saturday and a Sunday


class Row:
    """The calendar of a row of the data."""

    slot: int
    begins: int  # 1 if it is the first of its hour
    known: int  # rows from this one on whose prices are known
    notice: int  # and whose calls are
    plans: int  # 1 if a plan is due, as the next day's prices come


class Outlook:
    """A place, or the group as the last. All in kW, but for the costs."""

    # Remembered
    seen: float  # the demand summed over the hour under way
    top: float  # its highest step
    peak: float  # the highest step of all
    surprise: float  # by how much demand lately passed its envelope
    spilled: float  # kWh that its generators lately had beyond its demand
    # Of its storages together
    charge_power: float
    room: float  # kWh
    # In the stage being planned
    cheap: float  # forecast output of the generators with the lowest cost
    cheap_cost: float
    dear: float  # of the others
    dear_cost: float  # their mean
    need: float  # forecast demand that only the network or a storage can meet
    risk: float  # the same, in the cautious forecast
    sure: float  # output that the cautious forecast counts on
    deficit: float  # what its storages must then give; negative if they can charge
    load: float  # what its storages could serve
    imports: float  # the most that it can draw
    exports: float  # and give


class Stage:
    """A run of steps within one hour, with the same prices and limits."""

    first: int  # steps after the plan was made
    end: int
    slot: int
    row: int  # of the data, for its limits
    price_row: int  # for its prices: the same, or a day earlier if they are not yet published
    has_notice: int  # 1 if its calls are known; else none is expected


class Piece:
    """Of a concave, piecewise-linear function."""

    slope: float  # EUR/kWh
    length: float  # kWh


class Known(NamedTuple):
    """The year's series. Of the steps ahead, a plan reads only limits, and prices and calls that are published."""

    table: np.ndarray  # (row, column)
    columns: Any  # (column,) of Column
    called: np.ndarray  # these three as in Metering
    call_slots: np.ndarray
    call_limits: np.ndarray


class Plan(NamedTuple):
    calendar: Any  # (row,) of Row
    outlooks: Any  # (place,) of Outlook
    usual: np.ndarray  # (slot, place): demand; −1 until it has been seen
    high: np.ndarray  # (slot, place): the envelope of its highest steps
    usual_profile: np.ndarray  # (hour, generator)
    low_profile: np.ndarray  # its lower envelope
    stages: Any  # (stage,) of Stage
    values: Any  # (stage + 1, storage, piece) of Piece: what stored energy is worth at the stage's start
    counts: np.ndarray  # (stage + 1, storage): of those pieces
    reserves: np.ndarray  # (stage + 1, storage) in kWh
    for_peaks: np.ndarray  # (storage,) in kWh: the same with what shaving needs, in the stage being planned
    loads: np.ndarray  # (peak, step): the last two days' imports without the storages, as a ring
    offers: Any  # (2, 8) of Piece, to work in
    ahead: np.ndarray  # (slot,): the state as it is expected in a stage. The rest are views of it
    grids: Any
    places: Any
    generators: Any
    storages: Any
    peaks: Any


def horizon_steps(hours: float) -> int:
    return max(int(np.ceil(HORIZON_HOURS / hours)), 4)


def slots_of(clock: pd.DatetimeIndex) -> np.ndarray:
    return np.asarray(24 * np.maximum(clock.day_of_week - 4, 0) + clock.hour, np.int64)


def calendar_of(time: pd.DatetimeIndex, zone: str, published: pd.Timedelta | None) -> np.ndarray:
    """The next day's prices are known from the local time `published`; all prices if that is None."""
    clock, day = local_clock(time, zone), pd.Timedelta(days=1)
    rows, step = np.zeros(len(time), dtype_of(Row)), time[1] - time[0]
    rows["slot"] = slots_of(clock)
    rows["begins"] = np.r_[True, np.diff(clock.floor("h")) != pd.Timedelta(0)]
    last_day = (clock + day - (pd.Timedelta(hours=13) if published is None else published)).normalize()
    rows["plans"] = np.r_[False, np.diff(last_day) != pd.Timedelta(0)]
    ends = (last_day + day).tz_localize(zone, np.ones(len(time), bool), "shift_forward").tz_convert(None)
    rows["notice"] = np.ceil((ends - time) / step)
    rows["known"] = 2**40 if published is None else rows["notice"]
    return rows


def new_plan(calendar: np.ndarray, layout: Layout, hours: float) -> Plan:
    ahead = np.zeros(layout.length)
    view = layout.view(ahead)
    places, generators, storages = (len(view[part]) for part in ("places", "generators", "storages"))
    stages = horizon_steps(hours)
    return Plan(
        calendar=calendar,
        outlooks=np.zeros(places, dtype_of(Outlook)),
        usual=np.zeros((SLOTS, places)),
        high=np.zeros((SLOTS, places)),
        usual_profile=np.zeros((24, generators)),
        low_profile=np.zeros((24, generators)),
        stages=np.zeros(stages, dtype_of(Stage)),
        values=np.zeros((stages + 1, storages, PIECES), dtype_of(Piece)),
        counts=np.zeros((stages + 1, storages), np.int64),
        reserves=np.zeros((stages + 1, storages)),
        for_peaks=np.zeros(storages),
        loads=np.zeros((len(view["peaks"]), int(np.ceil(48 / hours)))),
        offers=np.zeros((2, 8), dtype_of(Piece)),
        ahead=ahead,
        grids=view["grid"],
        places=view["places"],
        generators=view["generators"],
        storages=view["storages"],
        peaks=view["peaks"],
    )
