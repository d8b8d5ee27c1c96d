"""The weather and irrigation that the model or its covariance has yet to go through, and how wrong they may be."""

import math
from typing import Self

import numpy as np

from edge_agent.season.field.drivers import Drive
from edge_agent.season.field.tuning import Errors
from edge_agent.times import DAY_S, HOUR_S
from estimator.filter.field import Arrays, Weather
from estimator.grid import Grid
from estimator.soil import Array

_RAIN_HOURS = 12.0  # a gauge's error lasts through a storm
_USE_HOURS = 9.0  # and a day's error in ET through its daylight
_RAIN_REACH_M = 0.2  # how deep a few days' rain goes
_RAIN_MEMORY_S = 3 * DAY_S


class Backlog:
    """Sums in mm and s, which are stored under `name`."""

    def __init__(self, name: str, columns: int, errors: Errors) -> None:
        self._name, self._errors = name, errors
        self._totals, self._by_column = np.zeros(3), np.zeros((5, columns))
        self.set_mm, self.landed_mm, self._variance_mm2, self.evaporation_mm, self.transpiration_mm = self._by_column

    @property
    def dt_s(self) -> float:
        return float(self._totals[0])

    @property
    def assumed_s(self) -> float:
        return float(self._totals[1])

    @property
    def rain_mm(self) -> float:
        return float(self._totals[2])

    def add(self, drive: Drive, dt_s: float) -> None:
        self._totals += dt_s, dt_s * drive.assumed, drive.rain_mm
        self.evaporation_mm += drive.evaporation_mm
        self.transpiration_mm += drive.transpiration_mm
        if drive.crossed is not None:
            errors = self._errors
            sd_mm = errors.irrigation * drive.depth_mm
            if not drive.recorded:
                sd_mm = math.hypot(errors.unrecorded_irrigation * drive.depth_mm, errors.unrecorded_irrigation_mm)
            self.set_mm += drive.irrigation_mm
            self.landed_mm += drive.landed_mm
            self._variance_mm2 += drive.crossed * sd_mm**2

    def pass_to(self, other: Self) -> None:
        other._totals += self._totals
        other._by_column += self._by_column
        self.clear()

    def clear(self) -> None:
        self._totals[:] = self._by_column[:] = 0.0

    def weather(self, root_depth_m: Array | float) -> Weather:
        by_column_m = (each / 1000 for each in (self.landed_mm, self.evaporation_mm, self.transpiration_mm))
        return Weather(self.rain_mm / 1000, *by_column_m, root_depth_m)  # type: ignore[call-arg]

    def errors(self) -> tuple[Array, float]:
        """The standard deviation of each column's water in m, and that of the crop's use as a share of it."""
        errors, hours = self._errors, self.dt_s / HOUR_S
        rain_mm2 = (errors.rain * self.rain_mm) ** 2 * _RAIN_HOURS / hours
        rain_mm2 += errors.assumed_rain_mm**2 * self.assumed_s / DAY_S
        use_sd = (errors.assumed_use if self.assumed_s else errors.use) * math.sqrt(_USE_HOURS / hours)
        return np.sqrt(rain_mm2 + self._variance_mm2) / 1000, use_sd

    def state(self) -> Arrays:
        return {self._name: self._totals, f"{self._name}_by_column": self._by_column}

    def restore(self, state: Arrays) -> None:
        self._totals[:], self._by_column[:] = state[self._name], state[f"{self._name}_by_column"]


class UnknownRain:
    """What may have fallen while the weather was assumed. It falls on every column alike, so no mean shrinks it."""

    def __init__(self, grid: Grid, errors: Errors) -> None:
        self._variance_m2_per_s = (errors.assumed_rain_mm / 1000) ** 2 / DAY_S
        self._vwc_per_m = np.exp(-grid.node_depth_m / _RAIN_REACH_M) / _RAIN_REACH_M
        self.variance_m2 = 0.0

    def advance(self, dt_s: float, assumed_s: float, passes_read: float) -> None:
        """The doubt fades as the water would, and as the radiometers go over the field."""
        self.variance_m2 *= math.exp(-dt_s / _RAIN_MEMORY_S - passes_read)
        self.variance_m2 += self._variance_m2_per_s * assumed_s

    def covariance(self) -> Array:
        """Between the layers' water contents."""
        return self.variance_m2 * np.outer(self._vwc_per_m, self._vwc_per_m)

    def state(self) -> Arrays:
        return {"unknown_rain_m2": np.array(self.variance_m2)}

    def restore(self, state: Arrays) -> None:
        self.variance_m2 = float(state["unknown_rain_m2"])
