"""Move a case's series to its year. Those measured in the same year move as one, and so stay simultaneous."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from energyhub.case.schema import Config
from energyhub.case.series import Found, follows_weather, sources, unit_of
from energyhub.timeseries import Reading
from energyhub.timeseries.align import covers, resampled, span
from energyhub.timeseries.years import LEAST_YEAR, Move, chosen_year, plan_move, steps_within

_DAY = pd.Timedelta(days=1)


def is_in_place(reading: Reading, time: pd.DatetimeIndex) -> bool:
    return covers(reading.series, time) and not reading.typical_year


def can_move(config: Config, reading: Reading) -> bool:
    return bool(config.calendar.year or reading.typical_year) and len(reading.series) * reading.step >= LEAST_YEAR


def by_weekday(item: Found, reading: Reading) -> bool:
    if item.source.align:
        return item.source.align == "weekday"
    return not follows_weather(item.key) and not reading.typical_year


@dataclass(frozen=True)
class _Demand:
    item: Found
    given: int  # which of the item's readings
    carrier: str
    scale: float

    @property
    def reading(self) -> Reading:
        return self.item.readings[self.given]

    def load(self, steps: pd.DatetimeIndex) -> np.ndarray:
        values = resampled(self.reading.series, steps)
        return (self.item.scaled(values, steps) if values.max() > 0 else values) * self.scale


class Cohort:
    """Series that have a year in common, and the one way in which its days move."""

    def __init__(
        self, period: tuple[pd.Timestamp, ...], demands: list[_Demand], time: pd.DatetimeIndex, zone: str
    ) -> None:
        self._demands, self._time, self._zone = demands, time, zone
        self._steps = steps_within(period[0], period[1], time[1] - time[0])
        self._moves: dict[bool, Move] = {}
        self.year = chosen_year(self._steps, zone, self._loads(demands))

    @property
    def period(self) -> tuple[pd.Timestamp, pd.Timestamp]:
        """Of the year that is used, in UTC."""
        ends = pd.DatetimeIndex([self.year[0], self.year[-1] + _DAY])
        start, end = ends.tz_localize(self._zone, ambiguous=[True, True], nonexistent="shift_forward").tz_convert(None)
        return start, end

    def move(self, weekdays: bool) -> Move:
        if weekdays not in self._moves:
            loads = self._loads([each for each in self._demands if by_weekday(each.item, each.reading) == weekdays])
            self._moves[weekdays] = plan_move(self._steps, self.year, self._time, self._zone, weekdays, loads)
        return self._moves[weekdays]

    def _loads(self, demands: list[_Demand]) -> list[np.ndarray]:
        """The group's for each carrier and given scenario, then each firm's."""
        own = [(each, each.load(self._steps)) for each in demands]
        groups = [
            np.sum([load for each, load in own if each.carrier == carrier and _serves(each, given)], axis=0)
            for carrier, given in sorted({(each.carrier, each.given) for each in demands})
        ]
        return groups + [load for _, load in own]


def _serves(demand: _Demand, given: int) -> bool:
    return demand.given == given or len(demand.item.readings) == 1


class Cohorts:
    """The demands decide how a year moves. Prices, limits and weather of that year follow them."""

    def __init__(self, config: Config, found: list[tuple[str, Found]], time: pd.DatetimeIndex) -> None:
        self._time, self._zone = time, config.timezone
        periods: list[tuple[pd.Timestamp, ...]] = []
        members: list[list[_Demand]] = []
        for demand in _demands(config, found):
            if is_in_place(demand.reading, time) or not can_move(config, demand.reading):
                continue
            start, end = span(demand.reading.series.index)
            for index, (first, last) in enumerate(periods):
                if min(last, end) - max(first, start) >= LEAST_YEAR:
                    periods[index] = max(first, start), min(last, end)
                    members[index].append(demand)
                    break
            else:
                periods.append((start, end))
                members.append([demand])
        self._led = [Cohort(*parts, time, self._zone) for parts in zip(periods, members, strict=True)]
        self._own = {id(each.reading): led for led, group in zip(self._led, members, strict=True) for each in group}

    def of(self, reading: Reading) -> Cohort:
        if id(reading) in self._own:
            return self._own[id(reading)]
        start, end = span(reading.series.index)
        for cohort in self._led:
            if start - _DAY < cohort.period[0] and cohort.period[1] < end + _DAY:
                return cohort
        return Cohort((start, end), [], self._time, self._zone)


def _demands(config: Config, found: list[tuple[str, Found]]) -> Iterator[_Demand]:
    """In the order of the consumers' names, so that the order of keys does not count."""
    items = {name: item for name, item in found if unit_of(item.key) == "kW"}
    for key, source in sorted(sources(config), key=lambda pair: str(pair[0])):
        if key[-1] == "demand" and source.value is None:
            item, scale = items[source.key], source.inheriting(config.profiles).scale
            yield from (_Demand(item, given, str(key[-2]), scale) for given in range(len(item.readings)))
