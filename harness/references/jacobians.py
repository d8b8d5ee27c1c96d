"""Three ways to the derivative of one step, each as (columns, layers, layers + 7)."""

import numpy as np

from estimator.model.conditions import Forcing, Physics
from estimator.model.linearisation import whole_column_shapes
from estimator.model.richards import Richards
from estimator.model.transforms import shift_soil, state_at, to_head, to_state
from estimator.soil import water_content
from harness.references.soils import PAPER_SOIL, small_grid, varied
from harness.references.symbolic import Sensitivity, SymbolicColumns

DT_S = 1800
# The heads at the top and the bottom, and the forcing. Between them they take every branch of the equations.
SITUATIONS = {
    "draining": (-0.2, -1.0, Forcing(0.0, 1e-4, 2e-4, 0.6)),
    "irrigated": (-3.0, -1.0, Forcing(0.002, 1e-5, 2e-4, 0.6)),
    "ponded": (-1.0, -2.0, Forcing(0.02, 1e-5, 2e-4, 0.6)),
    "parched and stressed": (-120.0, -8.0, Forcing(0.0, 3e-4, 2e-4, 0.6)),
}


class OneStep:
    def __init__(self, situation, **physics):
        top_m, bottom_m, self.forcing = SITUATIONS[situation]
        self.grid = grid = small_grid(sectors=4)
        self.model = Richards(grid, Physics(lateral=False, tolerance=1e-9, **physics))
        self.soil, self.pond_m = varied(PAPER_SOIL, grid, np.random.default_rng(3)), np.zeros(grid.columns)
        self.state = np.tile(np.linspace(*to_state([top_m, bottom_m]), grid.layers)[:, None], grid.columns)
        self.end = self.model.step(self.state, self.pond_m, self.soil, self.forcing, DT_S)

    def by_hand(self, shapes=None):
        shapes = shapes or whole_column_shapes(self.grid.layers)
        return self.model.linearise(self.end.state, self.pond_m, self.soil, self.forcing, DT_S, shapes)

    def by_differences(self, shapes=None):
        layers = self.grid.layers
        shapes = shapes or whole_column_shapes(layers)
        vwc = water_content(to_head(self.state), self.soil)

        def after(change):
            offsets = np.zeros((5, layers, 1))
            for (parameter, weights), amount in zip(shapes, change[layers:-2], strict=True):
                offsets[parameter, :, 0] += amount * weights
            soil, use = shift_soil(self.soil, offsets), np.exp(change[-1])
            water_m, evaporation_m, transpiration_m, roots_m = self.forcing
            forcing = Forcing(water_m + change[-2], evaporation_m * use, transpiration_m * use, roots_m)
            return self.model.step(state_at(vwc + change[:layers, None], soil), self.pond_m, soil, forcing, DT_S).vwc

        sizes = np.array([*[1e-6] * layers, *[1e-5] * len(shapes), 1e-7, 1e-4])
        return np.array([(after(change) - after(-change)) / (2 * change.sum()) for change in np.diag(sizes)]).T

    def by_casadi(self):
        """Without the last two columns: the sensitivity equations have no use for the forcing's derivatives."""
        symbolic, layers = SymbolicColumns(self.grid, self.model.physics, DT_S), self.grid.layers
        demand = self.model.demand(self.pond_m, self.forcing, DT_S)

        def carried(by_layer):
            before = Sensitivity(np.tile(by_layer[:, None, None], (5, self.grid.columns)), np.zeros((5, 1)))
            return symbolic.carry(before, to_head(self.end.state), self.soil, demand).vwc

        by_offsets = carried(np.zeros(layers))
        by_vwc = [(carried(unit) - by_offsets)[:, :1] for unit in np.eye(layers)]
        return np.concatenate([*by_vwc, by_offsets], axis=1).transpose(2, 0, 1)


def disagreement(found, reference):
    """The largest difference, as a share of the largest derivative by the same cause (if that is not zero)."""
    found = found[..., : reference.shape[2]]
    return (np.abs(found - reference).max(axis=(0, 1)) / np.maximum(np.abs(reference).max(axis=(0, 1)), 1e-4)).max()
