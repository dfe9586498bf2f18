"""Fill numba's cache in another process, while this one solves. In a thread, the compiler would hold the GIL."""

from __future__ import annotations

import logging
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

import cloudpickle

from energyhub.parallel import Workers
from energyhub.reliability.kernel import run_years
from energyhub.reliability.simulation import COMPILING, run_intact
from energyhub.reliability.site import Site


@contextmanager
def compiling_meanwhile(site: Site, workers: Workers) -> Iterator[None]:
    """It only saves time: whatever the other process leaves undone, the first simulation compiles as usual."""
    process = _begin(site) if workers.is_local and workers.count > 1 and _cache_is_empty() else None
    try:
        yield
        if process and process.poll() is None:
            logging.getLogger("energyhub").info(COMPILING, extra={"milestone": True})
            while process.poll() is None:  # a plain wait would not end on Ctrl-C
                time.sleep(0.1)
    finally:
        if process:
            process.kill()  # numba writes its cache atomically
            process.wait()


def _cache_is_empty() -> bool:
    """False also if there is no folder for a cache, or if this process has compiled the kernel already."""
    kernel: Any = run_years  # numba's dispatcher, or a plain function under NUMBA_DISABLE_JIT
    if not hasattr(kernel, "stats") or kernel.signatures or not (folder := kernel.stats.cache_path):
        return False
    return not any(Path(folder).glob(f"*{kernel.__qualname__}*.nbi"))


def _begin(site: Site) -> subprocess.Popen[bytes] | None:
    # multiprocessing would run the user's script a second time, unless that has a guard.
    with suppress(OSError), TemporaryFile() as given:
        cloudpickle.dump(site, given)
        given.seek(0)
        return subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=given,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        )
    return None


if __name__ == "__main__":
    own = cloudpickle.load(sys.stdin.buffer)
    run_intact(own, own.constants, 0, only_hours=own.case.step_hours)
