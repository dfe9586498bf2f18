"""The example cases that ship with the package."""

from __future__ import annotations

from pathlib import Path

from energyhub.case.document import read_document
from energyhub.errors import InputError, Problem, suggest
from energyhub.files import bundled
from energyhub.outputs import atomic

DEFAULT_EXAMPLE = "business_park"


def example_names() -> list[str]:
    return sorted(path.parent.name for path in bundled("scenarios").glob("*/case.yaml"))


def example_path(name: str) -> Path:
    if name not in example_names():
        raise InputError(f"unknown example '{name}'. {suggest(name, example_names())}")
    return bundled("scenarios") / name / "case.yaml"


def copy_example(name: str, folder: Path) -> Path:
    """Write the example, its data and the data's notice into `folder`, overwriting nothing."""
    case = example_path(name)
    # The listed_* cases are for tests and benchmarks.
    files = [path for path in sorted(case.parent.iterdir()) if path.is_file() and not path.name.startswith("listed_")]
    contents = {path.name: path.read_bytes() for path in files}
    # An example may use another's data, which the copy must have beside it.
    if (reference := read_document(case).data.get("profiles", "")).startswith(".."):
        profiles = case.parent / reference
        notices = [profiles.with_name("NOTICE.md").read_bytes(), contents.get("NOTICE.md")]
        contents |= {profiles.name: profiles.read_bytes(), "NOTICE.md": b"\n".join(filter(None, notices))}
        contents[case.name] = contents[case.name].replace(reference.encode(), profiles.name.encode())
    if taken := [folder / file for file in contents if (folder / file).exists()]:
        raise InputError([Problem("exists already. Choose another folder.", str(path)) for path in taken])
    for file, content in contents.items():
        with atomic(folder / file) as scratch:
            scratch.write_bytes(content)
    return folder / case.name
