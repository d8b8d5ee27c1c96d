"""The configured soil, laid onto the grid. Each node takes the soil at its own depth."""

import numpy as np

from edge_agent.config import Config
from edge_agent.config.catalogue import TEXTURES, Hydraulics
from edge_agent.config.soil import SoilDescription
from edge_agent.errors import InputError
from edge_agent.inputs.soil.limits import as_soil, fit_limits, nearest_texture
from estimator.grid import Grid
from estimator.soil import Soil

_USUAL_DRAINABLE = 0.08  # pore space that a soil is expected to have above its field capacity, at the least
_PEAK_USE_M_PER_DAY = 0.01


def prior_soil(config: Config, grid: Grid) -> Soil:
    """Parameters of the shape (layers, columns)."""
    settings = config.soil
    depth_cm = grid.node_depth_m * 100
    below = settings if settings.is_given or not settings.layer else settings.layer[-1]
    horizons = np.array([as_soil(_hydraulics(description)) for description in (*settings.layer, below)])
    profile = horizons[np.searchsorted([layer.bottom_cm for layer in settings.layer], depth_cm)]
    field = np.repeat(profile.T[:, :, None], grid.columns, axis=2)
    if settings.survey:
        from edge_agent.inputs.soil.survey import surveyed_soil

        surveyed = depth_cm <= (settings.survey_depth_cm or (settings.layer[0].bottom_cm if settings.layer else np.inf))
        field[:, surveyed] = surveyed_soil(settings.survey, config, grid)[:, surveyed]
    return Soil(*field)


def soil_notices(config: Config) -> list[str]:
    """The model has no cracks, so it can never refill a soil that conducts less than the crop uses."""
    guessed = [each for each in (config.soil, *config.soil.layer) if each.is_given and not each.ks_m_per_day]
    ks_m_per_day = min((_hydraulics(each).ks_m_per_day for each in guessed), default=_PEAK_USE_M_PER_DAY)
    if ks_m_per_day >= _PEAK_USE_M_PER_DAY:
        return []
    return [
        f"The soil's usual Ks is {1000 * ks_m_per_day:.0f} mm a day, so the model sheds most irrigation as runoff, "
        "and the advice may never stop. Set its ks_m_per_day: 0.02 or more if passes soak in."
    ]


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
