"""YAML as plain data that remembers where each key came from, and `--set` on top of it."""

from __future__ import annotations

import copy
import io
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from ruamel.yaml import YAML, events, nodes
from ruamel.yaml.error import YAMLError

from energyhub.errors import InputError, Problem
from energyhub.files import decode, read_bytes

MAX_BYTES = 1_000_000
MAX_DEPTH = 20
MAX_VALUES = 100_000

Key = tuple[str | int, ...]
Overrides = Mapping[str, Any] | Iterable[str]

_TAG = "tag:yaml.org,2002:"
_BACKSLASH = (
    "has a backslash between double quotes, where it starts an escape. Write a path with / or in single quotes."
)


@dataclass(frozen=True)
class Document:
    data: dict[str, Any]
    file: str
    lines: Mapping[Key, int] = field(default_factory=dict)
    overridden: frozenset[Key] = frozenset()
    problems: tuple[Problem, ...] = ()  # faults that did not stop the reading, reported with the schema's

    def problem(self, key: Key, message: str) -> Problem:
        dotted = ".".join(map(str, key)) or None
        prefixes = [key[:length] for length in range(len(key), -1, -1)]
        known = next((prefix for prefix in prefixes if prefix in self.lines or prefix in self.overridden), ())
        if self.overridden.intersection(prefixes):
            return Problem(message, "--set", None, dotted)
        return Problem(message, self.file, self.lines.get(known), dotted)

    def updated(self, overrides: Overrides) -> Document:
        """A copy with values set by dotted key. None removes the key."""
        data, overridden = copy.deepcopy(self.data), set(self.overridden)
        for dotted, value in parse_overrides(overrides).items():
            overridden.add(_assign(data, dotted, _plain(value)))
        return replace(self, data=data, overridden=frozenset(overridden))

    def get(self, dotted: str) -> Any:
        """The value under a dotted key, or None."""
        node: Any = self.data
        for part in split_key(self.data, dotted):
            if isinstance(node, list) and isinstance(part, int) and part < len(node):
                node = node[part]
            else:
                node = node.get(part) if isinstance(node, dict) else None
        return node

    def dump(self) -> str:
        yaml, stream = YAML(typ="safe", pure=True), io.StringIO()
        yaml.representer.sort_base_mapping_type_on_output = False
        yaml.representer.ignore_aliases = lambda _: True
        yaml.dump(self.data, stream)
        return stream.getvalue()


def read_document(path: Path) -> Document:
    return parse_document(decode(read_bytes(path, MAX_BYTES), str(path)), str(path))


def document_of(data: Mapping[str, Any], name: str) -> Document:
    return Document(_plain(data), name)


def parse_document(text: str, file: str) -> Document:
    reader = _Reader(file)
    data = reader.read(text)
    if not isinstance(data, dict):
        raise InputError(Problem("must hold keys and values, such as 'name: My park'.", file, 1))
    return Document(data, file, reader.lines, problems=tuple(reader.problems))


def parse_overrides(overrides: Overrides) -> dict[str, Any]:
    """A mapping of dotted keys to values, from itself or from `key=value` texts with YAML values."""
    if isinstance(overrides, Mapping):
        return dict(overrides)
    parsed = {}
    for text in [overrides] if isinstance(overrides, str) else overrides:
        key, _, value = (part.strip() for part in text.partition("="))
        if not key or not value:
            raise InputError(Problem(f"'{text}' is not of the form dotted.key=value.", "--set"))
        reader = _Reader(f"--set {key}")
        parsed[key] = reader.read(value)
        if reader.problems:
            raise InputError(reader.problems)
    return parsed


def split_key(data: Any, dotted: str) -> Key:
    """Split at dots, except inside a name that exists in `data`, such as 'Smit B.V.'."""
    parts, key = dotted.split("."), list[str | int]()
    while parts:
        names = data if isinstance(data, dict) else {}
        length = next((n for n in range(len(parts), 1, -1) if ".".join(parts[:n]) in names), 1)
        name, parts = ".".join(parts[:length]), parts[length:]
        key.append(int(name) if isinstance(data, list) and name.isdecimal() else name)
        data = names.get(name)
    return tuple(key)


def _assign(data: dict[str, Any], dotted: str, value: Any) -> Key:
    """Set one value, and return the shortest part of its key that is new."""
    key: tuple[Any, ...] = split_key(data, dotted)
    node: Any = data
    new = key
    for depth, part in enumerate(key, start=1):
        if not (isinstance(node, dict) or (isinstance(node, list) and isinstance(part, int) and part < len(node))):
            parent = ".".join(map(str, key[: depth - 1]))
            raise InputError(Problem(f"'{parent}' has no part '{part}'. Set '{parent}' whole.", "--set", key=dotted))
        if isinstance(node, dict) and part not in node:
            new = min(new, key[:depth], key=len)
            node[part] = {}
        if depth < len(key):
            node = node[part]
        elif value is None and new == key and node[part] != {}:
            del node[part]
        else:
            node[part] = value
    return new


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    return str(value) if isinstance(value, Path) else value


