"""Machines that are on or off: minimum load, part-load curves, start costs, and minimum up and down times."""

from __future__ import annotations

from itertools import accumulate
from operator import and_

import linopy
import xarray as xr

from energyhub.model.builder import Builder
from energyhub.model.sides import Expression, Term


def add_commitment(
    hub: Builder, data: xr.Dataset, throughput: linopy.Variable, size: linopy.Variable, excused: Term
) -> linopy.LinearExpression | None:
    """A machine that runs is in one segment i of its curve. With running_i = size·active_i:

        Σi active_i ≤ 1,  segment_low_i·running_i ≤ part_i ≤ segment_high_i·running_i,  throughput = Σi part_i
        each carrier's balance also gets yields·Σi (curve_base_i·running_i + curve_slope_i·part_i)

    active : (step, tech, consumer, segment), binary. running, part : likewise, in kW.
    excused : (step, tech, consumer) frees a machine from its minimum up time.
    Returns the size that is on, in kW over (step, tech, consumer): the whole size or 0.

    After Brosius et al., (4)-(8), who take the size as given.
    """
    segments, name = data.allowed & data.segment_high.notnull(), throughput.name
    if not (committed := segments.any("segment")).any():
        return None
    data = data.assign({key: data[key].fillna(0) for key in ("segment_low", "segment_high")})
    largest = data.size_max.where(committed, 0)
    active = hub.add_flow(f"{name}_active", segments, upper=1, integer=True)
    part, on = hub.add_flow(f"{name}_part", segments), active.sum("segment")
    if ((data.size_min == data.size_max) | ~committed).all():
        running: Expression = active * largest
        hub.add_constraint(f"{name}_one_segment", on, "<=", 1, committed & (segments.sum("segment") > 1))
    else:
        # Each big-M row has the form y ≤ M·z, in which the solver lowers M to what the case allows.
        running, resting = hub.add_flow(f"{name}_running", segments), hub.add_flow(f"{name}_resting", committed)
        off = hub.add_flow(f"{name}_off", committed, upper=1, integer=True)
        hub.add_constraint(f"{name}_one_segment", [on, off], "==", 1, committed)
        hub.add_constraint(f"{name}_if_active", running, "<=", active * largest, segments)
        hub.add_constraint(f"{name}_if_off", resting, "<=", off * largest, committed)
        hub.add_constraint(f"{name}_whole", [running.sum("segment"), resting], "==", size, committed)
    hub.add_constraint(f"{name}_segment_low", part, ">=", data.segment_low * running, segments)
    hub.add_constraint(f"{name}_segment_high", part, "<=", data.segment_high * running, segments)
    hub.add_constraint(f"{name}_parts", throughput, "==", part.sum("segment"), committed)
    if (data.curve_base != 0).any() or (data.curve_slope != 0).any():
        extra = running * (data.yields * data.curve_base) + part * (data.yields * data.curve_slope)
        hub.add_to_balance("part_load", extra.sum(["tech", "segment"]), exportable=False)
    _add_starts(hub, data, name, on, committed, excused)
    return running.sum("segment")


def _add_starts(
    hub: Builder, data: xr.Dataset, name: str, on: linopy.LinearExpression, committed: xr.DataArray, excused: Term
) -> None:
    """start[t] ≥ on[t] − on[t−1]; the starts of the last U steps ≤ on[t]; those of the last D steps ≤ 1 − on[t−D].

    U and D are the minimum up and down times in steps (Knueven et al. 2020, doi:10.1287/ijoc.2019.0944).
    """

    def looks_back(steps: int) -> xr.DataArray:
        """Before a chained block, everything was off, and nothing had failed."""
        return (data.step >= steps) | (data.storage == "cyclic")

    def earlier(values: Expression, steps: int, where: xr.DataArray) -> linopy.LinearExpression:
        return values.roll(step=steps) * (1.0 * (where & looks_back(steps)))

    timed = committed & ((data.start_cost > 0) | (data.min_up > 1) | (data.min_down > 1))
    if not timed.any():
        return
    start = hub.add_flow(f"{name}_start", timed, upper=1)
    hub.add_constraint(f"{name}_started", [start, earlier(on, 1, timed)], ">=", on, timed)
    hub.add_to_measure("cost", start, data.start_cost / data.step_hours)
    up, down = (
        data[key].clip(max=data.sizes["step"] - 1).where(timed, 1).astype(int) for key in ("min_up", "min_down")
    )
    if (up > 1).any():
        # A start no longer counts once the machine has failed, or has had too little to run on.
        stopped = (data.availability < data.segment_low.isel(segment=0, drop=True) - 1e-9) | (data.availability == 0)
        unbroken = accumulate((~stopped.roll(step=lag) for lag in range(int(up.max()))), and_)
        recent = [earlier(start, lag, counts & (lag < up)) for lag, counts in enumerate(unbroken)]
        hub.add_constraint(f"{name}_min_up", recent, "<=", [on, excused], up > 1)
    if (down > 1).any():
        recent = [earlier(start, lag, lag < down) for lag in range(int(down.max()))]
        before = [earlier(on, lag, down == lag) for lag in set(down.to_numpy().ravel().tolist())]
        hub.add_constraint(f"{name}_min_down", [*recent, *before], "<=", 1, down > 1)
