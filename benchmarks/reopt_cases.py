"""REopt's three published runs, as ordinary cases."""

from pathlib import Path
from typing import Any

REOPT = Path(__file__).parents[2] / "shared/data/reopt"


def reopt_case(name: str, run: dict[str, Any]) -> dict[str, Any]:
    costs, tariff = run["yearly_cost"], run["tariff"]
    grid = {"import_price": tariff["per_kwh"] if "hospital" in name else "price_per_kwh"}
    grid["peak_price"] = [tariff["per_kw_month"], *["tou_demand_rate"] * ("tou" in name)]
    kind, profile = {
        "wind_battery_hospital": ("wind", "wind_kw_per_kw"),
        "pv_battery_apartment": ("pv", "pv_kw_per_kw_levelised"),
        "pv_retail_tou": ("pv", {"column": "pv_kw_per_kw", "scale": run.get("pv_scale")}),
    }[name]
    size = dict(zip(("min", "max"), run.get("pv_bounds_kw", (0, 1e15)), strict=True))
    techs = {kind: {"kind": "generator", "at": "all", "profile": profile, "size": size}}
    techs[kind]["fixed_opex"] = costs[f"{kind}_per_kw"]
    if battery := run.get("battery"):
        techs["battery"] = {"kind": "storage", "at": "all", "fixed_opex": costs["battery_per_kwh"]}
        techs["battery"] |= {"power": {"fixed_opex": costs["battery_per_kw"]}}
        techs["battery"] |= {key: battery[key] for key in ("level", "initial_level")}
        techs["battery"] |= dict.fromkeys(["charge_efficiency", "discharge_efficiency"], battery["efficiency_each_way"])
    return {
        "profiles": str(REOPT / f"{name}.csv"),
        "economics": {"shortage_penalty": 1000},
        "grid": {"electricity": grid},
        "consumers": {"site": {"electricity": {"demand": "load_kw"}}},
        "techs": techs,
        "sampling": {"storage": "chained"},
    }
