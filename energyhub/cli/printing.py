"""Cases and results as text or JSON."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import rich.box
import rich.table
import xarray as xr
from rich.text import Text

from energyhub.case import Case
from energyhub.case.series import sources, unit_of
from energyhub.case.source import Source
from energyhub.cli.terminal import console
from energyhub.report.numbers import figure, sample_size
from energyhub.report.summary import summarise
from energyhub.report.tables import Table
from energyhub.uncertainty.periods import period_shape

_BULKY = {"week_step", "scenario", "step", "input_time", "series", "given", "month", "event", "day", "duration"}
_BULKY |= {"session"}


def print_table(table: Table) -> None:
    """Headings wrap, but a number is never cut, however narrow the terminal."""
    drawn = rich.table.Table(box=rich.box.SIMPLE_HEAD, pad_edge=False, show_edge=False, padding=(0, 1, 0, 0))
    for heading, numeric in zip(table.columns, table.numeric, strict=True):
        drawn.add_column(Text(heading.replace(" (", "\n(")), justify="right" if numeric else "left")
    for row in table.rows:
        drawn.add_row(*map(Text, row))
    output = console()
    output.width = 10_000
    output.print(f"\n{table.title}", style="bold")
    output.print(drawn)


def print_result(result: xr.Dataset, files: list[Path], as_json: bool) -> None:
    if as_json:
        values = {
            name: _nested(array)
            for name, array in result.reset_coords().data_vars.items()
            if not _BULKY & set(array.dims) and "yearly_" not in str(name)
        }
        print(json.dumps({"name": result.attrs["name"], **values, "files": list(map(str, files))}, indent=1))
        return
    summary, output = summarise(result), console()
    output.print(f"{result.attrs['name']}: {summary.title.lower()}", style="bold")
    output.print("\n".join(summary.sentences), soft_wrap=True)
    for table in summary.tables:
        print_table(table)
    written = [f"Wrote {' and '.join(map(str, files))}"] * bool(files)
    output.print(
        "\n".join(
            ["", *summary.caveats, *summary.details, *(f"Warning: {each}" for each in summary.warnings), *written]
        ),
        soft_wrap=True,
    )


def _nested(array: xr.DataArray) -> Any:
    """Mappings by label, or lists along `point`. JSON has no NaN or infinity, so those become null."""
    if array.ndim == 0:
        value = str(array.to_numpy()) if array.dtype.kind == "M" else array.to_numpy().item()
        return None if isinstance(value, float) and not math.isfinite(value) else value
    parts = [_nested(part) for part in array]
    return (
        parts if array.dims[0] == "point" else dict(zip(map(str, array[array.dims[0]].to_numpy()), parts, strict=True))
    )


def print_case(case: Case, as_json: bool) -> None:
    config, shape = case.config, period_shape(case)
    start = case.time[0].tz_localize("UTC").tz_convert(config.timezone)
    series = [_series_facts(case, key, source) for key, source in sources(config)]
    if as_json:
        facts = {"name": case.name, "consumers": list(config.consumers), "techs": list(config.techs_and_fleets)}
        axis = {"timezone": config.timezone, "start": start.isoformat(), "step_hours": case.step_hours}
        counts = dict(zip(("scenarios", "years", "weeks", "steps"), shape, strict=True))
        # JSON has no infinity, which a limit may be.
        series = [{name: None if value == math.inf else value for name, value in each.items()} for each in series]
        print(
            json.dumps(
                {**facts, **axis, **counts, "series": series, "notes": case.notes, "warnings": case.warnings}, indent=1
            )
        )
        return
    lines = [
        f"{case.name} is valid: {len(config.consumers)} consumers, {len(config.techs_and_fleets)} technologies.",
        f"Data: {len(case.time):,} steps of {case.step_hours * 60:g} minutes from {start:%Y-%m-%d %H:%M} "
        f"{config.timezone}.",
        f"Sample: {sample_size(shape)}, {config.sampling.storage} storage.",
    ]
    console().print(
        "\n".join(lines + [f"{'Warning' if note in case.warnings else 'Note'}: {note}" for note in case.notes]),
        soft_wrap=True,
    )
    for facts in series:
        used = (
            f"used: {figure(facts['used_lowest'])} to {figure(facts['used_peak'])} {facts['used_unit']}, "
            f"mean {figure(facts['used_mean'])}"
        )
        console().print("\n  ".join([f"\n{facts['key']}", *_understood(facts), used]), soft_wrap=True)


def _series_facts(case: Case, key: tuple[str | int, ...], source: Source) -> dict[str, Any]:
    values = case.values(source)
    used = {"used_lowest": values.min().item(), "used_mean": values.mean().item(), "used_peak": values.max().item()}
    unit = {"1": "kW/kW"}.get(unit_of(key), unit_of(key))
    return {"key": ".".join(map(str, key)), **_finite(case.data.facts.get(source.key, {})), "used_unit": unit, **used}


def _finite(facts: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in facts.items() if not (isinstance(value, float) and math.isnan(value))}


def _understood(facts: Mapping[str, Any]) -> list[str]:
    if "file" not in facts:
        return []
    unit = f"in {facts['file_unit']}" if facts["file_unit"] else "with no stated unit"
    stamps = {"start": "times at each step's start", "end": "times at each step's end"}.get(
        facts["label"], facts["label"]
    )
    known = f" ({facts['format']})" * bool(facts["format"])
    energy = f"{facts['energy_kwh']:,.3f} kWh, " if "energy_kwh" in facts else ""
    return [
        f"'{facts['column']}' of {facts['file']}{known}, {unit}; {stamps}; {facts['timezone'] or 'no time zone'}",
        f"{facts['steps']:,} steps of {facts['step_minutes']:g} minutes from {facts['start']} to "
        f"{facts['end']}; {facts['filled']:,} values filled",
        f"{energy}mean {figure(facts['mean'], 6)}, peak {figure(facts['peak'], 6)} {facts['unit']}".strip(),
    ]


def print_reading(facts: Mapping[str, Any], output: Path | None, as_json: bool) -> None:
    if as_json:
        print(json.dumps(_finite(facts), indent=1))
    else:
        console().print("\n".join([*_understood(_finite(facts)), *[f"Wrote {output}"] * bool(output)]), soft_wrap=True)
