"""Probe readings correct the radiometers' `b` and the estimate, and each is counted once.

A probe under a passing radiometer, at the depth that it senses, is *paired* with it. Their difference is the error in
`b` and owes nothing to the soil. The radiometer has already told the filter about that spot, so the probe does no more.
Any other probe is a measurement in its own right, and the depths of one visit to a spot are taken together. If it is at
the sensing depth, its surprise is split between `b` and the soil at its spot, by how uncertain each is.

A buried logger's sensor has an offset of its own, which the filter estimates. So its level says little, and its
changes much. It says nothing of `b`. Air and ice both read as very dry soil, so such readings are passed over.
"""

import math
from collections.abc import Callable, Iterable
from itertools import groupby

import numpy as np

from edge_agent.inputs.season import Probe
from edge_agent.season.field.readings import Reader, Readings
from edge_agent.season.field.tuning import Errors
from edge_agent.season.field.watering import HELD_SHARE, Watering, ahead_of_pipe_m
from edge_agent.times import DAY_S, HOUR_S
from edge_agent.window import Window
from estimator.filter import ekf
from estimator.filter.field import Arrays, FieldFilter, Observation
from estimator.filter.uncertainty import Uncertainty
from estimator.soil import Array

PAIR_WITHIN_M = 4.0
PAIR_WITHIN_S = HOUR_S
_SAME_MOMENT_S = 300
_SAME_WATER_MM = 1.0
MOST_SENSORS_IN_A_CELL = 24
_PROFILE_MEMORY_S = 20 * DAY_S
_WETTING_DEPTH_M = 0.2
_REPEAT_S = 5 * DAY_S  # a spot that is probed again sooner repeats its own error
_IN_AIR_VWC = 0.02
_FROZEN_FALL_VWC = 0.12  # no soil gets this far below its estimate between two readings


def is_at_sensing_depth(probe: Probe, depth_m: float) -> bool:
    """Loosely, since probes come in many lengths."""
    return 0.25 * depth_m <= (probe.top_m + probe.bottom_m) / 2 <= 0.76 * depth_m


def _spot(probe: Probe) -> tuple[float, float, float]:
    return probe.radius_m, probe.bearing_deg, (probe.top_m + probe.bottom_m) / 2


