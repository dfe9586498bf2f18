"""An advice for the board: its first page, the options, the shares, and a page for each firm."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import xarray as xr

from energyhub.case.options import NOTHING
from energyhub.inputs.offers import YEAR
from energyhub.report.caps import at_their_caps
from energyhub.report.next_year import years_differ
from energyhub.report.tables import Summary, Table, firms, labels
from energyhub.report.words import Words
from energyhub.results.build import config_of

_LEAST = 5e-4  # kW or kWh, below which a size is rounding


@dataclass(frozen=True)
class Tile:
    label: str
    value: str
    remarks: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Page:
    title: str
    sentences: list[str]
    tables: list[Table] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    tiles: list[Tile] = field(default_factory=list)


def in_shown_year(result: xr.Dataset, name: str) -> xr.DataArray | None:
    """A figure; of a park that changes, in its hardest year."""
    if "shown_year" in result and f"{name}_by_year" in result:
        return result[f"{name}_by_year"].sel({YEAR: result.shown_year.item()}, drop=True)
    return result.get(name)


def _purchases(result: xr.Dataset) -> pd.DataFrame:
    """A row for each year, technology and place in which something is bought."""
    if "built_capacity" in result:
        power = result.get("built_power_capacity", 0 * result.built_capacity)
        parts = {"size": result.built_capacity, "power": power, "investment": result.investment_by_year}
    else:
        new = result[["capacity", "storage_power", "investment"]].where(~result.existing, 0).expand_dims({YEAR: [0]})
        parts = {"size": new.capacity, "power": new.storage_power, "investment": new.investment}
    rows = xr.Dataset(parts).reset_coords(drop=True).to_dataframe([YEAR, "tech", "consumer"]).reset_index()
    rows["unit"] = [result.size_unit.sel(tech=tech).item() for tech in rows.tech]
    return rows[(rows["size"] >= _LEAST) | (rows.power >= _LEAST)]


def _in_words(rows: pd.DataFrame, say: Words) -> str:
    totals = rows.groupby(["tech", "unit"], sort=False)[["size", "power"]].sum()
    return say.listed(
        [
            say("of", amount=f"{say.size(size)} {unit}" if size >= _LEAST else f"{say.size(power)} kW", name=tech)
            for (tech, unit), (size, power) in zip(totals.index, totals.to_numpy(), strict=True)
        ]
    )


def _decision(result: xr.Dataset, say: Words) -> list[str]:
    chosen, rows = result.recommended.item(), _purchases(result)
    if chosen == NOTHING:
        return [say("do nothing")]
    steps = [say("choose", name=say.known(chosen))] * (result.sizes["option"] > 2)
    for year, own in rows.groupby(YEAR):
        steps.append(say("build in" if rows[YEAR].any() else "build", year=year, what=_in_words(own, say)))
    if "rented_capacity" in result and (rented := result.rented_capacity.sum("consumer") >= _LEAST).any():
        years, most = result[YEAR][rented.any("tech")].to_numpy(), result.rented_capacity.sum("consumer").max(YEAR)
        table = pd.DataFrame({"tech": most.tech, "unit": result.size_unit, "size": most, "power": 0})
        steps.append(say("rent", what=_in_words(table[table["size"] >= _LEAST], say), first=years[0], last=years[-1]))
    elif rows.empty:
        steps.append(say("build nothing"))
    return [" ".join(steps + [say("years count")] * ("built_capacity" in result))]


def _verdict(result: xr.Dataset, say: Words) -> list[str]:
    keeps, npv = result.option_keeps_targets, result.npv.item()
    avoided, sentences = result.npv_with_shortages.item() - npv, []
    if result.recommended != NOTHING:
        money = say("pays" if npv >= 0 else "costs", years=result.sizes[YEAR] - 1, npv=say.euros(abs(npv)))
        harm = [say("avoids" if avoided > 0 else "adds shortages", value=say.euros(abs(avoided)))] * (abs(avoided) >= 1)
        sentences += [" ".join([money, *harm, *[say("for the targets")] * (keeps.sel(option=NOTHING).item() == 0)])]
    sentences += [say("misses")] * (keeps.sel(option=result.recommended.item()).item() == 0)
    return sentences + [say("optimistic")] * bool(result.obstacle.item())


def _span(years: xr.DataArray, result: xr.Dataset, say: Words) -> str:
    if years.isnull():
        return say("not within", years=result.sizes[YEAR] - 1)
    return say("n years", years=say.figure(round(years.item(), 1)))


def _money_tiles(result: xr.Dataset, say: Words) -> list[Tile]:
    items = result.cash_flow_by_item
    invested, subsidy = (items.sel(cash_item=name).to_numpy() for name in ("investment", "subsidy"))
    saved = items.sel({YEAR: 1, "cash_item": ["energy", "network", "upkeep"]}).sum().item()
    remarks = [say("in stages", amount=say.euros(-invested[0]))] * bool(invested[1:].any())
    remarks += [say("after subsidy", amount=say.euros(-(invested + subsidy * (invested != 0)).sum()))] * bool(
        subsidy.any()
    )
    remarks += [say("saves" if saved > 0 else "costs more", amount=say.euros(abs(saved)))] * (abs(saved) >= 0.5)
    investment = Tile(say("investment"), say.euros(-invested.sum()), remarks)
    if not invested.any():
        return [investment, Tile(say("paid back"), say("nothing to repay"))]
    low, high, both = (
        _span(result.get(name, result.payback), result, say)
        for name in ("payback_p10", "payback_p90", "payback_with_shortages")
    )
    payback = _span(result.payback, result, say)
    remarks = [say("payback range", low=low, high=high)] * (low != high) + [say("with shortages", years=both)] * (
        both != payback
    )
    return [investment, Tile(say("paid back"), payback, remarks)]


def _supply_tiles(result: xr.Dataset, say: Words, firm: str | None = None) -> list[Tile]:
    """How often the group or one firm is short, and its room to grow."""
    whose, cell, tiles = "" if firm else "total_", {"consumer": firm} if firm else {}, []
    has_years = in_shown_year(result, "total_lole_p50") is not None
    for label, name in (
        {"short typical": "lole_p50", "short bad": "lole_p90"}.items() if has_years else [("short mean", "lole")]
    ):
        own, today = (in_shown_year(result, f"{prefix}{whose}{name}") for prefix in ("", "baseline_"))
        hours = [say.rough(each.sel(cell).max()) for each in (own, today) if each is not None]
        remarks = [say("if nothing", hours=each) for each in hours[1:] if result.recommended != NOTHING]
        tiles.append(Tile(say(label), say("n hours", hours=hours[0]), remarks))
    if "headroom" in result:
        share = result[f"{whose}headroom"].sel(cell).item()
        why = (
            say("room hours", hours=say.rough(result.headroom_hours))
            if "headroom_hours" in result
            else say("room target")
        )
        # Rounded down, as a little more would fail.
        value = say("over tenfold") if math.isinf(share) else f"{say.figure(math.floor(100 * share + 1e-9))} %"
        tiles.append(Tile(say("room"), value if share >= 0 else say("none"), [say("firm room") if firm else why]))
    return tiles


def first_page(result: xr.Dataset, say: Words) -> Page:
    """Its notes are the assumptions that matter most."""
    worst, notes = result.assumption_effect.to_series().nsmallest(3), []
    for name, change in worst[worst <= -0.5].items():
        in_all, in_money = (0 < each < -change for each in (result.npv_with_shortages, result.npv))
        then = [say("then loses")] if in_all else [say("then costs")] * (bool(in_money) and name != "shortages")
        notes.append(" ".join([say("effect", what=say(f"if {name}"), amount=say.euros(-change)), *then]))
    tiles = [*_money_tiles(result, say), *_supply_tiles(result, say)]
    return Page(say("advice"), [*_decision(result, say), *_verdict(result, say)], notes=notes, tiles=tiles)


def explanations(result: xr.Dataset, say: Words) -> str:
    """What stands under the first page's figures."""
    year = [say("hardest year", year=result.shown_year.item())] if "shown_year" in result else []
    return " ".join([say("short means"), *year, *[say("repeats")] * (not years_differ(result))])


