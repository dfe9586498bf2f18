"""Fixed, window and limiting contracts, and a storage's one rating, solved by hand."""

import numpy as np
import pytest
from helpers import assert_consistent, case_from_columns, firm, time_axis
from pytest import approx

import energyhub
from energyhub.report.diagram import diagram
from energyhub.uncertainty import draw_scenarios
from energyhub.uncertainty.calls import Calls
from energyhub.uncertainty.variation import variation_of

DAY, YEAR = time_axis("2025-01-06", "2025-01-07", "6h"), time_axis("2025-01-01", "2026-01-01", "6h")
NIGHT, EVENING = [{"to": "06:00"}], [{"from": "18:00"}]
WAYS = {"design": energyhub.design, "assess": energyhub.assess, "operate": energyhub.operate}


def held_by(holder, terms, demand, time=DAY, **rest):
    grid, own = (terms, {}) if holder == "group" else ({}, terms)
    return case_from_columns({"a": demand}, time, {"a": firm("a", **own)}, grid={"import_price": 0} | grid, **rest)


@pytest.mark.parametrize(("holder", "way"), [("firm", "design"), ("group", "assess"), ("firm", "operate")])
def test_fixed_contracts_are_paid_in_full_and_bind(holder, way):
    night = {"windows": NIGHT, "capacity_price": 3, "size": 4}
    case = held_by(holder, {"contract": 10, "capacity_price": 20, "window_contract": night}, [15, 12, 5, 5])
    result = WAYS[way](case)
    assert result.annual_cost == approx(10 * 20 + 4 * 3) and result.total_eens == approx((1 + 2) * 6 * 365)
    assert energyhub.scan(case).total_overrun_energy == approx((1 + 2) * 6 * 365)


@pytest.mark.parametrize(("holder", "method"), [("firm", "monolithic"), ("group", "decomposed")])
def test_a_night_contract_and_a_battery_replace_capacity_by_day(holder, method):
    # A kW less by day saves 100. It takes 18 kWh at 1 each, and 4 kW more at night at 10 each. The limit allows 5 kW.
    terms = {"capacity_price": 100, "window_contract": {"windows": NIGHT, "capacity_price": 10}, "import_limit": 25}
    case = held_by(holder, terms, [10] * 4, techs={"battery": {"kind": "storage", "at": ["a"], "capex": 1}})
    result, whose = energyhub.design(case, method=method, gap=1e-8), "total_" * (holder == "group")
    assert_consistent(result)
    assert (result[f"{whose}contract"].sum(), result[f"{whose}window_contract"].sum()) == approx((5, 20))
    assert result.annual_cost == approx(500 + 200 + 90)
    drawn = diagram(result)
    assert (drawn.grid if holder == "group" else drawn.firms[0].connection) == ["25 kW, contract 5 + 20 kW"]
    assessed = energyhub.assess(result, years=1, compare=False)
    assert assessed.annual_cost == approx(790) and assessed.total_eens == approx(0, abs=1e-3)


def rising(terms, holder="group", **rest):
    """Each day's demand is above the last one's."""
    limiting = {"limit": 100, "fee": 2, "yearly_fee": 50} | terms
    return held_by(holder, {"limiting_contract": limiting}, 100.0 + YEAR.day_of_year, YEAR, **rest)


@pytest.mark.parametrize(("holder", "way"), [("group", "design"), ("firm", "assess"), ("group", "operate")])
def test_calls_fall_on_the_highest_days_and_are_paid_for(holder, way):
    options = {"window": 2190, "advance": 2190} if way == "operate" else {}
    result = WAYS[way](rising({"hours": 18, "windows": EVENING, "spread": 0}, holder), **options)
    assert result.total_eens == approx(6 * (365 + 364 + 363)) and result.total_lole == approx(18)
    assert result.annual_cost == approx(-2 * 18 - 50)


def test_a_series_of_calls_replaces_the_draw():
    case = rising({"calls": {"value": 0, "windows": [{"months": [1], "days": ["wed"], "value": 1}]}})
    for result in (energyhub.design(case), energyhub.assess(case, years=1)):
        assert result.total_eens == approx(24 * (1 + 8 + 15 + 22 + 29)) and result.annual_cost == approx(-2 * 120 - 50)


def test_drawn_calls_differ_between_years_keep_their_hours_and_favour_high_days():
    case = rising({"hours": 60}, sampling={"scenarios": 3})
    called = (draw_scenarios(case).grid_import_limit == 100).values.reshape(3, -1)
    assert (called.sum(axis=1) == 10).all() and len({year.tobytes() for year in called}) == 3
    # Within ±10 %, a day can pass the third highest only from 463·0.9 / 1.1 = 379 kW on.
    assert (100 + YEAR.day_of_year[called.any(axis=0)] >= 379).all()
    result = energyhub.assess(case, years=20)
    assert (result.total_yearly_lole == 60).all() and result.total_yearly_eens.std() > 0


def test_calls_follow_the_demand_of_the_year_that_is_drawn():
    case = rising({"hours": 240, "spread": 0}, sampling={"year_to_year": {"month": 0.3}, "scenarios": 4})
    data = draw_scenarios(case)
    called, demand = (
        values.values.reshape(4, -1) for values in (data.grid_import_limit == 100, data.demand[..., 0, 0])
    )
    assert (np.where(called, demand, np.inf).min(axis=1) >= np.where(called, 0, demand).max(axis=1)).all()
    as_measured = Calls(case, variation_of(case)).called(np.zeros(1, int), np.zeros(1, int))
    assert (called != as_measured[..., 0]).any()


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"contract": 5}, "give consumers.a.electricity.capacity_price"),
        ({"contract": {"module": 5}, "capacity_price": 1}, "not modules"),
        ({"limiting_contract": {"limit": 1}}, "needs the 'hours'"),
        ({"limiting_contract": {"limit": 1, "hours": 5, "calls": "a"}}, "either 'calls' or 'hours'"),
        ({"limiting_contract": {"limit": 1, "hours": 3000, "windows": NIGHT}}, "2,190 a year"),
        (
            {"capacity_price": 1, "window_contract": {"capacity_price": 1, "windows": [{"to": "07:00"}]}},
            "within a step",
        ),
    ],
)
def test_a_contract_that_cannot_be_meant_is_refused(terms, message):
    with pytest.raises(energyhub.InputError, match=message):
        held_by("firm", terms, [1] * 4)


@pytest.mark.parametrize(("demand", "power"), [([16, 4, 4, 4], 6), ([12, 12, 12, 0], 6)])
def test_one_rating_serves_the_larger_of_both_directions(method, demand, power):
    battery = {"kind": "storage", "at": ["a"], "capex": 1, "power": {"capex": 7, "fixed_opex": 2}}
    result = energyhub.design(held_by("firm", {"import_limit": 10}, demand, techs={"battery": battery}), method=method)
    assert (result.power_capacity.sum(), result.storage_power.sum(), result.capacity.sum()) == approx(
        (power, power, 36)
    )
    assert result.annual_cost == approx(36 + 9 * power, rel=1e-4)
    weaker = energyhub.assess(result, years=1, compare=False, overrides={"techs.battery.power": 5})
    assert weaker.total_eens == approx(6 * 365, rel=0.01)
