"""The pivot: where its pipe is at any time, and the water that it has put on any point.

Angles here are unwrapped, so a second clockwise turn runs from 400° to 760°, and the path is a plain polyline.
"""

import math
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edge_agent.bench.simulation.scenario import Array, Scenario
from edge_agent.times import HOUR_S


class Leg(NamedTuple):
    """A stretch at one speed. `depth_mm` is what the panel was set to, and `delivered` the share that lands."""

    start_s: float
    end_s: float
    from_deg: float
    to_deg: float
    depth_mm: float
    delivered: float
    run: int


class Machine:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._random = scenario.random("machine")
        self._direction = 1 if scenario.clockwise else -1
        end_deg = scenario.start_deg + (0 if scenario.clockwise else scenario.span_deg)
        self._knots_s = np.array([float(scenario.start_s)])
        self._knots_deg = np.array([float(end_deg if scenario.arc_deg else scenario.parked_deg)])
        self.legs: list[Leg] = []
        self.stalls: list[Leg] = []
        self.run_starts_s: list[float] = []

    @property
    def free_at_s(self) -> float:
        """When the last pass that was ordered ends."""
        return float(self._knots_s[-1])

    def start_pass(self, start_s: float, depths_mm: Sequence[float]) -> None:
        """Orders a whole turn, or a crossing of a part circle. Depths are for equal sectors, listed clockwise."""
        if start_s < self.free_at_s:
            raise ValueError("the pivot has not finished its last pass")
        scenario, random = self._scenario, self._random
        delivered = (1 - scenario.application_loss) * float(np.exp(random.normal(0, scenario.application_sd)))
        from_deg = float(self._knots_deg[-1])
        width_deg = scenario.span_deg / len(depths_mm)
        stops_deg = random.uniform(0.05, 0.95, random.poisson(scenario.stops_per_run)) * scenario.span_deg
        first_edge_deg = self._direction * (scenario.start_deg - from_deg) % width_deg
        edges_deg = first_edge_deg + width_deg * np.arange(len(depths_mm))
        self.run_starts_s.append(start_s)
        run = len(self.run_starts_s)
        stalls = {stall.at_share * scenario.span_deg: stall for stall in scenario.stalls if stall.run == run}
        marks_deg = np.unique([0, scenario.span_deg, *edges_deg, *stops_deg, *stalls])

        time_s = start_s
        for near_deg, far_deg in zip(marks_deg[:-1].tolist(), marks_deg[1:].tolist(), strict=True):
            if far_deg - near_deg < 1e-6:
                continue
            if near_deg in stops_deg:
                time_s += random.uniform(0.3, 6) * HOUR_S
            ends_deg = from_deg + self._direction * near_deg, from_deg + self._direction * far_deg
            sector = int((sum(ends_deg) / 2 - scenario.start_deg) % 360 // width_deg)
            depth_mm = float(depths_mm[sector])
            if stall := stalls.get(near_deg):
                until_s = time_s + stall.hours * HOUR_S
                self.stalls.append(Leg(time_s, until_s, ends_deg[0], ends_deg[0], depth_mm, delivered, run))
                time_s = until_s
            pass_s = scenario.full_speed_hours * HOUR_S * max(depth_mm / scenario.full_speed_depth_mm, 1)
            end_s = time_s + pass_s * (far_deg - near_deg) / scenario.span_deg
            self.legs.append(Leg(time_s, end_s, *ends_deg, depth_mm, delivered, run))
            self._knots_s = np.append(self._knots_s, (time_s, end_s))
            self._knots_deg = np.append(self._knots_deg, ends_deg)
            time_s = end_s
        if scenario.arc_deg:
            self._direction *= -1

    def bearing_deg(self, time_s: ArrayLike) -> Array:
        return np.interp(np.asarray(time_s), self._knots_s, self._knots_deg)

    def moving(self, time_s: Array) -> NDArray[np.bool_]:
        """The knots are the parked start, and then each leg's two ends."""
        return np.searchsorted(self._knots_s, time_s, side="right") % 2 == 0

    def applied_mm(self, start_s: float, end_s: float | Array, radius_m: Array, bearing_deg: Array) -> Array:
        """The water that landed on each point between two times. A point is wetted while the spray is over it."""
        spray_deg = np.minimum(np.degrees(self._scenario.wetted_width_m / radius_m), 20)

        def crossings(pipe_deg: float | Array) -> Array:
            turns = np.rint((pipe_deg - bearing_deg) / 360)
            return turns + np.clip((pipe_deg - bearing_deg - 360 * turns) / spray_deg, -0.5, 0.5)

        total_mm = np.zeros(len(radius_m))
        latest_s = np.max(end_s)
        for leg in reversed(self.legs):
            if leg.end_s <= start_s:
                break
            if leg.start_s < latest_s and leg.depth_mm:
                before, after = (crossings(np.interp(time_s, leg[:2], leg[2:4])) for time_s in (start_s, end_s))
                total_mm += leg.depth_mm * leg.delivered * np.abs(after - before)
        scenario = self._scenario
        mm_deg_per_s = scenario.full_speed_depth_mm * scenario.span_deg / (scenario.full_speed_hours * HOUR_S)
        for stall in self.stalls:
            stood_s = np.clip(end_s, *stall[:2]) - np.clip(start_s, *stall[:2])
            under = np.abs((stall.from_deg - bearing_deg + 180) % 360 - 180) < spray_deg / 2
            total_mm += bool(stall.depth_mm) * under * stall.delivered * mm_deg_per_s * stood_s / spray_deg
        return total_mm

    def flow_l_per_s(self, time_s: float) -> float:
        """A litre on a square metre is a millimetre. A depth below that of full speed is applied by pulsing."""
        scenario = self._scenario
        depth_mm = sum(leg.depth_mm for leg in (*self.legs, *self.stalls) if leg.start_s <= time_s < leg.end_s)
        area_m2 = math.radians(scenario.span_deg) / 2 * scenario.radius_m**2
        return min(depth_mm, scenario.full_speed_depth_mm) * area_m2 / (scenario.full_speed_hours * HOUR_S)

    def diary(self) -> list[tuple[float, float, float]]:
        """Start, end and depth, as a grower would note them: a line for each setting or run, whatever the stops."""
        lines = []
        for _, group in groupby(self.legs, lambda leg: (leg.run, self._scenario.diary_by_setting and leg.depth_mm)):
            starts_s, ends_s, from_deg, to_deg, depths_mm, *_ = np.array(list(group)).T
            depth_mm = round(float(np.average(depths_mm, weights=to_deg - from_deg)), 6)
            lines.append((float(starts_s[0]), float(ends_s[-1]), depth_mm))
        return lines
