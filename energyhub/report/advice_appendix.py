"""An advice's technical appendix, and the whole of it as a page and as tables."""

from __future__ import annotations

import json

import numpy as np
import xarray as xr

from energyhub.case.options import NOTHING
from energyhub.experiments.advice.outcomes import ASSUMED_PENALTY
from energyhub.inputs.offers import YEAR
from energyhub.report import advice
from energyhub.report.advice import Page
from energyhub.report.markup import rendered
from energyhub.report.tables import Table, firms, labels
from energyhub.report.words import Words
from energyhub.results.build import case_of, warnings_of


def _returns(result: xr.Dataset, say: Words) -> Table:
    names = ("npv", "irr", "payback", "discounted_payback", "npv_with_shortages")
    table = Table(say("returns")).add(say("col figure"), [say(f"row {name}") for name in names])
    for heading, suffix in {"col mean": "", "col p10": "_p10", "col p90": "_p90"}.items():
        if f"npv{suffix}" in result:
            values = [float(result.get(name + suffix, np.nan)) * (100 if name == "irr" else 1) for name in names]
            table.add(say(heading), values, say.figure)
    return table


def _cash_flow(result: xr.Dataset, say: Words) -> Table:
    table = Table(say("cash flow")).add(say("col year"), result[YEAR], say.figure)
    for item in labels(result.cash_item):
        if (flows := result.cash_flow_by_item.sel(cash_item=item)).round().any():
            table.add(say(f"item {item}"), flows, say.money)
    table.add(say("col total"), result.cash_flow, say.money).add(
        say("col cumulative"), result.cash_flow.cumsum(), say.money
    )
    return table.add(say("col avoided"), result.shortage_value, say.money)


def _shortages(result: xr.Dataset, say: Words) -> Table:
    table = Table(say("shortages")).add(say("col firm"), [*firms(result), say("all firms")])
    columns = {"col eens": "eens", "col eens error": "eens_stderr", "col lole": "lole"}
    for heading, name in (columns | {"col eens today": "baseline_eens", "col lole today": "baseline_lole"}).items():
        if name in result:
            each, total = (
                result[name].sum("carrier"),
                f"baseline_total_{name[9:]}" if "baseline" in name else f"total_{name}",
            )
            table.add(
                say(heading),
                [*each.sel(consumer=firms(result)).to_numpy(), result.get(total, each).sum().item()],
                say.figure,
            )
    return table


def _errors(result: xr.Dataset, say: Words) -> list[Table]:
    table = Table(say("errors")).add(say("col firm"), firms(result))
    for rule in labels(result.sharing_rule):
        if (errors := result.cost_share_error.sel(sharing_rule=rule, consumer=firms(result))).any():
            table.add(say(f"rule {rule}").capitalize(), errors, say.money)
    return [table] * (len(table.columns) > 1)


def _basis(result: xr.Dataset, say: Words) -> list[Table]:
    case = case_of(result)
    config, economics, seed = case.config, case.config.economics, case.config.sampling.seed
    steps, first = say.money(len(case.time)), say.date(f"{case.clock[0]:%Y-%m-%d}")
    facts = {"data": say("data", steps=steps, minutes=say.figure(60 * case.step_hours), date=first)}
    if years := advice.in_shown_year(result, "years"):
        control = "predictive" if config.predictive else "reserve"
        facts["figures"] = say("simulated", years=say.money(years), control=control, seed=seed)
    else:
        facts["figures"] = say("by optimiser", seed=seed, obstacle=result.obstacle.item())
    if "confidence" in result:
        facts["design"] = say("certified", confidence=say.percent(result.confidence))
    elif result.recommended != NOTHING:
        facts["design"] = say("optimised", gap=say.percent(result.gap))
    facts["project_years"] = str(result.sizes[YEAR] - 1)
    facts |= {
        name: say.percent(getattr(economics, name)) for name in ("discount_rate", "price_escalation", "cost_escalation")
    }
    facts["tax"] = say.percent(economics.tax.rate if economics.tax else 0)
    penalty = economics.shortage_penalty
    facts["penalty"] = say("no penalty", price=say.figure(ASSUMED_PENALTY)) if penalty is None else say.figure(penalty)
    facts |= {"shares": say("coalitions", count=result.coalitions.item())} if "coalitions" in result else {}
    facts |= {"premium": say.money(result.premium)} if abs(float(result.get("premium", 0))) >= 0.5 else {}
    basis = (
        Table(say("basis"))
        .add(say("col what"), [say(f"fact {name}") for name in facts])
        .add(say("col value"), facts.values())
    )
    techs = Table(say("technologies")).add(say("col what"), config.techs)
    techs.add(say("col unit"), [tech.size_unit for tech in config.techs.values()])
    for heading, key in {"col capex": "capex", "col opex": "fixed_opex", "col life": "lifetime"}.items():
        techs.add(
            say(heading),
            [np.nan if (value := getattr(tech, key)) is None else value for tech in config.techs.values()],
            say.money,
        )
    return [basis, *[techs] * bool(config.techs)]


def appendix(result: xr.Dataset, say: Words) -> Page:
    effects = Table(say("effects")).add(say("col if"), [say(f"if {name}") for name in labels(result.assumption)])
    effects.add(say("col change"), result.assumption_effect, say.money)
    flows = [_returns(result, say), _cash_flow(result, say), effects] * (result.recommended.item() != NOTHING)
    causes = [
        f"{say.known(name)}: {cause}"
        for name, cause in zip(labels(result.option), labels(result.option_cause), strict=True)
        if cause
    ]
    sentences = [say("no irr")] * bool(flows and result.irr.isnull())
    tables = [*flows, _shortages(result, say), *_errors(result, say), *_basis(result, say)]
    return Page(say("appendix"), sentences, tables, [*[say("ranges")] * bool(flows), *causes, say("terms")])


def pages(result: xr.Dataset, say: Words) -> list[Page]:
    """All but the first."""
    each = [advice.firm_page(result, firm, say) for firm in firms(result)]
    return [advice.options_page(result, say), *advice.sharing_pages(result, say), *each, appendix(result, say)]


def tables(result: xr.Dataset, say: Words) -> list[Table]:
    first = advice.first_page(result, say)
    lines = [(say("advice"), sentence) for sentence in first.sentences]
    lines += [(tile.label, "; ".join([tile.value, *tile.remarks])) for tile in first.tiles]
    lines += [(say("warning"), warning) for warning in warnings_of(result)]
    opening = Table(say("dated", date=say.date(result.attrs["date"])))
    opening.add(say("col what"), [label for label, _ in lines]).add(say("col value"), [text for _, text in lines])
    return [opening, *(table for page in pages(result, say) for table in page.tables)]


def render(result: xr.Dataset, say: Words) -> str:
    return rendered(
        "advice.html",
        say=say,
        attrs=result.attrs,
        versions=json.loads(result.attrs["versions"]),
        warnings=warnings_of(result),
        first=advice.first_page(result, say),
        explanations=advice.explanations(result, say),
        chart=advice.cash_chart(result, say),
        pages=pages(result, say),
    )
