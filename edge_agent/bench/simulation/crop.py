"""The true crop, which is never quite the one in the tables: earlier or later, thirstier, and deeper or shallower."""

from typing import NamedTuple

import numpy as np

from edge_agent.bench.simulation.ground import depth_shares
from edge_agent.bench.simulation.scenario import Array, Scenario
from edge_agent.bench.simulation.weather import Weather

_BASE_C = 5.0


class CropTraits(NamedTuple):
    """Ages are in days after planting, or in degree-days."""

    half_grown: float
    half_withered: float
    bare_kc: float
    peak_kc: float
    root_depth_m: float
    by_degree_days: bool = False


CROPS = {
    "barley": CropTraits(270, 930, 0.3, 1.15, 1.1, by_degree_days=True),
    "wheat": CropTraits(34, 125, 0.35, 1.15, 1.2),
    "maize": CropTraits(50, 145, 0.4, 1.2, 1.3),
    "potato": CropTraits(46, 140, 0.55, 1.15, 0.55),
    "soybean": CropTraits(36, 130, 0.5, 1.15, 0.9),
    "bare soil": CropTraits(1, 1, 0.9, 0.0, 0.1),
}


class Crop:
    """Arrays hold one value for each day of the weather."""

    def __init__(self, scenario: Scenario, weather: Weather) -> None:
        traits = CROPS[scenario.crop]
        kc_scale, age_scale, root_scale = np.exp(
            scenario.crop_curve_sd * scenario.random("crop").normal(size=3) * [1, 1, 2]
        )
        growing = np.array([day >= scenario.planted for day in weather.dates])
        daily = np.maximum(weather.tmean_c - _BASE_C, 0) if traits.by_degree_days else 1.0
        age = age_scale * np.cumsum(growing * daily)
        grown = _sigmoid(age, traits.half_grown, 0.4 * traits.half_grown)
        withered = _sigmoid(age, traits.half_withered, 0.14 * traits.half_withered)
        self.cover: Array = (traits.peak_kc > 0) * grown * (1 - withered)
        self.kcb: Array = kc_scale * 0.92 * traits.peak_kc * self.cover
        self.ke: Array = kc_scale * (traits.bare_kc * (1 - self.cover) + 0.08 * traits.peak_kc * self.cover)
        rooted = np.minimum(age / traits.half_grown / 1.8, 1)
        self._root_depth_m = 0.15 + (root_scale * traits.root_depth_m - 0.15) * rooted

    def roots(self, day: int) -> Array:
        """Each layer's share of the roots, which thin out exponentially."""
        depth_m = max(float(self._root_depth_m[day]), 0.1)
        return depth_shares(0, depth_m, decay_m=0.45 * depth_m)


def _sigmoid(age: Array, middle: float, width: float) -> Array:
    return (1 + np.tanh((age - middle) / width)) / 2
