"""Users' files to clean series."""

from energyhub.timeseries.facts import Reading
from energyhub.timeseries.hints import Hints, NoSuchColumn
from energyhub.timeseries.reader import Reader

__all__ = ["Hints", "NoSuchColumn", "Reader", "Reading"]
