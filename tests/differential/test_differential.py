"""A few random cases by both methods, and the controller against the LP. `benchmarks/differential.py` runs more."""

import pytest

import energyhub
from differential import compare, draw_case
from differential.cases import FEATURES
from differential.comparison import CHECKS
from differential.controller import compare_controller

SEEDS = (0, 2, 3, 6, 7, 11, 100, 2079, 4303, 4447, 6305)  # most features, and cases that once went wrong
LATER = {
    "fleet",
    "growth",
    "stages",
    "rent",
    "subsidy",
    "net_demand",
    "days_beyond_the_weeks",
}  # would make other cases of those
OVER_THE_YEARS = (30, 40)


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_both_methods_agree(seed):
    comparison = compare(draw_case(seed, only=set(FEATURES) - LATER))
    assert not comparison.disagreements, str(comparison)
    assert not comparison.handed_over


@pytest.mark.slow
@pytest.mark.parametrize("seed", OVER_THE_YEARS)
def test_both_methods_agree_over_the_years(seed):
    comparison = compare(draw_case(seed))
    assert set(comparison.features) & LATER and not comparison.disagreements, str(comparison)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_the_controller_agrees_with_the_lp(seed):
    assert compare_controller(seed) == []


def test_the_checks_notice_a_false_optimum():
    draft = draw_case(0, only=())
    right = energyhub.design(draft.load(), workers=1)
    wrong = right.assign(objective=1.01 * right.objective, lower_bound=1.01 * right.objective)
    noticed = {check.__name__ for check in CHECKS if list(check(draft, wrong, right))}
    assert noticed == {"bounds_are_true", "optima_agree", "costs_sum_to_the_objective"}
