"""On/off operation and standing losses, in a design and in a schedule."""

from itertools import product

import numpy as np
import pytest
from helpers import CHAINED, engine_case, firm, simple, write_case
from pytest import approx

import energyhub


@pytest.fixture(params=["design", "operate", "operate in short windows"])
def run(request, tmp_path):
    def run(case, profiles):
        path = write_case(tmp_path, case, profiles)
        if request.param == "design":
            return energyhub.design(path, gap=1e-8)
        return energyhub.operate(path, gap=0, **({"window": 4, "advance": 1} if "short" in request.param else {}))

    return run


@pytest.mark.slow
@pytest.mark.parametrize(
    ("commitment", "price", "output", "cost"),
    [
        ({"min_load": 0.5}, [1.2, 2, 0.5, 0, 0, 0], [0, 5, 0, 0, 0, 0], 4 * 1.2 + 5 + 4 * 0.5),
        ({"min_load": 0.4, "start_cost": 5}, [3, 0.5, 3, 0, 0, 0], [4, 4, 4, 0, 0, 0], 3 * 4 + 5),
        ({"min_load": 0.4, "min_up_hours": 3}, [0.1, 9, 0.5, 0.4, 0, 0], [0, 4, 4, 4, 0, 0], 4 * 0.1 + 3 * 4),
        ({"min_load": 0.4, "min_down_hours": 3}, [3, 0, 0, 1.5, 0, 3], [4, 0, 0, 0, 0, 4], 2 * 4 + 4 * 1.5),
    ],
)
def test_commitment_by_hand(run, commitment, price, output, cost):
    result = run(engine_case(**commitment), {"d": [4] * 6, "p": price})
    assert result.generation.sel(consumer="a").values.ravel() == approx(output)
    assert result.annual_cost == approx(cost * 8760 / 6)


@pytest.mark.slow
def test_only_a_stop_after_the_start_ends_the_minimum_up_time(run):
    case = engine_case(min_load=0.4, min_up_hours=4)
    case["techs"]["engine"]["profile"] = "fuel"
    result = run(case, {"d": [4] * 6, "p": [0, 9, 0.5, 0.5, 0.5, 0.5], "fuel": [0, 1, 1, 1, 0, 1]})
    assert result.generation.sel(consumer="a").values.ravel() == approx([0, 4, 4, 4, 0, 0])
    assert result.annual_cost == approx((3 * 4 + 2 * 4 * 0.5) * 8760 / 6)


@pytest.mark.slow
@pytest.mark.parametrize("storage", ["chained", "cyclic"])
def test_minimum_up_times_between_stops_against_enumeration(tmp_path, storage):
    rng, steps, up = np.random.default_rng(0), 12, 5

    def allowed(on, fuel):
        """Each run lasts `up` steps, unless the fuel or a chained series ends first."""
        if storage == "cyclic":
            on, fuel = np.tile(on, 3), np.tile(fuel, 3)
        ends = np.flatnonzero(on[:-1] > on[1:]) + 1
        early = [end for end in ends if (end < up and storage == "chained") or not on[max(end - up, 0) : end].all()]
        return (on <= fuel).all() and not fuel[early].any()

    case = engine_case(min_load=0.4, min_up_hours=up) | {"sampling": {"storage": storage}}
    case["techs"]["engine"]["profile"] = "fuel"
    for _ in range(8):
        price, fuel = rng.choice([0.2, 0.6, 4], steps, p=[0.4, 0.4, 0.2]), 1 * (rng.random(steps) > 0.25)
        plans = [on for on in map(np.array, product((0, 1), repeat=steps)) if allowed(on, fuel)]
        least = min(4 * np.where(on, 1, price).sum() for on in plans)
        result = energyhub.design(write_case(tmp_path, case, {"d": [4] * steps, "p": price, "fuel": fuel}), gap=1e-8)
        assert result.annual_cost == approx(least * 8760 / steps)


def test_a_part_load_curve(run):
    curve = {"loads": [0.2, 0.6, 1], "factors": {"gas": [2, 1.5, 1]}}
    engine = {
        "kind": "converter",
        "at": "all",
        "size": 10,
        "inputs": {"gas": 2},
        "outputs": {"electricity": 1},
        "commitment": {"part_load": curve},
    }
    case = simple({"a": firm("d", import_limit=0)}, {"engine": engine}, sampling=CHAINED)
    case["grid"]["gas"] = {"import_price": 0.1}
    result = run(case, {"d": [2, 4, 6, 8, 10, 1]})
    # Gas at the curve's points, and linear between them. 1 kW is below the minimum load.
    low, middle, full = 2 * 2 * 2, 6 * 2 * 1.5, 10 * 2 * 1
    assert result.grid_import.sel(consumer="a", carrier="gas").values.ravel() == approx(
        [low, (low + middle) / 2, middle, (middle + full) / 2, full, 0]
    )


def test_a_standing_loss(run):
    store = {"kind": "storage", "at": "all", "size": 10, "initial_level": 1, "standing_loss": 0.1}
    result = run(simple({"a": firm(2, import_limit=0)}, {"store": store}, sampling=CHAINED), {"x": [0] * 4})
    assert result.unserved.sum() == approx(4 * (2 + 0.1 * 10) - 10)


def test_design_sizes_a_committed_machine_and_says_that_decomposition_cannot(tmp_path):
    case = engine_case(min_load=0.5)
    case["grid"]["electricity"] = {"import_price": 2}
    case["techs"]["engine"] |= {"size": {"max": 30}, "capex": 1}
    path = write_case(tmp_path, case, {"d": [3, 3, 8]})
    assert energyhub.design(path).capacity.sum() == approx(3 / 0.5)  # the largest that can still run at 3 kW
    with pytest.raises(energyhub.InputError, match="monolithic"):
        energyhub.design(path, method="decomposed")
