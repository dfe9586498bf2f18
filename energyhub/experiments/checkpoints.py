"""Finished parts of a run, kept on disk so that the same command continues where it stopped."""

from __future__ import annotations

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import xarray as xr

from energyhub.case.digests import Digestible, digest_of
from energyhub.experiments.stored_parts import DIGEST_LENGTH, StoredParts
from energyhub.parallel import Workers

log = logging.getLogger("energyhub")


@dataclass(frozen=True)
class Checkpoints:
    """Works out only the parts that are not stored. Without `parts`, nothing is stored.

    A part's name must stand for the same work in every run of the same inputs.
    """

    parts: StoredParts | None = None
    prefix: str = ""

    def based_on(self, *inputs: Digestible) -> Checkpoints:
        """For parts that depend on more than the run's case and settings: on another file, or on an earlier part.

        Give what was read or found, and use just that for the work. The parts are then reused only for the same.
        """
        if self.parts is None:
            return self
        return replace(self, prefix=f"{digest_of(self.prefix, *inputs)[:DIGEST_LENGTH]}-")

    def get(self, name: str, compute: Callable[[], xr.Dataset]) -> xr.Dataset:
        stored = self._stored(name)
        return self._store(name, compute()) if stored is None else stored

    def batch(
        self, workers: Workers, function: Callable[..., xr.Dataset], calls: Sequence[Sequence[Any]], label: str
    ) -> list[xr.Dataset]:
        """Each call gets workers as its last argument, and is stored as it finishes."""
        results = {i: stored for i in range(len(calls)) if (stored := self._stored(f"{label}-{i}")) is not None}
        todo = [i for i in range(len(calls)) if i not in results]
        # With a call for every worker, each keeps to its own core. Otherwise they take turns on all cores.
        outer, inner = (workers, Workers()) if len(todo) >= workers.count else (Workers(), workers)
        for position, result in outer.each(function, [(*calls[i], inner) for i in todo]):
            results[todo[position]] = self._store(f"{label}-{todo[position]}", result)
            log.info("%s %d of %d done", label, len(results), len(calls), extra={"milestone": True})
        return [results[i] for i in range(len(calls))]

    def _stored(self, name: str) -> xr.Dataset | None:
        if self.parts is None:
            return None
        return self.parts.load(self.prefix + name)

    def _store(self, name: str, result: xr.Dataset) -> xr.Dataset:
        if self.parts is None:
            return result
        return self.parts.save(self.prefix + name, result)
