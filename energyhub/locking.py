"""One run at a time in a folder."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from energyhub.errors import InputError, Problem
from energyhub.outputs import require_writable, writing

log = logging.getLogger("energyhub")

_LOCK_NAME = ".energyhub.lock"


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The system holds the lock, and drops it when the process ends. So a killed run leaves the folder free."""
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
    path = folder / _LOCK_NAME
    lock = FileLock(path)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        message = "is in use by another run. Wait for that to end, or give another folder."
        raise InputError(Problem(message, str(folder))) from None
    except OSError as error:
        # Either nothing can be written there, or it is one of the network drives that have no locks.
        require_writable(path)
        log.warning("%s cannot be locked (%s). See to it that no other run uses it.", folder, error.strerror or error)
    try:
        yield
    finally:
        # The file must go while it is still locked. Windows refuses that, and there filelock removes it.
        with suppress(OSError):
            path.unlink()
        lock.release()
