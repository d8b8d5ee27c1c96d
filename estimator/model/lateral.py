"""Radial and azimuthal flow between neighbouring columns.

Cells are metres wide, so this flow is slow, and is taken explicitly from the heads at the start of a step. What leaves
one cell enters the next, so no water is lost. Nothing crosses the rim, the pivot point or a part circle's ends.
"""

from typing import NamedTuple

import numpy as np

from estimator.grid import Grid
from estimator.soil import Array


class Faces(NamedTuple):
    """Faces that join the columns `near` to the columns `far`, one to one."""

    near: slice
    far: slice
    shape: Array  # a face's width over the distance between its two nodes


class Lateral:
    """The faces between a grid's columns."""

    def __init__(self, grid: Grid) -> None:
        self._area_m2 = grid.area_m2
        self._thickness_m = grid.thickness_m[:, None]
        column = np.arange(grid.columns)
        ring, sector = np.divmod(column, grid.sectors)
        sector_rad = np.radians(grid.sector_width_deg)
        along = grid.ring_width_m / (grid.centre_radius_m * sector_rad)
        last, first = slice(grid.sectors - 1, None, grid.sectors), slice(0, None, grid.sectors)
        self.faces = [
            Faces(slice(0, -grid.sectors), slice(grid.sectors, None), (ring[: -grid.sectors] + 1) * sector_rad),
            Faces(slice(0, -1), slice(1, None), (along * (sector < grid.sectors - 1))[:-1]),
        ]
        if grid.full_circle:
            self.faces.append(Faces(last, first, along[last]))

    def conductances(self, k_m_per_s: Array, capacity_per_m: Array, dt_s: float) -> list[Array]:
        """For each set of faces, the flow per metre of depth and of head difference, in m/s."""
        # The geometric mean: an arithmetic one would have a wet cell pour into a dry one metres away.
        root_k = np.sqrt(k_m_per_s)
        # No face may move a head more than a quarter of the way to its neighbour's, so any step is stable.
        most = capacity_per_m * (self._area_m2 / (4 * dt_s))
        return [
            np.minimum(root_k[:, near] * root_k[:, far] * shape, np.minimum(most[:, near], most[:, far]))
            for near, far, shape in self.faces
        ]

    def inflow(self, head_m: Array, k_m_per_s: Array, capacity_per_m: Array, dt_s: float) -> Array:
        """What each layer of each column gains from its neighbours, in m/s."""
        gain = np.zeros_like(head_m)
        for (near, far, _), flow in zip(self.faces, self.conductances(k_m_per_s, capacity_per_m, dt_s), strict=True):
            flow *= head_m[:, near] - head_m[:, far]
            flow[~np.isfinite(flow)] = 0.0  # a broken column must not break its neighbours
            gain[:, near] -= flow
            gain[:, far] += flow
        gain *= self._thickness_m
        gain /= self._area_m2
        return gain
