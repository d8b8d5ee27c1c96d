"""Probe readings correct the radiometers' `b` and the estimate, and each is counted once.

A probe under a passing radiometer, at the depth that it senses, is *paired* with it. Their difference is the error in
`b` and owes nothing to the soil. The radiometer has already told the filter about that spot, so the probe does no more.
Any other probe is a measurement in its own right. If it is at the sensing depth, its surprise is split between `b` and
the soil at its spot, by how uncertain each is. A logger repeats its own error and its spot's, so for `b` and for the
rest of the field it counts as one reading every few days.
"""

import math
from collections.abc import Iterable

import numpy as np

from edge_agent.inputs.season import Probe
from edge_agent.season.field.readings import Reader, Readings
from edge_agent.season.field.tuning import Errors
from edge_agent.season.field.watering import HELD_SHARE, Watering, ahead_of_pipe_m
from edge_agent.times import DAY_S, HOUR_S
from edge_agent.window import Window
from estimator.filter import ekf
from estimator.filter.bias import Bias
from estimator.filter.field import Arrays, FieldFilter, Observation
from estimator.soil import Array

PAIR_WITHIN_M = 4.0
PAIR_WITHIN_S = HOUR_S
_SAME_MOMENT_S = 300
_SAME_WATER_MM = 1.0
_SUBSOIL_MEMORY_S = 20 * DAY_S
_WETTING_DEPTH_M = 0.2
_REPEAT_S = 5 * DAY_S


def is_at_sensing_depth(probe: Probe, depth_m: float) -> bool:
    """Loosely, since probes come in many lengths."""
    return 0.25 * depth_m <= (probe.top_m + probe.bottom_m) / 2 <= 0.76 * depth_m


