"""A case's `options`: offers to compare, each as overrides."""

from __future__ import annotations

from dataclasses import replace

from energyhub.case.loading import Case
from energyhub.errors import InputError, Problem

AS_WRITTEN, NOTHING = "as written", "doing nothing"
# These decide the draws, or how every option is valued.
_VALUING = ("discount_rate", "price_escalation", "cost_escalation", "project_years", "tax", "shortage_penalty")
_DRAWING = ("seed", "year_to_year", "weather_years", "demand_noise", "table")
_COMMON = [
    *("timezone", "calendar", *(f"economics.{key}" for key in _VALUING)),
    *(f"sampling.{key}" for key in _DRAWING),
]


def with_advice_defaults(case: Case) -> Case:
    """Balanced samples, years that differ and the predictive controller, unless the case says otherwise."""
    wanted: dict[str, object] = {"sampling.balanced": True, "sampling.year_to_year": True, "control": "predictive"}
    return case.updated({key: value for key, value in wanted.items() if case.document.get(key) is None})


def _common_keys(case: Case) -> list[str]:
    keys = list(_COMMON)
    for name, firm in case.config.consumers.items():
        own = ["shortage_penalty", "year_to_year", *(f"{carrier}.shortage_penalty" for carrier in firm.connections)]
        keys += [f"consumers.{name}.{key}" for key in own]
    return keys


def with_targets_of(option: Case, case: Case) -> Case:
    """An option may be designed for other targets, but all are judged by the case's."""
    keys = ["reliability", *(f"consumers.{name}.reliability" for name in case.config.consumers)]
    other = {key: case.document.get(key) for key in keys if option.document.get(key) != case.document.get(key)}
    return option.updated(other) if other else option


def option_cases(case: Case) -> dict[str, Case]:
    """By name. The case itself is one of them."""
    if not case.config.options:
        return {AS_WRITTEN: case}
    base, problems = case.updated({"options": None}), list[Problem]()
    cases = {} if {} in case.config.options.values() else {AS_WRITTEN: base}
    for name, overrides in case.config.options.items():
        try:
            if name == NOTHING or name in cases:
                raise InputError("is the name of an option that is always compared. Give it another.")
            cases[name] = option = base.updated(overrides)
            if set(option.config.consumers) != set(base.config.consumers):
                raise InputError("has other firms than the case, so it cannot be set against the same baseline.")
            for key in (key for key in _common_keys(base) if option.document.get(key) != base.document.get(key)):
                raise InputError(f"changes {key}, which must be the same for all options. Use --set for that.")
        except InputError as error:
            problems += [
                case.document.problem(
                    ("options", name), str(replace(each, file=None) if each.file == "--set" else each)
                )
                for each in error.problems
            ]
    if problems:
        raise InputError(problems)
    return cases
