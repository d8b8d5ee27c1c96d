"""From the radiometers' samples to the filter's observations.

Sixty readings in a cell are not sixty measurements: they share a calibration, a narrow track, and whatever the model
gets wrong there. So a whole pass over a cell is worth one observation with a floor on its error, and each window's
readings count for the part of that pass which they cover.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge_agent.config import Config
from edge_agent.inputs.season import Inputs
from edge_agent.season.field.tuning import Errors
from edge_agent.season.field.watering import SPRAY_WIDTH_M, Watering
from edge_agent.times import HOUR_S
from edge_agent.window import Window
from estimator.filter import ekf
from estimator.filter.bias import Bias
from estimator.filter.field import Arrays, FieldFilter, Observation
from estimator.soil import Array

# Room beyond the prior soil's residual and saturated water contents, for noise and for other soils.
DRY_ROOM_VWC, WET_ROOM_VWC = 0.12, 0.15
_PARKED_PASS_S = 12 * HOUR_S  # staring at one spot for this long is worth a pass
_LONGEST_TURN_S = HOUR_S


class Readings(NamedTuple):
    """A window's samples as arrays. `line_vwc` is by the calibration line, before any correction of its `b`."""

    time_s: Array
    radiometer: NDArray[np.intp]
    line_vwc: Array
    frames: Array
    radius_m: Array
    bearing_deg: Array
    spot_mm: Array
    column: NDArray[np.intp]

    def take(self, which: NDArray[np.bool_]) -> "Readings":
        return Readings(*(member[which] for member in self))  # type: ignore[arg-type]


class Reader:
    """Compares samples with the filter's estimate, as the soil was at each one's own spot."""

    def __init__(
        self, config: Config, field: FieldFilter, watering: Watering, depth_weights: Array, errors: Errors
    ) -> None:
        self._field, self._watering, self._errors = field, watering, errors
        self.depth_weights, self.depth_m = depth_weights, config.filter.sensing_depth_m
        self.ids = {mount.id: index for index, mount in enumerate(config.radiometer)}
        self._offset_m = np.array([mount.offset_m for mount in config.radiometer])
        self._driest = float((depth_weights @ field.prior_soil.theta_r).min()) - DRY_ROOM_VWC
        self._wettest = float((depth_weights @ field.prior_soil.theta_s).max()) + WET_ROOM_VWC
        self.heard_s = np.zeros(len(self.ids))

    def state(self) -> Arrays:
        return {"radiometer_heard_s": self.heard_s}

    def restore(self, state: Arrays) -> None:
        self.heard_s = state["radiometer_heard_s"].copy()

    def lines(self, window: Window, inputs: Inputs) -> Array:
        """Each radiometer's `a` and `b`: (2, radiometers)."""
        return np.array([inputs.calibration_at(window.start_s, id_) for id_ in self.ids]).T

    def read(self, window: Window, lines: Array) -> Readings:
        """A sample outside the field, or from a radiometer that is no longer configured, has the column -1."""
        rows = [(s.time_s, self.ids.get(s.radiometer, -1), *s[2:]) for s in window.samples]
        time_s, index, t_sys_k, frames, radius_m, bearing_deg = np.array(rows, dtype=float).reshape(-1, 6).T
        radiometer = index.astype(np.intp)
        a, b = lines[:, radiometer]
        ahead_m = self._offset_m[radiometer] * (window.pipe.direction if window.pipe else 0)
        column = np.where(radiometer < 0, -1, self._field.grid.column_at(radius_m, bearing_deg))
        spot_mm = self._watering.spot_mm(bearing_deg, ahead_m)
        return Readings(time_s, radiometer, b - a * t_sys_k, frames, radius_m, bearing_deg, spot_mm, column)

    def in_range(self, vwc: Array) -> NDArray[np.bool_]:
        return (vwc >= self._driest) & (vwc <= self._wettest)

    def allowance(self, readings: Readings) -> Array:
        """How much wetter each spot was than its cell is now, by the water that the pipe has lately applied."""
        excess_mm = readings.spot_mm - self._watering.cell_mm(readings.column)
        return excess_mm * self._watering.vwc_per_mm(readings.column, self.depth_m)

    def observations(
        self, window: Window, readings: Readings, bias: Bias, irrigation_mm: float
    ) -> tuple[list[Observation], Array]:
        """One for each radiometer in each cell, and the share of a pass that each is worth."""
        errors, field = self._errors, self._field
        allowance = self.allowance(readings)
        cell_vwc = readings.line_vwc + bias.offsets[readings.radiometer] - allowance
        observations, shares = [], []
        for radiometer in np.unique(readings.radiometer).tolist():
            own = readings.radiometer == radiometer
            per_sample = self._passes(window, radiometer, readings.time_s[own]) / np.count_nonzero(own)
            floor = errors.cell_pass**2 + bias.variance(np.eye(len(self.ids))[radiometer])
            floor += self._spray_doubt(window, radiometer, irrigation_mm) ** 2
            for column in np.unique(readings.column[own]).tolist():
                here = own & (readings.column == column)
                frames = readings.frames[here]
                vwc = float(cell_vwc[here] @ frames / frames.sum())
                share = min(per_sample * frames.size, 1.0)
                shared = floor + (errors.fresh_water * allowance[here].mean()) ** 2
                noise = errors.frame**2 / frames.sum()
                expected = field.variance(self.depth_weights, column) + shared + noise
                innovation = vwc - float(self.depth_weights @ field.vwc[:, column])
                shared += ekf.outlier_variance(innovation, expected, errors.outlier_sd)
                observations.append(Observation(column, self.depth_weights, vwc, shared / share + noise))
                shares.append(share)
        return observations, np.array(shares)

    def _passes(self, window: Window, radiometer: int, time_s: Array) -> float:
        """How many cells' worth of ground a radiometer has covered since it was last heard."""
        elapsed_s = min(max(time_s.max() - self.heard_s[radiometer], 1.0), _LONGEST_TURN_S)
        if not self.heard_s[radiometer]:
            elapsed_s = window.end_s - window.start_s
        self.heard_s[radiometer] = time_s.max()
        pipe = window.pipe
        deg_per_s = abs(pipe.sweep_deg) / pipe.sweep_s if pipe and pipe.sweep_deg else 0.0
        return elapsed_s * max(deg_per_s / self._field.grid.sector_width_deg, 1 / _PARKED_PASS_S)

    def _spray_doubt(self, window: Window, radiometer: int, irrigation_mm: float) -> float:
        """A footprint in the spray, or just behind it, sees water that may not yet have soaked in."""
        ahead_m = self._offset_m[radiometer] * (window.pipe.direction if window.pipe else 0)
        doubt = np.interp(ahead_m / SPRAY_WIDTH_M, [-0.5, 0.0, 0.5], [self._errors.fresh_water, 0.4, 0.0])
        return float(doubt) * irrigation_mm / 1000 / self.depth_m
