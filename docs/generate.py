"""Write the reference pages from the code. Usage: make docs. A test keeps them current."""

from __future__ import annotations

import inspect
import json
import re
import textwrap
from collections.abc import Iterable
from pathlib import Path
from typing import Any, get_args, get_type_hints

from typer.main import get_command

import energyhub
from energyhub.case import (
    commitment,
    control,
    fleets,
    sampling,
    schema,
    sizes,
    source,
    tariff,
    techs,
    windows,
    year_to_year,
)
from energyhub.case.json_schema import json_schema
from energyhub.case.validation import Section, keys_in
from energyhub.cli import commands as cli_commands
from energyhub.experiments.base import Experiment
from energyhub.experiments.pipeline import EXPERIMENTS
from energyhub.inputs import table as input_table
from energyhub.inputs.declaration import Engine
from energyhub.results import variables

HERE = Path(__file__).parent
MARK = "<!-- Everything below is written by `make docs`. -->"

SECTIONS: dict[str, type[Section]] = {
    "Top level": schema.Config,
    "calendar": schema.Calendar,
    "economics": schema.Economics,
    "economics.cvar": schema.Cvar,
    "economics.tax": schema.Tax,
    "grid.CARRIER": schema.Grid,
    "hub": schema.Hub,
    "hub.CARRIER": schema.HubConnection,
    "consumers.NAME": schema.Consumer,
    "consumers.NAME.CARRIER": schema.Connection,
    "consumers.NAME.year_to_year": year_to_year.FirmYears,
    "A tariff": tariff.Tariff,
    "window_contract": tariff.WindowContract,
    "limiting_contract": tariff.LimitingContract,
    "reliability": schema.Reliability,
    "techs.NAME": techs.Asset,
    "kind: generator": techs.Generator,
    "kind: converter": techs.Converter,
    "kind: storage": techs.Storage,
    "kind: fleet": fleets.Fleet,
    "spread": fleets.Spread,
    "sessions": fleets.Sessions,
    "size": sizes.Size,
    "economy_of_scale": sizes.EconomyOfScale,
    "power, charge_power, discharge_power": sizes.PowerSize,
    "failure": techs.Failure,
    "commitment": commitment.Commitment,
    "commitment.part_load": commitment.PartLoad,
    "control": control.Control,
    "sampling": sampling.Sampling,
    "sampling.year_to_year": year_to_year.YearToYear,
    "sampling.days.NAME": sampling.Day,
    "sampling.table": sampling.GivenScenarios,
    "sampling.factors.NAME": sampling.Factor,
    "A series": source.Source,
    "A window": windows.Window,
    "A window of a series": windows.ValueWindow,
    "pv": source.Pv,
    "wind": source.Wind,
}


def table(headings: str, rows: Iterable[Iterable[str]]) -> str:
    lines = [headings.split(", "), ["---"] * len(headings.split(", ")), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in lines)


def default(info: Any) -> str:
    if info.is_required():
        return "required"
    if info.default in (None, {}, []) or isinstance(info.default, Section):
        return ""
    return "unlimited" if info.default == float("inf") else f"`{json.dumps(info.default).strip(chr(34))}`"


def keys(title: str, section: type[Section], *common: type[Section]) -> str:
    inherited = [name for base in common if issubclass(section, base) and section is not base for name in keys_in(base)]
    rows = [
        (f"`{name}`", default(info), info.description)
        for name, info in keys_in(section).items()
        if name not in inherited
    ]
    return f"### {title}\n\n{inspect.getdoc(section)}" + f"\n\n{table('Key, Default, Meaning', rows)}" * bool(rows)


def _choices(annotation: Any) -> list[str]:
    return (
        [annotation]
        if isinstance(annotation, str)
        else [name for part in get_args(annotation) for name in _choices(part)]
    )


def commands() -> list[str]:
    parts = []
    for name, command in get_command(cli_commands.app).commands.items():
        hints = get_type_hints(getattr(cli_commands, name))
        arguments = " ".join(param.metavar for param in command.params if not param.opts[0].startswith("-"))
        rows = []
        for param in command.params:
            value = param.metavar or "|".join(_choices(hints[param.name]))
            flags = ", ".join([*param.opts, *param.secondary_opts]) if param.opts[0].startswith("-") else ""
            shown = (
                "required"
                if param.required
                else ""
                if param.default is None or param.default is False
                else f"`{param.default}`"
            )
            rows.append((f"`{f'{flags} {value}'.strip()}`", shown, param.help))
        parts.append(
            f"### energyhub {name} {arguments}\n\n{command.help}\n\n{table('Argument, Default, Meaning', rows)}"
        )
    return parts


