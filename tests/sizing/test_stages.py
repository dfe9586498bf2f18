"""Parks that change over the years, against hand calculation and PyPSA.

Most have four cyclic hours with a demand of 12, 0, 0 and 0 kW. A lossless battery then needs as many kWh as the peak
is above the limit, and the energy costs 2,628 EUR a year for each 12 kW.
"""

import logging

import numpy as np
import pandas as pd
import pytest
from helpers import PARK, firm, write_case
from pytest import approx

import energyhub

PEAK = {"d": [12, 0, 0, 0]}
RATE = 0.05


def annuity(years):
    return RATE / (1 - (1 + RATE) ** -years)


def levelised(costs):
    return np.average(costs, weights=(1 + RATE) ** -np.arange(len(costs), dtype=float))


def park(limit=10, growth=None, stages=None, horizon=6, **battery):
    return {
        "economics": {"shortage_penalty": 100, "discount_rate": RATE, "stages": stages},
        "grid": {"electricity": {"import_price": 0.1, "import_limit": limit}},
        "consumers": {"a": firm("d", growth=growth)},
        "techs": {"battery": {"kind": "storage", "at": ["a"], "capex": 300, "lifetime": 15} | battery},
        "sampling": {"horizon": horizon},
    }


def by_year(values):
    return values.sum([dim for dim in values.dims if dim != "project_year"]).values


def test_a_battery_is_rented_until_the_cable_comes(solve, method):
    case = park({"by_year": {0: 10, 3: 20}}, horizon=10, rent=60)
    result = solve(case, PEAK, method=method)
    # Three years' rent is 172 EUR a kWh today, and ten years' annuities are 234.
    assert by_year(result.rented_capacity) == approx([2] * 3 + [0] * 7) and not result.built_capacity.any()
    assert result.objective == approx(2628 + levelised([120] * 3 + [0] * 7)) == result.cost.sum()
    assert by_year(result.baseline_eens_by_year) == approx([4380] * 3 + [0] * 7)
    assert by_year(result.tightest_limit_by_year) == approx([10] * 3 + [20] * 7)


def test_with_a_later_cable_it_is_bought_and_keeps_a_residual_value(solve):
    result = solve(park({"by_year": {0: 10, 6: 20}}, horizon=10, rent=60), PEAK)
    assert by_year(result.built_capacity) == approx([2] + [0] * 9) and not result.rented_capacity.any()
    left = 600 * annuity(15) / annuity(5)
    assert result.residual_value.sum() == approx(left)
    # The investment less what is left of it, today, is what the annuities are worth.
    assert (result.objective - 2628) / annuity(10) == approx(600 - left / (1 + RATE) ** 10)


def test_each_vintage_ages_from_its_own_year_and_retires(solve, method, tmp_path):
    case = park(growth={0: 1, 1: 1, 2: 1.5}, stages=[0, 2], horizon=4, lifetime=3, degradation=0.1)
    case["techs"]["battery"]["capex"] = {"by_year": {0: 300, 2: 200}}
    result = solve(case, {"d": [0, 0, 0, 12]}, method=method)
    # The first must last through year 1. The second is alone in year 3, at the age of 1.
    first, second = 2 / 0.9, 8 / 0.9
    assert by_year(result.built_capacity) == approx([first, 0, second, 0])
    assert by_year(result.sound_capacity_by_year) == approx([first, 2, 0.81 * first + second, 8])
    paid = annuity(3) * np.array([300 * first] * 2 + [300 * first + 200 * second, 200 * second])
    assert result.objective == approx(levelised(paid + 2628 * np.array([1, 1, 1.5, 1.5])))
    assert by_year(result.annual_cost_by_year) == approx(paid + 2628 * np.array([1, 1, 1.5, 1.5]))
    if method == "decomposed":
        # With 1 kW less in every year, each but the two with something to spare lacks that much.
        run = energyhub.assess(result, years=1, compare=False, overrides={"grid.electricity.import_limit": 9})
        assert by_year(run.total_eens_by_year) == approx(2190 * np.array([3 - first, 1, 0, 1]))
        assert run.cost.sel(cost_item="investment") == approx(levelised(paid))
        operated = energyhub.operate(result, year=3, overrides={"grid.electricity.import_limit": 9})
        assert operated.level.max() == approx(8)


