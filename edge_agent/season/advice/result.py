"""The advice, and its two published forms."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from edge_agent.times import DAY_S, WINDOW_S, iso
from estimator.grid import Grid
from estimator.soil import Array

FORECAST_DAYS = 7


@dataclass(frozen=True)
class Advice:
    """Arrays hold one value for each sector. Days count from `time_s`, and are infinite for what does not come."""

    time_s: float
    grid: Grid
    depletion_mm: Array
    available_mm: Array
    stress_days: Array
    stress_earliest_days: Array
    stress_latest_days: Array
    water_by_days: float
    arrival_days: Array
    depth_mm: Array
    speed_percent: Array | None

    def summary(self) -> dict[str, Any]:
        """The field's figures. Its stress starts with that of its first sector."""
        return {
            "depletion_mm": round(float(self.depletion_mm.mean()), 1),
            "available_mm": round(float(self.available_mm.mean()), 1),
            "depletion_share": round(min(float(self.depletion_mm.sum() / self.available_mm.sum()), 1.0), 2),
            "stress_at": self._time(self.stress_days.min()),
            "stress_earliest": self._time(self.stress_earliest_days.min()),
            "stress_latest": self._time(self.stress_latest_days.min()),
            "water_by": self._time(self.water_by_days),
            "depth_mm": round(float(self.depth_mm.mean()), 1),
        }

    def plan(self) -> dict[str, list[Any]]:
        """One list for each key, with a value for each sector."""
        grid = self.grid
        edges_deg = (grid.start_deg + np.arange(grid.sectors + 1) * grid.sector_width_deg).round(6)
        return {
            "from_deg": _listed(edges_deg[:-1] % 360, 2),
            "to_deg": _listed(360 - -edges_deg[1:] % 360, 2),
            "depletion_mm": _listed(self.depletion_mm, 1),
            "depletion_share": _listed(np.minimum(self.depletion_mm / self.available_mm, 1), 2),
            "stress_in_days": _within_forecast(self.stress_days),
            "stress_earliest_days": _within_forecast(self.stress_earliest_days),
            "stress_latest_days": _within_forecast(self.stress_latest_days),
            "arrives_in_days": _listed(self.arrival_days, 1),
            "depth_mm": _listed(self.depth_mm, 1),
            "speed_percent": [None] * grid.sectors if self.speed_percent is None else _listed(self.speed_percent, 1),
        }

    def _time(self, days: float) -> str | None:
        if days > FORECAST_DAYS:
            return None
        return iso(self.time_s + math.floor(days * DAY_S / WINDOW_S) * WINDOW_S)


def _listed(values: Array, digits: int) -> list[float]:
    return (values.round(digits) + 0.0).tolist()  # adding 0 turns -0.0 into 0.0


def _within_forecast(days: Array) -> list[float | None]:
    return [day if day <= FORECAST_DAYS else None for day in _listed(days, 1)]
