"""The true soil: Brooks-Corey curves that vary over the field and with depth.

Suction is `air_entry × S^(-1/pore_index)` and conductivity `matrix × S^(2.5 + 2/pore_index)`, at saturation S.
Unlike the estimator's van Genuchten curves, these have a sharp air entry, and leave fast flow to macropores.
"""

from typing import NamedTuple

import numpy as np

from edge_agent.bench.simulation.points import Points
from edge_agent.bench.simulation.scenario import Array, Scenario

FACES_M = np.array([0, 3, 6, 10, 15, 20, 26, 33, 40, 50, 60, 72, 86, 102, 120, 145, 175]) / 100
THICKNESS_MM = 1000 * np.diff(FACES_M)[:, None]
DEPTH_M = (FACES_M[:-1] + FACES_M[1:])[:, None] / 2

WILTING_SUCTION_M = 150.0
_NEGLIGIBLE_MM_PER_DAY = 0.3

# Porosity, residual water, air entry (m), pore index, matrix conductivity (mm/day); and the neighbouring classes.
# Each is close to the class's usual van Genuchten curve in dry soil, and parts from it towards saturation.
TEXTURES = {
    "sand": ((0.43, 0.045, 0.065, 1.55, 3000), ("loamy sand",)),
    "loamy sand": ((0.41, 0.057, 0.075, 1.2, 1300), ("sand", "sandy loam")),
    "sandy loam": ((0.41, 0.065, 0.12, 0.85, 320), ("loamy sand", "loam", "sandy clay loam")),
    "loam": ((0.43, 0.078, 0.24, 0.53, 50), ("sandy loam", "silt loam", "clay loam", "sandy clay loam")),
    "silt": ((0.46, 0.034, 0.53, 0.35, 8), ("silt loam",)),
    "silt loam": ((0.45, 0.067, 0.43, 0.39, 16), ("loam", "silt", "silty clay loam")),
    "sandy clay loam": ((0.39, 0.1, 0.15, 0.46, 52), ("sandy loam", "loam", "clay loam", "sandy clay")),
    "clay loam": ((0.41, 0.095, 0.44, 0.29, 7), ("loam", "sandy clay loam", "silty clay loam", "clay")),
    "silty clay loam": ((0.43, 0.089, 0.8, 0.215, 1.5), ("silt loam", "clay loam", "silty clay")),
    "sandy clay": ((0.38, 0.1, 0.3, 0.215, 2.5), ("sandy clay loam", "clay loam", "clay")),
    "silty clay": ((0.36, 0.07, 1.5, 0.09, 0.3), ("silty clay loam", "clay")),
    "clay": ((0.38, 0.068, 0.95, 0.09, 1.2), ("clay loam", "silty clay", "sandy clay")),
}

# For the logarithm of each property: its spread, and its correlation with how coarse the soil is.
_LOG_SD = np.array([0.06, 0.15, 0.3, 0.17, 0.7])[:, None]
_WITH_COARSENESS = np.array([-0.4, -0.6, -0.6, 0.7, 0.7])[:, None]


class Ground(NamedTuple):
    """Each member has the shape (layers, points)."""

    porosity: Array
    residual: Array
    air_entry_m: Array
    pore_index: Array
    matrix_mm_per_day: Array

    @property
    def exponent(self) -> Array:
        """The power of saturation that conductivity follows."""
        return 2.5 + 2 / self.pore_index

    def saturation_at(self, wetness: Array) -> Array:
        """Wetness runs from 0 at the wilting point to 1 at field capacity, where drainage has all but stopped."""
        wilting = (self.air_entry_m / WILTING_SUCTION_M) ** self.pore_index
        capacity = np.minimum((_NEGLIGIBLE_MM_PER_DAY / self.matrix_mm_per_day) ** (1 / self.exponent), 0.95)
        return np.clip(wilting + wetness * (capacity - wilting), wilting, 0.98)


def make_ground(scenario: Scenario, points: Points) -> Ground:
    random = scenario.random("ground")
    stated = _log_properties(scenario.texture)
    neighbour = _log_properties(random.choice(TEXTURES[scenario.texture][1]))
    typical = stated + scenario.texture_error * (neighbour - stated)

    top = _variation(scenario, points, random)
    likeness = scenario.subsoil_likeness
    sub = likeness * top + np.sqrt(1 - likeness**2) * _variation(scenario, points, random)
    in_subsoil = np.clip((FACES_M[1:, None] - scenario.subsoil_depth_m) * 1000 / THICKNESS_MM, 0, 1)
    variation = top[:, None] + in_subsoil * (sub - top)[:, None]
    logs = typical[:, None] + scenario.soil_variation * _LOG_SD[:, None] * variation

    lens = _log_properties("sand" if scenario.texture in ("sand", "loamy sand", "sandy loam") else "sandy loam")
    for _ in range(scenario.sand_lenses):
        logs += _lens_share(scenario, points, random) * (lens[:, None] - logs)
    return Ground(*np.exp(logs))


def depth_shares(top_m: float, bottom_m: float, decay_m: float = 1e6) -> Array:
    """Each layer's share in a mean between two depths, with a weight that may fade downward."""
    weights = -np.diff(np.exp(-np.clip(FACES_M, top_m, bottom_m) / decay_m))
    return weights / weights.sum()


def _log_properties(texture: str) -> Array:
    return np.log(TEXTURES[texture][0])[:, None]


def _variation(scenario: Scenario, points: Points, random: np.random.Generator) -> Array:
    """Standard scores, of shape (properties, points): patches, grain, and an offset for the whole field."""
    maps = np.array([points.patches(random, scenario.soil_range_m) for _ in range(len(_LOG_SD) + 1)])
    grain = random.spawn(1)[0].normal(size=maps.shape)
    maps = np.sqrt(1 - scenario.micro_share) * maps + np.sqrt(scenario.micro_share) * grain
    maps += random.normal(0, 0.4, (len(maps), 1))
    return _WITH_COARSENESS * maps[0] + np.sqrt(1 - _WITH_COARSENESS**2) * maps[1:]


def _lens_share(scenario: Scenario, points: Points, random: np.random.Generator) -> Array:
    """How much of each layer at each point lies in one elliptical lens, which may be buried."""
    centre_m = points.east_north_m[:, [random.integers(scenario.field_points)]]
    turn = random.uniform(0, np.pi)
    axes = np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])
    semi_axes_m = scenario.radius_m * random.uniform(0.05, 0.18, (2, 1))
    distance = np.hypot(*(axes @ (points.east_north_m - centre_m) / semi_axes_m))
    top_m = random.choice([0, 0, 0.2, 0.4])
    return random.uniform(0.6, 1) * np.exp(-(distance**4)) * (top_m < DEPTH_M)