def options_page(result: xr.Dataset, say: Words) -> Page:
    shown = result.isel(option=result.option_npv.notnull().to_numpy())
    names = [
        say("advised", name=say.known(name)) if name == result.recommended else say.known(name)
        for name in labels(shown.option)
    ]
    table = Table(say("options")).add(say("option"), names)
    table.add(say("col investment"), shown.option_capex, say.money).add(
        say("col cost"), shown.option_annual_cost, say.money
    )
    table.add(say("col payback"), shown.option_payback.where(shown.option_capex > 0), say.rough)
    table.add(say("col npv"), shown.option_npv, say.money).add(
        say("col gain"), shown.option_npv_with_shortages, say.money
    )
    table.add(say("col short"), shown.option_total_lole, say.rough)
    if (config := config_of(result)).targets:
        table.add(say("col keeps"), [say("yes" if each else "no") for each in shown.option_keeps_targets.to_numpy()])
    failed = [say("no design", name=say.known(name)) for name in labels(result.option) if name not in shown.option]
    steers = config.fleets or result.capacity.where(result.kind == "storage", 0).any()
    notes = [say(f"cost {config.economics.investment}"), *_contracts(result, say), *[say("control")] * bool(steers)]
    return Page(say("options"), [say("options lead"), *failed], [table, *_building(result, say)], notes)


