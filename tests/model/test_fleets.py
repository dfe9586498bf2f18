"""Fleets, against cases solved by hand. 2024-01-01 is a Monday."""

import numpy as np
import pandas as pd
import pytest
from helpers import OUTSIDE, assert_consistent, firm, needs_outside_data, simple, write_case
from pytest import approx

import energyhub
from energyhub.uncertainty.stays import Stays

WEEKS = 8760 / 168


def fleet(**keys):
    timetable = {"vehicles": 2, "energy": 100, "charge_limit": 20, "arrive": "18:00", "depart": "06:00"}
    return {"trucks": {"kind": "fleet", "at": ["a"]} | timetable | keys}


def hours(values, days=1):
    """By hour of the day."""
    return np.tile([values.get(hour, values[None]) for hour in range(24)], days)


def test_smart_charging_takes_the_cheapest_hours_across_midnight(solve, method):
    prices = {"p": hours({None: 0.3, 23: 0.1, 0: 0.1, 1: 0.1, 5: 0.2, 12: 0.01}), "d": [10] * 24}
    result = solve(
        simple({"a": firm("d", import_limit=40)}, fleet(), grid={"import_price": "p"}), prices, method=method
    )
    # 30 kW is free in each hour: 90 kWh at 0.1, 30 at 0.2, and the other 80 at 0.3.
    assert result.annual_cost == approx(365 * (10 * prices["p"].sum() + 9 + 6 + 24))
    assert (result.total_annual_demand.item(), result.departures.sum().item()) == approx((365 * 440, 730))
    assert result.total_eens == 0 and result.late_vehicles.sum() == 0
    assert_consistent(result)


def test_a_stay_across_the_end_of_the_week_goes_on_at_its_start(solve, method):
    # Sunday 22:00 to Monday 03:30. The limit leaves 10 kW on Sunday, and 30 kW on Monday.
    demand = np.r_[np.full(166, 10), 30, 30]
    trucks = fleet(arrive="22:00", depart="03:30", days=["sun"], charge_limit=25)
    case = simple({"a": firm("d", import_limit=40)}, trucks, sampling={"weeks": [1]})
    result = solve(case, {"d": demand}, method=method)
    # In the last half hour the chargers could give 25 kWh, and the step has 30.
    assert result.total_eens.item() == approx(WEEKS * (200 - 2 * 10 - 3 * 30 - 25))
    assert result.late_vehicles.sum() == approx(2 * WEEKS)
    assert result.fleet_charging.sum(["consumer", "carrier"]).squeeze()[[166, 167, 0, 1, 2, 3]].values == approx(
        [10, 10, 30, 30, 30, 25]
    )


@pytest.mark.parametrize(("charging", "contract"), [("smart", 10 + 200 / 12), ("immediate", 10 + 40)])
def test_the_contract_that_each_way_of_charging_needs(solve, charging, contract):
    result = solve(simple({"a": firm("d", capacity_price=50)}, fleet(charging=charging)), {"d": [10] * 24})
    assert result.contract.sel(consumer="a").item() == approx(contract)


def test_a_battery_makes_up_what_the_night_lacks(solve, method):
    techs = fleet() | {"battery": {"kind": "storage", "at": ["a"], "capex": 100}}
    result = solve(simple({"a": firm("d", import_limit=25)}, techs), {"d": [10] * 24}, method=method)
    assert result.capacity.sum() == approx(200 - 12 * 15)
    assert result.baseline_eens.sum() == approx(365 * 20)


@pytest.mark.parametrize("control", ["reserve", "predictive"])
def test_the_controllers_book_what_is_missing_as_the_model_does(tmp_path, control):
    # Three hours at 20 kW lack 40 kWh for each, and the limit withholds 10 kW in all three.
    case = simple({"a": firm("d", import_limit=40), "b": firm("d")}, fleet(depart="21:00"), control=control)
    path = write_case(tmp_path, case, {"d": [10] * 24})
    assert any("whatever is built" in note for note in energyhub.check(path).notes)
    for result in (energyhub.assess(path, years=1), *[energyhub.design(path)] * (control == "reserve")):
        assert result.eens.values.ravel() == approx([365 * (80 + 30), 0, 0])
        assert result.lole.values.ravel() == approx([365 * 3, 0, 0])
        assert result.late_vehicles.sum() == approx(730)


