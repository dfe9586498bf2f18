"""The linopy model under construction, to which each component adds its part.

A component writes its equations for all blocks at once, with the inputs as they are. Only one block is built, though:
operating variables are over (step, ...), and the builder notes every number in which the other blocks differ. So an
equation must never sum over `block`. Where a variable does not exist, it counts as 0.
"""

from __future__ import annotations

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Literal, get_args

import linopy
import numpy as np
import xarray as xr
from linopy.constants import TERM_DIM
from linopy.constraints import Constraint

from energyhub.errors import suggest
from energyhub.inputs import PLACE_CARRIER, checked
from energyhub.model.differences import Differences, Placeholders, Product
from energyhub.model.sides import MISSING, Expression, Numbers, Side, common_labels, existing, gathered

Sign = Literal["<=", ">=", "=="]
Weighted = tuple[linopy.Variable, Numbers]  # a variable times a weight, summed over all their dimensions

# The measures, each with the inputs that weigh a step in it. The last three only steer a schedule.
MEASURES = {
    **dict.fromkeys(["cost", "shortfall", "outlay"], ("share", "discount")),
    **dict.fromkeys(["emissions", "firm", "dependence", "not_renewable"], ("share",)),
    **dict.fromkeys(["below_reserve", "stored", "exposure"], ()),
}


