"""From sensitivities to the parameters that each sector's readings can estimate.

A sector's matrix has a row for each ring and rotation, and a column for each parameter of the field. A reading depends
only on its own column, so the matrix is one small block for each ring. The blocks' singular values together are the
matrix's, and projection within each block is projection on the whole, so the cost is linear in the number of cells.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estimator.grid import Grid
from estimator.selection.projection import projected_norms, rank_and_gap
from estimator.selection.sensitivity import Sensitivities
from estimator.soil import Array

READING_SD = 0.015  # m³/m³: one pass over one cell, however many frames it has
PLAUSIBLE_SD = np.array([0.6, 0.05, 0.15, 0.3, 0.15])  # of each offset, within a field of one texture


class Selection(NamedTuple):
    rank: NDArray[np.intp]  # (sectors,)
    gap_decades: Array  # (sectors,)
    chosen: NDArray[np.bool_]  # (5, columns)
    above_noise: NDArray[np.bool_]  # (5, columns): a plausible change would add more to the readings than their noise


def relative(sensitivities: Sensitivities, n: Array) -> Array:
    """The paper's scaling: the relative change in a reading for a relative change in a parameter."""
    scaled = sensitivities.by_offsets / sensitivities.vwc[..., None]
    scaled[..., 4] *= (n / (n - 1))[:, None]  # the offset is to log(n − 1)
    return scaled


def select(grid: Grid, sensitivities: Sensitivities, n: Array, cutoff: float) -> Selection:
    """Chooses parameters in each sector until their number is its rank, or the next would add less than `cutoff`."""
    scaled = relative(sensitivities, n)
    singular_values, norms = np.linalg.svdvals(scaled).astype(np.float64), projected_norms(scaled)
    ranks, gaps = np.empty(grid.sectors, dtype=np.intp), np.empty(grid.sectors)
    chosen = np.zeros((grid.columns, 5), dtype=bool)
    for sector in range(grid.sectors):
        cells = slice(sector, None, grid.sectors)
        ranks[sector], gaps[sector] = rank_and_gap(singular_values[cells])
        place = np.argsort(-norms[cells], axis=None, kind="stable").argsort().reshape(-1, 5)
        chosen[cells] = (place < ranks[sector]) & (norms[cells] >= cutoff)
    above_noise = projected_norms(sensitivities.by_offsets * (PLAUSIBLE_SD / READING_SD)) > 1
    return Selection(ranks, gaps, chosen.T, above_noise.T)
