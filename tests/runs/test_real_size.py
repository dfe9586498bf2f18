"""Decomposition closes on parks of real size. `benchmarks/real_size.py` runs more of them."""

import numpy as np
import pytest
from helpers import firm, simple, write_case
from pytest import approx
from random_parks import draw_park
from real_size import try_park

import energyhub
from energyhub.parallel import Workers
from energyhub.sizing.options import Options
from energyhub.sizing.staged import designer_for
from energyhub.solve.benders import trust_region

SEEDS = (0, 3, 5)


def first_stage(case):
    return designer_for(case, Options(), Workers()).problem.below_its_ceilings().first


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_park_closes_by_decomposition(seed):
    trial = try_park(seed)
    assert not trial.failures, str(trial)


@pytest.mark.slow
def test_a_stall_is_a_failure(monkeypatch):
    monkeypatch.setattr(trust_region, "_MAX_STEPS", 1)
    failures = try_park(SEEDS[0], small_enough=0).failures
    assert any("stalls" in failure for failure in failures)
    assert any("extensive form" in failure for failure in failures)


@pytest.mark.slow
def test_where_sizes_have_a_max_every_decision_has_a_bound():
    park = draw_park(SEEDS[0])
    park.case["techs"]["battery"]["size"] = {"module": 50, "max": 500}
    program = first_stage(park.load()).program
    assert np.isfinite(program.upper).all()


def test_contracts_and_peak_levels_end_at_what_a_place_can_take(tmp_path):
    # The firm takes 30 kW, its battery 0.5 × 40 and its boiler 2 × 5. The hub can feed that, and 7 kW of exports.
    techs = {
        "battery": {"kind": "storage", "at": ["a"], "capex": 1, "size": {"max": 40}, "charge_rate": 0.5},
        "boiler": {"kind": "converter", "at": ["a"], "size": 5, "inputs": {"electricity": 2}, "outputs": {"heat": 1}},
    }
    own = firm("d", capacity_price=10, peak_price=2, export_limit=7) | {"heat": {"demand": 1}}
    hub = {"electricity": {"import_limit": 1000, "capacity_price": 10}}
    grid = {"import_price": 0.1, "export_price": 0.05}
    case = simple({"a": own}, techs, grid=grid, hub=hub, sampling={"weeks": [1]})
    first = first_stage(energyhub.check(write_case(tmp_path, case, {"d": [30] + [10] * 6}, minutes=24 * 60)))
    bounds = dict(zip(first.names, first.program.upper, strict=True))
    assert bounds["contract(a, electricity)"] == approx(60)
    assert bounds["contract(hub, electricity)"] == approx(67)
    assert [bound for name, bound in bounds.items() if name.startswith("peak_level")] == approx([60])
