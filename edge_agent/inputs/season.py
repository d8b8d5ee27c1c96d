"""All that the farm knows, as answers for any span of time.

`Inputs` never changes, and its answers are plain values that depend on nothing but its rows and the configuration.
So the pipeline can compare the answers of two of them, window by window, to find where late data changes the past.
"""

import copy
import datetime as dt
import zlib
from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, Self

import numpy as np

from edge_agent.config import Config
from edge_agent.errors import InputError
from edge_agent.inputs.arcs import field_arcs
from edge_agent.inputs.crops import Canopy
from edge_agent.inputs.irrigation import Irrigation, Journal, Wetting, mean_depth_mm
from edge_agent.inputs.records import EDGE_M
from edge_agent.inputs.rows import CalibrationRow, CropEventRow, IrrigationRow, ProbeRow, WeatherRow
from edge_agent.inputs.soil.prior import soil_notices
from edge_agent.inputs.weather.almanac import Almanac, Source, Weather
from edge_agent.inputs.weather.days import day_start_s
from edge_agent.inputs.weather.sun import Daylight
from edge_agent.times import DAY_S
from edge_agent.window import Window
from estimator.soil import Array

PROFILE_DEPTH_M = 0.4


class Atmosphere(NamedTuple):
    """Potential amounts over a span. `assumed` says that some of them were not measured."""

    rain_mm: float
    evaporation_mm: float
    transpiration_mm: float
    root_depth_m: float
    assumed: bool


class Day(NamedTuple):
    date: dt.date
    et0_mm: float
    rain_mm: float
    tmean_c: float
    kc: float
    root_depth_m: float
    depletion_fraction: float
    source: Source
    growing: bool
    kcb: float  # the part of the crop coefficient that is transpiration


class Probe(NamedTuple):
    time_s: float
    radius_m: float
    bearing_deg: float
    top_m: float
    bottom_m: float
    vwc: float
    fixed: bool = False  # a buried logger's, which has an offset of its own


class Line(NamedTuple):
    """VWC = -a·T_sys + b."""

    a: float
    b: float


class _LocalDay(NamedTuple):
    start_s: float
    end_s: float
    weather: Weather
    canopies: tuple[Canopy, ...]
    by_arc: tuple[Day, ...]
    daylight: Daylight
    whole_daylight: float
    digest: int  # of all but the rain


def configured_line(config: Config, radiometer_id: str | None) -> Line:
    own = next((radiometer for radiometer in config.radiometer if radiometer.id == radiometer_id), None)
    a, b = (own and own.a) or config.calibration.a, (own and own.b) or config.calibration.b
    if not (a and b):
        raise InputError("the configuration has no radiometer. Add a [[radiometer]], and calibration.a and b.")
    return Line(a, b)


