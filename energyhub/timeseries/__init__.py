"""Users' files to clean series."""

from energyhub.timeseries.table import Table, read_table
from energyhub.timeseries.units import Quantity, unit_factor

__all__ = ["Quantity", "Table", "read_table", "unit_factor"]
