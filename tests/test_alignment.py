"""Series of other steps and years on one axis, weather to power, and the scan."""

import numpy as np
import pandas as pd
import pytest
from helpers import firm, per_firm, simple, write_case
from pytest import approx

import energyhub

BERLIN = "Europe/Berlin"


@pytest.fixture
def file(tmp_path):
    def file(name, time, values, unit="kW", **keys):
        pd.Series(np.asarray(values), time.rename("time"), name=f"x [{unit}]").to_csv(tmp_path / name)
        return {"file": str(tmp_path / name), **keys}

    return file


def demand(case, name):
    return case.values(case.config.consumers[name].connections["electricity"].demand)


def test_steps_are_resampled_with_energy_conserved(file):
    fine = file("a.csv", pd.date_range("2024-01-01", periods=6, freq="10min"), [6, 0, 12, 0, 0, 6])
    coarse = file("b.csv", pd.date_range("2024-01-01", periods=2, freq="30min"), [1, 2], "kWh")
    case = energyhub.check(simple({"a": firm(fine), "b": firm(coarse)}, calendar={"step_minutes": 15}))
    assert demand(case, "a") == approx([4, 8, 0, 4])
    assert demand(case, "b") == approx([2, 2, 4, 4])
    assert any("peak falls from 12 to 8" in note for note in case.notes)


def test_other_years_need_a_calendar_and_keep_weekday_or_sun(file):
    def year(number):
        return pd.date_range(str(number), str(number + 1), freq="h", tz=BERLIN, inclusive="left")

    def weekly(time):
        return (100 * time.day_of_week + time.hour).to_numpy()

    def solar(time):
        time = time.tz_convert(None)
        return (10_000 * time.month + 100 * time.day + time.hour).to_numpy()

    old, other, new = year(2015), year(2016), year(2024)
    consumers = {"a": firm(file("a.csv", old, weekly(old))), "b": firm(file("b.csv", other, other.day_of_year))}
    sun = pd.date_range("2023", "2024", freq="h", tz="UTC", inclusive="left")
    pv = {"kind": "generator", "at": "all", "profile": file("sun.csv", sun, solar(sun), "kW/kW")}
    with pytest.raises(energyhub.InputError, match="calendar"):
        energyhub.check(simple(consumers, {"pv": pv}, timezone=BERLIN))
    case = energyhub.check(simple(consumers, {"pv": pv}, timezone=BERLIN, calendar={"year": 2024}))
    assert (demand(case, "a") != weekly(new)).sum() <= 1  # the hour that the old spring skipped
    apart = abs(demand(case, "b") - new.day_of_year.to_numpy())
    assert np.minimum(apart, 366 - apart).max() <= 4
    assert (
        case.values(case.config.techs["pv"].profile).tolist()
        == np.where(solar(new) // 100 == 229, solar(new) - 100, solar(new)).tolist()
    )


def test_scaling_to_an_energy_or_a_peak(file):
    source = file("a.csv", pd.date_range("2024-01-01", periods=2, freq="h"), [1, 3])
    case = energyhub.check(simple({"a": firm(source | {"annual_energy": 87_600}), "b": firm(source | {"peak": 6})}))
    assert (demand(case, "a"), demand(case, "b")) == (approx([5, 15]), approx([2, 6]))


@pytest.mark.parametrize(
    ("turbine", "power"),
    [
        ({"cut_in": 2, "rated_speed": 10}, [0, 56 / 992, 1, 0]),
        ({"curve": [[2, 0], [6, 100], [14, 200]]}, [0, 0.25, 0.875, 0]),
    ],
)
def test_wind_with_a_height_correction(file, turbine, power):
    speeds = file("a.csv", pd.date_range("2024-01-01", periods=4, freq="h"), [0.5, 2, 6, 13], "m/s")
    wind = {
        "kind": "generator",
        "at": "all",
        "profile": speeds | {"wind": {"hub_height": 160, "shear": 0.25, **turbine}},
    }
    case = energyhub.check(simple({"a": firm(1)}, {"wind": wind}))
    assert case.values(case.config.techs["wind"].profile) == approx(power)


def test_a_flat_panel_by_hand(file):
    # Flat, it gets the 500 W/m². The cell is 500 / 31.84 K above the air's 15 °C, and loses 0.37 % per K above 25 °C.
    sun = file("a.csv", pd.date_range("2024-06-01 10:00", periods=2, freq="h"), [500, 0], "W/m2")
    pv = {
        "kind": "generator",
        "at": "all",
        "profile": sun | {"pv": {"latitude": 52, "longitude": 5, "tilt": 0, "losses": 0.1}},
    }
    case = energyhub.check(simple({"a": firm(1)}, {"pv": pv}))
    assert case.values(case.config.techs["pv"].profile) == approx(
        [0.45 * (1 - 0.0037 * (500 / 31.84 - 10)), 0], rel=1e-3
    )


def test_a_unit_that_does_not_fit_or_is_not_stated(file):
    time = pd.date_range("2024-01-01", periods=2, freq="15min")
    for unit, cause in {"EUR/MWh": "cannot be turned into kW", "none": "Set unit: kW or kWh"}.items():
        with pytest.raises(energyhub.InputError, match=cause):
            energyhub.check(simple({"a": firm(file("a.csv", time, [1, 2], unit))}))


def test_the_scan_by_hand(tmp_path, cli):
    case = simple({"a": firm("a", import_limit=5), "b": firm("b", import_limit=9)}, grid={"import_limit": 10})
    path = write_case(tmp_path, case, {"a": [7, 8, 1, 6], "b": [1, 5, 8, 2]})
    result = energyhub.scan(path).squeeze("carrier")
    assert per_firm(result.overrun_hours) == {"a": 6570, "b": 0}
    assert per_firm(result.overrun_energy) == {"a": 6 * 2190, "b": 0}
    assert per_firm(result.longest_overrun) == {"a": 2, "b": 0}
    assert (result.total_peak, result.total_overrun_energy, result.diversity_gain) == (13, 3 * 2190, 3)
    assert result.total_duration_curve.values[[0, -1]].tolist() == [13, 8]
    assert result.hourly_peak.sel(consumer="b").values[0, :4].tolist() == [1, 5, 8, 2]
    assert "do not coincide" in cli("scan", path).stdout
