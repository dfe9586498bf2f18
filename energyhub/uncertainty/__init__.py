"""From a case to its scenarios: week sampling, noise, failures and degradation."""

from energyhub.uncertainty.periods import TIME_DIMS
from energyhub.uncertainty.scenarios import draw_scenarios

__all__ = ["TIME_DIMS", "draw_scenarios"]
