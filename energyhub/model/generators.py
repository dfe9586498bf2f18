"""Generators: output up to size times availability; the rest is curtailed."""

from __future__ import annotations

import linopy

from energyhub.model.builder import Builder, by_carrier


def add_generators(hub: Builder, sizes: linopy.Variable) -> None:
    data = hub.of_kind("generator")
    if not data.sizes["tech"]:
        return
    size = sizes.sel(tech=data.tech)
    generation = hub.flow("generation", data.allowed)
    hub.require("generation_limit", generation <= data.availability * size)
    hub.flows["generation"] = by_carrier(generation, data.yields)
    hub.pay(generation, data.variable_cost)