def markdown(docstring: str) -> str:
    """Indented paragraphs are equations, and underlined ones are lists in numpy's style."""
    paragraphs = []
    for paragraph in docstring.split("\n\n"):
        if section := re.match(r"(\w+)\n-+\n", paragraph):
            entries = re.findall(r"^(\S.*?)(?: : (.*))?((?:\n +.*)+)", paragraph[section.end() :], re.MULTILINE)
            rows = [
                (", ".join(f"`{name}`" for name in names.split(", ")), form, " ".join(meaning.split()))
                for names, form, meaning in entries
            ]
            paragraphs.append(table(f"{section[1]}, Form, Meaning", rows))
        elif paragraph.startswith("    "):
            paragraphs.append(f"```text\n{textwrap.dedent(paragraph)}\n```")
        else:
            paragraphs.append(paragraph.replace("\n", " "))
    return "\n\n".join(paragraphs)


def functions() -> list[str]:
    named = {name: getattr(energyhub, name) for name in energyhub.__all__ if name.islower()} | {
        "report": energyhub.report.write_report
    }
    named |= {"Case.updated": energyhub.Case.updated} | {
        f"report.{name}": getattr(energyhub.report, name) for name in energyhub.report.__all__
    }
    parts = []
    for name, function in named.items():
        signature = inspect.signature(function)
        bare = [
            param.replace(annotation=param.empty) for param in signature.parameters.values() if param.name != "self"
        ]
        text = markdown(inspect.getdoc(function))
        parts.append(f"### {name}\n\n`{name}{inspect.Signature(bare)}`\n\n{text}")
    return parts


def result_variables() -> list[str]:
    groups = {
        "Coordinates": variables.COORDINATES,
        "Inputs": variables.INPUTS,
        "Design and costs": variables.DESIGN,
        "A park that changes": variables.TIMELINE,
        "Dispatch": variables.DISPATCH,
        "Indicators (also as `total_*`)": variables.INDICATORS,
        "Supply": variables.SUPPLY,
        "Scan (also as `total_*`)": variables.SCAN,
        "Faults of a meter, in a scan": variables.FAULTS,
        "Uncertainty of an assessment (also as `total_*`)": variables.UNCERTAINTY,
        "Assessment and certificate": variables.ASSESSMENT,
        "Advice": variables.ADVICE,
        "Experiments and others": variables.OTHERS,
    }
    return [
        f"### {title}\n\n"
        + table("Name, Unit, Meaning", [(f"`{name}`", unit or "time", text) for name, (unit, text) in group.items()])
        for title, group in groups.items()
    ]


def model_inputs() -> list[str]:
    groups = {
        "From a technology": input_table.TECHS,
        "From a grid": input_table.GRIDS,
        "From a carrier at a place": input_table.CONNECTIONS,
        "From a place": input_table.PLACES,
        "From economics": input_table.ECONOMICS,
        "From the sampling, or from several sections": input_table.DRAWN,
        "Of the peak charges": input_table.PEAKS,
        "Of the fleets": input_table.FLEETS,
        "Taken over all blocks": input_table.STRUCTURE,
        "Of a hub that is built": input_table.OPERATION,
    }
    parts = []
    for title, group in groups.items():
        has_keys, rows = group in input_table.FROM_CASE.values(), []
        for name, item in group.items():
            row = [f"`{name}`", ", ".join(item.dims), item.unit, item.meaning]
            engines = [engine.name.lower() for engine in Engine if engine in item.engines]
            if has_keys:
                row += [str(item.default).lower(), ", ".join(f"`{key}`" for key in input_table.keys_of(name))]
            rows.append([*row, "all" if len(engines) == len(Engine) else ", ".join(engines)])
        headings = f"Name, Dimensions, Unit, Meaning, {'Default, Keys, ' * has_keys}Engines"
        parts.append(f"## {title}\n\n{table(headings, rows)}")
    return parts


def pages() -> dict[Path, str]:
    parts = {
        "case-file.md": [
            keys(title, section, techs.Asset, tariff.Tariff, windows.Window) for title, section in SECTIONS.items()
        ],
        "experiments.md": [
            keys(name, section, Experiment) for name, section in ({"Every pipeline": Experiment} | EXPERIMENTS).items()
        ],
        "commands.md": commands(),
        "python.md": functions(),
        "inputs.md": model_inputs(),
        "results.md": result_variables(),
    }
    texts = {
        HERE / name: "\n\n".join([(HERE / name).read_text("utf-8").partition(MARK)[0] + MARK, *body]) + "\n"
        for name, body in parts.items()
    }
    return texts | {HERE / "case.schema.json": json.dumps(json_schema(), indent=1, ensure_ascii=False) + "\n"}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, "utf-8")
