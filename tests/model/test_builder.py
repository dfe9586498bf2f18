"""The builder makes one block and stamps the others. Here that meets plain linopy, and hand calculation."""

from dataclasses import replace

import numpy as np
import pytest
from direct_builder import DirectBuilder
from helpers import firm, random_case, simple, write_case
from pytest import approx

import energyhub
from energyhub.inputs import given_keys
from energyhub.inputs.table import FROM_CASE
from energyhub.model import hub as components
from energyhub.model.blocks import to_blocks
from energyhub.model.builder import strict_semantics
from energyhub.model.measures import Unserved
from energyhub.model.peaks import months_of_slot
from energyhub.model.reserves import add_reserves
from energyhub.sizing.formulation import build_hub, formulation_of
from energyhub.solve.twostage import Template, split
from energyhub.uncertainty import draw_scenarios

MEASURES = ("cost", "shortfall", "outlay", "firm", "emissions", "not_renewable", "exposure", "stored", Unserved("a"))


def everything(storage, pooled):
    """A case that gives every input, with a series wherever one may stand."""
    case, profiles = random_case(
        0,
        steps=28,
        negative_prices=True,
        scenarios=2,
        weeks=[[1, 2], [4, 3]],
        years=2,
        horizon=9,
        storage=storage,
        demand_noise=[0, 1],
    )
    failure = {"failure": {"per_year": 100, "repair_hours": 30}}
    case["economics"] |= {"objective": "profit", "sales_price": "sun", "emission_price": 50}
    case["grid"]["electricity"] |= failure | {"import_limit": "a", "emissions": "sun", "capacity_price": 3}
    case["hub"]["electricity"]["transfer_limit"] = "b"
    case["consumers"]["a"] |= {"heat": {"demand": "c", "firm": True}, "shortage_penalty": 7}
    case["techs"]["pv"] |= failure | {
        "degradation": [0, 0.1],
        "ramp_limit": 0.01,
        "curtailment_limit": 0.5,
        "variable_cost": "price",
    }
    case["techs"]["battery"] |= failure | {
        "degradation": [0, 0.1],
        "cycle_limit": 9,
        "charge_limit": "a",
        "discharge_power": {"capex": 1},
        "standing_loss": 1e-4,
    }
    commitment = {
        "part_load": {"loads": [0.2, 0.5, 1], "factors": {"heat": [0.7, 0.9, 1]}},
        "start_cost": 4,
        "min_up_hours": 48,
        "min_down_hours": 72,
    }
    case["techs"]["pump"] = failure | {
        "kind": "converter",
        "at": ["a"],
        "inputs": {"electricity": 1},
        "outputs": {"heat": "b"},
        "size": {"max": 9},
        "commitment": commitment,
    }
    case["grid"]["electricity"] |= {"export_price": "sun", "group_contract": pooled}
    case["consumers"]["b"] |= {"area_limit": 50}
    case["consumers"]["b"]["electricity"] |= {"capacity_price": 2, "shortage_penalty": 9, "sales_price": "price"}
    case["techs"]["pv"] |= {"area": 5, "fixed_capex": 9, "emissions": 0.1, "renewable": True, "fixed_opex": 2}
    case["techs"]["roof"] = {"kind": "generator", "profile": "sun", "at": ["b"], "existing": True, "size": 2}
    case["techs"]["roof"] |= {"size_unit": "m2"}
    power = {"size": {"min": 1, "max": 9}, "capex": 1, "fixed_opex": 1, "rent": 1}
    case["techs"]["battery"] |= {"charge_power": power, "discharge_power": power, "discharge_limit": "b"}
    case["techs"]["battery"] |= {"size": {"max": 20, "module": 2}, "at": {"a": {"exclusive": False}, "hub": {}}}
    case["techs"]["battery"] |= {"initial_level": 0.5} if storage == "chained" else {}
    case["techs"]["pump"] |= {"ramp_limit": 0.001, "size": {"options": [0, 4, 9]}}
    case["techs"]["battery"] |= {"power": power, "rent": 400}
    vans = {
        "vehicles": 2,
        "energy": 30,
        "charge_limit": 2,
        "arrive": "18:00",
        "depart": "09:00",
        "days": ["mon", "sun"],
    }
    case["techs"]["vans"] = vans | {"kind": "fleet", "at": ["b"], "spread": {"arrive": 8, "energy": 0.5}}
    weekend = [{"days": ["sat", "sun"]}]
    tariff = {
        "contract": {"min": 1, "max": 50},
        "window_contract": {"windows": weekend, "capacity_price": 1, "size": {"min": 1, "max": 5}},
        "peak_price": [2, {"value": 0, "windows": [weekend[0] | {"value": 3}]}],
        "yearly_peak_price": 9,
        "standing_charge": 5,
    }
    limiting = {"limiting_contract": {"limit": 6, "hours": 900, "fee": 1}}
    case["grid"]["electricity"] |= tariff | limiting
    case["consumers"]["b"]["electricity"] |= tariff | ({} if pooled else limiting)
    return case, profiles


