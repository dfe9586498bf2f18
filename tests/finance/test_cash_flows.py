"""NPV, IRR and payback against REopt's published cash flows and against hand calculation."""

import json
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from helpers import OUTSIDE, needs_outside_data
from pytest import approx

from energyhub.case.schema import Economics
from energyhub.finance.cash_flows import RUNNING, Project, Purchase, business_case
from energyhub.finance.metrics import discounted, irr, npv, payback


@needs_outside_data
@pytest.mark.parametrize(
    ("name", "digits"), [("wind_battery_hospital", (3, 2)), ("pv_battery_apartment", (4, 4)), ("pv_retail_tou", (2, 2))]
)
def test_reopts_published_figures(name, digits):
    run = json.loads((OUTSIDE / "reopt" / "expected.json").read_text())[name]
    flows, published = np.subtract(run["cash_flows"], run["cash_flows_bau"]), run["published"]
    assert npv(flows, run["discount"]) == approx(np.polyval(flows[::-1], 1 / (1 + run["discount"])), rel=1e-12)
    # REopt's own NPV is not summed from these flows: it is 0.2 % off for the hospital, and 9 dollars for the shop.
    assert npv(flows, run["discount"]) == approx(355_383 if "hospital" in name else published["npv"], abs=10)
    assert irr(flows) == approx(published["irr"], abs=0.5 * 10.0 ** -digits[0])
    assert payback(flows) == approx(published["payback"], abs=0.5 * 10.0 ** -digits[1])


@pytest.mark.parametrize(
    ("flows", "rate", "years"),
    [
        ([-100, 110], 0.1, 100 / 110),
        ([-100, 0, 121], 0.1, 1 + 100 / 121),
        ([-100, 50], -0.5, np.nan),
        ([-100, 230, -132], np.nan, np.nan),  # both 10 % and 20 % bring its NPV to 0
        ([-100, -10], np.nan, np.nan),
        ([0, 10, 10], np.nan, 0),
        ([0, 0], np.nan, 0),
        ([0, -100, 110], 0.1, 1 + 100 / 110),
    ],
)
def test_returns_and_those_that_do_not_exist(flows, rate, years):
    assert (irr(np.array(flows, float)), payback(np.array(flows, float))) == approx((rate, years), nan_ok=True)


def test_a_replacement_that_puts_it_behind_again_delays_the_payback():
    assert payback(np.array([-100.0, 60, 60, -40, 40])) == approx(3.5)


@pytest.mark.parametrize("seed", range(20))
def test_the_npv_is_zero_at_the_irr(seed):
    rng = np.random.default_rng(seed)
    flows = np.r_[-rng.uniform(1e3, 1e6), rng.uniform(0, 1e5, rng.integers(2, 60))]
    assert npv(flows, irr(flows)) == approx(0, abs=1e-6 * abs(discounted(flows, irr(flows))).max())
    assert not payback(discounted(flows, 0.05)) < payback(flows)


def project(years, purchases, luck=(0.0,), saved=None, **economics):
    items = [*(item for group in RUNNING.values() for item in group), "penalty"]
    saved = saved or {"grid_import": 400}
    savings = xr.DataArray([float(saved.get(item, 0)) for item in items], {"cost_item": items})
    over = {"project_year": np.arange(years)}
    luck = xr.DataArray(list(luck), dims="replication").expand_dims(over)
    return Project(Economics(discount_rate=0.1, **economics), purchases, savings.expand_dims(over), luck)


def test_replacement_subsidy_escalation_tax_and_residual_value_by_hand():
    saved = {"grid_import": 400, "peak": 100, "fixed_opex": -50, "penalty": 30}
    terms = {"price_escalation": 0.1, "cost_escalation": 0.02, "tax": {"rate": 0.25}}
    case = business_case(project(3, [Purchase(0, 1000, 2, subsidy=0.2)], saved=saved, **terms))
    running = 500 * 1.1 ** np.arange(1, 4) - 50 * 1.02 ** np.arange(1, 4)
    second = 800 * 1.02**2
    left = second / 1.1 / (1 / 1.1 + 1 / 1.21)  # one of its two annuities
    tax = 0.25 * (running - [400, 400, second - left])
    assert case.cash_flow.values == approx([-800, *(running - tax + [0, -second, left])])
    assert case.shortage_value.values == approx([0, *(30 * 1.02 ** np.arange(1, 4))])
    assert case.npv_with_shortages - case.npv == approx(sum(30 * (1.02 / 1.1) ** year for year in (1, 2, 3)))


def test_no_payback_counts_on_the_residual_value():
    case = business_case(project(2, [Purchase(0, 1000, 20)]))
    assert case.cash_flow.sum() > 0 and case.payback.isnull()
    # Two years bring 2 × (600 − 275) after tax, and writing off the rest would bring 450 more.
    case = business_case(project(2, [Purchase(0, 1000, 20)], saved={"grid_import": 600}, tax={"rate": 0.5}))
    assert case.cash_flow[1] == 325 and case.payback.isnull()


@pytest.mark.parametrize("seed", range(10))
def test_the_npv_is_the_worth_of_the_saving_less_the_annuity(seed):
    """Whatever the length of the project, so the business case and the annual cost rank designs alike."""
    years, life = np.random.default_rng(seed).integers(1, 40, 2).tolist()
    yearly = 400 - 1000 * 0.1 / (1 - 1.1**-life)
    assert business_case(project(years, [Purchase(0, 1000, life)])).npv == approx(yearly * (1 - 1.1**-years) / 0.1)


def test_ranges_are_those_of_the_simulated_years():
    own = project(5, [Purchase(0, 1000, 5)], luck=[-250] * 3 + [0] * 14 + [100] * 3)
    case, worth = business_case(own), (1 - 1.1**-5) / 0.1
    assert [case.npv_p10, case.npv, case.npv_p90] == approx([-1000 + saved * worth for saved in (150, 400, 500)])
    assert [case.payback_p10, case.payback, case.payback_p90] == approx([2, 2.5, np.nan], nan_ok=True)
    assert "npv_p10" not in business_case(replace(own, luck=own.luck.isel(replication=[3])))


def test_each_assumption_turns_out_worse():
    own = project(5, [Purchase(0, 1000, 5)], saved={"grid_import": 400, "fixed_opex": -50, "penalty": 20})
    effects, worth = business_case(own).assumption_effect.to_series(), (1 - 1.1**-5) / 0.1
    expected = {"investment": -200, "energy": -80 * worth, "upkeep": -10 * worth, "shortages": -10 * worth}
    expected |= {"lifetime": 1000 - 1000 * 0.1 / (1 - 1.1**-4) * worth, "network": 0}
    assert effects.to_dict() == approx(expected | {"discount_rate": 350 * ((1 - 1.12**-5) / 0.12 - worth)})
