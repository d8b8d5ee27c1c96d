"""How far an estimate may be from the truth at one point of the ground.

The filter's own variance holds only in the measured columns. Elsewhere the error is theirs, plus the part of the
field's variability that kriging cannot see from the tracks. That variability is the one that this field's own
measured columns show, so an even field gets narrow intervals and a patchy one wide. An odd patch, such as a lens of
sand, gets wider ones still, since its edges and its depth are unknown.
"""

from dataclasses import dataclass

import numpy as np

from estimator.filter.field import FieldFilter
from estimator.filter.unknowns import SEEN_M
from estimator.soil import Array


@dataclass(frozen=True)
class Spread:
    """The shares are of variances."""

    prior_sd: float = 0.03  # m³/m³ across a field, until it has shown its own
    prior_columns: float = 8.0
    own: float = 0.35  # the share of the filter's own that is real, since its priors are wide enough for any field
    patches: float = 0.65  # the share of the field's that kriging could map
    within_cell: float = 0.04  # and the share that lies within one cell
    subsoil_sd: float = 0.016  # m³/m³ that the model gets wrong where no reading can show it
    oddness: float = 0.15  # the share of a column's squared distance from the field's usual wetness
    shared: float = 0.6  # the share of a measured column's that all of them have in common
    memory_days: float = 5.0  # long enough to average over the pivot's rounds


def variances(
    field: FieldFilter, depth_weights: Array, wetness: Array, calibration: float, spread: Spread
) -> tuple[Array, float]:
    """The variance at a point in each column, and that of the field's mean.

    `wetness` is each column's usual water content at this depth, less what its prior soil would explain.
    """
    measured, unseen = np.flatnonzero(field.kriging.measured), field.kriging.unseen
    subsoil = (spread.subsoil_sd * depth_weights @ (field.grid.node_depth_m > SEEN_M)) ** 2
    if not measured.size:
        own = np.minimum(field.variance(depth_weights), field.unknowns.priors.most_layer_sd**2)
        return own + spread.within_cell * spread.prior_sd**2, float(own.mean())
    oddness = (wetness - wetness[measured].mean()) ** 2
    squares = oddness[measured].sum() + spread.prior_columns * spread.prior_sd**2
    across = squares / (measured.size - 1 + spread.prior_columns)
    own = spread.own * field.variance(depth_weights, measured)
    points = own.mean() + unseen * spread.patches * across
    points[measured] = own
    points += spread.within_cell * across + spread.oddness * oddness + subsoil + calibration
    return points, float(spread.shared * (own.mean() + subsoil) + calibration + across * unseen.mean() ** 2 / 4)
