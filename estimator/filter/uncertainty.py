"""How far an estimate may be from the truth at one point of the ground.

The filter's own variance holds only in the measured columns. Elsewhere the error is theirs, plus the part of the
field's variability that kriging cannot see from the tracks. That variability is the one that this field's own
measured columns show, so an even field gets narrow intervals and a patchy one wide.
"""

from dataclasses import dataclass

import numpy as np

from estimator.filter.field import FieldFilter
from estimator.soil import Array


@dataclass(frozen=True)
class Spread:
    prior_sd: float = 0.03  # m³/m³ across a field, until it has shown its own
    prior_columns: float = 8.0
    within_cell: float = 0.1  # the share of the field's variance that lies within one cell
    shared: float = 0.4  # the share of a measured column's error that all of them have in common
    memory_days: float = 5.0  # long enough to average over the pivot's rounds


def field_variance(typical_vwc: Array, spread: Spread) -> float:
    """The variance across the field, from the usual wetness of the measured columns."""
    freedom = max(typical_vwc.size - 1, 0)
    squares = typical_vwc.var() * typical_vwc.size if freedom else 0.0
    return float((squares + spread.prior_columns * spread.prior_sd**2) / (freedom + spread.prior_columns))


def variances(
    field: FieldFilter, depth_weights: Array, across: float, calibration: float, spread: Spread
) -> tuple[Array, float]:
    """The variance at a point in each column, and that of the field's mean."""
    within = spread.within_cell * across
    measured = np.flatnonzero(field.kriging.measured)
    if not measured.size:
        own = field.variance(depth_weights)
        return own + within, float(own.mean())
    own = field.variance(depth_weights, measured)
    known = float(own.mean())
    points = known + field.kriging.unseen * across
    points[measured] = own
    unseen_mean = across * float(field.kriging.unseen.mean()) ** 2 / 4
    return points + (within + calibration), spread.shared * known + calibration + unseen_mean
