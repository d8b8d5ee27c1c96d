"""From the outlook to a start time and a depth for each sector.

The pivot should start at the last moment that still gets it to every sector a little before stress, and apply what
each will have room for when it arrives. A deeper pass is a slower one, which arrives later and finds more room, so
the two are solved together. Depths here are those to set on the panel.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge_agent.link.payloads.advice import FORECAST_DAYS
from edge_agent.season.advice.balance import Balance
from edge_agent.season.advice.machine import Machine, travel_days
from edge_agent.season.advice.outlook import DAYS, Mask, Outlook, days_until, from_day, on_day
from edge_agent.window import Pipe
from estimator.grid import Grid
from estimator.soil import Array

MAX_MARGIN = 0.2  # of the threshold, or a vague estimate would keep the soil full and draining
MARGIN_FILLS = 2  # the margin is gone once the season's water would have filled the root zone so many times
MAX_LEAD_DAYS = FORECAST_DAYS - 1  # so a start that is held for some hours still has its stress within the forecast
RAIN_ROOM_DAYS = 3.0
ROUNDS = 3


class Pass(NamedTuple):
    """For each sector. `limit` names what set its depth."""

    arrival_days: Array
    depth_mm: Array
    limit: NDArray[np.str_]


class Planner:
    """`start_days` is the latest start that each sector allows, and `behind` whether the pivot's capacity set it."""

    def __init__(self, outlook: Outlook, machine: Machine, grid: Grid, pipe: Pipe | None, watering: bool) -> None:
        self.outlook, self.machine, self.grid, self._pipe, self._watering = outlook, machine, grid, pipe, watering
        depletion_mm, efficiency = outlook.depletion_mm, machine.efficiency
        # A sector is due at its threshold less a margin, and sooner before weather that outruns the pivot.
        shortfall_mm = outlook.shortfall_mm(efficiency * machine.capacity_mm_per_day)
        early_mm = _margin_mm(outlook) + shortfall_mm
        due_mm = np.maximum(outlook.threshold_mm - early_mm, efficiency * machine.min_depth_mm)
        self.has_margin = due_mm[:, 0] < outlook.stress_mm[:, 0]
        self._overdue_mm = (depletion_mm - due_mm) / efficiency
        self._room_mm = np.minimum(depletion_mm, np.maximum(outlook.available_mm, machine.min_depth_mm)) / efficiency

        depth_mm = np.where(outlook.growing.any(axis=1), machine.max_depth_mm, 0.0)
        for _ in range(ROUNDS):
            self.travel_days = self._travel_days(depth_mm)
            self.start_days = self._latest_start_days()
            start_days = min(float(self.start_days.min()), FORECAST_DAYS)
            last_mm, depth_mm = depth_mm, self._pass(start_days + self.travel_days).depth_mm
            if np.abs(depth_mm - last_mm).max() < 0.5:
                break
        self.behind = on_day(shortfall_mm, self.start_days) > machine.min_depth_mm / 2

    def next_pass(self, start_days: float, wanted: Mask) -> Pass:
        """The pass in progress, or else one that starts on that day and waters the wanted sectors."""
        if self._watering and (lap_days := self.machine.running_lap_days(self.grid, self._pipe)):
            return self._pass(travel_days(self.grid, self._pipe, np.full(self.grid.sectors, lap_days), lap_days))
        if start_days > FORECAST_DAYS:
            start_days, wanted = 0, wanted & False
        planned = self._pass(start_days + self.travel_days)
        return planned._replace(depth_mm=planned.depth_mm * wanted)

    def _travel_days(self, depth_mm: Array) -> Array:
        lap_days = self.machine.lap_days(depth_mm)
        return travel_days(self.grid, self._pipe, lap_days, self.machine.fastest_lap_days, self._watering)

    def _latest_start_days(self) -> Array:
        """A need that the rain will meet before the pipe could get there is no reason to start."""
        reachable = from_day(self.travel_days)
        due_days = days_until(self._overdue_mm, self.outlook.growing & reachable)
        stress_days = self.outlook.stress_days(counted=reachable)
        return np.maximum(np.maximum(due_days - self.travel_days, stress_days - MAX_LEAD_DAYS), 0)

    def _pass(self, arrival_days: Array) -> Pass:
        """What fills each sector, less the rain that follows, but enough to last until that rain."""
        machine, growing = self.machine, self.outlook.growing
        after, soon = from_day(arrival_days), arrival_days[:, None] + RAIN_ROOM_DAYS >= DAYS

        def lasting_mm(until: Mask) -> Array:
            overdue_mm = self._overdue_mm.max(axis=1, where=after & until, initial=-np.inf)
            return np.where(overdue_mm >= 0, np.maximum(overdue_mm, machine.min_depth_mm), 0)

        left_by_rain_mm = self._room_mm.min(axis=1, where=soon & (arrival_days[:, None] <= DAYS), initial=np.inf)
        limits_mm = {
            "room": on_day(self._room_mm, arrival_days),
            "rain": np.maximum(left_by_rain_mm, lasting_mm(soon & growing)),
            "harvest": np.where(growing[:, -1], np.inf, lasting_mm(growing)),
            machine.max_depth_name: np.full(len(growing), machine.max_depth_mm),
        }
        wanted_mm = np.min(list(limits_mm.values()), axis=0)
        limit = np.array(list(limits_mm))[np.argmin(list(limits_mm.values()), axis=0)]
        limit = np.where(wanted_mm < machine.min_depth_mm, "min_depth", limit)
        return Pass(arrival_days, machine.practical_mm(wanted_mm), limit)


def _margin_mm(outlook: Outlook) -> Array:
    """The subsoil's water at the start is a guess, which matters less as the season's known water takes its place."""
    totals = Balance(*outlook.balances.T[:, :, None])
    fills = (totals.rain_mm + totals.irrigation_mm) / outlook.available_mm[:, -1:]
    doubt_mm = np.minimum(outlook.sd_mm[:, :1], MAX_MARGIN * outlook.threshold_mm)
    return doubt_mm * np.maximum(1 - fills / MARGIN_FILLS, 0)
