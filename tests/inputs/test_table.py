"""The table of inputs is complete, Datasets are held to it, and an engine refuses what it does not honour."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import firm, simple, write_case
from pytest import approx

import energyhub
from energyhub.case import commitment, sizes
from energyhub.inputs import CONTROLLER, INPUTS, PREDICTIVE, SCHEDULING, SIZING, checked, derived, table, unhonoured
from energyhub.inputs.checking import table_faults
from energyhub.results.variables import VARIABLES
from energyhub.uncertainty import draw_scenarios

BATTERY = {"kind": "storage", "at": "all", "size": 10}
ENGINE = {"kind": "generator", "profile": 1, "at": "all", "size": 1}
FLAT = {"x": [0, 0]}


def claimed(section):
    return {key for name in table.FROM_CASE[section] for key in table.keys_of(name)}


def test_every_key_has_an_input_and_every_input_a_key():
    assert not list(table_faults())


@pytest.mark.parametrize(
    ("name", "change", "fault"),
    [
        ("cycle_limit", {"keys": ("cycles",)}, "no input reads the key 'cycle_limit'"),
        ("cycle_limit", {"keys": ("cycles",)}, "reads the key 'cycles'"),
        ("exclusive", {"engines": {SIZING}}, "its key's default must be"),
    ],
)
def test_a_slip_in_the_table_is_named(monkeypatch, name, change, fault):
    monkeypatch.setitem(INPUTS, name, replace(INPUTS[name], **change))
    assert fault in " ".join(table_faults())


def test_so_have_the_keys_inside_a_technologys_keys():
    keys = {f"commitment.{key}" for key in commitment.Commitment.model_fields} - {"commitment.min_load"}
    keys |= {f"{side}_power.{key}" for side in ("charge", "discharge") for key in sizes.PowerSize.model_fields}
    assert keys <= {".".join(key.split(".")[:2]) for key in claimed("techs")}


def test_a_name_has_one_unit_in_inputs_and_results():
    shared = INPUTS.keys() & VARIABLES.keys() - {"time"}
    assert {name: INPUTS[name].unit for name in shared} == {name: VARIABLES[name][0] for name in shared}


@pytest.fixture
def data(tmp_path):
    battery = BATTERY | {"level": [0.2, 0.9], "initial_level": 0.5, "self_discharge": 0.19, "charge_rate": 0.5}
    battery |= {"discharge_rate": 0.5, "discharge_power": {"size": 3}}
    grid = {"import_price": 0.1, "import_levy": 0.02, "emissions": 0.4}
    engine = ENGINE | {"variable_cost": 0.3, "emissions": 0.8}
    case = simple({"a": firm(1)}, {"battery": battery, "engine": engine}, grid=grid, sampling={"storage": "chained"})
    case["economics"]["emission_price"] = 50
    return draw_scenarios(energyhub.check(write_case(tmp_path, case, FLAT, minutes=30)))


def test_derived_quantities_by_hand(data):
    battery, engine = (data.sel(tech=name, consumer="a") for name in ("battery", "engine"))
    assert data.emission_price == 50
    assert derived.retention(battery) == approx((1 - 0.19) ** 0.5)
    assert (derived.usable_share(battery), derived.initial_share(battery)) == approx((0.9 - 0.2, 0.5 - 0.2))
    assert derived.import_cost(data).item() == approx(0.1 + 0.02 + 0.4 * 50 / 1000)
    assert derived.running_cost(engine) == approx(0.3 + 0.8 * 50 / 1000)
    built = battery.assign(capacity=10, discharge_capacity=3)
    assert [derived.rated_power(battery, built, side) for side in ("charge", "discharge")] == [0.5 * 10, 3]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda data: data.assign(colour=1), "'colour' is not declared"),
        (lambda data: data.drop_vars("area"), "'area' is missing"),
        (lambda data: data.assign(area=data.area.sum("tech")), "'area' has the dimensions"),
        (lambda data: data.assign(firm=1.0 * data.firm), "'firm' holds float64"),
        (lambda data: data.assign(demand=data.demand * np.nan), "'demand' holds NaN"),
    ],
)
def test_a_dataset_is_held_to_the_table(data, change, message):
    with pytest.raises(ValueError, match=message):
        checked(change(data))


@pytest.mark.parametrize(
    ("tech", "key", "value", "refusing"),
    [
        (BATTERY, "self_discharge", 0.1, set()),
        (BATTERY, "standing_loss", 0.1, {CONTROLLER}),
        (BATTERY, "cycle_limit", 100, {CONTROLLER, SCHEDULING}),
        (ENGINE, "ramp_limit", 1, {CONTROLLER, PREDICTIVE}),
        (ENGINE, "commitment", {"min_load": 0.5, "start_cost": 1}, {CONTROLLER, PREDICTIVE}),
        (ENGINE, "curtailment_limit", 0.5, {CONTROLLER, PREDICTIVE, SCHEDULING}),
    ],
)
def test_which_engines_refuse_a_key(tmp_path, tech, key, value, refusing):
    case = energyhub.check(write_case(tmp_path, simple({"a": firm(1)}, {"t": tech | {key: value}}), FLAT))
    for engine in (SIZING, SCHEDULING, CONTROLLER, PREDICTIVE):
        assert list(unhonoured(case, engine)) == [("techs", "t", key)] * (engine in refusing)


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("self_discharge", ["techs.battery.self_discharge", "techs.battery.at.a.self_discharge"]),
        ("grid_emissions", ["grid.electricity.emissions"]),
        ("capacity_price", ["consumers.a.electricity.capacity_price", "hub.electricity.capacity_price"]),
        ("area_limit", ["consumers.a.area_limit"]),
        ("emission_price", ["economics.emission_price"]),
    ],
)
def test_an_input_for_sizing_alone_is_refused_elsewhere_with_a_remedy_that_works(tmp_path, monkeypatch, name, keys):
    monkeypatch.setitem(INPUTS, name, replace(INPUTS[name], engines={SIZING}))
    case = simple({"a": firm(3, import_limit=2)}, {"battery": BATTERY | {"at": {"a": {}}}}, reliability={"lole": 1})
    path, given = write_case(tmp_path, case, FLAT), dict.fromkeys(keys, 0.1)
    for command in (energyhub.assess, energyhub.operate, energyhub.certify):
        with pytest.raises(energyhub.InputError, match="by the rolling horizon or the controller") as refusal:
            command(path, overrides=given)
        assert [problem.key for problem in refusal.value.problems] == keys
    remedies = [problem.message.partition("--set ")[2].rstrip(".") for problem in refusal.value.problems]
    assert not unhonoured(energyhub.check(energyhub.check(path, overrides=given), overrides=remedies), SCHEDULING)
