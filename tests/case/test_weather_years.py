"""Several years of weather beside one of demand."""

import numpy as np
import pandas as pd
import pytest
from helpers import OUTSIDE, firm, needs_outside_data, simple, time_axis

import energyhub

YEARS = time_axis("2019-01-01", "2023-01-01", "D")
SUN = np.array([0.2, 0.4, 0.6, 1.0])


@pytest.fixture
def park(file):
    """10 kW in 2021, with nothing but 10 kW of a generator whose profile is constant within each year."""

    def park(sampling, wind=None, **profile):
        pv = {"kind": "generator", "at": "all", "size": 10}
        techs = {"pv": pv | {"profile": file("sun.csv", YEARS, SUN[YEARS.year - 2019], "-", **profile)}}
        techs |= {"wind": pv | {"profile": wind}} if wind else {}
        demand = file("demand.csv", time_axis("2021-01-01", "2022-01-01", "D"), np.full(365, 10))
        return energyhub.check(simple({"a": firm(demand, import_limit=0)}, techs, sampling=sampling))

    return park


def shortages(result):
    return np.unique((result.total_yearly_eens / 8760).round(6)).tolist()


def test_each_simulated_year_has_one_weather_year(park, tmp_path):
    result = energyhub.assess(park({"weather_years": True}), tmp_path / "out.nc", years=1000)
    assert shortages(result) == [0, 4, 6, 8]
    assert result.total_eens_lower < 8760 * 4.5 < result.total_eens_upper
    assert "4 weather years" in result.coverage
    assert shortages(energyhub.assess(tmp_path / "out.nc", years=50)) == [0, 4, 6, 8]
    assert shortages(energyhub.assess(tmp_path / "out.nc", years=5, overrides={"sampling.weather_years": False})) == [4]


def test_the_scenarios_take_the_weather_years_in_turn(park, method):
    result = energyhub.design(park({"weather_years": True, "scenarios": 4, "weeks": [9]}), method=method)
    assert result.total_eens.item() == pytest.approx(8760 * 4.5)


def test_they_come_with_year_to_year_and_a_note_offers_them_otherwise(park):
    assert park({"year_to_year": True}).weather_years == [2019, 2020, 2021, 2022]
    assert park({"year_to_year": True, "weather_years": False}).weather_years == []
    assert any("sampling.weather_years uses them all" in note for note in park({}).notes)


def test_sun_and_wind_of_one_year_stay_together(park, file):
    later = YEARS[YEARS.year > 2019]
    case = park({"weather_years": True}, file("wind.csv", later, 0.9 - 0.9 * SUN[later.year - 2019], "-"))
    assert case.weather_years == [2020, 2021, 2022]
    assert shortages(energyhub.assess(case, years=50)) == [0, 0.4, 0.6]


def test_scaling_keeps_a_dull_year_dull(park):
    assert shortages(energyhub.assess(park({"weather_years": True}, peak=0.5), years=50)) == [5, 7, 8, 9]


def test_a_schedule_has_the_demands_own_weather(park):
    result = energyhub.operate(park({"weather_years": True}), window=8760, advance=8760)
    assert result.total_eens.item() == pytest.approx(8760 * 4)


@needs_outside_data
def test_fourteen_years_of_knmi_give_fourteen_weather_years(file):
    path = OUTSIDE / "several_years" / "knmi_debilt_2011_2024.csv"
    curve = {"hub_height": 10, "cut_in": 0, "rated_speed": 30, "cut_out": 40}
    wind = {
        "kind": "generator",
        "at": "all",
        "size": 1,
        "profile": {"file": str(path), "column": "wind10m", "wind": curve},
    }
    demand = file("demand.csv", time_axis("2025-01-01", "2026-01-01"), np.ones(8760))
    case = simple({"a": firm(demand, import_limit=0)}, {"wind": wind}, sampling={"weather_years": True})
    speed = pd.read_csv(path, index_col=0, parse_dates=True).iloc[:, 0]
    speed = speed[(speed.index.month != 2) | (speed.index.day != 29)]
    made = ((speed / 30) ** 3).groupby(speed.index.year).sum()
    result = energyhub.assess(case, years=150)
    assert np.unique((8760 - result.total_yearly_eens).round(6)) == pytest.approx(np.sort(made), rel=2e-3)
