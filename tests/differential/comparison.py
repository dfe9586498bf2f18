"""Design a case by both methods, and say where they contradict each other or themselves."""

import logging
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

import energyhub
from energyhub.parallel import Workers
from energyhub.results.variables import GAP_CAUSES
from energyhub.sizing.options import Options
from energyhub.sizing.staged import designer_for

GAP = 1e-4
ROUNDING = 1e-6  # relative
METHODS = ("monolithic", "decomposed")


@dataclass(frozen=True)
class Comparison:
    seed: int
    features: list
    verdict: str  # of the monolithic method
    handed_over: bool  # the decomposition left the case to the extensive form, so the two are not independent
    disagreements: list

    def __str__(self):
        return "\n  ".join([f"seed {self.seed} ({', '.join(self.features)}): {self.verdict}", *self.disagreements])


def compare(draft):
    # Building the model takes longer than solving it, so both methods share one.
    designer, verdicts, results = designer_for(draft.load(), Options(gap=GAP), Workers()), {}, {}
    for method in METHODS:
        designer.options = Options(method, GAP)
        designer.optimiser = designer.optimiser_for(designer.problem)
        with _log() as messages:
            try:
                results[method] = designer.design(designer.requirements)
                verdicts[method] = "feasible"
            except energyhub.SolveError as error:
                known = [word for word in ("infeasible", "unbounded") if str(error).startswith(f"the case is {word}")]
                verdicts[method] = known[0] if known else f"failed: {error}"
    verdict = verdicts["monolithic"]
    if verdict != verdicts["decomposed"] or verdict.startswith("failed"):
        found = [f"verdicts: {verdicts}"]
    else:
        found = [
            f"{method}: {message}"
            for method, other in (METHODS, METHODS[::-1])
            for check in (CHECKS if results else ())
            for message in check(draft, results[method], results[other])
        ]
    handed_over = any("extensive form" in message for message in messages)
    return Comparison(draft.seed, draft.features, verdict, handed_over, found)


@contextmanager
def _log():
    logger, handler, messages = logging.getLogger("energyhub"), logging.Handler(), []
    handler.emit = lambda record: messages.append(record.getMessage())
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        yield messages
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


def _size(result):
    return max(abs(result.objective.item()), 1)


def first_aim(draft, result):
    """kWh a year of what the objective minimises before cost; 0 if that is cost itself."""
    objective = draft.case["economics"].get("objective")
    if objective not in ("reliability", "autonomy", "renewable_share"):
        return 0.0
    total = result.total_eens.sum()
    if objective != "reliability":
        total = total + result.annual_import.sum()
    if objective == "renewable_share":
        total = total + result.annual_output.where((result.kind == "generator") & ~result.renewable).sum()
    return total.item()


def closes_its_gap(draft, result, other):
    cause = GAP_CAUSES[result.gap_cause.item()]
    if result.status != "optimal" and not ("negative_prices" in draft.features and cause == "complementarity"):
        yield f"{result.status.item()} ({cause}), with a gap of {result.gap.item():.2g}"


def bounds_are_true(draft, result, other):
    """With a first aim, the bound holds for the designs that do as well on it."""
    rivals = [result, other] if first_aim(draft, other) <= first_aim(draft, result) * (1 + 1e-12) else [result]
    if result.lower_bound > (best := min(rival.objective.item() for rival in rivals)) + ROUNDING * _size(result):
        yield f"the bound {result.lower_bound.item():.10g} is above a solution of {best:.10g}"


def optima_agree(draft, result, other):
    if result.status != "optimal":
        return
    own, others = first_aim(draft, result), first_aim(draft, other)
    if own > others + 2 * GAP * max(own, 1):
        yield f"the first aim is {own:.10g}, against {others:.10g}"
    if other.status == "optimal" and result.objective > other.objective + (GAP + ROUNDING) * _size(result):
        yield f"the optimum is {result.objective.item():.10g}, against {other.objective.item():.10g}"


def costs_sum_to_the_objective(draft, result, other):
    if abs(result.cost.sum() - result.objective) > ROUNDING * _size(result):
        yield f"the costs sum to {result.cost.sum().item():.10g}, not {result.objective.item():.10g}"


def limits_hold(draft, result, other):
    economics = draft.case["economics"]
    limits = {
        "capex": economics.get("budget", np.inf),
        "emissions": economics.get("emission_cap", np.inf),
        "eens": result.get("target_eens", np.inf),
        "total_eens": result.get("total_target_eens", np.inf),
    }
    limits |= {
        f"{who}eens_by_year": result[key] for who in ("", "total_") if (key := f"{who}target_eens_by_year") in result
    }
    limits |= {"emissions_by_year": limits["emissions"]} if "emissions_by_year" in result else {}
    for name, limit in limits.items():
        if (result[name] > limit * (1 + ROUNDING) + 1e-6 * (limit > 0)).any():
            yield f"{name} is above its limit by {(result[name] - limit).max().item():.3g}"
    if result.eens.where(np.isinf(result.priority), 0).any():
        yield "firm demand goes unserved"
    for one, opposite in (("charge", "discharge"), ("grid_import", "grid_export")):
        if (np.minimum(result[one], result[opposite]) > 1e-6).any():
            yield f"{one} and {opposite} at once"


def sizes_are_paid_for(draft, result, other):
    for name in draft.case["techs"].keys() & set(result.tech.values):  # a net demand's surplus is not bought
        tech, size = draft.case["techs"][name], result.get("built_capacity", result.capacity).sel(tech=name)
        paid = result.get("investment_by_year", result.investment).sel(tech=name)
        if (paid < tech.get("fixed_capex", 0) * (size > 0) * (1 - ROUNDING)).any():
            yield f"{name} is built without its fixed capex"
        if (module := tech.get("size", {}).get("module")) and (
            abs(size / module - (size / module).round()) > 1e-9
        ).any():
            yield f"{name} is no whole number of modules"


def no_dust(draft, result, other):
    """Where one method serves everything, the other has no trace of a shortage."""
    if other.total_eens.sum() == 0 and 0 < result.total_eens.sum() < 1e-6 * draft.yearly_demand:
        yield f"{result.total_eens.sum().item():.3g} kWh count as {result.total_events.sum().item():.3g} events"


def shadow_prices_agree(draft, result, other):
    """They are slopes at fixed whole sizes, which two designs within the gap need not share."""
    whole = {"options", "modules", "fixed_capex", "negative_prices"} & set(draft.features)
    if whole and not np.allclose(result.investment, other.investment, rtol=0.01):
        return
    for name, floor in SHADOW_PRICES.items():
        name = name if name in result else f"{name}_by_year"
        if name in result and not (result[name] <= 1.1 * other[name] + floor).all():
            yield f"{name} is {result[name].max().item():.6g}, against {other[name].max().item():.6g}"


# With the least difference that counts, in each one's unit.
SHADOW_PRICES = {
    "shadow_price": 0.02,
    "total_shadow_price": 0.02,
    "budget_shadow_price": 0.002,
    "emission_shadow_price": 2,
}
CHECKS = [
    closes_its_gap,
    bounds_are_true,
    optima_agree,
    costs_sum_to_the_objective,
    limits_hold,
    sizes_are_paid_for,
    no_dust,
    shadow_prices_agree,
]