def test_the_predictive_controller_waits_for_cheap_hours_and_the_other_does_not(assess_a_year):
    profiles = {"p": hours({None: 0.3, **dict.fromkeys(range(6), 0.1)}, 365), "d": [10] * 8760}
    case = simple({"a": firm("d", import_limit=100)}, fleet(), grid={"import_price": "p"})
    base, nights = 10 * profiles["p"].sum(), 365 * 200
    early, late = (assess_a_year(case | {"control": control}, profiles) for control in ("reserve", "predictive"))
    # The year's first morning has half a stay, and so has its last evening.
    assert early.annual_cost == approx(base + 0.3 * nights - 0.2 * 100)
    assert 0.1 * nights < late.annual_cost - base < 0.104 * nights
    assert early.total_eens == 0 and late.total_eens == 0


@pytest.mark.parametrize("control", ["reserve", "predictive"])
def test_storage_helps_evenly_where_its_power_would_not_do_at_the_end(assess_a_year, control):
    battery = {"kind": "storage", "at": ["a"], "size": 100, "discharge_limit": 6}
    case = simple({"a": firm("d", import_limit=22)}, fleet() | {"battery": battery}, control=control)
    result = assess_a_year(case, {"d": [10] * 24})
    assert result.baseline_eens.sum() == approx(365 * (200 - 12 * 12), rel=2e-3)
    assert result.total_eens < 1e-6


def test_the_most_urgent_vehicle_goes_first_and_no_arrival_is_foreseen(tmp_path):
    def unserved(*rows):
        lines = ["arrive,depart,energy", *(f"2024-01-01 {a},2024-01-01 {d},{kwh}" for a, d, kwh in rows)]
        (tmp_path / "log.csv").write_text("\n".join(lines))
        vans = {"vans": {"kind": "fleet", "at": ["a"], "charge_limit": 10, "sessions": "log.csv"}}
        case = simple({"a": firm("d", import_limit=10)}, vans, grid={"import_price": "p"}, control="predictive")
        path = write_case(tmp_path, case, {"d": [0] * 24, "p": hours({None: 0.3, 9: 0.1, 10: 0.1})})
        return energyhub.assess(path, years=1).total_eens.item() / 365

    assert unserved(("01:00", "07:00", 30), ("01:00", "05:00", 30)) == 0
    # The first waits for 09:00, which the second then needs all of. Foresight would lose nothing.
    assert 0 < unserved(("06:00", "11:00", 20), ("09:00", "11:00", 20)) <= 20


def test_a_spread_stays_within_its_bounds_and_keeps_each_vehicles_draws(tmp_path):
    def drawn(vehicles):
        trucks = fleet(vehicles=vehicles, spread={"arrive": 2, "energy": 0.2})
        source = Stays(energyhub.check(write_case(tmp_path, simple({"a": firm(1)}, trucks))))
        return source.drawn(source.due_in(0, 8760), "test", 3)

    two, three = drawn(2), drawn(3)
    late = two["arrive"] - two["due"]
    assert len(two) == 730 and abs(late).max() <= 2 and late.std() == approx(4 / 12**0.5, rel=0.06)
    assert two["energy"].mean() == approx(100, rel=0.015) and (two["depart"] % 24 == 6).all()
    assert (three[:730] == two).all()


def test_a_timetable_follows_the_clock_changes(tmp_path):
    case = simple({"a": firm(1)}, fleet(days=["sat"]), timezone="Europe/Amsterdam")
    stays = Stays(energyhub.check(write_case(tmp_path, case))).planned
    assert pd.Series(stays["depart"] - stays["arrive"]).value_counts().to_dict() == {12: 50, 11: 1, 13: 1}


def logged(tmp_path, text, **keys):
    (tmp_path / "log.csv").write_text(text)
    vans = {"kind": "fleet", "at": ["a"], "charge_limit": 11, "sessions": {"file": "log.csv", **keys}}
    return write_case(tmp_path, simple({"a": firm("d")}, {"vans": vans}, timezone="Europe/Berlin"), {"d": [0] * 336})


