"""All of a case's data in order, with nothing drawn."""

from __future__ import annotations

import numpy as np
import pandas as pd
import xarray as xr

from energyhub.case import Case
from energyhub.errors import InputError
from energyhub.inputs import checked, parameters
from energyhub.timeseries.seasons import season_weights
from energyhub.uncertainty.calls import Calls
from energyhub.uncertainty.contracts import with_group_contracts
from energyhub.uncertainty.periods import variants
from energyhub.uncertainty.variation import variation_of


def whole_series(case: Case, pool: bool = True, weather_years: bool = False) -> xr.Dataset:
    """The parameters over (scenario, step), with a scenario for each given one and each combination of factors.

    Without `pool`, each place keeps its own limits under a group contract. With `weather_years`, each scenario comes
    once for each of the case's.
    """
    if case.config.sampling.days:
        message = "design days have no order in time. Give a series of whole weeks or years instead."
        raise InputError(case.document.problem(("sampling", "days"), message))
    kinds, steps = variants(case), np.arange(len(case.time))
    if count := len(case.weather_years) * weather_years:
        kinds = kinds.assign(probability=kinds.probability / count)
        kinds = kinds.merge(pd.DataFrame({"weather": range(count)}), how="cross")
    periods = xr.Dataset({name: ("scenario", kinds[name].to_numpy()) for name in kinds})
    periods["position"] = periods.given * len(steps) + xr.DataArray(steps, dims="step")
    data = (
        parameters(case, periods)
        .assign(probability=periods.probability, position=periods.position, step_hours=case.step_hours)
        .assign(season_weight=("step", season_weights(case.time)))
        .assign_coords(step=steps)
    )
    return checked(with_group_contracts(data) if pool else data)


def as_called(data: xr.Dataset, case: Case) -> xr.Dataset:
    """Those parameters with the calls of any limiting contracts, on the measured year's highest days."""
    calls, given = Calls(case, variation_of(case)), data.position.isel(step=0).to_numpy() // len(case.time)
    return calls.applied(data, xr.DataArray(calls.called(given, given), dims=("scenario", "step", "contract")))
