"""The records that the compiled code works on. Each class names and types the fields of a numpy record.

Power is in kW, energy in kWh and prices in EUR/kWh. A tally of kW or EUR/h is a sum over the year's steps, and is
multiplied by their hours afterwards. Those from Grid to Peak are all floats, as views of one vector.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import get_type_hints

import numpy as np

CAUSES = ("own contract", "substation", "grid outage", "failed asset", "dearer than the penalty")
FIXED, PUBLISHED = 1, 2  # a limit is known in advance, and a price once it is published


def dtype_of(record: type) -> np.dtype:
    return np.dtype([(name, np.int64 if kind is int else kind) for name, kind in get_type_hints(record).items()])


class Grid:
    """The substation, and what holds for the park as a whole."""

    # Given
    import_price: float
    export_price: float
    cost: float  # of imports, with their CO2
    emissions: float  # kg/kWh
    import_limit: float
    export_limit: float
    transfer_limit: float
    working: float  # 1, or 0 in an outage
    contract: float
    window_contract: float
    in_window: float  # 1 while that holds
    called_limit: float  # of a limiting contract; inf unless it is called
    lowest_penalty: float  # the lowest priority of any firm; inf if every source is worth using
    highest_penalty: float
    costs_vary: float  # 1 if the generators' merit order can change
    caution: float  # of the predictive controller, from 0 to 1
    outages: float  # a year, as expected
    repair_hours: float
    # Worked out in a step
    capacity: float  # the lowest of limits and contracts
    allowed: float  # of that, what is worth its cost
    offered: float  # of that, what has been counted in
    used: float  # of that, what lowered the shortage
    shed_from: float  # the next penalty at which demand is shed
    need: float  # N in reliability/network.py
    excess: float  # X there
    hub_supply: float  # H there
    shortage: float
    beyond: float  # what the firms draw beyond their own contracts
    imports: float
    exports: float
    # Kept over the year
    dearest: float  # the highest cost of a source that demand has needed
    event_start: float  # of the shortage under way: its row of the data
    event_energy: float  # a sum of kW
    event_peak: float
    event_firms: float
    # Kept by the predictive controller
    planned: float  # the step at which the plan was made
    expires: float  # and at which a new one is due
    stage: float  # of the plan, now under way
    seen_slot: float  # of the hour under way
    seen_steps: float  # so far in it
    spread: float  # what a cycle a day has lately earned, per kWh
    cap: float  # on imports, for the sake of a peak charge


class Place:
    """A firm, the hub, or the tallies of the group."""

    # Given
    demand: float
    import_limit: float
    export_limit: float
    contract: float
    window_contract: float
    in_window: float  # 1 while that holds
    called_limit: float  # of a limiting contract; inf unless it is called
    priority: float  # the value of lost load, with lost sales and a target's shadow price; inf if firm
    # Worked out in a step
    can_import: float  # the lowest of limits and contracts, or 0 in an outage
    need: float  # demand that its own sources have not met
    supply: float  # from its own sources
    net: float  # what it draws from the network
    inlet: float  # can_import, or 0 while it exports
    imports: float
    exports: float
    transfer: float  # from the hub
    unserved: float
    over_contract: float  # of that, what its contract and the hub's line could not carry
    cap: float  # as the grid's
    own_demand: float  # without its vehicles
    plugged: float  # the power of those
    pressing: float  # of what they took beyond `demand`, what could not have waited
    # Tallies
    total_demand: float
    eens: float
    short_steps: float
    events: float
    quiet: float  # the step from which it has had no shortage
    longest: float  # the longest run of steps without a shortage
    last_event: float  # the number of the group's event that it was last hit in; for the group, that event's first step
    hits: float  # firms hit, summed over the group's events
    total_import: float
    import_cost: float
    export_revenue: float
    emitted: float  # a sum of kg/h
    departures: float
    late: float


class Generator:
    # Given
    place: float  # its index among the places
    size: float
    profile: float  # kW per kW
    weather: float  # 1 if the profile varies
    working: float  # share of its units
    cost: float  # with its CO2
    emissions: float  # kg/kWh
    # Worked out in a step
    merit: float  # in the k-th record: the index of the k-th cheapest generator
    available: float
    allowed: float  # of that, what is worth its cost
    output: float
    seen: float  # its profile summed over the hour under way, for the forecast
    # Tallies
    total_output: float
    total_cost: float


class Storage:
    """Energy counts from the lowest level."""

    # Given
    place: float  # its index among the places
    room: float  # usable energy
    reserve: float  # of that, what is kept for shortages
    initial: float
    lent: float  # what it starts with and must give back, where a cyclic year has no warm-up
    retention: float  # share left after a step
    charge_efficiency: float
    discharge_efficiency: float
    charge_power: float  # by its rate and its rating
    discharge_power: float
    charge_limit: float
    discharge_limit: float
    working: float  # share of its units
    cost: float  # of discharging
    standing_loss: float  # kW
    most_rate: float  # mean kW that may be taken out, by the cycle limit
    free_rate: float  # mean kW that may be taken out before that shortens its life
    wear_cost: float  # per kWh taken out beyond that
    # Kept from step to step
    stored: float  # the state of charge
    energy_cost: float  # what the energy above the reserve cost, per kWh delivered
    ran_empty: float  # 1 if it did in the last shortage
    wear: float  # the plan's price on discharging, which paces the cycles
    needed: float  # of `taken`, what prevented a shortage
    needed_rate: float  # the highest that its mean has been, in kW
    tradable: float  # `taken` at which trading stops
    buy_to: float  # the level up to which imports are worth storing, in this stage of the plan
    use_to: float  # and down to which it should replace them
    sell_to: float  # and export
    least_reserve: float  # in the plan
    # Worked out in a step
    in_need: float  # `available`, while that leaves the reserve out
    spare: float  # the most that it may discharge for money
    waiting: float  # 1 until it has had its turn to charge
    available: float  # the most that it can discharge
    allowed: float  # of that, what lies above the reserve and is worth its cost
    bid: float  # its place in the merit order
    offered: float  # what has been counted in
    charge: float
    discharge: float
    # Tallies
    total_cost: float
    taken: float  # kWh out of the store


class Peak:
    """A peak charge."""

    # Given
    place: float  # that is metered, or GRID for all together
    price: float  # EUR/kW
    is_yearly: float
    in_window: float
    # Kept over the month or year
    so_far: float
    # Kept by the predictive controller
    level: float  # that the storages can be expected to hold
    room_to_charge: float  # on top of that
    gain_now: float  # what a kW more would earn in this step, in EUR
    gain: float  # today
    mean_gain: float  # a day


Peaks = Sequence[Peak]
Places = Sequence[Place]
Generators = Sequence[Generator]
Storages = Sequence[Storage]


class Column:
    """A series of the data, and its uniform noise."""

    slot: int  # the position in the state that it fills
    weather: int  # 1 if the bootstrap shifts it
    known: int  # ahead of time: FIXED, PUBLISHED, or 0 for not
    demand: int  # its index among the demands that vary from year to year, or -1
    low: float  # the least factor
    span: float  # up to the highest
    name: np.uint64  # from which its noise is drawn
    key: np.uint64  # the same for the year under way
    shift: int  # rows by which the period under way is moved
    factor: float  # on that period


class Change:
    """From `step` on, the working share in `slot` is `by` more. Each year's changes end with one that never comes."""

    step: int
    slot: int
    by: float


class Year:
    """A simulated year."""

    number: int
    variant: int  # the given scenario and factors
    stretch: int  # which twelve months of the data
    first: int  # their first row
    length: int  # and their rows
    passes: int  # how often it runs through them
    warm_up: int  # steps run before it counts
    early: int  # steps left off its end
    weight: float


class Event:
    """A run of steps in which some firm is short."""

    year: float
    start: float  # row of the data
    steps: float
    energy: float  # a sum of kW
    peak: float
    firms: float


COLUMN, CHANGE, YEAR, EVENT = map(dtype_of, (Column, Change, Year, Event))
