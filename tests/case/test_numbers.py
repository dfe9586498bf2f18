"""Numbers with a unit, absurd numbers, and the messages for common slips."""

import logging
import re

import pytest
from helpers import firm, simple, write_case
from pytest import approx

import energyhub
from energyhub.files import bundled

GRID = "grid.electricity"


@pytest.fixture
def path(tmp_path):
    techs = {
        "pv": {"kind": "generator", "profile": "sun", "at": "all", "capex": 900, "size": {"max": 100}},
        "battery": {"kind": "storage", "at": "all", "capex": 300},
    }
    case = simple({"a": firm("d")}, techs, grid={"import_price": 0.2, "import_limit": 180})
    return write_case(tmp_path, case, {"d": [100, 200, 150], "sun": [0, 0.5, 0], "50 kW": [1, 2, 3]})


@pytest.mark.parametrize(
    ("key", "written", "plain"),
    [
        (f"{GRID}.import_limit", "1.2 MW", 1200),
        (f"{GRID}.import_price", "85 EUR/MWh", 0.085),
        (f"{GRID}.export_price", "-0.5 ct/kWh", -0.005),
        (f"{GRID}.import_levy", ["€ 45/MWh", 0.01], [0.045, 0.01]),
        (f"{GRID}.export_limit", {"by_year": {0: "400kW", 3: "1 MW"}}, {"by_year": {"0": 400, "3": 1000}}),
        (f"{GRID}.capacity_price", "2 EUR/kW/month", 24),
        (f"{GRID}.peak_price", "3.46 EUR per kW per month", 3.46),
        (f"{GRID}.emissions", "300 g/kWh", 0.3),
        ("economics.discount_rate", "5 %", 0.05),
        ("economics.budget", "1.5 MEUR", 1.5e6),
        ("economics.emission_price", "80 EUR/t", 80),
        ("techs.pv.capex", "0.9 EUR/Wp", 900),
        ("techs.pv.degradation", "0.5 %/year", 0.005),
        ("techs.pv.lifetime", "25 years", 25),
        ("techs.pv.size", {"options": [0, "0.05 MWp"]}, {"options": [0, 50]}),
        ("techs.battery.capex", "250000 EUR/MWh", 250),
        ("techs.battery.size", {"max": "2 MWh"}, {"max": 2000}),
        ("techs.battery.power", {"size": "1 MW", "capex": "120 EUR/kW"}, {"size": 1000, "capex": 120}),
        ("techs.battery.level", ["10 %", "90%"], [0.1, 0.9]),
        ("techs.battery.failure", {"per_year": 1, "repair_hours": "2 days"}, {"per_year": 1, "repair_hours": 48}),
        ("consumers.a.electricity.demand", "0.1 MW", 100),
        ("consumers.a.electricity.demand", "50 kW", "50 kW"),  # a column
        ("name", "5 %", "5 %"),
    ],
)
def test_a_number_with_its_unit(path, key, written, plain):
    assert energyhub.check(path, overrides={key: written}).document.get(key) == plain


@pytest.mark.parametrize(
    ("key", "written", "said"),
    [
        (f"{GRID}.import_limit", "1.2 MWh", "needs kW"),
        ("techs.battery.capex", "300 EUR/kW", "needs EUR/kWh"),
        ("techs.pv.capex", "2,500", "could be 2.5 or 2500"),
        (f"{GRID}.import_limit", "1.200 kW", "could be 1.2 or 1200"),
        (f"{GRID}.import_limit", "630 kVA", "no unit that is known"),
        ("economics.budget", "1.500.000", "Write 1500000"),
        ("techs.battery.charge_rate", "0,5", "has a comma"),
    ],
)
def test_a_unit_or_a_mark_that_does_not_fit(path, key, written, said):
    with pytest.raises(energyhub.InputError, match=said) as caught:
        energyhub.check(path, overrides={key: written})
    assert len(caught.value.problems) == 1


