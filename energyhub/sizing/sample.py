"""A case's scenarios as blocks, what is asked of them, and the figures of their solution."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping

import numpy as np
import xarray as xr

from energyhub.analysis.costs import costs
from energyhub.analysis.indicators import indicators
from energyhub.case import Case
from energyhub.inputs.derived import aged
from energyhub.model.blocks import to_blocks
from energyhub.sizing.extraction import decisions, dispatch, inputs, lost_sales
from energyhub.sizing.peak_bill import peak_bill
from energyhub.sizing.requirements import FIRST_AIM, Requirements, common_penalty, requirements_of, target_tables
from energyhub.solve.optimiser import PRECEDENCE
from energyhub.uncertainty.covering import needs_covering


class Sample:
    def __init__(
        self, case: Case, scenarios: xr.Dataset, targets: Iterable[Hashable] = (), plain: bool = False
    ) -> None:
        """`targets` and `plain` are as for a Designer."""
        self.case, self.scenarios, self.blocks = case, scenarios, to_blocks(scenarios)
        self.requirements, data, economics = requirements_of(case, scenarios), self.blocks.data, case.config.economics
        self.aim = None if plain else FIRST_AIM.get(economics.objective)
        # Caps that hold whatever is asked.
        self.caps: dict[Hashable, float] = {"firm": 0.0} if (data.firm & data.has_demand).any() else {}
        if economics.emission_cap is not None and not plain:
            self.caps["emissions"] = 1000 * economics.emission_cap
        aims = [self.aim] * (self.aim is not None)
        self.measures = tuple(
            dict.fromkeys(["cost", "shortfall", "outlay", *self.caps, *self.requirements.targets, *targets, *aims])
        )
        self.violations_pay = bool(((data.import_price < 0) | (data.export_price < 0)).any())

    def figures(
        self,
        first: Mapping[str, np.ndarray],
        second: list[dict[str, np.ndarray]],
        prices: xr.Dataset,
        risk: float = 0.0,
        planned: xr.Dataset | None = None,
    ) -> xr.Dataset:
        """Sizes, dispatch, costs and indicators. `planned` is this year of a staged design."""
        scenarios = self.scenarios if planned is None else aged(self.scenarios, planned.health)
        values = inputs(scenarios).merge(decisions(first, scenarios, planned))
        values = values.merge(dispatch(second, values, scenarios, self.blocks))
        probability = scenarios.probability.to_numpy()
        values = values.merge(peak_bill(second, self.blocks, probability, first.get("peak_level"))).merge(prices)
        return values.merge(costs(values, risk)).merge(indicators(values, needs_covering(self.case)))

    def prices(
        self, requirements: Requirements, shadow: Mapping[Hashable, float], precedence: Mapping[Hashable, float]
    ) -> xr.Dataset:
        """Penalties, targets and their shadow prices, from those of the measures."""
        data = self.blocks.data
        common = common_penalty(self.case, requirements, data)
        penalty = data.own_penalty.fillna(common).where(data.has_demand, 0)
        values = target_tables(requirements, shadow, penalty).assign(shortage_penalty=common, penalty=penalty)
        ranks = {name: np.nan_to_num(price, nan=PRECEDENCE) + precedence[name] for name, price in shadow.items()}
        urgency = target_tables(requirements, ranks, penalty)
        extra = urgency.get("shadow_price", 0) + urgency.get("total_shadow_price", 0)
        values["priority"] = (penalty + extra + lost_sales(data)).where(~data.firm, np.inf).where(data.has_demand, 0)
        return values.assign(emission_shadow_price=1000 * shadow["emissions"]) if "emissions" in shadow else values
