"""Schedules for a built hub, by a fixed reserve (M0) or by a price on approximate EENS (M1)."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from energyhub.case import Case
from energyhub.errors import InputError, SolveError, suggest
from energyhub.inputs.derived import initial_share
from energyhub.model.blocks import to_blocks
from energyhub.model.peaks import months_of_slot
from energyhub.model.reserves import add_reserves
from energyhub.operation.n_minus_one import contingencies_of, exposure
from energyhub.operation.pieces import Pieces
from energyhub.operation.rolling import Horizon, WindowFailed, WindowObjective, roll
from energyhub.operation.windows import Staircase
from energyhub.sizing.formulation import build_hub, formulation_of
from energyhub.solve.twostage import Formulation, unpack

MEASURES = ("cost", "shortfall", "below_reserve", "stored", "exposure")
RESERVE_PENALTY = 0.25  # EUR per kWh and hour below the reserve, at most
KEEPING = 2e-6  # EUR per kWh and hour in store: above the solver's tolerance, and far below any price
_REPLACING = 3  # times the dearest energy: more than it costs to put a kWh back in store
_CONFLICTS = {
    "commitment": "a minimum load or up time leaves output with nowhere to go",
    "ramp_limit": "a machine cannot ramp down in time",
    "standing_loss": "a standing loss cannot be made up",
}


@dataclass(frozen=True)
class Policy:
    """`reserve` is a share of each storage's usable energy; `weight` is EUR per kWh of approximate EENS."""

    reserve: float = 0.0
    weight: float = 0.0

    def __post_init__(self) -> None:
        if not 0 <= self.reserve <= 1:
            raise InputError(f"the reserve is a share from 0 to 1, not {self.reserve}.")
        if not 0 <= self.weight < np.inf:
            raise InputError(f"the interruption cost must be at least 0 EUR/kWh, not {self.weight}.")

    @property
    def task(self) -> str:
        how = f"at {self.weight:.3g} EUR/kWh" if self.weight else f"with a reserve of {100 * self.reserve:.0f} %"
        return f"scheduling {how}"


def _formulate(data: xr.Dataset) -> Formulation:
    hub = build_hub(data.assign_attrs(operating=True))
    add_reserves(hub)
    return formulation_of(hub, MEASURES)


def _pieces(data: xr.Dataset) -> Pieces:
    # A month may lie across pieces.
    return Pieces(data.assign(peak_months=months_of_slot(data)) if data.sizes["peak_charge"] else data, _formulate)


