"""Soils and small fields for the model's tests and benchmarks."""

import numpy as np

from edge_agent.config.catalogue import TEXTURES
from estimator.grid import Grid, graded_layers
from estimator.model.transforms import shift_soil, to_head, to_state
from estimator.selection.analysis import PLAUSIBLE_SD
from estimator.soil import Soil, water_content

DAY_S = 86_400
PAPER_SOIL = Soil(7.222e-7, 0.41, 0.09, 1.9, 1.31)


def spread(soil, grid):
    """One soil, or one for each column, in every layer of a grid."""
    return Soil(*(np.broadcast_to(member, (grid.layers, grid.columns)).astype(float, order="C") for member in soil))


def texture(name):
    ks_m_per_day, *rest = TEXTURES[name]
    return Soil(ks_m_per_day / DAY_S, *rest)


def varied(soil, grid, rng):
    """A soil that differs from column to column as much as a real field's does."""
    return shift_soil(spread(soil, grid), rng.normal(size=(5, grid.columns)) * PLAUSIBLE_SD[:, None])


def at_head(head_m, grid):
    """The model's state and its pond, for one head everywhere or one for each column."""
    return np.tile(to_state(np.broadcast_to(head_m, grid.columns)), (grid.layers, 1)), np.zeros(grid.columns)


def stored_m(grid, state, pond_m, soil):
    """Each column's water, worked out from its heads alone."""
    return grid.thickness_m @ water_content(to_head(state), soil) + pond_m


def booked_m(forcing, step):
    """What a step says that each column gained, lateral flow apart."""
    return forcing.water_m - step.evaporation_m - step.transpiration_m - step.drainage_m - step.runoff_m + step.reset_m


def small_grid(rings=1, sectors=1, layers=10, depth_m=1.0, radius_m=290.0, **arc):
    return Grid(radius_m, rings, sectors, graded_layers(layers, depth_m), **arc)


def every_texture(grid, rng, layered=False):
    """Each texture class in turn, varied, and if `layered` over a subsoil of any other class."""
    classes = np.array([texture(name) for name in TEXTURES])
    index = np.tile(np.arange(grid.columns) % len(classes), (grid.layers, 1))
    if layered:
        index[grid.node_depth_m > 0.3] = rng.integers(len(classes), size=grid.columns)
    return varied(Soil(*classes[index].transpose(2, 0, 1)), grid, rng)
