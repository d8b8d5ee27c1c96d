"""From sand, clay and organic matter to hydraulic parameters, by the regressions of Saxton and Rawls (2006).

They give the water held at saturation, 33 kPa and 1,500 kPa, and Ks. The van Genuchten curve is then fitted to take
the middle one as field capacity and the last as the wilting point.
"""

import math

from edge_agent.config.catalogue import Hydraulics
from edge_agent.inputs.soil.limits import fit_limits, nearest_texture

MAX_CLAY = 0.6  # the regressions were fitted to no heavier soil
MAX_ORGANIC_PERCENT = 8.0


def from_texture(sand: float, clay: float, organic_percent: float) -> Hydraulics:
    """Sand and clay are fractions by weight."""
    clay, organic = min(clay, MAX_CLAY), min(organic_percent, MAX_ORGANIC_PERCENT)
    terms = (sand, clay, organic, sand * organic, clay * organic, sand * clay, 1)

    def regression(*coefficients: float) -> float:
        return sum(coefficient * term for coefficient, term in zip(coefficients, terms, strict=True))

    first_wilting = regression(-0.024, 0.487, 0.006, 0.005, -0.013, 0.068, 0.031)
    first_capacity = regression(-0.251, 0.195, 0.011, 0.006, -0.027, 0.452, 0.299)
    first_drainable = regression(0.278, 0.034, 0.022, -0.018, -0.027, -0.584, 0.078)
    wilting = max(1.14 * first_wilting - 0.02, 0.01)
    capacity = max(1.283 * first_capacity**2 + 0.626 * first_capacity - 0.015, wilting + 0.02)
    drainable = max(1.636 * first_drainable - 0.107 - 0.097 * sand + 0.043, 0.03)
    ks_mm_per_h = 1930 * drainable ** (3 - math.log(capacity / wilting) / math.log(1500 / 33))
    like = nearest_texture(capacity, wilting)._replace(ks_m_per_day=ks_mm_per_h * 0.024, theta_s=capacity + drainable)
    return fit_limits(capacity, wilting, like)
