"""Forecasts of demand and generation, from the hours that have passed in the simulated year and from nothing else.

The usual forecast is a moving mean of the same hour on the same kind of day. The cautious one is an envelope: it jumps
to each new extreme, and sinks back slowly, so that it outlasts a holiday.
"""

from __future__ import annotations

import numpy as np

from energyhub.reliability.predictive.workspace import Plan
from energyhub.reliability.records import Generators, Grid, Places
from energyhub.reliability.state import compiled, compiled_apart

# The weight of a new observation.
_DEMAND, _PROFILE = 0.3, 0.3
_WEEKDAY_ENVELOPE, _WEEKEND_ENVELOPE, _PROFILE_ENVELOPE = 0.03, 0.1, 0.05
_SURPRISE_LEFT, _SPILL_FADING = 0.97, 0.005  # in an hour
_MARGIN = 0.05  # on the envelope, at a caution of 0.5
_LEARNING_HOURS = 168.0  # over which the first days' wider margin fades


@compiled
def odds(grid: Grid) -> float:
    """Of the caution: 0 for none, 1 at the default of 0.5, and without bound towards 1."""
    return grid.caution / max(1 - grid.caution, 1e-9)


@compiled
def margin(grid: Grid, hours_seen: float) -> float:
    return odds(grid) * (_MARGIN + np.exp(-hours_seen / _LEARNING_HOURS))


@compiled_apart
def forget(plan: Plan) -> None:
    for index in range(len(plan.outlooks)):
        outlook = plan.outlooks[index]
        outlook.seen = outlook.top = outlook.peak = outlook.surprise = outlook.spilled = 0.0
        for slot in range(len(plan.usual)):
            plan.usual[slot, index] = -1.0
    for hour in range(24):
        for index in range(plan.usual_profile.shape[1]):
            plan.usual_profile[hour, index] = -1.0


@compiled
def observe(plan: Plan, grid: Grid, places: Places, generators: Generators, slot: int) -> None:
    """`places` ends with the hub and the group."""
    total = 0.0
    for index in range(len(places)):
        place, outlook = places[index], plan.outlooks[index]
        # Vehicles count only by what could not wait, or their charging in cheap hours would look like a risk.
        demand = total if index == len(places) - 1 else place.demand + place.pressing
        total += demand
        outlook.seen += demand
        outlook.top = max(outlook.top, demand)
    for generator in generators:
        generator.seen += generator.profile
    grid.seen_steps += 1
    grid.seen_slot = slot


@compiled_apart
def remember(plan: Plan, grid: Grid, places: Places, generators: Generators, hours: float) -> bool:
    """Learn from the hour that has ended. True if demand passed what the plan allowed for, and could near a limit."""
    slot, steps, surprised = int(grid.seen_slot), grid.seen_steps, False
    sinking = _WEEKDAY_ENVELOPE if slot < 24 else _WEEKEND_ENVELOPE
    for index in range(len(plan.outlooks)):
        outlook = plan.outlooks[index]
        mean, top = outlook.seen / steps, outlook.top
        if plan.usual[slot, index] < 0:
            plan.usual[slot, index], plan.high[slot, index] = mean, outlook.peak
        beyond = top - plan.high[slot, index]
        limit = grid.capacity if index == len(places) - 1 else places[index].can_import
        surprised |= beyond > outlook.surprise + _MARGIN * outlook.peak and outlook.peak + beyond > 0.8 * limit
        outlook.surprise = max(outlook.surprise * _SURPRISE_LEFT, beyond)
        plan.usual[slot, index] += _DEMAND * (mean - plan.usual[slot, index])
        plan.high[slot, index] += max(beyond, sinking * beyond)
        outlook.spilled *= max(1 - _SPILL_FADING * steps * hours, 0.0)
        outlook.peak, outlook.seen, outlook.top = max(outlook.peak, top), 0.0, 0.0
    usual, low = plan.usual_profile[slot % 24], plan.low_profile[slot % 24]
    for index in range(len(generators)):
        mean, generators[index].seen = generators[index].seen / steps, 0.0
        if usual[index] < 0:
            usual[index] = low[index] = mean
        usual[index] += _PROFILE * (mean - usual[index])
        low[index] += min(mean - low[index], _PROFILE_ENVELOPE * (mean - low[index]))
    grid.seen_steps = 0.0
    return surprised


@compiled
def demand(plan: Plan, slot: int, place: int, caution_odds: float, extra: float) -> tuple[float, float]:
    """kW: the usual forecast and the cautious one. An hour not yet seen is taken as the highest so far."""
    outlook = plan.outlooks[place]
    usual, high = plan.usual[slot, place], plan.high[slot, place]
    if usual < 0:
        usual = high = max(outlook.peak, outlook.top)
    high = max(high + outlook.surprise, usual)
    return usual, usual + min(caution_odds, 1.0) * (high - usual) + extra * high


@compiled
def profile(plan: Plan, slot: int, generator: int, present: float, caution_odds: float) -> tuple[float, float]:
    """kW per kW, likewise. An hour not yet seen is taken as the present one, and is not counted on."""
    usual, low = plan.usual_profile[slot % 24, generator], plan.low_profile[slot % 24, generator]
    if usual < 0:
        return present, 0.0
    return usual, (usual + min(caution_odds, 1.0) * (low - usual)) / max(caution_odds, 1.0) ** 0.5