def _building(result: xr.Dataset, say: Words) -> list[Table]:
    if (rows := _purchases(result)).empty:
        return []
    table = Table(say("where"))
    if rows[YEAR].any():
        table.add(say("col year"), rows[YEAR], say.figure)
    table.add(say("col what"), rows.tech).add(say("col place"), map(say.known, rows.consumer))
    table.add(say("col size"), rows["size"], say.size).add(say("col unit"), rows.unit)
    if rows.power.any():
        table.add(say("col power"), rows.power.where(rows.power > 0), say.size)
    table.add(say("col investment"), rows.investment, say.money)
    marks = [say("at cap") * (key in at_their_caps(result)) for key in zip(rows.tech, rows.consumer, strict=True)]
    return [table.add(say("col remark"), marks) if any(marks) else table]


def _contracts(result: xr.Dataset, say: Words) -> list[str]:
    """Those of the first year."""
    sentences = []
    for name in ("total_contract", "total_window_contract", "contract", "window_contract"):
        if (sizes := result.get(f"{name}_by_year", result.get(name))) is not None:
            sizes = sizes.isel({YEAR: 0}, missing_dims="ignore").sum("carrier")
            for whom, power in [(say("the group"), sizes.item())] if sizes.ndim == 0 else sizes.to_series().items():
                key = "window contract" if "window" in name else "contract"
                sentences += [say(key, power=say.size(power), whom=say.known(str(whom)))] * (power >= _LEAST)
    return [" ".join(sentences)] * bool(sentences)


def suggested_rule(result: xr.Dataset) -> str:
    """The first that nobody would leave; or else the one that gives least cause to."""
    rules = [rule for rule in ("key", "shapley", "nucleolus", "energy", "peak") if rule in result.sharing_rule]
    return min(
        rules, key=lambda rule: result.leaving_gain.sel(sharing_rule=rule).item() if "leaving_gain" in result else 0
    )


def _upfront(result: xr.Dataset, say: Words) -> list[str]:
    return [say("cost upfront")] * (config_of(result).economics.investment == "upfront" and bool(result.capex > 0))


def sharing_pages(result: xr.Dataset, say: Words) -> list[Page]:
    return [_sharing_page(result, say)] * (len(firms(result)) > 1)


def _sharing_page(result: xr.Dataset, say: Words) -> Page:
    names, rules = firms(result), labels(result.sharing_rule)
    table, own = Table(say("each pays")).add(say("col firm"), [*names, say("all firms")]), result.sel(consumer=names)
    columns = {say("col nothing"): own.baseline_share} | (
        {say("col alone"): own.alone_share} if "alone_share" in own else {}
    )
    if result.recommended != NOTHING:
        columns |= {say(f"rule {rule}").capitalize(): own.cost_share.sel(sharing_rule=rule) for rule in rules}
    for heading, values in columns.items():
        table.add(heading, [*values.to_numpy(), values.sum().item()], say.money)
    if result.recommended == NOTHING:
        return Page(say("sharing"), [say("own bills")], [table])
    sentences = [say("sharing lead", cost=say.euros(result.annual_cost), rule=say(f"rule {suggested_rule(result)}"))]
    sentences += _upfront(result, say)
    notes = [f"{say(f'rule {rule}').capitalize()}: {say(f'how {rule}')}" for rule in rules]
    if "leaving_gain" not in result:
        return Page(say("sharing"), sentences, [table], notes)
    leaving = Table(say("leaving")).add(say("col rule"), [say(f"rule {rule}").capitalize() for rule in rules])
    leaving.add(say("col who"), [group or say("nobody") for group in labels(result.leaving_group)])
    leaving.add(say("col by"), result.leaving_gain.where(result.leaving_gain > 0), say.money)
    has_premium = abs(result.premium.item()) > 1e-3 * abs(result.annual_cost.item())
    sentences += [say("no stable rule")] * bool(result.leaving_gain.all())
    return Page(
        say("sharing"), sentences, [table, leaving], [*notes, say("alone means"), *[say("premium means")] * has_premium]
    )


