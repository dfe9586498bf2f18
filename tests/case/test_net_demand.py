"""A meter that runs backwards, against the same park with its PV written out."""

import pytest
from helpers import firm, simple, write_case
from pytest import approx

import energyhub

PROFILES = {"net": [4, -6, -2, 8], "in": [4, 0, 0, 8], "out": [0, 6, 2, 0], "one": [4, -1, 2, 8]}
REGISTERS = ["in", {"column": "out", "scale": -1}]


def park(demand, **link):
    battery = {"kind": "storage", "at": "all", "capex": 100}
    grid = {"import_price": 0.2, "export_price": 0.05}
    return simple({"a": firm(demand, import_limit=5, export_limit=4, **link)}, {"battery": battery}, grid=grid)


@pytest.mark.parametrize("demand", ["net", REGISTERS])
def test_the_surplus_is_exported_curtailed_or_stored(solve, method, demand):
    result = solve(park(demand), PROFILES, method=method)
    # With nothing built, 9 kWh of each four hours are bought and 6 sold. A battery of 8 kWh uses all 8 on the site.
    assert result.baseline_cost.sum() == approx(2190 * (9 * 0.2 - 6 * 0.05)) and result.baseline_eens.sum() == approx(
        3 * 2190
    )
    assert result.capacity.sel(tech="battery").sum() == approx(8) and result.objective == approx(800 + 2190 * 4 * 0.2)
    assert result.total_annual_demand.item() == approx(12 * 2190)


def figures(result):
    return [result[name].sum().item() for name in ("annual_cost", "total_eens", "objective", "npv") if name in result]


COMMANDS = {
    "assess": lambda case: energyhub.assess(energyhub.design(case), years=2),
    "operate": lambda case: energyhub.operate(energyhub.design(case)),
    "certify": lambda case: energyhub.certify(case, years=2, compare=False, overrides={"reliability.eens": 100}),
    "stages": lambda case: energyhub.assess(
        energyhub.design(case, overrides={"consumers.a.electricity.growth": {0: 1, 1: 1.2}}), years=2, compare=False
    ),
    "advise": lambda case: energyhub.advise(
        case, years=2, overrides={"control": "reserve", "sampling.year_to_year": False}
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_sees_what_it_would_with_the_generator_written_out(tmp_path, command):
    written = park("in")
    written["techs"]["roof"] = {"kind": "generator", "at": ["a"], "profile": "out", "size": 1, "existing": True}
    net, plain = (COMMANDS[command](write_case(tmp_path, case, PROFILES)) for case in (park("net"), written))
    assert figures(net) == approx(figures(plain))
    energyhub.report(net, tmp_path / "report.html")


@pytest.mark.parametrize(
    ("demand", "link", "said"),
    [
        ("one", {}, "profiles.csv:3: .*net: true"),
        ("net", {"net": False}, "negative"),
        ({"column": "in", "scale": -1}, {}, "sign"),
    ],
)
def test_what_is_no_surplus_is_refused(tmp_path, demand, link, said):
    with pytest.raises(energyhub.InputError, match=said):
        energyhub.check(write_case(tmp_path, park(demand, **link), PROFILES))
    assert "surplus" in "".join(energyhub.check(write_case(tmp_path, park("one", net=True), PROFILES)).notes)


def test_under_a_group_contract_scan_nets_a_neighbours_surplus(tmp_path):
    case = simple({"a": firm("net"), "b": firm("b")}, grid={"import_price": 0.2, "group_contract": True})
    assert energyhub.scan(write_case(tmp_path, case, PROFILES | {"b": [0, 20, 0, 0]})).total_peak == 14


def test_exports_that_are_added_get_a_warning(tmp_path):
    path = write_case(tmp_path, park(["in", "export"]), PROFILES | {"export": PROFILES["out"]})
    assert "adds exports" in energyhub.check(path).warnings[0]
