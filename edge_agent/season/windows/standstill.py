"""Tells a pipe that stands from one that moves, as soon as the GPS can show it.

At its slowest the rim moves 9 m in 20 minutes, and a plain receiver wanders 2 m in that time, so no dead band is
both quick and safe. Instead the recent track is fitted by generalised least squares, with the wander as a
Gauss-Markov process. The pipe has stopped when that explains the track better than each rival does: that it went on
as before, that it slowed down, and that it turned back. The receiver's noise is learned from the radius, which
cannot truly change. A start is less urgent, and is seen by a plain dead band.
"""

import math
from dataclasses import dataclass, field
from itertools import groupby
from statistics import median

import numpy as np

from edge_agent.geometry import turn_deg
from edge_agent.season.windows.course import RADIUS_SCATTER_M, Course
from edge_agent.times import HOUR_S, MINUTE_S, WINDOW_S
from edge_agent.window import Pipe
from estimator.soil import Array

SLOWEST_DEG_PER_S = 360 / (80 * HOUR_S)  # of usual speeds; a third of it still counts as moving
WANDER_S = 10 * MINUTE_S
SLIP = 0.02  # of an hour's travel: no machine keeps its speed exactly
BAND_M, BAND_SIGMAS = 4.0, 6.0
LEAST_STAND_S = 14 * MINUTE_S

# By how much standing must beat going on as before, which is true in nearly every window, and any other change, in
# chi-squared. A stand that is still short can wait for the next window, so it must be clearer.
LONG_STAND_S = 19 * MINUTE_S
SHORT_MARGINS, LONG_MARGINS = (26.0, 6.0), (18.0, 0.0)

_FINE, _COARSE = 18, 24  # places kept: the newest, and one in five of those before
_LONG_LAG = 10  # places, across which the wander has forgotten itself
_LEAST_NOISE_M2 = 0.2**2  # a tower moves in steps, which the radius does not show
_NOISE_COUNTS = 30, 700  # how many places the first guess of the noise weighs, and how many are remembered


