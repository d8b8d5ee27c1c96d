"""The weather of any day: measured if there is a row, else forecast, else assumed.

An assumed day has no rain. Its ET0 and temperature are the usual ones for the latitude and the date, moved by how
far the last week of measurements stood from those. It looks only backward, so a new row changes no earlier day.
"""

import math
from bisect import bisect_left
from collections.abc import Iterable
from datetime import date, timedelta
from statistics import fmean
from typing import Literal, NamedTuple

from edge_agent.inputs.rows import WeatherRow
from edge_agent.inputs.weather.days import Showers
from edge_agent.inputs.weather.reference_et import USUAL_RANGE_C
from edge_agent.inputs.weather.sun import hargreaves_mm, top_radiation_mj

RECENT_DAYS = 7
STALE_DAYS = 30

Source = Literal["measured", "forecast", "assumed"]


class Weather(NamedTuple):
    et0_mm: float
    rain_mm: float
    tmean_c: float
    showers: Showers
    source: Source  # the weaker of the rain's and the ET's


class Almanac:
    def __init__(self, rows: Iterable[WeatherRow], latitude_deg: float) -> None:
        """Of two rows for one day, the later wins for each value that it has. A forecast never beats a measurement."""
        self._latitude_deg = latitude_deg
        self._rows: dict[tuple[date, str], WeatherRow] = {}
        for row in sorted(rows, key=lambda row: not row.forecast):
            for name in ("et0_mm", "rain_mm", "tmean_c"):
                if getattr(row, name) is not None:
                    self._rows[row.date, name] = row
        self._measured = {
            name: sorted(day for (day, held), row in self._rows.items() if held == name and not row.forecast)
            for name in ("et0_mm", "tmean_c")
        }

    def weather(self, day: date) -> Weather:
        et0, rain = self._rows.get((day, "et0_mm")), self._rows.get((day, "rain_mm"))
        source: Source = (
            "assumed" if not (et0 and rain) else "forecast" if et0.forecast or rain.forecast else "measured"
        )
        et0_mm = (et0.et0_mm or 0.0) if et0 else self._assumed_et0_mm(day)
        rain_mm, showers = (rain.rain_mm or 0.0, rain.showers) if rain else (0.0, ())
        return Weather(et0_mm, rain_mm, self.tmean_c(day), showers, source)

    def tmean_c(self, day: date) -> float:
        if row := self._rows.get((day, "tmean_c")):
            return row.tmean_c or 0.0
        anomalies_c = [value - self._usual_c(past) for past, value in self._recent(day, "tmean_c")]
        return self._usual_c(day) + fmean(anomalies_c or [0.0])

    def _assumed_et0_mm(self, day: date) -> float:
        recent = self._recent(day, "et0_mm")
        # One usual day is counted in with them, so that a single dull day does not set the next month.
        usual_mm = self._usual_et0_mm(day)
        measured_mm = usual_mm + sum(value for _, value in recent)
        expected_mm = usual_mm + sum(self._usual_et0_mm(past) for past, _ in recent)
        return usual_mm * min(measured_mm / max(expected_mm, 1e-9), 3)

    def _recent(self, day: date, name: str) -> list[tuple[date, float]]:
        days = self._measured[name]
        end = bisect_left(days, day)
        recent = [past for past in days[max(end - RECENT_DAYS, 0) : end] if day - past <= timedelta(STALE_DAYS)]
        return [(past, getattr(self._rows[past, name], name)) for past in recent]

    def _usual_c(self, day: date) -> float:
        """A rough inland climate, warmest on 20 July in the north and half a year later in the south."""
        season = math.cos(math.tau * (day.timetuple().tm_yday - 201) / 365)
        return 27 - 0.008 * self._latitude_deg**2 + 0.24 * self._latitude_deg * season

    def _usual_et0_mm(self, day: date) -> float:
        top_mj = top_radiation_mj(self._latitude_deg, day.timetuple().tm_yday)
        return hargreaves_mm(top_mj, self._usual_c(day), USUAL_RANGE_C)
