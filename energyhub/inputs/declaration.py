"""How an input is declared: its dimensions, and the engines that can honour it."""

from __future__ import annotations

from collections.abc import Set
from dataclasses import dataclass
from enum import Enum

TIME_DIMS = ("scenario", "year", "week", "step")
# The dimension `consumer` holds every place, the hub included.
PLACE, CARRIER, TECH = ("consumer",), ("carrier",), ("tech",)
PLACE_CARRIER = (*PLACE, *CARRIER)
ASSET = (*TECH, *PLACE)
PEAK = ("peak_charge",)
# Each contract of a result, with the inputs for its price, its least size and its largest.
CONTRACTS = {
    "contract": ("capacity_price", "contract_min", "contract_max"),
    "total_contract": ("grid_capacity_price", "grid_contract_min", "grid_contract_max"),
    "window_contract": ("window_price", "window_min", "window_max"),
    "total_window_contract": ("grid_window_price", "grid_window_min", "grid_window_max"),
}


class Engine(Enum):
    """A way to work out how the park runs."""

    SIZING = "the optimiser"
    SCHEDULING = "the rolling horizon"
    CONTROLLER = "the controller"
    PREDICTIVE = "the predictive controller"


SIZING, SCHEDULING, CONTROLLER, PREDICTIVE = Engine
ALL = frozenset(Engine)


@dataclass(frozen=True)
class Input:
    """One variable of the Dataset from which every engine works.

    dims : its own dimensions. Where it varies in time, it has some of TIME_DIMS as well, or `block` and `step`.
    default : its value wherever the case gives none. Only an input whose default is NaN may hold NaN.
    engines : those that take it into account. Any other refuses a case that gives one of its keys.
    keys : the keys in its section of the case that it is made from, if that is not just its own name.
    """

    dims: tuple[str, ...]
    unit: str
    meaning: str
    default: float | bool | str = 0.0
    engines: Set[Engine] = frozenset({SIZING})
    keys: tuple[str, ...] = ()
