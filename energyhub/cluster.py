"""Waiting for a dask cluster's results, without waiting for ever once its scheduler or its workers are gone."""

from __future__ import annotations

import logging
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from queue import Empty, SimpleQueue
from typing import Any

import dask.config
from dask.utils import parse_timedelta
from distributed import Client, KilledWorker, as_completed
from distributed.comm import CommClosedError

from energyhub.errors import InputError, SolveError

log = logging.getLogger("energyhub")

_CONNECT_SECONDS = 10
_CHECK_SECONDS = 1.0  # without a result, after which the scheduler is asked for its workers
# How long the scheduler may be silent, or without workers. A worker that is restarted comes back well within it.
_PATIENCE_KEY = "energyhub.cluster-timeout"
_DEFAULT_PATIENCE = "60s"


class _ClusterError(Exception):
    """No SolveError while the work goes on: that would count as a park without a design, and change an advice."""


class Connection:
    """A client whose failures end the run with their cause."""

    def __init__(self, client: Client) -> None:
        self.client = client
        self.patience_seconds = parse_timedelta(dask.config.get(_PATIENCE_KEY, _DEFAULT_PATIENCE))
        self.had_workers = False
        self.deserted_since: float | None = None

    def threads(self) -> int:
        """Of all workers together."""
        try:
            with self.guarded():
                count = sum(self.client.nthreads(callback_timeout=self.patience_seconds).values())
        except OSError:  # which includes the timeout
            raise _lost_scheduler() from None
        if count:
            self.had_workers = True
        return count

    @contextmanager
    def guarded(self) -> Iterator[None]:
        """For each use of the client. A task's own error passes unchanged."""
        if self.client.status != "running":
            raise _lost_scheduler()
        try:
            yield
        except KilledWorker:
            raise _ClusterError("the cluster's workers keep dying on one task. Give them more memory.") from None
        except (CancelledError, CommClosedError):
            raise _lost_scheduler() from None
        except Exception:
            if self.client.status != "running":
                raise _lost_scheduler() from None
            raise

    def results(self, futures: Sequence[Any]) -> Iterator[tuple[int, Any]]:
        """Each future's position and result, as they come. A result is dropped from the cluster once it is here."""
        positions = {future: position for position, future in enumerate(futures)}
        count = len(futures)
        del futures
        arrived: SimpleQueue[tuple[int, Any] | BaseException] = SimpleQueue()
        unwanted = threading.Event()

        def fetch() -> None:
            try:
                with self.guarded():
                    for done in as_completed(positions, loop=self.client.loop).batches():
                        if unwanted.is_set():
                            return
                        for future, result in zip(done, self.client.gather(list(done)), strict=True):
                            arrived.put((positions.pop(future), result))
            except BaseException as error:
                arrived.put(error)

        # dask waits without end for a worker, so it does that in a thread, and this one keeps watch.
        threading.Thread(target=fetch, daemon=True).start()
        try:
            for _ in range(count):
                arrival = self._next(arrived)
                if isinstance(arrival, BaseException):
                    raise arrival
                yield arrival
        finally:
            unwanted.set()

    def _next(self, arrived: SimpleQueue[tuple[int, Any] | BaseException]) -> tuple[int, Any] | BaseException:
        while True:
            try:
                arrival = arrived.get(timeout=_CHECK_SECONDS)
            except Empty:
                self._require_workers()
            else:
                self.had_workers = True
                self.deserted_since = None
                return arrival

    def _require_workers(self) -> None:
        """The first worker may take any time, as it may be in a batch system's queue."""
        if self.threads():
            self.deserted_since = None
        elif self.deserted_since is None:
            self.deserted_since = time.monotonic()
            if self.had_workers:
                log.warning("the cluster has lost all its workers. Waiting %g s for one.", self.patience_seconds)
            else:
                log.warning("the cluster has no workers yet. Start one, or stop with Ctrl-C.")
            log.info("waiting for a worker")
        elif self.had_workers and time.monotonic() > self.deserted_since + self.patience_seconds:
            raise _ClusterError(
                f"all the cluster's workers are gone, and none came back in {self.patience_seconds:g} s. "
                "Their logs say why. Start new ones, or leave the scheduler out, and run the command again."
            )


def _lost_scheduler() -> _ClusterError:
    return _ClusterError(
        "the dask scheduler is lost, or has dropped this run's tasks. "
        "Start it again, or leave it out, and run the command again."
    )


@contextmanager
def connected(scheduler: Any) -> Iterator[Connection]:
    """`scheduler` is an address, a cluster or a client. If it fails, the block ends in a SolveError."""
    is_ours = not isinstance(scheduler, Client)
    client = _client_of(scheduler) if is_ours else scheduler
    try:
        yield Connection(client)
    except _ClusterError as error:
        raise SolveError(str(error)) from None
    finally:
        if is_ours:
            _close(client)


def _close(client: Client) -> None:
    """If the scheduler is gone, this ends dask's attempts to reach it, which dask would log with a traceback."""

    def has_no_traceback(record: logging.LogRecord) -> bool:
        return not record.exc_info

    dask_log = logging.getLogger("distributed.client")
    dask_log.addFilter(has_no_traceback)
    try:
        with suppress(OSError):
            client.close()
    finally:
        dask_log.removeFilter(has_no_traceback)


def _client_of(scheduler: Any) -> Client:
    try:
        return Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no dask scheduler answers at '{scheduler}' ({error}). Start one, or leave it out.") from None