def add_awkward_rows(hub):
    """Constants on either side, a variable twice in a row, and numbers whose sign differs between blocks."""
    data, pv = hub.data, hub.variables["capacity"].sel(tech="pv", drop=True)
    imports, where = hub.variables["grid_import"], data.can_import
    signed = data.demand - 8
    with strict_semantics():
        unserved = hub.variables["unserved"].fillna(0)  # plain linopy would wipe out a sum with a missing variable
        hub.add_constraint("left", imports - 5, "<=", data.demand, where)
        hub.add_constraint("right", data.demand, ">=", imports + 5, where)
        hub.add_constraint("both", imports + signed, "<=", 2 * imports - data.import_price + 3, where)
        hub.add_constraint("listed", [imports - 1, 2, signed], "==", [unserved + 4, -data.share], where)
        hub.add_constraint("twice", [imports, signed * imports], "<=", data.share * imports + 7, where)
        hub.add_constraint("base", imports, "<=", pv + signed, where)
        hub.add_constraint("slope", imports, "<=", signed * pv, where)
    hub.add_to_measure("stored", imports, 3.0)
    hub.add_to_measure("stored", imports, signed)


def slacks_and_measures(block, first):
    """At a random point. The rows come in no particular order, as one that bounds a column may be kept as a bound."""
    program, bounds, rng = block.program, block.variable_bounds, np.random.default_rng(0)
    x, y = rng.random(first.program.width), rng.random(program.width)
    activity = program.matrix @ y + block.linking @ x
    slacks = np.r_[program.row_upper - activity, activity - program.row_lower, bounds.at(x) - y[bounds.column]]
    return np.r_[np.sort(slacks[np.isfinite(slacks)]), program.lower, program.upper, block.measures @ y]


@pytest.mark.slow
@pytest.mark.parametrize(("storage", "pooled"), [("cyclic", False), ("chained", True)])
def test_stamped_blocks_equal_blocks_built_by_linopy(tmp_path, storage, pooled):
    case = energyhub.check(write_case(tmp_path, *everything(storage, pooled), 1440))
    data = to_blocks(draw_scenarios(case)).data.assign_attrs(operating=True)
    needed = data.demand.sum("consumer").expand_dims(contingency=[0, 1])
    data = data.assign(capacity=data.size_max, needed=needed, contingency_rate=("contingency", [0.1, 0.2]))
    data["peak_months"] = months_of_slot(data)
    stamping, direct = build_hub(data), components.add_components(DirectBuilder(data))
    for hub in (stamping, direct):
        add_reserves(hub)
        add_awkward_rows(hub)
    formulation = formulation_of(stamping, MEASURES)
    first, (block,) = split(formulation)
    template = Template(block, formulation.differences.shape[1])
    direct_first, built = split(replace(formulation_of(direct, MEASURES), differences=None))

    assert len(built) > 1 and (first.measures != direct_first.measures).nnz == 0
    assert (first.program.matrix != direct_first.program.matrix).nnz == 0
    for values, expected in zip(formulation.differences, built, strict=True):
        stamped = slacks_and_measures(template.stamp(values), first)
        np.testing.assert_allclose(stamped, slacks_and_measures(expected, first), atol=1e-9)


def test_that_case_gives_every_input(tmp_path):
    cases = [energyhub.check(write_case(tmp_path, *everything("chained", pooled), 1440)) for pooled in (False, True)]
    given = {name for case in cases for _, name in given_keys(case)}
    left_out = {name for section in FROM_CASE.values() for name in section} - given
    assert not left_out, "give these in `everything`"


@pytest.fixture
def design_with(monkeypatch, tmp_path):
    """Two scenarios of one firm, with demands of 10 and 20 kW, and with more added to the model."""

    def design(add, techs=None, **options):
        add_balance = components.add_balance
        monkeypatch.setattr(components, "add_balance", lambda hub: (add(hub, hub.data), add_balance(hub)))
        sampling = {"factors": {"f": {"values": [1, 2]}}}
        case = simple({"a": firm({"value": 10, "factor": "f"})}, techs, sampling=sampling)
        return energyhub.design(write_case(tmp_path, case, {"x": [0, 0]}), gap=1e-8, workers=1, **options)

    return design


