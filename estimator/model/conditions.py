"""What the model is told: the settings that hold all season, and the water that one step adds or asks for."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from estimator.soil import Array


@dataclass(frozen=True)
class Feddes:
    """Roots take all that the crop asks for down to `stress_head_m`, and nothing at `wilting_head_m`.

    With `waterlogged_heads_m`, uptake also falls from full at the second head to nothing at the first.
    """

    stress_head_m: float = -5.0
    wilting_head_m: float = -150.0
    waterlogged_heads_m: tuple[float, float] | None = None

    def factor(self, head_m: Array) -> tuple[Array, Array]:
        """The share of the potential uptake that roots achieve, and its slope per metre of head."""
        share, slope = _ramp(head_m, self.wilting_head_m, self.stress_head_m)
        if self.waterlogged_heads_m is None:
            return share, slope
        wet_share, wet_slope = _ramp(head_m, *self.waterlogged_heads_m)
        return share * wet_share, slope * wet_share + share * wet_slope


# A stress factor of 1, as far as it can be had: no root takes water that is not there.
UNSTRESSED = Feddes(stress_head_m=-1e3, wilting_head_m=-1e4)


@dataclass(frozen=True)
class Physics:
    """`feddes=None` is the paper's stress factor of 1. A fixed head replaces the weather, or free drainage."""

    feddes: Feddes | None = Feddes()
    dry_head_m: float = -150.0  # evaporation cannot dry the surface beyond this
    max_pond_m: float = 0.005  # deeper water runs off the field
    lateral: bool = True
    tolerance: float = 0.02  # on the last relative correction to a head; the error left is about its square
    top_head_m: float | None = None  # holds the top layer's node, so make that layer thin
    bottom_head_m: float | None = None

    @property
    def roots(self) -> Feddes:
        return self.feddes or UNSTRESSED


class Forcing(NamedTuple):
    """Amounts over one step, for the whole field or for each column. Evaporation and transpiration are potential."""

    water_m: Array | float = 0.0
    evaporation_m: Array | float = 0.0
    transpiration_m: Array | float = 0.0
    root_depth_m: float = 0.0


def root_shares(layer_bottoms_m: tuple[float, ...], root_depth_m: float) -> Array:
    """Each layer's share of the uptake, which falls linearly to nothing at the roots' depth."""
    if root_depth_m <= 0:
        return np.zeros(len(layer_bottoms_m))
    below = (1 - np.minimum(np.array([0.0, *layer_bottoms_m]) / root_depth_m, 1)) ** 2
    return (below[:-1] - below[1:]) / (1 - below[-1])  # roots deeper than the grid still take their water from it


def _ramp(head_m: Array, none_at_m: float, full_at_m: float) -> tuple[Array, Array]:
    slope = 1 / (full_at_m - none_at_m)
    line = (head_m - none_at_m) * slope
    share = np.minimum(np.maximum(line, 0.0), 1.0)
    return share, (share == line) * slope
