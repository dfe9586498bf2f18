"""The keys that say how demand differs from one year to the next."""

from __future__ import annotations

from typing import Annotated, Any

from pydantic import ConfigDict, Discriminator, Field, Tag

from energyhub.case.validation import Section
from energyhub.case.values import Share

# All defaults but `weeks` and `together` are from `benchmarks/fit_years.py`, on twelve university buildings.
LEVEL, MONTH, WEEKS = 0.051, 0.057, 2


class FirmYears(Section):
    """How this firm's years differ. What it leaves out is as under `sampling.year_to_year`."""

    model_config = ConfigDict(title="under 'year_to_year'")

    level: float | None = Field(
        None,
        ge=0,
        le=0.5,
        description=f"Usual change in a year's demand, as a share. Default: {LEVEL}, or as the firm's own years show.",
    )
    month: float | None = Field(
        None, ge=0, le=0.5, description=f"The same for each month, on top of that. Default: {MONTH}, or likewise."
    )
    weeks: int | None = Field(
        None, ge=0, le=8, description=f"Each week may be one from so many weeks earlier or later. Default: {WEEKS}."
    )


class YearToYear(FirmYears):
    """How simulated years differ from the measured one. See [next year](next-year.md)."""

    model_config = ConfigDict(title="under 'sampling.year_to_year'")

    common: Share = Field(0.07, description="Correlation between the firms' changes in level, and in each month.")
    persistence: float = Field(0.71, ge=0, le=0.99, description="How far a month's change carries on into the next.")
    together: Share = Field(0.75, description="Share of the weeks in which the firms move alike, keeping joint peaks.")
    tails: float = Field(3.1, ge=1, le=1000, description="Student's degrees of freedom: the fewer, the more extremes.")


def _shape(value: Any) -> str:
    return "<keys>" if isinstance(value, dict | Section) else "<flag>"


_Flag = Annotated[bool, Tag("<flag>")]
ParkSetting = Annotated[_Flag | Annotated[YearToYear, Tag("<keys>")], Discriminator(_shape)]
FirmSetting = Annotated[_Flag | Annotated[FirmYears, Tag("<keys>")], Discriminator(_shape)]
