"""The sun's path, as in FAO-56: how much radiation a day can have, and when in the day it comes."""

import math
from typing import NamedTuple

from edge_agent.times import DAY_S, HOUR_S


def top_radiation_mj(latitude_deg: float, day_of_year: int) -> float:
    """Above the atmosphere, per m² and day."""
    latitude, declination = math.radians(latitude_deg), _declination_rad(day_of_year)
    sunset = _sunset_rad(latitude_deg, day_of_year)
    nearness = 1 + 0.033 * math.cos(math.tau * day_of_year / 365)
    exposure = sunset * math.sin(latitude) * math.sin(declination)
    exposure += math.cos(latitude) * math.cos(declination) * math.sin(sunset)
    return 37.586 * nearness * exposure


def hargreaves_mm(top_mj: float, tmean_c: float, range_c: float) -> float:
    return max(0.0023 * (tmean_c + 17.8) * math.sqrt(max(range_c, 0)) * 0.408 * top_mj, 0.0)


class Daylight(NamedTuple):
    """ET follows half a sine wave from sunrise to sunset, by the sun and not by the clock."""

    sunrise_s: float  # after midnight UTC
    length_s: float

    @classmethod
    def at(cls, latitude_deg: float, longitude_deg: float, day_of_year: int) -> "Daylight":
        length_s = max(_sunset_rad(latitude_deg, day_of_year) / math.pi * DAY_S, 4 * HOUR_S)
        return cls(DAY_S * (0.5 - longitude_deg / 360) - length_s / 2, length_s)

    def between(self, start_s: float, end_s: float) -> float:
        """How many days' worth of ET falls between two times."""
        (first, before), (last, after) = self._progress(start_s), self._progress(end_s)
        return (last - first) + (after - before)

    def _progress(self, time_s: float) -> tuple[float, float]:
        days, since_sunrise_s = divmod(time_s - self.sunrise_s, DAY_S)
        return days, (1 - math.cos(math.pi * min(since_sunrise_s / self.length_s, 1))) / 2


def _declination_rad(day_of_year: int) -> float:
    return 0.409 * math.sin(math.tau * day_of_year / 365 - 1.39)


def _sunset_rad(latitude_deg: float, day_of_year: int) -> float:
    cosine = -math.tan(math.radians(latitude_deg)) * math.tan(_declination_rad(day_of_year))
    return math.acos(min(max(cosine, -1), 1))
