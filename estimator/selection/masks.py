"""What the filter needs to know about a reading: which nodes it averages, and which parameters it may move."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estimator.grid import Grid
from estimator.soil import Array


class Masks(NamedTuple):
    """Masks for a reading in any cell."""

    depth_weights: Array  # (layers,): each node's share in a reading
    movable: NDArray[np.bool_]  # (5, columns): the offsets that a reading in that column may move


def sensing_weights(grid: Grid, depth_m: float, weights: Sequence[float] = ()) -> Array:
    """Each layer's share in a reading. `weights` are those of equal slices of the sensing depth, from the top."""
    weights = weights or (1.0,)
    edges_m = np.linspace(0, min(depth_m, grid.layer_bottoms_m[-1]), len(weights) + 1)
    slices = [grid.depth_weights(top_m, bottom_m) for top_m, bottom_m in pairwise(edges_m)]
    return np.average(slices, axis=0, weights=weights)