class Inputs:
    def __init__(
        self,
        config: Config,
        weather: Iterable[WeatherRow] = (),
        irrigation: Iterable[IrrigationRow] = (),
        probes: Iterable[ProbeRow] = (),
        calibration: Iterable[CalibrationRow] = (),
        crop_events: Iterable[CropEventRow] = (),
    ) -> None:
        """Later rows of weather and calibration win over earlier ones."""
        self._config, self._zone = config, config.pivot.zone
        self._almanac = Almanac(weather, config.pivot.latitude)
        self.arcs = field_arcs(config, self._almanac, list(crop_events))
        self.arc_of_sector = np.argmax([arc.sectors for arc in self.arcs], axis=0)
        self._arc_of_column = np.tile(self.arc_of_sector, config.grid.rings)
        self._soil_notices = soil_notices(config)
        self._irrigation = Irrigation(irrigation, config)
        self._probes = sorted(filter(None, map(self._place, probes)))
        self._probe_times_s = [probe.time_s for probe in self._probes]
        self._lines = [
            (row.time.timestamp() if row.time else 0, row.radiometer, Line(row.a, row.b)) for row in calibration
        ]
        self._configured_lines = {mount.id: configured_line(config, mount.id) for mount in config.radiometer}
        self._days: dict[dt.date, _LocalDay] = {}
        self._latest_day: _LocalDay | None = None

    def with_journal(self, windows: Journal, until_s: float) -> Self:
        """A copy that shares each diary depth out by the speeds in the stored windows, up to that time."""
        informed = copy.copy(self)
        informed._irrigation = self._irrigation.with_journal(windows, until_s)
        return informed

    def may_be_revised_by(self, window: Window) -> bool:
        """Whether the pipe pauses in this window, so that `is_revised_by` must be asked once it is stored."""
        return self._irrigation.is_pause(window)

    def is_revised_by(self, window: Window) -> bool:
        """Whether this window, which is now in the journal, ends a pass whose water must be booked again."""
        return self._irrigation.is_revised_by(window)

    def digest(self, window: Window) -> int:
        """Differs between two `Inputs` if the model would be given anything different for this window."""
        start_s, end_s = window.start_s, window.end_s
        used = (
            [(day.digest, _rain_mm(day, start_s, end_s)) for day in self._local_days(start_s, end_s)],
            self.wettings(window),
            self.probes_in(start_s, end_s),
            [tuple(self.calibration_at(start_s, id_)) for id_ in self._configured_lines],
        )
        return zlib.crc32(repr(used).encode())

    def atmosphere(self, start_s: float, end_s: float, arc: int = 0) -> Atmosphere:
        rain_mm = evaporation_mm = transpiration_mm = 0.0
        assumed = False
        for day in self._local_days(start_s, end_s):
            canopy = day.canopies[arc]
            share = day.daylight.between(max(start_s, day.start_s), min(end_s, day.end_s)) / day.whole_daylight
            evaporation_mm += day.weather.et0_mm * share * canopy.evaporation_kc
            transpiration_mm += day.weather.et0_mm * share * canopy.transpiration_kc
            rain_mm += _rain_mm(day, start_s, end_s)
            assumed |= day.weather.source != "measured"
        return Atmosphere(rain_mm, evaporation_mm, transpiration_mm, canopy.root_depth_m, assumed)

    def day(self, date: dt.date, arc: int = 0) -> Day:
        return self._local_day(date).by_arc[arc]

    def days_at(self, time_s: float) -> tuple[Day, ...]:
        """For each arc, the local day that has run up to this time."""
        return self._local_days(time_s - 1, time_s)[0].by_arc

    def by_column(self, by_arc: Sequence[float]) -> float | Array:
        """A plain number where the whole field is alike."""
        return by_arc[0] if len(by_arc) == 1 or len(set(by_arc)) == 1 else np.array(by_arc)[self._arc_of_column]

    def root_depth_m(self, time_s: float) -> float | Array:
        return self.by_column([day.root_depth_m for day in self.days_at(time_s)])

    def wettings(self, window: Window) -> tuple[Wetting, ...]:
        """The water on the ground that the window's sweep crossed, or under a pipe that stands."""
        return self._irrigation.wettings(window)

    def irrigation_mm(self, window: Window) -> float:
        """The mean depth of the window's wettings."""
        return mean_depth_mm(self.wettings(window))

    def diary_says_wet(self, time_s: float, bearing_deg: float) -> bool | None:
        """None where no run with an end covers that time."""
        return self._irrigation.diary.says_wet(time_s, bearing_deg)

    def last_profile_s(self, time_s: float) -> float | None:
        """When a probe last read the subsoil, in the half year up to that time."""
        recent = reversed(self.probes_in(time_s - 183 * DAY_S, time_s + 1e-3))
        return next((probe.time_s for probe in recent if probe.bottom_m >= PROFILE_DEPTH_M), None)

    def probes_in(self, start_s: float, end_s: float) -> tuple[Probe, ...]:
        """From `start_s` up to, but not at, `end_s`."""
        times_s = self._probe_times_s
        return tuple(self._probes[bisect_left(times_s, start_s) : bisect_left(times_s, end_s)])

    def keeping_probes(self, keep: Callable[[Probe], bool]) -> Self:
        """A copy with only those probes."""
        kept = copy.copy(self)
        kept._probes = list(filter(keep, self._probes))
        kept._probe_times_s = [probe.time_s for probe in kept._probes]
        return kept

    def calibration_at(self, time_s: float, radiometer_id: str) -> Line:
        for from_s, radiometer, line in reversed(self._lines):
            if from_s <= time_s and radiometer in (None, radiometer_id):
                return line
        return self._configured_lines.get(radiometer_id) or configured_line(self._config, radiometer_id)

    def notices(self, time_s: float) -> list[str]:
        """What the grower should put right, as of that time."""
        today = dt.datetime.fromtimestamp(time_s, self._zone).date()
        return [*filter(None, (arc.notice(today) for arc in self.arcs)), *self._soil_notices]

    def _local_days(self, start_s: float, end_s: float) -> list[_LocalDay]:
        """The days that a span touches. Windows come in order, so it is mostly the day of the last call."""
        day = self._latest_day
        if not (day and day.start_s <= start_s < day.end_s):
            day = self._latest_day = self._local_day(dt.datetime.fromtimestamp(start_s, self._zone).date())
        days = [day]
        while days[-1].end_s < end_s:
            days.append(self._local_day(days[-1].by_arc[0].date + dt.timedelta(1)))
        return days

    def _local_day(self, date: dt.date) -> _LocalDay:
        if date not in self._days:
            pivot, weather = self._config.pivot, self._almanac.weather(date)
            start_s, end_s = day_start_s(date, self._zone), day_start_s(date + dt.timedelta(1), self._zone)
            daylight = Daylight.at(pivot.latitude, pivot.longitude, date.timetuple().tm_yday)
            canopies = tuple(arc.canopy(date) for arc in self.arcs)
            by_arc = tuple(
                Day(
                    date,
                    weather.et0_mm,
                    weather.rain_mm,
                    weather.tmean_c,
                    canopy.kc,
                    canopy.root_depth_m,
                    arc.depletion_fraction,
                    weather.source,
                    bool(canopy.growing),
                    canopy.transpiration_kc,
                )
                for arc, canopy in zip(self.arcs, canopies, strict=True)
            )
            crops = canopies, [arc.depletion_fraction for arc in self.arcs], self.arc_of_sector.tolist()
            digest = zlib.crc32(repr((start_s, daylight, weather.et0_mm, weather.source, crops)).encode())
            self._days[date] = _LocalDay(
                start_s, end_s, weather, canopies, by_arc, daylight, daylight.between(start_s, end_s), digest
            )
        return self._days[date]

    def _place(self, row: ProbeRow) -> Probe | None:
        """None for a probe in another field."""
        pivot = self._config.pivot
        radius_m, bearing_deg = pivot.plane.polar(row.lat, row.lon)
        if radius_m > pivot.radius_m + EDGE_M:
            return None
        top_m, bottom_m = row.depth_top_cm / 100, row.depth_bottom_cm / 100
        radius_m = min(radius_m, pivot.radius_m)
        return Probe(row.time.timestamp(), radius_m, bearing_deg, top_m, bottom_m, row.vwc, row.fixed)


def _rain_mm(day: _LocalDay, from_s: float, to_s: float) -> float:
    """The part of the day's rain between two times. Rain with no timing falls evenly through the day."""
    if not day.weather.rain_mm:
        return 0.0
    from_s, to_s = from_s - day.start_s, to_s - day.start_s
    length_s = day.end_s - day.start_s
    rain_mm = 0.0
    for start_s, end_s, mm in day.weather.showers or ((0, length_s, day.weather.rain_mm),):
        early_s = max(end_s - length_s, 0)  # a sender that knew no zone may have timed rain past a short day's end
        first_s, last_s = max(start_s - early_s, 0), end_s - early_s
        rain_mm += mm * max(min(to_s, last_s) - max(from_s, first_s), 0) / (last_s - first_s)
    return rain_mm
