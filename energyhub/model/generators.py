"""Generators and converters: a throughput up to size times availability, which yields or draws carriers."""

from __future__ import annotations

import linopy
import numpy as np
import xarray as xr

from energyhub.model.builder import Builder, Expression, total
from energyhub.model.commitment import add_commitment

THROUGHPUTS = {"generator": "generation", "converter": "conversion"}


def add_generators(hub: Builder, sizes: linopy.Variable) -> None:
    for kind, name in THROUGHPUTS.items():
        data = hub.of_kind(kind)
        if not data.sizes["tech"]:
            continue
        size = sizes.sel(tech=data.tech)
        throughput = hub.flow(name, data.allowed)
        hub.require(f"{name}_limit", throughput - hub.varying(data.availability) * size <= 0)
        hub.flows[name] = hub.by_carrier(throughput, data.yields)
        hub.pay(throughput, data.variable_cost + data.emission_price * data.tech_emissions)
        # A failure that the plan did not know of excuses a machine from its ramp and its minimum up time.
        timed = data.allowed & (np.isfinite(data.ramp_limit) | (data.min_up > 1))
        excused = total([hub.flow(f"{name}_excused", timed, 0)]) if data.attrs.get("operating") and timed.any() else 0
        _limit_ramps(hub, data, throughput, size, excused)
        add_commitment(hub, data, throughput, size, excused)
        _limit_curtailment(hub, data, throughput, size)


def _limit_ramps(
    hub: Builder, data: xr.Dataset, throughput: linopy.Variable, size: linopy.Variable, excused: Expression | int
) -> None:
    if not (limited := data.allowed & np.isfinite(data.ramp_limit)).any():
        return
    rise, ramp = throughput - throughput.roll(step=1), data.ramp_limit.where(limited, 0) * data.step_hours
    holds = limited & ((data.step > 0) | (data.storage == "cyclic"))
    # A failure or a lull does not wait for the ramp.
    lost = (data.availability.roll(step=1) - data.availability).clip(0)
    hub.require(f"{throughput.name}_ramp_up", rise <= ramp * size, holds)
    hub.require(f"{throughput.name}_ramp_down", -rise - excused <= hub.varying(ramp + lost) * size, holds)


def _limit_curtailment(hub: Builder, data: xr.Dataset, throughput: linopy.Variable, size: linopy.Variable) -> None:
    if (limited := data.allowed & (data.curtailment_limit < 1)).any():
        least = (1 - data.curtailment_limit) * (data.availability * data.share).sum("step")
        hub.require(
            "curtailment_limit",
            (throughput * hub.varying(data.share)).sum("step") >= hub.varying(least) * size,
            limited,
        )