def firm_page(result: xr.Dataset, firm: str, say: Words) -> Page:
    own, rule, rows = result.sel(consumer=firm), suggested_rule(result), _purchases(result)
    today, tables = say.euros(own.baseline_share), []
    if result.recommended == NOTHING:
        sentences = [say("firm own", today=today)]
    elif len(firms(result)) == 1:
        sentences = [say("firm sole", share=say.euros(result.annual_cost), today=today)]
    else:
        share = say.euros(own.cost_share.sel(sharing_rule=rule))
        sentences = [say("firm pays", rule=say(f"rule {rule}"), share=share, today=today)]
        sentences += [say("firm alone", alone=say.euros(own.alone_share))] if "alone_share" in own else []
        after, before = own.shortage_cost.item(), own.baseline_shortage_cost.item()
        sentences += [say("firm harm", after=say.euros(after), before=say.euros(before))] * (max(after, before) >= 0.5)
        table = Table(say("firm table", name=firm))
        table.add(say("col rule"), [say(f"rule {each}").capitalize() for each in labels(result.sharing_rule)])
        table.add(say("col pays"), own.cost_share, say.money)
        for prefix, other in (("baseline", "nothing"), ("alone", "alone"))[: 1 + ("alone_share" in own)]:
            saved = own[f"{prefix}_share"] - own.cost_share
            table.add(say(f"col saves {other}"), saved, say.money)
            table.add(say(f"col better {other}"), saved + own[f"{prefix}_shortage_cost"] - after, say.money)
        tables.append(table)
    notes = [say("firm site", what=_in_words(here, say))] if len(here := rows[rows.consumer == firm]) else []
    if "departures" in own and own.departures.any():
        notes.append(say("firm late", all=say.figure(own.departures.sum()), late=say.rough(own.late_vehicles.sum())))
    return Page(firm, [" ".join(sentences), *_upfront(result, say)], tables, notes, _supply_tiles(result, say, firm))


def summary(result: xr.Dataset) -> Summary:
    """For the terminal."""
    say = Words()
    first, options, sharing = first_page(result, say), options_page(result, say), sharing_pages(result, say)
    tiles = [
        f"{tile.label}: {tile.value}" + f" ({'; '.join(tile.remarks)})" * bool(tile.remarks) + "."
        for tile in first.tiles
    ]
    sentences = [
        *first.sentences,
        *tiles,
        *first.notes,
        *options.sentences[1:],
        *(each for page in sharing for each in page.sentences),
    ]
    return Summary(
        "Advice",
        sentences,
        [table for page in (options, *sharing) for table in page.tables],
        [explanations(result, say)],
    )


def cash_chart(result: xr.Dataset, say: Words) -> list[dict[str, object]]:
    """Bars of the money so far, in per cent of the chart's height. Empty if nothing flows."""
    total = (result.cash_flow - result.cash_flow_by_item.sel(cash_item="residual")).cumsum(YEAR).to_numpy()
    if (span := max(total.max(), 0) - min(total.min(), 0)) < 1:
        return []
    marked, every = {int(total.argmin()), len(total) - 1}, math.ceil(len(total) / 10)
    return [
        {
            "number": year,
            "year": year if year % every == 0 else "",
            "top": 100 * (max(total.max(), 0) - max(value, 0)) / span,
            "height": 100 * abs(value) / span,
            "ahead": value >= 0,
            "value": say.euros(value),
            "is_marked": year in marked,
        }
        for year, value in enumerate(np.asarray(total))
    ]
