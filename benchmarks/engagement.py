"""A whole engagement: the design of each of its options, and its advice. The case lies beside the checkout.

python benchmarks/engagement.py [design] [advise]
"""

from __future__ import annotations

import json
import sys
import tempfile

import measure

import energyhub

ENGAGEMENT = measure.ROOT.parent / "shared/cases/engagement"
WITHOUT_TARGETS = ("--set", "reliability=null")


def designs() -> None:
    options = {"as written": {}} | energyhub.check(ENGAGEMENT).config.options
    for name, overrides in options.items():
        settings = ["--set", "options=null"]
        for key, value in overrides.items():
            settings += ["--set", f"{key}={json.dumps(value)}"]
        run = measure.energyhub("design", ENGAGEMENT, *WITHOUT_TARGETS, *settings)
        measure.row(f"design: {name}", run, f"{run.output['status']}, gap {run.output['gap']:.1e}")


def advice() -> None:
    with tempfile.TemporaryDirectory() as folder:
        settings = (*WITHOUT_TARGETS, "--years", 100, "--coalitions", 0)
        run = measure.measure("-m", "energyhub", "advise", ENGAGEMENT, *settings, "-o", folder, "--json")
    measure.row("advise", run, run.output["recommended"])


if __name__ == "__main__":
    measure.heading("The engagement")
    for part in sys.argv[1:] or ("design", "advise"):
        {"design": designs, "advise": advice}[part]()
