"""Ordinary kriging from the measured columns to the rest.

Kriging is linear in its data. So rather than krige every parameter of the field again after each reading, we find each
measured column's weights once, and scale that map by each correction. The sum of those is the kriged map of everything
learned so far. It is one small solve, which is written out here because a library would bring SciPy to the board.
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
_PLACES_AT_ONCE = 1500  # bounds the memory


@dataclass(frozen=True)
class Variogram:
    """A nugget and a Matérn curve, which together rise to 1."""

    length_m: float = 70.0
    nugget: float = 0.06

    def __call__(self, distance_m: Array) -> Array:
        scaled = distance_m * (np.sqrt(3) / self.length_m)
        return 1 - (1 - self.nugget) * (1 + scaled) * np.exp(-scaled)


def kriging_weights(sites_m: Array, places_m: Array, variogram: Variogram) -> tuple[Array, Array]:
    """Each site's weight at each place, (sites, places), and the kriging variance there. Both are given as (2, n)."""

    def semivariance(others_m: Array) -> Array:
        distance_m = np.hypot(sites_m[0, :, None] - others_m[0], sites_m[1, :, None] - others_m[1])
        return np.pad(np.where(distance_m > 0, variogram(distance_m), 0.0), ((0, 1), (0, 0)), constant_values=1.0)

    system = np.column_stack([semivariance(sites_m), [*[1.0] * sites_m.shape[1], 0.0]])
    known = semivariance(places_m)
    solved = np.linalg.solve(system, known)
    return solved[:-1], np.einsum("sp,sp->p", solved, known)


class Kriging:
    """The weights of one set of measured columns."""

    def __init__(self, grid: Grid, measured: NDArray[np.bool_], variogram: Variogram) -> None:
        self.measured, self.variogram = measured, variogram
        self._east_m, self._north_m = grid.centre_east_north_m
        self._columns = np.flatnonzero(measured)
        self._knot_of, knot_columns = _knots(grid, self._columns)
        # A far knot that is always 0 stands for the prior, so that the first readings do not speak for the whole field.
        knots_m = np.append(self._east_m[knot_columns], _FAR_M), np.append(self._north_m[knot_columns], 0.0)
        self._maps = np.zeros((len(knot_columns) + 1, measured.size))
        # The kriging variance: the share of the field's variance that the measured columns leave unknown.
        self.unseen = np.full(measured.size, 0.0 if self._columns.size else 1.0)
        rest = np.flatnonzero(~measured & measured.any())
        for piece in np.array_split(rest, 1 + rest.size // _PLACES_AT_ONCE):
            places_m = np.array([self._east_m[piece], self._north_m[piece]])
            self._maps[:, piece], self.unseen[piece] = kriging_weights(np.array(knots_m), places_m, variogram)
        # One of them may lie right on a knot that it shares, where the solve leaves no variance to divide by.
        self.unseen[rest] = np.maximum(self.unseen[rest], max(variogram.nugget, 1e-9))

    def weights(self, column: int) -> Array:
        """The share of a correction to one column that each column gets."""
        if not self.measured[column]:
            return self.correlation(column) * np.sqrt(np.minimum(self.unseen / self.unseen[column], 1.0))
        knot = int(self._knot_of[np.searchsorted(self._columns, column)])
        weights = self._maps[knot] / np.count_nonzero(self._knot_of == knot)
        weights[column] = 1.0
        return weights

    def correlation(self, column: int) -> Array:
        distance_m = np.hypot(self._east_m - self._east_m[column], self._north_m - self._north_m[column])
        return np.where(distance_m > 0, 1 - self.variogram(distance_m), 1.0)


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
