"""One column's water balance as CasADi expressions, and the sensitivity equations that CasADi derives from them.

This states the equations of `estimator.model.balance` plainly and differentiates nothing by hand, which also makes it
the reference for the model's own derivatives. CasADi is large, so import this module only when it is needed.
"""

from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from estimator.grid import Grid
from estimator.model.balance import SATURATED_CAPACITY_PER_M, Demand
from estimator.model.conditions import Physics
from estimator.model.curves import FADE_M
from estimator.model.tridiagonal import Tridiagonal
from estimator.soil import Array, Soil


class Derivatives(NamedTuple):
    """Partial derivatives at the end of a step. Those by the offsets are (layers, 5, columns)."""

    matrix: Tridiagonal  # how fast the surplus falls as each head rises
    surplus_by_offsets: Array
    vwc_by_head: Array
    vwc_by_offsets: Array


class SymbolicColumns:
    """The derivatives of every column of a grid, for steps of one length, under the weather and free drainage."""

    def __init__(self, grid: Grid, physics: Physics, dt_s: float) -> None:
        self._per_vwc = grid.thickness_m[:, None, None] / dt_s
        layers = grid.layers
        head, prior = ca.SX.sym("head", layers), [ca.SX.sym(name, layers) for name in Soil._fields]
        surface, uptake, offsets = ca.SX.sym("surface"), ca.SX.sym("uptake", layers), ca.SX.sym("offsets", 5)
        scale = ca.exp(offsets)
        soil = Soil(*(prior[index] * scale[index] for index in range(4)), 1 + (prior[4] - 1) * scale[4])
        vwc, k = _curves(head, soil)
        flow = _flows(grid, physics, head, k, soil.ks_m_per_s[0], surface)
        # The water content before the step and the lateral inflow only add to this.
        surplus = flow[:-1] - flow[1:] - uptake * _stress(physics, head) - vwc * (grid.thickness_m / dt_s)
        falls = -ca.jacobian(surplus, head) + ca.diag(
            (head >= 0) * (SATURATED_CAPACITY_PER_M * grid.thickness_m / dt_s)
        )
        outputs = [
            ca.diag(falls[1:, :-1]),
            ca.diag(falls),
            ca.diag(falls[:-1, 1:]),
            ca.vec(ca.jacobian(surplus, offsets).T),
            ca.diag(ca.jacobian(vwc, head)),
            ca.vec(ca.jacobian(vwc, offsets).T),
        ]
        self._ends = np.cumsum([output.numel() for output in outputs])
        at_no_offset = ca.substitute(ca.densify(ca.vertcat(*outputs)), offsets, ca.SX.zeros(5))
        column = ca.Function("column", [ca.vertcat(head, *prior, surface, uptake)], [ca.cse(at_no_offset)])
        # A plain call would spend as long converting arrays as computing.
        self._buffer, self._evaluate = column.map(grid.columns).buffer()

    def derivatives(self, head_m: Array, soil: Soil, demand: Demand) -> Derivatives:
        layers, columns = head_m.shape
        given = np.ascontiguousarray(np.vstack([head_m, *soil, demand.surface, demand.uptake]).T)
        found = np.empty((columns, self._ends[-1]))
        self._buffer.set_arg(0, given.data)
        self._buffer.set_res(0, found.data)
        self._evaluate()
        lower, diagonal, upper, surplus, by_head, vwc = np.split(np.ascontiguousarray(found.T), self._ends[:-1])
        return Derivatives(
            Tridiagonal(lower, diagonal, upper), surplus.reshape(layers, 5, -1), by_head, vwc.reshape(layers, 5, -1)
        )

    def carry(self, sensitivity: Array, end: Derivatives) -> Array:
        """Takes d(water content) / d(offsets), which is (layers, 5, columns), from a step's start to its end."""
        head_by_offsets = end.matrix.solve_in_place(self._per_vwc * sensitivity + end.surplus_by_offsets)
        return end.vwc_by_head[:, None] * head_by_offsets + end.vwc_by_offsets


def _curves(head: Any, soil: Any) -> tuple[Any, Any]:
    suction = ca.fmax(-head, 1e-12)
    x = soil.alpha_per_m * suction
    saturation = (1 + x**soil.n) ** (1 / soil.n - 1)
    t = ca.fmin(suction / FADE_M, 1)
    z = x ** (soil.n - 1) * saturation * t**2 * (3 - 2 * t)
    return soil.theta_r + (soil.theta_s - soil.theta_r) * saturation, soil.ks_m_per_s * saturation**0.5 * (1 - z) ** 2


def _flows(grid: Grid, physics: Physics, head: Any, k: Any, ks: Any, surface: Any) -> Any:
    distance_m, depth_m = np.diff(grid.node_depth_m), grid.node_depth_m[0]
    suction = ca.fmax(-head[1:], 0)
    weight = 0.5 * suction**2 / (suction**2 + distance_m**2)
    between = (k[:-1] + k[1:]) / 2 * (head[:-1] - head[1:]) / distance_m + k[:-1] + weight * (k[1:] - k[:-1])
    most_in = (ks + k[0]) / 2 * -head[0] / depth_m + ks
    most_out = k[0] / 2 * ca.fmin(physics.dry_head_m - head[0], 0) / depth_m
    return ca.vertcat(ca.fmin(ca.fmax(surface, most_out), most_in), between, k[-1])


def _stress(physics: Physics, head: Any) -> Any:
    def ramp(none_at_m: float, full_at_m: float) -> Any:
        return ca.fmin(ca.fmax((head - none_at_m) / (full_at_m - none_at_m), 0), 1)

    roots = physics.roots
    dry = ramp(roots.wilting_head_m, roots.stress_head_m)
    return dry * ramp(*roots.waterlogged_heads_m) if roots.waterlogged_heads_m else dry
