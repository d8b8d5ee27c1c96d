"""The derivative of an implicit step, by the implicit function theorem.

A step ends where every layer's surplus is zero. Whatever changes the surplus therefore moves the final heads by the
inverse of Newton's matrix times that change, and one tridiagonal solve gives all the derivatives. They are given in
water content, which unlike the head stays well behaved at saturation and across a wetting front.
"""

from collections.abc import Sequence

import numpy as np

from estimator.model.balance import Balance
from estimator.soil import Array

# One way in which a column's soil may change: a parameter's index, and how much its offset moves in each layer.
Shape = tuple[int, Array]


def whole_column_shapes(layers: int) -> list[Shape]:
    """Each of the five offsets, the same in every layer."""
    return [(parameter, np.ones(layers)) for parameter in range(5)]


def step_jacobian(end: Balance, shapes: Sequence[Shape], evaporation_m_per_s: Array, dt_s: float, out: Array) -> None:
    """Fills `out` (layers, layers + shapes + 2, columns), in the order that `Richards.linearise` describes."""
    layers = len(out)
    per_vwc = end.thickness_m / dt_s
    by_vwc, by_water, by_et = out[:, :layers], out[:, -2], out[:, -1]
    vwc_slopes, k_slopes = end.curves.vwc_by_offsets(), end.curves.k_by_offsets()
    held = [vwc_slopes[parameter] * weights[:, None] for parameter, weights in shapes]  # more water at the same head

    # First, what each cause adds to the surplus.
    by_vwc[:] = np.diagflat(per_vwc)[..., None]
    for index, (parameter, weights) in enumerate(shapes):
        surplus = -per_vwc * held[index]
        if parameter in k_slopes:
            k_change = k_slopes[parameter] * weights[:, None]
            more_in, more_out = end.top_by_k * k_change, end.bottom_by_k * k_change
            surplus += more_in - more_out
            surplus[1:] += more_out[:-1]
            surplus[:-1] -= more_in[1:]
        if parameter == 0:
            surplus[0] += end.surface_by_log_ks * weights[0]
        out[:, layers + index] = surplus
    by_water[:] = 0.0
    by_water[0] = end.surface_by_demand / dt_s
    np.negative(end.uptake, out=by_et)
    by_et[0] -= end.surface_by_demand * evaporation_m_per_s

    # Then the heads that absorb it, and the water content at those heads.
    matrix = end.matrix(dt_s)
    matrix.solve_in_place(out)
    if (shared := end.shared_uptake_by_head) is not None:  # the roots' tie, by Sherman and Morrison's formula
        fall = matrix.solve_in_place(end.uptake.copy())
        out -= fall[:, None] * (np.einsum("lc,lkc->kc", shared, out) / (1 + (shared * fall).sum(axis=0)))
    out *= end.curves.capacity_per_m[:, None]
    for index, more_held in enumerate(held):
        out[:, layers + index] += more_held
