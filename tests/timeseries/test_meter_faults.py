"""Faults that are put into a synthetic demand are found where they were put, and repaired only on request."""

import numpy as np
import pandas as pd
import pytest
from helpers import OUTSIDE, firm, needs_outside_data, simple
from pytest import approx

import energyhub
from energyhub.timeseries.faults import Fault, find_faults

TIME = pd.date_range("2025-01-01", periods=365 * 24, freq="h", tz="UTC")


def workshop(seed):
    """Busy on working days, less so in summer, and closed for three weeks."""
    works = (TIME.hour >= 7) & (TIME.hour < 17) & (TIME.day_of_week < 5) & ~TIME.day_of_year.isin(range(200, 221))
    season = 1 + 0.25 * np.cos(2 * np.pi * np.arange(len(TIME)) / len(TIME))
    return ((20 + 60 * works) * season * np.random.default_rng(seed).uniform(0.9, 1.1, len(TIME))).round(2)


def case_of(values, **source):
    return energyhub.check(simple({"a": firm({"column": "d"} | source)}), profiles=pd.DataFrame({"d": values}, TIME))


@pytest.mark.parametrize("seed", range(10))
def test_each_kind_is_found_and_nothing_else(seed):
    values, rng = workshop(seed), np.random.default_rng(seed)
    assert find_faults(pd.Series(values, TIME)) == []
    gap, frozen, spike, day = (int(start + rng.integers(400)) for start in (100, 1000, 1600, 24 * 100))
    day = day // 24 * 24
    values[gap + 10], values[gap : gap + 10] = values[gap : gap + 11].sum(), 0
    values[frozen : frozen + 30], values[spike] = 33.333, 400
    values[day:] *= (factor := rng.choice([0.4, 3]))
    *brief, jump = find_faults(pd.Series(values, TIME))
    assert brief == [
        Fault("zeros", gap, gap + 10),
        Fault("spikes", gap + 10, gap + 11, follows_gap=True),
        Fault("frozen", frozen, frozen + 30),
        Fault("spikes", spike, spike + 1),
    ]
    assert (jump.kind, jump.first, jump.factor) == ("jumps", approx(day, abs=24), approx(factor, rel=0.25))


@pytest.mark.parametrize("night", [0, 5])
def test_a_load_that_is_off_or_constant_every_night_is_sound(night):
    assert find_faults(pd.Series(np.where((values := workshop(0)) < 40, night, values), TIME)) == []


def test_nothing_is_repaired_unasked_and_a_repair_says_what_it_did(cli, tmp_path):
    sound, values = workshop(0), workshop(0)
    values[1010], values[1000:1010] = values[1000:1011].sum(), 0
    case, mended = case_of(values), case_of(values, repair=True)
    assert case.measured_demand("a", "electricity") == approx(values)
    assert "zeros for 10 h from 2025-02-11 16:00" in case.warnings[0] and "peak goes from" in case.warnings[0]
    scan = energyhub.scan(case, tmp_path / "scan.html")
    assert scan.fault_kind.values.tolist() == ["zeros", "spikes"] and scan.fault_start[0] == np.datetime64(
        "2025-02-11T16"
    )
    assert scan.fault_peak_effect.values == approx([0, values.max() / sound.max() - 1])
    assert "catches up" in (tmp_path / "scan.html").read_text(encoding="utf-8")
    repaired = mended.measured_demand("a", "electricity")
    assert repaired == approx(sound, rel=0.25) and repaired.sum() == approx(sound.sum())
    assert np.flatnonzero(repaired != values).tolist() == [*range(1000, 1011)]
    assert not mended.warnings and any("repaired a run of zeros for 10 h" in note for note in mended.notes)
    assert not case_of(values, repair=False).warnings


def test_a_jump_is_repaired_only_by_name():
    values = workshop(0) * np.where(np.arange(len(TIME)) < 24 * 300, 0.1, 1)
    assert "jump in level" in case_of(values, repair=True).warnings[0]
    assert case_of(values, repair=["jumps"]).measured_demand("a", "electricity").sum() == approx(
        workshop(0).sum(), rel=0.2
    )


@needs_outside_data
@pytest.mark.slow
def test_scan_finds_cambridges_gaps_and_spikes():
    path = OUTSIDE / "several_years/cambridge_12_buildings_2012_2019.csv"
    frame = pd.read_csv(path, index_col=0).rename(columns=lambda name: name.split()[0])
    found = energyhub.scan(simple({name: firm(name) for name in frame}, profiles=str(path)))
    found = found[[name for name in found if name.startswith("fault_")]].to_pandas()
    zeros = found[found.fault_kind == "zeros"].groupby("fault_demand").fault_hours.sum()
    assert zeros.to_dict() == {f"{name}.electricity": count for name, count in (frame == 0).sum().items()}
    assert any("90 on 2012-01-17 17:00 that catches up" in text for text in found.fault_text)
    # The hour in which the clocks went back holds two hours' energy.
    doubled = found[(found.fault_kind == "spikes") & (found.fault_start == "2016-10-30 01:00")]
    assert {"b40.electricity", "b58.electricity", "b0.electricity"} <= set(doubled.fault_demand)


@pytest.mark.parametrize(("first", "length"), [(0, 1), (3000, 4), (3000, 72), (len(TIME) - 1, 1)])
def test_values_far_above_all_others_are_found_wherever_they_stand(first, length):
    values = workshop(1)
    values[first : first + length] = np.random.default_rng(0).uniform(800, 900, length)
    assert case_of(values, repair=True).measured_demand("a", "electricity").max() <= workshop(1).max()
