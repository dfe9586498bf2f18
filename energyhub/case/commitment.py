"""The keys of a machine that is on or off."""

from __future__ import annotations

from itertools import pairwise
from typing import Self

from pydantic import ConfigDict, Field, model_validator

from energyhub.case.validation import Section
from energyhub.case.values import NonNegative, Positive, Share


class PartLoad(Section):
    """A converter's curve. Flows are linear between its points."""

    model_config = ConfigDict(title="under 'part_load'")

    loads: list[Share] = Field(
        min_length=2, max_length=20, description="Rising shares of the size, from the minimum load to 1."
    )
    factors: dict[str, list[Positive]] = Field(
        description="By carrier: its flow per kW of throughput at each load, as a multiple of the nominal."
    )

    @model_validator(mode="after")
    def _aligned(self) -> Self:
        if sorted(set(self.loads)) != self.loads or self.loads[-1] != 1:
            raise ValueError("needs loads that rise and end at 1.")
        if any(len(factors) != len(self.loads) for factors in self.factors.values()):
            raise ValueError("needs one factor for each load.")
        return self


class Commitment(Section):
    """On/off operation."""

    model_config = ConfigDict(title="under 'commitment'")

    min_load: Share = Field(0.0, description="Share of the size, while on.")
    part_load: PartLoad | None = Field(None, description="Instead of `min_load`; see below.")
    start_cost: NonNegative = Field(0.0, description="EUR for each start.")
    min_up_hours: float = Field(0.0, ge=0, le=168, description="Once started; a failure ends it.")
    min_down_hours: float = Field(0.0, ge=0, le=168, description="Once stopped.")

    @model_validator(mode="after")
    def _one_minimum(self) -> Self:
        if self.part_load and "min_load" in self.model_fields_set:
            raise ValueError("the first of part_load's loads is the minimum load, so leave out 'min_load'.")
        if not self.segments[0][0] and (self.start_cost or self.min_up_hours or self.min_down_hours):
            raise ValueError("needs a minimum load above 0, or the machine could stay on at no output.")
        return self

    @property
    def segments(self) -> list[tuple[float, float]]:
        return list(pairwise(self.part_load.loads)) if self.part_load else [(self.min_load, 1.0)]

    def extra_flow(self, carrier: str) -> list[tuple[float, float]]:
        """For each segment: the flow above the nominal, per unit of size and per unit of throughput."""
        if self.part_load is None or carrier not in self.part_load.factors:
            return []
        extra = [
            load * (factor - 1)
            for load, factor in zip(self.part_load.loads, self.part_load.factors[carrier], strict=True)
        ]
        slopes = [(b - a) / (high - low) for (a, b), (low, high) in zip(pairwise(extra), self.segments, strict=True)]
        return [
            (start - slope * low, slope) for start, slope, (low, _) in zip(extra, slopes, self.segments, strict=False)
        ]
