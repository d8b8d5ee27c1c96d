"""What drives the soil's water in a window: the rain, the pivot's water, and what each crop asks for."""

import datetime as dt
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from edge_agent.config import Config
from edge_agent.inputs.irrigation import mean_depth_mm
from edge_agent.inputs.season import Day, Inputs
from edge_agent.season.field.watering import Watering
from edge_agent.window import Window
from estimator.grid import Grid
from estimator.soil import Array

REMEMBERED_DAYS = 240


class Drive(NamedTuple):
    """Arrays are by column. A plain number stands for a field that is all alike."""

    rain_mm: float
    evaporation_mm: float | Array  # potential, as is transpiration
    transpiration_mm: float | Array
    root_depth_m: float | Array
    depletion_fraction: float | Array
    assumed: bool  # some of the weather was not measured
    irrigation_mm: Array  # as set on the panel
    landed_mm: Array  # the same, less what the spray lost
    crossed: Array | None  # how much of the column the pipe crossed or stood over; None if it was parked and dry
    depth_mm: float  # as set, on that ground
    recorded: bool


class Drivers:
    def __init__(self, config: Config, grid: Grid) -> None:
        self.watering = Watering(grid)
        self._landing = 1 - config.filter.spray_loss
        self._sector_of_column = np.arange(grid.columns) % grid.sectors
        self._dry = np.zeros(grid.columns)
        self._dry.flags.writeable = False
        self._applied_mm = np.zeros((0, grid.sectors))
        self._today = 0  # the ordinal of the date of its last row

    def advance(self, window: Window, inputs: Inputs) -> Drive:
        days = inputs.days_at(window.end_s)
        airs = [inputs.atmosphere(window.start_s, window.end_s, arc) for arc in range(len(days))]
        if (today := days[0].date.toordinal()) > self._today:
            new_days = min(today - self._today, REMEMBERED_DAYS) if self._today else 1
            self._applied_mm = np.pad(self._applied_mm, ((0, new_days), (0, 0)))[-REMEMBERED_DAYS:]
            self._today = today
        wettings = inputs.wettings(window)
        irrigation_mm, landed_mm, crossed = self._dry, self._dry, None
        if by_sector := self.watering.apply(window, wettings, self._landing):
            self._applied_mm[-1] += by_sector[1]
            crossed, irrigation_mm = by_sector[0][self._sector_of_column], by_sector[1][self._sector_of_column]
            landed_mm = irrigation_mm * self._landing
        return Drive(
            airs[0].rain_mm,
            inputs.by_column([air.evaporation_mm for air in airs]),
            inputs.by_column([air.transpiration_mm for air in airs]),
            inputs.by_column([day.root_depth_m for day in days]),
            inputs.by_column([_depletion_fraction(day) for day in days]),
            airs[0].assumed,
            irrigation_mm,
            landed_mm,
            crossed,
            mean_depth_mm(wettings),
            all(wetting.recorded for wetting in wettings),
        )

    def applied_by_day(self) -> tuple[dt.date, Array]:
        """The first local day of the season, and the mm set on each sector on each day since: (days, sectors)."""
        return dt.date.fromordinal(self._today - len(self._applied_mm) + 1), self._applied_mm

    def state(self) -> dict[str, Array]:
        return self.watering.state() | {"applied_mm": self._applied_mm.copy(), "applied_until": np.array(self._today)}

    def restore(self, state: Mapping[str, Array]) -> None:
        """A state from release 0.1.0 has no record of the days."""
        self.watering.restore(state)
        self._applied_mm = state.get("applied_mm", self._applied_mm[:0]).copy()
        self._today = int(state.get("applied_until", 0))


def _depletion_fraction(day: Day) -> float:
    """FAO-56's table 22 holds at 5 mm a day. A thirstier crop feels the drying sooner."""
    return min(max(day.depletion_fraction + 0.04 * (5 - day.kc * day.et0_mm), 0.1), 0.8)
