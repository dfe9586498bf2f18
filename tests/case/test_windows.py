"""Windows and sums, wherever a series may stand."""

import numpy as np
import pytest
from helpers import case_from_columns, firm, time_axis
from pytest import approx

import energyhub
from energyhub.case.series import leaves
from energyhub.experiments.sensitivity import Variation

ZONE = "Europe/Amsterdam"
YEAR = time_axis("2025-01-01", "2026-01-01", zone=ZONE)
NIGHT = {"from": "22:00", "to": "06:00"}


def with_demand(series, time=YEAR, **rest):
    return case_from_columns({"a": np.arange(len(time))}, time, {"a": firm(series)}, timezone=ZONE, **rest)


def demand(case):
    return case.values(case.config.consumers["a"].connections["electricity"].demand)


@pytest.mark.parametrize(
    ("window", "hours"),
    [
        (NIGHT, 8 * 365),
        (NIGHT | {"months": [3]}, 8 * 31 - 1),
        (NIGHT | {"months": ["oct"]}, 8 * 31 + 1),
        ({"from": "02:00", "to": "03:00", "days": ["sun"], "months": [3]}, 4),
        ({"from": "02:00", "to": "03:00", "days": ["sun"], "months": [10]}, 5),
        ({"days": ["sat", "sun"]}, 48 * 52),
        ({"from": "18:00", "to": "00:00", "days": ["wed"]}, 6 * 53),
        ({"from": "7:00"}, 17 * 365),
    ],
)
def test_a_window_follows_the_local_clock(window, hours):
    assert demand(with_demand({"value": 0, "windows": [window | {"value": 1}]})).sum() == hours


def test_the_hours_after_midnight_count_as_their_own_day():
    values = demand(with_demand({"value": 0, "windows": [NIGHT | {"days": ["fri"], "value": 1}]}))
    assert set(YEAR[values > 0].day_name()) == {"Friday"}


def test_the_last_window_holds_over_a_column_and_all_is_scaled():
    windows = [{"to": "03:00", "value": 7}, {"from": "01:00", "to": "02:00", "value": 9}]
    assert list(demand(with_demand({"column": "a", "windows": windows, "scale": 2}))[:5]) == [14, 18, 14, 6, 8]


def test_a_list_is_the_sum_of_its_members_each_with_its_own_factor():
    series = ["a", 10, {"value": 0, "windows": [{"to": "01:00", "value": 100}], "factor": "more"}]
    case = with_demand(series, YEAR[:3], sampling={"factors": {"more": {"values": [1, 2]}}})
    assert list(demand(case)) == [110, 11, 12]
    assert energyhub.design(case).demand.sel(consumer="a").values.ravel() == approx([110, 11, 12, 210, 11, 12])
    (halved,) = Variation(factors=[0.5]).settings(case, key := "consumers.a.electricity.demand")
    assert list(demand(case.updated({key: halved}))) == [55, 5.5, 6]


def test_a_limit_may_hold_in_a_window_alone(tmp_path):
    limit = {"value": float("inf"), "windows": [{"from": "16:00", "to": "20:00", "value": 4}]}
    case = with_demand(10, YEAR[:24], grid={"import_price": 0.1, "import_limit": limit})
    energyhub.design(case, tmp_path / "out.nc")
    for result in (energyhub.open_result(tmp_path / "out.nc"), energyhub.assess(tmp_path / "out.nc", years=1)):
        assert result.total_eens == approx(6 * 4 * 365)


def test_a_window_that_never_holds_gets_a_note():
    case = with_demand({"value": 1, "windows": [{"months": [7], "value": 2}]}, YEAR[:48])
    assert "one of consumers.a.electricity.demand.windows holds in no step of the data." in case.notes


def test_a_generator_on_a_timetable_is_not_renewable():
    engine = {"kind": "generator", "at": ["a"], "profile": {"value": 0, "windows": [NIGHT | {"value": 1}]}}
    assert not with_demand(1, techs={"engine": engine}).config.assets["engine", "a"].is_renewable


def test_a_price_per_kwh_is_not_taken_for_an_energy():
    case = case_from_columns(
        {"price_per_kwh": [0.1, 0.3]}, YEAR[:2], {"a": firm(1)}, grid={"import_price": "price_per_kwh"}
    )
    assert list(case.values(dict(leaves(case.config))["grid", "electricity", "import_price"])) == [0.1, 0.3]


@pytest.mark.parametrize(
    ("series", "message"),
    [
        ({"value": 1, "windows": [{"from": "07:30", "value": 2}]}, "07:30, within a step of 60 minutes"),
        ({"value": 1, "windows": [{"from": "07:10", "to": "07:20", "value": 2}]}, "07:10, within a step"),
        ({"value": 1, "windows": [{"from": 7, "value": 2}]}, r"windows\.0\.from: must be a clock time"),
        ({"value": 1, "windows": [{"from": "07:00", "to": "07:00", "value": 2}]}, "at the same time"),
        ({"value": 1, "windows": [{"days": ["monday"], "value": 2}]}, "cannot be 'monday'.*mon"),
        ({"value": 1, "windows": [{"months": [13], "value": 2}]}, "months"),
        ({"value": 1, "windows": [{"form": "07:00", "value": 2}]}, "unknown key.*from"),
        ({"value": 1, "windows": [NIGHT]}, "value: is required"),
        ({"windows": [NIGHT | {"value": 2}]}, "outside its windows"),
        ({"value": 1, "windows": [NIGHT | {"value": -2}]}, "cannot be negative"),
        ({"value": float("inf")}, "only a limit"),
        ({"column": "a", "unit": "MW", "windows": [NIGHT | {"value": 2}]}, "would not be in its unit MW"),
        ([], "at least 1"),
        (["a", [1, 2]], r"demand\.1"),
        (["a", "b"], "'b'"),
    ],
)
def test_what_cannot_be_meant_is_refused(series, message):
    with pytest.raises(energyhub.InputError, match=message):
        with_demand(series, YEAR[:48])