def test_targets_hold_in_every_year_and_not_on_average(solve, method):
    case = park(growth={0: 1, 1: 1, 2: 1.25}, horizon=3) | {"reliability": {"eens": 2190}}
    case["economics"]["shortage_penalty"] = 0.1
    result = solve(case, PEAK, method=method)
    # Year 2 is 5 kW over and may lack 1. On average, 2 kWh of battery would do.
    assert result.capacity.sum() == approx(4) and (by_year(result.total_eens_by_year) <= 2190 + 1e-3).all()
    worth = (1 + RATE) ** -2 / (1 + 1 / (1 + RATE) + (1 + RATE) ** -2)
    assert by_year(result.total_shadow_price_by_year)[2] == approx(300 * annuity(15) / 2190 / worth, rel=1e-3)


def test_an_unreachable_target_names_its_year(solve):
    case = park(growth={0: 1, 1: 1.5}, horizon=2, size={"max": 3}) | {"reliability": {"eens": 0}}
    with pytest.raises(energyhub.SolveError, match=r"in year 1 is 0 kWh a year, but the best within reach is 10,950"):
        solve(case, PEAK)


def test_uncertain_growth_scales_the_change_and_a_firm_can_join(solve):
    case = park(limit=100, growth={0: 1, 1: 1.5, "factor": "pace"}, horizon=2)
    case["consumers"]["b"] = firm("d", growth={0: 0, 1: 2}, import_limit=20)
    case["sampling"]["factors"] = {"pace": {"values": [0, 2], "probabilities": [0.75, 0.25]}}
    result = solve(case | {"techs": {}}, PEAK)
    assert result.demand.sel(consumer="a").max(["week", "step"]).values.ravel() == approx([12, 12, 12, 24])
    assert result.annual_demand_by_year.values.ravel() / 26280 == approx([1, 0, 0, 1.25, 2, 0])
    assert result.total_eens.item() == approx(4 * 2190 / 2)


def test_whole_sizes_and_a_fixed_capex_hold_for_each_vintage(solve):
    case = park(growth={0: 1, 1: 1.25}, stages=[0, 1], horizon=2, size={"module": 1.5, "max": 9}, fixed_capex=100)
    result = solve(case, PEAK)
    assert by_year(result.built_capacity) == approx([3, 3]) and by_year(result.investment_by_year) == approx([1000] * 2)


def test_years_between_the_modelled_ones_are_a_mix(solve):
    result = solve(park(limit=100, growth={0: 1, 4: 1.2}, horizon=7) | {"techs": {}}, PEAK)
    assert result.project_year[result.modelled].values.tolist() == [0, 4]
    assert result.objective == approx(2628 * levelised([1, 1.05, 1.1, 1.15, 1.2, 1.2, 1.2]))


def test_which_years_are_modelled(tmp_path):
    def modelled(**keys):
        return energyhub.check(write_case(tmp_path, park(horizon=7, **keys), PEAK)).timeline.modelled

    assert modelled(growth={0: 1, 6: 4}) == [0, 2, 4, 6]
    assert modelled(stages=[0, 1], degradation=0.05) == [0, 1, 6]
    assert modelled(rent=50, degradation=0.05) == [0, 3, 6]


