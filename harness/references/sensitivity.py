"""The readings of an excitation from the model alone, for sensitivities by finite differences."""

import numpy as np

from estimator.model.richards import Richards
from estimator.model.transforms import to_head
from estimator.soil import water_content
from harness.references.soils import at_head


def excited_readings(grid, physics, soil, depth_weights, excitation):
    """Each column's reading at each rotation: (columns, rotations)."""
    model, readings = Richards(grid, physics), np.empty((grid.columns, len(excitation.rotations)))
    state, pond_m = at_head(excitation.start_head_m, grid)
    passing_step = excitation.passing_step(np.arange(grid.columns) % grid.sectors, grid.sectors)
    for rotation, passed, forcing in excitation.steps(passing_step):
        readings[passed, rotation] = (depth_weights @ water_content(to_head(state), soil))[passed]
        state, pond_m, *_ = model.step(state, pond_m, soil, forcing, excitation.dt_s)
    return readings
