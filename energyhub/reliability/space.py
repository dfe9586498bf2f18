"""The designs that `certify` searches, as vectors: the optimiser's first stage, with the reserve appended."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from itertools import count

import numpy as np
import xarray as xr

from energyhub.case import Case
from energyhub.inputs import CONTRACTS
from energyhub.model.sizes import SIZED
from energyhub.parallel import Workers
from energyhub.reliability.assessment import Assessor, Draws
from energyhub.reliability.reduced_gradient import Point, ReducedGradient, Simulate
from energyhub.reliability.simulation import Trial
from energyhub.reliability.targets import Targets
from energyhub.reliability.wear import wears, worn
from energyhub.sizing.extraction import SIZES
from energyhub.sizing.options import Options
from energyhub.sizing.staged import designer_for

_STARTING_PENALTY = 25.0  # EUR/kWh, where the case has none: it only gives the search a start
_Outcomes = dict[bytes, tuple[float, np.ndarray]]  # by design: its cost of running, and each target's excess


class Space:
    def __init__(self, case: Case, trial: Trial, years: int, workers: Workers) -> None:
        self.years, self.targets = years, Targets(case)
        self._trials = count(1)  # for the progress
        self._designer = designer = designer_for(case, Options(dispatch=False), workers)
        ages = case.timeline.modelled if case.timeline else [trial.age]
        # One for each modelled year.
        self.parks = [
            (Assessor(sample.case, workers), replace(trial, age=age))
            for sample, age in zip(designer.samples, ages, strict=True)
        ]
        first, asked = designer.problem.first, designer.requirements
        x = designer.solve(
            replace(asked, penalty=_STARTING_PENALTY if asked.penalty is None else asked.penalty, targets={})
        ).x
        bases = [park.design(sizes) for (park, _), sizes in zip(self.parks, designer.in_each_year(x), strict=True)]
        self.start = np.append(x, bases[0].reserve)
        # Firms with targets of their own go before those without, unless a penalty says otherwise.
        goes_first = bases[0].consumer.isin([name for name in case.config.targets if name])
        self._bases = [base.assign(priority=base.priority + 1e-3 * goes_first) for base in bases]
        cost, outlay = (first.measures[[first.measure_names.index(name)]].toarray() for name in ("cost", "outlay"))
        program = first.program.with_rows(outlay, upper=np.inf if asked.budget is None else asked.budget)
        self.program = replace(program, cost=cost[0]).with_columns(1, 0, 1)

    def search(self) -> ReducedGradient:
        first, width = self._designer.problem.first, self.program.width
        assets = [
            cells[..., tech, :]
            for name, cells in first.layout.items()
            if name in SIZED
            for tech in range(cells.shape[-2])
        ]
        contracts = [
            cell
            for layout in self._designer.layouts
            for name in layout
            if name in CONTRACTS
            for cell in layout[name].reshape(-1, 1)
        ]
        family = np.arange(width)
        is_size = (family == width - 1) & bool(self.parks[0][0].site.storages)
        for row in (*assets, *contracts):
            family[row[row >= 0]], is_size[row[row >= 0]] = row.max(), True
        free = np.flatnonzero(is_size & (self.program.lower < self.program.upper))
        built = np.isin(free, np.concatenate([[], *map(np.ravel, assets)]))
        return ReducedGradient(self.program, free, family, np.append(first.scale, 1.0), free[built])

    def trimmings(self) -> list[tuple[int, int]]:
        """Columns that serve only some years: each purchase with the next stage's, and each rental and contract."""
        designer, timeline, moves = self._designer, self._designer.case.timeline, list[tuple[int, int]]()
        if timeline is None:
            return moves
        for name in (name for name in SIZED if name in designer.problem.first.layout):
            bought, rented = np.split(designer.problem.first.layout[name], [len(timeline.stages)])
            moves += zip(bought[:-1].ravel(), bought[1:].ravel(), strict=True)
            moves += [(column, -1) for column in rented.ravel()]
        moves += [
            (column, -1)
            for layout in designer.layouts
            for name in CONTRACTS
            for column in np.ravel(layout.get(name, []))
        ]
        return [move for move in moves if move[0] >= 0]

    def plan(self, z: np.ndarray) -> xr.Dataset | None:
        return self._designer.plan(z[:-1])

    def designs(self, z: np.ndarray) -> list[xr.Dataset]:
        return [
            base.assign(chosen.isel(carrier=0, drop=True)).assign(reserve=z[-1])
            for base, chosen in zip(self._bases, self._designer.in_each_year(z[:-1]), strict=True)
        ]

    def simulator(self, purpose: str, years: int, caution: float, near: np.ndarray) -> Simulate:
        """Runs any designs on the same years, whose stress years are aimed at the design `near`."""
        draws = [
            park.draws(design, replace(trial, purpose=purpose), years)
            for (park, trial), design in zip(self.parks, self.designs(near), strict=True)
        ]
        return partial(self._simulate, draws, years, caution, [_Outcomes() for _ in draws])

    def _simulate(
        self, draws: list[Draws], years: int, caution: float, known: list[_Outcomes], zs: list[np.ndarray]
    ) -> list[Point]:
        """A change in a later stage leaves the earlier years as they are `known`."""
        designs = [self.designs(z) for z in zs]
        keys = [
            [
                b"".join(each[name].to_numpy().tobytes() for name in (*SIZES, "health", "reserve") if name in each)
                for each in row
            ]
            for row in designs
        ]
        for index, (park, _) in enumerate(self.parks):
            new = {
                key[index]: row[index] for key, row in zip(keys, designs, strict=True) if key[index] not in known[index]
            }
            tallies = park.tallies(list(new.values()), draws[index], range(years), f"trial {next(self._trials)}")
            for (key, design), tally in zip(new.items(), tallies, strict=True):
                cost = np.average(tally.cost, weights=tally.weight)
                if wears(park.site):
                    shortened = worn(park.site, tally.cycles / tally.weight.sum()).annuity - park.site.data.annuity
                    cost += (design.investment * shortened).sum().item()
                known[index][key] = (
                    cost,
                    self.targets.foreseen_excess(park.sample(tally, draws[index]), self.years, caution),
                )
        points = []
        for z, row in zip(zs, keys, strict=True):
            costs, excesses = zip(*(outcomes[key] for outcomes, key in zip(known, row, strict=True)), strict=True)
            points.append(Point(z, self.program.cost @ z + self._designer.worth @ costs, np.concatenate(excesses)))
        return points
