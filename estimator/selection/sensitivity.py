"""Forward sensitivities: how each pass's reading of a column depends on that column's five parameters.

The model is wetted and dried, and the sensitivity equations are stepped beside it. Lateral flow is left out, as it is
from the filter's covariance: a reading cannot move another column's parameters except through kriging.
So is the pond, which would carry a sensitivity of its own: what does not soak in within a step of hours runs off.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from estimator.grid import Grid
from estimator.model.conditions import Physics
from estimator.model.linearisation import whole_column_shapes
from estimator.model.richards import Richards
from estimator.model.transforms import to_state, water_content_slopes
from estimator.selection.excitation import Excitation
from estimator.soil import Array, Soil


class Sensitivities(NamedTuple):
    vwc: Array  # (columns, rotations): the readings
    by_offsets: Array  # (columns, rotations, 5)


def reading_sensitivities(
    grid: Grid,
    physics: Physics,
    soil: Soil,
    depth_weights: Array,
    excitation: Excitation,
    on_rotation: Callable[[], object] = lambda: None,
) -> Sensitivities:
    passing_step = excitation.passing_step(np.arange(grid.columns) % grid.sectors, grid.sectors)
    # Columns with the same soil and the same timing behave alike, so one of each kind is enough.
    _, first, kind = np.unique(np.vstack([passing_step, *soil]), axis=1, return_index=True, return_inverse=True)
    kinds, soil = replace(grid, rings=1, sectors=first.size), soil.take(first)
    model, shapes = Richards(kinds, replace(physics, lateral=False, max_pond_m=0.0)), whole_column_shapes(grid.layers)

    state, pond_m = np.full((grid.layers, first.size), to_state(excitation.start_head_m)), np.zeros(first.size)
    vwc, _, by_offsets = water_content_slopes(state, soil)
    sensitivity = by_offsets.T  # (columns, layers, 5), at known heads
    shape = (first.size, len(excitation.rotations))
    readings = Sensitivities(np.empty(shape), np.empty((*shape, 5)))
    for rotation, passed, forcing in excitation.steps(passing_step[first]):
        readings.vwc[passed, rotation] = depth_weights @ vwc[:, passed]
        readings.by_offsets[passed, rotation] = depth_weights @ sensitivity[passed]
        step = model.step(state, pond_m, soil, forcing, excitation.dt_s)
        J = model.linearise(step.state, pond_m, soil, forcing, excitation.dt_s, shapes)
        sensitivity = J[..., : grid.layers] @ sensitivity + J[..., grid.layers : -2]
        state, pond_m, vwc = step.state, step.pond_m, step.vwc
        if passed[0]:
            on_rotation()
    return Sensitivities(readings.vwc[kind], readings.by_offsets[kind])
