"""An engine refuses a case that gives a key which it would ignore."""

from __future__ import annotations

import shlex
from collections.abc import Iterator

from energyhub.case import HUB, Case
from energyhub.case.document import Key
from energyhub.case.schema import Config
from energyhub.case.techs import EVERYWHERE
from energyhub.errors import InputError
from energyhub.inputs.declaration import CONTROLLER, PREDICTIVE, Engine
from energyhub.inputs.sections import is_given, sections
from energyhub.inputs.table import FROM_CASE, INPUTS, keys_of


def given_keys(case: Case) -> Iterator[tuple[Key, str]]:
    """Each key with a value other than its default, by its path in the case, and an input that is made from it."""
    for section, items in sections(case.config).items():
        for name in FROM_CASE[section]:
            for key in keys_of(name):
                for labels in (labels for labels, item in items.items() if is_given(item, key)):
                    for path in _paths(case.config, section, labels, key):
                        yield (*path, *key.split(".")), name


def _paths(config: Config, section: str, labels: tuple[str, ...], key: str) -> list[Key]:
    """Where the key is written. A technology's may stand with the technology, and again under `at`."""
    if section == "techs":
        name, place = labels
        tech = config.techs[name]
        layers = {("techs", name): tech} | {("techs", name, "at", at): tech.at.get(at) for at in (EVERYWHERE, place)}
        return [path for path, layer in layers.items() if layer is not None and is_given(layer, key)]
    if section in ("connections", "places"):
        return [labels if labels[0] == HUB else ("consumers", *labels)]
    return [(section, *labels)]


def unhonoured(case: Case, engine: Engine) -> dict[Key, str]:
    """The given keys that the engine would ignore, each with an input made from it. Keys inside those are left out."""
    found = {path: name for path, name in given_keys(case) if engine not in INPUTS[name].engines}
    return {path: name for path, name in found.items() if not any(path[:end] in found for end in range(len(path)))}


def require_honoured(case: Case, engine: Engine) -> None:
    problems = []
    for path, name in unhonoured(case, engine).items():
        engines = INPUTS[name].engines
        others = " or ".join(
            other.value for other in Engine if other not in engines and (other is engine or other is not PREDICTIVE)
        )
        lifted = shlex.quote(f"{'.'.join(map(str, path))}=null")
        remedy = "Set 'control: predictive', or lift" if engine is CONTROLLER and PREDICTIVE in engines else "Lift"
        problems.append(
            case.document.problem(path, f"cannot be honoured by {others}. {remedy} it with --set {lifted}.")
        )
    if problems:
        raise InputError(problems)
