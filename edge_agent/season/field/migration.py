"""Brings a stored state of the field model up to this release's."""

import numpy as np

from edge_agent.config import Config
from edge_agent.errors import InputError
from edge_agent.inputs.soil.limits import field_capacity
from edge_agent.inputs.soil.prior import is_by_limits, prior_curves, water_limits
from edge_agent.season.field.setup import horizon_m
from estimator.filter.field import Arrays, FieldFilter
from estimator.filter.unknowns import Priors, Unknowns
from estimator.model.transforms import shift_soil, state_at
from estimator.soil import Array

STATE_VERSION = 2  # rises with any change to the names, shapes or meaning of `FieldModel.state()`
_SOIL_OFFSETS = 6  # the parameters that version 1 begins with too
_ROUNDS = 4


def current_state(stored: Arrays, fresh: Arrays, config: Config, field: FieldFilter) -> Arrays:
    """`fresh` is any state of this release, which supplies what an older one lacks."""
    if stored["version"] == 1:
        stored = _from_version_1(stored, fresh, config, field)
    if stored["version"] != STATE_VERSION or not stored.keys() >= fresh.keys():
        raise InputError("the stored estimate was written by another release; run `pivot-agent rebuild`")
    return stored


def _from_version_1(old: Arrays, fresh: Arrays, config: Config, field: FieldFilter) -> Arrays:
    """Version 1 knew every soil by Carsel and Parrish's curves. Its water and the field capacity that it had learned
    are kept, and with them the depletion. Its covariance was about other unknowns, so that starts afresh.
    """
    unknowns, parameters = field.unknowns, np.zeros_like(field.parameters)
    if is_by_limits(config):
        prior = prior_curves(config, field.grid)
        old_unknowns = Unknowns(field.grid, prior, Priors(horizon_m=horizon_m(config, field.grid)))
        parameters = _holding(
            field_capacity(shift_soil(prior, old_unknowns.layer_offsets(old["parameters"]))), config, field
        )
    else:
        parameters[:_SOIL_OFFSETS] = old["parameters"][:_SOIL_OFFSETS]
    soil = shift_soil(field.prior_soil, unknowns.layer_offsets(parameters))
    vwc = np.clip(old["vwc"], np.minimum(water_limits(config, soil)[1], soil.theta_s), soil.theta_s - 0.001)
    heads = state_at(vwc, soil)
    covariance = unknowns.start_covariance(heads, soil, unknowns.parameter_covariance)
    converted = {
        "version": np.array(STATE_VERSION),
        "heads": heads,
        "vwc": vwc,
        "parameters": parameters,
        "covariance": covariance[:, *np.triu_indices(unknowns.size)],
        "sensor_offsets": np.zeros((0, field.grid.columns)),
        "time_s": np.array(1),  # unknown, but not before the season
    }
    return fresh | {name: old[name] for name in fresh.keys() & old.keys()} | converted


def _holding(capacity: Array, config: Config, field: FieldFilter) -> Array:
    """The parameters that come nearest to a field capacity, by θs alone."""
    unknowns, parameters = field.unknowns, np.zeros_like(field.parameters)
    places = [place for place, (parameter, _) in enumerate(unknowns.shapes) if parameter == 1]
    shapes = np.array([unknowns.shapes[place][1] for place in places]).T
    for _ in range(_ROUNDS):
        soil = shift_soil(field.prior_soil, unknowns.layer_offsets(parameters))
        found, _ = water_limits(config, soil)
        slopes = shapes * (found - soil.theta_r / 2).mean(axis=1, keepdims=True)
        parameters[places] += np.linalg.pinv(slopes, rcond=0.02) @ (capacity - found)
    return parameters
