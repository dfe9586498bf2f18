"""Generators and converters: a throughput up to size times availability, which yields or draws carriers."""

from __future__ import annotations

import linopy
import numpy as np
import xarray as xr

from energyhub.inputs.derived import running_cost
from energyhub.model.builder import Builder, by_carrier
from energyhub.model.commitment import add_commitment
from energyhub.model.sides import Term
from energyhub.model.sizes import sound_size

THROUGHPUTS = {"generator": "generation", "converter": "conversion"}


def add_generators(hub: Builder, sizes: linopy.Variable) -> None:
    """With the size S in kW:

        0 ≤ throughput ≤ availability·S,  and each carrier's balance gets yields·throughput

    sizes : (tech, consumer).
    generation, conversion : (step, tech, consumer), the throughput in kW. What a generator leaves is curtailed.

    After van der Ploeg (2024), (4.3), and Brosius et al., (3).
    """
    for kind, name in THROUGHPUTS.items():
        data = hub.of_kind(kind)
        if not data.sizes["tech"]:
            continue
        size = sizes.sel(tech=data.tech)
        throughput = hub.add_flow(name, data.allowed)
        hub.add_constraint(f"{name}_limit", throughput, "<=", data.availability * sound_size(hub, size), data.allowed)
        hub.add_to_balance(name, by_carrier(throughput, data.yields), exportable=kind == "generator")
        hub.add_to_measure("cost", throughput, running_cost(data))
        hub.add_to_measure("emissions", throughput, data.tech_emissions)
        if kind == "generator":
            hub.add_to_measure("not_renewable", throughput, data.allowed & ~data.renewable)
        # A failure that the plan did not know of excuses a machine from its ramp and its minimum up time.
        timed = data.allowed & (np.isfinite(data.ramp_limit) | (data.min_up > 1))
        excused = hub.add_flow(f"{name}_excused", timed, upper=0) if data.attrs.get("operating") and timed.any() else 0
        running = add_commitment(hub, data, throughput, size, excused)
        _limit_ramps(hub, data, throughput, size, running, excused)
        _limit_curtailment(hub, data, throughput, sound_size(hub, size))


def _limit_ramps(
    hub: Builder,
    data: xr.Dataset,
    throughput: linopy.Variable,
    size: linopy.Variable,
    running: linopy.LinearExpression | None,
    excused: Term,
) -> None:
    """p[t] − p[t−1] ≤ r·size + j·(size − running[t−1]), and the same for a fall with running[t].

    r is the ramp in one step and j = max(min_load − r, 0), both as shares of the size. So a machine can start to its
    minimum load, and stop from it, whatever its ramp. A fall may be larger by the availability that is lost.
    """
    if not (limited := data.allowed & np.isfinite(data.ramp_limit)).any():
        return
    before, ramp = throughput.roll(step=1), data.ramp_limit.where(limited, 0) * data.step_hours
    jump = (data.segment_low.isel(segment=0, drop=True).fillna(0) - ramp).clip(0).where(limited, 0)
    was_on, is_on = (0, 0) if running is None else (running.roll(step=1) * jump, running * jump)
    holds = limited & ((data.step > 0) | (data.storage == "cyclic"))
    # A failure or a lull does not wait for the ramp.
    lost = (data.availability.roll(step=1) - data.availability).clip(0)
    name, most = throughput.name, ramp + jump
    hub.add_constraint(f"{name}_ramp_up", [throughput, was_on], "<=", [before, most * size], holds)
    hub.add_constraint(f"{name}_ramp_down", [before, is_on], "<=", [throughput, (most + lost) * size, excused], holds)


def _limit_curtailment(hub: Builder, data: xr.Dataset, throughput: linopy.Variable, size: linopy.Variable) -> None:
    """Σt share·p ≥ (1 − curtailment_limit)·Σt share·availability·size, in each block."""
    if (limited := data.allowed & (data.curtailment_limit < 1)).any():
        least = (1 - data.curtailment_limit) * (data.availability * data.share).sum("step")
        hub.add_constraint("curtailment_limit", (throughput * data.share).sum("step"), ">=", least * size, limited)