@pytest.mark.parametrize(
    "sides",
    [
        lambda imports, demand: (imports + 5, demand),
        lambda imports, demand: (imports, demand - 5),
        lambda imports, demand: (imports - demand, -5),
        lambda imports, demand: (5 - demand, -imports),
        lambda imports, demand: ([imports + 2, 1], [demand, -2]),
    ],
)
def test_a_constant_on_either_side_reaches_every_block(design_with, sides):
    def add(hub, data):
        lhs, rhs = sides(hub.variables["grid_import"], data.demand)
        hub.add_constraint("cap", lhs, "<=", rhs, data.can_import)

    imports = design_with(add).grid_import.sum(["consumer", "carrier"]).mean(["year", "week", "step"])
    assert imports.values == approx([10 - 5, 20 - 5])


@pytest.mark.parametrize("net", [lambda flow: flow, lambda flow: [flow], lambda flow: flow.sum("consumer")])
def test_a_variable_that_does_not_exist_counts_as_zero(design_with, net):
    def add(hub, data):
        assert not data.can_export.any()
        hub.add_constraint("net", net(hub.variables["grid_import"] - hub.variables["grid_export"]), "<=", 12)

    assert design_with(add).total_eens.item() == approx((20 - 12) / 2 * 8760)


def test_a_bound_by_a_size_holds_where_it_could_fall_below_zero(design_with, method):
    def add(hub, data):
        size = hub.variables["capacity"].sum("tech")
        hub.add_constraint("cap", hub.variables["grid_import"], "<=", size - data.demand, data.can_import)

    # Imports are not worth so dear a size. But they cannot be negative, so the size must reach the higher demand.
    useless = {"kind": "generator", "profile": 0, "at": "all", "capex": 1e6}
    assert design_with(add, {"useless": useless}, method=method).capacity.sum() == approx(20)


@pytest.mark.parametrize(
    ("sides", "message"),
    [
        (lambda hub, data: (hub.variables["grid_import"].shift(step=1), 1, None), "undefined"),
        (lambda hub, data: ([hub.variables["grid_import"]], -1, None), "without variables"),
        (lambda hub, data: (hub.variables["grid_import"], data.capacity_price, data.can_import), "NaN"),
        (
            lambda hub, data: (hub.variables["grid_import"], data.demand[:, :, ::-1], data.can_import),
            "different labels",
        ),
        (lambda hub, data: ((hub.variables["grid_import"] * data.demand).sum(), 1, None), "sum over `block`"),
        (lambda hub, data: ([hub.variables["grid_import"].where(data.demand > 15)], 1, None), "same rows"),
        (lambda hub, data: (hub.variables["grid_import"], 1, data.demand > 15), "same rows"),
        (lambda hub, data: (hub.variables["grid_import"], np.ones(2), data.can_import), "without labels"),
        (lambda hub, data: (hub.variables["capacity"], data.demand, data.allowed), "first stage alone"),
    ],
)
def test_a_constraint_that_would_be_lost_is_refused(design_with, sides, message):
    def add(hub, data):
        lhs, rhs, where = sides(hub, data)
        hub.add_constraint("cap", lhs, "<=", rhs, where)

    with pytest.raises(ValueError, match=message):
        design_with(add, {"engine": {"kind": "generator", "profile": 1, "at": "all", "capex": 1}})


def test_a_term_of_any_measure_counts(design_with):
    def add(hub, data):
        hub.add_to_measure("emissions", hub.variables["grid_import"], 0.5)

    # Half a kg a kWh under a cap of 43.8 t allows a mean of 10 kW, of the 15 that are asked.
    result = design_with(add, overrides={"economics.emission_cap": 0.5 * 10 * 8760 / 1000})
    assert result.total_eens.item() == approx((15 - 10) * 8760)


@pytest.mark.parametrize(
    ("add", "message"),
    [
        (lambda hub, data: hub.add_to_measure("costs", hub.variables["unserved"]), "Did you mean 'cost'"),
        (lambda hub, data: hub.add_to_balance("unserved", hub.variables["unserved"], exportable=False), "of its own"),
        (lambda hub, data: hub.add_flow("x", data.has_demand, data.demand, 15), "lower bound above"),
        (lambda hub, data: hub.model.add_constraints(hub.variables["unserved"] <= data.demand), "hub.add_constraint"),
        (lambda hub, data: hub.add_to_balance("x", hub.variables["unserved"].sum("step"), exportable=False), "be over"),
    ],
)
def test_a_term_that_would_be_lost_is_refused(design_with, add, message):
    with pytest.raises(ValueError, match=message):
        design_with(add)
