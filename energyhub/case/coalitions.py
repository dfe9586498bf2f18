"""Other parks that follow from a case: the one of today, an aged one, and that of some firms by themselves."""

from __future__ import annotations

import copy
from collections.abc import Collection
from typing import Any

import xarray as xr

from energyhub.case.by_year import BY_YEAR, multiplied
from energyhub.case.loading import Case
from energyhub.case.placing import spelled_out
from energyhub.case.schema import HUB
from energyhub.case.sizes import RATINGS
from energyhub.case.tariff import PEAK_KEYS

_LIMITS = ("import_limit", "export_limit", "transfer_limit")


def nothing_built(case: Case) -> Case:
    """With the case's hub and contracts, and only the assets that already stand."""
    data, config = copy.deepcopy(case.document.data), case.config
    _keep(data, case, {key for key, asset in config.assets.items() if asset.existing} | set(config.fleets))
    (data.get("economics") or {}).pop("stages", None)
    return case.rewritten(data | ({HUB: data.get(HUB) or {}} if config.has_hub else {}))


def today(case: Case) -> Case:
    """Doing nothing, as `uncertainty.contracts.as_today` has it for inputs."""
    data = nothing_built(case).document.data
    if not case.config.hub_stands:
        _without_hub(data)
    return case.rewritten(data)


def by_themselves(case: Case, firms: Collection[str], share: float) -> Case:
    """These firms with this `share` of what all have in common. Two or more have a hub of their own.

    One alone can have the hub's storage at its own site.
    """
    data, config, places = copy.deepcopy(case.document.data), case.config, {*firms, *[HUB] * (len(firms) > 1)}
    _keep(data, case, {key for key in (*config.assets, *config.fleets) if key[1] in (*firms, HUB)})
    for name, tech in list(data["techs"].items()) if HUB not in places else ():
        own, asset = tech["at"].pop(HUB, None), config.assets.get((name, HUB))
        if asset and asset.kind == "storage" and not asset.existing:
            tech["at"] = {firm: own for firm in firms if asset.carrier in config.consumers[firm].connections} | tech[
                "at"
            ]
        if not tech["at"]:
            del data["techs"][name]
    data["consumers"] = {name: firm for name, firm in data["consumers"].items() if name in firms}
    if len(firms) == 1:
        _without_hub(data)
    hub = data.get(HUB) or {}
    for link in (*(data.get("grid") or {}).values(), *(hub.get(name) for name in config.carriers)):
        _scale(link, _LIMITS, share)
        _scale(link, ["contract"], share, is_size=True)
        for terms in _each_year((link or {}).get("window_contract")):
            _scale(terms, ["size"], share, is_size=True)
        for terms in _each_year((link or {}).get("limiting_contract")):
            _scale(terms, ["limit", "fee", "yearly_fee"], share)
    _scale(hub, ["area_limit"], share)
    for tech in (tech for tech in data["techs"].values() if HUB in tech["at"]):
        own = tech["at"][HUB] = copy.deepcopy(
            {key: tech[key] for key in ("size", *RATINGS.values()) if key in tech} | tech["at"][HUB]
        )
        for key in RATINGS.values():
            _scale(*((own[key], ["size"]) if isinstance(own.get(key), dict) else (own, [key])), share, is_size=True)
        _scale(own, ["size"], share, is_size=True)
    return case.rewritten(data)


def for_least_cost(case: Case, penalty: float) -> Case:
    """Without targets, caps or another objective. `penalty` is the price of shortages if the case has none."""
    data = copy.deepcopy(case.document.data)
    economics = data["economics"] = data.get("economics") or {}
    for key in ("objective", "budget", "cvar", "emission_cap"):
        economics.pop(key, None)
    if not economics.get("shortage_penalty"):
        economics["shortage_penalty"] = penalty
    data.pop("reliability", None)
    for name, firm in data["consumers"].items():
        firm.pop("reliability", None)
        for carrier in case.config.consumers[name].connections:
            firm[carrier].pop("firm", None)
    return case.rewritten(data)


def aged(case: Case, health: xr.DataArray) -> Case:
    """With this share (tech, consumer) left of each asset: as in year 1, after a year's loss of the rest."""
    data = copy.deepcopy(case.document.data)
    for name in case.config.written_techs:
        for place, own in spelled_out(data, case.config, name).items():
            own["degradation"] = min(1 - health.loc[name, place].item(), 0.999)
    return case.rewritten(data | {"sampling": (data.get("sampling") or {}) | {"years": [1], "horizon": 2}})


def _keep(data: dict[str, Any], case: Case, kept: set[tuple[str, str]]) -> None:
    """Only these technologies and fleets, at these places."""
    techs = data["techs"] = data.get("techs") or {}
    for name in list(techs):
        techs[name]["at"] = {at: own for at, own in spelled_out(data, case.config, name).items() if (name, at) in kept}
        if not techs[name]["at"]:
            del techs[name]


def _without_hub(data: dict[str, Any]) -> None:
    """A group contract ends too, and a firm with no price of its own then pays the group's."""
    data.pop(HUB, None)
    for carrier, grid in (data.get("grid") or {}).items():
        if not (grid and grid.pop("group_contract", None)):
            continue
        terms = {
            key: grid.pop(key, None)
            for key in ("contract", "window_contract", "capacity_price", "standing_charge", *PEAK_KEYS)
        }
        for link in (firm[carrier] for firm in data["consumers"].values() if carrier in firm):
            for keys in (["capacity_price"], ["standing_charge"], PEAK_KEYS):
                if all(link.get(key) is None for key in keys):
                    link.update({key: terms[key] for key in keys if terms[key] is not None})


def _each_year(node: Any) -> list[Any]:
    return list(node[BY_YEAR].values()) if isinstance(node, dict) and BY_YEAR in node else [node]


def _scale(section: dict[str, Any] | None, keys: Collection[str], share: float, is_size: bool = False) -> None:
    for key in keys:
        if section and section.get(key) is not None:
            section[key] = (_part_of_size if is_size else multiplied)(section[key], share)


def _part_of_size(size: Any, share: float) -> Any:
    if not isinstance(size, dict):
        return multiplied(size, share)
    if BY_YEAR in size:
        return {BY_YEAR: {year: _part_of_size(value, share) for year, value in size[BY_YEAR].items()}}
    # A part of a least size need not be a whole number of modules. Listed sizes stay as they are.
    bounds = {key: multiplied(size[key], share) for key in ("min", "max") if key in size}
    return size | bounds | ({"min": 0} if size.get("module") else {})
