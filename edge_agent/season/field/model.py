"""The field as the agent sees it: windows and the farm's inputs in, moisture and its uncertainty out.

Each window adds its water and its readings to a backlog. The soil changes little in ten minutes, so the model is
taken through that backlog once an hour, or every third while no water falls and nothing is read. A probe, or the
season's first readings, are taken at once. The covariance follows every sixth hour.

All of it is a pure function of `state()`, the window and the inputs.
"""

import math
from collections.abc import Sequence

import numpy as np

from edge_agent.config import Config
from edge_agent.inputs.season import Inputs, Probe
from edge_agent.inputs.soil.prior import water_limits
from edge_agent.season.field import setup
from edge_agent.season.field.drivers import Drive, Drivers
from edge_agent.season.field.estimate import Estimate
from edge_agent.season.field.forcing import Backlog, UnknownRain
from edge_agent.season.field.migration import STATE_VERSION, current_state
from edge_agent.season.field.points import HOURLY_DEPTHS, LAYERS_EVERY_S, layer_snapshot, make_snapshot
from edge_agent.season.field.probes import Prober
from edge_agent.season.field.readings import Reader
from edge_agent.season.field.results import Moisture, Offsets, Prediction, RootZone, Step
from edge_agent.season.field.tuning import Tuning
from edge_agent.times import DAY_S, HOUR_S
from edge_agent.window import Sample, Window
from estimator.filter.field import Arrays
from estimator.filter.uncertainty import Uncertainty
from estimator.soil import Array, Soil

__all__ = ["FieldModel", "Moisture", "RootZone", "Step"]

STEP_S, QUIET_STEP_S, COVARIANCE_STEP_S = HOUR_S, LAYERS_EVERY_S, 6 * HOUR_S
STALE_AFTER_PASSES = 3.0  # a column that the pipe has crossed this often with no reading follows the others again


