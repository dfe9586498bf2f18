"""A year's schedule of the business park peaks at about 0.7 GB, as the operating system measures it."""

import pytest
from helpers import PARK

from energyhub.case import load_case
from energyhub.errors import InputError
from energyhub.operation.rolling import Horizon
from energyhub.operation.schedules import planner_for
from energyhub.sizing import memory


def plan_on_a_machine_of(gigabytes, monkeypatch):
    monkeypatch.setattr(memory, "_total_bytes", lambda: gigabytes * 1e9)
    sizes = {f"techs.{name}.size": 100 for name in ("wind", "pv", "battery")}
    return planner_for(load_case(PARK / "listed_1x2.yaml").updated(sizes), None, Horizon())[0]


def test_a_schedule_that_fits_is_not_refused(monkeypatch):
    assert plan_on_a_machine_of(1, monkeypatch).pieces.steps == 366 * 96


def test_a_schedule_that_cannot_fit_is_refused_with_a_remedy_of_its_own(monkeypatch):
    with pytest.raises(InputError, match=r"this machine has 0\.4 GB.*a shorter period"):
        plan_on_a_machine_of(0.4, monkeypatch)
