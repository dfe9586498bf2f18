"""A block that is joined from pieces is the block that linopy builds whole."""

import numpy as np
import pytest
from helpers import CHAINED, firm, simple, write_case
from pytest import approx

import energyhub
from energyhub.model import hub
from energyhub.operation import pieces
from energyhub.operation.planner import Policy
from energyhub.operation.rolling import Horizon
from energyhub.operation.schedules import planner_for

STEPS = 34 * 12  # of two hours, so that a month ends within them


def crowded_case(folder):
    """All that looks back in time."""
    rng, failure = np.random.default_rng(0), {"per_year": 5, "repair_hours": 6}
    commitment = {"min_load": 0.5, "min_up_hours": 8, "min_down_hours": 10, "start_cost": 1}
    store = {"size": 20, "initial_level": 0.5, "self_discharge": 0.01, "standing_loss": 0.001}
    techs = {
        "engine": {"kind": "generator", "profile": "fuel", "size": 6, "ramp_limit": 0.1, "commitment": commitment},
        "battery": {"kind": "storage"} | store,
        "trucks": {
            "kind": "fleet",
            "vehicles": 2,
            "arrive": "18:00",
            "depart": "06:00",
            "energy": 9,
            "charge_limit": 2,
        },
    }
    peaks = {"value": 0, "windows": [{"from": "08:00", "to": "18:00", "value": 12}]}
    case = simple(
        {"a": firm("a", import_limit=8, yearly_peak_price=30), "b": firm("b", import_limit=9)},
        {name: tech | {"at": ["a"]} for name, tech in techs.items()},
        grid={"import_price": "p", "peak_price": peaks, "failure": failure},
        sampling=CHAINED,
    )
    profiles = {name: rng.uniform(0, most, STEPS) for name, most in {"a": 9, "b": 8, "p": 0.4}.items()}
    return write_case(folder, case, profiles | {"fuel": 1.0 * (rng.random(STEPS) > 0.2)}, 120)


def binding_rows(staircase):
    """As a set, and without those that any flows of at least 0 satisfy."""
    rows, matrix = set(), staircase.matrix.sorted_indices()
    for row, bounds in enumerate(zip(staircase.row_lower, staircase.row_upper, strict=True)):
        part = slice(*matrix.indptr[row : row + 2])
        factors, columns = matrix.data[part], matrix.indices[part]
        idle = {(0, np.inf): (factors > 0).all(), (-np.inf, 0): (factors < 0).all()}.get(bounds)
        if not (idle and (staircase.lower[columns] >= 0).all()):
            rows.add((np.searchsorted(staircase.row_starts, row, "right"), *np.round([*bounds, *factors, *columns], 9)))
    return rows


def staircase_of(path, monkeypatch, own_steps, failures=True):
    monkeypatch.setattr(pieces, "OWN_STEPS", own_steps)
    planner, _ = planner_for(energyhub.check(path), None, Horizon())
    if failures:
        planner.weigh_failures(None)
    return planner.staircase(0, Policy(0.3, 5))


def assert_same(joined, whole):
    assert binding_rows(joined) == binding_rows(whole)
    for name in ("lower", "upper", "integer", "states", "complementary", "shared"):
        assert getattr(joined, name) == approx(getattr(whole, name))
    assert abs(joined.measures - whole.measures).max() < 1e-12


@pytest.mark.slow
def test_pieces_give_the_same_program(tmp_path, monkeypatch):
    path = crowded_case(tmp_path)
    whole = staircase_of(path, monkeypatch, STEPS)
    assert {"exposed", "peak_rise", "fleet_owed", "generation_start"} < whole.layout.keys()
    for own_steps in (3, 101):  # fewer than a minimum down time; and with 4 left for the last piece
        assert_same(staircase_of(path, monkeypatch, own_steps), whole)


def test_a_row_that_looks_further_back_is_kept(tmp_path, monkeypatch):
    add_grid = hub.add_grid

    def with_slow_imports(builder):
        add_grid(builder)
        imports, data = builder.variables["grid_import"], builder.data
        builder.add_constraint("slow", imports, "<=", [imports.roll(step=4), 1], data.can_import & (data.step >= 4))

    monkeypatch.setattr(hub, "add_grid", with_slow_imports)
    path = write_case(tmp_path, simple({"a": firm("d")}, sampling=CHAINED), {"d": np.arange(30)})
    assert_same(*(staircase_of(path, monkeypatch, own_steps, False) for own_steps in (8, 30)))
