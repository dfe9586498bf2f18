"""A design ends soon after its time limit. No test reads a clock: they move it, and count the solver's work."""

import itertools
import logging
import time
from pathlib import Path
from types import SimpleNamespace

import highspy
import numpy as np
import pytest
from helpers import assert_consistent, firm, random_case, simple, write_case
from pytest import approx

import energyhub
from energyhub import progress
from energyhub.results.build import warnings_of
from energyhub.solve.benders import pace
from energyhub.solve.benders.trust_region import TrustRegion
from energyhub.solve.lp import stopping
from energyhub.solve.twostage import OutOfTime

CASES = Path(__file__).parent / "cases"
LIMIT = 1e5  # seconds, which no machine reaches by itself


@pytest.fixture
def iterations(monkeypatch):
    """The simplex iterations of each run of HiGHS."""
    counts = []
    run = highspy.Highs.run

    def counted(highs):
        status = run(highs)
        counts.append(highs.getInfo().simplex_iteration_count)
        return status

    monkeypatch.setattr(highspy.Highs, "run", counted)
    return counts


@pytest.fixture
def time_runs_out_at(monkeypatch, caplog, iterations):
    """The limit passes at the first message with these words. `iterations` then starts anew."""
    state = SimpleNamespace(words=None, skipped=0.0)

    def skip(record):
        if not state.skipped and state.words in record.getMessage():
            state.skipped = 2 * LIMIT
            iterations.clear()
        return True

    monkeypatch.setattr(stopping, "time", SimpleNamespace(monotonic=lambda: time.monotonic() + state.skipped))
    monkeypatch.setattr(logging.getLogger("energyhub"), "filters", [skip])
    caplog.set_level(logging.INFO, "energyhub")
    return lambda words: setattr(state, "words", words)


@pytest.mark.slow
def test_the_final_dispatch_is_cut_short(time_runs_out_at, iterations):
    # Exports pay more than imports cost, so the relaxation breaks the exclusions in thousands of steps.
    time_runs_out_at("searching")
    result = energyhub.design(CASES / "time_limit.yaml", time_limit=LIMIT, workers=1)
    assert result.status == "time_limit"
    assert len(iterations) <= 10
    assert_consistent(result)


def test_the_last_point_of_a_search_is_checked_in_the_time_kept_back(monkeypatch, solve):
    # A kW of engine costs 100, and saves 4,380 h × 10 EUR up to 3 kW. The search starts at 1.5 kW.
    estimate = TrustRegion._estimate
    calls = itertools.count()

    def second_is_too_late(*arguments):
        if next(calls):
            raise OutOfTime
        return estimate(*arguments)

    monkeypatch.setattr(TrustRegion, "_estimate", second_is_too_late)
    engine = {"kind": "generator", "profile": 1, "at": ["a"], "capex": 100}
    case = simple({"a": firm("d", import_limit=0)}, {"engine": engine})
    result = solve(case, {"d": [1, 3]}, method="decomposed", time_limit=LIMIT)
    assert result.status == "time_limit"
    assert 1.5 < result.capacity.sum() < 3


def test_a_hurried_dispatch_is_not_put_down_to_the_exclusions(time_runs_out_at, iterations, solve):
    battery = {"kind": "storage", "at": ["a"], "size": 50, "charge_efficiency": 0.5, "power": 20}
    case = simple({"a": firm(1)}, {"battery": battery}, grid={"import_price": "price"})
    time_runs_out_at("final dispatch")
    result = solve(case, {"price": [-0.1, 0.1]}, time_limit=LIMIT)
    assert result.status == "time_limit"
    assert_consistent(result)
    # At best it takes 1 + 2 kW at the negative price, and nothing in the other hour.
    assert result.lower_bound <= -0.3 * 4380 <= result.objective + 1e-6


def test_the_rule_for_shortages_holds_after_the_limit(time_runs_out_at, solve):
    case = simple({"a": firm(10), "b": firm("d")}, grid={"import_price": 0.1, "import_limit": 30})
    time_runs_out_at("final dispatch")
    result = solve(case, {"d": [30, 30]}, time_limit=LIMIT)
    assert result.eens.values.ravel() == approx([2.5 * 8760, 7.5 * 8760, 0])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "missing", "named"),
    [("as it is today", "baseline_cost", "doing nothing"), ("standing alone", "hub_gain", "standing alone")],
)
def test_a_comparison_that_the_limit_cuts_off_is_left_out(time_runs_out_at, solve, words, missing, named):
    case, profiles = random_case(0)
    case["grid"]["electricity"]["peak_price"] = 4
    time_runs_out_at(words)
    result = solve(case, profiles, time_limit=LIMIT, alone=True)
    assert result.status == "optimal"
    assert missing not in result
    assert any(named in warning and "time limit" in warning for warning in warnings_of(result))


def test_the_limit_ends_the_building_of_many_years(time_runs_out_at, caplog, tmp_path):
    case = simple({"a": firm("d", growth=0.1)}, sampling={"horizon": 15})
    time_runs_out_at("building the model of year 0")
    with pytest.raises(energyhub.SolveError, match="time limit"):
        energyhub.design(write_case(tmp_path, case, {"d": [1, 2]}), time_limit=LIMIT)
    assert caplog.text.count("building the model") == 1


@pytest.mark.slow
def test_a_week_in_minutes_takes_few_iterations_a_step(iterations, caplog):
    with caplog.at_level(logging.INFO, "energyhub"):
        result = energyhub.design(CASES / "one_minute_week.yaml", workers=1)
    assert result.status == "optimal"
    assert_consistent(result)
    assert sum(iterations) < 20 * 10_080
    assert "calendar.step_minutes" in caplog.text
    doing = [message for message in caplog.messages if "step_minutes" not in message]
    assert doing[doing.index("building the model") + 1].startswith("operating a first design")


def test_progress_gives_the_time_left(monkeypatch, caplog):
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=iter([0, 0.5, 8, 600]).__next__))
    counter = progress.Progress("counting", 10, "years")
    with caplog.at_level(logging.INFO, "energyhub"):
        for _ in range(3):
            counter.advance()
    assert caplog.messages == ["counting: 2 of 10 years, about 30 s left", "counting: 3 of 10 years, about 23 min left"]


@pytest.mark.parametrize(("deadline", "left"), [(np.inf, "40 s"), (45, "15 s")])
def test_a_search_foresees_its_end_from_the_fall_of_its_gap(monkeypatch, deadline, left):
    # A tenth in 20 s, and two more tenths to go.
    monkeypatch.setattr(pace, "time", SimpleNamespace(monotonic=iter([0, 10, 30, 30]).__next__))
    search = pace.Pace(1e-4, 4, deadline)
    search.note_gap(1e-1)
    search.note_gap(1e-2)
    assert str(search) == f"gap 1.0e-02, about {left} left"
