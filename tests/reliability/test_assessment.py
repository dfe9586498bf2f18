"""Monte Carlo years without foresight."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import OUTSIDE, firm, needs_outside_data, per_firm, random_case, simple, write_case
from pytest import approx

import energyhub
from energyhub.parallel import Workers
from energyhub.reliability.assessment import Assessor
from energyhub.reliability.outages import Stress
from energyhub.reliability.simulation import Trial, run_batch
from energyhub.reliability.warm_up import starting_state

FAILURE = {"per_year": 300, "repair_hours": 5}


@pytest.fixture
def assess(tmp_path):
    def assess(case, profiles=None, minutes=60, **options):
        energyhub.assess(
            write_case(tmp_path, case, profiles or {"x": [0, 0]}, minutes),
            tmp_path / "out.nc",
            compare=False,
            **options,
        )
        return energyhub.open_result(tmp_path / "out.nc")

    return assess


def fixed_case(seed, steps=48):
    """Every limit drawn at random, with batteries that start partly full."""
    rng = np.random.default_rng(seed)
    case, profiles = random_case(seed, steps=steps, storage="chained")
    case["grid"]["electricity"] |= {"import_price": 0.2, "import_limit": int(rng.integers(5, 25))}
    case["grid"]["electricity"]["group_contract"] = seed % 7 == 6
    case["hub"]["electricity"] |= {"transfer_limit": int(rng.integers(0, 12)), "import_limit": int(rng.integers(0, 6))}
    case["economics"]["shortage_penalty"] = 100
    for name, consumer in case["consumers"].items():
        consumer["electricity"]["import_limit"] = int(rng.integers(0, 10))
        consumer |= {"shortage_penalty": 200} if seed % 3 == 0 and name == "b" else {}
    engine = {"kind": "generator", "profile": 1, "variable_cost": float(rng.choice([0.1, 0.5]))}
    case["techs"]["engine"] = engine | {"at": {place: {"size": float(rng.uniform(0, 2))} for place in ("c", "hub")}}
    case["techs"]["pv"]["at"] = {place: {"size": float(rng.uniform(0, 30))} for place in ("a", "b", "hub")}
    case["techs"]["battery"]["at"] = {place: {"size": float(rng.uniform(0, 12))} for place in ("a", "c", "hub")}
    case["techs"]["battery"] |= {"initial_level": float(rng.uniform(0.1, 0.9)), "charge_limit": 3}
    return case, profiles


def trace(path, reserve):
    """The controller's state after each step of one year."""
    assessor = Assessor(energyhub.check(path), Workers())
    site = assessor.site
    states = np.zeros((len(assessor.case.time), site.layout.length))
    run_batch(site, starting_state(site, assessor.design(None, reserve)), Trial(), np.arange(1), Stress(), states)
    return site.layout.view(states)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(21))
def test_in_a_single_step_each_firms_shortage_is_the_lps(tmp_path, seed):
    case, profiles = fixed_case(seed, steps=2)
    profiles |= {name: [profiles[name][0], 0] for name in "abc"} | {"sun": [0.1 * (seed % 3), 0]}
    path = write_case(tmp_path, case, profiles)
    optimum = energyhub.design(path, gap=1e-9).unserved.isel(step=0).values.ravel()
    assert trace(path, seed % 5 / 4)["places"]["unserved"][0, :-1] == approx(optimum, abs=1e-6)


