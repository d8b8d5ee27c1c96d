"""From the root zone's water to a start time and a depth for each sector.

Stress starts when depletion passes the crop's readily available water. The pivot should start at the last moment
that still gets it to every sector a little before then, and apply what each will have room for when it arrives.
A deeper pass is a slower one, which arrives later and finds more room, so the two are solved together.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge_agent.config import Config
from edge_agent.inputs.season import Inputs
from edge_agent.season.advice.machine import Machine, travel_days
from edge_agent.season.advice.outlook import DAYS, Demand, days_until, from_day, on_day
from edge_agent.season.advice.result import FORECAST_DAYS, Advice
from edge_agent.season.field.model import FieldModel, RootZone
from edge_agent.window import Pipe, Window
from estimator.grid import Grid
from estimator.soil import Array

Z_90 = 1.645
MAX_MARGIN = 0.6  # of the readily available water, or a vague estimate would keep the soil full and draining
RAIN_ROOM_DAYS = 3.0
ROUNDS = 3


class Roots(NamedTuple):
    """The root zone. `field_sd` is the error in its water content that the whole field shares."""

    depth_m: float
    zone: RootZone
    field_sd: float


class _Needs(NamedTuple):
    """Paths, in depths to set on the panel: the room in each sector, and how far past due it is."""

    room_mm: Array
    overdue_mm: Array
    growing: NDArray[np.bool_]


class Update(NamedTuple):
    summary: dict[str, Any]
    map: dict[str, Any]
    memory: dict[str, Any]


def update_advice(
    config: Config, model: FieldModel, inputs: Inputs, window: Window, memory: dict[str, Any] | None, *, with_map: bool
) -> Update:
    roots_m = min(inputs.atmosphere(window.start_s, window.end_s).root_depth_m or 0.2, model.grid.layer_bottoms_m[-1])
    roots = Roots(roots_m, model.root_zone(roots_m), model.moisture(0, roots_m).field_sd)
    advice = advise(config, model.grid, roots, inputs, window)
    return Update(advice.summary(), {"plan": advice.plan()} if with_map else {}, {})


def advise(config: Config, grid: Grid, roots: Roots, inputs: Inputs, window: Window) -> Advice:
    """The advice at the window's end."""
    zone, roots_mm = roots.zone, 1000 * roots.depth_m
    sd_mm = roots.field_sd * roots_mm
    capacity_mm = grid.sector_means(zone.field_capacity_mm)
    available_mm = np.maximum(capacity_mm - grid.sector_means(zone.wilting_point_mm), 0.1)
    depletion_mm = capacity_mm - grid.sector_means(zone.water_mm)

    machine = Machine.configured(config, float(capacity_mm.mean()) / roots_mm)
    demand = Demand.ahead(inputs, window.end_s, config.pivot.zone)
    path_mm = demand.depletion_mm(depletion_mm)
    readily_mm = demand.depletion_fraction * available_mm[:, None]
    past_stress_mm = path_mm - readily_mm
    spread_mm = Z_90 * np.hypot(sd_mm, demand.sd_mm)

    efficiency = 1 - config.filter.spray_loss
    # A sector is due short of stress by a margin, and sooner before weather that the pivot cannot keep up with.
    early_mm = np.minimum(sd_mm, MAX_MARGIN * readily_mm) + demand.reserve_mm(efficiency * machine.capacity_mm_per_day)
    needs = _Needs(
        room_mm=np.minimum(path_mm, np.maximum(available_mm[:, None], machine.min_depth_mm)) / efficiency,
        overdue_mm=np.minimum(past_stress_mm + early_mm, path_mm - efficiency * machine.min_depth_mm) / efficiency,
        growing=demand.growing,
    )
    running_lap_days = machine.running_lap_days(grid, window.pipe) if inputs.irrigation_mm(window) else None
    water_by_days, arrival_days, depth_mm = _next_pass(needs, machine, grid, window.pipe, running_lap_days)

    return Advice(
        time_s=window.end_s,
        grid=grid,
        depletion_mm=np.maximum(depletion_mm, 0),
        available_mm=available_mm,
        stress_days=days_until(past_stress_mm, demand.growing),
        stress_earliest_days=days_until(past_stress_mm + spread_mm, demand.growing),
        stress_latest_days=days_until(past_stress_mm - spread_mm, demand.growing),
        water_by_days=water_by_days,
        arrival_days=arrival_days,
        depth_mm=depth_mm,
        speed_percent=machine.speed_percent(depth_mm),
    )


def _next_pass(
    needs: _Needs, machine: Machine, grid: Grid, pipe: Pipe | None, running_lap_days: float | None
) -> tuple[float, Array, Array]:
    """The latest start, and each sector's arrival and depth."""
    if running_lap_days:
        arrival_days = travel_days(grid, pipe, np.full(grid.sectors, running_lap_days), running_lap_days)
        return _latest_start_days(needs, arrival_days), arrival_days, _depth_mm(needs, machine, arrival_days)

    depth_mm = np.full(grid.sectors, machine.max_depth_mm)
    for _ in range(ROUNDS):
        on_the_way_days = travel_days(grid, pipe, machine.lap_days(depth_mm), machine.fastest_lap_days)
        start_days = _latest_start_days(needs, on_the_way_days)
        depth_mm = _depth_mm(needs, machine, min(start_days, FORECAST_DAYS) + on_the_way_days)
    if start_days > FORECAST_DAYS:
        return start_days, on_the_way_days, np.zeros(grid.sectors)
    return start_days, start_days + on_the_way_days, depth_mm


def _latest_start_days(needs: _Needs, on_the_way_days: Array) -> float:
    """A need that the rain will meet before the pipe could get there is no reason to start."""
    due_days = days_until(needs.overdue_mm, needs.growing & from_day(on_the_way_days))
    return max(float((due_days - on_the_way_days).min()), 0.0)


def _depth_mm(needs: _Needs, machine: Machine, arrival_days: Array) -> Array:
    """What fills each sector, less the rain that follows, but enough to last until that rain."""
    after, soon = from_day(arrival_days), arrival_days[:, None] + RAIN_ROOM_DAYS >= DAYS

    def lasting_mm(until: NDArray[np.bool_]) -> Array:
        overdue_mm = needs.overdue_mm.max(axis=1, where=after & until, initial=-np.inf)
        return np.where(overdue_mm >= 0, np.maximum(overdue_mm, machine.min_depth_mm), 0)

    left_by_rain_mm = needs.room_mm.min(axis=1, where=soon & (arrival_days[:, None] <= DAYS), initial=np.inf)
    wanted_mm = np.maximum(left_by_rain_mm, lasting_mm(soon & needs.growing))
    if not needs.growing[-1]:  # the last pass need only see the crop out
        wanted_mm = np.minimum(wanted_mm, lasting_mm(needs.growing))
    return machine.practical_mm(np.minimum(wanted_mm, on_day(needs.room_mm, arrival_days)))
