"""The weather and irrigation since the covariance was last advanced, and how wrong they may be.

A covariance step costs several model steps and changes little in ten minutes, so it is taken once an hour.
"""

import math

import numpy as np

from edge_agent.inputs.season import Atmosphere
from edge_agent.season.field.tuning import Errors
from edge_agent.times import DAY_S
from estimator.filter.field import Arrays, FieldFilter, Weather
from estimator.grid import Grid
from estimator.soil import Array

_RAIN_HOURS = 12.0  # a gauge's error lasts through a storm
_USE_HOURS = 9.0  # and a day's error in ET through its daylight
_RAIN_REACH_M = 0.2  # how deep a few days' rain goes
_RAIN_MEMORY_S = 3 * DAY_S


class Backlog:
    """Sums in m and s. By column: irrigation, and the variance of that."""

    def __init__(self, columns: int, errors: Errors) -> None:
        self._errors = errors
        self.totals = np.zeros(5)  # time, time under assumed weather, rain, evaporation, transpiration
        self.by_column = np.zeros((2, columns))

    def state(self) -> Arrays:
        return {"backlog": self.totals, "backlog_by_column": self.by_column}

    def restore(self, state: Arrays) -> None:
        self.totals = state["backlog"].copy()
        self.by_column = state["backlog_by_column"].copy()

    def add(self, weather: Weather, air: Atmosphere, dt_s: float) -> None:
        self.totals += dt_s, dt_s * air.assumed, weather.rain_m, weather.evaporation_m, weather.transpiration_m
        self.by_column[0] += weather.irrigation_m

    def add_pass(self, crossed: Array, depth_mm: float, recorded: bool) -> None:
        errors = self._errors
        sd_mm = errors.irrigation * depth_mm
        if not recorded:
            sd_mm = math.hypot(errors.unrecorded_irrigation * depth_mm, errors.unrecorded_irrigation_mm)
        self.by_column[1] += crossed * (sd_mm / 1000) ** 2

    def settle(self, field: FieldFilter, root_depth_m: float) -> None:
        errors = self._errors
        dt_s, assumed_s, rain_m, evaporation_m, transpiration_m = self.totals.tolist()
        hours = dt_s / 3600
        rain_variance = (errors.rain * rain_m) ** 2 * _RAIN_HOURS / hours
        rain_variance += (errors.assumed_rain_mm / 1000) ** 2 * assumed_s / DAY_S
        use_sd = (errors.assumed_use if assumed_s else errors.use) * math.sqrt(_USE_HOURS / hours)
        weather = Weather(rain_m, self.by_column[0], evaporation_m, transpiration_m, root_depth_m)
        field.propagate(weather, np.sqrt(rain_variance + self.by_column[1]), use_sd, dt_s)
        self.totals, self.by_column = np.zeros_like(self.totals), np.zeros_like(self.by_column)


class UnknownRain:
    """What may have fallen while the weather was assumed. It falls on every column alike, so no mean shrinks it."""

    def __init__(self, grid: Grid, errors: Errors) -> None:
        self._variance_m2_per_s = (errors.assumed_rain_mm / 1000) ** 2 / DAY_S
        self._vwc_per_m = np.exp(-grid.node_depth_m / _RAIN_REACH_M) / _RAIN_REACH_M
        self.variance_m2 = 0.0

    def state(self) -> Arrays:
        return {"unknown_rain_m2": np.array(self.variance_m2)}

    def restore(self, state: Arrays) -> None:
        self.variance_m2 = float(state["unknown_rain_m2"])

    def advance(self, assumed: bool, dt_s: float, passes_read: float) -> None:
        """The doubt fades as the water would, and as the radiometers go over the field."""
        self.variance_m2 *= math.exp(-dt_s / _RAIN_MEMORY_S - passes_read)
        self.variance_m2 += assumed * self._variance_m2_per_s * dt_s

    def variance(self, depth_weights: Array) -> float:
        return self.variance_m2 * float(depth_weights @ self._vwc_per_m) ** 2
