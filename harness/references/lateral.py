"""Lateral flow against an analytic solution.

Under steady rain, a small disturbance of the heads obeys a linear equation that separates. One shaped across the field
as Jₘ(kr)·cos(mφ) keeps that shape, and lateral flow makes it fade by exp(−k²·t·K/C) beyond what drainage alone does.
"""

import numpy as np
from scipy.special import jnp_zeros, jv

from estimator.model.conditions import Forcing, Physics
from estimator.model.richards import Richards
from estimator.model.transforms import to_head
from estimator.soil import conductivity, water_content
from harness.references.soils import PAPER_SOIL, at_head, small_grid, spread

HEAD_M, RADIUS_M, DURATION_S = -1.0, 1.0, 15 * 3600
SHAPES = {"radial": (0, 360.0), "round a full circle": (1, 360.0), "between a quadrant's closed ends": (2, 90.0)}


def fading_error(order, span_deg, rings, sectors, dt_s=900):
    """The root-mean-square error in what lateral flow does to the disturbance, as a share of what it should do."""
    grid = small_grid(rings, sectors, layers=3, radius_m=RADIUS_M, span_deg=span_deg)
    wavenumber = jnp_zeros(order, 1)[0] / RADIUS_M
    turn_rad = 0.7 if grid.full_circle else 0.0  # so that water has to cross north
    shape = jv(order, wavenumber * grid.centre_radius_m) * np.cos(
        order * np.radians(grid.centre_bearing_deg) + turn_rad
    )
    k = conductivity(HEAD_M, PAPER_SOIL)
    capacity = np.diff(water_content(HEAD_M + np.array([-1e-5, 1e-5]), PAPER_SOIL))[0] / 2e-5

    def disturbance_m(lateral):
        model, soil = Richards(grid, Physics(lateral=lateral)), spread(PAPER_SOIL, grid)
        state, pond_m = at_head(HEAD_M + 1e-5 * shape, grid)
        for _ in range(round(DURATION_S / dt_s)):
            state = model.step(state, pond_m, soil, Forcing(k * dt_s), dt_s).state
        return to_head(state) - HEAD_M

    drained_m = disturbance_m(lateral=False)
    expected_m = drained_m * np.expm1(-(wavenumber**2) * DURATION_S * k / capacity)
    error_m = disturbance_m(lateral=True) - drained_m - expected_m
    return np.sqrt(grid.field_mean((error_m**2).sum(axis=0)) / grid.field_mean((expected_m**2).sum(axis=0)))
