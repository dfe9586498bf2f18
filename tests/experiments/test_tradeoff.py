"""The front of cost against unserved energy."""

import numpy as np
import pytest
import xarray as xr
from helpers import assert_consistent, firm, random_case, simple, write_case
from pytest import approx

import energyhub
from energyhub.analysis.front import mark_front
from energyhub.sizing.designer import Designer


@pytest.fixture
def staircase(tmp_path):
    """Each further kW of engine costs 876 EUR, and serves 4, 3, 2 and then 1 of 10 hours."""
    engine = {"kind": "generator", "profile": 1, "at": "all", "capex": 876}
    case = simple({"a": firm("d", import_limit=0)}, {"engine": engine})
    return write_case(tmp_path, case, {"d": [1, 2, 3, 4, 0, 0, 0, 0, 0, 0]})


@pytest.mark.slow
def test_the_slopes_find_every_corner(staircase, method):
    overrides = {"points": 20, "penalty_range": [0.01, 100], "method": method, "gap": 1e-7}
    result = energyhub.experiment("tradeoff", staircase, overrides=overrides)
    front = result.isel(point=result.on_front)
    assert front.capacity.sum(["tech", "consumer"]).values == approx([0, 1, 2, 3, 4])
    assert front.total_eens.values.ravel() / 876 == approx([4 + 3 + 2 + 1, 3 + 2 + 1, 2 + 1, 1, 0])
    assert result.sizes["point"] < 20


@pytest.mark.slow
def test_listed_penalties_mark_repeats(staircase, tmp_path):
    result = energyhub.experiment("tradeoff", staircase, tmp_path, overrides={"penalties": [50, 0.3, 2]})
    assert result.shortage_penalty.values.tolist() == [0.3, 2, 50]
    assert result.repeated.values.tolist() == [False, False, True]
    assert "point" not in result.demand.dims
    assert_consistent(result)
    assert (tmp_path / "tradeoff.html").is_file()


def test_dominated_points_are_marked():
    cost, eens = (xr.DataArray(values, {"point": range(4)}) for values in ([10.0, 20, 30, 20], [9.0, 4, 5, 4]))
    marks = mark_front(cost, eens, 1e-4)
    assert marks.dominated.values.tolist() == [False, False, True, False]
    assert marks.repeated.values.tolist() == [False, False, False, True]


@pytest.mark.slow
def test_cuts_from_other_penalties_do_not_bend_a_point(tmp_path):
    path = write_case(tmp_path, *random_case(3, scenarios=4, demand_noise=[-0.3, 0.3]))
    overrides = {"points": 6, "penalty_range": [0.45, 300], "method": "decomposed", "gap": 1e-7}
    sweep = energyhub.experiment("tradeoff", path, overrides=overrides)
    for point in sweep.point:
        penalty = {"economics.shortage_penalty": sweep.shortage_penalty[point].item()}
        alone = energyhub.design(path, overrides=penalty, method="monolithic").objective.item()
        assert sweep.lower_bound[point] - 1e-4 <= alone <= sweep.objective[point] + 1e-4
        assert sweep.objective[point] == approx(alone, rel=2e-7)
    assert (np.diff(sweep.annual_cost) > 0).all() and (np.diff(sweep.total_eens.sum("carrier")) < 0).all()


@pytest.mark.slow
@pytest.mark.parametrize(("change", "solves"), [(None, 1), ("case.yaml", 3), ("profiles.csv", 3)])
def test_an_interrupted_sweep_continues_unless_its_input_changed(staircase, tmp_path, monkeypatch, change, solves):
    design, calls = Designer.design, []

    def interrupted_once(self, *arguments):
        calls.append(arguments)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return design(self, *arguments)

    monkeypatch.setattr(Designer, "design", interrupted_once)
    arguments, overrides = ("tradeoff", staircase, tmp_path / "out"), {"penalties": [0.3, 0.4, 2]}
    with pytest.raises(KeyboardInterrupt):
        energyhub.experiment(*arguments, overrides=overrides)
    if change:
        (tmp_path / change).write_text((tmp_path / change).read_text().replace("876", "875").replace(",4", ",5"))
    result = energyhub.experiment(*arguments, overrides=overrides)
    assert len(calls) == 3 + solves
    # A kW pays if its hours in 10, times the penalty, exceed 1: 4 × 0.3, 3 × 0.4 and 1 × 2.
    assert result.capacity.sum(["tech", "consumer"]).values == approx([1, 2, 5 if change == "profiles.csv" else 4])
    expected = ["tradeoff.html", "tradeoff.nc"]
    if change:
        expected.append("tradeoff.partial")  # the first run's parts, from which that can still be continued
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == expected