@pytest.mark.slow
@pytest.mark.parametrize(("asked", "modelled"), [(1, [0, 5, 6]), ([0, 1], [0, 1, 5, 6]), (7, list(range(7)))])
def test_a_contract_makes_up_for_ageing_in_the_years_between(solve, tmp_path, asked, modelled):
    # 4 kWh lose a tenth a year, and the contract has to give what they no longer do. A straight line falls short.
    case = park(limit=100, horizon=7, size=4, degradation=0.1, stages=[0, 6])
    case["consumers"]["a"]["electricity"]["capacity_price"] = 30
    case["sampling"]["years"] = asked
    result = solve(case, PEAK)
    assert result.project_year[result.modelled].values.tolist() == modelled
    contracts = 12 - 4 * 0.9 ** np.arange(7)
    assert by_year(result.contract_by_year) == approx(contracts)
    assert result.cost.sel(cost_item="contract") == approx(30 * levelised(contracts))
    assessed = energyhub.assess(result, years=1, compare=False)
    assert by_year(assessed.eens_by_year) == approx(np.zeros(7), abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("last", [0.8, 1.2])
def test_ageing_does_not_bend_the_growth_of_a_demand(solve, last):
    roof = {"kind": "generator", "profile": 0, "at": ["a"], "existing": True, "size": 1, "degradation": 0.03}
    case = park(limit=100, growth={0: 1, 5: last}) | {"techs": {"roof": roof}}
    case["consumers"]["a"]["electricity"]["capacity_price"] = 30
    result = solve(case, PEAK)
    assert not result.modelled.all()
    assert by_year(result.contract_by_year) == approx(12 * np.linspace(1, last, 6))


def test_years_without_vehicles_count_as_none(solve):
    trucks = {"kind": "fleet", "at": ["a"], "energy": 1, "charge_limit": 1, "arrive": "01:00", "depart": "03:00"}
    case = park(limit=100, horizon=4) | {"techs": {"trucks": trucks | {"vehicles": {"by_year": {0: 0, 3: 2}}}}}
    assert solve(case, PEAK).departures.sum() == approx(2 * 2190 / 4)


@pytest.mark.slow
@pytest.mark.parametrize("stages", [[0], [0, 5]])
def test_stages_without_growth_give_release_ones_objective(stages):
    result = energyhub.design(
        PARK / "listed_1x2.yaml", overrides={"economics.stages": stages}, gap=1e-7, dispatch=False
    )
    assert result.objective == approx(168_416.79, abs=0.02)  # by PyPSA


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_three_stages_agree_with_pypsa(solve, method):
    import pypsa

    rng, stages, horizon = np.random.default_rng(0), [0, 3, 8], 11
    profiles = {"d": rng.uniform(4, 14, 24), "sun": np.sin(np.arange(-6, 18) * np.pi / 12).clip(0)}
    profiles["price"] = rng.uniform(0.1, 0.4, 24)
    levels, limits = [1, 1.3, 1.8], [9, 9, 14]
    capex, lifetimes = {"pv": [7000, 6000, 4000], "battery": [500, 400, 300]}, {"pv": 20, "battery": 8}

    network, steps = pypsa.Network(), pd.MultiIndex.from_product([stages, range(24)])
    network.set_snapshots(steps)
    network.investment_periods = stages
    network.snapshot_weightings[["objective", "generators"]] = 365.0
    worth = np.add.reduceat((1 + RATE) ** -np.arange(horizon, dtype=float), stages)
    network.investment_period_weightings["objective"] = worth / worth.sum()

    def series(values, factors=(1, 1, 1)):
        return pd.Series(np.outer(factors, values).ravel(), network.snapshots)

    network.add("Bus", "a")
    network.add("Load", "demand", bus="a", p_set=series(profiles["d"], levels))
    network.add(
        "Generator",
        "grid",
        bus="a",
        p_nom=1,
        p_max_pu=series(np.ones(24), limits),
        marginal_cost=series(profiles["price"]),
    )
    network.add("Generator", "unserved", bus="a", p_nom=100, marginal_cost=1)
    for index, stage in enumerate(stages):
        new = {"bus": "a", "build_year": stage, "p_nom_extendable": True}
        cost = {name: capex[name][index] * annuity(life) + 5 for name, life in lifetimes.items()}
        network.add(
            "Generator", f"pv {stage}", p_max_pu=series(profiles["sun"]), lifetime=20, capital_cost=cost["pv"], **new
        )
        network.add(
            "StorageUnit", f"battery {stage}", max_hours=2, efficiency_store=0.9, efficiency_dispatch=0.95, lifetime=8,
            cyclic_state_of_charge=True, cyclic_state_of_charge_per_period=True, capital_cost=2 * cost["battery"],
            **new,
        )  # fmt: skip
    logging.disable(logging.WARNING)
    try:
        network.optimize(multi_investment_periods=True, log_to_console=False, include_objective_constant=False)
    finally:
        logging.disable(logging.NOTSET)

    case = park({"by_year": {0: 9, 8: 14}}, {0: 1, 2: 1, 3: 1.3, 7: 1.3, 8: 1.8}, stages, horizon)
    case["economics"]["shortage_penalty"], case["grid"]["electricity"]["import_price"] = 1, "price"
    case["techs"]["pv"] = {"kind": "generator", "at": ["a"], "profile": "sun"}
    case["techs"]["battery"] |= {
        "charge_rate": 0.5,
        "discharge_rate": 0.5,
        "charge_efficiency": 0.9,
        "discharge_efficiency": 0.95,
    }
    for name, tech in case["techs"].items():
        tech |= {
            "capex": {"by_year": dict(zip(stages, capex[name], strict=True))},
            "lifetime": lifetimes[name],
            "fixed_opex": 5,
        }
    result = solve(case, profiles, method=method)
    assert result.objective == approx(network.objective, rel=1e-6)
    built = result.built_capacity.sel(project_year=stages).sum("consumer")
    assert built.sel(tech="battery").values == approx(2 * network.storage_units.p_nom_opt.values, rel=1e-4)
    assert (built > 0.01).sum() >= 5


def test_assess_names_the_first_year_in_which_a_plain_design_fails(tmp_path, cli):
    case = park(size=3, horizon=None) | {"reliability": {"eens": 1000}}
    energyhub.design(write_case(tmp_path, case, PEAK), tmp_path / "plain.nc")
    growth = ("--set", "consumers.a.electricity.growth=0.05", "--set", "sampling.horizon=4")
    printed = cli("assess", tmp_path / "plain.nc", "-o", tmp_path / "out.nc", "--years", 1, "--no-compare", *growth)
    result = energyhub.open_result(tmp_path / "out.nc")
    assert by_year(result.total_eens_by_year) == approx(2190 * (12 * 1.05 ** np.arange(4) - 13).clip(0))
    assert result.first_failing_year == 3 and "A target first fails in year 3." in printed.output


@pytest.mark.slow
def test_certify_builds_each_stage_just_large_enough(tmp_path):
    case = park(growth={0: 1, 1: 1.25}, stages=[0, 1], horizon=3) | {"reliability": {"eens": 219}}
    case["economics"]["shortage_penalty"] = 0.01
    result = energyhub.certify(write_case(tmp_path, case, PEAK), years=5, compare=False)
    assert by_year(result.capacity_by_year) == approx([1.9, 4.9, 4.9], rel=0.03)
    assert result.first_failing_year.isnull() and (by_year(result.promise_bound_by_year)[:2] <= 219).all()
    assert energyhub.assess(result, years=1, compare=False).first_failing_year.isnull()


@pytest.mark.slow
def test_how_much_more_fits_and_what_each_step_costs(tmp_path):
    case = park(limit=15, horizon=None)
    trucks = {"vehicles": 1, "energy": 10, "charge_limit": 10, "arrive": "01:00", "depart": "04:00"}
    case["techs"]["trucks"] = {"kind": "fleet", "at": ["a"]} | trucks
    path = write_case(tmp_path, case, PEAK)
    result = energyhub.experiment("expansion", path, tmp_path, overrides={"steps": 1})
    # 12 kW can grow to 15. Three hours of 15 kW charge four trucks.
    assert result.fits.values == approx([25, 3])
    assert result.step_capex.sel(addition="load at a", increment=1) == approx(300 * 1.2)
    assert result.step_cost.sel(addition="load at a", increment=1) == approx(262.8 + 360 * annuity(15))


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"consumers.a.electricity.growth": {3: 1.3}}, "needs a value for year 0"),
        ({"consumers.a.electricity.growth": 2}, "a share a year, such as 0.02"),
        ({"consumers.a.electricity.growth": {"rate": 0.1, "factor": "x"}}, "unknown factor 'x'"),
        ({"grid.electricity.import_limit": {"by_year": {0: 5, 2030: 9}}}, "'2030' is no year of the project"),
        ({"grid.electricity.import_limit": {"by_year": {0: 5, 3: -9}}}, "import_limit: from year 3, must be greater"),
        ({"techs.battery.lifetime": {"by_year": {0: 5}}}, "cannot change by year"),
        ({"techs.battery.size": {"by_year": {0: 5, 2: 9}}}, "rises in year 2. Add that year to economics.stages"),
        ({"economics.stages": [0, 6]}, "must lie within sampling.horizon"),
        ({"economics.stages": [0, 2], "economics.investment": "upfront"}, "cannot be 'upfront' with stages"),
        ({"techs.battery.rent": 5, "techs.battery.power": {"capex": 9}}, "Give both a rent"),
    ],
)
def test_faults_are_named(tmp_path, overrides, message):
    with pytest.raises(energyhub.InputError, match=message):
        energyhub.check(write_case(tmp_path, park(), PEAK), overrides=overrides)


def test_commands_that_cannot_follow_the_years_refuse(tmp_path):
    path = write_case(tmp_path, park(growth=0.1, size=3) | {"reliability": {"lole": 1}}, PEAK)
    for name in ("vss", "degradation", "operation"):
        with pytest.raises(energyhub.InputError, match="cannot take a park that changes"):
            energyhub.experiment(name, path)
    with pytest.raises(energyhub.InputError, match="cannot take a park that changes"):
        energyhub.backtest(path)
    with pytest.raises(energyhub.InputError, match="Leave out --age"):
        energyhub.assess(path, age=2)
    assert energyhub.scan(path, year=2).total_peak == approx(12 * 1.21)


def test_a_sensitivity_multiplies_a_value_in_every_year(tmp_path):
    path = write_case(tmp_path, park({"by_year": {0: 10, 1: 8}}, stages=[0, 1], horizon=2), PEAK)
    vary = {"grid.electricity.import_limit": {"factors": [0.5]}}
    result = energyhub.experiment("sensitivity", path, overrides={"vary": vary})
    assert result.objective.item() == approx(2628 + 300 * annuity(15) * levelised([7, 8]))