def _with_commas_joined(node: nodes.MappingNode) -> list[tuple[nodes.Node, nodes.Node]]:
    """Between braces, YAML takes `price: 0,18` for a price of 0 and a key 18. This gives the text as it was meant."""
    pairs: list[tuple[nodes.Node, nodes.Node]] = []
    for name, value in node.value:
        before = pairs[-1][1] if pairs and node.flow_style and value.value == "" else None
        if before and all(isinstance(each.value, str) for each in (before, name)):
            text = f"{before.value},{name.value}"
            if re.match(r"[-+]?\d[\d.,]*,\d", text) and name.start_mark.index == before.end_mark.index + 1:
                name, value = pairs.pop()[0], nodes.ScalarNode(_TAG + "str", text, before.start_mark, name.end_mark)
        pairs.append((name, value))
    return pairs


class _Reader:
    """Builds the data from YAML nodes itself, so that no tag runs code and a name like 001 stays text."""

    def __init__(self, file: str) -> None:
        self.file = file
        self.lines: dict[Key, int] = {(): 1}
        self.problems: list[Problem] = []
        self._yaml = YAML(typ="safe", pure=True)
        self._count = 0

    def read(self, text: str) -> Any:
        try:
            self._limit_nesting(text)
            root = self._yaml.compose(text)
            return None if root is None else self._value(root, ())
        except YAMLError as error:
            mark = getattr(error, "problem_mark", None)
            cause = getattr(error, "problem", None) or str(error).partition("\n")[0]
            message = f"is not valid YAML: {cause}. Check the indentation (spaces, no tabs), colons and brackets."
            message = _BACKSLASH if "escape" in cause else message
            raise InputError(Problem(message, self.file, mark and mark.line + 1)) from None

    def _limit_nesting(self, text: str) -> None:
        depth = 0
        for event in YAML(typ="safe", pure=True).parse(text):
            depth += isinstance(event, events.CollectionStartEvent) - isinstance(event, events.CollectionEndEvent)
            self._enforce_limits(depth, event.start_mark.line + 1)

    def _enforce_limits(self, depth: int, line: int) -> None:
        if depth > MAX_DEPTH or self._count > MAX_VALUES:
            message = f"exceeds the limit of {MAX_DEPTH} levels or {MAX_VALUES:,} values, aliases included."
            raise InputError(Problem(message, self.file, line))

    def _complain(self, node: nodes.Node, key: Key, message: str) -> None:
        self.problems.append(Problem(message, self.file, node.start_mark.line + 1, ".".join(map(str, key)) or None))

    def _value(self, node: nodes.Node, key: Key, merges: int = 0) -> Any:
        self._count += 1
        self._enforce_limits(len(key) + merges, node.start_mark.line + 1)
        self.lines.setdefault(key, node.start_mark.line + 1)
        tag = str(node.tag).removeprefix(_TAG)
        if tag not in ("map", "seq", "str", "int", "float", "bool", "null", "timestamp", "value"):
            raise InputError(Problem(f"the YAML tag '{tag}' is not allowed.", self.file, node.start_mark.line + 1))
        if isinstance(node, nodes.MappingNode):
            return self._mapping(node, key, merges)
        if isinstance(node, nodes.SequenceNode):
            return [self._value(item, (*key, index), merges) for index, item in enumerate(node.value)]
        if tag == "null":
            # A key with nothing after it is an empty section; where a number is due, that is an error.
            return None if node.value else {}
        if key[-1:] in (("file",), ("profiles",), ("sessions",)) and not node.value.isprintable():
            raise InputError(Problem(_BACKSLASH, self.file, node.start_mark.line + 1, ".".join(map(str, key))))
        if tag in ("str", "timestamp", "value") or re.fullmatch(r"0\d+", node.value):
            return node.value
        try:
            return self._yaml.constructor.construct_object(node)
        except (ValueError, KeyError, IndexError):
            return node.value

    def _mapping(self, node: nodes.MappingNode, key: Key, merges: int) -> dict[str, Any]:
        own: dict[str, Any] = {}
        sources: list[nodes.Node] = []
        for name_node, value in _with_commas_joined(node):
            name = name_node.value
            if not isinstance(name_node, nodes.ScalarNode):
                self._complain(name_node, key, "a key must be a plain name.")
            elif str(name_node.tag) == _TAG + "merge":
                sources += value.value if isinstance(value, nodes.SequenceNode) else [value]
            elif name in own:
                self._complain(name_node, (*key, name), f"is given twice, first on line {self.lines[*key, name]}.")
            else:
                self.lines.setdefault((*key, name), name_node.start_mark.line + 1)
                own[name] = self._value(value, (*key, name), merges)
        for source in sources:
            if isinstance(merged := self._value(source, key, merges + 1), dict):
                own |= {name: value for name, value in merged.items() if name not in own}
            else:
                self._complain(source, key, "'<<' merges keys and values only.")
        return own
