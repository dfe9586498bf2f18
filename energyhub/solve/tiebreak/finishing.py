"""From an optimum of the relaxation to a solution that follows the tie-breaking rule and is complementary."""

from __future__ import annotations

from contextlib import suppress
from typing import Protocol

import numpy as np

from energyhub.solve.lp import (
    Clock,
    NumericalFault,
    Outcome,
    Program,
    closed,
    in_use,
    run_highs,
    run_warm,
    violated,
    with_binaries,
)
from energyhub.solve.tiebreak.face import Face
from energyhub.solve.tiebreak.lexicographic import break_ties
from energyhub.solve.twostage import Infeasible

FEW_PAIRS = 1000  # up to here every pair gets a binary
_DIVE_PART = 5  # a dive closes one in so many violated pairs at a time
_NODES = 300  # a limit on nodes, unlike one on time, gives the same answer on every machine


class ComplementarityViolated(Infeasible):
    def __init__(self, message: str = "no operation was found that keeps to complementarity.") -> None:
        super().__init__(message)


class Rules(Protocol):
    """The columns that the rules are about, as in a Block."""

    @property
    def complementary(self) -> np.ndarray: ...

    @property
    def shared(self) -> np.ndarray: ...


class Finishing:
    """Once the clock has run out, it takes the quickest way to a solution, which may cost more."""

    def __init__(self, program: Program, rules: Rules, relaxed: Outcome, clock: Clock) -> None:
        self.program = program
        self.pairs = rules.complementary
        self.shared = rules.shared
        self.relaxed = relaxed
        self.clock = clock
        self.bound = relaxed.objective  # on the best complementary solution
        self.is_hurried = False  # the clock has cut something short
        self.rule_failed = False  # the shared columns are optimal, and perhaps not those that the rule would pick

    def solution(self, hint: np.ndarray | None, tolerance: float, dives: bool = False) -> np.ndarray:
        """(column,). The arguments are as for `dispatch_block`."""
        y, troubled = self._rounded(self.program, self.relaxed, hint)
        if self.cost(y) > self.bound + tolerance and (y is None or not self._is_late()):
            with suppress(NumericalFault):  # the solution in hand stands
                if dives and y is not None:
                    y = min(y, self._dived(troubled), key=self.cost)
                else:
                    y = min(y, self._branched(y, troubled, tolerance), key=self.cost)
        if y is None:
            raise ComplementarityViolated
        return y

    def cost(self, y: np.ndarray | None) -> float:
        return np.inf if y is None else float(self.program.cost @ y)

    def _is_late(self) -> bool:
        self.is_hurried = self.is_hurried or self.clock.has_run_out
        return self.is_hurried

    def _rounded(
        self, program: Program, outcome: Outcome, hint: np.ndarray | None
    ) -> tuple[np.ndarray | None, np.ndarray]:
        """Close one side of each violated pair until none is left. Also says which pairs those were."""
        troubled = np.zeros(self.pairs.shape[1], bool)
        while outcome.found:
            y = outcome.x
            # The rule is dear, so it waits until complementarity holds without it.
            if troubled.any():
                y = self._repaired(program, outcome, y)
            if not (troubled.any() and violated(y, self.pairs).any()):
                y = self._by_rule(program, outcome)
            violations = violated(y, self.pairs)
            if not violations.any():
                return y, troubled
            troubled |= violations
            guides = [y] if hint is None else [hint, y]
            program, outcome = self._closed(program, outcome, y, guides)
        return None, troubled

    def _closed(
        self, program: Program, outcome: Outcome, y: np.ndarray, guides: list[np.ndarray]
    ) -> tuple[Program, Outcome]:
        """The program without the smaller side of each pair that y violates, and its optimum."""
        if self._is_late():
            # A violation tends to move on to another pair. Holding every pair to its side leaves it nowhere to go.
            held = closed(program, self.pairs[:, in_use(y, self.pairs)], *guides)
            if (quick := run_warm(held, outcome.basis)).found:
                return held, quick
        program = closed(program, self.pairs[:, violated(y, self.pairs)], *guides)
        return program, run_warm(program, outcome.basis)

    def _dived(self, troubled: np.ndarray) -> np.ndarray | None:
        """Close a few of the `troubled` pairs at a time, the most one-sided first, so that the others can adapt."""
        program = self.program
        outcome = self.relaxed
        pairs = self.pairs[:, troubled]
        while outcome.found and (left := pairs[:, violated(outcome.x, pairs)]).size:
            if self._is_late():
                return None
            order = np.argsort(outcome.x[left].min(axis=0) / outcome.x[left].max(axis=0), kind="stable")
            program = closed(program, left[:, order[: -(-len(order) // _DIVE_PART)]], outcome.x)
            outcome = run_warm(program, outcome.basis)
        return self._rounded(program, outcome, None)[0]

    def _branched(self, y: np.ndarray | None, troubled: np.ndarray, tolerance: float) -> np.ndarray | None:
        """A solution by binaries, if they find a better one than y. They also raise the bound."""
        exact, pairs = with_binaries(self.program, self.pairs, troubled | (len(troubled) <= FEW_PAIRS))
        start = None if y is None else np.r_[y, y[pairs[0]] > y[pairs[1]]]
        best = run_highs(
            exact, start=start, seconds=self.clock.left, mip_rel_gap=0.0, mip_abs_gap=tolerance, mip_max_nodes=_NODES
        )
        if best.status == "limit" and self.clock.has_run_out:
            self.is_hurried = True
        if not best.found:
            return None
        self.bound = max(self.bound, best.bound)
        if best.objective >= self.cost(y) - 1e-9:
            return None
        return self._rounded(self.program, self.relaxed, best.x)[0]

    def _by_rule(self, program: Program, outcome: Outcome) -> np.ndarray:
        y = outcome.x
        if np.append(y, 0.0)[self.shared].any():
            face = Face(program, outcome)
            try:
                break_ties(face, self.shared, program.upper)
            except NumericalFault:
                self.rule_failed = True
            y = face.x.clip(program.lower, program.upper)
        return self._repaired(program, outcome, y, self.shared.ravel())

    def _repaired(
        self, program: Program, outcome: Outcome, y: np.ndarray, fixed: np.ndarray | None = None
    ) -> np.ndarray:
        """Remove the violations that gain nothing, by the least flow through the pairs at equal cost."""
        violations = violated(y, self.pairs)
        if not violations.any() or self._is_late():
            return y
        face = Face(program, Outcome("optimal", y, column_dual=outcome.column_dual, row_dual=outcome.row_dual))
        if fixed is not None:
            face.limit(fixed, 0, 0)
        face.focus(self.pairs[:, violations].ravel())
        with suppress(NumericalFault):  # closing a side removes them too
            face.minimise(self.pairs.ravel(), 1.0)
        return face.x.clip(program.lower, program.upper)
