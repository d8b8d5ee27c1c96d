"""What the pivot can apply, and how long it needs to reach each sector.

A pivot's flow is fixed, so depth is set by speed: twice the depth takes twice the time.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from edge_agent.config import Config
from edge_agent.geometry import turn_deg
from edge_agent.times import DAY_S
from edge_agent.window import Pipe, Window
from estimator.grid import Grid
from estimator.soil import Array

ASSUMED_CAPACITY_MM_PER_DAY = 8.0
ASSUMED_MIN_DEPTH_MM = 6.0
CAPACITY_GAIN = 0.1
# A pass falls in under an hour, so on fine soil a deep one runs off. By field capacity: sandy loam, and clay loam.
RUNOFF_LIMIT_MM = {0.14: 25.0, 0.30: 12.0}


@dataclass(frozen=True)
class Machine:
    min_depth_mm: float
    max_depth_mm: float
    max_depth_name: str  # what set it
    full_speed_mm: float | None
    capacity_mm_per_day: float
    capacity_is_known: bool
    efficiency: float  # the share of the water that lands

    @classmethod
    def configured(cls, config: Config, field_capacity_vwc: Array, seen_mm_per_day: float | None) -> Self:
        settings, pivot = config.irrigation, config.pivot
        full_speed_mm = settings.full_speed_depth_mm
        runoff_mm = float(np.interp(field_capacity_vwc.mean(), list(RUNOFF_LIMIT_MM), list(RUNOFF_LIMIT_MM.values())))
        max_depth_mm = settings.max_depth_mm or runoff_mm
        min_depth_mm = max(settings.min_depth_mm or 0, full_speed_mm or 0) or min(ASSUMED_MIN_DEPTH_MM, max_depth_mm)
        capacity = seen_mm_per_day
        if full_speed_mm and settings.full_speed_hours:
            capacity = full_speed_mm * 24 / settings.full_speed_hours
        elif settings.flow_l_per_s:
            capacity = settings.flow_l_per_s * DAY_S / (math.radians(pivot.span_deg) / 2 * pivot.radius_m**2)
        return cls(
            min_depth_mm,
            max(max_depth_mm, min_depth_mm),
            "min_depth" if min_depth_mm > max_depth_mm else "max_depth" if settings.max_depth_mm else "runoff",
            full_speed_mm,
            capacity or ASSUMED_CAPACITY_MM_PER_DAY,
            capacity is not None,
            1 - config.filter.spray_loss,
        )

    @property
    def fastest_lap_days(self) -> float:
        return (self.full_speed_mm or self.min_depth_mm) / self.capacity_mm_per_day

    def practical_mm(self, room_mm: Array) -> Array:
        """The nearest depth that the machine can apply, which is none where there is little room."""
        return np.where(room_mm < self.min_depth_mm / 2, 0.0, np.clip(room_mm, self.min_depth_mm, self.max_depth_mm))

    def lap_days(self, depth_mm: Array) -> Array:
        """The days to cross the whole field at each depth. Ground that needs nothing is crossed at full speed."""
        return np.maximum(depth_mm / self.capacity_mm_per_day, self.fastest_lap_days)

    def speed_percent(self, depth_mm: Array) -> Array | None:
        return 100 * self.fastest_lap_days / self.lap_days(depth_mm) if self.full_speed_mm else None

    def running_lap_days(self, grid: Grid, pipe: Pipe | None) -> float | None:
        """The days to cross the field at the speed of the pass in progress, if there is one."""
        if pipe is None or not pipe.sweep_deg or pipe.sweep_s <= 0:
            return None
        # A window in which the pipe started or stopped shows a crawl that will not last.
        slowest_days = 2 * max(self.max_depth_mm, *RUNOFF_LIMIT_MM.values()) / self.capacity_mm_per_day
        return min(grid.span_deg / abs(pipe.sweep_deg) * pipe.sweep_s / DAY_S, slowest_days)


def seen_capacity(so_far: float | None, grid: Grid, window: Window, depth_mm: float) -> float | None:
    """A running mean of the millimetres a day that the pivot has been seen to apply, for where none is configured."""
    pipe = window.pipe
    if not (pipe and depth_mm and pipe.speed_deg_per_s):
        return so_far
    seen = depth_mm * abs(pipe.speed_deg_per_s) * DAY_S / grid.span_deg
    so_far = so_far or seen
    return round(so_far + CAPACITY_GAIN * (seen - so_far), 3)


def travel_days(
    grid: Grid, pipe: Pipe | None, lap_days: Array, return_lap_days: float, watering: bool = False
) -> Array:
    """The days from the pipe's start to the middle of each sector, given the pace in each.

    The pipe carries on the way it last went. On a part circle it turns at the end, and comes back over the ground
    that it has just watered at the pace `return_lap_days`. With `watering`, the sector under the pipe is being served
    until the pipe leaves it.
    """
    place = _place(grid, pipe)
    order = slice(None, None, -1 if pipe and pipe.direction < 0 else 1)
    if order.step < 0:
        place = 1 - place
    edges = np.linspace(0, 1, grid.sectors + 1)
    at_edges = np.append(0, lap_days[order].cumsum()) / grid.sectors
    here = np.interp(place, edges, at_edges)
    ahead = (at_edges[:-1] + at_edges[1:]) / 2 - here
    if watering:
        ahead = np.where(at_edges[1:] > here, np.maximum(ahead, 0), ahead)
    if grid.full_circle:
        return (ahead % at_edges[-1])[order]
    there_and_back = at_edges[-1] - here + (1 - place) * return_lap_days
    return np.where(ahead >= 0, ahead, there_and_back - ahead)[order]


def _place(grid: Grid, pipe: Pipe | None) -> float:
    """The pipe's place, from 0 at the field's start to 1 at its end. GPS noise can put it just past either."""
    if pipe is None:
        return 0.0
    from_middle_deg = turn_deg(grid.start_deg + grid.span_deg / 2, pipe.bearing_deg)
    return min(max(0.5 + from_middle_deg / grid.span_deg, 0.0), 1.0)
