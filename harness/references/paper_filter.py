"""The paper's EKF as its equations have it: heads in metres, raw parameters, and one dense covariance over them all.

Its Jacobians are finite differences. Lateral flow is left out of them, as `dense_ekf` shows that it may be.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from estimator.model.richards import Richards
from estimator.model.transforms import to_head, to_state
from estimator.soil import Soil, water_content

NUDGE = 1e-6  # relative
# The paper does not say how it keeps its estimates physical. These bounds are shares of the first guess.
LOWEST, HIGHEST = np.array([0.1, 0.6, 0.2, 0.2, 0.72]), np.array([10, 1.5, 1.6, 5, 1.6])


class PaperFilter:
    """`x` is (unknowns, columns): each layer's head, then the five parameters.

    `case` is "none", "all" or "selected". In the last, a column's parameters are active only while it is read, and
    otherwise have zeros in A. With `wipe`, that includes their own diagonal, as the paper's words say.
    """

    def __init__(self, model, head_m, guess, case, start_variance, step_variance, wipe=False):
        self.grid, self._model, self._case, self._wipe = model.grid, model, case, wipe
        self._guess = np.array(guess)[:, 0]
        self.x = np.vstack([head_m, self._guess])
        estimated = np.arange(len(self.x))[:, None] < len(self.x) - 5 * (case == "none")
        self.P, self._Q = (
            np.diag((each * estimated * np.ones_like(self.x)).T.ravel()) for each in (start_variance, step_variance)
        )
        copies = replace(self.grid, rings=1, sectors=self.x.size + self.grid.columns)
        self._copies = Richards(copies, replace(model.physics, lateral=False, tolerance=1e-5))

    @property
    def head_m(self):
        return self.x[:-5]

    @property
    def soil(self):
        return self._soil(self.x)

    def correct(self, read, depth_weights, readings, variance):
        nudged, sizes = self._nudged()
        vwc = (depth_weights @ water_content(nudged[:-5], self._soil(nudged))).reshape(-1, self.grid.columns)
        C = block_diag(*((vwc[1:] - vwc[0]) / sizes).T)[read]
        G = self.P @ C.T @ np.linalg.inv(C @ self.P @ C.T + variance * np.eye(len(C)))
        self.x = self.x + (G @ (readings - vwc[0])[read]).reshape(self.x.T.shape).T
        self.P = self.P - G @ C @ self.P
        self.P = (self.P + self.P.T) / 2
        self.x[:-5] = np.clip(self.x[:-5], -150.0, -0.01)
        self.x[-5:] = np.clip(self.x[-5:], self._guess * LOWEST[:, None], self._guess * HIGHEST[:, None])

    def predict(self, forcing, dt_s, read_next):
        (size, columns), (nudged, sizes) = self.x.shape, self._nudged()
        forcing = forcing._replace(water_m=np.tile(forcing.water_m, size + 1))
        step = self._copies.step(to_state(nudged[:-5]), np.zeros(nudged.shape[1]), self._soil(nudged), forcing, dt_s)
        after = np.vstack([to_head(step.state), nudged[-5:]]).reshape(size, size + 1, columns)
        A = ((after[:, 1:] - after[:, :1]) / sizes).transpose(2, 0, 1)
        if self._case == "selected":
            A[~read_next, : size if self._wipe else -5, -5:] = 0.0
        A = block_diag(*A)
        self.x, self.P = after[:, 0], A @ self.P @ A.T + self._Q

    def _nudged(self):
        """The estimate, and beside it a copy for each unknown in which that one is nudged."""
        sizes = NUDGE * np.abs(self.x)
        return np.hstack([self.x, *(self.x + one[:, None] * sizes for one in np.eye(len(self.x)))]), sizes

    def _soil(self, x):
        return Soil(*np.repeat(x[-5:, None], self.grid.layers, axis=1))