@pytest.mark.parametrize("control", ["reserve", "predictive"])
@pytest.mark.parametrize("seed", range(14))
def test_every_limit_and_balance_holds(tmp_path, seed, control):
    case, profiles = fixed_case(seed, steps=300)
    if control == "predictive":
        case["control"], profiles["price"] = control, 2 * profiles["price"] - 0.3
        case["grid"]["electricity"] |= {
            "import_price": "price",
            "export_price": "price",
            "import_levy": 0.05 * (seed % 2),
        }
        for consumer in case["consumers"].values():
            consumer["electricity"]["import_limit"] += 2 * (seed % 5)
        case["grid"]["electricity"]["import_limit"] += 5 * (seed % 4)
    for part in (*case["techs"].values(), case["grid"]["electricity"]):
        part["failure"] = FAILURE
    states = trace(write_case(tmp_path, case, profiles), seed % 3 / 2)
    grid, places, generators, storages = (
        states["grid"][:, 0],
        states["places"][:, :-1],
        states["generators"],
        states["storages"],
    )
    own = generators["output"] @ np.eye(4)[generators["place"][0].astype(int)]
    own += (storages["discharge"] - storages["charge"]) @ np.eye(4)[storages["place"][0].astype(int)]
    own[:, -1] -= places["transfer"].sum(axis=1)
    np.testing.assert_allclose(
        own + places["imports"] - places["exports"] + places["transfer"] + places["unserved"],
        places["demand"],
        atol=1e-7,
    )
    limits = [
        (places["imports"], places["import_limit"] * grid["working"][:, None]),
        (places["exports"], places["export_limit"] * grid["working"][:, None]),
        (places["imports"].sum(axis=1), grid["import_limit"]),
        (places["exports"].sum(axis=1), grid["export_limit"]),
        (places["transfer"].sum(axis=1), grid["transfer_limit"]),
        (generators["output"], generators["size"] * generators["profile"] * generators["working"]),
        (storages["charge"], storages["working"] * np.minimum(storages["charge_power"], 3)),
        (storages["discharge"], storages["working"] * storages["discharge_power"]),
        (storages["stored"], storages["room"]),
        (np.minimum(storages["charge"], storages["discharge"]), 0),
        (np.minimum(places["imports"], places["exports"]), 0),
    ]
    assert all((flow >= -1e-7).all() and (flow <= limit + 1e-7).all() for flow, limit in limits)
    gained = 0.9 * storages["charge"] - storages["discharge"] / 0.85
    np.testing.assert_allclose(storages["stored"][1:], 0.99 * storages["stored"][:-1] + gained[1:], atol=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_foresight_never_does_worse(tmp_path, seed):
    case, profiles = fixed_case(seed)
    case["consumers"]["b"].pop("shortage_penalty", None)
    case["economics"]["shortage_penalty"] = 1e6
    path = write_case(tmp_path, case, profiles)
    least = energyhub.design(path, gap=1e-9).total_eens.item()
    assert least > 0
    assert all(
        energyhub.assess(path, years=1, reserve=share, compare=False).total_eens.item() >= least * (1 - 1e-8)
        for share in (0, 0.5, 1)
    )


@pytest.mark.parametrize("seed", range(4))
def test_the_future_never_changes_an_earlier_decision(tmp_path, seed):
    case, profiles = fixed_case(seed)
    case["techs"]["pv"] |= {"failure": FAILURE, "noise": [-0.1, 0.1]}
    case["sampling"]["demand_noise"] = [-0.2, 0.2]
    other = {name: np.r_[values[:30], 2 * values[30:]] for name, values in profiles.items()}
    one, two = (trace(write_case(tmp_path, case, series), 0.5) for series in (profiles, other))
    assert (one[:30] == two[:30]).all() and (one[30] != two[30])


def test_the_sharing_example(assess):
    battery = {"kind": "storage", "at": ["hub"], "size": 10, "initial_level": 1, "discharge_limit": 5}
    case = simple(
        {name: firm(10) for name in "ab"},
        {"battery": battery},
        grid={"import_limit": 15},
        sampling={"storage": "chained"},
    )
    result = assess(case, {"x": [0] * 4}, years=3)
    # Of 4 × (20 − 15) kWh, the battery covers the first 10. The four hours come 2,190 times a year.
    assert per_firm(result.eens / 2190) == approx({"a": (20 - 10) / 2, "b": (20 - 10) / 2})
    assert result.eens_by_time.sel(month=1, consumer="a").values.ravel()[:4] / 2190 == approx(
        [0, 0] + [(20 - 15) / 2] * 2
    )
    assert (result.worst_energy[0], result.worst_hours[0], result.worst_consumers[0]) == (10, 2, 2)
    assert (result.total_events.item(), result.total_longest_supply.item(), result.eens_stderr.max()) == (2190, 2, 0)


@pytest.mark.parametrize(("reserve", "imports", "eens"), [(1, 2 + 1, 0), (0, 1, 3 - 1)])
def test_the_reserve_trades_self_consumption_for_reliability(assess, reserve, imports, eens):
    techs = {
        "pv": {"kind": "generator", "profile": "sun", "at": "all", "size": 4},
        "battery": {"kind": "storage", "at": "all", "size": 2},
    }
    case = simple({"a": firm("d", import_limit="limit")}, techs, grid={"import_price": 1})
    result = assess(case, {"sun": [1, 0, 0], "d": [0, 2, 3], "limit": [9, 9, 1]}, years=1, reserve=reserve)
    # The battery's 2 kWh wait for the third hour, when only 1 kW can be imported, or are spent in the second.
    repeats = 8760 / 3
    assert (result.operating_cost / repeats, result.total_eens.item() / repeats) == approx((imports, eens))
    assert result.cost.sum() == approx(repeats * (imports + 10 * eens))


def test_causes(assess):
    engine = {
        "kind": "generator",
        "profile": 1,
        "at": ["c"],
        "size": 5,
        "failure": {"per_year": 876, "repair_hours": 10},
    }
    consumers = {"a": firm(10, import_limit=4), "b": firm(10), "c": firm(5, import_limit=0)}
    grid = {"import_limit": 12, "failure": {"per_year": 219, "repair_hours": 10}}
    by_cause = assess(simple(consumers, grid=grid), years=200).eens_by_cause.squeeze() / 8760
    # The grid is out for 2,190 / (8,760 + 2,190) = 0.2 of the time, and the engine for half of it.
    assert by_cause.values[:, :2] == approx(
        np.array([[0.8 * (10 - 4), 0], [0, 0.8 * (4 + 10 - 12)], [0.2 * 10] * 2, [0, 0]]), rel=0.02
    )
    by_cause = assess(simple({"c": consumers["c"]}, {"engine": engine}), years=200).eens_by_cause.squeeze() / 8760
    assert by_cause.values[:, 0] == approx([0, 0, 0, 0.5 * 5], rel=0.02)


def test_the_workers_and_the_order_of_keys_do_not_matter(assess):
    case, profiles = fixed_case(1)
    case["techs"]["pv"]["failure"], case["sampling"] = FAILURE, {"demand_noise": [-0.1, 0.1], "storage": "chained"}
    one, two = (assess(case, profiles, years=250, workers=count) for count in (1, 2))
    xr.testing.assert_identical(one, two)
    other = assess(
        case | {key: dict(reversed(case[key].items())) for key in ("consumers", "techs")}, profiles, years=250
    )
    assert per_firm(other.eens) == per_firm(one.eens)
    assert assess(case, profiles, years=250, seed=1).total_eens != one.total_eens


def test_age_degrades(assess):
    pv = {"kind": "generator", "profile": 1, "at": "all", "size": 10, "degradation": 0.1}
    assert assess(
        simple({"a": firm(10, import_limit=0)}, {"pv": pv}), years=2, age=2
    ).total_eens_share.item() == approx(1 - 0.9**2)


def test_all_the_datas_years_are_used_and_weather_can_shift(assess):
    pv = {"kind": "generator", "profile": "sun", "at": "all", "size": 1}
    case, day = simple({"a": firm("d", import_limit=0)}, {"pv": pv}), np.arange(730)
    assert assess(
        case, {"d": 1 + day // 365, "sun": day * 0}, 1440, years=4
    ).total_yearly_eens.values.ravel() == approx([1 * 8760, 2 * 8760] * 2)
    # Sun and demand coincide on every other day, but only by the luck of this year. It is always dark in one season.
    profiles = {"d": day[:364] % 2, "sun": day[:364] % 2 * (day[:364] < 182)}
    assert assess(case, profiles, 1440, years=2).total_eens_share.item() == approx(0.5)
    shifted = assess(case, profiles, 1440, years=300, bootstrap=True)
    # Half of the year has sun, and 15 of the 31 shifts from -15 to 15 days are even. September has 15 days of demand.
    assert shifted.total_eens_share.item() == approx(1 - 0.5 * 15 / 31, abs=0.01)
    assert shifted.eens_by_time.sel(month=9).sum() == approx(15 * 24, rel=0.01)


def test_a_design_or_a_point_is_assessed_with_its_files_gone(tmp_path):
    path = write_case(tmp_path / "case", *random_case(0))
    front = energyhub.experiment("tradeoff", path, overrides={"penalties": [1, 50], "assess_years": 2})
    energyhub.save_result(front, tmp_path / "front.nc")
    with pytest.raises(energyhub.InputError, match="is not fixed"):
        energyhub.assess(path)
    (path.parent / "profiles.csv").unlink()
    with pytest.raises(energyhub.InputError, match="--point"):
        energyhub.assess(tmp_path / "front.nc")
    result = energyhub.assess(tmp_path / "front.nc", point=1, years=2)
    assert (result.total_eens.item(), result.capex) == approx(
        (front.assessed_total_eens[1].item(), front.capex[1].item())
    )
    assert per_firm(result.penalty)["a"] == 50


@pytest.mark.slow
@needs_outside_data
@pytest.mark.parametrize(
    ("system", "peak", "lole", "eens"), [("rts79", 2850, 9.394175, 1176.30), ("rbts", 185, 1.091560, 9.86135)]
)
def test_the_ieee_test_systems(assess, system, peak, lole, eens):
    # Hours and MWh in 8,736 hours, by exact convolution: see adequacy/reference_values.csv in the outside data.
    weeks, days, hours, units = (
        pd.read_csv(OUTSIDE / "adequacy" / f"{name}.csv")
        for name in ("rts79_load_weekly", "rts79_load_daily", "rts79_load_hourly", f"{system}_units")
    )
    load = [
        peak * week.percent_of_annual_peak * daily * hourly / 1000
        for week in weeks.itertuples()
        for day, daily in enumerate(days.percent_of_weekly_peak)
        for hourly in hours[f"{week.season.replace('/', '_')}_{'weekend' if day > 4 else 'weekday'}"]
    ]
    repair = units.mttr_h if system == "rts79" else 8760 / units.repairs_per_year
    rate = 8760 / units.mttf_h if system == "rts79" else units.failures_per_year
    techs = {
        f"unit {i}": {
            "kind": "generator",
            "profile": 1,
            "at": "all",
            "size": int(1000 * unit.capacity_mw * unit["count"]),
            "units": int(unit["count"]),
        }
        | {"failure": {"per_year": rate[i], "repair_hours": float(repair[i])}}
        for i, unit in units.iterrows()
    }
    result = assess(
        simple({"system": firm("load", import_limit=0)}, techs), {"load": load}, relative_error=0.02
    ).squeeze("carrier")
    assert result.total_eens_stderr <= 0.02 * result.total_eens
    assert abs(result.total_lole - lole * 8760 / 8736) <= 3 * result.total_lole_stderr
    assert abs(result.total_eens - 1000 * eens * 8760 / 8736) <= 3 * result.total_eens_stderr