@pytest.mark.parametrize(
    ("key", "value", "said"),
    [
        (f"{GRID}.import_price", 180, "per MWh"),
        (f"{GRID}.export_price", 50, "per MWh"),
        (f"{GRID}.import_levy", 45, "per MWh"),
        (f"{GRID}.import_limit", 0.18, "'0.18 MW'"),
        (f"{GRID}.import_limit", {"by_year": {0: 180, 4: 1.2}}, "'1.2 MW'"),
        ("consumers.a.electricity.import_limit", 0.18, "'0.18 MW'"),
        ("techs.pv.capex", 2.5, "thousands.*2500"),
        ("techs.pv.capex", 900_000, "per MW,"),
        ("techs.battery.capex", 300_000, "per MWh"),
        ("techs.pv.at", {"a": {"degradation": 0.5}}, "means 50 %"),
        ("techs.pv.degradation", 0.5, "'0.5 %'"),
        ("techs.battery.size", {"max": 2}, "in MWh"),
        ("techs.battery.charge_efficiency", 0.05, "the loss"),
        ("consumers.a.electricity.demand", [{"column": "d", "annual_energy": 400}, 150], "400.000"),
        ("techs.battery.charge_rate", 250, "charge_limit"),
        ("techs.pv.profile", {"column": "sun", "scale": 1000}, "in W"),
    ],
)
def test_each_slip_gets_its_warning(path, key, value, said):
    assert not energyhub.check(path).warnings
    (warning,) = energyhub.check(path, overrides={key: value}).warnings
    assert warning.startswith(key) and re.search(said, warning)


def test_a_group_contract_without_charges_is_named(path):
    overrides = {f"{GRID}.group_contract": True, "consumers.a.electricity.peak_price": 3}
    assert "ends the firms' own grid charges" in energyhub.check(path, overrides=overrides).warnings[0]


def test_a_warning_is_in_check_in_every_run_and_in_the_report(path, cli, tmp_path, caplog):
    slip, said = ("--set", f"{GRID}.import_price=180"), "Is it per MWh"
    assert f"Warning: {GRID}.import_price is 180" in cli("check", path, *slip).stdout
    assert said in cli("design", path, "-o", tmp_path / "out.nc", *slip).stdout
    caplog.clear()
    with caplog.at_level(logging.WARNING, "energyhub"):
        assessed = energyhub.assess(tmp_path / "out.nc", years=1, compare=False)
    energyhub.report(assessed, tmp_path / "out.html")
    assert said in caplog.text and said in (tmp_path / "out.html").read_text(encoding="utf-8")
    mended = energyhub.assess(
        tmp_path / "out.nc", years=1, compare=False, overrides={f"{GRID}.import_price": "180 EUR/MWh"}
    )
    assert "warnings" not in mended.attrs and mended.operating_cost == approx(0.18 * 8760 * (100 + 200 - 50 + 150) / 3)


@pytest.mark.parametrize(
    "example", sorted(bundled("scenarios").glob("*/*.yaml")), ids=lambda path: f"{path.parent.name}/{path.name}"
)
def test_no_example_gets_a_warning(example):
    assert energyhub.check(example).warnings == []


@pytest.mark.parametrize(
    ("line", "said"),
    [
        (
            "grid: {electricity: {import_price: 0,18, import_limit: 5}}",
            r"import_price: '0,18' has a comma. Write 0.18\.$",
        ),
        ("grid:\n  electricity:\n    import_price: 0,18", r":4: .*'0,18' has a comma. Write 0.18\.$"),
        (r'profiles: "C:\Users\data.csv"', ":2: .*backslash"),
        (r'profiles: "C:\temp\new.csv"', ":2: .*backslash"),
    ],
)
def test_the_message_names_the_slip(tmp_path, line, said):
    (tmp_path / "case.yaml").write_text(f"consumers: {{a: {{electricity: {{demand: 1}}}}}}\n{line}\n")
    with pytest.raises(energyhub.InputError, match=said):
        energyhub.check(tmp_path)


def test_init_writes_one_case_and_the_help_names_the_experiments(cli, tmp_path):
    cli("init", tmp_path / "park")
    assert [path.name for path in (tmp_path / "park").glob("*.yaml")] == ["case.yaml"]
    assert all(name in cli("experiment", "--help").stdout for name in ("tradeoff", "vss", "expansion"))
