"""Meter data in Australia's NEM12 and North America's Green Button. Each channel becomes a table."""

from __future__ import annotations

import csv
import io
from collections import defaultdict
from dataclasses import replace
from xml.etree.ElementTree import Element

import numpy as np

from energyhub.errors import InputError, Problem
from energyhub.timeseries.formats.parts import parse_xml, table_of, text_at, utc_stamps
from energyhub.timeseries.table import Table

_MARKET_TIME = np.timedelta64(10, "h")  # ahead of UTC, all year
_UNITS = {"72": "Wh", "38": "W", "73": "kvarh", "42": "m³"}
_FLOWS = {"1": "delivered", "4": "net", "19": "received"}


def nem12(text: str, file: str) -> list[Table]:
    """Record 200 opens a channel, 300 has a day of it, and 400 the quality of some of its steps: N is no data."""
    channels: defaultdict[tuple[str, str, str], list[tuple[int, np.ndarray, np.ndarray]]] = defaultdict(list)
    days, minutes = None, 0
    separator = max(",;\t", key=text.partition("NEM12")[2].partition("\n")[0].count)  # as a spreadsheet may save it
    for line, row in enumerate(csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True), start=1):
        try:
            if row[:1] == ["200"]:
                days, minutes = channels[row[1], row[4], row[7]], int(row[8])
            elif row[:1] in (["300"], ["400"]) and days is None:
                raise ValueError
            elif row[:1] == ["300"] and days is not None:
                count, day = 1440 // minutes, np.datetime64(f"{row[1][:4]}-{row[1][4:6]}-{row[1][6:]}")
                values, quality = np.array(row[2 : 2 + count], object), row[2 + count][0]
                if not quality.isalpha() or minutes < 1:
                    raise ValueError
                starts = day + np.arange(count) * np.timedelta64(minutes, "m") - _MARKET_TIME
                days.append((line, starts, np.where(quality == "N", "", values)))
            elif row[:1] == ["400"] and days and row[3].startswith("N"):
                days[-1][2][int(row[1]) - 1 : int(row[2])] = ""
        except (ValueError, IndexError, ZeroDivisionError):
            message = f"this NEM12 record {row[0]} is damaged, or does not fit its record 200. Download the file again."
            raise InputError(Problem(message, file, line)) from None
    several, tables = len({meter for meter, _, _ in channels}) > 1, []
    for (meter, suffix, unit), own in channels.items():
        if own:
            lines, starts, values = zip(*own, strict=True)
            columns = {"start": utc_stamps(np.concatenate(starts))}
            columns[f"{meter} " * several + f"{suffix} [{unit}]"] = np.concatenate(values)
            tables.append(table_of(file, columns, "NEM12", np.repeat(lines, list(map(len, starts)))))
    return [replace(table, separator=separator) for table in tables]


def green_button(text: str, file: str) -> list[Table]:
    """Unix times. A block's ReadingType has its unit, and a MeterReading links the two."""
    entries = list(parse_xml(text).iter("entry"))

    def holding(tag: str) -> list[tuple[Element, Element]]:
        return [(entry, part) for entry in entries for part in entry.iterfind(f"content/{tag}")]

    def links(entry: Element, relation: str) -> list[str]:
        return [link.get("href", "") for link in entry.iterfind("link") if link.get("rel") == relation]

    types = {"".join(links(entry, "self")): part for entry, part in holding("ReadingType")}
    related = [links(entry, "related") for entry, _ in holding("MeterReading")]
    type_of = {block: types[link] for each in related for link in each if link in types for block in each}
    channels: defaultdict[tuple[str, Element], list[Element]] = defaultdict(list)
    for entry, block in holding("IntervalBlock"):
        owner = "".join(links(entry, "up"))
        kind = next(iter(types.values())) if len(types) == 1 else type_of[owner]
        channels[owner, kind] += block.iterfind("IntervalReading")
    flows, tables = [_FLOWS.get(kind.findtext("flowDirection", "1"), "other") for _, kind in channels], []
    for number, ((_, kind), readings) in enumerate(channels.items()):
        name, power = flows[number], int(kind.findtext("powerOfTenMultiplier", "0"))
        name += f" {flows[: number + 1].count(name)}" * (flows.count(name) > 1)
        if unit := _UNITS.get(text_at(kind, "uom")):
            columns = {"start": utc_stamps([int(text_at(each, "timePeriod/start")) for each in readings]).tolist()}
            columns[f"{name} [{unit}]"] = [f"{text_at(each, 'value')}e{power}" for each in readings]
            tables.append(table_of(file, columns, "Green Button"))
    return tables
