"""Load a pipeline file with its case, and run it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import xarray as xr

from energyhub.case import Case, load_case
from energyhub.case.document import Document, Overrides, parse_overrides, read_document
from energyhub.case.examples import DEFAULT_EXAMPLE, example_names, example_path
from energyhub.case.validation import validate
from energyhub.errors import InputError, Problem, suggest
from energyhub.experiments.base import Experiment, Run
from energyhub.experiments.checkpoints import Checkpoints
from energyhub.experiments.degradation import Degradation
from energyhub.experiments.expansion import Expansion
from energyhub.experiments.operation import Operation
from energyhub.experiments.scalability import Scalability
from energyhub.experiments.sensitivity import Sensitivity
from energyhub.experiments.tradeoff import Tradeoff
from energyhub.experiments.value import Value
from energyhub.experiments.vss import Vss
from energyhub.files import PathLike, bundled
from energyhub.parallel import Workers
from energyhub.results.variables import described
from energyhub.sizing.options import Options

EXPERIMENTS: dict[str, type[Experiment]] = {
    "tradeoff": Tradeoff,
    "vss": Vss,
    "degradation": Degradation,
    "sensitivity": Sensitivity,
    "scalability": Scalability,
    "value": Value,
    "operation": Operation,
    "expansion": Expansion,
}


@dataclass(frozen=True)
class Pipeline:
    name: str
    settings: Experiment
    case: Case

    @property
    def settings_text(self) -> str:
        return self.settings.model_dump_json(exclude={"case"}, exclude_none=True)

    def identity(self, dispatch: bool) -> str:
        """Changes with the case, its data and the settings. For any other file, see `Checkpoints.based_on`."""
        return f"{self.case.fingerprint} {self.settings_text} {dispatch}"

    def run(self, workers: Workers, checkpoints: Checkpoints, dispatch: bool) -> xr.Dataset:
        settings = self.settings
        options = Options(settings.method, settings.gap, settings.time_limit, settings.solver, dispatch)
        result = described(settings.run(Run(self.case, options, workers, checkpoints)))
        return result.assign_attrs(result_kind=settings.experiment, experiment=self.settings_text)


def load_pipeline(source: PathLike, case: Case | PathLike | Mapping[str, Any] | None, overrides: Overrides) -> Pipeline:
    """An override goes to the pipeline if it has that key, and otherwise to the case."""
    path, is_bundled = _find(source)
    document = read_document(path)
    kind = str(document.data.get("experiment", ""))
    if kind not in EXPERIMENTS:
        raise InputError(document.problem(("experiment",), f"must name an experiment. {suggest(kind, EXPERIMENTS)}"))
    schema, values = EXPERIMENTS[kind], parse_overrides(overrides)
    own = {key: values.pop(key) for key in list(values) if key.partition(".")[0] in schema.model_fields}
    loaded = load_case(_default_case(document, path, own) if case is None else case, values)
    check_experiments(loaded)
    if is_bundled:
        document = _layered(document, schema, loaded.config.experiments.get(kind, {}))
    return Pipeline(path.stem, validate(schema, _layered(document, schema, own)), loaded)


def check_experiments(case: Case) -> None:
    """The case's own settings for experiments, which the case's schema cannot judge."""
    problems: list[Problem] = []
    for kind, values in case.config.experiments.items():
        if kind not in EXPERIMENTS:
            problems.append(
                case.document.problem(("experiments", kind), f"unknown experiment. {suggest(kind, EXPERIMENTS)}")
            )
            continue
        try:
            validate(EXPERIMENTS[kind], _layered(read_document(_find(kind)[0]), EXPERIMENTS[kind], values))
        except InputError as error:
            keys = [("experiments", kind, *filter(None, (found.key or "").split("."))) for found in error.problems]
            problems += [
                case.document.problem(key, found.message) for key, found in zip(keys, error.problems, strict=True)
            ]
    if problems:
        raise InputError(problems)


def _find(source: PathLike) -> tuple[Path, bool]:
    known = {path.stem: path for path in sorted(bundled("pipelines").glob("*.yaml"))}
    if str(source) in known:
        return known[str(source)], True
    if not Path(source).is_file():
        raise InputError(f"'{source}' is neither an experiment nor a pipeline file. {suggest(str(source), known)}")
    return Path(source), False


def _default_case(document: Document, path: Path, own: dict[str, Any]) -> Path:
    name = str(own.get("case") or document.data.get("case") or DEFAULT_EXAMPLE)
    beside = Path(name) if "case" in own else path.parent / name
    return example_path(name) if name in example_names() and not beside.exists() else beside


def _layered(document: Document, schema: type[Experiment], values: dict[str, Any]) -> Document:
    if any(values.get(key) is not None for key in schema.rivals):
        document = replace(document, data={k: v for k, v in document.data.items() if k not in schema.rivals})
    return document.updated(values)
