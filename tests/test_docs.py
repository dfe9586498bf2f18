"""The reference pages are current, and the JSON Schema agrees with the loader."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import generate
import jsonschema
import pytest
from helpers import firm, simple, write_case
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
    case = YAML(typ="safe", pure=True).load(path)
    validator.validate(case)
    next(iter(case["techs"].values()))["capx"] = 1
    assert not validator.is_valid(case)


def test_links_between_pages_lead_somewhere():
    for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]:
        for target in re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"


def test_every_doi_in_the_source_is_in_the_bibliography():
    sources = "".join(path.read_text("utf-8") for path in ROOT.glob("energyhub/**/*.py"))
    cited = {doi.rstrip(").:,") for doi in re.findall(r"doi:(\S+)", sources)}
    listed = set(re.findall(r"<https://doi.org/(\S+)>", (ROOT / "docs" / "bibliography.md").read_text("utf-8")))
    assert cited and cited <= listed


TRY_THE_NEW_KEY = """
import energyhub
print(energyhub.design("case.yaml", workers=1).total_eens.item())
for command in (energyhub.assess, energyhub.operate):
    try:
        command("case.yaml")
    except energyhub.InputError as error:
        print(error)
"""


@pytest.mark.slow
def test_the_architecture_pages_three_edits_add_a_key(tmp_path):
    page = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    shutil.copytree(ROOT / "energyhub", tmp_path / "energyhub")
    for name, context, added in re.findall(r"^--- (.+)\n (.+\n)((?:\+.*\n)+)", page, re.MULTILINE):
        text = (tmp_path / name).read_text("utf-8")
        assert text.count(context) == 1
        (tmp_path / name).write_text(text.replace(context, context + re.sub(r"(?m)^\+", "", added)), "utf-8")
    battery = {"kind": "storage", "at": "all", "size": 10, "throughput_limit": 4380}
    write_case(tmp_path, simple({"a": firm("d", import_limit=5)}, {"battery": battery}), {"d": [0, 8]})
    run = subprocess.run(
        [sys.executable, "-c", TRY_THE_NEW_KEY], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    eens, *refusals = run.stdout.splitlines()
    # Every other hour lacks 3 kW, of which the limit lets the battery give 1.
    assert float(eens) == pytest.approx((8 - 5) * 4380 - 4380)
    shown = " ".join(page.partition("case.yaml:12: ")[2].partition("```")[0].split())
    assert [refusal.split(": ", 1)[1] for refusal in refusals] == [shown] * 2
