"""One window's fixes as a straight line of bearing against time.

Each fix is a metre or so out, and the tip moves 6 m in a window. Medians give the line, so a wild fix moves nothing.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from statistics import median
from typing import NamedTuple

import numpy as np

RADIUS_SCATTER_M = 12.0  # the GPS is bolted to the pipe, so a fix further than this from its circle is wrong
_MIN_FIXES_FOR_SLOPE = 4
_MIN_SPAN_FOR_SLOPE_S = 120
_pairs = lru_cache(64)(np.triu_indices)


class Point(NamedTuple):
    time_s: float
    radius_m: float
    bearing_deg: float


class Course(NamedTuple):
    first_s: float
    last_s: float
    radius_m: float
    last_deg: float
    speed_deg_per_s: float
    points: Sequence[Point] = ()

    def bearing_at(self, time_s: float) -> float:
        return (self.last_deg + self.speed_deg_per_s * (time_s - self.last_s)) % 360

    def degrees(self, distance_m: float) -> float:
        """The angle that a distance along the GPS's circle spans."""
        return math.degrees(distance_m / self.radius_m)


def fit_course(points: list[Point]) -> Course:
    radius_m = sorted([point.radius_m for point in points])[(len(points) - 1) // 2]
    times_s, _, bearings_deg = zip(
        *[it for it in points if abs(it.radius_m - radius_m) <= RADIUS_SCATTER_M], strict=True
    )
    before_s, bearing_deg = np.array(times_s) - times_s[-1], np.array(bearings_deg)
    bearing_rad = np.radians(bearing_deg)
    middle_deg = math.degrees(math.atan2(np.sin(bearing_rad).sum(), np.cos(bearing_rad).sum()))
    turned_deg = (bearing_deg - middle_deg + 180) % 360 - 180
    speed_deg_per_s = 0.0
    if len(times_s) >= _MIN_FIXES_FOR_SLOPE and -before_s[0] >= _MIN_SPAN_FOR_SLOPE_S:
        early, late = _pairs(len(times_s), 1)  # Theil-Sen
        slopes = np.sort((turned_deg[late] - turned_deg[early]) / (before_s[late] - before_s[early]))
        speed_deg_per_s = float(slopes[(slopes.size - 1) // 2] + slopes[slopes.size // 2]) / 2
    last_deg = middle_deg + median((turned_deg - speed_deg_per_s * before_s).tolist())
    return Course(times_s[0], times_s[-1], radius_m, last_deg % 360, speed_deg_per_s, points)
