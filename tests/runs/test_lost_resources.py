"""A lost cluster or a full disk ends in a clear message, with the finished work kept."""

import os
import subprocess
import sys
import time

import pytest
from distributed import Client
from helpers import firm, simple, write_case
from pytest import approx

import energyhub
from energyhub.errors import SolveError
from energyhub.parallel import open_workers

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")


@pytest.fixture
def park(tmp_path):
    """A firm that takes 10 kW all year, at 0.1 EUR/kWh, with an offer of 0.05."""
    options = {"offer": {"grid.electricity.import_price": 0.05}}
    case = simple({"a": firm("d")}, control="reserve", sampling={"year_to_year": False}, options=options)
    return write_case(tmp_path / "park", case, {"d": [10] * 168})


@pytest.fixture
def cluster(tmp_path):
    """A scheduler's address on loopback, its process, and that of its one worker."""

    def start(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1", "--scheduler-file", "dask.json"]
        command += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        return subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)

    scheduler = start("scheduler", "--port", "0")
    worker = start("worker", "--nthreads", "1", "--no-nanny")
    try:
        with Client(scheduler_file=str(tmp_path / "dask.json"), set_as_default=False, timeout=90) as client:
            client.wait_for_workers(1, timeout=90)
            address = client.scheduler.address
        yield address, scheduler, worker
    finally:
        for process in (scheduler, worker):
            process.kill()
            process.wait()


# The command line, which sends a signal to a process as soon as the first option's figures are stored.
SIGNALLING = """
import os, signal, sys
from energyhub.cli import main
from energyhub.experiments.stored_parts import StoredParts

victim, number = int(sys.argv.pop(1)), getattr(signal, sys.argv.pop(1))
save = StoredParts.save

def save_and_signal(parts, name, result):
    if name.endswith("figures-0"):
        os.kill(victim, number)
    return save(parts, name, result)

StoredParts.save = save_and_signal
main()
"""


@pytest.mark.slow
@posix_only
@pytest.mark.parametrize(
    ("victim", "how", "said"),
    [
        ("scheduler", "SIGKILL", "the dask scheduler is lost"),
        ("scheduler", "SIGSTOP", "the dask scheduler is lost"),  # silent, as behind a broken network
        ("worker", "SIGKILL", "all the cluster's workers are gone"),
    ],
)
def test_a_lost_cluster_ends_an_advice_that_can_be_continued(tmp_path, park, cluster, caplog, victim, how, said):
    address, scheduler, worker = cluster
    process = scheduler if victim == "scheduler" else worker
    out = tmp_path / "out"
    command = [sys.executable, "-c", SIGNALLING, str(process.pid), how, "advise", park, "-o", out]
    command += ["--years", "2", "--coalitions", "0", "--scheduler", address]
    environment = os.environ | {"DASK_ENERGYHUB__CLUSTER_TIMEOUT": "5s"}
    run = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=600)
    assert "Traceback" not in run.stderr
    assert run.returncode == 1
    assert said in run.stderr.splitlines()[-1]
    assert "has no design" not in run.stderr
    assert "the finished work is kept" in run.stderr

    advice = energyhub.advise(park, out, years=2, coalitions=0)
    assert "continuing an interrupted run" in caplog.text
    assert advice.annual_cost.item() == approx(10 * 8760 * 0.05)


@pytest.mark.slow
def test_a_scheduler_that_is_lost_during_a_task_is_not_a_park_without_a_design(cluster):
    address, scheduler, _worker = cluster
    with pytest.raises(SolveError, match="scheduler is lost"), open_workers(scheduler=address) as workers:
        with pytest.raises(FileNotFoundError):  # a task's own error is not the cluster's
            workers.call(os.stat, "no such file")
        result = workers.begin(time.sleep, 600)
        scheduler.kill()
        try:
            result()
        except SolveError:
            pytest.fail("an advice would go on without this option")


# No file can grow past the limit, also for root: what a process sees of a full disk.
FULL_DISK = """
import resource

def fill_disk(most_bytes):
    resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, resource.getrlimit(resource.RLIMIT_FSIZE)[1]))
"""

FILLING = f"""{FULL_DISK}
from energyhub.cli import main
from energyhub.experiments.stored_parts import StoredParts

save = StoredParts.save

def save_and_fill(*arguments):
    stored = save(*arguments)
    fill_disk(2000)
    return stored

StoredParts.save = save_and_fill
main()
"""


@pytest.mark.slow
@posix_only
def test_a_full_disk_under_the_checkpoints(tmp_path, park, caplog):
    out = tmp_path / "out"
    command = [sys.executable, "-c", FILLING, "advise", park, "-o", out, "--years", "2", "--coalitions", "0"]
    run = subprocess.run(command, capture_output=True, text=True)
    assert "Traceback" not in run.stderr
    assert run.returncode == 2
    assert "advice.partial: cannot be written" in run.stderr
    assert "Make room" in run.stderr
    assert len(list(out.glob("advice.partial/*"))) == 1

    assert energyhub.advise(park, out, years=2, coalitions=0).annual_cost.item() == approx(10 * 8760 * 0.05)
    assert "continuing an interrupted run" in caplog.text


@pytest.mark.slow
@posix_only
def test_an_assessment_goes_on_with_a_full_disk_under_numbas_cache(tmp_path, park):
    script = f"{FULL_DISK}\nimport energyhub, sys\nfill_disk(100)\n"
    script += "print(energyhub.assess(sys.argv[1], years=2, compare=False).annual_cost.item())"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    run = subprocess.run([sys.executable, "-c", script, park], env=environment, capture_output=True, text=True)
    assert run.stderr.count("cannot be saved") == 1
    assert "Traceback" not in run.stderr
    assert float(run.stdout) == approx(10 * 8760 * 0.1)


COMPILED = """
import json, sys
from energyhub.reliability.state import compiled

@compiled
def doubled(number):
    return 2 * number

print(doubled(json.loads(sys.argv[1])), sum(doubled.stats.cache_hits.values()))
"""


@pytest.fixture
def doubled(tmp_path):
    """Gives what a compiled function returns in a new process, whether it came from the cache, and the notes."""
    (tmp_path / "script.py").write_text(COMPILED)

    def doubled(number):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, tmp_path / "script.py", repr(number)]
        run = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
        value, hits = run.stdout.split()
        return float(value), hits == "1", run.stderr

    return doubled


def zeroed_in_the_middle(content):
    middle = len(content) // 2
    return content[:middle] + bytes(200) + content[middle + 200 :]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("suffix", "damaged"), [("nbi", lambda _: b""), ("nbc", lambda _: b"garbage"), ("nbc", zeroed_in_the_middle)]
)
def test_a_damaged_numba_cache_is_compiled_again_and_mended(tmp_path, doubled, suffix, damaged):
    doubled(3)
    (path,) = tmp_path.glob(f"cache/**/*.{suffix}")
    path.write_bytes(damaged(path.read_bytes()))
    value, was_cached, notes = doubled(3)
    assert (value, was_cached) == (6, False)
    assert "is damaged" in notes
    assert doubled(3) == (6, True, "")


@pytest.mark.slow
def test_code_for_other_arguments_is_never_taken_from_the_cache(tmp_path, doubled):
    """As when the disk had room for a new index, and not for the code that it names."""
    doubled(3)
    (code,) = tmp_path.glob("cache/**/*.nbc")
    for_whole_numbers = code.read_bytes()
    (index,) = tmp_path.glob("cache/**/*.nbi")
    index.unlink()
    doubled(0.75)
    code.write_bytes(for_whole_numbers)
    assert doubled(0.75)[:2] == (1.5, False)