class Builder:
    def __init__(self, data: xr.Dataset, placeholders: Placeholders, declared: bool = True) -> None:
        """`data` holds the inputs of `inputs/table.py`, over (block, step, ...) where they vary in time.

        Unless `declared`, they may be some of them only, with other dimensions.
        """
        self.data, self.model = checked(data) if declared else data, linopy.Model()
        self.model.add_variables(name="missing", mask=xr.DataArray(False))  # takes the label MISSING
        self.differences = Differences(data.sizes["block"], placeholders)
        self.variables: dict[str, linopy.Variable] = {}
        self.balance: dict[str, Expression] = {}
        self.exportable: list[Expression] = []
        self.measures: dict[str, list[Weighted]] = {name: [] for name in MEASURES}
        # Names of two operating variables that may not both be positive, and where that holds.
        self.complementary: list[tuple[str, str, xr.DataArray]] = []
        # The order of magnitude of each first-stage variable, where the search starts.
        self.typical: dict[str, xr.DataArray] = {}
        # What a first-stage variable need never exceed in these blocks, even where the case allows more.
        self.ceiling: dict[str, xr.DataArray] = {}

    def add_decision(
        self, name: str, where: xr.DataArray, lower: Numbers = 0, upper: Numbers = np.inf, integer: bool = False
    ) -> linopy.Variable:
        """A first-stage variable wherever `where` holds."""
        coords = [where.indexes[dim] for dim in where.dims]
        return self._offered(self.model.add_variables(lower, upper, coords, name=name, mask=where, integer=integer))

    def add_flow(
        self, name: str, where: xr.DataArray, lower: Numbers = 0, upper: Numbers = np.inf, integer: bool = False
    ) -> linopy.Variable:
        """An operating variable in every step, wherever `where` holds."""
        return self.add_recourse(name, where.expand_dims(step=self.data.indexes["step"]), lower, upper, integer)

    def add_recourse(
        self, name: str, where: xr.DataArray, lower: Numbers = 0, upper: Numbers = np.inf, integer: bool = False
    ) -> linopy.Variable:
        """An operating variable of each block. The rolling horizon takes only those that are in every step."""
        coords = [self.data.indexes["block"][:1], *(where.indexes[dim] for dim in where.dims)]
        if np.any(where & (xr.DataArray(lower) > upper)):
            raise ValueError(f"'{name}' has a lower bound above its upper one. If a case may ask that, use a row.")
        lower, upper = (self._in_one_block(bound) for bound in (lower, upper))
        variable = self.model.add_variables(lower, upper, coords, name=name, mask=where, integer=integer)
        return self._offered(variable)

    def _offered(self, variable: linopy.Variable) -> linopy.Variable:
        """As components get it: without `block`, and counting as 0 where it does not exist."""
        data = variable.data.isel(block=0, drop=True, missing_dims="ignore")
        data = data.assign(labels=data.labels.variable.where(data.labels.variable >= 0, MISSING))
        self.variables[variable.name] = linopy.Variable(data, self.model, variable.name, skip_broadcast=True)
        return self.variables[variable.name]

    def _in_one_block(self, bound: Numbers) -> Numbers:
        if not isinstance(bound, xr.DataArray) or "block" not in bound.dims:
            return bound
        first = bound.isel(block=0, drop=True)
        return first.copy(data=self.differences.of_numbers(bound.variable).data)

    def add_constraint(self, name: str, lhs: Side, sign: Sign, rhs: Side, where: xr.DataArray | None = None) -> None:
        """lhs ≤, ≥ or = rhs in every block, wherever `where` holds. Either side may hold variables and constants."""
        if sign not in get_args(Sign):
            raise ValueError(f"'{name}' needs one of the signs {get_args(Sign)}.")
        where = xr.DataArray(True) if where is None else where
        if not where.any():
            return
        products, constant, coords, wanted = gathered(name, lhs, rhs, where, self.data.sizes["block"])
        labels, coefficients = self.differences.of_sums(products, wanted)
        filled = xr.Variable(wanted.dims, (coefficients != 0).any(axis=-1))
        # linopy drops a row without variables, whatever it demands.
        if (wanted & ~filled & ~{"<=": constant >= 0, ">=": constant <= 0, "==": constant == 0}[sign]).any():
            raise ValueError(f"'{name}' has a row without variables, which cannot hold.")
        rows = {
            "vars": ((*coords, TERM_DIM), labels),
            "coeffs": ((*coords, TERM_DIM), coefficients),
            "sign": xr.Variable((), sign.replace("==", "=")).set_dims(wanted.sizes),
            "rhs": self.differences.of_numbers(constant).where(filled, 0).set_dims(wanted.sizes),
        }
        constraint = Constraint(xr.Dataset(rows, coords), self.model, skip_broadcast=True)
        self.model.add_constraints(constraint, name=name, mask=xr.DataArray(filled, coords))

    def add_to_balance(self, name: str, term: Expression, *, exportable: bool) -> None:
        """term : (step, consumer, carrier) in kW; negative if it draws. exportable : a source that may be sold."""
        if name in self.balance or "balance" in self.model.constraints:
            raise ValueError(f"'{name}' needs a name of its own, and must be added before `add_balance` is called.")
        if set(term.coords) - {"block"} != {"step", *PLACE_CARRIER}:
            raise ValueError(f"'{name}' must be over (step, consumer, carrier). `by_carrier` makes that of an asset's.")
        self.balance[name] = term
        self.exportable += [term] * exportable

    def add_to_measure(self, measure: str, variable: linopy.Variable, amount: Numbers = 1.0) -> None:
        """Count `amount` for each unit of a decision, or for each kWh of a flow, in one of the MEASURES."""
        if measure not in MEASURES:
            raise ValueError(f"there is no measure '{measure}'. {suggest(measure, MEASURES)}")
        if np.any(amount):
            for weight in MEASURES[measure] if "step" in variable.dims else ():
                amount = amount * self.data[weight]
            self.measures[measure].append((variable, amount))

    def summed(self, terms: Sequence[Weighted]) -> list[linopy.LinearExpression]:
        """A measure as the solver takes it."""
        if not terms:
            return []
        products = []
        for variable, weight in terms:
            common_labels(f"the weight on {variable.name}", [variable.labels, xr.DataArray(weight)])
            products.append(Product(existing(variable.labels.variable), xr.DataArray(weight).variable))
        labels, coefficients = self.differences.of_sums(products, xr.Variable((), True))
        data = xr.Dataset({"vars": (TERM_DIM, labels), "coeffs": (TERM_DIM, coefficients)})
        return [linopy.LinearExpression(data, self.model)]

    def of_kind(self, kind: str) -> xr.Dataset:
        return self.data.isel(tech=(self.data.kind == kind).to_numpy())


def by_carrier(flow: linopy.Variable, yields: xr.DataArray) -> linopy.LinearExpression:
    """Technologies' flows (step, tech, consumer) as a term of each carrier's balance."""
    return (flow * yields).sum("tech")


_lock = threading.Lock()
_users: list[str] = []


@contextmanager
def strict_semantics() -> Iterator[None]:
    """Make linopy refuse NaN and unequal labels, and give the user's setting back when the last thread is done."""
    with _lock:
        _users.append(linopy.options["semantics"])
        linopy.options["semantics"] = "v1"
    try:
        yield
    finally:
        with _lock:
            linopy.options["semantics"] = _users.pop()
