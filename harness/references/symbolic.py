"""One column's water balance as CasADi expressions, and the sensitivity equations that CasADi derives from them.

This states the equations of `estimator.model.balance` plainly and differentiates nothing by hand, which also makes it
the reference for the model's own derivatives. It has the paper's roots, and no macropores.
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


class Sensitivity(NamedTuple):
    """How each column's water depends on its five offsets."""

    vwc: Array  # (layers, 5, columns)
    pond_m: Array  # (5, columns)


class SymbolicColumns:
    """The sensitivity equations of a grid's columns, for steps of one length, under the weather and free drainage."""

    def __init__(self, grid: Grid, physics: Physics, dt_s: float) -> None:
        self._dt_s, self._per_vwc = dt_s, grid.thickness_m[:, None, None] / dt_s
        layers = grid.layers
        head, prior = ca.SX.sym("head", layers), [ca.SX.sym(name, layers) for name in Soil._fields]
        surface, uptake, offsets = ca.SX.sym("surface"), ca.SX.sym("uptake", layers), ca.SX.sym("offsets", 5)
        scale = ca.exp(offsets)
        ks, theta_s, theta_r, alpha = (prior[index] * scale[index] for index in range(4))
        soil = Soil(ks, theta_s, theta_r, alpha, n=1 + (prior[4] - 1) * scale[4])
        vwc, k = _curves(head, soil)
        flow = _flows(grid, physics, head, k, soil.ks_m_per_s[0], surface)
        pond = ca.fmin(ca.fmax((surface - flow[0]) * dt_s, 0), physics.max_pond_m)
        # The water content before the step and the lateral inflow only add to this.
        surplus = flow[:-1] - flow[1:] - uptake * _stress(physics, head) - vwc * (grid.thickness_m / dt_s)
        floor = (head >= 0) * (SATURATED_CAPACITY_PER_M * grid.thickness_m / dt_s)
        falls = ca.diag(floor) - ca.jacobian(surplus, head)
        derivatives = {
            "lower": ca.diag(falls[1:, :-1]),
            "diagonal": ca.diag(falls),
            "upper": ca.diag(falls[:-1, 1:]),
            "surplus/offsets": ca.vec(ca.jacobian(surplus, offsets).T),
            "surplus/surface": ca.jacobian(surplus[0], surface),
            "vwc/head": ca.diag(ca.jacobian(vwc, head)),
            "vwc/offsets": ca.vec(ca.jacobian(vwc, offsets).T),
            "pond/head": ca.jacobian(pond, head)[0],
            "pond/offsets": ca.gradient(pond, offsets),
            "pond/surface": ca.jacobian(pond, surface),
        }
        self._names, self._ends = list(derivatives), np.cumsum([each.numel() for each in derivatives.values()])
        at_no_offset = ca.substitute(ca.densify(ca.vertcat(*derivatives.values())), offsets, ca.SX.zeros(5))
        column = ca.Function("column", [ca.vertcat(head, *prior, surface, uptake)], [ca.cse(at_no_offset)])
        # A plain call would spend as long converting arrays as computing.
        self._buffer, self._evaluate = column.map(grid.columns).buffer()

    def carry(self, before: Sensitivity, head_m: Array, soil: Soil, demand: Demand) -> Sensitivity:
        """Takes the sensitivity through the step that ended at `head_m`."""
        d = self._derivatives(head_m, soil, demand)
        surface = before.pond_m / self._dt_s
        surplus = self._per_vwc * before.vwc + d["surplus/offsets"].reshape(before.vwc.shape)
        surplus[0] += d["surplus/surface"] * surface
        head = Tridiagonal(d["lower"], d["diagonal"], d["upper"]).solve_in_place(surplus)
        return Sensitivity(
            vwc=d["vwc/head"][:, None] * head + d["vwc/offsets"].reshape(head.shape),
            pond_m=d["pond/head"] * head[0] + d["pond/offsets"] + d["pond/surface"] * surface,
        )

    def _derivatives(self, head_m: Array, soil: Soil, demand: Demand) -> dict[str, Array]:
        given = np.ascontiguousarray(np.vstack([head_m, *soil, demand.surface, demand.uptake]).T)
        found = np.empty((len(given), self._ends[-1]))
        self._buffer.set_arg(0, given.data)
        self._buffer.set_res(0, found.data)
        self._evaluate()
        return dict(zip(self._names, np.split(np.ascontiguousarray(found.T), self._ends[:-1]), strict=True))


def _curves(head: Any, soil: Any) -> tuple[Any, Any]:
    suction = ca.fmax(-head, 1e-12)
    x = soil.alpha_per_m * suction
    saturation = (1 + x**soil.n) ** (1 / soil.n - 1)
    t = ca.fmin(suction / FADE_M, 1)
    z = x ** (soil.n - 1) * saturation * t**2 * (3 - 2 * t)
    return soil.theta_r + (soil.theta_s - soil.theta_r) * saturation, soil.ks_m_per_s * saturation**0.5 * (1 - z) ** 2


def _flows(grid: Grid, physics: Physics, head: Any, k: Any, ks: Any, surface: Any) -> Any:
    distance_m, depth_m = grid.node_spacing_m, grid.node_depth_m[0]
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
