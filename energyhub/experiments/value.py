"""What each technology is worth: the case with it and without it."""

from __future__ import annotations

import copy

import numpy as np
import xarray as xr

from energyhub.case import Case
from energyhub.case.placing import spelled_out
from energyhub.case.sizes import RATINGS
from energyhub.errors import InputError, SolveError
from energyhub.experiments.base import Experiment, Run
from energyhub.experiments.variations import on_grid, summary
from energyhub.results.build import as_result
from energyhub.sizing.requirements import require_money_objective


class Value(Experiment):
    """The case as it is, and redesigned without each technology in turn."""

    def run(self, run: Run) -> xr.Dataset:
        techs = list(run.case.config.written_techs)
        if not techs:
            raise InputError("the case has no technologies to value.")
        require_money_objective(run.case, "the value of a technology")
        cases = [run.case, *(_without(run.case, tech) for tech in techs)]
        summaries = run.checkpoints.batch(run.workers, summary, [(case, run.options) for case in cases], "variation")
        if summaries[0].status == "failed":
            raise SolveError(summaries[0].cause.item())
        result = on_grid(summaries, {"without": ["", *techs]}).drop_vars("seconds")
        loss = result.objective - result.objective.sel(without="").item()
        indispensable = result.cause.astype(str).str.contains("infeasible")
        result = result.sel(tech=techs)
        result["tech_value"] = "tech", loss.where(~indispensable, np.inf).sel(without=techs).to_numpy()
        return as_result(result, run.case, "value")


def _without(case: Case, name: str) -> Case:
    """A size of 0, where removing the technology could leave a carrier or a factor undefined."""
    data = copy.deepcopy(case.document.data)
    for layer in (data["techs"][name], *spelled_out(data, case.config, name).values()):
        layer.update(dict.fromkeys(set(RATINGS.values()) & set(layer)), size=0)
    return case.rewritten(data)
