"""`{by_year: {0: 400, 6: 1000}}` in place of a value. It is resolved before the schema sees it, a year at a time."""

from __future__ import annotations

import copy
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from energyhub.case.document import Document, Key
from energyhub.case.growth import by_years
from energyhub.case.schema import OVERRIDES, Config
from energyhub.case.validation import validate_leniently
from energyhub.errors import InputError, Problem

BY_YEAR = "by_year"
# These keys, and all below them.
MAY_CHANGE = (
    *("import_limit", "export_limit", "transfer_limit", "charge_limit", "discharge_limit", "area_limit"),
    *("contract", "window_contract", "limiting_contract", "emission_cap"),
    *("import_price", "export_price", "import_levy", "capacity_price", "peak_price", "yearly_peak_price"),
    *("standing_charge", "sales_price", "emission_price", "emissions", "variable_cost"),
    *("capex", "fixed_capex", "fixed_opex", "subsidy", "rent", "size", "demand", "vehicles", "energy"),
)


def _is_by_year(node: Any) -> bool:
    # A firm or a technology may have that name too.
    table = node.get(BY_YEAR) if isinstance(node, dict) else None
    return isinstance(table, dict) and any(str(key).isdecimal() for key in table)


def _changing(node: Any, key: Key = ()) -> Iterator[tuple[Key, dict[str, Any]]]:
    if _is_by_year(node):
        yield key, node
    if key not in OVERRIDES and isinstance(node, dict | list):
        for name, part in node.items() if isinstance(node, dict) else enumerate(node):
            yield from _changing(part, (*key, name))


def _years_of(key: Key, node: dict[str, Any]) -> list[int]:
    if not set(key[1 if key[:1] in (("economics",), ("hub",)) else 2 :]) & set(MAY_CHANGE):
        raise ValueError("cannot change by year. Limits, prices, contracts, costs, sizes, demands and vehicles can.")
    if len(node) > 1:
        raise ValueError(f"takes nothing beside '{BY_YEAR}'. Give each year its whole value.")
    return list(by_years(node[BY_YEAR]))


def resolved(node: Any, year: int, key: Key = ()) -> Any:
    """A copy of a case's data, with each value as it is in that year."""
    if _is_by_year(node):
        return resolved([value for first, value in by_years(node[BY_YEAR]).items() if first <= year][-1], year, key)
    if key in OVERRIDES:
        return copy.deepcopy(node)
    if isinstance(node, dict):
        return {name: resolved(part, year, (*key, name)) for name, part in node.items()}
    return [resolved(part, year, key) for part in node] if isinstance(node, list) else node


def multiplied(written: Any, factor: float) -> Any:
    """A number or a series as a case file has it, in every year."""
    if _is_by_year(written):
        return {BY_YEAR: {year: multiplied(value, factor) for year, value in written[BY_YEAR].items()}}
    if isinstance(written, list):
        return [multiplied(part, factor) for part in written]
    if isinstance(written, str | dict):
        source: dict[str, Any] = {"column": written} if isinstance(written, str) else written
        return source | {"scale": factor if source.get("scale") is None else multiplied(source["scale"], factor)}
    return written and written * factor


def configured(document: Document) -> tuple[Config | None, list[Problem], set[Key]]:
    """As `validate_leniently`: the first year's settings, with those of each later change in `Config.later`."""
    years, problems = set[int](), list[Problem]()
    for key, node in _changing(document.data):
        try:
            years.update(_years_of(key, node))
        except ValueError as error:
            problems.append(document.problem(key, str(error)))
    if problems:
        return None, [*document.problems, *problems], set()
    config, problems, dropped = validate_leniently(Config, replace(document, data=resolved(document.data, 0)))
    for year in sorted(years - {0}) if config else ():
        later, found, _ = validate_leniently(Config, replace(document, data=resolved(document.data, year)))
        if new := [problem for problem in found if problem not in problems]:
            return (
                None,
                [*problems, *(replace(each, message=f"from year {year}, {each.message}") for each in new)],
                set(),
            )
        if config and later:
            config.later[year] = later
    return config, problems, dropped


def config_in(document: Document) -> Config:
    config, problems, _ = configured(document)
    if problems or config is None:
        raise InputError(problems)
    return config
