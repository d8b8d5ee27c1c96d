"""From the radiometers' samples to the filter's observations.

Sixty readings in a cell are not sixty measurements: they share a calibration, a narrow track, and whatever the model
gets wrong there. So a whole pass over a cell is worth one observation with a floor on its error, and each reading
counts for the part of that pass which it covers. Readings wait in a queue for the model's next step.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge_agent.config import Config
from edge_agent.inputs.season import Inputs
from edge_agent.inputs.soil.prior import water_limits
from edge_agent.season.field.tuning import Tuning
from edge_agent.season.field.watering import SPRAY_WIDTH_M, Watering
from edge_agent.times import DAY_S, HOUR_S
from edge_agent.window import Sample, Window
from estimator.filter import ekf
from estimator.filter.bias import Bias
from estimator.filter.field import Arrays, FieldFilter, Observation
from estimator.filter.swing import Swing
from estimator.soil import Array

# Room beyond the prior soil's residual and saturated water contents, for noise and for other soils.
DRY_ROOM_VWC, WET_ROOM_VWC = 0.12, 0.15
_PARKED_PASS_S = 12 * HOUR_S  # staring at one spot for this long is worth a pass
_LONGEST_TURN_S = HOUR_S
# What soaks in before a trailing footprint comes by, by the soil's field capacity. The rest still stands on top.
_SOAKED_MM = (0.12, 0.30), (25.0, 8.0)
_TRAILING = (-40.0, -10.0, 0.0), (0.0, 1.0, 0.0)  # how much of that a footprint misses, by its metres ahead of the pipe


class Readings(NamedTuple):
    """Samples as arrays. `line_vwc` is by the calibration line, less the day's swing, before any correction of `b`."""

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


class _Queued(NamedTuple):
    time_s: Array
    radiometer: Array
    column: Array
    frames: Array
    line_vwc: Array
    excess_mm: Array  # how much more water the spot had than its cell did at the model's last step
    share: Array  # of a pass over the cell
    spray_sd: Array


