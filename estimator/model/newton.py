"""Newton's method for one implicit step. Each column stops when it has converged, and the rest go on without it.

The last correction is applied to the water contents and the flows alike, and the heads are read back from the water
contents. So water is conserved whatever the tolerance, and a quiet column needs only one iteration.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estimator.grid import Grid
from estimator.model.balance import Balance, Demand
from estimator.model.conditions import Physics
from estimator.model.curves import FADE_M, Curves
from estimator.model.transforms import DRIEST_HEAD_M, head_by_state, to_head, to_state
from estimator.soil import Array, take

MAX_ITERATIONS = 40
NEAR_ZERO_M = 1e-3  # below this suction, water content says too little about the head
_DRIEST_STATE = float(to_state(DRIEST_HEAD_M))


class Solution(NamedTuple):
    """The columns after a step and the flows during it, in m/s. They mean nothing where `converged` is false."""

    state: Array
    vwc: Array
    infiltration: Array
    uptake: Array
    drainage: Array
    converged: NDArray[np.bool_]


def solve(grid: Grid, physics: Physics, state: Array, curves: Curves, demand: Demand, dt_s: float) -> Solution:
    """Steps from `state`, whose `curves` the caller has already worked out."""
    columns, vwc_before, soil = np.arange(state.shape[1]), curves.vwc, curves.soil
    for iteration in range(MAX_ITERATIONS):
        balance = Balance(grid, physics, curves, demand)
        rise_m = balance.matrix(dt_s).solve_in_place(balance.surplus(vwc_before, dt_s))
        size = (np.abs(rise_m) / np.maximum(np.abs(curves.head_m), NEAR_ZERO_M)).max(axis=0)
        converged = size < physics.tolerance
        if iteration == 0:
            solution = _corrected(balance, rise_m, converged)
        elif converged.any():
            for whole, part in zip(solution, _corrected(balance, rise_m, converged), strict=True):
                whole[..., columns] = part
        going = np.flatnonzero(size >= physics.tolerance)  # a NaN is neither converged nor going
        if not going.size:
            break
        change = rise_m / head_by_state(curves.head_m)
        if going.size < columns.size:
            columns, soil, demand = columns[going], soil.take(going), demand.take(going)
            state, change, vwc_before = take(state, going), take(change, going), take(vwc_before, going)
        state = _damped(state, change, _stops(physics), iteration)
        curves = Curves(to_head(state), soil, physics.macropore_m_per_s)
    return solution


def _corrected(balance: Balance, rise_m: Array, converged: NDArray[np.bool_]) -> Solution:
    curves = balance.curves
    gain = curves.capacity_per_m * rise_m
    head_m = np.where(curves.suction_m > NEAR_ZERO_M, curves.head_after(gain), curves.head_m + rise_m)
    return Solution(
        state=to_state(head_m),
        vwc=np.minimum(curves.vwc + gain, curves.soil.theta_s),
        infiltration=balance.flow[0] + balance.top_by_head[0] * rise_m[0],
        uptake=(balance.uptake + balance.uptake_by_head * rise_m).sum(axis=0),
        drainage=balance.flow[-1] + balance.bottom_by_head[-1] * rise_m[-1],
        converged=converged,
    )


def _damped(state: Array, change: Array, stops: Array, iteration: int) -> Array:
    """Takes a small change whole and a large one in part, since the curves are far from straight."""
    reach = 0.6 * 0.85 ** max(iteration - 15, 0)  # shrinks in the end, to break any cycle
    moved = np.minimum(state + np.arcsinh(change / reach) * reach, _DRIEST_STATE)
    for stop in stops:
        moved[(state - stop) * (moved - stop) < 0] = stop
    return moved


@cache
def _stops(physics: Physics) -> Array:
    """States that no iteration may leap over, because a curve goes flat beside them and it would only leap back.

    They are where conductivity rises fastest, and just short of where uptake and evaporation end.
    """
    return to_state(np.unique([-FADE_M / 2, 0.999 * physics.roots.wilting_head_m, 0.999 * physics.dry_head_m]))
