"""The files behind a run's checkpoints.

Each is named STAMP-CHECKSUM-NAME.nc. The stamp is that of the run's inputs, so runs with other inputs leave each
other's parts alone. The checksum is that of the file, as NetCDF would return a damaged number without complaint.
"""

from __future__ import annotations

import hashlib
import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import xarray as xr

from energyhub.case.digests import digest_of
from energyhub.outputs import require_writable, writing
from energyhub.results.build import package_versions
from energyhub.results.storage import in_chunks, write_netcdf

log = logging.getLogger("energyhub")

DIGEST_LENGTH = 16  # hexadecimal digits in a file's name


class StoredParts:
    """`identity` must change with anything that changes a part."""

    def __init__(self, folder: Path, identity: str) -> None:
        self.folder = folder
        self.stamp = digest_of(identity, package_versions(), _source_digest())[:DIGEST_LENGTH]
        self.unfinished = folder / f"{self.stamp}.unfinished"
        self.paths: dict[str, Path] = {}  # by the part's name
        for path in folder.glob(f"{self.stamp}-*-*.nc"):
            _stamp, _checksum, name = path.stem.split("-", 2)
            self.paths[name] = path
        self._unannounced = set(self.paths)  # parts of an earlier run, until the user is told that it continues
        self._open: list[xr.Dataset] = []

    def count_others(self) -> int:
        """The parts in the folder that are of runs with other inputs."""
        return sum(not path.name.startswith(self.stamp) for path in self.folder.glob("*.nc"))

    def load(self, name: str) -> xr.Dataset | None:
        """None if the part has to be worked out."""
        path = self.paths.get(name)
        if path is None:
            return None
        if not self._is_whole(path, name):
            log.warning("%s is damaged, so that part is worked out again.", path)
            with writing(path):
                self.paths.pop(name).unlink(missing_ok=True)
            return None
        if name in self._unannounced:
            self._unannounced.clear()
            log.warning("continuing an interrupted run from its parts in %s.", self.folder)
        return self._read(path)

    def save(self, name: str, part: xr.Dataset) -> xr.Dataset:
        """Returns the part as it comes back from its file, so that a continued run sees the very same."""
        with writing(self.folder):
            self.folder.mkdir(exist_ok=True)
            try:
                write_netcdf(part, self.unfinished)
                path = self.unfinished.replace(self._path_for(self.unfinished, name))
            finally:
                self.unfinished.unlink(missing_ok=True)
        self.paths[name] = path
        return self._read(path)

    def close(self) -> None:
        for part in self._open:
            part.close()

    def clear(self) -> None:
        """Remove this run's parts, and the folder if that leaves it empty."""
        for path in list(self.folder.glob(f"{self.stamp}*")):
            with suppress(OSError):
                path.unlink()
        with suppress(OSError):
            self.folder.rmdir()

    def _path_for(self, content: Path, name: str) -> Path:
        with content.open("rb") as file:
            checksum = hashlib.file_digest(file, "sha256").hexdigest()[:DIGEST_LENGTH]
        return self.folder / f"{self.stamp}-{checksum}-{name}.nc"

    def _is_whole(self, path: Path, name: str) -> bool:
        try:
            return path == self._path_for(path, name)
        except OSError:
            return False

    def _read(self, path: Path) -> xr.Dataset:
        self._open.append(in_chunks(xr.open_dataset(path, engine="netcdf4")))
        return self._open[-1]


@contextmanager
def stored_parts(folder: Path, identity: str) -> Iterator[StoredParts]:
    """The parts are removed only if the block succeeds."""
    parts = StoredParts(folder, identity)
    require_writable(parts.unfinished)
    if others := parts.count_others():
        log.warning(
            "%s holds %d part(s) of an interrupted run with another case, other data, settings or versions%s. "
            "They are kept, so that run can still be continued. Delete that folder once you no longer need them.",
            folder,
            others,
            "" if parts.paths else ": starting anew",
        )
    try:
        yield parts
    except BaseException:
        if parts.paths:
            log.warning("the finished work is kept in %s, and the same command continues from it.", folder)
        raise
    finally:
        parts.close()
    parts.clear()


@cache
def _source_digest() -> str:
    """In a checkout, an update changes the code and leaves the version as it is."""
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()
