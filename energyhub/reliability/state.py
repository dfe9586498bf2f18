"""The simulation's state: one vector of floats, seen as records so that the compiled code can name its parts."""

from __future__ import annotations

import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np

from energyhub.reliability.caching import ForgivingCache
from energyhub.reliability.records import Generator, Grid, Peak, Place, Storage, dtype_of

F = TypeVar("F", bound=Callable[..., Any])

_HERE = Path(__file__).parent
# numba's cache notices changes only in a function's own file, though it holds what that calls, and the constants.
_SOURCES = [*sorted(_HERE.rglob("*.py")), _HERE.parent / "analysis" / "indicators.py"]
_VERSION = zlib.crc32(b"".join(path.read_bytes() for path in _SOURCES))


def _compiler(inline: bool) -> Callable[[F], F]:
    """The functions allocate nothing, so they can do without numba's reference counting."""
    jit: Any = partial(
        numba.njit, nogil=True, error_model="numpy", fastmath={"nnan", "nsz"}, forceinline=inline, _nrt=False
    )

    def compile_later(function: F) -> F:
        function.__qualname__ += f"_{_VERSION:x}"  # which names its files in the cache
        dispatcher = jit()(function)
        with suppress(RuntimeError):  # no folder for the cache can be written, so each process compiles anew
            dispatcher._cache = ForgivingCache(function)  # where `cache=True` would put numba's own
        return dispatcher

    return compile_later


compiled = _compiler(inline=True)
# For what most steps skip, or is called from several places: inlining that only lengthens the compilation.
compiled_apart = _compiler(inline=False)


class Layout:
    """The last two places are the hub and the tallies of the whole group."""

    def __init__(self, firms: int, generators: int, storages: int, peaks: int) -> None:
        counts = {
            "grid": (Grid, 1),
            "places": (Place, firms + 2),
            "generators": (Generator, generators),
            "storages": (Storage, storages),
            "peaks": (Peak, peaks),
        }
        self.dtype = np.dtype([(name, dtype_of(kind), (count,)) for name, (kind, count) in counts.items()])
        self.length = self.dtype.itemsize // 8

    def view(self, values: np.ndarray) -> np.ndarray:
        return values.view(self.dtype)[..., 0]

    def side_by_side(self, values: np.ndarray) -> np.ndarray:
        """A view of (slot, lane), in which each field is (lane,)."""
        parts = [(part, self.dtype[part].base.names or (), self.dtype[part].shape) for part in self.dtype.names or ()]
        wide = [(part, [(field, float, values.shape[1:]) for field in fields], count) for part, fields, count in parts]
        return values.ravel().view(wide)[0]

    def slots(self) -> np.ndarray:
        """Each field's position in the vector."""
        return self.view(np.arange(self.length, dtype=float))
