"""From the root zone's water to a start time and a depth for each sector.

Stress starts when depletion passes the crop's readily available water. The pivot should start at the last moment
that still gets it to every sector a little before then, and apply what each will have room for when it arrives.
A deeper pass is a slower one, which arrives later and finds more room, so the two are solved together.
"""

from typing import TYPE_CHECKING

import numpy as np

from edge_agent.advice.machine import Machine, travel_days
from edge_agent.advice.outlook import Demand, days_until, least_between
from edge_agent.advice.result import FORECAST_DAYS, Advice
from edge_agent.config import Config
from edge_agent.times import DAY_S
from edge_agent.windows.record import Pipe, Window
from estimator.grid import Grid
from estimator.soil import Array

if TYPE_CHECKING:
    from edge_agent.field.model import RootZone
    from edge_agent.inputs.season import Inputs

Z_90 = 1.645
MOST_MARGIN = 0.3  # of the readily available water, or a vague estimate would keep the soil full and draining
RAIN_ROOM_DAYS = 3.0
ROUNDS = 3


def advise(config: Config, grid: Grid, root_zone: "RootZone", inputs: "Inputs", window: Window) -> Advice:
    """The advice at the window's end."""
    now_s = window.end_s
    capacity_mm = grid.sector_means(root_zone.field_capacity_mm)
    available_mm = np.maximum(capacity_mm - grid.sector_means(root_zone.wilting_point_mm), 0.1)
    depletion_mm = np.maximum(capacity_mm - grid.sector_means(root_zone.water_mm), 0)
    sd_mm = grid.sector_means(root_zone.sd_mm)  # a sector's cells share their errors, so averaging removes none

    demand = Demand.ahead(inputs, now_s, config.pivot.zone)
    path_mm = demand.depletion_mm(depletion_mm)
    spread_mm = Z_90 * np.sqrt(sd_mm[:, None] ** 2 + demand.sd_mm**2)
    machine = Machine.configured(config)

    if inputs.atmosphere(now_s, now_s + FORECAST_DAYS * DAY_S).transpiration_mm > 0:
        stress_mm = demand.depletion_fraction * available_mm
        due_mm = np.maximum(stress_mm - np.minimum(sd_mm, MOST_MARGIN * stress_mm), machine.least_mm)
        room_mm = np.minimum(path_mm, available_mm[:, None].clip(machine.least_mm))
    else:  # with no crop, nothing is stressed and nothing wants water
        stress_mm = due_mm = np.full(grid.sectors, np.inf)
        room_mm = np.zeros_like(path_mm)
    water_by_days, arrival_days, depth_mm = _next_pass(machine, grid, window.pipe, room_mm, days_until(path_mm, due_mm))

    return Advice(
        time_s=now_s,
        grid=grid,
        depletion_mm=depletion_mm,
        available_mm=available_mm,
        stress_days=days_until(path_mm, stress_mm),
        stress_earliest_days=days_until(path_mm + spread_mm, stress_mm),
        stress_latest_days=days_until(path_mm - spread_mm, stress_mm),
        water_by_days=water_by_days,
        arrival_days=arrival_days,
        depth_mm=depth_mm,
        speed_percent=machine.speed_percent(depth_mm),
    )


def _next_pass(
    machine: Machine, grid: Grid, pipe: Pipe | None, room_mm: Array, due_days: Array
) -> tuple[float, Array, Array]:
    """The latest start, and each sector's arrival and depth."""

    def latest_start_days(on_the_way_days: Array) -> float:
        return max(float((due_days - on_the_way_days).min()), 0.0)

    def depths_mm(arrival_days: Array) -> Array:
        return machine.practical_mm(least_between(room_mm, arrival_days, RAIN_ROOM_DAYS))

    if lap_days := machine.running_lap_days(grid, pipe):
        arrival_days = travel_days(grid, pipe, np.full(grid.sectors, lap_days), lap_days)
        return latest_start_days(arrival_days), arrival_days, depths_mm(arrival_days)

    depth_mm = np.full(grid.sectors, machine.most_mm)
    for _ in range(ROUNDS):
        on_the_way_days = travel_days(grid, pipe, machine.lap_days(depth_mm), machine.fastest_lap_days)
        start_days = latest_start_days(on_the_way_days)
        depth_mm = depths_mm(min(start_days, FORECAST_DAYS) + on_the_way_days)
    if start_days > FORECAST_DAYS:
        return start_days, on_the_way_days, np.zeros(grid.sectors)
    return start_days, start_days + on_the_way_days, depth_mm
