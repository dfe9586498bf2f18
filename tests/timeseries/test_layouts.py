"""Synthetic files in the layouts of real exports, each with the reading that its making implies."""

import datetime as dt
import re
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from pytest import approx
from ruamel.yaml import YAML

import energyhub

FILES = Path(__file__).parents[1] / "awkward_files"
AMSTERDAM = {"timezone": "Europe/Amsterdam"}
# The file, its options, and facts of its reading. `top` is the start of the highest step, in UTC.
READINGS = [
    ("half_hours_in_row.csv", {}, {"steps": 96, "energy_kwh": 128, "peak": 10}),
    ("half_hours_in_row.csv", {"column": "kWh_*"}, {"steps": 96, "energy_kwh": 128, "peak": 10}),
    ("two_tariffs.csv", {"column": "afname_*", "unit": "kWh"}, {"energy_kwh": 40}),
    ("two_tariffs.csv", {"column": "afname_*", "unit": "kWh", "fill": "linear"}, {"energy_kwh": 40}),
    ("utc_in_comment.csv", {}, {"top": "2025-06-16 11:00", "unit": "kW"}),
    ("pvgis_hourly.csv", {"column": "P"}, {"top": "2025-06-15 11:00", "peak": 0.8}),
    ("tmy3_offset.csv", {"column": "GHI"}, {"first": "2025-06-15 07:00", "steps": 72}),
    ("invalid_zeros.csv", {"fill": "previous"}, {"energy_kwh": 12, "filled": 2}),
    ("pipe_in_cell.csv", {}, {"steps": 96, "mean": 0.055}),
    ("repeated_blocks.csv", {"column": "Delivered"}, {"steps": 48, "energy_kwh": 48}),
    ("repeated_blocks.csv", {"column": "Received"}, {"steps": 48, "energy_kwh": 12}),
    ("repeated_blocks.csv", {"column": ["Delivered", "Received"]}, {"steps": 48, "energy_kwh": 60}),
    ("minute_column.csv", {}, {"steps": 48, "step_minutes": 30, "peak": 600}),
    ("inverter_header_rows.csv", {"column": "Ac.Total"}, {"steps": 13, "lowest": 3, "peak": 3}),
    ("zeros_in_skipped_hour.csv", {"label": "end", "unit": "kW"}, {"steps": 92, "energy_kwh": 469.2}),
    ("wind_mph.csv", {}, {"mean": 4.4704, "unit": "m/s"}),
    ("weather.epw", {"column": "ghi"}, {"steps": 24, "peak": 500, "top": "2025-06-16 11:00"}),
    ("nem12.csv", {}, {"steps": 96, "energy_kwh": 48, "first": "2025-01-12 14:00"}),
    ("greenbutton.xml", {}, {"steps": 4, "energy_kwh": 2, "first": "2025-01-13 00:00"}),
    # 7 kW from 08:07, and 7 more from 09:31 to 10:07.
    ("sessions.csv", {"column": "El_kWh"}, {"energy_kwh": 31.5, "peak": 14, "top": "2025-01-13 08:45"}),
    ("zone_hint.csv", {"timezone": "Etc/GMT+7"}, {"steps": 24, "first": "2025-03-09 07:00"}),
    ("meter_id_not_offered.csv", {"where": {"meter": "1000000000002"}}, {"energy_kwh": 8}),
]


def facts(clean):
    time = clean.indexes["time"].strftime("%Y-%m-%d %H:%M")
    return clean.attrs | {"first": time[0], "top": time[clean.value.values.argmax()]}


@pytest.mark.parametrize(("name", "hints", "expected"), READINGS, ids=[each[0] for each in READINGS])
def test_the_right_reading(name, hints, expected):
    found = facts(energyhub.read(FILES / name, **AMSTERDAM | hints))
    assert {key: found[key] for key in expected} == approx(expected)


WITH_COMMAS = ("nem12", "tmy3", "pipe", "pvgis", "half", "utc", "minute", "invalid")


