"""The reference pages are current, and the JSON Schema agrees with the loader."""

import json
import re
from pathlib import Path

import generate
import jsonschema
import pytest
from ruamel.yaml import YAML

ROOT = Path(__file__).parents[1]
SCHEMA = ROOT / "docs" / "case.schema.json"


def test_the_generated_pages_are_current():
    stale = [
        path.name for path, text in generate.pages().items() if path.suffix == ".md" and path.read_text("utf-8") != text
    ]
    assert not stale, "run `make docs`"
    stored, fresh = json.loads(SCHEMA.read_text("utf-8")), json.loads(generate.pages()[SCHEMA])
    assert [list(part.get("properties", ())) for part in stored["$defs"].values()] == [
        list(part.get("properties", ())) for part in fresh["$defs"].values()
    ]


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("scenarios/*/*.yaml")), ids=lambda path: f"{path.parent.name}/{path.name}"
)
def test_the_json_schema_accepts_the_examples_and_refuses_a_typo(path):
    validator = jsonschema.Draft202012Validator(json.loads(SCHEMA.read_text("utf-8")))
    case = YAML(typ="safe").load(path)
    validator.validate(case)
    case["techs"]["wind"]["capx"] = 1
    assert not validator.is_valid(case)


def test_links_between_pages_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for target in re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
