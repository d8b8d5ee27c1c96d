"""How the crop's demand for water is shared among the layers, and how much of it they meet."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from estimator.soil import FIELD_CAPACITY_HEAD_M, WILTING_HEAD_M, Array

_USUAL_PORE_INDEX = 0.3  # with it, a power of the suction stands for the water left, in most farmed soils
_AT_CAPACITY, _AT_WILTING = np.negative([FIELD_CAPACITY_HEAD_M, WILTING_HEAD_M]) ** -_USUAL_PORE_INDEX


class Uptake(NamedTuple):
    """Arrays are (layers, columns)."""

    m_per_s: Array
    by_head: Array  # its slope against the layer's own head
    shared_by_head: Array | None = None  # and the relative change in every layer's, for a metre of this one's head


@dataclass(frozen=True)
class Feddes:
    """The paper's roots: they thin linearly with depth, and what a dry layer cannot give is lost.

    A layer gives all that is asked of it down to `stress_head_m`, and nothing at `wilting_head_m`. With
    `waterlogged_heads_m`, uptake also falls from full at the second head to nothing at the first.
    """

    stress_head_m: float = -5.0
    wilting_head_m: float = -150.0
    waterlogged_heads_m: tuple[float, float] | None = None

    def above(self, share_of_depth: Array) -> Array:
        """The share of the roots above each share of their depth."""
        return 1 - (1 - share_of_depth) ** 2

    def uptake(self, head_m: Array, potential: Array, stress_weights: Array) -> Uptake:
        share, slope = _ramp(head_m, self.wilting_head_m, self.stress_head_m)
        if self.waterlogged_heads_m:
            wet_share, wet_slope = _ramp(head_m, *self.waterlogged_heads_m)
            share, slope = share * wet_share, slope * wet_share + share * wet_slope
        return Uptake(potential * share, potential * slope)


# A stress factor of 1, as far as it can be had: no root takes water that is not there.
UNSTRESSED = Feddes(stress_head_m=-1e3, wilting_head_m=-1e4)


@dataclass(frozen=True)
class RootZoneStress:
    """FAO-56's crop: it is short of nothing until the whole root zone has lost its readily available water.

    Roots thin exponentially with depth. Those in wet layers make up for those in dry ones, as Jarvis (1989) has it.
    """

    thinning: float = 2.5  # the roots at the bottom are this many factors of e sparser than at the top
    easy_share: float = 0.25  # a layer gives freely while it has this share of its available water
    wilting_head_m = WILTING_HEAD_M

    def above(self, share_of_depth: Array) -> Array:
        return -np.expm1(-self.thinning * share_of_depth)

    def uptake(self, head_m: Array, potential: Array, stress_weights: Array) -> Uptake:
        suction_m = np.maximum(-head_m, 0.01)
        power = np.exp(np.log(suction_m) * -_USUAL_PORE_INDEX)
        available, slope = _ramp(power, _AT_WILTING, _AT_CAPACITY)
        slope *= power / suction_m * _USUAL_PORE_INDEX
        ease, ease_slope = _ramp(available, 0.0, self.easy_share)
        drawn, drawn_slope = potential * ease, potential * ease_slope * slope
        per_drawn = 1 / (drawn.sum(axis=0) + 1e-20)
        ks = (stress_weights * available).sum(axis=0)  # FAO-56's Ks, before it is capped at 1
        scale = np.minimum(ks, 1.0) * potential.sum(axis=0) * per_drawn
        shared = stress_weights * slope * ((ks < 1) / (ks + 1e-9)) - drawn_slope * per_drawn
        return Uptake(drawn * scale, drawn_slope * scale, shared)


def layer_shares(
    roots: Feddes | RootZoneStress, layer_bottoms_m: tuple[float, ...], root_depth_m: ArrayLike
) -> tuple[Array, Array]:
    """Each layer's share of the roots, and of the root zone's depth: (layers, 1 or columns).

    Roots that are deeper than the grid still take their water from it.
    """
    depth_m = np.atleast_1d(root_depth_m)
    faces = np.minimum(np.array([0.0, *layer_bottoms_m])[:, None] / np.maximum(depth_m, 1e-9), 1.0)
    above = roots.above(faces)
    return (above[1:] - above[:-1]) * ((depth_m > 0) / above[-1]), (faces[1:] - faces[:-1]) / faces[-1]


def _ramp(values: Array, none_at: float, full_at: float) -> tuple[Array, Array]:
    slope = 1 / (full_at - none_at)
    line = (values - none_at) * slope
    share = np.minimum(np.maximum(line, 0.0), 1.0)
    return share, (share == line) * slope
