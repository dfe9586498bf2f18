"""The kernel is compiled in another process while a sweep is solved."""

import os
import subprocess
import sys

import psutil
import pytest
from helpers import PARK

import energyhub
from energyhub.parallel import open_workers
from energyhub.reliability import precompiling
from energyhub.reliability.site import build_site

SWEEP = """
import sys
import energyhub
from energyhub.reliability.kernel import run_years

energyhub.experiment("tradeoff", case=sys.argv[1], workers=2, overrides={"penalties": [25], "assess_years": 2})
print(sum(run_years.stats.cache_hits.values()), sum(run_years.stats.cache_misses.values()))
"""


@pytest.mark.slow
def test_a_first_sweep_finds_its_kernel_compiled(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-c", SWEEP, PARK / "listed_1x2.yaml"]
    assert subprocess.check_output(command, env=environment, text=True).split() == ["1", "0"]


def test_ctrl_c_leaves_no_process_behind(monkeypatch):
    monkeypatch.setattr(precompiling, "_cache_is_empty", lambda: True)
    site, before = build_site(energyhub.check(PARK / "listed_1x2.yaml"), False), set(psutil.Process().children())
    with pytest.raises(KeyboardInterrupt), open_workers(2) as workers, precompiling.compiling_meanwhile(site, workers):
        (compiler,) = set(psutil.Process().children()) - before
        raise KeyboardInterrupt
    assert not compiler.is_running()
