"""The field as the agent sees it: windows and the farm's inputs in, moisture and its uncertainty out.

In each window the pipe waters the ground that it crossed, the model steps, probes correct the calibration, and the
readings correct the field. All of it is a pure function of `state()`, the window and the inputs.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge_agent.config import Config
from edge_agent.errors import InputError
from edge_agent.inputs.season import Inputs
from edge_agent.inputs.soil.limits import field_capacity, wilting_point
from edge_agent.season.field import setup
from edge_agent.season.field.forcing import Backlog, UnknownRain
from edge_agent.season.field.points import REPORTED_DEPTHS, make_snapshot
from edge_agent.season.field.probes import Prober
from edge_agent.season.field.readings import Reader, Readings
from edge_agent.season.field.results import Moisture, Offsets, Prediction, RootZone, Step
from edge_agent.season.field.tuning import Tuning
from edge_agent.season.field.watering import Watering
from edge_agent.times import DAY_S, HOUR_S
from edge_agent.window import Sample, Window
from estimator.filter.bias import Bias
from estimator.filter.field import Arrays, Weather
from estimator.filter.uncertainty import variances
from estimator.soil import Array, Soil

__all__ = ["FieldModel", "Moisture", "RootZone", "Step"]

STATE_VERSION = 1  # rises with any change to the names, shapes or meaning of `state()`
STALE_AFTER_PASSES = 3.0  # a column that the pipe has crossed this often with no reading follows the others again


class FieldModel:
    def __init__(self, config: Config, tuning: Tuning | None = None) -> None:
        self._config, self._tuning = config, tuning or Tuning()
        self._field, self._sensed = setup.build_filter(config, self._tuning)
        self.grid = self._field.grid
        self._prior_vwc = setup.start_vwc(config, self._field.prior_soil)
        self._limits: tuple[Soil, Array, Array] | None = None
        self._begin()

    def advance(self, window: Window, inputs: Inputs) -> Step:
        """Runs one window, which must follow the last."""
        field, mean = self._field, self.grid.field_mean
        dt_s = window.end_s - window.start_s
        air, depth_mm = inputs.atmosphere(window.start_s, window.end_s), inputs.irrigation_mm(window)
        landing_mm = depth_mm * (1 - self._config.filter.spray_loss)
        crossed = self._watering.sweep(window, landing_mm)
        irrigation_m, spray_m = crossed * (landing_mm / 1000), crossed * ((depth_mm - landing_mm) / 1000)
        weather = Weather(
            air.rain_mm / 1000, irrigation_m, air.evaporation_mm / 1000, air.transpiration_mm / 1000, air.root_depth_m
        )
        forcing, sensed_before = field.forcing(weather), self._sensed @ field.vwc
        step = field.forecast(forcing, dt_s)
        rise = self._sensed @ field.vwc - sensed_before
        self._watering.note_response(irrigation_m * 1000 + air.rain_mm, rise, irrigation_m > 0)
        renewed = -math.expm1(-dt_s / DAY_S / self._tuning.spread.memory_days)
        self._wetness += renewed * (field.vwc - self._prior_vwc - self._wetness)

        self._backlog.add(weather, air, dt_s)
        if crossed.any():
            self._backlog.add_pass(crossed, depth_mm, inputs.irrigation_is_recorded(window))
            self._unread_passes += crossed
        if window.end_s % HOUR_S == 0:
            self._backlog.settle(field, air.root_depth_m)
            field.set_measured(field.kriging.measured & (self._unread_passes < STALE_AFTER_PASSES))

        held_m = self.grid.thickness_m @ field.vwc
        used, out_of_range, probes_used = self._assimilate(window, inputs, depth_mm)
        self._unknown_rain.advance(air.assumed, dt_s, float(crossed.mean()) if used else 0.0)
        correction_m = self.grid.thickness_m @ field.vwc - held_m + step.reset_m
        return Step(
            rain_mm=air.rain_mm,
            irrigation_mm=1000 * mean(irrigation_m + spray_m),
            et_mm=1000 * mean(step.evaporation_m + step.transpiration_m + spray_m),
            drainage_mm=1000 * mean(step.drainage_m),
            runoff_mm=1000 * mean(step.runoff_m),
            correction_mm=1000 * mean(correction_m + (forcing.water_m - weather.rain_m - irrigation_m)),
            assumed_weather=air.assumed,
            samples_used=used,
            samples_out_of_range=out_of_range,
            probes_used=probes_used,
            reset_columns=int(step.reset.sum()),
        )

    def predict(self, window: Window, samples: Sequence[Sample], inputs: Inputs) -> Prediction:
        """What samples of the window just run read, and what the estimate says they would. Changes nothing."""
        readings = self._reader.read(replace(window, samples=tuple(samples)), self._reader.lines(window, inputs))
        measured = readings.line_vwc + self._bias.offsets[readings.radiometer]
        predicted = self._sensed @ self._field.vwc[:, readings.column] + self._reader.allowance(readings)
        return Prediction(
            measured, np.where((readings.column >= 0) & self._reader.in_range(measured), predicted, np.nan)
        )

    def moisture(self, top_m: float, bottom_m: float) -> Moisture:
        """The mean water content between two depths."""
        depth_weights = self.grid.depth_weights(top_m, bottom_m)
        points, whole = self._variances(depth_weights)
        return Moisture(depth_weights @ self._field.vwc, np.sqrt(points), math.sqrt(whole))

    def root_zone(self, depth_m: float) -> RootZone:
        """The water down to a depth, and the limits that the estimated soil sets on it."""
        soil, by_layer_mm = self._field.soil, 1000 * depth_m * self.grid.depth_weights(0, depth_m)
        if self._limits is None or self._limits[0] is not soil:  # only a measurement changes it
            self._limits = soil, field_capacity(soil), wilting_point(soil)
        return RootZone(*(by_layer_mm @ vwc for vwc in (self._field.vwc, *self._limits[1:])))

    def stored_mm(self) -> float:
        """The field's mean water, in the soil and standing on it."""
        return 1000 * self.grid.field_mean(self.grid.thickness_m @ self._field.vwc + self._field.pond_m)

    def soil_maps(self) -> dict[str, tuple[Array, Array]]:
        """Each hydraulic parameter of the soil that the radiometers sense, with its standard deviation."""
        ks, theta_s, theta_r, alpha, n = (self._sensed @ member for member in self._field.soil)
        ks_sd, theta_s_sd, theta_r_sd, alpha_sd, n_sd = self._field.log_soil_sd()
        return {
            "ks_m_per_day": (ks * DAY_S, ks * DAY_S * ks_sd),
            "theta_s": (theta_s, theta_s * theta_s_sd),
            "theta_r": (theta_r, theta_r * theta_r_sd),
            "alpha_per_m": (alpha, alpha * alpha_sd),
            "n": (n, (n - 1) * n_sd),
        }

    def offsets(self) -> Offsets:
        return Offsets(self._bias.offsets, np.sqrt([self._bias.variance(mix) for mix in np.eye(len(self._reader.ids))]))

    def snapshot(self) -> Arrays:
        """All that `points.estimate_at` needs."""
        moisture = [self.moisture(0, depth_m) for depth_m in REPORTED_DEPTHS.values()]
        return make_snapshot(self.grid, moisture, self._watering.fresh_mm, prior=not self._lines.any())

    def fingerprint(self) -> dict[str, str]:
        return setup.fingerprint(self._config)

    def state(self) -> Arrays:
        state = self._field.arrays() | {
            "version": STATE_VERSION,
            "radiometers": list(self._reader.ids),
            "radiometer_lines": self._lines,
            "run": self._run,
            "wetness": self._wetness,
            "unread_passes": self._unread_passes,
        }
        for part in self._parts:
            state |= part.state()
        return {name: np.array(values) for name, values in state.items()}

    def restore(self, state: Arrays) -> None:
        """If the radiometers have been changed since, what was known of their calibration is dropped."""
        self._check(state)
        self._field.restore(state)
        self._begin()
        if state["radiometers"].tolist() != list(self._reader.ids):
            state = state | {name: fresh for name, fresh in self.state().items() if name.startswith("radiometer_")}
        self._lines, self._run = state["radiometer_lines"].copy(), int(state["run"])
        self._wetness, self._unread_passes = state["wetness"].copy(), state["unread_passes"].copy()
        for part in self._parts:
            part.restore(state)

    def start_season(self, state: Mapping[str, NDArray[Any]]) -> None:
        """Starts again with only the soil that `state` had learned, on a grid of any depth."""
        self._check(state)
        parameter_covariance = self._field.restore_soil(state)
        self._field.start_water(setup.start_vwc(self._config, self._field.soil), parameter_covariance)
        self._begin()

    def _check(self, state: Mapping[str, NDArray[Any]]) -> None:
        if state.keys() != self.state().keys() or state["version"] != STATE_VERSION:
            raise InputError("the stored estimate was written by another release; run `pivot-agent rebuild`")

    def _begin(self) -> None:
        field, errors = self._field, self._tuning.errors
        self._watering = Watering(self.grid)
        self._backlog = Backlog(self.grid.columns, errors)
        self._unknown_rain = UnknownRain(self.grid, errors)
        self._reader = Reader(self._config, field, self._watering, self._sensed, errors)
        self._prober = Prober(field, self._watering, self._reader, errors)
        self._bias = Bias(len(self._reader.ids), self._tuning.bias)
        self._lines = np.zeros((2, len(self._reader.ids)))
        self._run = 0
        self._wetness = field.vwc - self._prior_vwc
        self._unread_passes = np.zeros(self.grid.columns)

    @property
    def _parts(self) -> tuple[Watering, Backlog, UnknownRain, Reader, Prober, Bias]:
        return self._watering, self._backlog, self._unknown_rain, self._reader, self._prober, self._bias

    def _assimilate(self, window: Window, inputs: Inputs, depth_mm: float) -> tuple[int, int, int]:
        """Returns the numbers of samples used, samples out of range, and probes used."""
        self._follow_calibration(window, inputs)
        readings = None
        if window.samples:
            readings = self._reader.read(window, self._lines)
            readings = readings.take(readings.column >= 0)
        self._prober.remember(window, readings)
        probes = self._prober.admit(inputs.probes_in(window.start_s, window.end_s))
        unpaired = [probe for probe in probes if not self._prober.pair(window, probe, probes[probe], self._bias)]
        used, out_of_range = self._assimilate_readings(window, readings, depth_mm) if readings else (0, 0)
        for probe in unpaired:
            point_variance, _ = self._variances(self._prober.depth_weights(probe))
            self._prober.assimilate(window, probe, probes[probe], self._bias, point_variance)
        return used, out_of_range, len(probes)

    def _assimilate_readings(self, window: Window, readings: Readings, depth_mm: float) -> tuple[int, int]:
        good = self._reader.in_range(readings.line_vwc + self._bias.offsets[readings.radiometer])
        if good.any():
            observations, shares = self._reader.observations(window, readings.take(good), self._bias, depth_mm)
            self._field.correct(observations)
            self._prober.note_innovations(observations, shares)
            self._unread_passes[readings.column[good]] = 0.0
        return int(good.sum()), int((~good).sum())

    def _follow_calibration(self, window: Window, inputs: Inputs) -> None:
        lines = self._reader.lines(window, inputs)
        if not np.array_equal(lines, self._lines):  # the old line's errors say nothing of the new one's
            self._lines, self._bias = lines, Bias(len(self._reader.ids), self._tuning.bias)
            self._prober.recent = self._prober.recent[:, :0]
        self._bias.drift((window.end_s - window.start_s) / DAY_S)
        if window.pipe and window.pipe.run != self._run:
            self._run = window.pipe.run
            self._bias.start_run()

    def _variances(self, depth_weights: Array) -> tuple[Array, float]:
        wetness, rain = depth_weights @ self._wetness, self._unknown_rain.variance(depth_weights)
        points, whole = variances(self._field, depth_weights, wetness, self._bias.level_variance, self._tuning.spread)
        return points + rain, whole + rain
