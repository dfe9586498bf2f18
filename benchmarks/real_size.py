"""Design random parks of real size by decomposition. Exits with 1 if any stalls, or differs from the extensive form.

python benchmarks/real_size.py --first 1000 --count 60 --processes 2
"""

from __future__ import annotations

import argparse
import logging
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial

import xarray as xr
from random_parks import draw_park

from energyhub.parallel import Workers
from energyhub.results.variables import GAP_CAUSES
from energyhub.sizing.designer import Designer
from energyhub.sizing.options import Options
from energyhub.sizing.staged import designer_for
from energyhub.solve.lp import ROUNDING, Clock
from energyhub.solve.optimiser import Optimiser

GAP = 1e-4
SMALL_ENOUGH = 60_000  # operating variables, for the extensive form
_TROUBLE = ("stalls", "extensive form")  # in the log


@dataclass
class Trial:
    seed: int
    description: str = ""
    is_compared: bool = False
    failures: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        return "\n  FAILED: ".join([f"seed {self.seed}: {self.description}", *self.failures])


def try_park(seed: int, small_enough: int = SMALL_ENOUGH) -> Trial:
    park = draw_park(seed)
    designer = designer_for(park.load(), Options("decomposed", GAP, dispatch=False), Workers())
    began = time.perf_counter()
    with _messages() as messages:
        result = designer.design(designer.requirements)
    seconds = time.perf_counter() - began

    variables = designer.problem.columns
    trial = Trial(seed, is_compared=variables <= small_enough)
    trial.description = (
        f"{park.total_kw:,.0f} kW, {variables:,} variables, {seconds:.0f} s, gap {result.gap.item():.1e} "
        f"({', '.join(park.features)})"
    )
    trial.failures += [message for message in messages if any(word in message for word in _TROUBLE)]
    # The search closes the relaxation. At negative prices, charging while discharging may still leave a gap.
    cause = GAP_CAUSES[result.gap_cause.item()]
    if cause not in ("none", "complementarity"):
        trial.failures.append(f"a gap remains: {cause}")
    if trial.is_compared:
        trial.failures += _disagreements(designer, result)
    return trial


def _disagreements(designer: Designer, result: xr.Dataset) -> Iterator[str]:
    """With the extensive form of the same relaxation, which knows nothing of the search's ceilings and cuts."""
    whole = Optimiser(designer.problem, "monolithic", GAP).plan(designer.goal(designer.requirements), Clock())
    size = max(abs(whole.value), 1)
    bound = result.lower_bound.item()
    objective = result.objective.item()
    if bound > whole.value + ROUNDING * size:
        yield f"the bound {bound:,.2f} is above the extensive form's solution, {whole.value:,.2f}"
    if bound < whole.bound - GAP * size:
        yield f"the bound {bound:,.2f} is far below the extensive form's, {whole.bound:,.2f}"
    if objective < whole.bound - ROUNDING * size:
        yield f"the objective {objective:,.2f} is below the extensive form's bound, {whole.bound:,.2f}"


@contextmanager
def _messages() -> Iterator[list[str]]:
    messages: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        messages.append(record.getMessage())
        return False

    logger = logging.getLogger("energyhub")
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addFilter(keep)
    try:
        yield messages
    finally:
        logger.removeFilter(keep)
        logger.setLevel(level)


def _tried(seed: int, small_enough: int) -> Trial:
    try:
        return try_park(seed, small_enough)
    except Exception as error:  # a crash is a finding, and must not end the run
        return Trial(seed, failures=[repr(error)])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=60, help="how many parks")
    parser.add_argument("--processes", type=int, default=1)
    parser.add_argument("--small-enough", type=int, default=SMALL_ENOUGH, help="variables, for the extensive form")
    arguments = parser.parse_args()
    seeds = range(arguments.first, arguments.first + arguments.count)
    trials = []
    with ProcessPoolExecutor(arguments.processes) as pool:
        for trial in pool.map(partial(_tried, small_enough=arguments.small_enough), seeds):
            print(trial, flush=True)
            trials.append(trial)
    failed = sum(bool(trial.failures) for trial in trials)
    compared = sum(trial.is_compared for trial in trials)
    print(f"{len(trials)} parks, {compared} of them beside the extensive form: {failed} failed")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
