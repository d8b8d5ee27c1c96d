"""The true soil's water, moved by one process at a time, with no iteration.

Roots and evaporation draw first. Capillarity then diffuses the logarithm of suction, in one implicit solve.
Last, water enters from the pond and falls from layer to layer, each draining by the exact solution of its power law
and passing on what it cannot hold. Every move is a transfer between stores, so none is lost. Points are independent.
"""

from typing import NamedTuple

import numpy as np

from edge_agent.bench.simulation.ground import DEPTH_M, THICKNESS_MM, Ground
from edge_agent.bench.simulation.scenario import Array

_MACROPORE_MM_PER_DAY = 120.0
_HALF_UPTAKE_SUCTION_M = 45.0
_COMPENSATION = 0.7  # roots in moist soil make up for the rest, until this share of the uptake is left
_AIR_DRY_SUCTION_M = 400.0
_MOST_TAKEN = 0.4  # of a layer's water by any one transfer, so that none can empty it
_GAP_M = np.diff(DEPTH_M, axis=0)


class Losses(NamedTuple):
    """What left each point in one step."""

    evaporation_mm: Array
    transpiration_mm: Array
    drainage_mm: Array
    runoff_mm: Array


class SoilWater:
    def __init__(self, ground: Ground, saturation: Array, pond_limit_mm: float) -> None:
        self._ground = ground
        self._pond_limit_mm = pond_limit_mm
        self._exponent = ground.exponent
        self._room_mm = (ground.porosity - ground.residual) * THICKNESS_MM
        self._log_entry = np.log(ground.air_entry_m)
        self._log_matrix = np.log(ground.matrix_mm_per_day)
        self._air_dry = (ground.air_entry_m[0] / _AIR_DRY_SUCTION_M) ** ground.pore_index[0]
        self._evaporable = ground.saturation_at(np.array(0.8))[0] - self._air_dry
        self._held_mm = saturation * self._room_mm  # above the residual water
        self._pond_mm = np.zeros(saturation.shape[1])

    @property
    def vwc(self) -> Array:
        return self._ground.residual + self._held_mm / THICKNESS_MM

    @property
    def limits_vwc(self) -> list[Array]:
        """The wilting point and field capacity."""
        ground = self._ground
        return [ground.residual + ground.saturation_at(np.array(at)) * self._room_mm / THICKNESS_MM for at in (0, 1)]

    @property
    def stored_mm(self) -> Array:
        return (self.vwc * THICKNESS_MM).sum(axis=0) + self._pond_mm

    def step(
        self, days: float, water_mm: Array, evaporation_mm: Array, transpiration_mm: Array, roots: Array
    ) -> Losses:
        """Evaporation and transpiration are the potential amounts, and `roots` is each layer's share of the roots."""
        log_saturation = np.log(np.maximum(self._held_mm / self._room_mm, 1e-9))
        log_suction = self._log_entry - log_saturation / self._ground.pore_index
        rising_mm = self._capillary_rise_mm(days, log_saturation, log_suction)
        transpired_mm = self._transpire(transpiration_mm, roots, log_suction)
        evaporated_mm = self._evaporate(evaporation_mm)

        rising_mm = np.clip(rising_mm, -_MOST_TAKEN * self._held_mm[:-1], _MOST_TAKEN * self._held_mm[1:])
        self._held_mm[:-1] += rising_mm
        self._held_mm[1:] -= rising_mm

        entering_mm, runoff_mm = self._infiltrate(days, water_mm)
        return Losses(evaporated_mm, transpired_mm, self._drain(days, entering_mm), runoff_mm)

    def _transpire(self, potential_mm: Array, roots: Array, log_suction: Array) -> Array:
        """Uptake falls smoothly with suction, where the estimator's falls along straight lines."""
        if not potential_mm.any():
            return potential_mm
        ease = roots[:, None] / (1 + (np.exp(log_suction) / _HALF_UPTAKE_SUCTION_M) ** 2)
        wanted_mm = ease * (potential_mm / np.maximum(ease.sum(axis=0), _COMPENSATION))
        taken_mm = np.minimum(wanted_mm, _MOST_TAKEN * self._held_mm)
        self._held_mm -= taken_mm
        return taken_mm.sum(axis=0)

    def _evaporate(self, potential_mm: Array) -> Array:
        """The pond goes first. The top layer then gives less and less as it dries."""
        from_pond_mm = np.minimum(potential_mm, self._pond_mm)
        moistness = np.clip((self._held_mm[0] / self._room_mm[0] - self._air_dry) / self._evaporable, 0, 1)
        from_soil_mm = np.minimum((potential_mm - from_pond_mm) * moistness, _MOST_TAKEN * self._held_mm[0])
        self._pond_mm -= from_pond_mm
        self._held_mm[0] -= from_soil_mm
        return from_pond_mm + from_soil_mm

    def _capillary_rise_mm(self, days: float, log_saturation: Array, log_suction: Array) -> Array:
        """The flow up through each face between layers."""
        # Conductivity × suction is exponential in log suction, so its mean over a face is the logarithmic mean.
        log_pull = self._log_matrix + self._exponent * log_saturation + log_suction
        contrast = np.maximum(np.abs(np.diff(log_pull, axis=0)), 1e-9)
        mean_pull = np.exp(np.maximum(log_pull[:-1], log_pull[1:])) * -np.expm1(-contrast) / contrast
        conductance = mean_pull * days / _GAP_M
        # Each flow changes its two layers' suction, and so itself and the flows beside it.
        give = 1 / (self._ground.pore_index * np.maximum(self._held_mm, 1e-9))
        above, below = conductance * give[:-1], conductance * give[1:]
        return _solve_tridiagonal(-above, 1 + above + below, -below, -conductance * np.diff(log_suction, axis=0))

    def _infiltrate(self, days: float, water_mm: Array) -> tuple[Array, Array]:
        intake_mm = (_MACROPORE_MM_PER_DAY + self._ground.matrix_mm_per_day[0]) * days
        intake_mm += np.maximum(self._room_mm[0] - self._held_mm[0], 0)
        offered_mm = self._pond_mm + water_mm
        entering_mm = np.minimum(offered_mm, intake_mm)
        self._pond_mm = np.minimum(offered_mm - entering_mm, self._pond_limit_mm)
        return entering_mm, offered_mm - entering_mm - self._pond_mm

    def _drain(self, days: float, falling_mm: Array) -> Array:
        powers = self._exponent - 1
        rates = powers * self._ground.matrix_mm_per_day * days / self._room_mm
        for held_mm, room_mm, power, rate in zip(self._held_mm, self._room_mm, powers, rates, strict=True):
            total_mm = held_mm + falling_mm
            kept_mm = np.minimum(total_mm, room_mm)
            held_mm[:] = kept_mm * (1 + rate * (kept_mm / room_mm) ** power) ** (-1 / power)
            falling_mm = total_mm - held_mm
        return falling_mm


def _solve_tridiagonal(lower: Array, diagonal: Array, upper: Array, known: Array) -> Array:
    """One system for each column of the arguments, which are overwritten."""
    for row in range(1, len(known)):
        factor = lower[row] / diagonal[row - 1]
        diagonal[row] -= factor * upper[row - 1]
        known[row] -= factor * known[row - 1]
    known[-1] /= diagonal[-1]
    for row in range(len(known) - 2, -1, -1):
        known[row] = (known[row] - upper[row] * known[row + 1]) / diagonal[row]
    return known
