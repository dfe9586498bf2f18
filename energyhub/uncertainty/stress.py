"""How hard each step and week is to supply, judged before anything is designed.

This only steers a balanced sample, which stays unbiased whatever is judged here. No price, penalty, technology or
constant limit enters, so cases that differ in those share their draws.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from energyhub.case import Case
from energyhub.case.calendar import DAY, WEEK
from energyhub.case.source import Series, Source

_PEAK_QUANTILE = 0.9


def loads(case: Case, carrier: str) -> list[np.ndarray]:
    """Each (given, step) in kW: the group's demand, then each firm's; less the import limit where that varies."""

    def net(demand: np.ndarray, limit: Series) -> np.ndarray:
        limits = case.values(limit) if isinstance(limit, Source) else 0.0
        load = demand - np.where(np.isinf(limits), 2 * demand.max(), limits)
        return load.reshape(-1, len(case.time))

    firms = [case.config.consumers[name].connections for name in sorted(case.config.consumers)]
    own = [(case.values(links[carrier].demand), links[carrier].import_limit) for links in firms if carrier in links]
    if not own:
        return []
    grid = case.config.grids.get(carrier)
    group = np.sum([demand for demand, _ in own], axis=0)
    return [net(group, grid.import_limit if grid else 0.0), *(net(*firm) for firm in own)]


def week_ranks(case: Case, weeks: pd.DataFrame) -> np.ndarray:
    """(measure, week), 0 for the season's hardest. The measures are each load's peak and its highest 24-hour mean.

    The groups' measures come first. One that is the same in all weeks is left out.
    """
    step = case.time[1] - case.time[0]
    steps, day = weeks.first_step.to_numpy()[:, None] + np.arange(WEEK // step), max(DAY // step, 1)
    by_carrier = [loads(case, carrier) for carrier in case.config.carriers]
    measures = []
    for load in [load for each in by_carrier for load in each[:1]] + [load for each in by_carrier for load in each[1:]]:
        energy = np.pad(load[:, steps].cumsum(axis=-1), [(0, 0), (0, 0), (1, 0)])
        measures += [load[:, steps].max(axis=(0, 2)), (energy[..., day:] - energy[..., :-day]).max(axis=(0, 2))]
    table = pd.DataFrame(np.transpose([values for values in measures if np.ptp(values)] or [np.zeros(len(weeks))]))
    return table.groupby(weeks.season.to_numpy()).rank(ascending=False, method="max").to_numpy().T - 1


def step_stress(case: Case, carriers: list[str]) -> np.ndarray:
    """(given × step,) without a unit: how much a kW lost weighs. Half goes by the group's load, half by its peaks."""
    stress = np.zeros(len(case.given_probabilities) * len(case.time))
    for load in (group.ravel() for carrier in carriers for group in loads(case, carrier)[:1]):
        for part in (load - min(load.min(), 0), (load - np.quantile(load, _PEAK_QUANTILE)).clip(0)):
            stress += part / (part.mean() or 1)
    return stress if stress.any() else stress + 1
