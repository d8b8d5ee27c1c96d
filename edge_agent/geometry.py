"""Between latitude and longitude, and metres from the pivot point.

The plane touches the WGS 84 ellipsoid at the pivot point. Within a kilometre it is right to about 0.1 m.
"""

import math
from dataclasses import dataclass
from functools import cached_property

_EQUATOR_RADIUS_M = 6_378_137.0
_ECCENTRICITY_SQUARED = 6.69437999014e-3


def turn_deg(from_deg: float, to_deg: float) -> float:
    """The short way between two bearings, positive clockwise."""
    return (to_deg - from_deg + 180) % 360 - 180


@dataclass(frozen=True)
class Plane:
    """Flat ground around one point."""

    lat_deg: float
    lon_deg: float

    @cached_property
    def _m_per_deg(self) -> tuple[float, float]:
        lat_rad = math.radians(self.lat_deg)
        flattening = 1 - _ECCENTRICITY_SQUARED * math.sin(lat_rad) ** 2
        east_m = _EQUATOR_RADIUS_M * math.cos(lat_rad) / math.sqrt(flattening)
        north_m = _EQUATOR_RADIUS_M * (1 - _ECCENTRICITY_SQUARED) / flattening**1.5
        return math.radians(east_m), math.radians(north_m)

    def east_north_m(self, lat_deg: float, lon_deg: float) -> tuple[float, float]:
        east, north = self._m_per_deg
        return turn_deg(self.lon_deg, lon_deg) * east, (lat_deg - self.lat_deg) * north

    def polar(self, lat_deg: float, lon_deg: float) -> tuple[float, float]:
        """The radius in metres and the bearing in degrees."""
        east_m, north_m = self.east_north_m(lat_deg, lon_deg)
        return math.hypot(east_m, north_m), math.degrees(math.atan2(east_m, north_m)) % 360

    def lat_lon(self, radius_m: float, bearing_deg: float) -> tuple[float, float]:
        east, north = self._m_per_deg
        bearing_rad = math.radians(bearing_deg)
        lon_deg = self.lon_deg + radius_m * math.sin(bearing_rad) / east
        return self.lat_deg + radius_m * math.cos(bearing_rad) / north, turn_deg(0, lon_deg)
