"""All that the farm knows, as answers for any span of time.

`Inputs` never changes, and its answers are plain values that depend on nothing but its rows and the configuration.
So the pipeline can compare the answers of two of them, window by window, to find where late data changes the past.
"""

import copy
import datetime as dt
from bisect import bisect_left
from collections.abc import Callable, Iterable
from typing import NamedTuple, Self

from edge_agent.config import Config
from edge_agent.inputs.crops import BASE_TEMPERATURE_C, Canopy, CropCurve
from edge_agent.inputs.irrigation import Irrigation
from edge_agent.inputs.records import EDGE_M
from edge_agent.inputs.rows import CalibrationRow, IrrigationRow, ProbeRow, WeatherRow
from edge_agent.inputs.soil.prior import soil_notices
from edge_agent.inputs.weather.almanac import Almanac, Source, Weather
from edge_agent.inputs.weather.days import day_start_s
from edge_agent.inputs.weather.sun import Daylight
from edge_agent.window import Window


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


class Probe(NamedTuple):
    time_s: float
    radius_m: float
    bearing_deg: float
    top_m: float
    bottom_m: float
    vwc: float


class Line(NamedTuple):
    """VWC = -a·T_sys + b."""

    a: float
    b: float


class _LocalDay(NamedTuple):
    start_s: float
    end_s: float
    weather: Weather
    canopy: Canopy
    daylight: Daylight


def configured_line(config: Config, radiometer_id: str | None) -> Line:
    own = next((radiometer for radiometer in config.radiometer if radiometer.id == radiometer_id), None)
    a, b = (own.a, own.b) if own else (None, None)
    return Line(config.calibration.a if a is None else a, config.calibration.b if b is None else b)


