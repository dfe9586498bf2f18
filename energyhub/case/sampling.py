"""The `sampling` section: which periods and scenarios a case is solved on."""

from __future__ import annotations

import math
import re
from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, PlainValidator, model_validator

from energyhub.case.validation import Section
from energyhub.case.values import Name, Noise, NonNegative, Positive
from energyhub.case.year_to_year import ParkSetting

Week = int | str

_ONE_SIGMA_TAIL = math.erfc(0.5**0.5) / 2


def require_unit_sum(probabilities: list[float]) -> None:
    """Up to the rounding of printed figures, such as three times 0.333333."""
    if abs(sum(probabilities) - 1) > 1e-5:
        raise ValueError(f"the probabilities sum to {sum(probabilities):.8g}, not 1.")


class Factor(Section):
    """An uncertain multiplier on every series that names it."""

    model_config = ConfigDict(title="under one of 'sampling.factors'")

    std: float | None = Field(
        None, gt=0, le=1, description="A normal factor as 1 − std, 1 and 1 + std, with 15.9, 68.3 and 15.9 %."
    )
    values: list[NonNegative] | None = Field(None, min_length=1, description="Instead: the possible values.")
    probabilities: list[Positive] | None = Field(None, description="Of `values`. Default: all alike.")

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.std is None) == (self.values is None):
            raise ValueError("needs either 'std' or 'values'.")
        if self.probabilities is not None:
            if len(self.probabilities) != len(self.values or []):
                raise ValueError("needs one probability for each of 'values'.")
            require_unit_sum(self.probabilities)
        return self

    @property
    def outcomes(self) -> list[tuple[float, float]]:
        if self.std is not None:
            return [(1 - self.std, _ONE_SIGMA_TAIL), (1.0, 1 - 2 * _ONE_SIGMA_TAIL), (1 + self.std, _ONE_SIGMA_TAIL)]
        weights = self.probabilities or [1.0] * len(self.values or [])
        return [(value, weight / sum(weights)) for value, weight in zip(self.values or [], weights, strict=True)]


class Day(Section):
    """A design day: 24 hours from local midnight."""

    model_config = ConfigDict(title="under one of 'sampling.days'")

    weight: Positive = Field(1.0, description="Its part of the year, relative to the other days.")
    date: str | None = Field(None, pattern=r"^\d{4}-\d\d-\d\d$", description="Default: the data's first whole day.")
    factors: dict[str, NonNegative] = Field({}, description="By name: multipliers on the series that name them.")


class GivenScenarios(Section):
    """Scenarios in a long table: files with this column hold every time once for each scenario."""

    model_config = ConfigDict(title="under 'sampling.table'")

    column: Name = Field(description="Header of the column that names the scenario.")
    probability: Name | dict[str, Positive] | None = Field(
        None, description="Header of the column of probabilities, or one for each scenario by name. Default: all alike."
    )


def _weeks(value: Any) -> Any:
    def is_week(week: Any) -> bool:
        return 1 <= week <= 53 if type(week) is int else bool(re.fullmatch(r"\d{4}-W\d\d|0[1-9]", str(week)))

    if value == "all":
        return value
    rows = value if isinstance(value, list) and all(isinstance(row, list) for row in value) else [value]
    if not rows or not all(isinstance(row, list) and row and all(map(is_week, row)) for row in rows):
        raise ValueError("must be 'all', a list of ISO weeks (1 to 53, or 2016-W06), or one such list per scenario.")
    if len(set(map(len, rows))) > 1:
        raise ValueError("must list the same number of weeks for each scenario.")
    return [[int(week) if str(week).isdecimal() else week for week in row] for row in rows]


def _years(value: Any) -> Any:
    if type(value) is int and 1 <= value <= 100:
        return value
    if isinstance(value, list) and value and all(type(year) is int and 0 <= year < 100 for year in value):
        if sorted(set(value)) != value:
            raise ValueError("must list years in rising order, each once.")
        return value
    raise ValueError("must be a count of 1 to 100, or a list of years since the investment, from 0 to 99.")


class Sampling(Section):
    """Which scenarios are drawn from the data."""

    model_config = ConfigDict(title="under 'sampling'")

    scenarios: int | None = Field(
        None,
        ge=1,
        le=100_000,
        description="How many to draw, for each given one. Default: 1, or one for each list in `weeks`.",
    )
    weeks_per_season: int | None = Field(None, ge=1, description="Weeks drawn from each of the four seasons.")
    weeks: Annotated[Literal["all"] | list[list[Week]], PlainValidator(_weeks)] | None = Field(
        None, description="Instead: `all`, a list of ISO weeks (`6` or `2016-W06`), or one such list per scenario."
    )
    days: dict[str, Day] | None = Field(None, min_length=1, description="Instead: design days, by name.")
    table: GivenScenarios | None = Field(None, description="See below.")
    factors: dict[str, Factor] = Field({}, description="By name. Every combination of their values is a scenario.")
    years: Annotated[int | list[int], PlainValidator(_years)] = Field(
        1, description="How many years to draw from the horizon, year 0 always among them; or a list of years."
    )
    horizon: int | None = Field(
        None, ge=1, le=100, description="Years of operation, numbered from 0. Default: just enough for `years`."
    )
    demand_noise: Noise | None = Field(None, description="[low, high]: uniform relative error on demand in each step.")
    storage: Literal["cyclic", "chained"] = Field(
        "cyclic", description="`cyclic`: each week ends at its starting level. `chained`: levels carry on."
    )
    balanced: bool = Field(
        False, description="The scenarios share out the weeks without repeats, and failures are stratified over them."
    )
    year_to_year: ParkSetting | None = Field(
        None, description="`true`, or the keys below: demand differs from year to year. `false` overrules the firms."
    )
    weather_years: bool | None = Field(
        None, description="Use every year of a profile that has more than the demands. Default: with `year_to_year`."
    )
    seed: int = Field(0, ge=0, lt=2**63, description="Decides every draw.")

    @property
    def scenario_count(self) -> int:
        return self.scenarios or (len(self.weeks) if isinstance(self.weeks, list) else 1)

    @property
    def uses_weather_years(self) -> bool:
        return bool(self.year_to_year) if self.weather_years is None else self.weather_years

    @property
    def factor_names(self) -> set[str]:
        return {*self.factors, *(name for day in (self.days or {}).values() for name in day.factors)}

    @property
    def year_count(self) -> int:
        return self.years if isinstance(self.years, int) else len(self.years)

    @property
    def is_in_order(self) -> bool:
        """A block runs through the data from its start to its end."""
        return not (self.weeks or self.weeks_per_season or self.days) or (self.weeks, self.storage) == (
            "all",
            "chained",
        )

    @property
    def draw_count(self) -> int:
        """How many years a design draws. A single one would be luck, so it is the measured year."""
        return self.scenario_count * self.year_count

    @property
    def horizon_years(self) -> int:
        return self.horizon or (self.years if isinstance(self.years, int) else self.years[-1] + 1)
