"""The configured soil, laid onto the grid."""

import numpy as np
from numpy.typing import NDArray

from edge_agent.config import Config
from edge_agent.config.catalogue import TEXTURES, WATER_LIMITS, Hydraulics
from edge_agent.config.soil import SoilDescription
from edge_agent.errors import InputError
from edge_agent.inputs.soil.limits import (
    as_soil,
    curve_through,
    field_capacity,
    fit_limits,
    nearest_texture,
    wilting_point,
)
from estimator.grid import Grid
from estimator.soil import FIELD_CAPACITY_HEAD_M, Array, Soil, water_content

_USUAL_DRAINABLE = 0.08  # pore space that a soil is expected to have above its field capacity, at the least
# Drainage at field capacity, in mm a day, on either side of the 0.1 that is usually taken as negligible. A stated
# one is mostly found in the field, days after a wetting. A class's is from samples that had come to rest.
_STATED_DRAINAGE, _CLASS_DRAINAGE = 0.2, 0.05
_STATED_MACROPORE_M_PER_DAY, _CLASS_MACROPORE_M_PER_DAY = 0.2, 0.015  # so a stated one is regained in days, too
_TOPSOIL_M, _SUBSOIL_HOLDS = 0.3, 0.92  # below the plough, soil of one texture is denser and has less organic matter
_PEAK_USE_M_PER_DAY = 0.01


def is_by_limits(config: Config) -> bool:
    """Whether the soil is known by what it holds, and has macropores. Otherwise its curves are taken as they are."""
    return config.filter.model != "paper" and not any(each.parameters for each in (config.soil, *config.soil.layer))


def is_stated(config: Config) -> bool:
    """Whether anything is known of it but its texture."""
    return any(each.field_capacity or each.parameters for each in (config.soil, *config.soil.layer))


def macropore_m_per_day(config: Config) -> float:
    return is_by_limits(config) * (_STATED_MACROPORE_M_PER_DAY if is_stated(config) else _CLASS_MACROPORE_M_PER_DAY)


def water_limits(config: Config, soil: Soil) -> tuple[Array, Array]:
    """Field capacity and wilting point, of the prior soil or of one learned from it."""
    capacity = water_content(FIELD_CAPACITY_HEAD_M, soil) if is_by_limits(config) else field_capacity(soil)
    return capacity, wilting_point(soil)


def prior_soil(config: Config, grid: Grid) -> Soil:
    """Parameters of the shape (layers, columns)."""
    if not is_by_limits(config):
        return prior_curves(config, grid)
    # Each layer of the grid holds what the horizons within it do.
    bottoms_m = np.array([*(layer.bottom_cm / 100 for layer in config.soil.layer), np.inf])
    faces_m = np.minimum(np.array([0.0, *grid.layer_bottoms_m])[:, None], bottoms_m)
    shares = np.diff(np.diff(faces_m, axis=0), axis=1, prepend=0.0) / grid.thickness_m[:, None]
    below = np.clip((np.array(grid.layer_bottoms_m) - _TOPSOIL_M) / grid.thickness_m, 0, 1)[:, None]
    top, sub = (shares @ [_limits(each, holds) for each in _horizons(config)] for holds in (1.0, _SUBSOIL_HOLDS))
    profile = (top + below * (sub - top)).round(9)
    limits = np.repeat(profile.T[:, :, None], grid.columns, axis=2)
    if config.soil.survey:
        curves, surveyed = prior_curves(config, grid), _surveyed(config, grid)
        limits[:2, surveyed] = field_capacity(curves)[surveyed], wilting_point(curves)[surveyed]
    return curve_through(*limits)


def prior_curves(config: Config, grid: Grid) -> Soil:
    """The soil as the paper describes one, with Carsel and Parrish's classes. Each node takes that at its own depth."""
    horizons = np.array([as_soil(_hydraulics(description)) for description in _horizons(config)])
    profile = horizons[np.searchsorted([layer.bottom_cm for layer in config.soil.layer], grid.node_depth_m * 100)]
    field = np.repeat(profile.T[:, :, None], grid.columns, axis=2)
    if config.soil.survey:
        from edge_agent.inputs.soil.survey import surveyed_soil

        surveyed = _surveyed(config, grid)
        field[:, surveyed] = surveyed_soil(config.soil.survey, config, grid)[:, surveyed]
    return Soil(*field)


def soil_notices(config: Config) -> list[str]:
    """Without macropores, the model can never refill a soil that conducts less than the crop uses."""
    if is_by_limits(config):
        return []
    guessed = [each for each in (config.soil, *config.soil.layer) if each.is_given and not each.ks_m_per_day]
    ks_m_per_day = min((_hydraulics(each).ks_m_per_day for each in guessed), default=_PEAK_USE_M_PER_DAY)
    if ks_m_per_day >= _PEAK_USE_M_PER_DAY:
        return []
    return [
        f"The soil's usual Ks is {1000 * ks_m_per_day:.0f} mm a day, so the model sheds most irrigation as runoff, "
        "and the advice may never stop. Set its ks_m_per_day: 0.02 or more if passes soak in."
    ]


def _horizons(config: Config) -> tuple[SoilDescription, ...]:
    """The layers, and the soil below them."""
    soil = config.soil
    return *soil.layer, soil if soil.is_given or not soil.layer else soil.layer[-1]


def _surveyed(config: Config, grid: Grid) -> NDArray[np.bool_]:
    soil = config.soil
    return grid.node_depth_m * 100 <= (soil.survey_depth_cm or (soil.layer[0].bottom_cm if soil.layer else np.inf))


def _limits(description: SoilDescription, class_share: float) -> tuple[float, float, float]:
    if description.field_capacity and description.wilting_point:
        return description.field_capacity, description.wilting_point, _STATED_DRAINAGE
    capacity, wilting = WATER_LIMITS[description.texture or "loam"]
    return class_share * capacity, class_share * wilting, _CLASS_DRAINAGE


def _hydraulics(description: SoilDescription) -> Hydraulics:
    capacity, wilting = description.field_capacity, description.wilting_point
    if capacity is None or wilting is None:
        return TEXTURES[description.texture or "loam"]._replace(**description.parameters)
    like = TEXTURES[description.texture] if description.texture else nearest_texture(capacity, wilting)
    like = like._replace(theta_s=max(like.theta_s, capacity + _USUAL_DRAINABLE))
    try:
        return fit_limits(capacity, wilting, like._replace(**description.parameters), bool(description.ks_m_per_day))
    except ValueError as error:
        raise InputError(f"soil: {error}. Check both, and any texture given with them.") from None
