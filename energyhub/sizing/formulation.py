"""Hand the hub model to the solvers as a two-stage problem."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
import xarray as xr

from energyhub.model.blocks import Blocks
from energyhub.model.hub import build_hub
from energyhub.model.measures import measure_terms
from energyhub.solve.problem import Problem, build_problem
from energyhub.solve.split import Formulation
from energyhub.solve.workers import Workers

# linopy has a fixed cost for each model and needs memory for each cell, so blocks are built in parts of this size.
_CELLS_PER_PART = 24 * 672 * 6


def hub_problem(blocks: Blocks, probability: np.ndarray, workers: Workers, measures: tuple[Hashable, ...]) -> Problem:
    sizes = blocks.data.sizes
    cells = sizes["block"] * sizes["step"] * sizes["consumer"] * sizes["carrier"]
    groups = np.array_split(np.arange(sizes["block"]), min(-(-cells // _CELLS_PER_PART), sizes["block"]))
    parts = [(len(group), (blocks.data.isel(block=slice(group[0], group[-1] + 1)), measures)) for group in groups]
    return build_problem(formulate, parts, blocks.weights, probability, workers)


def formulate(blocks: xr.Dataset, measures: tuple[Hashable, ...]) -> Formulation:
    hub = build_hub(blocks)
    shared = hub.model.variables["unserved"].labels.transpose("block", "step", "carrier", "consumer")
    terms = {name: measure_terms(hub, name) for name in measures}
    return Formulation(hub.model, "block", terms, hub.exclusive, shared, hub.typical)
