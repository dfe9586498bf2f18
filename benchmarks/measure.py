"""Run a command as a whole process, and print rows of a Markdown table."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

HERE = Path(__file__).parent
PARK = HERE.parent / "scenarios" / "business_park"


@dataclass(frozen=True)
class Measured:
    seconds: float
    gigabytes: float
    output: dict[str, Any]  # empty if the command failed

    @property
    def objective(self) -> float | None:
        return self.output.get("objective")


def measure(*arguments: object) -> Measured:
    """Run Python with these arguments. Its last output must be JSON."""
    with tempfile.TemporaryFile("w+") as output:
        began = time.perf_counter()
        process = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=output, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - began, status
        output.seek(0)
        text = "\n" + output.read()
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Measured(seconds, peak / 1e9, json.loads(text[text.rindex("\n{") :]) if status == 0 else {})


def energyhub(*arguments: object, repeats: int = 1) -> Measured:
    """The run with the median time."""
    with tempfile.TemporaryDirectory() as folder:
        runs = [measure("-m", "energyhub", *arguments, "-o", Path(folder) / "out.nc", "--json") for _ in range(repeats)]
    return sorted(runs, key=lambda run: run.seconds)[repeats // 2]


def heading(title: str) -> None:
    print(f"\n### {title}\n\n| Run | Wall time (s) | Peak memory (GB) | Objective | Remark |\n|---|---:|---:|---:|---|")


def row(name: str, run: Measured, remark: str = "") -> Measured:
    objective = "none" if run.objective is None else f"{run.objective:,.2f}"
    print(f"| {name} | {run.seconds:.1f} | {run.gigabytes:.2f} | {objective} | {remark} |", flush=True)
    return run
