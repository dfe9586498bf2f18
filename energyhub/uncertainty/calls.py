"""When the operator calls the lower limit of a limiting contract."""

from __future__ import annotations

import numpy as np
import pandas as pd
import xarray as xr

from energyhub.case import Case
from energyhub.case.rules import tariffs
from energyhub.case.tariff import LimitingContract
from energyhub.case.techs import EVERYWHERE
from energyhub.case.windows import within
from energyhub.timeseries.seasons import year_numbers
from energyhub.uncertainty.draws import HOURS_PER_YEAR, uniform, year_keys
from energyhub.uncertainty.variation import DrawnYears, Variation


class Calls:
    """Days are ranked by the group's peak in the contract's windows, and called from the top until the hours are used.

    The chance in that ranking is the same for all contracts, since one operator calls them.
    """

    def __init__(self, case: Case, variation: Variation) -> None:
        self._case, self._variation = case, variation
        listed = {(place, carrier): tariff.limiting_contract for _, place, carrier, tariff in tariffs(case.config)}
        self.contracts = {key: terms for key, terms in sorted(listed.items()) if terms}
        self._days = {
            key: _Days(case, variation, key[1], terms) for key, terms in self.contracts.items() if terms.hours
        }

    def called(
        self, given: np.ndarray, numbers: np.ndarray, purpose: str | None = None, drawn: DrawnYears | None = None
    ) -> np.ndarray:
        """(year, row, contract) of bool, for years of these `given` scenarios and `numbers`.

        Without a `purpose` nothing is left to chance, and without `drawn` the demand is as measured.
        """
        case = self._case
        called = np.zeros((len(numbers), len(case.time), len(self.contracts)), bool)
        for index, (key, terms) in enumerate(self.contracts.items()):
            if terms.calls is not None:
                called[..., index] = case.values(terms.calls).reshape(-1, len(case.time))[given] > 0
                continue
            days = self._days[key]
            peaks = np.broadcast_to(days.peaks(self._variation, drawn), (len(numbers), len(days.first)))
            if purpose is not None:
                keys = year_keys(case.config.sampling.seed, purpose, [("calls", key[1])], numbers)[:, 0]
                peaks = peaks * (1 + terms.spread * (2 * uniform(keys, np.arange(len(days.first))) - 1))
            called[..., index] = days.highest(peaks)
        return called

    def applied(self, data: xr.Dataset, called: xr.DataArray) -> xr.Dataset:
        """The inputs with their import limits lowered; `called` is over their time and `contract`."""
        for index, (place, carrier) in enumerate(self.contracts):
            prefix, now = "grid_" * (place == EVERYWHERE), called.isel(contract=index) & (data.carrier == carrier)
            now = now if place == EVERYWHERE else now & (data.consumer == place)
            limit, lower = data[f"{prefix}import_limit"], data[f"{prefix}call_limit"]
            data = data.assign({limit.name: limit.clip(max=lower.where(now, np.inf)).transpose(..., *lower.dims)})
        return data


class _Days:
    """The local days of the data, as one contract's calls see them."""

    def __init__(self, case: Case, variation: Variation, carrier: str, terms: LimitingContract) -> None:
        self.of_row = pd.factorize(case.clock.normalize())[0]
        self.first = np.unique(self.of_row, return_index=True)[1]
        is_open = within(terms.windows, case.clock) if terms.windows else np.ones(len(case.time), bool)
        self.steps = np.bincount(self.of_row, is_open)
        self.turn = np.where(is_open, pd.Series(is_open).groupby(self.of_row).cumsum() - 1, np.inf)  # in its day's call
        years = year_numbers(case.time)
        self.year = years[self.first]
        share = np.bincount(years) * case.step_hours / HOURS_PER_YEAR
        self.quota = np.round((terms.hours or 0) / case.step_hours * np.where(share > 0.99, 1, share))
        # By demand that varies, and last all the others.
        demands, levellings = np.zeros((len(case.time), len(variation.demands) + 1)), case.levellings()
        for name, firm in case.config.consumers.items():
            if (levelled := levellings.get((name, carrier))) is not None:
                own = case.measured_demand(name, carrier)[levelled.rows] * levelled.factors
                demands[:, variation.demands.index((name, carrier))] = own
            elif carrier in firm.connections:
                demands[:, -1] += case.measured_demand(name, carrier)
        at_peak = np.lexsort((-demands.sum(axis=1), ~is_open, self.of_row))
        self.at_peak = demands[at_peak[np.searchsorted(self.of_row[at_peak], np.arange(len(self.first)))]]

    def peaks(self, variation: Variation, drawn: DrawnYears | None) -> np.ndarray:
        """(year, day) or (day,), in kW."""
        if drawn is None or not variation.demands:
            return self.at_peak.sum(axis=1)
        period = variation.period_of_row[self.first]
        days = self.of_row[self.first[:, None] + drawn.shifts[:, period]]
        varying = self.at_peak[days, np.arange(len(variation.demands))] * drawn.factors[:, period]
        return varying.sum(axis=-1) + self.at_peak[:, -1]

    def highest(self, peaks: np.ndarray) -> np.ndarray:
        """(year, row). The last call is cut short."""
        steps = np.zeros(peaks.shape)
        for year, quota in enumerate(self.quota):
            days = np.flatnonzero(self.year == year)
            order = days[np.argsort(-peaks[:, days], axis=1, kind="stable")]
            np.put_along_axis(steps, order, quota - self.steps[order].cumsum(axis=1) + self.steps[order], axis=1)
        return self.turn < steps[:, self.of_row]
