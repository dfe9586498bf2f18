"""numba's cache of compiled code. It only saves time, so neither a full disk nor a damaged file may stop a run."""

from __future__ import annotations

import logging
import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

from numba.core.caching import FunctionCache
from numba.core.serialize import dumps


class ForgivingCache(FunctionCache):
    """Raises RuntimeError, as numba's own does, if no folder for it can be written."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file: Any = _CheckedFiles(self._cache_file)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """None has numba compile the function."""
        try:
            return super().load_overload(signature, context)
        except Exception:  # unpickling a damaged file can raise anything
            _note_once("numba's cache of the compiled simulation is damaged, so that is compiled again.")
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except Exception as error:  # saving also reads the index, which may be damaged
            cause = getattr(error, "strerror", None) or "its cache is damaged"
            _note_once(
                f"the compiled simulation cannot be saved ({cause}), so the next run compiles it again. "
                f"Make room for {self.cache_path}, or set NUMBA_CACHE_DIR to another folder.",
            )


class _CheckedFiles:
    """numba would run whatever machine code its index points at, so each entry carries its key and a checksum."""

    def __init__(self, files: Any) -> None:
        self.files = files

    def save(self, key: Any, code: Any) -> None:
        entry = dumps((key, code))
        self.files.save(key, (zlib.crc32(entry), entry))

    def load(self, key: Any) -> Any:
        stored = self.files.load(key)
        if stored is None:
            return None
        checksum, entry = stored
        if zlib.crc32(entry) != checksum:
            raise ValueError("wrong checksum")
        stored_key, code = pickle.loads(entry)
        # The index is saved first. If the disk was full after that, it points at the code for other arguments.
        return code if stored_key == key else None

    def flush(self) -> None:
        self.files.flush()


@cache  # each of the many compiled functions meets the same fault
def _note_once(text: str) -> None:
    logging.getLogger("energyhub").warning(text)
