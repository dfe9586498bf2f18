"""One linear or mixed-integer program in matrix form, and checked ways to solve it."""

from energyhub.solve.lp.basis import Basis
from energyhub.solve.lp.big_m import bounded_by, tightened
from energyhub.solve.lp.branching import branch_and_bound, rounded, snapped
from energyhub.solve.lp.complementarity import closed, in_use, violated, with_binaries
from energyhub.solve.lp.external import require_solver
from energyhub.solve.lp.highs import LEAN, WARM, NumericalFault, refining, run_highs, run_warm
from energyhub.solve.lp.milp import MilpSolver, combined
from energyhub.solve.lp.program import Outcome, Program, termwise, widened
from energyhub.solve.lp.rays import far_point, runs_away
from energyhub.solve.lp.scaling import Scale, run_scaled
from energyhub.solve.lp.stopping import ROUNDING, Clock, contradicts, relative_gap

__all__ = [
    "LEAN",
    "ROUNDING",
    "WARM",
    "Basis",
    "Clock",
    "MilpSolver",
    "NumericalFault",
    "Outcome",
    "Program",
    "Scale",
    "bounded_by",
    "branch_and_bound",
    "closed",
    "combined",
    "contradicts",
    "far_point",
    "in_use",
    "refining",
    "relative_gap",
    "require_solver",
    "rounded",
    "run_highs",
    "run_scaled",
    "run_warm",
    "runs_away",
    "snapped",
    "termwise",
    "tightened",
    "violated",
    "widened",
    "with_binaries",
]
