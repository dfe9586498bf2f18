"""What the transcriptions of all formats need."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any
from xml.etree import ElementTree

import numpy as np

from energyhub.timeseries.cells import MAX_CELLS, TEXT
from energyhub.timeseries.convention import Convention
from energyhub.timeseries.table import Table


def table_of(
    file: str, columns: Mapping[str, Any], name: str = "", lines: Any = 0, remarks: Sequence[str] = ()
) -> Table:
    """The first column is the time. A line of 0 is none."""
    if sum(map(len, columns.values())) > MAX_CELLS:
        raise ValueError(f"it exceeds the limit of {MAX_CELLS:,} values")
    cells = np.column_stack([np.asarray(values, object).astype(TEXT) for values in columns.values()])
    if not len(cells):
        raise ValueError("it holds no values")
    return Table(file, list(columns), cells, np.broadcast_to(lines, len(cells)), 0, [*remarks], ",", Convention(name))


def utc_stamps(seconds: Any) -> np.ndarray:
    return np.strings.add(np.datetime_as_string(np.asarray(seconds, "datetime64[s]")), "Z")


def parse_xml(text: str) -> ElementTree.Element:
    """Without namespaces."""
    if "<!DOCTYPE" in text:  # its entities could expand without bound
        raise ValueError("it has a DOCTYPE")
    root = ElementTree.fromstring(text.strip())
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def text_at(element: ElementTree.Element, path: str) -> str:
    if (text := element.findtext(path)) is None:
        raise KeyError(path)
    return text.strip()
