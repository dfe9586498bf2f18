"""The predictive controller under peak charges and calls."""

import numpy as np
import pytest
from helpers import case_from_columns, firm
from pytest import approx
from reliability.test_predictive import YEAR, assess, park, trace

MORNING = 10 + 20.0 * (YEAR.hour == 9)
WEEKS = YEAR[: 5 * 168]


def test_it_holds_the_level_that_its_storage_allows():
    # 12 kWh take 12 kW off the morning's hour.
    case = park(
        {"a": MORNING}, {"import_price": 0.1, "peak_price": 5}, {"size": 12, "charge_rate": 1, "discharge_rate": 1}
    )
    result = assess(case)
    assert result.monthly_peak.values[1:, 0] == approx(18, abs=0.05) and result.total_eens == 0
    kept = case.updated({"control": "reserve"})
    assert assess(kept).monthly_peak.values == approx(30) and any("does not shave" in note for note in kept.notes)


def test_it_does_not_shave_below_what_the_month_has_already_cost():
    demand = MORNING + 100 * ((YEAR.month == 3) & (YEAR.day == 2) & (YEAR.hour == 15))
    states = trace(park({"a": demand}, {"import_price": 0.1, "peak_price": 5}, {"variable_cost": 0.01}))
    given = states["storages"]["discharge"][:, 0]
    assert given[(YEAR.month == 3) & (YEAR.day > 3)].sum() == 0 < given[YEAR.month == 2].sum()


@pytest.mark.parametrize(("price", "pays"), [(1, True), (50, False)])
def test_it_raises_the_peak_to_charge_only_if_that_pays(price, pays):
    # A kW more in the two cheap hours earns 2 · 0.3 · 30 = 18 a month.
    columns = {"p": np.where(YEAR.hour.isin([2, 3]), 0.1, 0.4)}
    peaks = assess(park(columns, {"import_price": "p", "peak_price": price})).monthly_peak[2:]
    assert peaks.values == approx(30 if pays else 10, abs=2)


def test_without_a_storage_the_hubs_line_still_lowers_a_firms_peak():
    keys = {"hub": {"electricity": {"import_limit": 8}}, "control": "predictive", "timezone": "Europe/Amsterdam"}
    case = case_from_columns({"a": MORNING}, YEAR, {"a": firm("a", peak_price=5)}, **keys)
    assert assess(case).monthly_peak.values[1:] == approx(30 - 8)


def test_a_shortage_matters_more_than_a_peak():
    rng = np.random.default_rng(0)
    demand = (
        10
        + rng.uniform(0, 5, len(YEAR))
        + 25.0 * (YEAR.hour == 17)
        + 12 * (rng.random(len(YEAR)) < 0.02) * (YEAR.hour < 9)
    )
    case = park({"a": demand}, {"import_price": 0.1, "import_limit": 30, "peak_price": 500})
    assert assess(case).total_eens == 0 and trace(case)["places"]["imports"].sum(axis=1).max() <= 30 + 1e-9


def test_later_demand_changes_no_earlier_shaving():
    demand = np.random.default_rng(1).uniform(5, 30, len(WEEKS))
    cases = [
        park({"a": each}, {"import_price": 0.1, "peak_price": 5}, time=WEEKS, sampling={"storage": "chained"})
        for each in (demand, demand * np.where(np.arange(len(WEEKS)) < 500, 1, 2))
    ]
    one, other = (trace(case)["storages"]["stored"][:, 0] for case in cases)
    assert (one[:500] == other[:500]).all() and (one != other).any()


def test_a_call_is_known_from_the_day_before_and_ridden_out():
    def called(hours):
        columns = {"p": np.where(WEEKS.hour < 6, 0.1, 0.4), "calls": np.isin(np.arange(len(WEEKS)), hours) * 1.0}
        grid = {"import_price": "p", "limiting_contract": {"limit": 0, "calls": "calls"}}
        return trace(park(columns, grid, time=WEEKS, sampling={"storage": "chained"}))

    day = 30 * 24
    without, with_call = called([]), called([day, day + 1])  # when the storage would be at its emptiest
    differs = np.flatnonzero(without["storages"]["stored"][:, 0] != with_call["storages"]["stored"][:, 0])
    assert day - 11 <= differs[0] < day
    assert with_call["places"]["unserved"].sum() == 0 == with_call["places"]["imports"][day : day + 2].sum()
