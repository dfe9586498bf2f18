"""Finished parts of an experiment, kept on disk so that the same command continues where it stopped."""

from __future__ import annotations

import hashlib
import logging
import shutil
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from energyhub.files import require_writable
from energyhub.parallel import Workers
from energyhub.results import open_result, save_result
from energyhub.results.build import package_versions
from energyhub.results.storage import in_chunks

log = logging.getLogger("energyhub")


class Checkpoints:
    """Without a folder nothing is stored. `identity` must change with anything that changes a part."""

    def __init__(self, folder: Path | None, identity: str) -> None:
        self.folder = folder
        self.stamp = hashlib.sha256(identity.encode()).hexdigest()[:16]
        self._open: list[xr.Dataset] = []
        if folder is not None and folder.is_dir():
            if any(not path.name.startswith(self.stamp) for path in folder.glob("*.nc")):
                log.warning("the case, its data or the settings have changed since the interrupted run: starting anew.")
                self.clear()
            elif done := len(list(folder.glob("*.nc"))):
                log.warning("continuing an interrupted run, of which %d parts are stored.", done)

    def _path(self, name: str) -> Path | None:
        return self.folder and self.folder / f"{self.stamp}-{name}.nc"

    def _stored(self, name: str) -> xr.Dataset | None:
        path = self._path(name)
        return self._read(path) if path is not None and path.is_file() else None

    def _read(self, path: Path) -> xr.Dataset:
        self._open.append(in_chunks(xr.open_dataset(path, engine="netcdf4")))
        return self._open[-1]

    def _store(self, name: str, result: xr.Dataset) -> xr.Dataset:
        if (path := self._path(name)) is None:
            return result
        save_result(result, path)
        return self._read(path)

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

    def close(self) -> None:
        for result in self._open:
            result.close()

    def clear(self) -> None:
        self.close()
        if self.folder is not None:
            shutil.rmtree(self.folder, ignore_errors=True)


def resumable(work: Callable[[Checkpoints], xr.Dataset], folder: Path | None, name: str, identity: str) -> xr.Dataset:
    """With a folder, parts are stored there as they finish, and the result as NAME.nc."""
    if folder is not None:
        require_writable(folder / f"{name}.nc")
    checkpoints = Checkpoints(folder and folder / f"{name}.partial", f"{identity} {package_versions()}")
    try:
        result = work(checkpoints)
        if folder is None:
            return result
        save_result(result, folder / f"{name}.nc")
    finally:
        checkpoints.close()
    checkpoints.clear()
    return open_result(folder / f"{name}.nc")
