"""A builder without templates, as an independent check on the real one."""

import linopy
import numpy as np
import xarray as xr

from energyhub.model.builder import Builder, strict_semantics


class DirectBuilder(Builder):
    """Every block in full, with all the algebra left to linopy."""

    def __init__(self, data):
        super().__init__(data, placeholders=None)

    def _offered(self, variable):
        self.variables[variable.name] = variable
        return variable

    def add_recourse(self, name, where, lower=0, upper=np.inf, integer=False):
        coords = [self.data.indexes["block"]] + [where.indexes[dim] for dim in where.dims]
        return self._offered(self.model.add_variables(lower, upper, coords, name=name, mask=where, integer=integer))

    def add_constraint(self, name, lhs, sign, rhs, where=None):
        def total(side):
            if not isinstance(side, list):
                return side
            terms = [1 * term for term in side]
            return sum(term.fillna(0) if isinstance(term, linopy.LinearExpression) else term for term in terms)

        if where is None or where.any():
            self.model.add_constraints(1 * total(lhs) - total(rhs), sign, 0, name=name, mask=where)

    def summed(self, terms):
        with strict_semantics():
            return [variable * xr.DataArray(weight).fillna(0) for variable, weight in terms]