@pytest.mark.parametrize(("name", "hints", "expected"), [each for each in READINGS if each[0].startswith(WITH_COMMAS)])
@pytest.mark.parametrize("marks", [{",": ";", ".": ","}, {",": ", "}], ids=["decimal commas", "spaces"])
def test_the_same_as_a_spreadsheet_or_a_person_saves_it(tmp_path, name, hints, expected, marks):
    (tmp_path / name).write_text((FILES / name).read_text().translate(str.maketrans(marks)))
    found = facts(energyhub.read(tmp_path / name, **AMSTERDAM | hints))
    assert {key: found[key] for key in expected} == approx(expected)


@pytest.mark.parametrize(
    ("name", "hints", "said", "not_said"),
    [
        ("invalid_zeros.csv", {}, r":6: .*marked 'invalid'.*and 1 more", "timezone"),
        ("zone_hint.csv", {"timezone": "America/Denver"}, r"timezone: Etc/GMT\+7", "Berlin|fill"),
        ("meter_id_not_offered.csv", {}, r"where: \{meter:", "status"),
        ("two_tariffs.csv", {"column": "afname_hoog", "unit": "kWh"}, "fill: zero, it reads: 32 kWh", "timezone"),
        ("repeated_blocks.csv", {}, r"Delivered \(kWh\), Received \(kWh\)", "repeated at"),
    ],
)
def test_the_remedy(name, hints, said, not_said):
    with pytest.raises(energyhub.InputError, match=said) as caught:
        energyhub.read(FILES / name, **AMSTERDAM | hints)
    assert not re.search(not_said, str(caught.value))


@pytest.fixture
def read(tmp_path):
    def read(text, **hints):
        (tmp_path / "data.csv").write_text(text, encoding="utf-8")
        return energyhub.read(tmp_path / "data.csv", **hints)

    return read


def rows(values, start="2025-01-13", freq="h", stamp="%Y-%m-%d %H:%M"):
    times = pd.date_range(start, periods=len(values), freq=freq).strftime(stamp)
    return "".join(f"{time},{value}\n" for time, value in zip(times, values, strict=True))


@pytest.mark.parametrize(
    ("text", "outcomes"),
    [
        ("time,kW\n" + rows([1, "", 5, 5]), {"linear": 14, "previous": 12, "zero": 11}),
        ("time,kW\n" + rows([1, 2]) + rows([5]), {"first": 3, "last": 7, "mean": 5, "sum": 8}),
        ("time,load\n" + rows([1, 3], freq="30min"), {"kW": 2, "kWh": 4}),
        ("time,kWh\n" + rows(range(10)), {True: 9, False: 45}),
    ],
)
def test_where_several_remedies_fit_the_error_says_what_each_gives(read, text, outcomes):
    with pytest.raises(energyhub.InputError) as caught:
        read(text)
    offered = re.findall(r"With (.*?), it reads: (?:\d+ steps, )?([\d.]+) kWh", str(caught.value))
    for settings, energy in offered:
        for hints in map(YAML(typ="safe", pure=True).load, settings.split(", or ")):
            assert read(text, **hints).energy_kwh == float(energy) == outcomes.pop(*hints.values())
    assert not outcomes


@pytest.mark.parametrize("name", ["kWh {:02d}:00", "Consumption {} (kWh)", "KWH_{:02d}00"])
def test_a_days_steps_under_any_numbered_name(read, name):
    header = ",".join([*(name.format(hour) for hour in range(24)), *(f"Status {hour}" for hour in range(24))])
    days = "".join(f"2025-01-{day},{','.join(map(str, range(24)))}{',A' * 24}\n" for day in (13, 14))
    assert read(f"date,{header}\n{days}").value.values.tolist() == [*range(24)] * 2


def test_a_header_with_too_few_steps_is_refused(read):
    with pytest.raises(energyhub.InputError, match="header only 46"):
        read(f"date,{','.join(f'kWh_{i}' for i in range(46))}\n" + rows([",".join("1" * 46)] * 2, freq="D"))


