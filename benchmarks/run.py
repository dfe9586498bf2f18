"""Speed and memory, beside release 1. Usage: make benchmark [ARGS="SUITE ..."]; --help lists the suites."""

from __future__ import annotations

import argparse
import os
import platform
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

from measure import DUTCH, HERE, PARK, ROOT, Measured, energyhub, heading, in_turn, measure, row
from synthetic import larger_park

RELEASE_1 = "2534057"
EVERY_WEEK = ("--set", "sampling.weeks=all")


@dataclass
class Bench:
    scratch: Path
    repeats: int
    limit: float

    def folder(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self.scratch))

    def unpack_release(self) -> Path:
        archive = subprocess.run(["git", "archive", RELEASE_1], cwd=ROOT, capture_output=True, check=False)
        if archive.returncode:
            sys.exit(f"The benchmarks need a full clone, with release 1 (commit {RELEASE_1}): git fetch --unshallow")
        subprocess.run(["tar", "-x", "-C", folder := self.folder()], input=archive.stdout, check=True)
        return folder

    @cached_property
    def roots(self) -> tuple[Path, Path]:
        """Release 1 and today's code, on the same libraries. Each has run once, so nothing is left to compile."""
        roots, design = (self.unpack_release(), ROOT), self.scratch / "first.nc"
        for root in roots:
            energyhub("design", PARK / "listed_1x2.yaml", root=root, output=design)
            energyhub("assess", design, "--years", 2, root=root)
        return roots

    @property
    def park(self) -> Path:
        """The business park as release 1 has it, which both can read."""
        return self.roots[0] / "scenarios/business_park/case.yaml"

    def both(self, name: str, *arguments: object) -> Measured:
        runs = in_turn(*(partial(energyhub, *arguments, root=root) for root in self.roots), repeats=self.repeats)
        return _pair(name, *runs)


def _pair(name: str, before: Measured, today: Measured) -> Measured:
    row(f"{name}, release 1", before)
    return row(f"{name}, today", today, f"{before.seconds / today.seconds:.2f} times as fast")


def _against_pypsa(bench: Bench, name: str, method: str) -> None:
    case = PARK / f"{name}.yaml"
    heading(name)
    ours, theirs = bench.both("design", "design", case), measure(HERE / "pypsa_reference.py", case, method, bench.limit)
    ratio = f"{theirs.seconds / ours.seconds:.1f} times as long as today"
    row(f"PyPSA, HiGHS {method}", theirs, ratio if theirs.objective else "unfinished: raise --limit")


def quick(bench: Bench) -> None:
    """listed_1x2, and PyPSA by its faster method there."""
    _against_pypsa(bench, "listed_1x2", "simplex")


def full(bench: Bench) -> None:
    """listed_3x4, and PyPSA by its faster method there."""
    _against_pypsa(bench, "listed_3x4", "ipm")


def design(bench: Bench) -> None:
    """Designs on 12 scenarios of 4 weeks; the Dutch park too, if its data is there."""
    heading("design")
    bench.both("listed_12x4", "design", PARK / "listed_12x4.yaml")
    bench.both("Business park", "design", bench.park)
    if DUTCH.is_dir():
        bench.both("Dutch park", "design", DUTCH)


def weeks(bench: Bench) -> None:
    """The business park on all 612 weeks, with two workers and with one."""
    heading("design, on 612 weeks")
    start, (release, today) = partial(energyhub, "design", bench.park, *EVERY_WEEK, "--workers"), bench.roots
    before, two, one = in_turn(
        partial(start, 2, root=release), partial(start, 2, root=today), partial(start, 1), repeats=bench.repeats
    )
    _pair("Two workers", before, two)
    row("One worker, today", one, f"{one.seconds / two.seconds:.2f} times as long as two")


def assess(bench: Bench) -> None:
    """1,000 years of the business park's design, under the reserve controller."""
    heading("assess")
    starts = []
    for root in bench.roots:
        energyhub("design", bench.park, root=root, output=(stored := bench.folder() / "design.nc"))
        starts.append(partial(energyhub, "assess", stored, root=root))
    before, today, bare = in_turn(*starts, partial(starts[1], "--no-compare"), repeats=bench.repeats)
    _pair("1,000 years", before, today)
    row("With --no-compare, today", bare, f"{before.seconds / bare.seconds:.2f} times as fast")


def tradeoff(bench: Bench) -> None:
    """The README's first command, in copies that have compiled nothing yet."""

    def fresh_copy() -> Path:
        folder = bench.folder()
        for name in ("energyhub", "pipelines", "scenarios"):
            shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
        return folder

    heading("experiment tradeoff")
    starts = [
        lambda fresh=fresh: energyhub("experiment", "tradeoff", root=fresh(), output=bench.folder())
        for fresh in (bench.unpack_release, fresh_copy)
    ]
    _pair("First run", *in_turn(*starts, repeats=bench.repeats))


def scale(bench: Bench) -> None:
    """Ten times the firms, and ten times the years of data, in synthetic parks."""
    heading("Ten times the size")
    sizes = {"5 firms, 1 year": (1, 1), "50 firms": (10, 1), "10 years": (1, 10)}
    cases, root = [larger_park(bench.folder(), *size) for size in sizes.values()], bench.roots[1]
    every_week = (*EVERY_WEEK, "--set", "sampling.scenarios=1", "--set", "sampling.balanced=false")
    commands = {
        "design": [partial(energyhub, "design", case, output=case.with_suffix(".nc")) for case in cases],
        "assess": [partial(energyhub, "assess", case.with_suffix(".nc")) for case in cases],
        "design on every week once": [partial(energyhub, "design", case, *every_week) for case in cases],
    }
    for command, starts in commands.items():
        runs = in_turn(*(partial(start, root=root) for start in starts), repeats=bench.repeats)
        for name, run in zip(sizes, runs, strict=True):
            times, memory = run.seconds / runs[0].seconds, run.gigabytes / runs[0].gigabytes
            row(f"{command}: {name}", run, f"{times:.1f} times the time, {memory:.1f} times the memory")


def chained(bench: Bench) -> None:
    """Van der Ploeg's largest setting: 20 scenarios of 8 chained weeks."""
    heading("ploeg2024")
    settings = ("--set", "sampling.scenarios=20", "--set", "sampling.weeks_per_season=2")
    bench.both("20 × 8 weeks", "design", bench.roots[0] / "scenarios/ploeg2024", *settings)


def probes(_: Bench) -> None:
    """Memory over 200 solves, the machine's own gain from a second core, simulation speed and loading."""
    for name in ("memory", "cores", "assess", "loading"):
        print(f"\n{name}: {measure(HERE / 'probes.py', name).output}", flush=True)


SUITES = {suite.__name__: suite for suite in (quick, full, design, weeks, assess, tradeoff, scale, chained, probes)}


def main() -> None:
    listing = "\n".join(f"{name}: {suite.__doc__}" for name, suite in SUITES.items())
    parser = argparse.ArgumentParser(epilog=listing, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("suites", nargs="*", metavar="SUITE", choices=[*SUITES, "all", []], help="default: quick")
    parser.add_argument("--repeats", type=int, default=3, help="runs of which the median counts; PyPSA runs once")
    parser.add_argument("--limit", type=float, default=3600, help="seconds for PyPSA")
    options = parser.parse_args()
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(Path(scratch), options.repeats, options.limit)
        for suite in SUITES if "all" in options.suites else options.suites or ["quick"]:
            SUITES[suite](bench)


if __name__ == "__main__":
    main()