@dataclass
class Standstill:
    """The pipe has been `moving`, or not, from `since_s`, and is known to have been so still at `sure_s`."""

    moving: bool = False
    since_s: float = 0.0
    sure_s: float = 0.0
    track: list[list[float]] = field(default_factory=list)  # time, unwrapped bearing and radius of each place
    rest_deg: float = 0.0  # the mean of the places at which it is known to have stood
    near_m2: float = 0.25  # half the mean square change of the radius from one place to the next
    far_m2: float = 1.5  # and across `_LONG_LAG` places
    noise_count: int = _NOISE_COUNTS[0]

    def close(self, course: Course | None, pipe: Pipe) -> Pipe:
        """Closes a window, given its course if that was accepted."""
        if course:
            self.take(course)
        return pipe._replace(moving=self.moving, since_s=self.since_s, sure_s=self.sure_s)

    def take(self, course: Course) -> None:
        slowest_m_per_s = math.radians(SLOWEST_DEG_PER_S) * course.radius_m
        spacing_s = next((s for s in (120, 300) if slowest_m_per_s * s > 0.5), WINDOW_S)
        self._extend(course, spacing_s)
        if not self.since_s:
            self.since_s = self.sure_s = self.track[0][0]
        now_s, now_deg, _ = self.track[-1]
        sd_deg = course.degrees(math.sqrt(max(self.far_m2, _LEAST_NOISE_M2)))
        band_deg = max(course.degrees(BAND_M), BAND_SIGMAS * sd_deg)
        if not self.moving and (
            rest := [deg for time_s, deg, _ in self.track if self.since_s <= time_s <= self.sure_s]
        ):
            self.rest_deg = sum(rest) / len(rest)

        if self.moving and (stopped_s := self._stopped_s(course, spacing_s, sd_deg)):
            self.moving, self.since_s, self.sure_s = False, stopped_s, now_s
        elif self.moving:
            left_s = (time_s for time_s, deg, _ in reversed(self.track) if abs(deg - now_deg) > band_deg)
            self.sure_s = max(self.sure_s, next(left_s, 0.0))
        elif abs(now_deg - self.rest_deg) > band_deg:
            near_s = (time_s for time_s, deg, _ in reversed(self.track) if abs(deg - self.rest_deg) < band_deg / 3)
            self.moving = True
            self.since_s = self.sure_s = next(near_s, self.sure_s)
        else:
            unseen_s = (abs(now_deg - self.rest_deg) + 3 * sd_deg) / SLOWEST_DEG_PER_S  # it may have set off
            self.sure_s = max(self.sure_s, round(now_s - unseen_s))

    def _extend(self, course: Course, spacing_s: int) -> None:
        """Each place is the median of a few fixes, so a wild one moves nothing. The stored list is never changed."""
        track = list(self.track)
        origin_deg = track[-1][1] + turn_deg(track[-1][1], course.last_deg) if track else course.last_deg
        points = (point for point in course.points if abs(point.radius_m - course.radius_m) <= RADIUS_SCATTER_M)
        for _, fixes in groupby(points, lambda point: point.time_s // spacing_s):
            times_s, radii_m, bearings_deg = zip(*fixes, strict=True)
            deg = origin_deg + median([turn_deg(course.last_deg, each) for each in bearings_deg])
            radius_m = median(radii_m)
            if len(track) >= _LONG_LAG:
                self.noise_count = min(self.noise_count + 1, _NOISE_COUNTS[1])
                self.near_m2 = self._learned(self.near_m2, radius_m - track[-1][2])
                self.far_m2 = self._learned(self.far_m2, radius_m - track[-_LONG_LAG][2])
            track.append([int(median(times_s)), round(deg, 3), round(radius_m, 2)])
            if len(track) > _FINE + 1 and track[-_FINE - 1][0] - track[-_FINE - 2][0] < 4.5 * spacing_s:
                del track[-_FINE - 1]
        self.track = track[-_FINE - _COARSE :]

    def _learned(self, variance_m2: float, change_m: float) -> float:
        believable_m2 = min(change_m**2 / 2, 12 * variance_m2 + _LEAST_NOISE_M2)
        return variance_m2 + (believable_m2 - variance_m2) / self.noise_count

    def _stopped_s(self, course: Course, spacing_s: int, sd_deg: float) -> float | None:
        """When the pipe stopped, if it has. A shorter track is tried too, since each allows for only one change."""
        now_s, now_deg, _ = self.track[-1]
        if any(abs(deg - now_deg) > 5 * sd_deg for time_s, deg, _ in self.track if now_s - time_s <= LEAST_STAND_S):
            return None
        times_s, places_deg, _ = np.array([place for place in self.track if place[0] >= self.since_s]).T
        times_s, places_deg = times_s - now_s, places_deg - now_deg

        kept = math.exp(-spacing_s / WANDER_S)
        wander_m2 = max((self.far_m2 - self.near_m2) / (kept - kept**_LONG_LAG), _LEAST_NOISE_M2)
        white_m2 = max(self.near_m2 - wander_m2 * (1 - kept), _LEAST_NOISE_M2)
        noise_m2 = wander_m2 * np.exp(-abs(times_s[:, None] - times_s) / WANDER_S) + white_m2 * np.eye(len(times_s))
        noise = noise_m2 * course.degrees(1) ** 2
        hourly_deg = HOUR_S * places_deg[0] / min(times_s[0], -1)
        noise += (SLIP * hourly_deg) ** 2 * np.minimum.outer(-times_s, -times_s) / HOUR_S
        for last in (slice(None), slice(-_FINE - 2, None)):
            ago_s = _stop_time_s(times_s[last], places_deg[last], noise[last, last])
            if ago_s is not None and ago_s <= -LEAST_STAND_S:
                return now_s + ago_s
        return None


def _stop_time_s(times_s: Array, places_deg: Array, noise: Array) -> float | None:
    """Fits a line, and a line with one knee at each place in turn. Costs are chi-squared, less a common part."""
    if len(times_s) < 3:
        return None
    weights = np.linalg.inv(noise)
    totals = weights.sum(axis=0)
    weights -= np.outer(totals, totals) / totals.sum()  # the pipe may be anywhere
    least = SLOWEST_DEG_PER_S / 3

    sureness = times_s @ weights @ times_s
    speed = float(times_s @ weights @ places_deg / sureness)
    steady = sureness * (max(least - abs(speed), 0) ** 2 - speed**2)

    knees_s = times_s[1:-1]
    legs = np.stack([np.minimum(times_s - knees_s[:, None], 0), np.maximum(times_s - knees_s[:, None], 0)], axis=1)
    weighted = legs @ weights
    covariance, pull = np.linalg.inv(weighted @ legs.transpose(0, 2, 1)), weighted @ places_deg
    speeds = (covariance @ pull[:, :, None])[:, :, 0]
    free, (before, after), variance = -(speeds * pull).sum(axis=1), abs(speeds.T), covariance[:, 1, 1]
    slowed = np.maximum(np.maximum(before / 3, least), np.minimum(0.85 * before, SLOWEST_DEG_PER_S))
    changed = (free + np.maximum(slowed - after, 0) ** 2 / variance).min()
    stopped = free + after**2 / variance

    best = int(stopped.argmin())
    over_steady, over_change = LONG_MARGINS if knees_s[best] <= -LONG_STAND_S else SHORT_MARGINS
    if min(steady - over_steady, changed - over_change) < stopped[best]:
        return None
    fits = places_deg @ weights @ places_deg + stopped[best] < 2 * len(times_s) + 15  # or there were two changes
    return float(knees_s[best]) if fits else None
