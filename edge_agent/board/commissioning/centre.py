"""Finds the pivot point from the track of a GPS that rides on the pipe.

A real log holds days of parking, wild positions, and perhaps the drive to the field. So a first circle is the one,
of many through three random points, that the most ground agrees with. It is refined on the median of each stretch of
the arc. A GPS's error drifts over many minutes while the pipe moves a few metres, so a stretch counts as one
measurement however many fixes it holds, and the uncertainty comes from the scatter between stretches.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge_agent.geometry import Plane
from firmware_bridge.events import Fix

MAX_ERROR_M = 10.0  # about one ring of the default grid; one pass over a quarter circle just reaches it
MIN_ARC_DEG = 45.0

_WHOLE_DEG = 350
_MAX_FIXES = 20_000
_RADIUS_RANGE_M = (15.0, 1500.0)
_PATCH_M = 8.0
_TRACK_HALF_WIDTH_M = 8.0
_TRIALS = 500
_STRETCH_M = 20.0
_STRETCH_COUNT_RANGE = (8, 48)
_LEAST_SCATTER_M = 0.1
_LIKENESS_RANGE = (0.15, 0.8)  # never zero: the fit itself hides some correlation
_KEEP_MOVING = "Record while the pivot goes further round, or give the pivot point with --latitude and --longitude."

Points = NDArray[np.complex128]  # metres: north is the real part and east the imaginary, so an angle is a bearing


class Unfit(Exception):
    """The track cannot place the pivot point. The message says why, and what to do."""


class Centre(NamedTuple):
    lat_deg: float
    lon_deg: float
    error_m: float  # 95% bound, in the direction that the arc pins down worst
    gps_radius_m: float
    from_deg: float
    span_deg: float
    stray_share: float  # of the fixes

    def describe(self) -> str:
        lines = [
            f"The pivot point is {self.lat_deg:.7f}, {self.lon_deg:.7f}, to within {self.error_m:.1f} m (95%); "
            f"{self.stray_share:.1%} of the fixes were off the circle and left out.",
            f"The GPS rides {self.gps_radius_m:.1f} m out. That is not the wetted radius, which takes in the rest of "
            "the pipe and the end gun.",
        ]
        if self.span_deg < _WHOLE_DEG:
            ends = f"{self.from_deg:.0f} {(self.from_deg + self.span_deg) % 360:.0f}"
            lines.append(f"The track covers {self.span_deg:.0f}°. If the machine goes no further, give --arc {ends}.")
        return "\n".join(lines)


def fit_centre(fixes: Iterable[Fix]) -> Centre:
    """Where several receivers ride on the pipe, the one that gives the best fit is used."""
    centres, refusal = [], Unfit("it holds no GPS fix. `pivot-agent decode` shows what it does hold.")
    for track in _tracks(fixes):
        try:
            centres.append(_fit_track(track))
        except Unfit as error:
            refusal = error
    if not centres:
        raise refusal
    return min(centres, key=lambda centre: centre.error_m)


def _tracks(fixes: Iterable[Fix]) -> list[list[Fix]]:
    """Each port's fixes, thinned evenly so that a log of any length fits in memory."""
    tracks: dict[str, list[Fix]] = {}
    counts: dict[str, int] = {}
    strides: dict[str, int] = {}
    for fix in fixes:
        counts[fix.port] = counts.get(fix.port, 0) + 1
        if counts[fix.port] % strides.setdefault(fix.port, 1) == 0:
            track = tracks.setdefault(fix.port, [])
            track.append(fix)
            if len(track) == _MAX_FIXES:
                del track[::2]
                strides[fix.port] *= 2
    return list(tracks.values())


def _fit_track(track: list[Fix]) -> Centre:
    middle = len(track) // 2
    plane = Plane(sorted(fix.lat_deg for fix in track)[middle], sorted(fix.lon_deg for fix in track)[middle])
    points = np.array([plane.east_north_m(fix.lat_deg, fix.lon_deg) for fix in track]) @ [1j, 1]
    centre, radius_m = _first_circle(points)
    for _ in range(6):
        on_track = points[abs(abs(points - centre) - radius_m) < _TRACK_HALF_WIDTH_M] - centre
        from_rad, span_rad = _arc(np.angle(on_track))
        shift, radius_m, error_m = _refine(on_track, radius_m, from_rad, span_rad)
        centre += shift
    if error_m > MAX_ERROR_M:
        raise Unfit(
            f"an arc of {math.degrees(span_rad):.0f}° places the pivot point only to ±{error_m:.1f} m, "
            f"and ±{MAX_ERROR_M:g} m is needed. {_KEEP_MOVING}"
        )
    lat_deg, lon_deg = plane.lat_lon(abs(centre), float(np.angle(centre, deg=True)))
    stray_share = 1 - len(on_track) / len(points)
    return Centre(lat_deg, lon_deg, error_m, radius_m, math.degrees(from_rad), math.degrees(span_rad), stray_share)


