"""Compiled code that is kept from an earlier run must never outlive its source."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import energyhub

USER = """
from energyhub.reliability.constant import VALUE
from energyhub.reliability.state import compiled

@compiled
def value():
    return VALUE
"""


@pytest.mark.slow
def test_an_edit_to_another_file_compiles_anew(tmp_path):
    package = tmp_path / "energyhub"
    shutil.copytree(Path(energyhub.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    (package / "reliability/user.py").write_text(USER)
    for value in ("1", "22"):
        (package / "reliability/constant.py").write_text(f"VALUE = {value}")
        script = "from energyhub.reliability.user import value; print(value())"
        assert subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True).strip() == value
        assert list(package.glob("reliability/__pycache__/user.*.nbi"))
