"""How far an estimate may be from the truth at one point of the ground.

The filter's own variance holds only in the measured columns. Elsewhere the error is theirs, plus the part of the
field's variability that kriging cannot see from the tracks. That variability is the one that this field's own
measured columns show, so an even field gets narrow intervals and a patchy one wide. An odd patch, such as a lens of
sand, gets wider ones still, since its edges and its depth are unknown.
"""

from dataclasses import dataclass

import numpy as np

from estimator.filter.field import FieldFilter
from estimator.soil import Array


@dataclass(frozen=True)
class Spread:
    """The shares are of variances."""

    prior_sd: float = 0.03  # m³/m³ across a field, until it has shown its own
    prior_columns: float = 8.0
    own_topsoil: float = 0.5  # the share of the filter's own that is real, since its priors suit any field
    patches: float = 0.65  # the share of the field's that kriging could map
    within_cell: float = 0.04  # and the share that lies within one cell
    subsoil_sd: float = 0.012  # m³/m³ that the model gets wrong where no reading can show it
    oddness: float = 0.15  # the share of a column's squared distance from the field's usual wetness
    shared: float = 0.6  # the share of a measured column's that all of them have in common
    memory_days: float = 5.0  # long enough to average over the pivot's rounds


class Uncertainty:
    """The errors of every layer at one time. Its matrices are covariances between layers.

    `wetness` (layers, columns) is the usual water content, less what the prior soil would explain. `common` is the
    covariance of whatever else the whole field may have wrong.
    """

    def __init__(self, field: FieldFilter, wetness: Array, common: Array, spread: Spread) -> None:
        topsoil, measured = field.unknowns.topsoil, np.flatnonzero(field.kriging.measured)
        self._spread, self._unseen = spread, field.kriging.unseen * bool(measured.size)
        self._known = measured if measured.size else np.arange(field.grid.columns)
        real = np.sqrt(np.where(topsoil, spread.own_topsoil if measured.size else 1.0, 1.0))
        self._own = field.layer_covariance(self._known) * np.outer(real, real)
        self._usual_own = self._own.mean(axis=0)
        self._odd = wetness - wetness[:, self._known].mean(axis=1, keepdims=True)
        squares = self._odd[:, measured] @ self._odd[:, measured].T + spread.prior_columns * spread.prior_sd**2
        self._across = squares / (max(measured.size - 1, 0) + spread.prior_columns)
        self._subsoil, self._common = spread.subsoil_sd**2 * np.outer(~topsoil, ~topsoil), common

    def at_points(self, depth_weights: Array) -> Array:
        """The variance of a mean over depth, at a point in each column."""
        spread, w = self._spread, depth_weights
        across = w @ self._across @ w
        points = w @ self._usual_own @ w + self._unseen * (spread.patches * across)
        points[self._known] = self._own @ w @ w
        everywhere = spread.within_cell * across + w @ (self._subsoil + self._common) @ w
        return points + everywhere + spread.oddness * (w @ self._odd) ** 2

    def of_mean(self, depth_weights: Array) -> float:
        """And that of the whole field's mean."""
        shared = self._spread.shared * (self._usual_own + self._subsoil) + self._common
        return float(depth_weights @ (shared + self._across * self._unseen.mean() ** 2 / 4) @ depth_weights)

    def correlation(self) -> Array:
        """Between the layers' errors at a usual point."""
        spread = self._spread
        P = self._usual_own + (spread.patches * self._unseen.mean() + spread.within_cell) * self._across
        P += self._subsoil + self._common + spread.oddness * self._odd @ self._odd.T / self._unseen.size
        return P / np.sqrt(np.outer(P.diagonal(), P.diagonal()))
