"""The `control` key: which controller runs the simulated years."""

from __future__ import annotations

from typing import Annotated, Any, Literal

import pandas as pd
from pydantic import ConfigDict, Discriminator, Field, Tag

from energyhub.case.validation import Section

_Kind = Literal["reserve", "predictive"]


class Control(Section):
    """The [predictive controller](control.md), with its settings."""

    model_config = ConfigDict(title="under 'control'")

    kind: Literal["predictive"] = Field("predictive", description="`predictive`.")
    published: str = Field(
        "13:00",
        pattern=r"^(([01]?\d|2[0-3]):[0-5]\d|fixed)$",
        description="Local time from which the next day's prices are known; `fixed` for a tariff known in advance.",
    )

    @property
    def publishing_time(self) -> pd.Timedelta | None:
        return None if self.published == "fixed" else pd.Timedelta(f"{self.published}:00")


def _shape(value: Any) -> str:
    return "<keys>" if isinstance(value, dict | Section) else "<name>"


ControlSetting = Annotated[Annotated[_Kind, Tag("<name>")] | Annotated[Control, Tag("<keys>")], Discriminator(_shape)]