class Inputs:
    def __init__(
        self,
        config: Config,
        weather: Iterable[WeatherRow] = (),
        irrigation: Iterable[IrrigationRow] = (),
        probes: Iterable[ProbeRow] = (),
        calibration: Iterable[CalibrationRow] = (),
    ) -> None:
        """Later rows of weather and calibration win over earlier ones."""
        self._config, self._zone = config, config.pivot.zone
        self._almanac = Almanac(weather, config.pivot.latitude)
        self._curve = CropCurve(config.crop)
        self._soil_notices = soil_notices(config)
        self._irrigation = Irrigation(irrigation, config)
        self._probes = sorted(filter(None, map(self._place, probes)))
        self._lines = [
            (row.time.timestamp() if row.time else 0, row.radiometer, Line(row.a, row.b)) for row in calibration
        ]
        self._days: dict[dt.date, _LocalDay] = {}
        self._degree_days: dict[dt.date, list[float]] = {}

    def atmosphere(self, start_s: float, end_s: float) -> Atmosphere:
        rain_mm = evaporation_mm = transpiration_mm = 0.0
        assumed = False
        date = dt.datetime.fromtimestamp(start_s, self._zone).date()
        while True:
            day = self._local_day(date)
            from_s, to_s = max(start_s, day.start_s), min(end_s, day.end_s)
            if to_s > from_s:
                share = day.daylight.between(from_s, to_s) / day.daylight.between(day.start_s, day.end_s)
                evaporation_mm += day.weather.et0_mm * share * day.canopy.evaporation_kc
                transpiration_mm += day.weather.et0_mm * share * (day.canopy.kc - day.canopy.evaporation_kc)
                rain_mm += _rain_mm(day, from_s - day.start_s, to_s - day.start_s)
            assumed |= day.weather.source != "measured"
            if end_s <= day.end_s:
                return Atmosphere(rain_mm, evaporation_mm, transpiration_mm, day.canopy.root_depth_m, assumed)
            date += dt.timedelta(1)

    def day(self, date: dt.date) -> Day:
        _, _, weather, canopy, _ = self._local_day(date)
        fraction = self._curve.crop.depletion_fraction
        return Day(
            date,
            weather.et0_mm,
            weather.rain_mm,
            weather.tmean_c,
            canopy.kc,
            canopy.root_depth_m,
            fraction,
            weather.source,
        )

    def irrigation_mm(self, window: Window) -> float:
        """The depth on the ground that the window's sweep crossed."""
        return self._irrigation.depth_mm(window)

    def irrigation_is_recorded(self, window: Window) -> bool:
        return self._irrigation.is_recorded(window)

    def probes_in(self, start_s: float, end_s: float) -> tuple[Probe, ...]:
        """From `start_s` up to, but not at, `end_s`."""
        first, last = (bisect_left(self._probes, time_s, key=lambda probe: probe.time_s) for time_s in (start_s, end_s))
        return tuple(self._probes[first:last])

    def keeping_probes(self, keep: Callable[[Probe], bool]) -> Self:
        """A copy with only those probes."""
        kept = copy.copy(self)
        kept._probes = list(filter(keep, self._probes))
        return kept

    def calibration_at(self, time_s: float, radiometer_id: str) -> Line:
        for from_s, radiometer, line in reversed(self._lines):
            if from_s <= time_s and radiometer in (None, radiometer_id):
                return line
        return configured_line(self._config, radiometer_id)

    def notices(self, time_s: float) -> list[str]:
        """What the grower should put right, as of that time."""
        planted = self._curve.planted_for(dt.datetime.fromtimestamp(time_s, self._zone).date())
        if planted in (None, self._config.crop.planted) or self._curve.crop.perennial:
            return self._soil_notices
        stale = f"crop.planted is over a year old, so the same crop is assumed, planted on {planted}. Update [crop]."
        return [stale, *self._soil_notices]

    def _local_day(self, date: dt.date) -> _LocalDay:
        if date not in self._days:
            pivot = self._config.pivot
            self._days[date] = _LocalDay(
                day_start_s(date, self._zone),
                day_start_s(date + dt.timedelta(1), self._zone),
                self._almanac.weather(date),
                self._curve.canopy(date, self._degree_days_before(date)),
                Daylight.at(pivot.latitude, pivot.longitude, date.timetuple().tm_yday),
            )
        return self._days[date]

    def _degree_days_before(self, date: dt.date) -> float:
        planted = self._curve.planted_for(date)
        if planted is None or not self._curve.by_degree_days:
            return 0.0
        sums = self._degree_days.setdefault(planted, [0.0])
        for age_days in range(len(sums) - 1, (date - planted).days):
            sums.append(sums[-1] + max(self._almanac.tmean_c(planted + dt.timedelta(age_days)) - BASE_TEMPERATURE_C, 0))
        return sums[(date - planted).days]

    def _place(self, row: ProbeRow) -> Probe | None:
        """None for a probe in another field."""
        pivot = self._config.pivot
        radius_m, bearing_deg = pivot.plane.polar(row.lat, row.lon)
        if radius_m > pivot.radius_m + EDGE_M:
            return None
        top_m, bottom_m = row.depth_top_cm / 100, row.depth_bottom_cm / 100
        return Probe(row.time.timestamp(), min(radius_m, pivot.radius_m), bearing_deg, top_m, bottom_m, row.vwc)


def _rain_mm(day: _LocalDay, from_s: float, to_s: float) -> float:
    """Between two times since the day's start. Rain with no timing falls evenly through the day."""
    length_s = day.end_s - day.start_s
    rain_mm = 0.0
    for start_s, end_s, mm in day.weather.showers or ((0, length_s, day.weather.rain_mm),):
        early_s = max(end_s - length_s, 0)  # a sender that knew no zone may have timed rain past a short day's end
        first_s, last_s = max(start_s - early_s, 0), end_s - early_s
        rain_mm += mm * max(min(to_s, last_s) - max(from_s, first_s), 0) / (last_s - first_s)
    return rain_mm
