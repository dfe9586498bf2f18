"""Run a command as a whole process, and print rows of a Markdown table."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent
PARK = ROOT / "scenarios" / "business_park"
DUTCH = ROOT.parent / "shared/cases/dutch_park"


@dataclass(frozen=True)
class Measured:
    seconds: float
    gigabytes: float
    output: dict[str, Any]
    repeats: tuple[float, ...] = ()  # the seconds of all the runs of which this is the median

    @property
    def objective(self) -> float | None:
        found = self.output.get("objective")
        return found if isinstance(found, float) else None


def measure(*arguments: object, root: Path = ROOT) -> Measured:
    """Run Python with these arguments, on the energyhub in `root`. Its last output must be JSON.

    A run that fails ends the benchmark, as its time would mean nothing.
    """
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    command = [sys.executable, *map(str, arguments)]
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        began = time.perf_counter()
        process = subprocess.Popen(command, stdout=output, stderr=errors, cwd=root, env=environment)
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - began, status
        output.seek(0)
        errors.seek(0)
        if status:
            sys.exit(f"{' '.join(command)} failed:\n{errors.read()[-2000:]}")
        text = "\n" + output.read()
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Measured(seconds, peak / 1e9, json.loads(text[text.rindex("\n{") :]))


def in_turn(*starts: Callable[[], Measured], repeats: int) -> list[Measured]:
    """For each, the run with the median time. They take turns, so that a slow spell of the machine hits all."""
    rounds = [[start() for start in starts] for _ in range(repeats)]
    ranked = [sorted(runs, key=lambda run: run.seconds) for runs in zip(*rounds, strict=True)]
    return [replace(runs[repeats // 2], repeats=tuple(run.seconds for run in runs)) for runs in ranked]


def energyhub(*arguments: object, repeats: int = 1, root: Path = ROOT, output: Path | None = None) -> Measured:
    with tempfile.TemporaryDirectory() as folder:
        command = ("-m", "energyhub", *arguments, "-o", output or Path(folder) / "out.nc", "--json")
        return in_turn(lambda: measure(*command, root=root), repeats=repeats)[0]


def heading(title: str) -> None:
    print(f"\n### {title}\n\n| Run | Wall time (s) | Peak memory (GB) | Objective | Remark |\n|---|---:|---:|---:|---|")


def row(name: str, run: Measured, remark: str = "") -> Measured:
    objective = "" if run.objective is None else f"{run.objective:,.2f}"
    spread = f" ({run.repeats[0]:.1f} to {run.repeats[-1]:.1f})" if len(run.repeats) > 1 else ""
    print(f"| {name} | {run.seconds:.1f}{spread} | {run.gigabytes:.2f} | {objective} | {remark} |", flush=True)
    return run
