"""Long work is never silent, and its counters only rise."""

import itertools
import logging
import re
import threading
from types import SimpleNamespace

from helpers import firm, simple, write_case

import energyhub
from energyhub import progress
from energyhub.cli import terminal
from energyhub.reliability import simulation


def test_a_step_with_nothing_to_report_repeats_the_last_message(monkeypatch):
    lines, repeated = [], threading.Event()

    def keep(line, **_):
        lines.append(line)
        if len(lines) == 3:
            repeated.set()

    monkeypatch.setattr(terminal, "_SILENT_SECONDS", 0.01)
    monkeypatch.setattr(terminal, "console", lambda stderr: SimpleNamespace(is_terminal=False, print=keep))
    with terminal.command():
        logging.getLogger("energyhub").info("one long solve")
        assert repeated.wait(60)
    assert lines[-1].endswith("s] one long solve")


def test_the_count_of_years_rises_with_each_batch(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(simulation, "_BATCH_STEPS", 8760)
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=itertools.count(step=2).__next__))
    case = simple({"a": firm("d", import_limit=8)}) | {"sampling": {"demand_noise": [-0.1, 0.1]}}
    with caplog.at_level(logging.INFO, "energyhub"):
        energyhub.assess(write_case(tmp_path, case, {"d": [10, 10]}), years=6, compare=False)
    counts = [int(found[1]) for message in caplog.messages if (found := re.search(r"(\d+) of 6 years", message))]
    assert counts == sorted(counts)
    assert {1, 2, 3, 4, 5, 6} <= set(counts)