class Planner:
    """`scenarios` has the built `capacity`, a penalty for everyone, and one chained block for each scenario."""

    def __init__(
        self,
        case: Case,
        scenarios: xr.Dataset,
        horizon: Horizon,
        contracts: dict[str, np.ndarray],
        goes_round: bool = False,
        warm_up: int = 0,
    ) -> None:
        """With `goes_round`, the storages are to end at the levels that they start from.

        An assessment leaves the first `warm_up` steps out.
        """
        self.warm_up = warm_up
        self.case, self.scenarios, self.contracts, self.goes_round = case, scenarios, contracts, goes_round
        self.blocks, self.contingencies = to_blocks(scenarios), contingencies_of(case)
        # What is kept must not commit a machine to hours in which the window let it run by fractions.
        longest = np.maximum(scenarios.min_up, scenarios.min_down).to_numpy().max(initial=0) * case.step_hours
        self.horizon = replace(horizon, whole_hours=max(horizon.whole_hours, longest))
        self.risks: xr.Dataset | None = None
        self.pieces = _pieces(self.blocks.data)

    def weigh_failures(self, hierarchy: list[str] | None) -> None:
        """Prepare M1. `hierarchy` lists the carriers in the order in which they are served during a failure."""
        data = self.blocks.data
        demanded = [str(name) for name in data.carrier[data.has_demand.any("consumer")].to_numpy()]
        for carrier in hierarchy or []:
            if carrier not in demanded:
                raise InputError(f"no one needs the carrier '{carrier}' of the hierarchy. {suggest(carrier, demanded)}")
        urgency = data.own_penalty.where(data.has_demand).fillna(0).max("consumer")
        order = list(
            dict.fromkeys(
                [
                    *(hierarchy or []),
                    *sorted(demanded, key=lambda name: (-urgency.sel(carrier=name).item(), name != "electricity")),
                ]
            )
        )
        if not self.contingencies:
            return
        risks = []
        for index in range(data.sizes["block"]):
            block, (least, unserved) = data.isel(block=index), self._least_levels(index)
            risks.append(
                exposure(block.assign(demand=(block.demand - unserved).clip(0)), self.contingencies, order, least)
            )
        self.risks = xr.concat(risks, "block", data_vars=["unavoidable", "needed"])
        # A step's stored energy is what a failure in the next step meets.
        self.pieces = _pieces(
            data.assign(
                needed=self.risks.needed.shift(step=-1, fill_value=0), contingency_rate=self.risks.contingency_rate
            )
        )

    def _least_levels(self, index: int) -> tuple[xr.DataArray, xr.Variable]:
        """The emptiest storages that serve all the demand that can be served without a failure."""
        data, staircase = self.blocks.data.isel(block=index), self.staircase(index, Policy())
        cost = self.prices(stored=1e-6) @ staircase.measures
        cost[staircase.layout["unserved"][staircase.layout["unserved"] >= 0]] = 1.0
        lazy = replace(self.horizon, advance=max(self.horizon.advance, self.horizon.window / 3))
        objective = WindowObjective(cost, cost, self._initial_levels(index), 0.0)
        values = unpack(staircase.layout, self._rolled(index, staircase, objective, lazy, "weighing failures", False))
        storages = data.isel(tech=(data.kind == "storage").to_numpy())
        stored = values.get("stored", np.zeros((data.sizes["step"], 0, data.sizes["consumer"]))).sum(axis=2)
        levels = xr.DataArray(stored @ storages.peak_yields.to_numpy(), {"step": data.step, "carrier": data.carrier})
        return levels, xr.Variable(("step", "consumer", "carrier"), values["unserved"])

    def prices(self, **by_measure: float) -> np.ndarray:
        return np.array([by_measure.get(name, 0.0) for name in MEASURES])

    def x(self, policy: Policy) -> np.ndarray:
        """The first stage, as it was built."""
        first = self.pieces.first
        program = first.program
        x = np.where(program.lower == program.upper, program.lower, np.nan)
        for name, values in (self.contracts | {"reserve": np.array(policy.reserve)}).items():
            if (columns := first.layout.get(name)) is not None:
                x[columns[columns >= 0]] = values[columns >= 0]
        if np.isnan(x).any():
            raise ValueError(f"the design has no value for {first.names[np.isnan(x).argmax()]}.")
        return x

    def staircase(self, index: int, policy: Policy) -> Staircase:
        unused = [name for name, use in {"below_reserve": policy.reserve, "exposed": policy.weight}.items() if not use]
        return self.pieces.staircase(index, self.x(policy), "stored", unused)

    def _objective(self, index: int, staircase: Staircase, policy: Policy) -> WindowObjective:
        data = self.blocks.data
        # Holding a kWh back for a whole window must never be worth leaving it unserved.
        cheapest = data.own_penalty.to_numpy()[data.has_demand].min(initial=1e4)
        reserve_price = min(RESERVE_PENALTY, cheapest / self.horizon.window / 2)
        prices = self.prices(cost=1, below_reserve=reserve_price, exposure=policy.weight)
        money = self.prices(cost=1) @ staircase.measures
        dearest = max(
            abs(data[name].to_numpy()).max(initial=0) for name in ("import_price", "export_price", "variable_cost")
        )
        worth = min(_REPLACING * dearest + 1e-3, cheapest / 2)
        keeping = self.prices(stored=KEEPING) @ staircase.measures
        # Energy that is not put back would be free, so that must cost more than any shortage.
        highest = data.own_penalty.to_numpy()[data.has_demand].max(initial=dearest)
        debt_value = 2 * highest / data.charge_efficiency.min().item() if self.goes_round else None
        return WindowObjective(
            prices @ staircase.measures, money, self._initial_levels(index), worth, keeping, debt_value
        )

    def last_levels(self, index: int, policy: Policy) -> np.ndarray:
        """(storage tech, place): the kWh above the lowest level after the last step, with on/off decisions relaxed."""
        y = self.relaxed(index, policy)
        return unpack(self.pieces.layout, y)["stored"][-1]

    def relaxed(self, index: int, policy: Policy) -> np.ndarray:
        """As `schedule`, but as an LP: without whole on/off decisions, complementarity and the sharing rule."""
        staircase = self.staircase(index, policy)
        objective = self._objective(index, staircase, policy)
        return self._rolled(index, staircase, objective, self.horizon, "operating with foresight", exact=False)

    def schedule(self, index: int, policy: Policy, strict: bool = True) -> np.ndarray:
        """One block's solution, in the staircase's columns. Unless `strict`, firm demand is only very dear to miss."""
        staircase, data = self.staircase(index, policy), self.blocks.data
        y = self._rolled(index, staircase, self._objective(index, staircase, policy), self.horizon, policy.task)
        missed = unpack(staircase.layout, y)["unserved"] * data.firm.to_numpy()
        if strict and missed.max(initial=0) > 1e-6:
            step, place, carrier = np.argwhere(missed > 1e-6)[0]
            raise SolveError(
                f"the firm demand for {data.carrier[carrier].item()} at '{data.consumer[place].item()}' cannot "
                "be served on "
                f"{self._when(step)}: {missed[step, place, carrier]:,.4g} kW is missing. Try a longer window, "
                "a reserve or larger sizes."
            )
        return y

    def _initial_levels(self, index: int) -> np.ndarray:
        data = self.blocks.data.isel(block=index, step=0, tech=(self.blocks.data.kind == "storage").to_numpy())
        levels = initial_share(data) * data.capacity * data.health
        return levels.transpose("tech", "consumer").to_numpy()[data.allowed.to_numpy()]

    def _when(self, step: int) -> str:
        moment = pd.Timestamp(self.case.time[step % len(self.case.time)], tz="UTC")
        return f"{moment.tz_convert(self.case.config.timezone):%Y-%m-%d %H:%M}"

    def _rolled(
        self,
        index: int,
        staircase: Staircase,
        objective: WindowObjective,
        horizon: Horizon,
        task: str,
        exact: bool = True,
    ) -> np.ndarray:
        # Several may roll at once, so each line of progress says whose it is.
        label = task + f", scenario {index + 1}" * (self.blocks.data.sizes["block"] > 1)
        try:
            return roll(staircase, objective, horizon, self.case.step_hours, label, exact)
        except WindowFailed as failure:
            found = {
                key for asset in self.case.config.assets.values() for key in _CONFLICTS if getattr(asset, key, None)
            }
            causes = " or ".join(cause for key, cause in _CONFLICTS.items() if key in found)
            why = f"{causes}. Lengthen the window, allow exports of a surplus, or loosen that limit."
            if failure.status == "unbounded":
                why = "buying to sell pays without limit. Give the grid an import_limit and an export_limit."
            raise SolveError(f"the window from {self._when(failure.first)} is {failure.status}: {why}") from None

    def approximate_eens(self, values: list[dict[str, np.ndarray]]) -> xr.DataArray:
        """What failures add, in kWh a year by carrier, to the blocks' schedules."""
        data = self.blocks.data
        if self.risks is None:
            return xr.zeros_like(data.carrier, float)
        storages = data.isel(tech=(data.kind == "storage").to_numpy())
        deliverable: xr.DataArray | float = 0.0
        if storages.sizes["tech"]:
            stored = xr.DataArray([block["stored"] for block in values], dims=("block", "step", "tech", "consumer"))
            initial = initial_share(storages) * storages.capacity
            before = stored.shift(step=1).fillna(initial)
            deliverable = (before * storages.discharge_efficiency * storages.peak_yields).sum(["tech", "consumer"])
        lost = self.risks.unavoidable + (self.risks.needed - deliverable).clip(0)
        weights = xr.DataArray(self.scenarios.probability.to_numpy() @ self.blocks.weights, dims="block")
        return (lost * self.risks.contingency_rate * weights).sum(["block", "contingency", "step"])
