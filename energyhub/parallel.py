"""Where the work runs: threads of this process by default, or any dask cluster."""

from __future__ import annotations

import os
import threading
import time
import weakref
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from functools import partial
from operator import getitem
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING, Any, TypeVar

from dask.local import get_async
from threadpoolctl import threadpool_limits

from energyhub.errors import InputError
from energyhub.progress import Progress

if TYPE_CHECKING:
    from energyhub.cluster import Connection

T = TypeVar("T")
Calls = Sequence[Sequence[Any]]

_interrupts: weakref.WeakKeyDictionary[threading.Thread, Callable[[], object]] = weakref.WeakKeyDictionary()
_dismissed: weakref.WeakSet[threading.Thread] = weakref.WeakSet()
# Seconds between looks for Ctrl-C. Once linopy has imported polars, the signal no longer ends a wait by itself.
_WAKE = 0.2
_PATIENCE = 2.0  # seconds, for a thread whose work is no longer wanted


def on_interrupt(stop: Callable[[], object]) -> None:
    """Say how another thread can end this one's compiled work, which Ctrl-C does not reach."""
    _interrupts[threading.current_thread()] = stop


def stop_if_dismissed() -> None:
    """For the loops of a long task, which would go on after Ctrl-C or another task's failure."""
    if threading.current_thread() in _dismissed:
        raise CancelledError


def has_stragglers() -> bool:
    """Whether a dismissed thread is still in a step that cannot be ended: compiling, or some phases of HiGHS."""
    return any(thread.is_alive() for thread in _dismissed)


class Workers:
    """Runs everything in the calling thread. Tasks are pure, so where they run never changes a result."""

    count = 1
    is_local = True

    def each(self, function: Callable[..., T], calls: Calls) -> Iterator[tuple[int, T]]:
        """Call `function` with each tuple of arguments, which may include handles; yield results as they come."""
        for index, arguments in enumerate(calls):
            yield index, function(*arguments)

    def map(self, function: Callable[..., T], calls: Calls, label: str = "") -> list[T]:
        """All results in order. With a label, progress is logged at most once a second."""
        results = {}
        progress = Progress(label, len(calls))
        for index, result in self.each(function, calls):
            results[index] = result
            progress.advance()
        return [results[index] for index in range(len(calls))]

    def keep(
        self, items: Sequence[Any], wrap: Callable[[Any, Any], Any] | None = None, common: Any = None
    ) -> list[Any]:
        """Handles to items that tasks will need again and again, each as `wrap(common, item)` if that is given."""
        return [wrap(common, item) if wrap else item for item in items]

    def share(self, value: T) -> T:
        """A handle to a value that many tasks need."""
        return value

    def call(self, function: Callable[..., T], *arguments: Any) -> T:
        return self.map(function, [arguments])[0]

    def begin(self, function: Callable[..., T], *arguments: Any) -> Callable[[], T]:
        """Start one long task beside whatever comes next. What this returns waits for its result."""
        return partial(function, *arguments)


class _Threads(Workers):
    """HiGHS releases the GIL, so threads use every core with nothing to start or copy."""

    def __init__(self, count: int) -> None:
        self.count = count
        self.threads: list[threading.Thread] = []
        self.pool = ThreadPoolExecutor(count, "energyhub", lambda: self.threads.append(threading.current_thread()))

    def each(self, function: Callable[..., T], calls: Calls) -> Iterator[tuple[int, T]]:
        finished: SimpleQueue[tuple[int, T] | BaseException] = SimpleQueue()
        failed = threading.Event()

        def task(index: int) -> None:
            try:
                if not failed.is_set():  # it may have been waiting in the pool's queue
                    finished.put((index, function(*calls[index])))
            except BaseException:
                failed.set()
                raise

        def schedule() -> None:
            tasks = {f"task-{index:06d}": (task, index) for index in range(len(calls))}
            try:
                # With as many tasks again in the pool's queue, no thread waits for the scheduler to get the GIL.
                get_async(self.pool.submit, 2 * self.count, tasks, list(tasks))
            except BaseException as error:
                finished.put(error)

        # dask's scheduler gets its own thread, which leaves this one free for results and for Ctrl-C.
        threading.Thread(target=schedule, daemon=True).start()
        for _ in calls:
            if isinstance(result := _wait_for(finished), BaseException):
                raise result
            yield result

    def begin(self, function: Callable[..., T], *arguments: Any) -> Callable[[], T]:
        future = self.pool.submit(function, *arguments)

        def result() -> T:
            while not wait([future], _WAKE).done:
                pass
            return future.result()

        return result

    def close(self) -> None:
        self.pool.shutdown(wait=False, cancel_futures=True)
        _dismissed.update(self.threads)
        deadline = time.monotonic() + _PATIENCE
        for thread in self.threads:
            while thread.is_alive() and time.monotonic() < deadline:
                for stop in filter(None, map(_interrupts.get, self.threads)):
                    stop()
                thread.join(0.02)


def _wait_for(queue: SimpleQueue[T]) -> T:
    while True:
        with suppress(Empty):
            return queue.get(timeout=_WAKE)


class _Cluster(Workers):
    """Kept items go to a worker once. If it dies, the scheduler hands them to another."""

    is_local = False

    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self.count = max(connection.threads(), 1)

    def _submit(self, function: Callable[..., Any], calls: Calls) -> list[Any]:
        columns = list(zip(*calls, strict=True))
        with self.connection.guarded():
            return self.connection.client.map(function, *columns, pure=False) if columns else []

    def _submit_one(self, task: Callable[[], Any]) -> Any:
        with self.connection.guarded():
            return self.connection.client.submit(task, pure=False)

    def each(self, function: Callable[..., T], calls: Calls) -> Iterator[tuple[int, T]]:
        yield from self.connection.results(self._submit(function, calls))

    def keep(
        self, items: Sequence[Any], wrap: Callable[[Any, Any], Any] | None = None, common: Any = None
    ) -> list[Any]:
        # Tasks with no inputs in common are spread over all workers, and later tasks follow their data.
        handles = [self.share(item) for item in items]
        shared = self.share(common)
        return self._submit(wrap, [(shared, handle) for handle in handles]) if wrap else handles

    def begin(self, function: Callable[..., T], *arguments: Any) -> Callable[[], T]:
        future = self._submit_one(partial(function, *arguments))

        def result() -> T:
            ((_position, value),) = self.connection.results([future])
            return value

        return result

    def share(self, value: T) -> T:
        # Unlike scattered data, a task's result can be made again after a worker dies.
        return self._submit_one(partial(getitem, [value], 0))


@contextmanager
def open_workers(count: int | None = None, scheduler: Any = None) -> Iterator[Workers]:
    """`scheduler` is a dask scheduler's address, a cluster or a client."""
    if count is not None and count < 1:
        raise InputError(f"workers must be at least 1, not {count}.")
    if count is not None and scheduler is not None:
        raise InputError("give either workers or a scheduler: a cluster brings its own workers.")
    if scheduler is None:
        threads = _Threads(count or _cores())
        try:
            # After any long dot product, BLAS's own threads would spin on the cores that the solves need.
            with threadpool_limits(1, "blas"):
                yield threads
        finally:
            threads.close()
        return
    from energyhub.cluster import connected  # dask.distributed is slow to import

    with connected(scheduler) as connection:
        yield _Cluster(connection)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
