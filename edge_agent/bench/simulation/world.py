"""The simulated field, stepped half an hour at a time. Between steps, anyone may order a pass of the pivot."""

import bisect
import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge_agent.bench.simulation.crop import Crop
from edge_agent.bench.simulation.gps import Gps
from edge_agent.bench.simulation.ground import depth_shares, make_ground
from edge_agent.bench.simulation.machine import Machine
from edge_agent.bench.simulation.points import Points, waves
from edge_agent.bench.simulation.radiometers import Radiometer
from edge_agent.bench.simulation.scenario import STEP_S, Array, Scenario
from edge_agent.bench.simulation.soil_water import SoilWater
from edge_agent.bench.simulation.weather import Weather
from edge_agent.bench.simulation.wire import transmit
from edge_agent.times import DAY_S, HOUR_S

SENSED_DEPTH_M = 0.2
STRESSED_BELOW = 0.9  # of the day's potential transpiration
_PRESSURE_KPA = 240
_PROBING_STEPS = 10  # the technician visits in a run's first five hours


class Probe(NamedTuple):
    time_s: int
    point: int
    top_m: float
    bottom_m: float
    vwc: float


class World:
    """`totals` holds running sums for each point: the water that came and went in mm, and `stress_days`."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.time_s = scenario.start_s
        self.points = points = Points(scenario)
        self.weather = Weather(scenario)
        self.crop = Crop(scenario, self.weather)
        self.machine = Machine(scenario)
        self.probes: list[Probe] = []
        self.logged: list[tuple[int, list[float]]] = []
        self.totals: defaultdict[str, Array] = defaultdict(lambda: np.zeros(len(points)))

        random = scenario.random("patches")
        ground = make_ground(scenario, points)
        wetness = scenario.initial_wetness + 0.12 * points.patches(random, scenario.soil_range_m)
        self.soil = SoilWater(ground, ground.saturation_at(wetness), scenario.pond_mm)
        self._vigour = np.exp(scenario.vigour_sd * points.patches(random, 60))
        self._exposure = np.exp(0.04 * points.patches(random, 300))
        self._nozzles = np.exp(scenario.nozzle_sd * waves(random, points.radius_m[None], 12))

        self._gps = Gps(scenario)
        self._radiometers = [Radiometer(scenario, mount) for mount in scenario.radiometers]
        self._sensed_shares = depth_shares(0, SENSED_DEPTH_M, scenario.sensing_decay_m)
        self._line_random, self._probe_random = scenario.random("line"), scenario.random("probes")
        self._flow_random, self._logger_random = scenario.random("flow"), scenario.random("logger")
        self._probe_times_s: dict[int, list[int]] = {}
        self._today_mm = np.zeros((2, len(points)))  # actual and potential transpiration

    def vwc(self, top_m: float, bottom_m: float) -> Array:
        """The true mean water content between two depths, at each point."""
        return depth_shares(top_m, bottom_m) @ self.soil.vwc

    def field_mean(self, values: Array) -> float:
        return float(values[self.points.field].mean())

    def step(self) -> bytes:
        """Advances by `STEP_S`, and returns what the serial line carried meanwhile."""
        start_s, day = self.time_s, self.weather.day_at(self.time_s)
        before = self._sensed_shares @ self.soil.vwc
        self.move_water()
        self._take_probes()
        self._read_logger()
        times_s = self._epoch_times_s(start_s)
        epochs = self._gps.epochs(start_s, times_s, self.machine.bearing_deg(times_s))
        timed = [(time_s, text) for time_s, epoch in zip(times_s.tolist(), epochs, strict=True) for text in epoch]
        timed += self._frames(start_s, day, before) + self._flow_frames(start_s)
        timed.sort(key=lambda pair: round(pair[0] * 100))
        return transmit([text for _, text in timed], self.scenario.line_noise, self._line_random)

    def closing_epoch(self) -> bytes:
        """One undamaged epoch at the present time, which closes the last window of a log."""
        now_s = np.array([float(self.time_s)])
        (epoch,) = self._gps.epochs(self.time_s, now_s, self.machine.bearing_deg(now_s))
        return transmit(list(epoch), 0, self._line_random)

    def move_water(self) -> None:
        """Advances by `STEP_S` with the sensors and probes off, which is quicker."""
        start_s, end_s, points = self.time_s, self.time_s + STEP_S, self.points
        day = self.weather.day_at(start_s)
        rain_mm, et0_mm = self.weather.between(start_s, end_s)
        applied_mm = self.machine.applied_mm(start_s, end_s, points.radius_m, points.bearing_deg)
        arriving = {"rain_mm": rain_mm * self._exposure, "irrigation_mm": self._nozzles * applied_mm}
        wanted_mm = et0_mm * self.crop.kcb[day] * self._vigour
        losses = self.soil.step(
            days=STEP_S / DAY_S,
            water_mm=arriving["rain_mm"] + arriving["irrigation_mm"],
            evaporation_mm=np.full(len(points), et0_mm * self.crop.ke[day]),
            transpiration_mm=wanted_mm,
            roots=self.crop.roots(day),
        )
        for name, amount_mm in (arriving | losses._asdict() | {"potential_transpiration_mm": wanted_mm}).items():
            self.totals[name] += amount_mm
        self._today_mm += (losses.transpiration_mm, wanted_mm)
        self.time_s = end_s
        if self.weather.day_at(end_s) > day:
            self.totals["stress_days"] += self._today_mm[0] < STRESSED_BELOW * self._today_mm[1]
            self._today_mm[:] = 0

    def _epoch_times_s(self, start_s: int) -> Array:
        busy_s = _ticks(start_s, self.scenario.gps_period_s)
        parked_s = _ticks(start_s, self.scenario.parked_gps_period_s)
        return np.union1d(busy_s[self.machine.moving(busy_s)], parked_s[~self.machine.moving(parked_s)])

    def _frames(self, start_s: int, day: int, before: Array) -> list[tuple[float, str]]:
        times_s = _ticks(start_s, self.scenario.frame_period_s)
        times_s = times_s[self.machine.moving(times_s) | self.scenario.frames_when_parked]
        if not len(times_s):
            return []
        after = self._sensed_shares @ self.soil.vwc
        run = bisect.bisect_left(self.machine.run_starts_s, self.time_s)
        frames: list[tuple[float, str]] = []
        for track, radiometer in enumerate(self._radiometers):
            seen = self.points.on_track(track, radiometer.footprint_deg(self.machine.bearing_deg(times_s)))
            vwc = before[seen] + (after - before)[seen] * self._progress(start_s, times_s, seen)
            texts = radiometer.frames(times_s, vwc, run, float(self.crop.cover[day]), self.weather.heat(times_s))
            frames += zip(times_s.tolist(), texts, strict=True)
        return frames

    def _flow_frames(self, start_s: int) -> list[tuple[float, str]]:
        frames = []
        for time_s in _ticks(start_s, self.scenario.flow_period_s).tolist() if self.scenario.flow_period_s else ():
            flow = self.machine.flow_l_per_s(time_s) * self._flow_random.normal(1, 0.01)
            frames.append((time_s, f"PRADF,{_PRESSURE_KPA if flow else 0},{flow:.1f}"))
        return frames

    def _read_logger(self) -> None:
        if (logger := self.scenario.logger) and self.time_s % HOUR_S == 0:
            true = [self.vwc(cm / 100 - 0.03, cm / 100 + 0.03)[logger.point] for cm in logger.depths_cm]
            read = self._logger_random.normal(np.add(true, logger.offset_vwc), logger.noise_sd)
            self.logged.append((self.time_s, read.tolist()))

    def _progress(self, start_s: int, times_s: Array, seen: NDArray[np.intp]) -> Array:
        """How much of the step's change had happened at each reading. Ground ahead of the spray is still dry."""
        where = self.points.radius_m[seen], self.points.bearing_deg[seen]
        so_far_mm, in_all_mm = (self.machine.applied_mm(start_s, end_s, *where) for end_s in (times_s, self.time_s))
        return np.where(in_all_mm > 0, so_far_mm / np.maximum(in_all_mm, 1e-12), (times_s - start_s) / STEP_S)

    def _take_probes(self) -> None:
        """A few readings early in each run, within some metres of where a radiometer is looking."""
        scenario, random = self.scenario, self._probe_random
        run = bisect.bisect_left(self.machine.run_starts_s, self.time_s)
        if run and self._radiometers and run not in self._probe_times_s:
            steps = random.integers(_PROBING_STEPS, size=scenario.probes_per_run)
            self._probe_times_s[run] = (self.time_s + STEP_S * steps).tolist()
        for _ in range(self._probe_times_s.get(run, []).count(self.time_s)):
            track = int(random.integers(len(self._radiometers)))
            radiometer = self._radiometers[track]
            aside_deg = np.degrees(random.normal(0, 2, 1) / radiometer.mount.radius_m)
            footprint_deg = radiometer.footprint_deg(self.machine.bearing_deg(self.time_s))
            point = int(self.points.on_track(track, footprint_deg + aside_deg)[0])
            for top_m in (0, 0.2, 0.4) if scenario.deep_probes else (0,):
                vwc = self.vwc(top_m, top_m + 0.2)[point] + random.normal(0, scenario.probe_sd)
                if self.points.inside[point]:
                    self.probes.append(Probe(self.time_s, point, top_m, top_m + 0.2, max(vwc, 0.01)))


def _ticks(start_s: int, period_s: float) -> Array:
    """The multiples of a period that fall in the step from `start_s`."""
    first, last = (math.ceil(time_s / period_s - 1e-4) for time_s in (start_s, start_s + STEP_S))
    return np.round(np.arange(first, last) * float(period_s), 2)
