"""Check a document against a schema and say every fault in the user's terms."""

from __future__ import annotations

import copy
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from operator import getitem
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from energyhub.case.document import Document, Key
from energyhub.errors import InputError, Problem, suggest


@dataclass(frozen=True)
class _Stray:
    """Stands in for the value of an unknown key, so that the error knows which keys were possible."""

    section: type[Section]


class Section(BaseModel):
    """A frozen group of keys. Unknown keys are errors, and `null` means the default."""

    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _mark_strays(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        takes_names, known = cls.model_config["extra"] == "allow", keys_in(cls)
        return {
            key: value if key in known or (takes_names and isinstance(value, dict)) else _Stray(cls)
            for key, value in data.items()
            if value is not None or key not in known
        }


def keys_in(section: type[Section]) -> dict[str, FieldInfo]:
    """Its fields, by the names that a file gives them."""
    return {info.alias or name: info for name, info in section.model_fields.items()}


S = TypeVar("S", bound=Section)


def validate(schema: type[S], document: Document) -> S:
    parsed, problems, _ = validate_leniently(schema, document)
    if problems or parsed is None:
        raise InputError(problems)
    return parsed


def validate_leniently(schema: type[S], document: Document) -> tuple[S | None, list[Problem], set[Key]]:
    """Also parse what remains without the faulty keys, so that later checks can add their findings."""
    data: Any = copy.deepcopy(document.data)
    problems, dropped = list(document.problems), set[Key]()
    while True:
        try:
            return schema.model_validate(data), problems, dropped
        except ValidationError as failure:
            errors = [(_key(error, data), error) for error in failure.errors(include_url=False)]
        if not dropped:
            problems += [document.problem(key, _explain(key, error)) for key, error in errors]
        faulty = {_existing_part(data, key) for key, _ in errors}
        if () in faulty:
            return None, problems, dropped
        for key in sorted(faulty, key=len, reverse=True):
            del reduce(getitem, key[:-1], data)[key[-1]]
        dropped |= faulty


def _key(error: ErrorDetails, data: Any) -> Key:
    """The error's location without the <tags> by which pydantic names the members of a union."""
    key: list[str | int] = []
    for part in error["loc"]:
        if isinstance(data, dict) and part in data:
            data = data[part]
        elif isinstance(part, str) and part.startswith("<"):
            continue
        else:
            data = None
        key.append(part)
    return tuple(key)


def _existing_part(data: Any, key: Key) -> Key:
    for depth, part in enumerate(key):
        if not isinstance(data, dict) or part not in data:
            return key[:depth]
        data = data[part]
    return key


def _explain(key: Key, error: ErrorDetails) -> str:
    value, kind = error["input"], error["type"]
    if isinstance(value, _Stray):
        return _unknown_key(str(key[-1]), value.section)
    if kind == "missing":
        return "is required but missing."
    if kind in ("value_error", "choice"):
        return error["msg"].removeprefix("Value error, ")
    if kind == "literal_error" and isinstance(value, str):
        choices = error["ctx"]["expected"].replace(" or ", ", ").replace("'", "").split(", ")
        return f"cannot be '{value}'. {suggest(value, choices)}"
    if kind in ("float_type", "int_type") and isinstance(value, str) and re.fullmatch(r"[-+]?\d+,\d+", value):
        return f"'{value}' has a comma. Write a decimal point, and nothing between thousands."
    expected = "must hold keys and values" if kind in ("model_type", "dict_type") else error["msg"]
    given = "nothing" if value == {} else f"{value!r:.60}"
    return f"{expected.replace('Input should', 'must').replace(' after validation', '')}, but got {given}."


def _unknown_key(name: str, section: type[Section]) -> str:
    titles = {other.model_config.get("title") or "" for other in _sections(Section) if name in keys_in(other)}
    if homes := sorted(titles - {""}, key=lambda home: ("'techs'" not in home, "'windows'" in home, home)):
        return f"unknown key here. It belongs {', or '.join(homes[:3])}: check the indentation."
    return f"unknown key. {suggest(name, keys_in(section))}"


def _sections(base: type[Section]) -> Iterator[type[Section]]:
    for section in base.__subclasses__():
        yield section
        yield from _sections(section)
