"""Field capacity and wilting point from van Genuchten parameters, and the way back.

A soil that is known by its texture or its limits gets a curve with its field capacity at the usual 33 kPa.
A curve that is given is taken as it is. There 33 kPa would leave a sand with no available water, so its field capacity
is where drainage has slowed to 0.1 mm a day, by the formula of Twarakavi, Sakai and Šimůnek (2009). The wilting point
is always at 1,500 kPa.
"""

import numpy as np

from edge_agent.config.catalogue import TEXTURES, Hydraulics
from edge_agent.times import DAY_S
from estimator.soil import FIELD_CAPACITY_HEAD_M, WILTING_HEAD_M, Array, Soil, conductivity, water_content

_LEAST_POROSITY, _LEAST_DRAINABLE = 0.43, 0.12


def curve_through(capacity: Array, wilting: Array, drainage_mm_per_day: Array) -> Soil:
    """The soil that holds exactly these at 33 and 1,500 kPa, and drains so slowly at the first."""
    theta_s = np.maximum(capacity + _LEAST_DRAINABLE, _LEAST_POROSITY)
    theta_r = np.minimum(0.9 * wilting, 0.04 + 0.25 * wilting)  # about as in Carsel and Parrish's classes
    filled = (capacity - theta_r) / (theta_s - theta_r)
    low, high = np.full_like(filled, 1.02), np.full_like(filled, 4.0)
    for _ in range(30):
        n = (low + high) / 2
        alpha_per_m = (filled ** (n / (1 - n)) - 1) ** (1 / n) / -FIELD_CAPACITY_HEAD_M
        soil = Soil(np.ones_like(n), theta_s, theta_r, alpha_per_m, n)
        too_wet = wilting_point(soil) > wilting
        low, high = np.where(too_wet, n, low), np.where(too_wet, high, n)
    return soil._replace(ks_m_per_s=drainage_mm_per_day / 1000 / DAY_S / conductivity(FIELD_CAPACITY_HEAD_M, soil))


def field_capacity(soil: Soil) -> Array:
    """Of a curve that was given."""
    ks_cm_per_day = np.maximum(soil.ks_m_per_s * 100 * DAY_S, 0.02)  # below 0.01 the formula passes saturation
    return soil.theta_r + (soil.theta_s - soil.theta_r) * soil.n ** (-0.6 * (2 + np.log10(ks_cm_per_day)))


def wilting_point(soil: Soil) -> Array:
    return water_content(WILTING_HEAD_M, soil)


def as_soil(hydraulics: Hydraulics) -> Soil:
    return Soil(np.asarray(hydraulics.ks_m_per_day / DAY_S), *map(np.asarray, hydraulics[1:]))


def nearest_texture(capacity: float, wilting: float) -> Hydraulics:
    def distance(texture: Hydraulics) -> float:
        soil = as_soil(texture)
        return float(np.hypot(field_capacity(soil) - capacity, wilting_point(soil) - wilting))

    return min(TEXTURES.values(), key=distance)


def fit_limits(capacity: float, wilting: float, like: Hydraulics, keep_ks: bool = False) -> Hydraulics:
    """The soil with exactly these limits that is most like `like`, whose α it keeps.

    At any n the two limits are linear in θr and θs. So each n gives one exact fit, and the most plausible is taken.
    A silt holds so much between its limits that it would need impossible pore space, unless its Ks is lowered.
    """
    n, halvings = (axis.ravel() for axis in np.meshgrid(1 + np.geomspace(0.05, 4, 400), range(1 if keep_ks else 7)))
    ks_m_per_day = like.ks_m_per_day / 2**halvings
    unit_soil = Soil(ks_m_per_day / DAY_S, np.ones(1), np.zeros(1), np.asarray(like.alpha_per_m), n)
    at_capacity, at_wilting = field_capacity(unit_soil), wilting_point(unit_soil)
    pore_range = (capacity - wilting) / np.maximum(at_capacity - at_wilting, 1e-9)
    theta_r = wilting - pore_range * at_wilting
    theta_s = theta_r + pore_range
    oddness = ((theta_s - like.theta_s) / 0.03) ** 2 + (np.log((n - 1) / (like.n - 1)) / 0.5) ** 2 + halvings
    possible = (theta_r >= 0) & (pore_range >= 0.1) & (theta_s <= 0.9)
    if not possible.any():
        raise ValueError(f"no soil has a field capacity of {capacity:g} with a wilting point of {wilting:g}")
    best = np.argmin(np.where(possible, oddness, np.inf))
    return Hydraulics(*map(float, (ks_m_per_day[best], theta_s[best], theta_r[best], like.alpha_per_m, n[best])))
