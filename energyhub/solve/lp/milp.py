"""Solve one large LP or MILP, scaled, with its big-M values derived and its integers checked."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from energyhub.solve.lp.basis import Basis
from energyhub.solve.lp.big_m import LOOSE, bounded_by, loose_switches, tightened
from energyhub.solve.lp.branching import branch_and_bound
from energyhub.solve.lp.external import run_external
from energyhub.solve.lp.highs import refining
from energyhub.solve.lp.program import Outcome, Program
from energyhub.solve.lp.scaling import Scale, run_scaled
from energyhub.solve.lp.stopping import Clock, contradicts

_LARGE = 100_000  # columns, beyond which the interior-point method beats the simplex
_MILPS = 100  # the most that are solved while rounding breaks their solutions
_CAREFUL: dict[str, Any] = {"presolve": "off", "dual_feasibility_tolerance": 1e-9, "mip_feasibility_tolerance": 1e-8}


@dataclass(frozen=True)
class MilpSolver:
    scale: Scale
    solver: str
    gap: float
    clock: Clock
    nodes: int | None
    careful: bool = False  # for a second opinion, by HiGHS on another path

    def solve(self, program: Program, width: int) -> Outcome:
        """`width` is that of the first stage."""
        if not program.integer.any():
            return self._run(program)
        if not len(loose_switches(tightened(program, self.scale), self.scale)[0]):
            return self._exactly(program)
        # The best solution of an ordinary size shows how large a better one can be.
        sizes = ~program.integer & (np.arange(program.width) < width)
        ordinary = np.minimum(program.upper, np.where(sizes, LOOSE / 2 * self.scale.columns, np.inf))
        known = self._exactly(replace(program, upper=ordinary))
        if not known.found:
            return self._exactly(program)
        program = bounded_by(program, self.scale, width, known.objective, self.clock)
        if (program.upper <= ordinary).all():
            return known
        return combined(replace(known, bound=-np.inf), refining(self._exactly, program))

    def _exactly(self, program: Program) -> Outcome:
        return branch_and_bound(program, self._run, self._at_integers, self.gap, _MILPS)

    def _at_integers(self, program: Program, _: Basis | None) -> Outcome:
        """Without the clock: a solution found at the time limit must still be checked."""
        return run_scaled(program, self.scale)

    def _run(self, program: Program, _: Basis | None = None) -> Outcome:
        program, scale = tightened(program, self.scale), self.scale
        if self.solver != "highs" and not self.careful:
            outcome = run_scaled(
                program, scale, run_external, solver=self.solver, gap=self.gap, seconds=self.clock.left
            )
            # Solvers differ in how they tell infeasible from unbounded.
            if outcome.status != "infeasible":
                return outcome
        options: dict[str, Any] = {"solver": "ipm" if program.width > _LARGE else "simplex"}
        if program.integer.any():
            options = {"mip_rel_gap": self.gap, "mip_max_nodes": self.nodes or 2**31 - 1}
        return run_scaled(program, scale, seconds=self.clock.left, **options | (_CAREFUL if self.careful else {}))


def combined(first: Outcome, second: Outcome) -> Outcome:
    """Of two attempts at one program: the better solution, with the best bound that it does not contradict."""
    if not first.found:
        return second
    best = min(second, first, key=lambda outcome: outcome.objective)
    bounds = [outcome.bound for outcome in (first, second) if not contradicts(outcome.bound, best.objective)]
    return replace(best, status=second.status if second.found else "limit", bound=max(bounds, default=-np.inf))
