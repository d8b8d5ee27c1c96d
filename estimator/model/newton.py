"""Newton's method for one implicit step. Each column stops when it has converged, and the rest go on without it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estimator.grid import Grid
from estimator.model.balance import Balance, Demand
from estimator.model.conditions import Physics
from estimator.model.curves import FADE_M, Curves
from estimator.model.transforms import DRIEST_HEAD_M, to_head, to_state
from estimator.soil import Array

# The last correction is applied to the flows too, so the water that goes astray is of the order of its square.
TOLERANCE = 3e-4
MAX_ITERATIONS = 30
_STEEPEST_STATE = float(to_state(-FADE_M / 2))
_DRIEST_STATE = float(to_state(DRIEST_HEAD_M))


class Solution(NamedTuple):
    """The state after a step and the flows during it, in m/s. They mean nothing where `converged` is false."""

    state: Array
    infiltration: Array
    uptake: Array
    drainage: Array
    converged: NDArray[np.bool_]


def solve(grid: Grid, physics: Physics, state: Array, curves: Curves, demand: Demand, dt_s: float) -> Solution:
    """Steps from `state`, whose `curves` the caller has already worked out."""
    count = state.shape[1]
    solution = Solution(state.copy(), np.zeros(count), np.zeros(count), np.zeros(count), np.zeros(count, dtype=bool))
    columns, vwc_before, soil = np.arange(count), curves.vwc, curves.soil
    for iteration in range(MAX_ITERATIONS):
        balance = Balance(grid, physics, curves, demand)
        rise_m = balance.matrix(dt_s).solve_in_place(balance.surplus(vwc_before, dt_s))
        change = rise_m / balance.head_by_state
        size = np.abs(change).max(axis=0)
        done = size < TOLERANCE
        if done.any():
            where = columns[done]
            solution.state[:, where] = (state + change)[:, done]
            solution.infiltration[where] = (balance.flow[0] + balance.top_by_head[0] * rise_m[0])[done]
            solution.uptake[where] = (balance.uptake + balance.uptake_by_head * rise_m).sum(axis=0)[done]
            solution.drainage[where] = (balance.flow[-1] + balance.bottom_by_head[-1] * rise_m[-1])[done]
            solution.converged[where] = True
        going = np.flatnonzero(size >= TOLERANCE)  # a NaN is neither done nor going
        if not going.size:
            break
        if going.size < columns.size:
            columns, soil, demand = columns[going], soil.take(going), demand.take(going)
            state, change, vwc_before = state[:, going], change[:, going], vwc_before[:, going]
        state = _damped(state, change, iteration)
        curves = Curves(to_head(state), soil)
    return solution


def _damped(state: Array, change: Array, iteration: int) -> Array:
    """Takes a small change whole and a large one in part, since the curves are far from straight."""
    reach = 1.5 * 0.9**iteration  # shrinks, to break any cycle
    moved = np.minimum(state + change / np.sqrt(1 + (change / reach) ** 2), _DRIEST_STATE)
    # Conductivity is flat on both sides of its steep rise to saturation, and Newton would leap to and fro across it.
    moved[(state - _STEEPEST_STATE) * (moved - _STEEPEST_STATE) < 0] = _STEEPEST_STATE
    return moved
