"""A case as the arrays that the kernel runs on, apart from the sizes."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from energyhub.case import Case
from energyhub.case.techs import EVERYWHERE, Failure, Storage
from energyhub.inputs import CONTROLLER, PREDICTIVE, require_honoured, unhonoured
from energyhub.inputs.declaration import Engine
from energyhub.inputs.derived import import_cost, running_cost
from energyhub.operation.n_minus_one import Contingency
from energyhub.reliability.metering import Months, months_of
from energyhub.reliability.network import GRID
from energyhub.reliability.predictive.workspace import calendar_of, slots_of
from energyhub.reliability.records import COLUMN, FIXED, PUBLISHED
from energyhub.reliability.state import Layout
from energyhub.reliability.years import data_years, laid_out
from energyhub.uncertainty.calls import Calls
from energyhub.uncertainty.chronology import whole_series
from energyhub.uncertainty.contracts import as_today
from energyhub.uncertainty.draws import stream
from energyhub.uncertainty.stays import Stays, with_even_charging
from energyhub.uncertainty.variation import Variation, variation_of


@dataclass(frozen=True)
class Site:
    case: Case
    today: bool  # the park as it stands, to which no target applies
    data: xr.Dataset  # only what is constant in time
    layout: Layout
    generators: list[tuple[str, str]]  # (tech, place), in merit order
    storages: list[tuple[str, str]]
    constants: np.ndarray
    table: np.ndarray  # (variant, row, column)
    columns: list[tuple[int, bool, list[float], tuple[str, ...]]]
    contingencies: list[Contingency]
    working: np.ndarray  # (contingency,): the slot of its working share
    peak_demand: np.ndarray  # (place,) kW, with the group last
    probability: np.ndarray
    cell_of_row: np.ndarray  # 24 × month + hour, in local time
    variation: Variation
    calendar: np.ndarray | None  # (row,), if the predictive controller has anything to plan
    mean_cost: float  # of imports
    months: Months
    calls: Calls
    call_slots: np.ndarray  # (contract,): where its called limit stands
    given: np.ndarray  # (variant,): its given scenario
    stays: Stays
    slot_of_row: np.ndarray  # the hour of a weekday, a Saturday or a Sunday

    @property
    def has_memory(self) -> bool:
        """A step depends on those before it, so a cyclic year needs a warm-up."""
        return bool(self.storages or self.stays.depots)

    @property
    def has_calm_steps(self) -> bool:
        """As calm.py means them: no plan, vehicle, peak charge or call is at work in every step."""
        return self.calendar is None and not (
            self.stays.depots or self.data.sizes["peak_charge"] or len(self.call_slots)
        )

    def named_columns(self, purpose: str) -> np.ndarray:
        """The series, with keys for their noise from the seed, the purpose and their names."""
        varying: dict[tuple[str, ...], int] = {
            ("demand", firm): i for i, (firm, _) in enumerate(self.variation.demands)
        }
        columns = []
        for slot, weather, (low, high), name in self.columns:
            key = int(stream(self.case.config.sampling.seed, purpose, "noise", *name).integers(2**63))
            known = FIXED if name[0].endswith(("_limit", "_window")) else PUBLISHED
            known *= name[0] not in ("demand", "profile")
            columns.append((slot, weather, known, varying.get(name, -1), 1 + low, high - low, key, 0, 0, 1.0))
        return np.array(columns, COLUMN)

    def grown(self, growth: np.ndarray) -> Site:
        """With more demand, for simulating. `growth` is a share for each firm, in the order of `data`."""
        factors = np.ones(self.layout.length)
        self.layout.view(factors)["places"]["demand"][:-2] += growth
        of_columns = factors[[slot for slot, *_ in self.columns]]
        return replace(self, constants=self.constants * factors, table=self.table * of_columns)


def controller_of(case: Case) -> Engine:
    return PREDICTIVE if case.config.predictive else CONTROLLER


def controller_obstacle(case: Case) -> str | None:
    """Why the controller cannot run the case, if it cannot."""
    if len(case.config.carriers) > 1:
        return "several carriers"
    return " and ".join(".".join(map(str, path)) for path in unhonoured(case, controller_of(case))) or None


def build_site(case: Case, today: bool = False) -> Site:
    """With `today`, the park as it stands."""
    require_honoured(case, controller_of(case))
    config = case.config
    data, variation = whole_series(case, pool=not today, weather_years=True), variation_of(case)
    data = (as_today(data, config.hub_stands) if today else data).isel(carrier=0, drop=True)
    places, varying = list(data.consumer.to_numpy()), [firm for firm, _ in variation.demands]
    if varying:
        data["demand"] = _levelled(case, data)
    cost = running_cost(data)
    mean_cost = cost.mean([dim for dim in cost.dims if dim not in ("tech", "consumer")])
    # The hub's sources come after the firms' own, because their surplus can go anywhere.
    assets = [key for key, asset in config.assets.items() if asset.existing or not today]
    assets.sort(key=lambda key: (mean_cost.loc[key].item(), places.index(key[1]), key[0]))
    storages = [key for key in assets if isinstance(config.assets[key], Storage)]
    generators = [key for key in assets if key not in storages]
    layout = Layout(len(places) - 1, len(generators), len(storages), data.sizes["peak_charge"])
    wiring = _Wiring(layout, data.sizes["scenario"], data.sizes["step"])

    for name in ("import_price", "export_price", "transfer_limit"):
        wiring.connect("grid", 0, name, data[name])
    for name in ("import_limit", "export_limit", "emissions", "in_window"):
        wiring.connect("grid", 0, name, data[f"grid_{name}"])
    wiring.connect("grid", 0, "cost", import_cost(data))
    wiring.connect("grid", 0, "costs_vary", xr.DataArray("step" in cost.dims))
    wiring.failing("grid", 0, outages := next((grid.failure for grid in config.grids.values()), None), 1, "grid")
    if outages:
        wiring.connect("grid", 0, "outages", xr.DataArray(outages.per_year))
        wiring.connect("grid", 0, "repair_hours", xr.DataArray(outages.repair_hours))
    for index, place in enumerate(places):
        # Even a constant demand needs a column if it varies, as one with noise does.
        noise = config.sampling.demand_noise or ([0.0, 0.0] if place in varying else None)
        wiring.connect("places", index, "demand", data.demand.sel(consumer=place), noise, place)
        for name in ("import_limit", "export_limit", "in_window"):
            wiring.connect("places", index, name, data[name].sel(consumer=place), None, place)
    for part, keys in (("generators", generators), ("storages", storages)):
        for index, (tech, place) in enumerate(keys):
            asset, here = config.assets[tech, place], {"tech": tech, "consumer": place}
            wiring.connect(part, index, "place", xr.DataArray(len(places) - 1 if data.pooled else places.index(place)))
            wiring.connect(part, index, "cost", cost.sel(here))
            wiring.failing(part, index, asset.failure, asset.units, "tech", tech, place)
            if isinstance(asset, Storage):
                for name in ("charge_efficiency", "discharge_efficiency", "charge_limit", "discharge_limit"):
                    wiring.connect(part, index, name, data[name].sel(here))
            else:
                wiring.connect(part, index, "profile", data.availability.sel(here), asset.noise, tech, place)
                wiring.connect(part, index, "emissions", data.tech_emissions.sel(here))
                wiring.connect(part, index, "weather", xr.DataArray(np.ptp(data.availability.sel(here).to_numpy()) > 0))
                wiring.connect(part, index, "merit", xr.DataArray(index))
    _wire_peaks(wiring, data, places)
    calls, stretches = Calls(case, variation), np.arange(len(data_years(case)))
    connections = {EVERYWHERE: ("grid", 0)} | {place: ("places", index) for index, place in enumerate(places)}
    call_slots = {place: wiring.slot(part, index, "called_limit") for place, (part, index) in connections.items()}
    wiring.constants[list(call_slots.values())] = np.inf
    # Without a storage or a fleet there is nothing to plan, but the hub's line may still lower the firms' peaks.
    plans = config.predictive and (
        storages or config.fleets or (data.sizes["peak_charge"] and config.has_hub and not today)
    )
    demand = with_even_charging(data, case).demand.transpose(..., "consumer").to_numpy().reshape(-1, len(places))
    return Site(
        case=case,
        today=today,
        data=data.drop_dims(["scenario", "step"]),
        layout=layout,
        generators=generators,
        storages=storages,
        constants=wiring.constants,
        table=wiring.table(),
        columns=wiring.columns,
        contingencies=list(wiring.contingencies.values()),
        working=np.array(list(wiring.contingencies), np.int64),
        peak_demand=np.r_[demand.max(axis=0), demand.sum(axis=1).max()],
        probability=data.probability.to_numpy(),
        cell_of_row=np.asarray(24 * (case.clock.month - 1) + case.clock.hour, np.int64),
        variation=variation,
        calendar=calendar_of(case.time, config.timezone, config.publishing_time) if plans else None,
        mean_cost=import_cost(data).mean().item(),
        months=months_of(case, laid_out(case, stretches, stretches, 0 * stretches, False)),
        calls=calls,
        call_slots=np.array([call_slots[place] for place, _ in calls.contracts], np.int64),
        given=data.position.isel(step=0).to_numpy() // len(case.time),
        stays=Stays(case),
        slot_of_row=slots_of(case.clock),
    )


def _wire_peaks(wiring: _Wiring, data: xr.Dataset, places: list[str]) -> None:
    for index, place in enumerate(data.peak_place.to_numpy()):
        wiring.connect("peaks", index, "place", xr.DataArray(GRID if place == EVERYWHERE else places.index(place)))
        for field, name in {"price": "peak_price", "is_yearly": "peak_is_yearly", "in_window": "peak_window"}.items():
            wiring.connect("peaks", index, field, data[name].isel(peak_charge=index))


def _levelled(case: Case, data: xr.Dataset) -> xr.DataArray:
    """The demands, with earlier years at the level of the latest."""
    demand = data.demand.broadcast_like(data.step).transpose(..., "step", "consumer").copy()
    for (firm, _), levelled in case.levellings().items():
        cell = demand.sel(consumer=firm).to_numpy()
        cell[:] = cell[..., levelled.rows] * levelled.factors
    return demand


class _Wiring:
    """Ties each field of the state to a constant, a series or some failing units."""

    def __init__(self, layout: Layout, variants: int, rows: int) -> None:
        self.constants, self._slots, self._shape = np.zeros(layout.length), layout.slots(), (variants, rows)
        self.columns: list[tuple[int, bool, list[float], tuple[str, ...]]] = []
        self.contingencies: dict[int, Contingency] = {}  # by slot
        self._series: list[np.ndarray] = []

    def slot(self, part: str, index: int, field: str) -> int:
        return int(self._slots[part][index][field])

    def connect(
        self, part: str, index: int, field: str, values: xr.DataArray, noise: list[float] | None = None, *name: str
    ) -> None:
        slot, array = self.slot(part, index, field), values.to_numpy()
        if array.min() == array.max() and not (noise and array.any()):
            self.constants[slot] = array.min()
        else:
            self.columns.append((slot, field == "profile", noise or [0, 0], (field, *name)))
            self._series.append(np.broadcast_to(array, self._shape))

    def failing(self, part: str, index: int, failure: Failure | None, units: int, *name: str) -> None:
        slot = self.slot(part, index, "working")
        self.constants[slot] = 1
        if failure is not None and failure.per_year > 0:
            self.contingencies[slot] = Contingency(name, failure, units)

    def table(self) -> np.ndarray:
        return np.stack(self._series, axis=-1) if self._series else np.empty((*self._shape, 0))
