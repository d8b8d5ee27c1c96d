"""One window's fixes as a straight line of bearing against time.

Each fix is a metre or so out, and the tip moves 6 m in a window. Medians give the line, so a wild fix moves nothing.
"""

import math
from statistics import median, median_low
from typing import NamedTuple

import numpy as np

from edge_agent.geometry import turn_deg

RADIUS_SCATTER_M = 12.0  # the GPS is bolted to the pipe, so a fix further than this from its circle is wrong
_MIN_FIXES_FOR_SLOPE = 4
_MIN_SPAN_FOR_SLOPE_S = 120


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

    def bearing_at(self, time_s: float) -> float:
        return (self.last_deg + self.speed_deg_per_s * (time_s - self.last_s)) % 360

    def degrees(self, distance_m: float) -> float:
        """The angle that a distance along the GPS's circle spans."""
        return math.degrees(distance_m / self.radius_m)


def fit_course(points: list[Point]) -> Course:
    radius_m = median_low(point.radius_m for point in points)
    points = [point for point in points if abs(point.radius_m - radius_m) <= RADIUS_SCATTER_M]
    before_s = np.array([point.time_s - points[-1].time_s for point in points])
    bearing_rad = np.radians([point.bearing_deg for point in points])
    middle_deg = math.degrees(math.atan2(np.sin(bearing_rad).sum(), np.cos(bearing_rad).sum()))
    turned_deg = np.array([turn_deg(middle_deg, point.bearing_deg) for point in points])
    speed_deg_per_s = 0.0
    if len(points) >= _MIN_FIXES_FOR_SLOPE and -before_s[0] >= _MIN_SPAN_FOR_SLOPE_S:
        early, late = np.triu_indices(len(points), 1)  # Theil-Sen
        speed_deg_per_s = float(np.median((turned_deg[late] - turned_deg[early]) / (before_s[late] - before_s[early])))
    last_deg = middle_deg + median((turned_deg - speed_deg_per_s * before_s).tolist())
    return Course(points[0].time_s, points[-1].time_s, radius_m, last_deg % 360, speed_deg_per_s)
