"""What a connection pays besides its energy, and the contracts that it can hold. docs/tariffs.md has examples."""

from __future__ import annotations

from typing import Annotated, Self

from pydantic import ConfigDict, Field, model_validator

from energyhub.case.sizes import ContinuousSize, Size
from energyhub.case.source import Power
from energyhub.case.validation import Section
from energyhub.case.values import NonNegative, Share
from energyhub.case.windows import Windows

PEAK_KEYS = ("peak_price", "yearly_peak_price")


class WindowContract(Section):
    """Capacity on top of the contract, which holds only in some hours."""

    model_config = ConfigDict(title="under 'window_contract'")

    windows: Windows = Field(description="When it holds.")
    capacity_price: NonNegative = Field(description="EUR per kW and year.")
    size: ContinuousSize = Field(Size(), description="kW: a number, or min and max. By default it is a decision.")


class LimitingContract(Section):
    """The operator may call a lower limit, a day ahead, and pays for that."""

    model_config = ConfigDict(title="under 'limiting_contract'")

    limit: NonNegative = Field(description="kW that may be imported during a call.")
    hours: Annotated[float, Field(gt=0, le=8760)] | None = Field(
        None, description="Called in a year, on the days of the group's highest demand."
    )
    windows: Windows | None = Field(None, description="When a call holds on such a day. Default: all day.")
    spread: Share = Field(0.1, description="Each day's demand counts up to so much more or less, by chance.")
    calls: Power | None = Field(None, description="Instead of those three: a series that is above 0 during a call.")
    fee: NonNegative = Field(0.0, description="EUR received for each hour that is called.")
    yearly_fee: NonNegative = Field(0.0, description="EUR received a year, whether called or not.")

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if self.calls is None and self.hours is None:
            raise ValueError("needs the 'hours' that are called in a year, or a series of 'calls'.")
        if self.calls is not None and (extra := self.model_fields_set & {"hours", "windows", "spread"}):
            raise ValueError(f"takes either 'calls' or '{min(extra)}'.")
        return self


class Tariff(Section):
    """These keys stand under a carrier: of `grid` for the group, or of the hub or a consumer for that place."""

    capacity_price: NonNegative | None = Field(
        None,
        description="EUR per kW and year of the contracted import, which is a decision unless `contract` fixes it.",
    )
    contract: ContinuousSize | None = Field(None, description="kW contracted at that price: a number, or min and max.")
    window_contract: WindowContract | None = Field(None, description="See below. `import_limit` bounds both together.")
    limiting_contract: LimitingContract | None = Field(None, description="See below.")
    peak_price: Power | None = Field(
        None,
        description="EUR per kW of each month's highest import. In a series, each different price has its own peak; "
        "so has each member of a list.",
    )
    yearly_peak_price: Power | None = Field(None, description="Likewise, per kW of the year's highest import.")
    standing_charge: NonNegative | None = Field(None, description="EUR a year.")