def test_a_short_log_is_repeated_and_stays_in_the_result(tmp_path):
    text = (
        "Start;Ende;Energie (Wh)\n14.07.2020 17:30;15.07.2020 06:00;30000,5\n17.07.2020 08:00;17.07.2020 09:00;5000\n"
    )
    path = logged(tmp_path, text, arrive="Start", depart="Ende", energy="Energie")
    stays = Stays(energyhub.check(path)).due_in(0, 336)
    assert stays["arrive"] == approx([41.5, 104, 209.5, 272]) and stays["energy"] == approx([30.0005, 5] * 2)
    energyhub.design(path, tmp_path / "out.nc")
    (tmp_path / "log.csv").unlink()
    again = energyhub.assess(tmp_path / "out.nc", years=1, overrides={"techs.vans.charge_limit": 4})
    assert (again.total_annual_demand.item(), again.total_eens.item()) == approx((35.0005 * WEEKS, WEEKS))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2024-01-02 08:00,2024-01-02 07:00,5", r"log.csv:3: column 'depart': is not after the arrival"),
        ("2024-01-02 08:00,2024-01-02 09:00,-5", r"log.csv:3: column 'energy': needs a number at least 0"),
        ("2024-01-02 08:00,2024-01-02 09:00,", r"log.csv:3: column 'energy'"),
        ("2024-01-02 08:00,,5", r"log.csv:3: column 'depart': the time is blank"),
        ("2024-01-02 08:00,2024-01-02 09:00,5,5", r"log.csv:3: has another number of cells"),
    ],
)
def test_a_faulty_row_is_named(tmp_path, row, message):
    with pytest.raises(energyhub.InputError, match=message):
        energyhub.check(logged(tmp_path, f"arrive,depart,energy\n2024-01-01 08:00,2024-01-01 09:00,5\n{row}\n"))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"at": ["hub"]}, "belongs to a firm"),
        ({"energy": None}, "techs.trucks.energy: is needed"),
        ({"spread": {"arrive": 6, "depart": 6}}, "leave before it has come"),
        ({"sessions": "log.csv"}, "techs.trucks.vehicles: belongs to a timetable"),
        ({"carrier": "heat"}, "has no heat"),
        ({"capex": 5}, "techs.trucks.capex: unknown key"),
    ],
)
def test_a_faulty_fleet_is_refused(keys, message):
    with pytest.raises(energyhub.InputError, match=message):
        energyhub.check(simple({"a": firm(1)}, fleet(**keys)))


@needs_outside_data
@pytest.mark.slow
def test_nrels_76_truck_days(tmp_path, solve):
    file = OUTSIDE / "vehicles" / "nrel_fleet1-beverage-delivery_veh_schedules.csv"
    columns = {"vehicle": "veh_op_day_id", "depart": "start_time", "arrive": "end_time", "energy": "vmt"}
    trucks = {"kind": "fleet", "at": ["a"], "charge_limit": 100}
    trucks["sessions"] = {"file": str(file), "where": {"on_shift": 1}, "scale": 1.8, **columns}
    days = pd.read_csv(file.with_name(file.name.replace("schedules", "op_days")))
    limits = {}
    for charging in ("smart", "immediate"):
        case = simple({"a": firm("d", capacity_price=1)}, {"trucks": trucks | {"charging": charging}}, 1e3)
        result = solve(case, {"d": [0] * 96}, minutes=15)
        assert result.total_annual_demand.item() == approx(365 * 1.8 * days.vmt.sum()) and result.total_eens == 0
        limits[charging] = result.contract.max().item()
    stays = Stays(energyhub.check(tmp_path / "case.yaml", overrides={"techs.trucks.charging": "smart"})).due_in(0, 96)
    assert len(days) == 76 and (stays["depart"] - stays["arrive"]).sum() * 900 == approx(
        days.time_off_shift_s.sum(), abs=200
    )
    assert 1.8 * days.vmt.sum() / 24 < limits["smart"] <= limits["immediate"]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_smart_charging_never_needs_a_higher_limit(solve, seed):
    rng = np.random.default_rng(seed)
    arrive, depart = (f"{rng.integers(24):02d}:{rng.integers(60):02d}" for _ in range(2))
    keys = {
        "arrive": arrive,
        "depart": depart,
        "energy": 15,
        "charge_limit": 60,
        "spread": {"energy": 0.5},
        "vehicles": 3,
    }
    demand = {"d": rng.uniform(0, 50, 48)}
    smart, immediate = (
        solve(simple({"a": firm("d", capacity_price=1)}, fleet(**keys, charging=charging), 1e4), demand).contract.max()
        for charging in ("smart", "immediate")
    )
    assert demand["d"].max() - 1e-6 <= smart <= immediate + 1e-6
