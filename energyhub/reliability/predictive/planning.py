"""A plan for the next 42 hours: each storage's reserve, and what its energy is worth, at the start of every stage.

Each storage has a dynamic program of its own, against its share of the network. The plan fixes no flow: each step
acts on the real present, against these values.
"""

from __future__ import annotations

import numpy as np

from energyhub.reliability.predictive import forecast
from energyhub.reliability.predictive.outlook import look_at
from energyhub.reliability.predictive.shaving import monthly_price, set_caps
from energyhub.reliability.predictive.value import Pieces, step_back
from energyhub.reliability.predictive.workspace import Known, Outlook, Plan
from energyhub.reliability.records import FIXED, PUBLISHED, Grid, Storage, Storages, Year
from energyhub.reliability.state import compiled, compiled_apart

_IMPATIENCE = 1e-6  # EUR/kWh for each stage ahead: of equal chances to charge or discharge, the first is the surest
_DEAREST = 1e3  # EUR/kWh, for a shortage without a price
LOSS_HOURS = 12.0  # of its standing loss, which a storage keeps back even from a shortage
# A kWh in store saves a kW of the month's peak once in so many: the peak's hours, on all the days that may set it.
_PEAK_HOURS = 20.0
_PEAK_ODDS = 0.5  # a peak is forecast with less caution than a shortage
_BANK_HOURS = 336.0  # of its cycles, a storage may use so many hours' worth ahead of time


@compiled_apart
def make_plan(
    plan: Plan, year: Year, step: int, offset: int, known: Known, state: np.ndarray,
    grid: Grid, storages: Storages, hours: float,
) -> None:  # fmt: skip
    """The step is in the row `offset` of its year."""
    count = _lay_out_stages(plan, year, step, offset, known, hours)
    grid.planned, grid.stage = step, 0
    grid.expires = step + max(int(25 / hours), 1)
    for slot in range(len(state)):
        plan.ahead[slot] = state[slot]
    _add_up_storages(plan)
    lowest, mean, highest = _prices(plan, count, known)
    grid.spread += 0.1 * (max(0.85 * highest - lowest, 0.0) - grid.spread)
    for index in range(len(storages)):
        storage = storages[index]
        _pace_cycles(storage, grid, step * hours, year.length * year.passes * hours, highest - min(lowest, 0.0))
        _value_the_end(plan, count, index, mean, lowest)
        storage.least_reserve, plan.for_peaks[index] = storage.room, 0.0
    odds, margin = forecast.odds(grid), forecast.margin(grid, step * hours)
    penalty, peak_worth = min(grid.highest_penalty, _DEAREST), 0.0
    for peak in plan.peaks:
        peak_worth = max(peak_worth, 1.25 * max(highest, 0.0) + monthly_price(peak) / _PEAK_HOURS)
    for number in range(count - 1, -1, -1):
        stage = plan.stages[number]
        read_known(plan, number, known)
        # On its first day it has nothing to go by.
        least_share = odds if grid.caution == 1 or (step + stage.first) * hours < 24 else 0.0
        for capped in range(2 if len(plan.peaks) else 1):
            if capped:
                set_caps(plan.grids[0], plan.places, plan.peaks)
            look_at(plan, stage.slot, _PEAK_ODDS if capped else odds, 0.0 if capped else margin, capped > 0)
            if not capped:
                _set_reserves(plan, number, storages, least_share, hours)
        _value_the_stage(plan, number, storages, penalty, min(peak_worth, penalty), hours)


@compiled
def _needed_before(plan: Plan, number: int, storage: Storage, after: float, hours: float) -> float:
    """The kWh at a stage's start that leave `after` at its end."""
    steps = plan.stages[number].end - plan.stages[number].first
    drain = _drain(storage, plan.outlooks[int(storage.place)]) + storage.standing_loss
    return (after + drain * steps * hours) / (storage.retention**steps if storage.retention < 1 else 1.0)


@compiled
def _set_reserves(plan: Plan, number: int, storages: Storages, least_share: float, hours: float) -> None:
    grid, group = plan.grids[0], plan.outlooks[-1]
    # The tolerated number of outages a year that outlast the reserve is 1 / odds³.
    bridged = grid.repair_hours * np.log(max(grid.outages * forecast.odds(grid) ** 3, 1.0)) if grid.outages else 0.0
    for index in range(len(storages)):
        storage = plan.storages[index]
        if storage.room > 0:
            for_limits = _needed_before(plan, number, storage, plan.reserves[number + 1, index], hours)
            always = bridged * group.load * storage.room / group.room / storage.discharge_efficiency
            always += storage.standing_loss * (LOSS_HOURS + hours)
            plan.reserves[number, index] = min(max(for_limits, always, least_share * storage.room), storage.room)
            storages[index].least_reserve = min(storages[index].least_reserve, plan.reserves[number, index])