def _first_circle(points: Points) -> tuple[complex, float]:
    # One vote for each patch of ground, so that parking counts for nothing. Patches are drawn by how often the GPS
    # came back to them, up to a point, which favours the slow pipe over a truck or a wild position.
    _, first, visits = np.unique(np.round(points / _PATCH_M), return_index=True, return_counts=True)
    patches, votes = points[first], np.minimum(visits, 5)
    a, b, c = np.random.default_rng(0).choice(patches, (3, _TRIALS), p=votes / votes.sum())
    with np.errstate(all="ignore"):  # three points in a line have no circle
        ratio = (c - a) / (b - a)
        centres = a + (b - a) * (ratio - abs(ratio) ** 2) / (2j * ratio.imag)
        radii_m = abs(a - centres)
    possible = (radii_m >= _RADIUS_RANGE_M[0]) & (radii_m <= _RADIUS_RANGE_M[1])
    if not possible.any():
        raise Unfit(f"the GPS hardly moved, or not along a pivot's circle. {_KEEP_MOVING}")
    circles = list(zip(centres[possible], radii_m[possible], strict=True))
    support = [votes @ np.maximum(0, 1 - abs(abs(patches - at) - r_m) / _TRACK_HALF_WIDTH_M) for at, r_m in circles]
    centre, radius_m = circles[np.argmax(support)]
    if votes @ (abs(abs(patches - centre) - radius_m) < _TRACK_HALF_WIDTH_M) < votes.sum() / 2:
        raise Unfit("most of the track lies on no one circle. Record with the GPS fixed to the pipe.")
    return complex(centre), float(radius_m)


def _arc(bearings_rad: NDArray[np.float64]) -> tuple[float, float]:
    """The start and the clockwise span of the shortest arc that holds the bearings."""
    ordered = np.sort(bearings_rad % math.tau)
    gaps = np.diff(ordered, prepend=ordered[-1] - math.tau)
    return float(ordered[gaps.argmax()]), math.tau - float(gaps.max())


def _refine(offsets: Points, radius_m: float, from_rad: float, span_rad: float) -> tuple[complex, float, float]:
    """One Gauss-Newton step on points measured from the centre: the centre's shift, the radius and the error."""
    fewest, most = _STRETCH_COUNT_RANGE
    count = min(most, int(span_rad * radius_m / _STRETCH_M))
    along_rad = (np.angle(offsets) % math.tau - from_rad) % math.tau
    stretch = np.minimum(along_rad * count // max(span_rad, 1e-9), count - 1)
    members = [stretch == number for number in np.unique(stretch)]
    if math.degrees(span_rad) < MIN_ARC_DEG or len(members) < fewest:
        raise Unfit(
            f"the track is too short to place the pivot point: that takes an arc of at least {MIN_ARC_DEG:g}° "
            f"and {fewest * _STRETCH_M:g} m. {_KEEP_MOVING}"
        )
    bearings_rad = from_rad + np.array([np.median(along_rad[member]) for member in members])
    radii_m = np.array([np.median(abs(offsets[member])) for member in members])
    design = np.column_stack([np.cos(bearings_rad), np.sin(bearings_rad), np.ones(len(members))])
    solution = np.linalg.lstsq(design, radii_m)[0]
    return complex(*solution[:2]), float(solution[2]), _error_m(design, radii_m - design @ solution)


def _error_m(design: NDArray[np.float64], residuals_m: NDArray[np.float64]) -> float:
    """The longer half-axis of the centre's 95% ellipse, widened where neighbouring stretches err alike."""
    freedom = len(residuals_m) - design.shape[1]
    squares_m2 = max(residuals_m @ residuals_m, freedom * _LEAST_SCATTER_M**2)
    likeness = np.clip(residuals_m[1:] @ residuals_m[:-1] / squares_m2, *_LIKENESS_RANGE)
    variance_m2 = squares_m2 / freedom * (1 + likeness) / (1 - likeness)
    worst = np.linalg.eigvalsh(np.linalg.pinv(design.T @ design)[:2, :2])[-1]
    quantile = freedom * (0.05 ** (-2 / freedom) - 1)  # 95%, of twice Fisher's F with 2 and `freedom` degrees
    return math.sqrt(quantile * variance_m2 * worst)
