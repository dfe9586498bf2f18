"""The final dispatch: one of a block's optimal solutions, chosen by a rule, with complementarity restored."""

from energyhub.solve.tiebreak.dispatch import BlockDispatch, dispatch_block, solve_with_rules
from energyhub.solve.tiebreak.finishing import ComplementarityViolated

__all__ = ["BlockDispatch", "ComplementarityViolated", "dispatch_block", "solve_with_rules"]
