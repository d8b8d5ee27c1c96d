"""Soils and small fields for the model's tests and benchmarks."""

import numpy as np

from estimator.grid import Grid, graded_layers
from estimator.soil import Soil

DAY_S = 86_400
PAPER_SOIL = Soil(7.222e-7, 0.41, 0.09, 1.9, 1.31)


def spread(soil, grid):
    """One soil, or one for each column, in every layer of a grid."""
    return Soil(*(np.broadcast_to(member, (grid.layers, grid.columns)).astype(float, order="C") for member in soil))


def small_grid(rings=1, sectors=1, layers=10, depth_m=1.0, radius_m=290.0, **arc):
    return Grid(radius_m, rings, sectors, graded_layers(layers, depth_m), **arc)
