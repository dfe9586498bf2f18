"""Hand the hub model to the solvers as a two-stage problem."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import xarray as xr

from energyhub.analysis.indicators import least_shortage
from energyhub.model.blocks import Blocks
from energyhub.model.builder import Builder
from energyhub.model.hub import add_components
from energyhub.model.measures import measure_terms
from energyhub.parallel import Workers
from energyhub.solve.twostage import Formulation, Problem, build_problem, placeholders


def hub_problem(blocks: Blocks, probability: np.ndarray, workers: Workers, measures: tuple[Hashable, ...]) -> Problem:
    formulation = formulation_of(build_hub(blocks.data), measures)
    return replace(build_problem(formulation, blocks.weights, probability, workers), negligible=least_shortage)


def build_hub(blocks: xr.Dataset) -> Builder:
    hub = add_components(Builder(blocks, placeholders))
    if bypassed := [name for name, rows in hub.model.constraints.items() if "block" in rows.dims]:
        raise ValueError(f"{bypassed} would hold each block to all blocks' numbers. Use `hub.add_constraint`.")
    return hub


def formulation_of(hub: Builder, measures: tuple[Hashable, ...]) -> Formulation:
    variables = hub.model.variables
    shared = variables["unserved"].labels.transpose("block", "step", "carrier", "consumer")
    terms = {name: hub.summed(measure_terms(hub, name)) for name in measures}
    pairs = [(variables[one], variables[other], where) for one, other, where in hub.complementary]
    return Formulation(hub.model, "block", terms, pairs, shared, hub.typical, hub.differences.values, hub.ceiling)