class Prober:
    """Keeps the last hour's readings to pair with, and how far the readings stand above the estimate."""

    def __init__(self, field: FieldFilter, watering: Watering, reader: Reader, errors: Errors) -> None:
        self._field, self._watering, self._reader, self._errors = field, watering, reader, errors
        self.recent = np.zeros((len(Readings._fields), 0))
        self.readings_above = 0.0
        self.deep_probes = 0.0  # a count that fades
        self.spots = np.zeros((0, 4))  # radius, bearing and depth of those lately probed, and when

    def state(self) -> Arrays:
        return {
            "deep_probes": np.array(self.deep_probes),
            "probed_spots": self.spots,
            "radiometer_recent": self.recent,
            "radiometer_above": np.array(self.readings_above),
        }

    def restore(self, state: Arrays) -> None:
        self.deep_probes = float(state["deep_probes"])
        self.spots = state["probed_spots"].copy()
        self.recent = state["radiometer_recent"].copy()
        self.readings_above = float(state["radiometer_above"])

    def remember(self, window: Window, readings: Readings | None) -> None:
        self.recent = self.recent[:, self.recent[0] >= window.start_s - PAIR_WITHIN_S]
        if readings:
            self.recent = np.hstack([self.recent, readings])
        self.deep_probes *= math.exp((window.start_s - window.end_s) / _SUBSOIL_MEMORY_S)

    def note_innovations(self, observations: list[Observation], shares: Array) -> None:
        """Called once they are assimilated. The mean is over about the last quarter of the field."""
        pass_cells = self._field.grid.sectors * len(self._reader.ids)
        for each, share in zip(observations, shares.tolist(), strict=True):
            above = each.vwc - float(each.depth_weights @ self._field.vwc[:, each.column])
            self.readings_above += min(4 * share / pass_cells, 1.0) * (above - self.readings_above)

    def admit(self, probes: Iterable[Probe]) -> dict[Probe, float]:
        """Those that lie in the grid, each with the share of a fresh reading that it is worth."""
        grid, worth = self._field.grid, {}
        for probe in dict.fromkeys(probes):
            depth_m = (probe.top_m + probe.bottom_m) / 2
            if depth_m < grid.layer_bottoms_m[-1] and grid.column_at(probe.radius_m, probe.bearing_deg) >= 0:
                spot, since_s = (probe.radius_m, probe.bearing_deg, depth_m), probe.time_s - self.spots[:, 3]
                same = (self.spots[:, :3] == spot).all(axis=1)
                worth[probe] = max(float(since_s[same].min(initial=_REPEAT_S)), 1.0) / _REPEAT_S
                self.spots = np.vstack([self.spots[~same & (since_s < _REPEAT_S)], (*spot, probe.time_s)])
        return worth

    def depth_weights(self, probe: Probe) -> Array:
        return self._field.grid.depth_weights(probe.top_m, max(probe.bottom_m, probe.top_m + 1e-3))

    def pair(self, window: Window, probe: Probe, worth: float, bias: Bias) -> bool:
        """Corrects `b` if a radiometer saw the probe's spot as the probe found it."""
        if not is_at_sensing_depth(probe, self._reader.depth_m):
            return False
        time_s, radiometer, line_vwc, frames, radius_m, bearing_deg, spot_mm, _ = self.recent
        along_m = np.radians((bearing_deg - probe.bearing_deg + 180) % 360 - 180) * radius_m
        near = np.hypot(radius_m - probe.radius_m, along_m) <= PAIR_WITHIN_M
        apart_s = np.abs(time_s - probe.time_s)
        same_water = np.abs(spot_mm - self._spot_mm(window, probe)) <= _SAME_WATER_MM
        near &= (apart_s <= _SAME_MOMENT_S) | ((apart_s <= PAIR_WITHIN_S) & same_water)
        if not near.any():
            return False
        radiometer, frames = radiometer[near].astype(np.intp), frames[near]
        mix = np.bincount(radiometer, frames, len(bias.offsets)) / frames.sum()
        shortfall = probe.vwc - line_vwc[near] @ frames / frames.sum() - mix @ bias.offsets
        variance = self._errors.probe**2 + self._errors.frame**2 / frames.sum()
        self.readings_above += bias.correct(mix, shortfall, variance / worth)
        return True

    def assimilate(self, window: Window, probe: Probe, worth: float, bias: Bias, point_variance: Array) -> None:
        """`point_variance` is the estimate's, at the probe's depth."""
        field, errors = self._field, self._errors
        column = int(field.grid.column_at(probe.radius_m, probe.bearing_deg))
        depth_weights = self.depth_weights(probe)
        wetted = depth_weights @ (field.grid.node_depth_m < _WETTING_DEPTH_M)
        excess_mm = self._spot_mm(window, probe) - self._watering.cell_mm(np.array([column]))[0]
        allowance = excess_mm * wetted * HELD_SHARE / 1000 / _WETTING_DEPTH_M
        vwc = probe.vwc - allowance
        innovation = vwc - depth_weights @ field.vwc[:, column]
        variance = errors.probe**2 + errors.spot**2 + (2 * errors.fresh_water * allowance) ** 2
        doubt = float(point_variance[column])
        if is_at_sensing_depth(probe, self._reader.depth_m) and field.kriging.measured.any():
            mix = np.full(len(bias.offsets), 1 / len(bias.offsets))
            taken = bias.correct(mix, innovation - self.readings_above, (variance + doubt) / worth)
            self.readings_above += taken
            vwc -= taken
        variance += ekf.outlier_variance(innovation, variance + doubt, errors.outlier_sd)
        # An unmeasured column's own variance knows nothing of kriging. This gives the gain that the true one would.
        variance *= max(field.variance(depth_weights, column) / doubt, 1.0)
        is_deep = probe.bottom_m > 1.5 * self._reader.depth_m
        self.deep_probes += is_deep * worth
        share = 1 / (self.deep_probes + errors.subsoil_probes) if is_deep else 0.0
        field.correct_once(Observation(column, depth_weights, vwc, variance), share)

    def _spot_mm(self, window: Window, probe: Probe) -> float:
        ahead_m = ahead_of_pipe_m(window, probe.time_s, probe.radius_m, probe.bearing_deg)
        return float(self._watering.spot_mm(np.array(probe.bearing_deg), np.array(ahead_m)))
