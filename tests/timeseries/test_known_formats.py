"""The known formats: against pvlib's readers, and on synthetic files of one clear-sky year."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest
from helpers import OUTSIDE, firm, needs_outside_data, simple
from pytest import approx

import energyhub

SITE = {"latitude": 52.0, "longitude": 5.0}
HOUR = pd.Timedelta(hours=1)
DAYS = pd.date_range("2023-04-01", periods=28 * 24, freq="h")
METEO = "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"
METEO += "52,5,3,7200,Europe/Berlin,GMT+2\n\n"


def sunshine(moments):
    """W/m² at these times in UTC."""
    sun = pvlib.solarposition.ephemeris(moments.tz_localize("UTC"), **SITE)
    return (950 * np.sin(np.radians(sun.elevation.to_numpy())).clip(0) ** 1.2).round(2)


def lines(stamps, *columns):
    return "".join(",".join(map(str, row)) + "\n" for row in zip(stamps, *columns, strict=True))


@pytest.fixture
def case_on(tmp_path):
    def case_on(text, hours=DAYS[3:-3], **source):
        (tmp_path / "weather.csv").write_text(text, encoding="utf-8")
        tech = {
            "kind": "generator",
            "at": "all",
            "size": 1,
            "profile": {"file": str(tmp_path / "weather.csv")} | source,
        }
        case = simple({"a": firm("d")}, {"own": tech}, timezone="Europe/Amsterdam")
        return energyhub.check(case, profiles=pd.DataFrame({"d": 1.0}, hours.tz_localize("UTC")))

    return case_on


def output(case):
    return case.values(case.config.techs["own"].profile)


def epw(zone, comment, values):
    local = DAYS + zone * HOUR
    header = (
        f"LOCATION,X,-,X,X,0,52.0,5.0,1.0,0\nDESIGN CONDITIONS,0\nT,0\nG,0\nH,No\nCOMMENTS 1,\nCOMMENTS 2,{comment}\n"
    )
    cells = (
        f"{t:%Y,%m,%d},{t.hour + 1},60,?,15,0,0,0,0,0,0,{value}{',0' * 21}\n"
        for t, value in zip(local, values, strict=True)
    )
    return f"{header}DATA PERIODS,1,1,Data,Monday,1/1,12/31\n{''.join(cells)}"


@cache
def files():
    """Each holds the same sky, in its own way."""
    mean, early, at_stamp = (sunshine(DAYS + pd.Timedelta(minutes=minutes)) for minutes in (30, 10, 0))
    iso, compact, ends = "%Y-%m-%dT%H:%M", "%Y%m%d:%H%M", DAYS - 5 * HOUR
    meteo = {"time": list((DAYS + 3 * HOUR).strftime(iso)), "shortwave_radiation": mean.tolist()}
    units = {"time": "iso8601", "shortwave_radiation": "W/m²"}
    typical = [{"time(UTC)": stamp, "G(h)": value} for stamp, value in zip(DAYS.strftime(compact), early, strict=True)]
    inputs = {"location": {"irradiance_time_offset": 1 / 6}, "meteo_data": {}}
    nsrdb = "Source,Latitude,Longitude,Time Zone,Local Time Zone\nNSRDB,52,5,-3,1\nYear,Month,Day,Hour,Minute,GHI\n"
    return {
        "PVGIS hourly": "Slope: 0 deg.\ntime,G(i)\n" + lines((DAYS + HOUR / 6).strftime(compact), early),
        "PVGIS TMY": "Irradiance Time Offset (h): 0.1667\ntime(UTC),G(h)\n" + lines(DAYS.strftime(compact), early),
        "PVGIS JSON": json.dumps({"inputs": inputs, "outputs": {"tmy_hourly": typical}}),
        "PVGIS EPW": epw(0, "Irradiance Time Offset (h):-0.8333", early),
        "EPW": epw(1, "", mean),
        "TMY3": '1,"X",XX,-5.0,52.0,5.0,0\nDate (MM/DD/YYYY),Time (HH:MM),GHI (W/m^2)\n'
        + lines(ends.strftime("%m/%d/%Y"), [f"{hour + 1:02d}:00" for hour in ends.hour], mean),
        "NSRDB": nsrdb + lines((DAYS - 2.5 * HOUR).strftime("%Y,%m,%d,%H,%M"), mean),
        "Open-Meteo": f"{METEO}time,shortwave_radiation (W/m²)\n" + lines(meteo["time"], mean),
        "Open-Meteo instant": f"{METEO}time,shortwave_radiation_instant (W/m²)\n"
        + lines((DAYS + 2 * HOUR).strftime(iso), at_stamp),
        "Open-Meteo JSON": json.dumps({"utc_offset_seconds": 7200, "hourly_units": units, "hourly": meteo}),
        "Renewables.ninja": "time,local_time,radiation_surface\n" + lines(DAYS, DAYS + 2 * HOUR, mean),
    }


@pytest.mark.parametrize("name", files())
def test_east_and_west_get_the_same_from_a_clear_sky(case_on, name):
    east, west = (case_on(files()[name], pv=SITE | {"azimuth": azimuth}) for azimuth in (90, 270))
    assert output(east).sum() == approx(output(west).sum(), rel=0.012) and not east.warnings
    assert east.time[output(east)[:24].argmax()].hour in (9, 10)


@pytest.mark.parametrize(
    ("late", "said", "remedy"),
    [
        (1, "set 'label: end'", {"label": "end"}),
        (-2, "before solar noon.*shift_hours: \\+2", {"shift_hours": 2}),
        (9, "at night", {"shift_hours": -9}),
    ],
)
def test_irradiance_is_checked_against_the_sun(case_on, late, said, remedy):
    text = "time (UTC),ghi (W/m2)\n" + lines(DAYS + late * HOUR, sunshine(DAYS + HOUR / 2))
    (warning,) = case_on(text, DAYS[12:-12], pv=SITE).warnings
    assert pd.Series([warning]).str.contains(said).all()
    assert not case_on(text, DAYS[12:-12], pv=SITE, **remedy).warnings


def test_a_whole_period_of_open_meteo_covers_that_period(case_on):
    text = f"{METEO}time,shortwave_radiation (W/m²)\n" + lines(DAYS + 2 * HOUR, sunshine(DAYS - HOUR / 2))
    assert len(output(case_on(text, DAYS, pv=SITE))) == len(DAYS)


def test_other_irradiance_than_the_global_is_named(case_on):
    assert (
        "not to be the global"
        in case_on("time (UTC),DNI (W/m2)\n" + lines(DAYS, sunshine(DAYS + HOUR / 2)), pv=SITE).warnings[0]
    )


def test_daily_irradiation_is_refused(case_on):
    with pytest.raises(energyhub.InputError, match="steps of 24 hours"):
        case_on("date,ghi (kWh/m2)\n" + lines(DAYS[::24], [4] * 28), pv=SITE)


@pytest.mark.parametrize(
    ("header", "value", "told"),
    [
        ("t (°F)", 86, {}),
        ("Temperature (K)", 303.15, {}),
        ("temp_f", 86, {}),
        ("t", 303.15, {}),
        ("t", 86, {"temperature_unit": "F"}),
    ],
)
def test_air_of_30_degrees_in_any_unit(case_on, header, value, told):
    def on(header, value, **told):
        text = f"time (UTC),ghi (W/m2),{header}\n" + lines(DAYS, sunshine(DAYS + HOUR / 2), [value] * len(DAYS))
        return output(case_on(text, column="ghi", pv=SITE | {"temperature": header} | told))

    assert on(header, value, **told) == approx(on("t (°C)", 30))
    if told:
        with pytest.raises(energyhub.InputError, match="temperature_unit"):
            on(header, value)


@pytest.mark.parametrize(
    ("header", "minutes", "value"), [("kWh/kWp", 15, 0.125), ("Wh/kWp", 60, 500), ("MW/MW", 15, 0.5), ("m3", 60, 0.5)]
)
def test_a_profile_of_a_half(case_on, header, minutes, value):
    time = pd.date_range(DAYS[0], DAYS[-1], freq=f"{minutes}min")
    assert output(case_on(f"time (UTC),{header}\n" + lines(time, [value] * len(time)))) == approx(0.5)


def test_wind_is_measured_at_the_height_in_its_name(case_on, tmp_path):
    text = f"{METEO}time,wind_speed_10m (km/h),wind_speed_100m (km/h)\n"
    text += lines(DAYS, [18] * len(DAYS), [18 * 10**0.143] * len(DAYS))
    speed = 5 * 4**0.143
    for column in ("wind_speed_10m", "wind_speed_100m"):
        case = case_on(text, column=column, wind={"hub_height": 40})
        assert output(case) == approx((speed**3 - 27) / (12**3 - 27))
    energyhub.design(case, tmp_path / "out.nc")
    assert energyhub.assess(tmp_path / "out.nc", years=1, compare=False).annual_cost == approx(
        876 * (1 - output(case)[0])
    )
    assert output(case.updated({"techs.own.profile.wind.measured_height": 40}))[0] == approx(
        ((5 * 10**0.143) ** 3 - 27) / 1701
    )


@pytest.mark.parametrize(("column", "pvlibs"), [("GHI", "ghi"), ("Dry-bulb", "temp_air"), ("Wspd", "wind_speed")])
def test_a_real_tmy3_file_as_pvlib_reads_it(column, pvlibs):
    path = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"
    theirs, _ = pvlib.iotools.read_tmy3(path, coerce_year=2001)
    ours = energyhub.read(path, column=column, timezone="Europe/Berlin")
    assert ours.indexes["time"].equals(theirs.index.tz_convert(None) - HOUR)
    assert ours.value.values == approx(theirs[pvlibs].to_numpy())


@needs_outside_data
@pytest.mark.parametrize(("azimuth", "expected"), [(90, 1094), (270, 1127)])
def test_pvgis_on_roofs_facing_east_and_west(azimuth, expected):
    profile = {"file": str(OUTSIDE / "exports/pvgis_tmy_45N_8E.csv"), "column": "G(h)"}
    profile["pv"] = {"latitude": 45, "longitude": 8, "azimuth": azimuth}
    case = energyhub.check(simple({"a": firm(1)}, {"own": {"kind": "generator", "at": "all", "profile": profile}}))
    assert output(case).sum() == approx(expected, abs=1) and not case.warnings


def test_a_leap_year_of_nsrdb_without_its_leap_day(tmp_path):
    time = pd.date_range("2020-01-01 00:30", "2020-12-31 23:30", freq="h")
    time = time[time.strftime("%m%d") != "0229"]
    header = "Source,Latitude,Longitude,Time Zone\nNSRDB,52,5,0\nYear,Month,Day,Hour,Minute,Wind Speed\n"
    (tmp_path / "a.csv").write_text(header + lines(time.strftime("%Y,%m,%d,%H,%M"), time.month))
    assert energyhub.read(tmp_path / "a.csv").value.values.tolist() == time.month.tolist()


def test_entsoes_xml_with_both_steps_and_prices_that_hold(tmp_path):
    def series(start, end, step, prices):
        points = "".join(
            f"<Point><position>{at}</position><price.amount>{price}</price.amount></Point>"
            for at, price in prices.items()
        )
        interval = f"<timeInterval><start>2025-{start}T22:00Z</start><end>2025-{end}T22:00Z</end></timeInterval>"
        units = "<currency_Unit.name>EUR</currency_Unit.name><price_Measure_Unit.name>MWH</price_Measure_Unit.name>"
        period = f"<Period>{interval}<resolution>{step}</resolution>{points}</Period>"
        return f"<TimeSeries>{units}<curveType>A03</curveType>{period}</TimeSeries>"

    both = series("09-29", "09-30", "PT60M", {1: 50, 3: -5}) + series("09-30", "10-01", "PT15M", {1: 70, 96: 80})
    (tmp_path / "a.xml").write_text(f'<Publication_MarketDocument xmlns="urn:x">{both}</Publication_MarketDocument>')
    clean = energyhub.read(tmp_path / "a.xml")
    assert clean.value.values == approx([0.05] * 8 + [-0.005] * 88 + [0.07] * 95 + [0.08])
    assert clean.start == "2025-09-29T22:00+00:00"


def test_nem12_with_two_channels_and_steps_without_data(tmp_path):
    text = f"100,NEM12,1,A,B\n200,1,E1B1,E1,E1,,1,Wh,60,\n300,20250113,{'2000,' * 24}V,,,,\n400,1,2,N,,\n400,3,24,A,,\n"
    (tmp_path / "a.csv").write_text(f"{text}200,1,E1B1,B1,B1,,1,kWh,30,\n300,20250113,{'0.25,' * 48}A,,,,\n900\n")
    assert energyhub.read(tmp_path / "a.csv", column="B1").energy_kwh == 12
    assert energyhub.read(tmp_path / "a.csv", column="E1", fill="zero").energy_kwh == 44
    with pytest.raises(energyhub.InputError, match=r"a.csv:3: .*blank"):
        energyhub.read(tmp_path / "a.csv", column="E1")


def test_green_button_with_both_directions(tmp_path):
    def channel(name, flow, power, value):
        def entry(content, **links):
            tags = "".join(f'<link rel="{rel}" href="{href}"/>' for rel, hrefs in links.items() for href in hrefs)
            return f"<entry>{tags}<content>{content}</content></entry>"

        period = "<IntervalReading><timePeriod><start>{}</start></timePeriod><value>{}</value></IntervalReading>"
        kind = f"<flowDirection>{flow}</flowDirection><powerOfTenMultiplier>{power}</powerOfTenMultiplier><uom>72</uom>"
        block = "".join(period.format(1736726400 + 900 * step, value) for step in range(4))
        parts = entry(f"<ReadingType>{kind}</ReadingType>", self=[f"type/{name}"])
        parts += entry("<MeterReading/>", related=[f"{name}/blocks", f"type/{name}"])
        return parts + entry(f"<IntervalBlock>{block}</IntervalBlock>", up=[f"{name}/blocks"])

    (tmp_path / "a.xml").write_text(
        f'<feed xmlns="http://naesb.org/espi">{channel("a", 1, 3, 2)}{channel("b", 19, -1, 5000)}</feed>'
    )
    assert [energyhub.read(tmp_path / "a.xml", column=name).energy_kwh for name in ("delivered", "received")] == [8, 2]