@compiled
def _value_the_stage(
    plan: Plan, number: int, storages: Storages, penalty: float, peak_worth: float, hours: float
) -> None:
    """A step back in each dynamic program. What is kept is worth the `penalty`; or for a peak, `peak_worth`."""
    steps = plan.stages[number].end - plan.stages[number].first
    for index in range(len(storages)):
        storage, kept, worth = plan.storages[index], plan.reserves[number, index], penalty
        if storage.room > 0:
            if len(plan.peaks):
                for_peaks = min(_needed_before(plan, number, storage, plan.for_peaks[index], hours), storage.room)
                kept, worth = max(for_peaks, kept), peak_worth if for_peaks > kept else penalty
                plan.for_peaks[index] = kept
            outlook, unmet = plan.outlooks[int(storage.place)], peak_worth if len(plan.peaks) else penalty
            offered, most_in = _offers(plan, storage, outlook, storages[index].wear, unmet, steps * hours, number + 1)
            plan.counts[number, index] = step_back(
                plan.values[number + 1, index], plan.counts[number + 1, index], plan.offers[1], offered,
                plan.values[number, index], most_in - storage.standing_loss * steps * hours, storage.room,
                storage.retention**steps if storage.retention < 1 else 1.0, kept, worth * storage.discharge_efficiency,
            )  # fmt: skip


@compiled
def _value_the_end(plan: Plan, count: int, index: int, mean: float, lowest: float) -> None:
    """Beyond the horizon, a storage's lower half is worth the mean price and its upper half the lowest.

    That is what it would cost to buy again; or what it saves, where surpluses refill the storage.
    """
    storage, pieces = plan.storages[index], plan.values[count, index]
    factor, lead = 1 / storage.charge_efficiency, _IMPATIENCE * count
    if plan.outlooks[int(storage.place)].spilled > 0.1 * storage.room:
        factor, lead = storage.discharge_efficiency, -lead
    pieces[0].slope, pieces[1].slope = mean * factor + lead, lowest * factor + lead
    pieces[0].length = pieces[1].length = storage.room / 2
    plan.counts[count, index], plan.reserves[count, index] = 2, 0.0


