"""Prices from ENTSO-E's Transparency Platform: its tables, and the XML of its API."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from energyhub.timeseries.axis import MAX_STEPS
from energyhub.timeseries.convention import Convention
from energyhub.timeseries.formats.parts import parse_xml, table_of, text_at, utc_stamps
from energyhub.timeseries.table import Table


def export(table: Table) -> Table | None:
    """The header names the zone, and each row its market time unit, day first."""
    is_export = table.names[table.date_column].startswith("MTU (")
    return replace(table, convention=Convention("ENTSO-E", date_order="dmy")) if is_export else None


def market_document(text: str, file: str) -> list[Table]:
    """UTC. Under curve type A03, a price holds until the next one that is listed."""
    parts, units, steps = [], set(), 0
    for series in parse_xml(text).iter("TimeSeries"):
        units.add(f"{text_at(series, 'currency_Unit.name')}/{text_at(series, 'price_Measure_Unit.name')}")
        for period in series.iter("Period"):
            start, end = (pd.Timestamp(text_at(period, f"timeInterval/{edge}")) for edge in ("start", "end"))
            step = pd.Timedelta(resolution := text_at(period, "resolution"))
            if (steps := steps + abs(count := (end - start) // step)) > MAX_STEPS:
                raise ValueError(f"it exceeds the limit of {MAX_STEPS:,} steps")
            listed = {int(text_at(point, "position")): text_at(point, "price.amount") for point in period.iter("Point")}
            prices = pd.Series(listed, dtype=object).reindex(range(1, count + 1))
            part = {
                "time": utc_stamps((start.timestamp() + step.total_seconds() * np.arange(count)).astype(int)),
                "sequence": series.findtext("classificationSequence_AttributeInstanceComponent.position", "1"),
                "resolution": resolution,
                "price": (prices.ffill() if series.findtext("curveType") == "A03" else prices).to_numpy(),
            }
            parts.append(pd.DataFrame(part))
    if len(units) != 1:
        raise ValueError("it needs prices in one unit")
    rows = pd.concat(parts).drop_duplicates()
    rows = rows.assign(sequence="Sequence " + rows.sequence).rename(columns={"price": f"price [{units.pop()}]"})
    return [table_of(file, dict(rows.items()), "ENTSO-E")]
