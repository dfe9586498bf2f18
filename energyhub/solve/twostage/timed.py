"""A task for each block, all under one clock."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from energyhub.parallel import Workers
from energyhub.progress import Progress
from energyhub.solve.lp import Clock

T = TypeVar("T")

_ROUND = 4  # tasks for each of a cluster's threads


def map_in_time(
    workers: Workers, function: Callable[..., T], calls: Sequence[Sequence[Any]], clock: Clock, progress: Progress
) -> list[T]:
    """Each call gets the clock as its last argument.

    A clock that is sent to a cluster stands still until its task begins, so there the tasks go in short rounds.
    """
    size = len(calls)
    if clock.is_limited and not workers.is_local:
        size = _ROUND * workers.count
    results: dict[int, T] = {}
    while len(results) < len(calls):
        first = len(results)
        for index, result in workers.each(function, [(*call, clock) for call in calls[first : first + size]]):
            results[first + index] = result
            progress.advance()
    return [results[index] for index in range(len(calls))]