@compiled
def _lay_out_stages(plan: Plan, year: Year, step: int, offset: int, known: Known, hours: float) -> int:
    """Returns their number. A price that is not yet published is taken to be that of the day before."""
    now, day, count = plan.calendar[year.first + offset], max(round(24 / hours), 1), 0
    row, table, columns = year.first + offset - 1, known.table, known.columns
    for ahead in range(len(plan.stages)):
        row = price_row = row + 1 if row + 1 < year.first + year.length else year.first
        begins = ahead == 0 or plan.calendar[row].begins != 0
        if not begins:
            for position in range(len(columns)):
                if columns[position].known == FIXED or (columns[position].known == PUBLISHED and ahead < now.known):
                    begins |= table[row, position] != table[row - 1, position]
            for contract in range(len(known.call_slots) if ahead < now.notice else 0):
                begins |= known.called[row, contract] != known.called[row - 1, contract]
        if begins:
            if ahead >= now.known:
                earlier = ahead - ((ahead - now.known) // day + 1) * day
                price_row = year.first + (offset + max(earlier, -step)) % year.length
            stage, count = plan.stages[count], count + 1
            stage.first, stage.slot, stage.row, stage.price_row = ahead, plan.calendar[row].slot, row, price_row
            stage.has_notice = ahead < now.notice
        plan.stages[count - 1].end = ahead + 1
    return count


@compiled
def read_known(plan: Plan, number: int, known: Known) -> None:
    stage, columns = plan.stages[number], known.columns
    for position in range(len(columns)):
        if columns[position].known:
            row = stage.row if columns[position].known == FIXED else stage.price_row
            plan.ahead[columns[position].slot] = known.table[row, position]
    for contract in range(len(known.call_slots)):
        is_called = stage.has_notice and known.called[stage.row, contract]
        plan.ahead[known.call_slots[contract]] = known.call_limits[contract] if is_called else np.inf


@compiled
def _prices(plan: Plan, count: int, known: Known) -> tuple[float, float, float]:
    """The lowest, mean and highest cost of imports."""
    lowest, total, highest = np.inf, 0.0, -np.inf
    for number in range(count):
        read_known(plan, number, known)
        cost, stage = plan.grids[0].cost, plan.stages[number]
        lowest, total, highest = min(lowest, cost), total + cost * (stage.end - stage.first), max(highest, cost)
    return lowest, max(total / len(plan.stages), lowest), highest


@compiled
def _add_up_storages(plan: Plan) -> None:
    for outlook in plan.outlooks:
        outlook.charge_power = outlook.room = 0.0
    for storage in plan.storages:
        storage.charge_power = storage.working * min(storage.charge_power, 1e3 * storage.room)
        storage.discharge_power = storage.working * min(storage.discharge_power, 1e3 * storage.room)
        for outlook in (plan.outlooks[int(storage.place)], plan.outlooks[-1]):
            outlook.charge_power += min(storage.charge_power, storage.charge_limit)
            outlook.room += storage.room


@compiled
def _pace_cycles(storage: Storage, grid: Grid, elapsed: float, run: float, spread: float) -> None:
    """Sets `wear`, a price on discharging that rises to the prices' `spread` as the cycles run ahead of the calendar.

    Under a cycle limit, trading also stops at `tradable`, which leaves some cycles for shortages. `elapsed` and `run`
    are in hours.
    """
    storage.wear, storage.tradable = 0.0, np.inf
    if storage.free_rate < np.inf:
        bank = max(storage.free_rate * _BANK_HOURS, storage.room)
        overuse = (storage.taken - storage.free_rate * elapsed) / bank
        storage.wear = min(spread * max(overuse, 0.0), storage.wear_cost / storage.discharge_efficiency)
    if storage.most_rate < np.inf:
        bank, total = max(storage.most_rate * _BANK_HOURS, storage.room), storage.most_rate * run
        # The rest of the year may need as much as its worst part so far, but no more than all that went before.
        storage.needed_rate = max(storage.needed_rate, storage.needed / max(elapsed, 168.0))
        to_come = min(storage.needed_rate * (run - elapsed), storage.needed * max(run / max(elapsed, 1.0) - 1, 1.0))
        spared = forecast.odds(grid) * 1.25 * to_come + min(
            2 * forecast.odds(grid) * storage.room, grid.caution * total
        )
        storage.tradable = min(storage.most_rate * elapsed + bank, total - spared)
        storage.wear = max(storage.wear, spread * min(1 - (storage.tradable - storage.taken) / bank, 1.0))


@compiled
def _drain(storage: Storage, outlook: Outlook) -> float:
    """kW out of the store in the cautious forecast; negative while it can charge."""
    power = outlook.deficit * storage.room / outlook.room
    if power > 0:
        return min(power, storage.discharge_power, storage.discharge_limit) / storage.discharge_efficiency
    return -min(-power, storage.charge_power, storage.charge_limit) * storage.charge_efficiency


@compiled
def _offers(
    plan: Plan, storage: Storage, outlook: Outlook, wear: float, penalty: float, hours: float, ahead: int
) -> tuple[int, float]:
    """The stage's cost as pieces in `plan.offers[1]`. Returns their number, and the most kWh that can be put in.

    The place's sources stand in merit order, forgone exports among them. Charging takes those above the point at which
    load and exports are met, and discharging spares those below it.
    """
    grid, sources, offers = plan.grids[0], plan.offers[0], plan.offers[1]
    count = _insert(sources, 0, grid.cost, outlook.imports)
    count = _insert(sources, count, grid.export_price, outlook.exports)
    count = _insert(sources, count, outlook.dear_cost, outlook.dear)
    count = _insert(sources, count, outlook.cheap_cost, outlook.cheap)
    supply, point, share = 0.0, outlook.load + outlook.exports, storage.room / outlook.room
    for index in range(count):
        supply += sources[index].length
    count = _insert(sources, count, penalty, point - supply)
    highest = point + min(storage.charge_power, storage.charge_limit) / share
    lowest = point - min(storage.discharge_power, storage.discharge_limit) / share
    top, made, most_in, slope = max(supply, point), 0, 0.0, np.inf
    for index in range(count):
        price, bottom = sources[index].slope, top - sources[index].length
        taken, spared = min(top, highest) - max(bottom, point), min(top, point) - max(bottom, lowest)
        # At a negative price, the cap on the slope keeps the plan from charging and discharging at once.
        if taken > 0:
            slope = min(price / storage.charge_efficiency + _IMPATIENCE * ahead, slope)
            offers[made].slope, offers[made].length = slope, taken * share * hours * storage.charge_efficiency
            most_in, made = most_in + offers[made].length, made + 1
        if spared > 0:
            slope = min((price - storage.cost - wear) * storage.discharge_efficiency - _IMPATIENCE * ahead, slope)
            offers[made].slope, offers[made].length = slope, spared * share * hours / storage.discharge_efficiency
            made += 1
        top = bottom
    return made, most_in


@compiled
def _insert(sources: Pieces, count: int, price: float, power: float) -> int:
    """Keeps the dearest first."""
    if power <= 1e-9:
        return count
    index = count
    while index and sources[index - 1].slope < price:
        sources[index].slope, sources[index].length = sources[index - 1].slope, sources[index - 1].length
        index -= 1
    sources[index].slope, sources[index].length = price, power
    return count + 1