def test_a_column_for_each_of_24_meters_is_no_day(read):
    text = f"date,{','.join(f'meter {i} (kWh)' for i in range(24))}\n" + rows([",".join(["24"] * 24)] * 3, freq="D")
    assert read(text, column="meter *").value.values.tolist() == [24] * 3


def test_meter_readings_that_take_turns(read):
    cells = [f"{500 + 2 * hour}," if hour < 30 else f",{900 + hour}" for hour in range(60)]
    assert read("time,day kWh,night kWh\n" + rows(cells), column="*kWh").energy_kwh == 2 * 29 + 29


def test_names_that_span_columns(read):
    text = ",Hall,,Shed,\ntime,kW,Status,kW,Status\n" + rows(["1,ok,7,ok", "2,ok,0,missing", "3,ok,9,ok"])
    assert read(text, column="Hall", unit="kW").energy_kwh == 6
    assert read(text, column="Shed", unit="kW", fill="linear").energy_kwh == 24


@pytest.mark.parametrize("hours", [3, 48, 2000])
@pytest.mark.parametrize("marked", [False, True])
def test_prices_whose_step_changes(read, hours, marked):
    change = pd.Timestamp("2025-10-01", tz="Europe/Berlin")
    edges = pd.date_range(end=change, periods=hours + 1, freq="h")[:-1]
    edges = edges.append(pd.date_range(change, periods=30 * 96 + 1, freq="15min"))
    stamps = [
        f"{edge:%d/%m/%Y %H:%M:%S}" + f" ({edge:%Z})" * (marked and edge.day == 26 and edge.hour == 2) for edge in edges
    ]
    lines = [f"{stamps[i]} - {stamps[i + 1]},BZN|NL,{i % 97}" for i in range(len(edges) - 1)]
    clean = read("\n".join(["MTU (CET/CEST),Area,Day-ahead Price (EUR/MWh)", *lines]))
    prices = np.arange(len(lines)) % 97 / 1000
    assert clean.value.values == approx(np.r_[prices[:hours].repeat(4), prices[hours:]])
    assert (clean.time[0], clean.step_minutes) == (edges[0].tz_convert(None).to_datetime64(), 15)


def test_a_gap_in_prices_is_no_change_of_step(read):
    lines = rows([50] * 200, freq="15min").splitlines(keepends=True)
    with pytest.raises(energyhub.InputError, match="is missing"):
        read("time,EUR/MWh\n" + "".join(lines[:100] + lines[103:]))


def test_serial_dates_in_a_workbook_that_counts_from_1904(tmp_path):
    book = openpyxl.Workbook()
    book.epoch, day = CALENDAR_MAC_1904, (dt.date(2025, 1, 13) - dt.date(1904, 1, 1)).days
    for row in (["Time", "kW"], [day, 1], [day + 1 / 24, 2]):
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    assert energyhub.read(tmp_path / "a.xlsx").start == "2025-01-13T00:00"


def mangled(raw, rng):
    lines, row = raw.split(b"\n"), lambda: rng.integers(len(lines))
    junk = [
        b"",
        b'"',
        b",",
        b";",
        b"-",
        b"9" * 12,
        b"0",
        b"1e999",
        b"\xff",
        b"24:00",
        b"<",
        b"NaN",
        b" ",
        b"-1",
        b"300",
    ]
    for _ in range(rng.integers(1, 4)):
        at, how = row(), rng.integers(7)
        parts = re.split(rb"([,;:<> ./-])", lines[at])
        if how == 0:
            del lines[at : at + rng.integers(1, 30)]
        elif how == 1:
            lines.insert(at, lines[row()])
        elif how == 2:
            lines = [*lines[:at], lines[at][: rng.integers(len(lines[at]) + 1)]]
        elif how == 3:
            lines = [
                line.replace(parts[rng.integers(len(parts))] or b",", junk[rng.integers(len(junk))]) for line in lines
            ]
        else:
            parts[rng.integers(len(parts))] = junk[rng.integers(len(junk))]
            lines[at] = b"".join(parts)
        lines = lines or [b""]
    return b"\n".join(lines)


