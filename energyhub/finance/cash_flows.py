"""The business case: a design's cash flows against those of doing nothing. docs/advice.md has the conventions."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from energyhub.analysis.quantiles import in_years
from energyhub.case.schema import Economics
from energyhub.finance.metrics import discounted, irr, npv, payback
from energyhub.inputs.offers import YEAR

# What is saved in running, each from these items of a result's cost.
RUNNING = {
    "energy": ["grid_import", "grid_export", "emissions"],
    "network": ["contract", "peak", "standing", "call_fees"],
    "upkeep": ["fixed_opex", "variable", "rent"],
}
ITEMS = ["investment", "subsidy", "replacement", *RUNNING, "tax", "residual"]
_MONEY = ("npv", "irr", "payback", "discounted_payback")
_MORE_IS_WORSE = ("payback", "discounted_payback")


@dataclass(frozen=True)
class Purchase:
    year: int  # of the project, at whose start it is paid
    amount: float  # EUR at today's prices
    life: float  # years; inf if it lasts
    subsidy: float = 0.0  # share of the amount
    is_renewed: bool = True  # like for like, when its life ends


@dataclass(frozen=True)
class Project:
    """`savings` are EUR at today's prices, over (project_year, cost_item): doing nothing's cost less the design's.

    `luck` (project_year, replication) is what each simulated year saves beyond that mean, in money.
    """

    economics: Economics
    purchases: Sequence[Purchase]
    savings: xr.DataArray
    luck: xr.DataArray

    def scaled(self, items: list[str], factor: float) -> Project:
        return replace(self, savings=self.savings * xr.where(self.savings.cost_item.isin(items), factor, 1.0))


def cash_flows(project: Project) -> xr.DataArray:
    """(project_year, cash_item) in EUR. Entry 0 is the start, and entry t the end of the t-th year of operation."""
    economics, years = project.economics, project.savings.sizes[YEAR]
    flows = xr.DataArray(np.zeros((years + 1, len(ITEMS))), {YEAR: np.arange(years + 1), "cash_item": ITEMS})
    prices, costs = _escalation(economics.price_escalation, years), _escalation(economics.cost_escalation, years)
    for name, items in RUNNING.items():
        saved = project.savings.sel(cost_item=items).sum("cost_item").to_numpy()
        flows.loc[1:, name] = saved * (costs if name == "upkeep" else prices)[1:]
    written_off, on_the_books, tax = np.zeros(years + 1), 0.0, economics.tax
    for purchase in project.purchases:
        count = math.ceil((years - purchase.year) / purchase.life - 1e-9) if purchase.is_renewed else 1
        for number in range(max(count, 1)):
            start = purchase.year + (number and number * purchase.life)
            year = math.ceil(start - 1e-9)
            gross = purchase.amount * costs[year]
            net = gross * (1 - purchase.subsidy)
            flows.loc[year, "replacement" if number else "investment"] -= gross
            flows.loc[year, "subsidy"] += gross - net
            if purchase.life < math.inf and (left := start + purchase.life - years) > 1e-9:
                rate = economics.discount_rate
                flows.loc[years, "residual"] += net * _annuities(left, rate) / _annuities(purchase.life, rate)
            span = (tax and tax.depreciation_years) or (years if purchase.life == math.inf else purchase.life)
            share = ((np.arange(years + 1) - year) / min(span, purchase.life)).clip(0, 1)  # straight-line
            written_off, on_the_books = (
                written_off + net * np.diff(share, prepend=0),
                on_the_books + net * (1 - share[-1]),
            )
    if tax:
        flows.loc[:, "tax"] = -tax.rate * (flows.sel(cash_item=list(RUNNING)).sum("cash_item") - written_off)
        flows.loc[years, "residual"] -= tax.rate * (flows.loc[years, "residual"] - on_the_books)
    return flows + 0.0


def _escalation(rate: float, years: int) -> np.ndarray:
    return (1 + rate) ** np.arange(years + 1)


def _annuities(years: float, rate: float) -> float:
    """The present value of 1 EUR at the end of each of so many years."""
    return -math.expm1(-years * math.log1p(rate)) / rate if rate else years


def shortage_values(project: Project) -> np.ndarray:
    """(project_year,) in EUR: the avoided shortages at their penalty, which rises as costs do. Nobody is paid this."""
    avoided = np.r_[0, project.savings.sel(cost_item="penalty")]
    return avoided * _escalation(project.economics.cost_escalation, len(avoided) - 1)


def gain(project: Project, shortages: bool = False) -> float:
    """The NPV in money, or that of the avoided shortages."""
    flows = shortage_values(project) if shortages else cash_flows(project).sum("cash_item").to_numpy()
    return float(npv(flows, project.economics.discount_rate))


def business_case(project: Project) -> xr.Dataset:
    """Each range is that of a project in which every year is like one simulated year."""
    economics, items, avoided = project.economics, cash_flows(project), shortage_values(project)
    flows, rate = items.sum("cash_item"), economics.discount_rate
    # What is left at the end is an estimate that nobody pays out, so no payback counts on it.
    unpaid, kept = items.sel(cash_item="residual").to_numpy(), 1 - (economics.tax.rate if economics.tax else 0)

    def metrics(values: np.ndarray) -> dict[str, np.ndarray]:
        cash = values - unpaid
        return dict(
            zip(_MONEY, (npv(values, rate), irr(values), payback(cash), payback(discounted(cash, rate))), strict=True)
        )

    result = xr.Dataset({"cash_flow": flows, "cash_flow_by_item": items, "shortage_value": (YEAR, avoided)})
    result = result.assign(metrics(flows.to_numpy()))
    both = metrics(flows.to_numpy() + avoided)
    result = result.assign({f"{name}_with_shortages": both[name] for name in ("npv", "payback")})
    if project.luck.sizes["replication"] > 1:
        luck = np.pad(project.luck.transpose("replication", YEAR).to_numpy(), ((0, 0), (1, 0)))
        each = metrics(flows.to_numpy() + kept * luck * _escalation(economics.price_escalation, len(flows) - 1))
        for name, values in each.items():
            # No payback is later than any; and a year without a return is taken to be among the worst.
            ranked = xr.DataArray(
                np.nan_to_num(values, nan=np.inf if name in _MORE_IS_WORSE else -np.inf), dims="replication"
            )
            ends = {f"{name}_p{level}": in_years(ranked, level / 100) for level in (10, 90)}
            result = result.assign({key: end.where(np.isfinite(end)) for key, end in ends.items()})
    return result.assign(assumption_effect=_assumptions(project))


def _assumptions(project: Project) -> xr.DataArray:
    """The change in the NPV, or in the value of the shortages, if one thing turns out worse. The design stays."""
    economics, bought = project.economics, project.purchases

    changed = {
        "investment": replace(project, purchases=[replace(each, amount=1.2 * each.amount) for each in bought]),
        "lifetime": replace(
            project, purchases=[replace(each, life=0.8 * each.life, is_renewed=True) for each in bought]
        ),
        "discount_rate": replace(
            project, economics=economics.model_copy(update={"discount_rate": economics.discount_rate + 0.02})
        ),
    }
    for name, items in RUNNING.items():
        changed[name] = min(project.scaled(items, 0.8), project.scaled(items, 1.2), key=gain)
    if not all(each.is_renewed for each in bought):  # stages do not renew what fails early
        del changed["lifetime"]
    effects = {name: gain(each) - gain(project) for name, each in changed.items()}
    effects["shortages"] = -abs(gain(project, shortages=True)) / 2
    return xr.DataArray(list(effects.values()), {"assumption": np.array(list(effects), object)})
