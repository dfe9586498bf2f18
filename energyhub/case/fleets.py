"""A fleet: vehicles, or any other load, that need so much energy between an arrival and a departure."""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, ConfigDict, Field

from energyhub.case.source import Zone
from energyhub.case.techs import AT, ELECTRICITY, overrides_of
from energyhub.case.validation import Section
from energyhub.case.values import Name, NonNegative, Positive, Share
from energyhub.case.windows import Clock, Days, minutes_of

MAX_VEHICLES = 1000


class Spread(Section):
    """Each vehicle's stay differs from the timetable, by chance. Any change up to these is as likely as another."""

    model_config = ConfigDict(title="under 'spread'")

    arrive: float = Field(0.0, ge=0, le=12, description="Hours earlier or later.")
    depart: float = Field(0.0, ge=0, le=12, description="Hours earlier or later.")
    energy: Share = Field(0.0, description="Share more or less.")


class Sessions(Section):
    """A file with a header, and a row for each stay. A plain name is the `file`."""

    model_config = ConfigDict(title="under 'sessions'")

    file: str = Field(description="CSV, TSV or xlsx, relative to the case.")
    arrive: Name = Field("arrive", description="Column of dates and times; or of clock times, for each of `days`.")
    depart: Name = Field("depart", description="Likewise.")
    energy: Name = Field("energy", description="Column of the energy, in kWh unless its header says Wh or MWh.")
    charge_limit: Name | None = Field(None, description="Column of each stay's kW, in place of the fleet's.")
    vehicle: Name | None = Field(
        None, description="Column that names the vehicle. The rows are then trips, with a stay from each to the next."
    )
    scale: Positive = Field(1.0, description="Factor on the energy, such as kWh per km.")
    where: dict[str, Name] = Field({}, description="Keep the rows with these values under these headers.")
    timezone: Zone | None = Field(None, description="Of dates and times without an offset. Default: the case's.")
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(None, description="For dates such as 01/02/2024.")
    decimal: Literal[".", ","] | None = Field(None, description="For numbers such as 1.234.")
    sheet: Name | None = Field(None, description="Of a workbook with several.")


_Log = Annotated[Sessions, BeforeValidator(lambda value: {"file": value} if isinstance(value, str) else value)]
_TIMETABLE = ("vehicles", "energy", "arrive", "depart")


class Depot(Section):
    """A fleet at one firm. These keys may differ by place, under `at`."""

    vehicles: int | None = Field(None, ge=0, le=MAX_VEHICLES, description="How many keep to the timetable.")
    energy: NonNegative | None = Field(None, description="kWh that each takes from the charger in a stay.")
    charge_limit: Positive | None = Field(None, description="kW for each vehicle.")
    arrive: Clock | None = Field(None, description="Local clock time.")
    depart: Clock | None = Field(None, description="Local clock time: the first such after the arrival.")
    days: Days | None = Field(None, description="On which they arrive, such as `[mon, tue]`. Default: every day.")
    spread: Spread | None = Field(None, description="See below.")
    sessions: _Log | None = Field(None, description="Instead of the timetable; see below.")
    charging: Literal["smart", "immediate"] = Field(
        "smart", description="`smart`: at any time in the stay. `immediate`: at full power from the arrival."
    )

    @property
    def minutes(self) -> tuple[int, int]:
        """Of the timetable's arrival and departure, after the midnight before the arrival."""
        arrive, depart = minutes_of(self.arrive or "0:00"), minutes_of(self.depart or "0:00")
        return arrive, arrive + (depart - arrive - 1) % 1440 + 1

    @property
    def is_random(self) -> bool:
        return bool(self.spread and self.vehicles and any(self.spread.model_dump().values()))

    @property
    def log_key(self) -> str:
        """Names its sessions as they are stored."""
        told = self.sessions.model_dump(exclude_defaults=True) if self.sessions else {}
        return json.dumps([told, self.days], sort_keys=True, ensure_ascii=False)

    def faults(self) -> Iterator[tuple[str, str]]:
        if self.charge_limit is None and not (self.sessions and self.sessions.charge_limit):
            yield "charge_limit", "is needed: the kW at which one vehicle can charge."
        if self.sessions:
            for key in (key for key in (*_TIMETABLE, "spread") if getattr(self, key) is not None):
                yield key, "belongs to a timetable, and the file of 'sessions' gives the stays. Remove one of them."
        elif missing := [key for key in _TIMETABLE if getattr(self, key) is None]:
            yield missing[0], f"is needed. Give {', '.join(_TIMETABLE)}; or a file of 'sessions'."
        elif self.spread and 60 * (self.spread.arrive + self.spread.depart) >= self.minutes[1] - self.minutes[0]:
            yield "spread", "would let a vehicle leave before it has come. Give fewer hours."


_Depots: Any = overrides_of(Depot)


class Fleet(Depot):
    """Demand that is due within a window. It is its firm's, also when doing nothing. See [fleets](fleets.md)."""

    model_config = ConfigDict(title="under a fleet in 'techs'")

    kind: Literal["fleet"] = Field(description="`fleet`.")
    at: _Depots = Field(description=AT)
    carrier: Name = Field(ELECTRICITY, description="What it takes.")
