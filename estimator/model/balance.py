"""The water balance of every layer over one implicit step: finite volumes, with water content as the stored quantity.

Face i is the top of layer i, and flow is positive downward. Between nodes 1 and 2, a distance d apart,

    q = ½(K₁ + K₂)·(h₁ − h₂)/d + K₁ + w·(K₂ − K₁),    w = ½·h₂² / (h₂² + d²).

That is the usual mean conductivity, except that gravity takes the upper node's as the lower one nears saturation.
With a plain mean, wetting the lower node would there draw more water into it, and the step could have several answers.
"""

from typing import NamedTuple

import numpy as np

from estimator.grid import Grid
from estimator.model.conditions import Physics
from estimator.model.curves import CRACK_M_PER_S, Curves
from estimator.model.tridiagonal import Tridiagonal
from estimator.soil import Array, Columns, take

HOLDING_CONDUCTANCE_PER_S = 0.1  # ties a node to a fixed head, to within 0.1 mm at 1 m of flow a day
SATURATED_CAPACITY_PER_M = 1e-9  # in the matrix only, which would be singular for a column saturated throughout


class Demand(NamedTuple):
    """What a step asks of each column, in m/s."""

    surface: Array  # (columns,): pond, rain and irrigation, less potential evaporation
    uptake: Array  # (layers, columns): potential
    inflow: Array  # (layers, columns): from the neighbouring columns
    stress_weights: Array  # (layers, columns): each layer's share of the root zone, over 1 − the depletion fraction

    def take(self, columns: Columns) -> "Demand":
        return Demand(*(take(member, columns) for member in self))


class Balance:
    """The flows at one guess of the step's final heads, in m/s, and how they change with it."""

    def __init__(self, grid: Grid, physics: Physics, curves: Curves, demand: Demand) -> None:
        self.curves, self.demand = curves, demand
        self.thickness_m = grid.thickness_m[:, None]
        layers, columns = curves.head_m.shape
        self.flow = np.empty((layers + 1, columns))
        # Slopes of the flow through each node's top and bottom faces, against that node's conductivity and its head.
        self.top_by_k, self.bottom_by_k = np.empty((layers, columns)), np.empty((layers, columns))
        self.top_by_head, self.bottom_by_head = np.empty((layers, columns)), np.empty((layers, columns))
        self._between_layers(grid.node_spacing_m[:, None])
        self._surface(physics, grid.node_depth_m[0])
        self._bottom(physics)
        self.top_by_head += self.top_by_k * curves.k_slope_per_s
        self.bottom_by_head += self.bottom_by_k * curves.k_slope_per_s
        self.uptake, self.uptake_by_head, self.shared_uptake_by_head = physics.roots.uptake(
            curves.head_m, demand.uptake, demand.stress_weights
        )

    def surplus(self, vwc_before: Array, dt_s: float) -> Array:
        """Each layer's inflow that it neither passes on nor stores: zero at the solution."""
        stored = (self.curves.vwc - vwc_before) * (self.thickness_m / dt_s)
        return self.flow[:-1] - self.flow[1:] + self.demand.inflow - self.uptake - stored

    def matrix(self, dt_s: float) -> Tridiagonal:
        """How fast the surplus falls as each head rises. The roots' weak tie between far layers is left out."""
        capacity_per_m = self.curves.capacity_per_m + SATURATED_CAPACITY_PER_M * (self.curves.head_m >= 0)
        storing = capacity_per_m * (self.thickness_m / dt_s)
        diagonal = storing + self.bottom_by_head - self.top_by_head + self.uptake_by_head
        return Tridiagonal(-self.bottom_by_head[:-1], diagonal, self.top_by_head[1:])

    def _between_layers(self, distance_m: Array) -> None:
        head_m, k, suction_m = self.curves.head_m, self.curves.k_m_per_s, self.curves.suction_m[1:]
        half_gradient = (head_m[:-1] - head_m[1:]) * (0.5 / distance_m)
        spread = 1 / (suction_m * suction_m + distance_m**2)
        weight = 0.5 - (0.5 * distance_m**2) * spread
        self.top_by_k[1:] = half_gradient + weight
        self.bottom_by_k[:-1] = half_gradient + (1 - weight)
        self.flow[1:-1] = self.bottom_by_k[:-1] * k[:-1] + self.top_by_k[1:] * k[1:]
        conductance = (k[:-1] + k[1:]) * (0.5 / distance_m)
        self.bottom_by_head[:-1] = conductance
        self.top_by_head[1:] = (k[:-1] - k[1:]) * suction_m * spread * spread * distance_m**2 - conductance

    def _surface(self, physics: Physics, depth_m: float) -> None:
        """The soil takes or gives what is asked, unless a wet or an air-dry surface would drive less."""
        head_m, k, ks = self.curves.head_m[0], self.curves.k_m_per_s[0], self.curves.soil.ks_m_per_s[0]
        if physics.top_head_m is not None:
            self.flow[0] = HOLDING_CONDUCTANCE_PER_S * (physics.top_head_m - head_m)
            self.top_by_k[0], self.top_by_head[0] = 0.0, -HOLDING_CONDUCTANCE_PER_S
            self.surface_by_demand = self.surface_by_log_ks = np.zeros_like(head_m)
            return
        wet_k = ks + (physics.macropore_m_per_s and physics.macropore_m_per_s + CRACK_M_PER_S)
        wet_pull = head_m * (-0.5 / depth_m)
        dry_pull = np.minimum(physics.dry_head_m - head_m, 0.0) * (0.5 / depth_m)
        most_in, most_out = (wet_k + k) * wet_pull + wet_k, k * dry_pull
        ponded = self.demand.surface > most_in
        parched = (self.demand.surface < most_out) & ~ponded
        self.flow[0] = np.minimum(np.maximum(self.demand.surface, most_out), most_in)
        self.top_by_k[0] = ponded * wet_pull + parched * dry_pull
        self.top_by_head[0] = (ponded * (wet_k + k) + (parched & (dry_pull < 0)) * k) * (-0.5 / depth_m)
        self.surface_by_demand = 1.0 - (ponded | parched)
        self.surface_by_log_ks = ponded * ks * (wet_pull + 1)

    def _bottom(self, physics: Physics) -> None:
        if physics.bottom_head_m is None:  # free drainage: gravity alone
            self.flow[-1] = self.curves.k_m_per_s[-1]
            self.bottom_by_k[-1], self.bottom_by_head[-1] = 1.0, 0.0
        else:
            self.flow[-1] = HOLDING_CONDUCTANCE_PER_S * (self.curves.head_m[-1] - physics.bottom_head_m)
            self.bottom_by_k[-1], self.bottom_by_head[-1] = 0.0, HOLDING_CONDUCTANCE_PER_S
