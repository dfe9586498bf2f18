"""The model's inputs: declared once in `table`, read from a case, checked, and combined in `derived`."""

from energyhub.inputs.checking import checked
from energyhub.inputs.declaration import (
    ASSET,
    CONTRACTS,
    CONTROLLER,
    PLACE_CARRIER,
    PREDICTIVE,
    SCHEDULING,
    SIZING,
    TIME_DIMS,
)
from energyhub.inputs.engines import given_keys, require_honoured, unhonoured
from energyhub.inputs.parameters import grown, parameters, sampled
from energyhub.inputs.table import INPUTS

__all__ = [
    "ASSET",
    "CONTRACTS",
    "CONTROLLER",
    "INPUTS",
    "PLACE_CARRIER",
    "PREDICTIVE",
    "SCHEDULING",
    "SIZING",
    "TIME_DIMS",
    "checked",
    "given_keys",
    "grown",
    "parameters",
    "require_honoured",
    "sampled",
    "unhonoured",
]
