"""Users' files to clean series."""

from energyhub.timeseries.hints import Hints, NoSuchColumn
from energyhub.timeseries.reader import Reader, Reading

__all__ = ["Hints", "NoSuchColumn", "Reader", "Reading"]
