"""The search of `certify` finds the cheap design."""

import numpy as np
import pandas as pd
import pytest
from helpers import FAULTS, firm, simple, write_case
from pytest import approx

import energyhub

ENGINE = {"kind": "generator", "profile": 1}


def test_a_certificate_costs_no_more_than_building_nothing():
    result = energyhub.certify(FAULTS / "day_and_night_prices", years=60, compare=False)
    assert result.annual_cost == approx(100 * 8760 * (0.12 + 0.33) / 2) == result.baseline_cost.sum()


@pytest.mark.slow
def test_a_certificate_keeps_only_the_storage_that_its_target_needs():
    # The optimiser buys hundreds of kWh to trade with. The target needs 10 kW for one hour, at half a kW per kWh.
    profiles = pd.read_csv(FAULTS / "day_and_night_prices" / "profiles.csv", index_col=0, parse_dates=True)
    profiles["limit"] = np.where(np.arange(24) == 18, 90, 200)
    limited = {"grid.electricity.import_limit": "limit", "reliability": {"eens": 1}}
    result = energyhub.certify(
        energyhub.check(FAULTS / "day_and_night_prices", overrides=limited, profiles=profiles), years=60
    )
    assert (10 - 1 / 365) / 0.5 <= result.capacity.sum() <= 21


def peak_shaver(tmp_path, techs, target, penalty):
    """10 kW above the contract for four hours a day."""
    case = simple({"a": firm("d", import_limit=20)}, techs, penalty, reliability=target)
    return energyhub.certify(write_case(tmp_path, case, {"d": [10] * 20 + [30] * 4}), years=4, compare=False)


@pytest.mark.slow
def test_a_certificate_finds_sizes_that_help_only_together(tmp_path):
    battery = {"kind": "storage", "at": "all", "capex": 30, "discharge_power": {"capex": 10}}
    result = peak_shaver(tmp_path, {"battery": battery}, {"eens": 10 * 365}, 0.101)
    kwh = 4 * 10 - 10  # each day's peak, less what the target allows
    assert result.capex == approx(kwh * 30 + kwh / 4 * 10, rel=0.05)


@pytest.mark.slow
def test_a_certificate_takes_the_cheaper_of_two_technologies(tmp_path):
    techs = {"battery": {"kind": "storage", "at": "all", "capex": 30}}
    techs["engine"] = ENGINE | {"at": "all", "capex": 50, "variable_cost": 0.2}
    # 40 kWh cost 1,200 a year; 10 kW cost 500, and 14,600 kWh × 0.1 more for fuel.
    result = peak_shaver(tmp_path, techs, {"lole": 1}, 0.01)
    assert result.capacity.sel(tech="engine").sum() == 0 and result.capex == approx(4 * 10 * 30, rel=0.05)