class Prober:
    """Keeps the last hour's readings to pair with, the spots lately probed, and the buried sensors."""

    def __init__(self, field: FieldFilter, watering: Watering, reader: Reader, errors: Errors) -> None:
        self._field, self._watering, self._reader, self._errors = field, watering, reader, errors
        self._recent = np.zeros((len(Readings._fields), 0))
        self._visits = np.zeros(2)  # counts that fade: of topsoil probes, and of deep ones
        self._spots = np.zeros((0, 4))  # radius, bearing and depth, and when
        self._sensors = np.zeros((0, 4))  # radius, bearing and depth, and column

    def state(self) -> Arrays:
        return {
            "probe_visits": self._visits,
            "probed_spots": self._spots,
            "buried_sensors": self._sensors,
            "radiometer_recent": self._recent,
        }

    def restore(self, state: Arrays) -> None:
        self._visits, self._spots = state["probe_visits"].copy(), state["probed_spots"].copy()
        self._sensors, self._recent = state["buried_sensors"].copy(), state["radiometer_recent"].copy()

    def remember(self, window: Window, readings: Readings) -> None:
        self._recent = np.hstack([self._recent[:, self._recent[0] >= window.start_s - PAIR_WITHIN_S], readings])

    def forget_readings(self) -> None:
        self._recent = self._recent[:, :0]

    def drift(self, dt_s: float) -> None:
        self._visits = self._visits * math.exp(-dt_s / _PROFILE_MEMORY_S)

    def admit(self, probes: Iterable[Probe]) -> dict[Probe, float]:
        """Those that lie in the grid, each with the days since its spot and depth were last read, up to five."""
        grid, days = self._field.grid, {}
        for probe in dict.fromkeys(probes):
            if _spot(probe)[2] < grid.layer_bottoms_m[-1] and self._column(probe) >= 0:
                same, since_s = (self._spots[:, :3] == _spot(probe)).all(axis=1), probe.time_s - self._spots[:, 3]
                days[probe] = max(float(since_s[same].min(initial=_REPEAT_S)), 1.0) / DAY_S
                self._spots = np.vstack([self._spots[~same & (since_s < _REPEAT_S)], (*_spot(probe), probe.time_s)])
        return days

    def pair(self, window: Window, probe: Probe, days: float) -> bool:
        """Corrects `b` if a radiometer saw the probe's spot as the probe found it."""
        if probe.fixed or not is_at_sensing_depth(probe, self._reader.depth_m):
            return False
        time_s, radiometer, line_vwc, frames, radius_m, bearing_deg, spot_mm, _ = self._recent
        along_m = np.radians((bearing_deg - probe.bearing_deg + 180) % 360 - 180) * radius_m
        near = np.hypot(radius_m - probe.radius_m, along_m) <= PAIR_WITHIN_M
        apart_s = np.abs(time_s - probe.time_s)
        same_water = np.abs(spot_mm - self._spot_mm(window, probe)) <= _SAME_WATER_MM
        near &= (apart_s <= _SAME_MOMENT_S) | ((apart_s <= PAIR_WITHIN_S) & same_water)
        if not near.any():
            return False
        radiometer, frames, offsets = radiometer[near].astype(np.intp), frames[near], self._reader.bias.offsets
        mix = np.bincount(radiometer, frames, len(offsets)) / frames.sum()
        shortfall = probe.vwc - line_vwc[near] @ frames / frames.sum() - mix @ offsets
        self._correct_b(mix, shortfall, self._errors.probe**2 + self._errors.frame**2 / frames.sum(), days)
        return True

    def assimilate(self, window: Window, probes: dict[Probe, float], uncertainty: Callable[[], Uncertainty]) -> None:
        def place(probe: Probe) -> tuple[bool, float, float]:
            return probe.fixed, probe.radius_m, probe.bearing_deg

        for (fixed, *_), group in groupby(sorted(probes, key=place), place):
            profile = {probe: probes[probe] for probe in group}
            if fixed:
                self._take_logger(window, profile)
            else:
                self._take_profile(window, profile, uncertainty())

    def _take_profile(self, window: Window, profile: dict[Probe, float], uncertainty: Uncertainty) -> None:
        field, reader, observations = self._field, self._reader, []
        is_tracked = field.kriging.measured.any()
        for probe, days in profile.items():
            column, depth_weights, vwc, variance = self._observation(window, probe)
            innovation = vwc - float(depth_weights @ field.estimate[:, column])
            doubt = float(uncertainty.at_points(depth_weights)[column])
            if is_tracked and reader.ids and is_at_sensing_depth(probe, reader.depth_m):
                mix = np.full(len(reader.ids), 1 / len(reader.ids))
                vwc -= self._correct_b(mix, innovation - reader.readings_above, variance + doubt, days)
            variance += float(ekf.outlier_variance(innovation, variance + doubt, self._errors.outlier_sd))
            # An unmeasured column's own variance knows nothing of kriging. This gives the gain that the true one would.
            variance *= max(field.variance(depth_weights, column) / doubt, 1.0)
            observations.append(Observation(column, depth_weights, vwc, variance))
        is_deep = any(probe.bottom_m > 1.5 * reader.depth_m for probe in profile)
        self._visits[int(is_deep)] += max(profile.values()) * DAY_S / _REPEAT_S
        share = self._field_share(self._visits[int(is_deep)]) if is_deep or not is_tracked else 0.0
        field.correct_profile(observations, share)

    def _take_logger(self, window: Window, profile: dict[Probe, float]) -> None:
        field, errors, observations, sensors = self._field, self._errors, [], []
        for probe, days in profile.items():
            if probe.vwc < _IN_AIR_VWC:
                continue
            each = self._observation(window, probe)
            known = [tuple(row[:3]) for row in self._sensors.tolist() if row[3] == each.column]
            if is_new := _spot(probe) not in known:
                if len(known) == MOST_SENSORS_IN_A_CELL:
                    continue
                self._sensors = np.vstack([self._sensors, (*_spot(probe), each.column)])
                known.append(_spot(probe))
            sensor = known.index(_spot(probe))
            field.doubt_sensor(each.column, sensor, errors.sensor**2 if is_new else errors.sensor_drift**2 * days)
            innovation = each.vwc - each.depth_weights @ field.estimate[:, each.column]
            innovation -= field.sensor_offsets[sensor, each.column]
            variance = each.variance / min(days / errors.sensor_repeat_days, 1.0)
            if not is_new:
                if innovation < -_FROZEN_FALL_VWC:
                    continue
                variance += float(ekf.outlier_variance(innovation, variance + errors.probe**2, errors.outlier_sd))
            observations.append(each._replace(variance=variance))
            sensors.append(sensor)
        if observations:
            field.doubt_water(observations[0].column, errors.at_sensor**2 * min(profile.values()))
            field.correct_profile(observations, self._field_share(len(set(self._sensors[:, 3].tolist()))), sensors)

    def _observation(self, window: Window, probe: Probe) -> Observation:
        """Of the probe's cell, which the pipe may have watered less or more than the probe's own spot."""
        field, errors, column = self._field, self._errors, self._column(probe)
        depth_weights = field.grid.depth_weights(probe.top_m, max(probe.bottom_m, probe.top_m + 1e-3))
        wetted = depth_weights @ (field.grid.node_depth_m < _WETTING_DEPTH_M)
        excess_mm = self._spot_mm(window, probe) - self._watering.cell_mm(np.array([column]))[0]
        allowance = excess_mm * wetted * HELD_SHARE / 1000 / _WETTING_DEPTH_M
        variance = errors.sensor_noise**2 if probe.fixed else errors.probe**2 + errors.spot**2
        variance += (2 * errors.fresh_water * allowance) ** 2
        return Observation(column, depth_weights, probe.vwc - allowance, variance)

    def _correct_b(self, mix: Array, shortfall: float, variance: float, days: float) -> float:
        taken = self._reader.bias.correct(mix, shortfall, variance * _REPEAT_S / (days * DAY_S))
        self._reader.readings_above += taken
        return taken

    def _field_share(self, spots: float) -> float:
        """How much of one spot's surprise holds for the whole field, when so many have been probed."""
        common = self._errors.common_share
        return common / (1 + max(spots - 1, 0) * common)

    def _column(self, probe: Probe) -> int:
        return int(self._field.grid.column_at(probe.radius_m, probe.bearing_deg))

    def _spot_mm(self, window: Window, probe: Probe) -> float:
        ahead_m = ahead_of_pipe_m(window, probe.time_s, probe.radius_m, probe.bearing_deg)
        return float(self._watering.spot_mm(np.array(probe.bearing_deg), np.array(ahead_m)))