class FieldModel:
    def __init__(self, config: Config, tuning: Tuning | None = None) -> None:
        self._config, self._tuning = config, tuning or Tuning()
        self._field, self._sensed = setup.build_filter(config, self._tuning)
        self.grid = self._field.grid
        self._prior_vwc = setup.start_vwc(config, self._field.prior_soil)
        self._limits: tuple[Soil, tuple[Array, Array]] | None = None
        self._begin()

    def advance(self, window: Window, inputs: Inputs) -> Step:
        """Runs one window, which must follow the last."""
        drive = self.drivers.advance(window, inputs)
        self._unstepped.add(drive, window.end_s - window.start_s)
        self._time_s = window.end_s
        irrigation_mm = spray_mm = 0.0
        if drive.crossed is not None:
            self._unread_passes += drive.crossed
            irrigation_mm = self.grid.field_mean(drive.irrigation_mm)
            spray_mm = irrigation_mm - self.grid.field_mean(drive.landed_mm)
        used, out_of_range = self._read(window, inputs, drive.depth_mm)
        probes = self._prober.admit(inputs.probes_in(window.start_s, window.end_s))
        potential_mm = drive.transpiration_mm
        potential_mm = self.grid.field_mean(potential_mm) if isinstance(potential_mm, np.ndarray) else potential_mm
        books = Step(
            rain_mm=drive.rain_mm,
            irrigation_mm=irrigation_mm,
            et_mm=self._et_share * potential_mm + spray_mm,
            assumed_weather=drive.assumed,
            samples_used=used,
            samples_out_of_range=out_of_range,
            probes_used=len(probes),
        )
        if self._is_due(window.end_s) or probes or (used and not self._field.kriging.measured.any()):
            return self._step(window, drive, probes, books)
        return books

    def predict(self, window: Window, samples: Sequence[Sample]) -> Prediction:
        """What samples of the window just run read, and what the estimate says they would. Changes nothing."""
        readings = self._reader.read(window, samples)
        usable = (readings.column >= 0) & self._reader.in_range(readings)
        expected = self._reader.expected(readings, self._pending_mm())
        return Prediction(self._reader.measured(readings), np.where(usable, expected, np.nan))

    def moisture(self, top_m: float, bottom_m: Array | float) -> Moisture:
        """The mean water content between two depths."""
        return self._estimate().moisture(top_m, bottom_m, self._pending_mm())

    def root_zone(self, depth_m: Array | float) -> RootZone:
        """The water down to a depth, and the limits that the estimated soil sets on it."""
        return self._estimate().root_zone(depth_m, self._pending_mm())

    def stored_mm(self) -> float:
        """The field's mean water, in the soil and standing on it."""
        return self.grid.field_mean(self._held_mm() + 1000 * self._field.pond_m + self._pending_mm())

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
        return Offsets(self._reader.bias.offsets, np.sqrt(self._reader.bias.variances))

    def snapshot(self) -> Arrays:
        """All that `points.estimate_at` needs. The first, and every third hour's, has each layer too."""
        moisture = [self.moisture(top_cm / 100, bottom_cm / 100) for top_cm, bottom_cm in HOURLY_DEPTHS]
        snapshot = make_snapshot(self.grid, moisture, self.drivers.watering.fresh_mm, prior=not self._time_s)
        if self._time_s % LAYERS_EVERY_S == 0:
            snapshot |= layer_snapshot(self.grid, self._estimate().vwc, self._estimate().uncertainty)
        return snapshot

    def fingerprint(self) -> dict[str, str]:
        return setup.fingerprint(self._config)

    def state(self) -> Arrays:
        state = self._field.arrays() | {
            "version": STATE_VERSION,
            "radiometers": np.array(list(self._reader.ids), dtype=str),
            "time_s": self._time_s,
            "et_share": self._et_share,
            "wetness": self._wetness,
            "unread_passes": self._unread_passes,
        }
        for part in self._parts:
            state |= part.state()
        return {name: np.array(values) for name, values in state.items()}

    def restore(self, state: Arrays) -> None:
        """If the radiometers have been changed since, what was known of their calibration is dropped."""
        self._begin()
        fresh = self.state()
        state = current_state(state, fresh, self._config, self._field)
        if state["radiometers"].tolist() != list(self._reader.ids):
            state = state | {name: values for name, values in fresh.items() if name.startswith("radiometer_")}
        self._field.restore(state)
        self._time_s, self._et_share = int(state["time_s"]), float(state["et_share"])
        self._wetness, self._unread_passes = state["wetness"].copy(), state["unread_passes"].copy()
        for part in self._parts:
            part.restore(state)

    def start_season(self, state: Arrays) -> None:
        """Starts again with only the soil that `state` had learned, on a grid of any depth."""
        parameter_covariance = self._field.restore_soil(current_state(state, self.state(), self._config, self._field))
        self._field.start_water(setup.start_vwc(self._config, self._field.soil), parameter_covariance)
        self._begin()

    def _begin(self) -> None:
        field, errors = self._field, self._tuning.errors
        self.drivers = Drivers(self._config, self.grid)
        self._unstepped, self._unpropagated = (
            Backlog(name, self.grid.columns, errors) for name in ("unstepped", "unpropagated")
        )
        self._unknown_rain = UnknownRain(self.grid, errors)
        self._reader = Reader(self._config, field, self.drivers.watering, self._sensed, self._tuning)
        self._prober = Prober(field, self.drivers.watering, self._reader, errors)
        self._time_s = 0
        self._et_share = 0.0  # of the potential transpiration, at the last step
        self._wetness = field.vwc - self._prior_vwc
        self._unread_passes = np.zeros(self.grid.columns)
        self._latest: Estimate | None = None

    @property
    def _parts(self) -> tuple[Drivers, Backlog, Backlog, UnknownRain, Reader, Prober]:
        return self.drivers, self._unstepped, self._unpropagated, self._unknown_rain, self._reader, self._prober

    def _read(self, window: Window, inputs: Inputs, depth_mm: float) -> tuple[int, int]:
        """Queues the window's samples. Returns the numbers that are used, and that are out of range."""
        if self._reader.follow_calibration(window, inputs):
            self._prober.forget_readings()
            self._latest = None
        if not (window.samples and self._reader.ids):
            return 0, 0
        readings = self._reader.read(window, window.samples)
        readings = readings.take(readings.column >= 0)
        self._prober.remember(window, readings)
        good = self._reader.in_range(readings)
        self._reader.queue(window, readings.take(good), self._pending_mm(), depth_mm)
        self._unread_passes[readings.column[good]] = 0.0
        return int(good.sum()), int((~good).sum())

    def _is_due(self, time_s: int) -> bool:
        if time_s % STEP_S:
            return False
        backlog = self._unstepped
        is_wet = backlog.rain_mm > 1 or bool(backlog.set_mm.any())
        return is_wet or self._reader.is_waiting or time_s % QUIET_STEP_S == 0

    def _step(self, window: Window, drive: Drive, probes: dict[Probe, float], books: Step) -> Step:
        """Takes the model through the backlog, and completes the books that the window has begun."""
        field, backlog, reader, mean = self._field, self._unstepped, self._reader, self.grid.field_mean
        dt_s, pending_mm, held_mm = backlog.dt_s, self._pending_mm(), self._held_mm()
        reader.drift(dt_s)
        self._prober.drift(dt_s)
        unpaired = {probe: worth for probe, worth in probes.items() if not self._prober.pair(window, probe, worth)}
        passes_read = reader.assimilate_before_step(pending_mm) if reader.is_waiting else 0.0
        correction_mm, sensed = self._held_mm() - held_mm, self._sensed @ field.vwc

        forcing = field.forcing(backlog.weather(drive.root_depth_m))
        step = field.forecast(forcing, dt_s, drive.depletion_fraction)
        water_mm, spray_mm = backlog.landed_mm + backlog.rain_mm, backlog.set_mm - backlog.landed_mm
        self.drivers.watering.note_response(water_mm, self._sensed @ field.vwc - sensed, backlog.landed_mm > 0)
        correction_mm += 1000 * (forcing.water_m + step.reset_m) - water_mm - self._held_mm()
        et_mm, drainage_mm, runoff_mm = (
            1000 * each for each in (step.evaporation_m + step.transpiration_m, step.drainage_m, step.runoff_m)
        )
        by_column_mm = backlog.set_mm.copy(), et_mm + spray_mm, drainage_mm, runoff_mm
        potential_mm, assumed_s = mean(backlog.transpiration_mm), backlog.assumed_s
        window_et_mm = books.et_mm + mean(et_mm) - self._et_share * potential_mm  # what is not yet booked
        transpiration_mm = 1000 * mean(step.transpiration_m)
        self._et_share = transpiration_mm / potential_mm if potential_mm > 1e-6 else self._et_share
        backlog.pass_to(self._unpropagated)
        if window.end_s % COVARIANCE_STEP_S == 0:
            self._propagate(drive)

        field.set_measured(field.kriging.measured & (self._unread_passes < STALE_AFTER_PASSES))
        passes_read += reader.assimilate_after_step() if reader.is_waiting else 0.0
        self._unknown_rain.advance(dt_s, assumed_s, passes_read)
        self._prober.assimilate(window, unpaired, self._uncertainty)
        renewed = -math.expm1(-dt_s / DAY_S / self._tuning.spread.memory_days)
        self._wetness += renewed * (field.estimate - self._prior_vwc - self._wetness)
        self._latest = None
        return books._replace(
            et_mm=max(window_et_mm, 0.0),
            transpiration_mm=transpiration_mm,
            drainage_mm=mean(drainage_mm),
            runoff_mm=mean(runoff_mm),
            correction_mm=mean(correction_mm + self._held_mm()) - min(window_et_mm, 0.0),
            reset_columns=int(step.reset.sum()),
            by_column_mm=by_column_mm,
        )

    def _propagate(self, drive: Drive) -> None:
        field, backlog = self._field, self._unpropagated
        field.propagate(backlog.weather(drive.root_depth_m), *backlog.errors(), backlog.dt_s, drive.depletion_fraction)
        backlog.clear()
        # Rounded to single precision, so that a checkpoint can store most columns in half the space, and exactly.
        field.covariance[:] = field.covariance.astype(np.float32)

    def _held_mm(self) -> Array:
        return 1000 * (self.grid.thickness_m @ self._field.vwc)

    def _pending_mm(self) -> Array:
        """Each column's net water since the last step."""
        backlog = self._unstepped
        used_mm = self._et_share * backlog.transpiration_mm
        return backlog.landed_mm - used_mm + backlog.rain_mm

    def _estimate(self) -> Estimate:
        self._latest = self._latest or Estimate(self._field, self._uncertainty(), self._water_limits)
        return self._latest

    def _water_limits(self) -> tuple[Array, Array]:
        if self._limits is None or self._limits[0] is not self._field.soil:  # only a measurement changes it
            self._limits = self._field.soil, water_limits(self._config, self._field.soil)
        return self._limits[1]

    def _uncertainty(self) -> Uncertainty:
        common = self._unknown_rain.covariance()
        if self._field.kriging.measured.any() and self._reader.ids:
            common += self._reader.error_covariance()
        return Uncertainty(self._field, self._wetness, common, self._tuning.spread)
