"""One step of the field: explicit between columns, implicit in depth, and conserving water.

A step is a pure function of its arguments. A column that does not converge is tried again in shorter steps, and if
that fails it is reset and reported. Only that column pays for it.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from estimator.grid import Grid
from estimator.model import newton
from estimator.model.balance import Balance, Demand
from estimator.model.conditions import USUAL_DEPLETION_FRACTION, Forcing, Physics
from estimator.model.curves import Curves
from estimator.model.lateral import Lateral
from estimator.model.linearisation import Shape, step_jacobian
from estimator.model.roots import layer_shares
from estimator.model.transforms import to_head, to_state
from estimator.soil import Array, Columns, Soil, take, water_content

SUBSTEPS = (4, 16, 128)
BLOCK_NODES = 16_000  # a larger field is worked in blocks, whose arrays stay in the processor's cache
RESET_STATES = to_state([-0.3, -1.0, -100.0])  # the wettest kept, the stand-in for a NaN, and the driest kept


class Step(NamedTuple):
    """The field after a step. `state` and `vwc` are (layers, columns); the rest have one value per column.

    Soil and pond together gain: water − evaporation − transpiration − drainage − runoff + reset, and lateral flow.
    """

    state: Array
    pond_m: Array
    vwc: Array
    evaporation_m: Array
    transpiration_m: Array
    drainage_m: Array
    runoff_m: Array
    reset_m: Array
    substepped: NDArray[np.bool_]
    reset: NDArray[np.bool_]


class _Rates(NamedTuple):
    """The forcing on each column, in m/s."""

    water: Array
    evaporation: Array
    uptake: Array  # by layer
    inflow: Array  # by layer
    stress_weights: Array  # by layer

    def take(self, columns: Columns) -> "_Rates":
        return _Rates(*(take(member, columns) for member in self))

    def demand(self, pond_m: Array, dt_s: float) -> Demand:
        return Demand(pond_m / dt_s + self.water - self.evaporation, self.uptake, self.inflow, self.stress_weights)


class Richards:
    """The cylindrical Richards equation on a grid."""

    def __init__(self, grid: Grid, physics: Physics | None = None) -> None:
        self.grid, self.physics = grid, physics or Physics()
        self._lateral = Lateral(grid)
        edges = np.linspace(0, grid.columns, -(-grid.columns * grid.layers // BLOCK_NODES) + 1).astype(int)
        self._blocks = [slice(start, stop) for start, stop in pairwise(edges)]

    @np.errstate(all="ignore")  # a column that overflows is reset, which reports it
    def step(
        self,
        state: Array,
        pond_m: Array,
        soil: Soil,
        forcing: Forcing,
        dt_s: float,
        depletion_fraction: Array | float = USUAL_DEPLETION_FRACTION,
    ) -> Step:
        """Advances `state` (layers, columns) and the water standing on each column.

        `depletion_fraction` is FAO-56's p, the share of the available water that the crop can use without stress.
        """
        curves = [self._curves(state[:, block], soil.take(block)) for block in self._blocks]
        rates = self._rates(forcing, dt_s, depletion_fraction)
        if self.physics.lateral:
            parts = [(each.head_m, each.k_m_per_s, each.capacity_per_m) for each in curves]
            head_m, k_m_per_s, capacity_per_m = map(_join, zip(*parts, strict=True))
            rates = rates._replace(inflow=self._lateral.inflow(head_m, k_m_per_s, capacity_per_m, dt_s))
        steps = [
            self._attempt(state[:, block], pond_m[block], block_curves, rates.take(block), dt_s)
            for block, block_curves in zip(self._blocks, curves, strict=True)
        ]
        step = Step(*map(_join, zip(*steps, strict=True)))
        for count in SUBSTEPS:
            if (failed := np.flatnonzero(step.reset)).size:
                retry = self._substep(
                    state[:, failed], pond_m[failed], soil.take(failed), rates.take(failed), dt_s, count
                )
                _overwrite(step, failed, retry)
        if (failed := np.flatnonzero(step.reset)).size:
            _overwrite(
                step, failed, self._reset(state[:, failed], pond_m[failed], soil.take(failed), rates.take(failed), dt_s)
            )
        return step

    @np.errstate(all="ignore")
    def linearise(
        self,
        state: Array,
        pond_m: Array,
        soil: Soil,
        forcing: Forcing,
        dt_s: float,
        shapes: Sequence[Shape],
        depletion_fraction: Array | float = USUAL_DEPLETION_FRACTION,
    ) -> Array:
        """Each column's derivative of its water content after the step that began with `pond_m` and ended at `state`.

        The result is (columns, layers, layers + shapes + 2). Its last axis is the water content before the step, the
        offsets of the given shapes, `water_m`, and the logarithm of a factor on evaporation and transpiration.
        Lateral flow is held fixed, and sub-steps count as one step.
        """
        demand = self.demand(pond_m, forcing, dt_s, depletion_fraction)
        evaporation_m_per_s = np.broadcast_to(forcing.evaporation_m / dt_s, self.grid.columns)
        jacobian = np.empty((self.grid.layers, self.grid.layers + len(shapes) + 2, self.grid.columns))
        for block in self._blocks:
            curves = self._curves(state[:, block], soil.take(block))
            balance = Balance(self.grid, self.physics, curves, demand.take(block))
            step_jacobian(balance, shapes, evaporation_m_per_s[block], dt_s, out=jacobian[..., block])
        return jacobian.transpose(2, 0, 1)

    def demand(
        self, pond_m: Array, forcing: Forcing, dt_s: float, depletion_fraction: Array | float = USUAL_DEPLETION_FRACTION
    ) -> Demand:
        """What a step asks of each column, lateral flow apart."""
        return self._rates(forcing, dt_s, depletion_fraction).demand(pond_m, dt_s)

    def _curves(self, state: Array, soil: Soil) -> Curves:
        return Curves(to_head(state), soil, self.physics.macropore_m_per_s)

    def _rates(self, forcing: Forcing, dt_s: float, depletion_fraction: Array | float) -> _Rates:
        per_s = np.full(self.grid.columns, 1 / dt_s)
        of_roots, of_zone = layer_shares(self.physics.roots, self.grid.layer_bottoms_m, forcing.root_depth_m)
        uptake = of_roots * (forcing.transpiration_m * per_s)
        weights = of_zone / np.full(self.grid.columns, 1 - depletion_fraction)
        return _Rates(forcing.water_m * per_s, forcing.evaporation_m * per_s, uptake, np.zeros_like(uptake), weights)

    def _attempt(self, state: Array, pond_m: Array, curves: Curves, rates: _Rates, dt_s: float) -> Step:
        """One implicit step, in which `reset` marks the columns that failed."""
        demand = rates.demand(pond_m, dt_s)
        solution = newton.solve(self.grid, self.physics, state, curves, demand, dt_s)
        # What the soil would not take stands on it, and what it would not give was never evaporated.
        refused_m = (demand.surface - solution.infiltration) * dt_s
        standing_m = np.maximum(refused_m, 0.0)
        pond_m = np.minimum(standing_m, self.physics.max_pond_m)
        return Step(
            state=solution.state,
            pond_m=pond_m,
            vwc=solution.vwc,
            evaporation_m=rates.evaporation * dt_s + np.minimum(refused_m, 0.0),
            transpiration_m=solution.uptake * dt_s,
            drainage_m=solution.drainage * dt_s,
            runoff_m=standing_m - pond_m,
            reset_m=np.zeros_like(pond_m),
            substepped=np.zeros_like(solution.converged),
            reset=~solution.converged,
        )

    def _substep(self, state: Array, pond_m: Array, soil: Soil, rates: _Rates, dt_s: float, count: int) -> Step:
        steps: list[Step] = []
        for _ in range(count):
            steps.append(self._attempt(state, pond_m, self._curves(state, soil), rates, dt_s / count))
            # A NaN makes a column that has failed drop out of the remaining steps at once.
            state, pond_m = np.where(steps[-1].reset, np.nan, steps[-1].state), steps[-1].pond_m
            if steps[-1].reset.all():
                break
        return steps[-1]._replace(
            evaporation_m=np.sum([step.evaporation_m for step in steps], axis=0),
            transpiration_m=np.sum([step.transpiration_m for step in steps], axis=0),
            drainage_m=np.sum([step.drainage_m for step in steps], axis=0),
            runoff_m=np.sum([step.runoff_m for step in steps], axis=0),
            substepped=np.ones(pond_m.shape, dtype=bool),
        )

    def _reset(self, state: Array, pond_m: Array, soil: Soil, rates: _Rates, dt_s: float) -> Step:
        """Skips the step, brings the heads back into an easy range, and books the water that this adds or loses."""
        wettest, stand_in, driest = RESET_STATES
        safe = np.clip(np.where(np.isnan(state), stand_in, state), wettest, driest)
        vwc = water_content(to_head(safe), soil)
        gain_m = self.grid.thickness_m @ (vwc - water_content(to_head(state), soil)) - pond_m
        reset_m = gain_m - (rates.water + rates.inflow.sum(axis=0)) * dt_s
        none, every = np.zeros_like(pond_m), np.ones(pond_m.shape, dtype=bool)
        return Step(safe, none, vwc, none, none, none, none, np.where(np.isfinite(reset_m), reset_m, 0.0), every, every)


def _join(blocks: tuple[NDArray[Any], ...]) -> NDArray[Any]:
    return blocks[0] if len(blocks) == 1 else np.concatenate(blocks, axis=-1)


def _overwrite(step: Step, columns: Columns, part: Step) -> None:
    for whole, values in zip(step, part, strict=True):
        whole[..., columns] = values
