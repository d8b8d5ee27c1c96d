"""Soil-water numerics: the Richards model and its Kalman filter. No files, clocks, sockets or configuration.

docs/engineer/method.md has a worked example of the names here, which are the ones that stay stable.
"""

from estimator.filter.field import FieldFilter, Observation, Weather
from estimator.filter.kriging import Variogram
from estimator.filter.unknowns import Priors
from estimator.grid import Grid, graded_layers
from estimator.model.conditions import Forcing
from estimator.model.richards import Richards
from estimator.soil import Soil

__all__ = [
    "FieldFilter",
    "Forcing",
    "Grid",
    "Observation",
    "Priors",
    "Richards",
    "Soil",
    "Variogram",
    "Weather",
    "graded_layers",
]
