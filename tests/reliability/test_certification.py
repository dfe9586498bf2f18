"""Certified designs."""

import numpy as np
import pytest
from helpers import firm, simple, write_case

import energyhub


def backup(target, **battery):
    """1 kW through 20 outages a year of 2 hours on average. Each hour of battery leaves a share exp(-0.5) of them."""
    storage = {"kind": "storage", "at": "all", "capex": 100} | battery
    grid = {"import_price": 0.1, "failure": {"per_year": 20, "repair_hours": 2}}
    return simple({"a": firm(1) | {"reliability": target}}, {"battery": storage}, penalty=0.2, grid=grid)


@pytest.mark.slow
@pytest.mark.parametrize(("battery", "sizes"), [({}, (5.99, 6.7)), ({"size": {"options": [0, 4, 9, 20]}}, (9, 9))])
def test_the_design_is_just_large_enough_and_passes_again(tmp_path, battery, sizes):
    path = write_case(tmp_path, backup({"eens": 2}, **battery), {"x": [0, 0]}, 30)
    result = energyhub.certify(path, tmp_path / "certified.nc", years=2000, compare=False)
    # 40 kWh × exp(-size / 2) = 2 kWh at 5.99 kWh; the rest is the margin for 95 % confidence.
    assert sizes[0] <= result.capacity.sum() <= sizes[1]
    assert (result.promise_bound <= 2).all()
    again = energyhub.assess(tmp_path / "certified.nc", seed=5, years=2000, compare=False)
    assert again.total_eens < 2
    assert again.reserve == result.reserve and not np.array_equal(again.yearly_eens, result.yearly_eens)


def test_a_target_out_of_reach_says_which_and_by_how_much(tmp_path, cli):
    path = write_case(tmp_path, backup({"lole": 1}, size={"max": 2}), {"x": [0, 0]})
    run = cli("certify", path, "-o", tmp_path / "out.nc", "--years", 200)
    assert run.exit_code == 1 and not (tmp_path / "out.nc").exists()
    assert "lole of 'a'" in run.stderr and "above its target of 1" in run.stderr


def test_a_case_without_targets_is_refused(tmp_path):
    with pytest.raises(energyhub.InputError, match="reliability"):
        energyhub.certify(write_case(tmp_path, backup(None), {"x": [0, 0]}))
