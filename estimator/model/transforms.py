"""The variables that the solver and the filter work in, chosen so that any value of them is physical.

A node's *state* is asinh(−h / 0.1 m): linear in the head near saturation, logarithmic in dry soil, and negative under
pressure. A column's five *offsets* are added to log Ks, log θs, log θr, log α and log(n − 1) of each of its layers.
"""

import numpy as np
from numpy.typing import ArrayLike

from estimator.model.curves import Retention
from estimator.soil import Array, Soil, head_at

PARAMETERS = Soil._fields
HEAD_SCALE_M = 0.1
DRIEST_HEAD_M = -1e5  # oven-dry


def to_state(head_m: ArrayLike) -> Array:
    """The asinh is written out, like the sinh below: NumPy's own take three times as long."""
    x = np.divide(head_m, -HEAD_SCALE_M)
    return np.copysign(np.log(np.abs(x) + np.sqrt(x * x + 1)), x)


def to_head(state: ArrayLike) -> Array:
    growth = np.exp(state)
    return (1 / growth - growth) * (HEAD_SCALE_M / 2)


def head_by_state(head_m: Array) -> Array:
    """dh / d state, in m."""
    return -np.sqrt(head_m * head_m + HEAD_SCALE_M**2)


def state_at(vwc: ArrayLike, soil: Soil) -> Array:
    """The state at which the soil holds `vwc`, or comes nearest to it."""
    return to_state(np.maximum(head_at(vwc, soil), DRIEST_HEAD_M))


def shift_soil(prior: Soil, offsets: Array) -> Soil:
    """The soil that lies `offsets`, (5, columns) or (5, layers, columns), from the prior."""
    ks, theta_s, theta_r, alpha, n_less_1 = np.exp(offsets)
    porosity = np.minimum(prior.theta_s * theta_s, 0.95)
    return Soil(
        ks_m_per_s=prior.ks_m_per_s * ks,
        theta_s=porosity,
        theta_r=np.minimum(prior.theta_r * theta_r, 0.9 * porosity),
        alpha_per_m=prior.alpha_per_m * alpha,
        n=1 + (prior.n - 1) * n_less_1,
    )


def water_content_slopes(state: Array, soil: Soil) -> tuple[Array, Array, Array]:
    """Water content, its slope against the state, and its slopes (5, layers, columns) against the offsets."""
    curves = Retention(to_head(state), soil)
    return curves.vwc, curves.capacity_per_m * head_by_state(curves.head_m), curves.vwc_by_offsets()
