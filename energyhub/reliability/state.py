"""The simulation's state: one vector of floats, seen as records so that the compiled code can name its parts."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F) -> F:
    """The functions allocate nothing, so they can do without numba's reference counting."""
    jit: Any = numba.njit
    return jit(cache=True, nogil=True, error_model="numpy", fastmath={"nnan", "nsz"}, forceinline=True, _nrt=False)(
        function
    )


def _floats(names: str) -> np.dtype:
    return np.dtype([(name, np.float64) for name in names.split()])


# In each record: what is given, then what the controller works out in a step, then tallies over the year.
GRID = _floats(
    "import_price export_price emissions import_limit export_limit transfer_limit working contract "
    "need excess hub_supply shortage imports exports sent "
    "event_start event_energy event_peak event_firms"
)
PLACE = _floats(
    "demand import_limit export_limit contract priority "
    "can_import need supply imports exports transfer unserved over_contract "
    "total_demand eens short_steps events quiet longest last_event hits total_import import_cost export_revenue emitted"
)
GENERATOR = _floats("place size profile working cost emissions available output total_output total_cost")
STORAGE = _floats(
    "place room reserve kept charge_efficiency discharge_efficiency charge_power discharge_power "
    "charge_limit discharge_limit working cost stored available offered charge discharge total_cost"
)

# A series: the slot it fills, whether it is weather, and its uniform noise.
COLUMN = np.dtype(
    [
        ("slot", np.int64),
        ("weather", np.int64),
        ("low", float),
        ("span", float),
        ("name", np.uint64),
        ("key", np.uint64),
    ]
)
# A unit that can fail: the slot that holds its working share, and the mean steps of its two states.
UNIT = np.dtype(
    [
        ("slot", np.int64),
        ("share", float),
        ("mean_up", float),
        ("mean_down", float),
        ("fixed", np.int64),
        ("name", np.uint64),
        ("key", np.uint64),
        ("draws", np.int64),
        ("up", np.int64),
        ("change", float),
    ]
)
# A simulated year: its rows of the series, how often it passes through them, and the steps run before it counts.
YEAR = np.dtype([(name, np.int64) for name in ("number", "variant", "first", "length", "passes", "warm_up")])
EVENT = _floats("year start steps energy peak firms")

CAUSES = ("own contract", "substation", "grid outage", "failed asset")


class Layout:
    """The last two places are the hub and the tallies of the whole group."""

    def __init__(self, firms: int, generators: int, storages: int) -> None:
        counts = {
            "grid": (GRID, 1),
            "places": (PLACE, firms + 2),
            "generators": (GENERATOR, generators),
            "storages": (STORAGE, storages),
        }
        self.dtype = np.dtype([(name, kind, (count,)) for name, (kind, count) in counts.items()])
        self.length = self.dtype.itemsize // 8

    def view(self, values: np.ndarray) -> np.ndarray:
        return values.view(self.dtype)[..., 0]

    def slots(self) -> np.ndarray:
        """Each field's position in the vector."""
        return self.view(np.arange(self.length, dtype=float))
