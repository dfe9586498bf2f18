"""The case file as a JSON Schema, for editors. It describes what people write, short forms included."""

from __future__ import annotations

from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from energyhub.case.by_year import BY_YEAR, MAY_CHANGE
from energyhub.case.quantities import QUANTITY
from energyhub.case.schema import Config

_NUMBER, _TEXT = {"type": "number"}, {"type": ["string", "integer"]}
# What the validators also accept, beside the long form that pydantic knows.
_SHORT_FORMS = {"Source": _TEXT, "Size": _NUMBER, "PowerSize": _NUMBER, "Sessions": _TEXT}
_SHORT_KEYS = {"degradation": _NUMBER, "at": {"type": ["string", "array"]}, "name": _TEXT, "months": {"type": "array"}}
_BY_YEAR = {"type": "object", "required": [BY_YEAR]}


class _Generator(GenerateJsonSchema):
    def handle_invalid_for_json_schema(self, schema: Any, error_info: str) -> Any:
        return {}

    def default_schema(self, schema: Any) -> Any:
        return self.generate_inner(schema["schema"])  # JSON has no infinity; the descriptions give the defaults

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def json_schema() -> dict[str, Any]:
    schema = Config.model_json_schema(schema_generator=_Generator)
    for name, section in [("Config", schema), *schema["$defs"].items()]:
        section["title"] = name
        for key, long in section["properties"].items():
            if (
                others := [_SHORT_KEYS[key]]
                if key in _SHORT_KEYS
                else [_BY_YEAR] * (key in (*MAY_CHANGE, "max", "value"))
            ):
                section["properties"][key] = {"description": long.pop("description"), "anyOf": [long, *others]}
    for name, short in _SHORT_FORMS.items():
        schema["$defs"][name] = {"anyOf": [schema["$defs"][name], short]}
    return {"$schema": _Generator.schema_dialect, **_any_of(schema)}


def _any_of(node: Any) -> Any:
    """The short forms overlap, so `oneOf` would reject them. A number may be written with its unit."""
    if isinstance(node, dict) and node.get("type") == "number":
        return node | {"type": ["number", "string"], "pattern": QUANTITY}
    if isinstance(node, list):
        return list(map(_any_of, node))
    return (
        {key.replace("oneOf", "anyOf"): _any_of(value) for key, value in node.items()}
        if isinstance(node, dict)
        else node
    )
