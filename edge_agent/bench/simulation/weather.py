"""The weather on the field, and the somewhat different weather that the station reports."""

import math
from datetime import timedelta

import numpy as np

from edge_agent.bench.simulation.scenario import Array, Scenario
from edge_agent.times import DAY_S, HOUR_S

DAYS_AHEAD = 14  # the record runs on past the season, for the advice to look into
_MEAN_STORM_MM = 7.0


class Weather:
    """Daily arrays run from planting, or from the start if that is sooner."""

    def __init__(self, scenario: Scenario) -> None:
        first = min(scenario.planted, scenario.start)
        count = (scenario.start - first).days + math.ceil(scenario.days) + DAYS_AHEAD
        self.dates = [first + timedelta(day) for day in range(count)]
        self.midnights_s = np.array([scenario.midnight_s(day) for day in self.dates])

        # One row of draws for each day, so that a longer season begins with the same weather.
        spell, chill, et0_error, gauge_error = scenario.random("air").normal(size=(count, 4)).T
        chance, size, onset, length = scenario.random("storms").random((count, 4)).T
        for day in range(1, count):
            spell[day] = 0.6 * spell[day - 1] + 0.8 * spell[day]
        rainy = chance < scenario.rain_mm_per_day / _MEAN_STORM_MM
        self.rain_mm: Array = rainy * _MEAN_STORM_MM * (-np.log1p(-size)) ** 1.3 / 1.17
        self.et0_mm: Array = scenario.et0_mm * np.clip(1.06 + 0.2 * spell - 0.35 * rainy, 0.2, None)
        self.tmean_c: Array = scenario.tmean_c + 2.5 * spell + chill - 2 * rainy
        self.reported_rain_mm: Array = self.rain_mm * np.exp(scenario.gauge_sd * gauge_error)
        self.reported_et0_mm: Array = self.et0_mm * np.exp(scenario.et0_sd * et0_error)

        self._usual_et0_mm = scenario.et0_mm or 1.0
        self._storm_s = HOUR_S * (1 + 9 * length**2)
        self._onset_s = self.midnights_s + onset * (DAY_S - HOUR_S - self._storm_s)

    def day_at(self, time_s: float) -> int:
        return int(np.searchsorted(self.midnights_s, time_s, side="right")) - 1

    def heat(self, times_s: Array) -> Array:
        """The ground's daily swing: about 1 at 14:00 and -1 before dawn, and less on a dull day."""
        phase = 2 * np.pi * (times_s - self.midnights_s[0] - 14 * HOUR_S) / DAY_S
        brightness = np.interp(times_s, self.midnights_s + DAY_S / 2, self.et0_mm) / self._usual_et0_mm
        return brightness * (np.cos(phase) + 0.2 * np.cos(2 * phase + 0.5))

    def between(self, start_s: float, end_s: float) -> tuple[float, float]:
        """The true rain and reference ET, in mm. ET follows the sun from 06:00 to 21:00."""
        times_s = np.array([[start_s], [end_s]])
        fallen = np.clip((times_s - self._onset_s) / self._storm_s, 0, 1)
        daylight = np.clip((times_s - self.midnights_s - 6 * HOUR_S) / (15 * HOUR_S), 0, 1)
        evaporated = daylight**2 * (3 - 2 * daylight)
        return float((fallen[1] - fallen[0]) @ self.rain_mm), float((evaporated[1] - evaporated[0]) @ self.et0_mm)
