"""The true crop, which is never quite the one in the tables: earlier or later, thirstier, and deeper or shallower."""

from typing import NamedTuple

import numpy as np

from edge_agent.bench.simulation.ground import depth_shares
from edge_agent.bench.simulation.scenario import Array, Scenario
from edge_agent.bench.simulation.weather import Weather

_BASE_C = 5.0


class Habit(NamedTuple):
    """Ages are in days after planting, or in degree-days."""

    half_grown: float
    half_withered: float
    bare_kc: float
    peak_kc: float
    root_depth_m: float
    by_degree_days: bool = False


CROPS = {
    "barley": Habit(270, 930, 0.3, 1.15, 1.1, by_degree_days=True),
    "wheat": Habit(34, 125, 0.35, 1.15, 1.2),
    "maize": Habit(50, 145, 0.4, 1.2, 1.3),
    "potato": Habit(46, 140, 0.55, 1.15, 0.55),
    "soybean": Habit(36, 130, 0.5, 1.15, 0.9),
    "bare soil": Habit(1, 1, 0.9, 0.0, 0.1),
}


class Crop:
    """Arrays hold one value for each day of the weather."""

    def __init__(self, scenario: Scenario, weather: Weather) -> None:
        habit = CROPS[scenario.crop]
        thirst, pace, reach = np.exp(scenario.crop_curve_sd * scenario.random("crop").normal(size=3) * [1, 1, 2])
        growing = np.array([day >= scenario.planted for day in weather.dates])
        daily = np.maximum(weather.tmean_c - _BASE_C, 0) if habit.by_degree_days else 1.0
        age = pace * np.cumsum(growing * daily)
        grown = _rise(age, habit.half_grown, 0.4 * habit.half_grown)
        self.cover: Array = (
            (habit.peak_kc > 0) * grown * (1 - _rise(age, habit.half_withered, 0.14 * habit.half_withered))
        )
        self.transpiring_kc: Array = thirst * 0.92 * habit.peak_kc * self.cover
        self.evaporating_kc: Array = thirst * (habit.bare_kc * (1 - self.cover) + 0.08 * habit.peak_kc * self.cover)
        self._root_depth_m = 0.15 + (reach * habit.root_depth_m - 0.15) * np.minimum(age / habit.half_grown / 1.8, 1)

    def roots(self, day: int) -> Array:
        """Each layer's share of the roots, which thin out exponentially."""
        depth_m = max(float(self._root_depth_m[day]), 0.1)
        return depth_shares(0, depth_m, decay_m=0.45 * depth_m)


def _rise(age: Array, middle: float, width: float) -> Array:
    return (1 + np.tanh((age - middle) / width)) / 2
