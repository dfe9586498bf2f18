"""A real dask scheduler with two worker processes, on loopback."""

import logging
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import CancelledError

import pytest
import xarray as xr
from distributed import Client
from helpers import firm, random_case, simple, write_case

import energyhub
from energyhub.operation.planner import Policy
from energyhub.operation.rolling import Horizon
from energyhub.operation.schedules import planner_for
from energyhub.parallel import open_workers


@pytest.fixture
def cluster(tmp_path):
    """The workers run in an empty folder, and never see the case's files."""
    (folder := tmp_path / "elsewhere").mkdir()

    def start(*arguments):
        command = [
            sys.executable,
            "-m",
            "dask",
            *arguments,
            "--host",
            "127.0.0.1",
            "--no-dashboard",
            "--scheduler-file",
            "scheduler.json",
        ]
        return subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)

    processes = [start("scheduler", "--port", "0", "--dashboard-address", "127.0.0.1:0")]
    processes += [
        start("worker", "--nthreads", "1", "--no-nanny", "--dashboard-address", "127.0.0.1:0") for _ in range(2)
    ]
    try:
        with Client(scheduler_file=str(folder / "scheduler.json"), set_as_default=False, timeout=90) as client:
            client.wait_for_workers(2, timeout=90)
            yield client.scheduler.address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.slow
def test_a_cluster_gives_the_same_answers_even_if_a_worker_dies(tmp_path, cluster, caplog):
    address, workers = cluster
    path = write_case(tmp_path, *random_case(2, steps=48, scenarios=16, demand_noise=[-0.4, 0.4]))
    case = energyhub.check(path)
    (tmp_path / "profiles.csv").unlink()

    vary = {"vary": {"techs.battery.capex": {"factors": [0.5, 2]}}, "method": "decomposed"}
    here, there = (
        energyhub.experiment("sensitivity", case, overrides=vary, scheduler=where) for where in (None, address)
    )
    xr.testing.assert_identical(here, there)
    expected = energyhub.design(case, method="decomposed", gap=1e-7)
    here, there = (energyhub.assess(expected, years=120, scheduler=where) for where in (None, address))
    xr.testing.assert_identical(here, there)

    class Killer(logging.Handler):
        def emit(self, record):
            if "block solves" in record.getMessage() and workers[0].poll() is None:
                workers[0].kill()
                workers[0].wait()

    logging.getLogger("energyhub").addHandler(killer := Killer())
    try:
        with caplog.at_level(logging.INFO, "energyhub"):
            survived = energyhub.design(case, method="decomposed", gap=1e-7, scheduler=address)
    finally:
        logging.getLogger("energyhub").removeHandler(killer)
    assert workers[0].poll() is not None
    xr.testing.assert_identical(survived, expected)


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_a_sweep_continues_after_ctrl_c_or_a_kill(tmp_path, how):
    path = write_case(tmp_path, *random_case(0, steps=96, scenarios=6, demand_noise=[-0.4, 0.4]))
    command = [sys.executable, "-m", "energyhub", "experiment", "tradeoff", "--case", path, "-o", tmp_path / "out"]
    command += ["--set", "penalties=[0.5, 1, 2, 4, 8, 16]", "--set", "assess_years=0"]
    first = subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    )
    while not list((tmp_path / "out").glob("tradeoff.partial/*.nc")) and first.poll() is None:
        time.sleep(0.02)
    first.send_signal(how)
    assert "Traceback" not in first.communicate()[1]
    assert first.returncode == (128 + how if how == signal.SIGINT else -how)
    second = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "continuing an interrupted run" in second.stderr
    assert energyhub.open_result(tmp_path / "out" / "tradeoff.nc").sizes["point"] == 6


def test_a_task_solves_nothing_more_once_its_workers_are_closed(tmp_path):
    planner, _ = planner_for(
        energyhub.check(write_case(tmp_path, simple({"a": firm(1)}), {"x": [0, 0]})), None, Horizon()
    )
    began = threading.Event()

    def for_ever():
        while True:
            planner.schedule(0, Policy())
            began.set()

    with open_workers(1) as workers:
        result = workers.begin(for_ever)
        assert began.wait(60)
    with pytest.raises(CancelledError):
        result()


STUCK = """
import signal, threading, energyhub.api, energyhub.cli, energyhub.parallel

def stuck():
    threading.Event().wait(0.5)
    signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
    threading.Event().wait()

def check(*_, **__):
    with energyhub.parallel.open_workers(1) as workers:
        workers.call(stuck)

signal.signal(signal.SIGINT, signal.default_int_handler)
signal.siginterrupt(signal.SIGINT, False)  # as importing polars does
energyhub.check = energyhub.api.check = check
energyhub.cli.main()
"""


@pytest.mark.slow
def test_ctrl_c_does_not_wait_for_a_step_that_cannot_be_ended():
    run = subprocess.run([sys.executable, "-c", STUCK, "check", "any"], capture_output=True, text=True, timeout=60)
    assert run.returncode == 130 and run.stderr.startswith("Stopped.")