class Reader:
    """The radiometers' calibration, and the readings that wait to be compared with the soil at their own spots."""

    def __init__(
        self, config: Config, field: FieldFilter, watering: Watering, depth_weights: Array, tuning: Tuning
    ) -> None:
        self._field, self._watering, self._tuning = field, watering, tuning
        self.depth_weights, self.depth_m = depth_weights, config.filter.sensing_depth_m
        self.ids = {mount.id: index for index, mount in enumerate(config.radiometer)}
        self._offset_m = np.array([mount.offset_m for mount in config.radiometer])
        self._driest = float((depth_weights @ field.prior_soil.theta_r).min()) - DRY_ROOM_VWC
        self._wettest = float((depth_weights @ field.prior_soil.theta_s).max()) + WET_ROOM_VWC
        capacity = float((depth_weights @ water_limits(config, field.prior_soil)[0]).mean())
        self._soaked_mm, self._max_pond_mm = float(np.interp(capacity, *_SOAKED_MM)), config.filter.max_pond_mm
        self._spray_variance = 0.0  # of the latest readings. Theirs is the same error in every pass.
        self.bias, self.swing = Bias(len(self.ids), tuning.bias), Swing(config.pivot.longitude, tuning.swing)
        self.readings_above = 0.0  # how far they have lately stood above the estimate
        self._lines = np.zeros((len(self.ids), 2))
        self._run = 0
        self._heard_s = np.zeros(len(self.ids))
        self._queue = np.zeros((len(_Queued._fields), 0))

    @property
    def is_waiting(self) -> bool:
        return bool(self._queue.size)

    def error_covariance(self) -> Array:
        """Between the layers, of the errors that more readings never average away."""
        unknowns = self._field.unknowns
        passed_down = np.where(unknowns.topsoil, 1.0, unknowns.priors.follow_share * unknowns.priors.field_follow_share)
        return self.bias.level_variance * np.outer(passed_down, passed_down) + self._spray_variance

    def follow_calibration(self, window: Window, inputs: Inputs) -> bool:
        """Says whether a line is new. The old one's errors say nothing of a new one's."""
        lines = [list(inputs.calibration_at(window.start_s, id_)) for id_ in self.ids]
        if is_new := lines != self._lines.tolist():
            self._lines, self.bias = np.array(lines), Bias(len(self.ids), self._tuning.bias)
        if window.pipe and window.pipe.run != self._run:
            self._run = window.pipe.run
            self.bias.start_run()
            self.swing.start_run()
        return is_new

    def drift(self, dt_s: float) -> None:
        self.bias.drift(dt_s / DAY_S)
        self.swing.drift(dt_s / DAY_S)

    def read(self, window: Window, samples: Sequence[Sample]) -> Readings:
        """A sample outside the field, or from a radiometer that is no longer configured, has the column -1."""
        rows = [(s.time_s, self.ids.get(s.radiometer, -1), *s[2:]) for s in samples]
        time_s, index, t_sys_k, frames, radius_m, bearing_deg = np.array(rows, dtype=float).reshape(-1, 6).T
        radiometer = index.astype(np.intp)
        a, b = self._lines[radiometer].T
        column = np.where(radiometer < 0, -1, self._field.grid.column_at(radius_m, bearing_deg))
        spot_mm = self._watering.spot_mm(bearing_deg, self._ahead_m(window, radiometer))
        line_vwc = b - a * t_sys_k - self.swing.at(time_s)
        return Readings(time_s, radiometer, line_vwc, frames, radius_m, bearing_deg, spot_mm, column)

    def measured(self, readings: Readings) -> Array:
        return readings.line_vwc + self.bias.offsets[readings.radiometer]

    def expected(self, readings: Readings, pending_mm: Array) -> Array:
        """What the estimate says that they would read, given the water that has come since the model's last step."""
        per_mm = self._watering.vwc_per_mm(readings.column, self.depth_m)
        sensed = self.depth_weights @ self._field.estimate[:, readings.column]
        return sensed + self._excess_mm(readings, pending_mm) * per_mm

    def in_range(self, readings: Readings) -> NDArray[np.bool_]:
        vwc = self.measured(readings)
        return (vwc >= self._driest) & (vwc <= self._wettest)

    def queue(self, window: Window, readings: Readings, pending_mm: Array, irrigation_mm: float) -> None:
        radiometer = readings.radiometer
        # A footprint in the spray, or just behind it, sees water that may not yet have soaked in.
        ahead_m = self._ahead_m(window, radiometer)
        spray = np.interp(ahead_m / SPRAY_WIDTH_M, [-0.5, 0.0, 0.5], [self._tuning.errors.fresh_water, 0.4, 0.0])
        standing_mm = min(max(irrigation_mm - self._soaked_mm, 0.0), self._max_pond_mm) * np.interp(ahead_m, *_TRAILING)
        queued = _Queued(
            readings.time_s,
            radiometer.astype(float),
            readings.column.astype(float),
            readings.frames,
            readings.line_vwc,
            self._excess_mm(readings, pending_mm) - standing_mm,
            self._shares(window, readings),
            np.hypot(spray * irrigation_mm, standing_mm) / 1000 / self.depth_m,
        )
        self._queue = np.hstack([self._queue, queued])

    def assimilate_before_step(self, pending_mm: Array) -> float:
        """Takes the readings that are nearer to the soil before the step than after it: those ahead of the water."""
        queued = _Queued(*self._queue)
        after_mm = queued.excess_mm - pending_mm[queued.column.astype(np.intp)]
        now = np.abs(queued.excess_mm) <= np.abs(after_mm) + 1.0
        self._queue = np.array(queued._replace(excess_mm=after_mm))[:, ~now]
        return self._assimilate(_Queued(*(member[now] for member in queued)))

    def assimilate_after_step(self) -> float:
        queued, self._queue = _Queued(*self._queue), self._queue[:, :0]
        return self._assimilate(queued)

    def state(self) -> Arrays:
        own = {"radiometer_lines": self._lines.T, "radiometer_heard_s": self._heard_s, "radiometer_queue": self._queue}
        scalars = {
            "radiometer_above": np.array(self.readings_above),
            "radiometer_spray": np.array(self._spray_variance),
            "run": np.array(self._run),
        }
        return own | scalars | self.bias.state() | self.swing.state()

    def restore(self, state: Arrays) -> None:
        self._lines, self._heard_s = state["radiometer_lines"].T.copy(), state["radiometer_heard_s"].copy()
        self._queue, self._run = state["radiometer_queue"].copy(), int(state["run"])
        self.readings_above, self._spray_variance = float(state["radiometer_above"]), float(state["radiometer_spray"])
        self.bias.restore(state)
        self.swing.restore(state)

    def _assimilate(self, queued: _Queued) -> float:
        """One observation for each radiometer in each cell. Returns how many passes over the whole field they make."""
        if not queued.time_s.size:
            return 0.0
        field, errors, count = self._field, self._tuning.errors, len(self.ids)
        keys, group = np.unique((queued.column * count + queued.radiometer).astype(np.intp), return_inverse=True)
        column, radiometer = np.divmod(keys, count)
        frames = np.bincount(group, queued.frames)
        time_s, line_vwc, excess_mm, spray_sd = (
            np.bincount(group, values * queued.frames) / frames
            for values in (queued.time_s, queued.line_vwc, queued.excess_mm, queued.spray_sd)
        )
        share = np.minimum(np.bincount(group, queued.share), 1.0)
        allowance = excess_mm * self._watering.vwc_per_mm(column, self.depth_m)
        vwc = line_vwc + self.bias.offsets[radiometer] - allowance
        surprise = vwc - self.depth_weights @ field.estimate[:, column]

        of_pass = errors.cell_pass**2 + self.bias.variances[radiometer] + spray_sd**2
        of_pass += (errors.fresh_water * allowance) ** 2
        noise, doubt = errors.frame**2 / frames, field.variance(self.depth_weights, column)
        of_pass += ekf.outlier_variance(surprise, doubt + of_pass + noise, errors.outlier_sd)
        variance = of_pass / share + noise
        field.correct([Observation(each, self.depth_weights, vwc[at], variance[at]) for at, each in enumerate(column)])

        pass_cells = field.grid.sectors * count
        for at, above in enumerate(vwc - self.depth_weights @ field.estimate[:, column]):
            self.swing.correct(time_s[at], surprise[at], variance[at] + doubt[at] / share[at])
            # The mean is over about the last quarter of the field.
            renewed = min(4 * share[at] / pass_cells, 1.0)
            self.readings_above += float(renewed * (above - self.readings_above))
            self._spray_variance += float(renewed / 8 * (spray_sd[at] ** 2 - self._spray_variance))  # over two passes
        return float(share.sum()) / pass_cells

    def _excess_mm(self, readings: Readings, pending_mm: Array) -> Array:
        return readings.spot_mm - self._watering.cell_mm(readings.column) + pending_mm[readings.column]

    def _ahead_m(self, window: Window, radiometer: NDArray[np.intp]) -> Array:
        return self._offset_m[radiometer] * (window.pipe.direction if window.pipe else 0)

    def _shares(self, window: Window, readings: Readings) -> Array:
        """Shares out, among a radiometer's readings, the cells' worth of ground covered since it was last heard."""
        before_s, radiometer, dt_s = self._heard_s.copy(), readings.radiometer, window.end_s - window.start_s
        np.maximum.at(self._heard_s, radiometer, readings.time_s)
        since_s = np.minimum(np.maximum(self._heard_s - before_s, 1.0), max(_LONGEST_TURN_S, dt_s))
        elapsed_s = np.where(before_s > 0, since_s, dt_s)
        pipe = window.pipe
        deg_per_s = abs(pipe.sweep_deg) / pipe.sweep_s if pipe and pipe.sweep_deg else 0.0
        cells = elapsed_s * max(deg_per_s / self._field.grid.sector_width_deg, 1 / _PARKED_PASS_S)
        return cells[radiometer] / np.bincount(radiometer)[radiometer]
