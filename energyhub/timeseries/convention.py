"""What a known format defines, though its files do not spell it out."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Convention:
    """Mappings are by a column's header. The default is that of a file of no known format."""

    name: str = ""
    utc_offset: float | None = None  # hours by which its times are ahead
    date_order: str | None = None
    labels: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    # For values of a moment, not of a step: so many hours after their time. Each stands for the step that holds it.
    moments: Mapping[str, float] = field(default_factory=dict)
    wind_height: float | None = None  # m
    capacity: float | None = None  # kW, of the plant whose output it has
    is_weather: bool = False  # it may leave out 29 February
