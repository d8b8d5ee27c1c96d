"""Ordinary kriging from the measured columns to the rest, by PyKrige.

Kriging is linear in its data. So rather than krige every parameter of the field again after each reading, we krige a
1 at the measured column against 0 at the others, once, and scale that map by each correction. The sum of those is
the kriged map of everything learned so far, and that stays true as more columns are measured.
"""

from dataclasses import dataclass
from itertools import count

import numpy as np
from numpy.typing import NDArray

from estimator.grid import Grid
from estimator.soil import Array

MAX_KNOTS = 160  # past this, neighbouring columns share a knot, which keeps the cost linear in the grid's size
MAX_KNOTS_ALONG = 48
_FAR_M = 1e5


@dataclass(frozen=True)
class Variogram:
    """A nugget and a Matérn curve, which together rise to 1."""

    length_m: float = 70.0
    nugget: float = 0.06

    def __call__(self, distance_m: Array) -> Array:
        scaled = distance_m * (np.sqrt(3) / self.length_m)
        return 1 - (1 - self.nugget) * (1 + scaled) * np.exp(-scaled)


class Kriging:
    """The weights of one set of measured columns, worked out as they are asked for."""

    def __init__(self, grid: Grid, measured: NDArray[np.bool_], variogram: Variogram) -> None:
        self.measured, self.variogram = measured, variogram
        self._east_m, self._north_m = grid.centre_east_north_m
        self._columns = np.flatnonzero(measured)
        self._knot_of, knot_columns = _knots(grid, self._columns)
        # A far knot that is always 0 stands for the prior, so that the first readings do not speak for the whole field.
        self._knots_m = np.append(self._east_m[knot_columns], _FAR_M), np.append(self._north_m[knot_columns], 0.0)
        self._maps: dict[int, Array] = {}
        self._variance = None if self._columns.size else np.ones(measured.size)

    def weights(self, column: int) -> Array:
        """The share of a correction to one column that each column gets."""
        if not self.measured[column]:
            return self.correlation(column) * np.sqrt(np.minimum(self.unseen / self.unseen[column], 1.0))
        knot = int(self._knot_of[np.searchsorted(self._columns, column)])
        if knot not in self._maps:
            self._maps[knot], self._variance = self._krige(knot)
        weights = self._maps[knot] / np.count_nonzero(self._knot_of == knot)
        weights[column] = 1.0
        return weights

    def correlation(self, column: int) -> Array:
        distance_m = np.hypot(self._east_m - self._east_m[column], self._north_m - self._north_m[column])
        return np.where(distance_m > 0, 1 - self.variogram(distance_m), 1.0)

    @property
    def unseen(self) -> Array:
        """The kriging variance: the share of the field's variance that the measured columns leave unknown."""
        if self._variance is None:
            self._maps[0], self._variance = self._krige(0)
        return self._variance

    def _krige(self, knot: int) -> tuple[Array, Array]:
        from pykrige.ok import OrdinaryKriging  # slow to import, and only the running filter needs it

        weights, variance = np.zeros((2, self.measured.size))
        if (rest := ~self.measured).any():
            kriging = OrdinaryKriging(
                *self._knots_m,
                np.arange(self._knots_m[0].size) == knot,
                variogram_model="custom",
                variogram_parameters=[],
                variogram_function=lambda _, distance_m: self.variogram(distance_m),
                nlags=1,
            )
            weights[rest], variance[rest] = kriging.execute("points", self._east_m[rest], self._north_m[rest])
        return weights, variance


def _knots(grid: Grid, columns: NDArray[np.intp]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The knot of each measured column, and the column at each knot."""
    ring, sector = np.divmod(columns, grid.sectors)
    for width in count(-(-grid.sectors // MAX_KNOTS_ALONG)):
        block = ring // width * grid.sectors + sector // width
        _, first, knot_of = np.unique(block, return_index=True, return_inverse=True)
        if first.size <= MAX_KNOTS:
            break
    middle = np.minimum(sector[first] // width * width + width // 2, grid.sectors - 1)
    return knot_of, ring[first] * grid.sectors + middle