@pytest.mark.parametrize("number", range(len(READINGS)))
def test_a_mangled_file_is_read_or_refused(tmp_path, number):
    name, hints, _ = READINGS[number]
    for seed in range(20):
        (tmp_path / name).write_bytes(mangled((FILES / name).read_bytes(), np.random.default_rng([number, seed])))
        try:
            clean = energyhub.read(tmp_path / name, **AMSTERDAM | hints)
        except energyhub.InputError:
            continue
        assert np.isfinite(clean.value).all() and clean.indexes["time"].is_monotonic_increasing, seed


@pytest.mark.parametrize(
    ("header", "first"),
    [
        ("# Time zone: (UTC+01:00) Amsterdam, Berlin\ntime", "06-15 22:00"),
        ("# Time zone: UTC+1 / UTC+2\ntime", "06-15 22:00"),
        ("# Time zone: GMT Standard Time\ntime", "06-15 23:00"),
        ("# Timezone: Etc/GMT-1\ntime", "06-15 23:00"),
        ("# Time zone: CET (no daylight saving)\ntime", "06-15 23:00"),
        ("UTCDateTime", "06-16 00:00"),
        ("# Timestamps in UTC, end of interval\ntime", "06-15 23:00"),
    ],
)
def test_a_zone_in_words(read, header, first):
    assert facts(read(f"{header},kW\n" + rows([1, 3, 2], "2025-06-16"), **AMSTERDAM))["first"] == f"2025-{first}"


SESSIONS = "".join(f"2025-01-{day} 13:22,2025-01-{day + 1} 18:00,2025-01-{day + 2} 06:00,120\n" for day in (10, 11, 12))


@pytest.mark.parametrize(
    ("text", "hints", "expected"),
    [
        ("time,Energy today (kWh)\n" + rows([2 * (hour % 24) for hour in range(72)]), {}, {"peak": 2}),
        ("time,In kWh,Out kWh\n" + rows([f"{900 + hour},15" for hour in range(60)]), {"column": "Out"}, {"peak": 0}),
        (f"Created,Start,End,kWh\n{SESSIONS}", {}, {"peak": 10, "top": "2025-01-11 18:00", "energy_kwh": 360}),
        (
            "time,Status in,In kW,Status out,Out kW\n" + rows(["ok,1,ok,5", "Invalid value,99,ok,5", "ok,3,missing,5"]),
            {"column": "In", "fill": "linear"},
            {"energy_kwh": 6},
        ),
        (
            f"date,{','.join(f'kWh_{i},Status_{i}' for i in range(24))}\n"
            + rows(["1,A," * 23 + "9,Missing"] * 2, freq="D"),
            {"fill": "zero"},
            {"energy_kwh": 46},
        ),
        (
            "time,Power [kW]\n" + rows([1, 2]) + "time,Leistung [W]\n" + rows([3000, 4000], "2025-01-13 02:00"),
            {},
            {"energy_kwh": 10},
        ),
        (
            "Time,A kW,,Time,B kW\n" + rows([f"1,,2025-02-01 0{hour}:00,7" for hour in range(3)]),
            {"column": "B"},
            {"first": "2025-02-01 00:00", "peak": 7},
        ),
        ("time,Day kWh,Night kWh\n" + rows(["0,1", "0,1", "2,", "3,", "1,"]), {"column": "*kWh"}, {"energy_kwh": 8}),
    ],
    ids=[
        "daily counter",
        "still register",
        "sessions",
        "status before",
        "status of a step",
        "header changes",
        "beside",
        "turns",
    ],
)
def test_layouts_that_look_like_others(read, text, hints, expected):
    found = facts(read(text, **hints))
    assert {key: found[key] for key in expected} == expected
