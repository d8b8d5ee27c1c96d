"""The open window's fixes, from one GPS receiver or several."""

import math
from typing import Any

from edge_agent.config import Config
from edge_agent.config.sensors import Radiometer
from edge_agent.season.windows.course import RADIUS_SCATTER_M, Course, Point, fit_course
from edge_agent.season.windows.radiometer import Place
from edge_agent.times import HOUR_S, WINDOW_S
from firmware_bridge.events import Fix

KEEP_EVERY_S = 15  # GPS error wanders more slowly than this, so faster fixes add nothing
MIN_RADIUS_M = 5.0  # nearer the pivot point, a bearing is all noise
_PAST_RIM_M = 50.0
_OWN_FIX_AGE_S = 60


class Receivers:
    def __init__(self, config: Config, state: dict[str, Any] | None) -> None:
        state = state or {}
        self._plane = config.pivot.plane
        self._max_radius_m = config.pivot.radius_m + _PAST_RIM_M
        self._main_port = config.gps.port
        self._points = {port: [Point(*point) for point in kept] for port, kept in state.get("points", {}).items()}
        self._latest = {port: Point(*point) for port, point in state.get("latest", {}).items()}
        self._fixes: int = state.get("fixes", 0)
        self._interval_s: float = state.get("interval_s", 0.0)

    def state(self) -> dict[str, Any]:
        points = {port: list(kept) for port, kept in self._points.items()}
        return {"points": points, "latest": dict(self._latest), "fixes": self._fixes, "interval_s": self._interval_s}

    def has_had(self, port: str, time_s: float) -> bool:
        return port in self._latest and self._latest[port].time_s >= time_s

    def take(self, fix: Fix, time_s: float) -> str | None:
        """Adds a fix, or gives the cause of its rejection."""
        radius_m, bearing_deg = self._plane.polar(fix.lat_deg, fix.lon_deg)
        if not MIN_RADIUS_M <= radius_m <= self._max_radius_m:
            return "fix_off_pivot"
        if latest := self._latest.get(fix.port):
            self._interval_s = min(time_s - latest.time_s, HOUR_S)
        # Centimetres are ample, and keep the stored state small.
        point = self._latest[fix.port] = Point(time_s, round(radius_m * 100) / 100, round(bearing_deg * 1e3) / 1e3)
        self._fixes += 1
        kept = self._points.setdefault(fix.port, [])
        if not kept or time_s - kept[-1].time_s >= KEEP_EVERY_S:
            kept.append(point)
        return None

    def footprint(self, mount: Radiometer, time_s: float) -> Place | None:
        """Where a radiometer with a GPS of its own is looking, if that has a fresh and sane fix."""
        point = self._latest.get(mount.port or "")
        if not point or time_s - point.time_s > _OWN_FIX_AGE_S:
            return None
        if abs(point.radius_m - mount.radius_m) > RADIUS_SCATTER_M:
            return None
        return point.radius_m, point.bearing_deg + math.degrees(mount.offset_m / point.radius_m)

    def close(self, end_s: int) -> tuple[Course | None, dict[str, Any]]:
        """The window's course, from the main receiver or else the outermost, and the health of the GPS."""
        course = None
        if self._points:
            port = max(self._points, key=lambda port: (port == self._main_port, self._points[port][-1].radius_m))
            course = fit_course(self._points[port])
        age_s = min((round(end_s - point.time_s) for point in self._latest.values()), default=None)
        silent = age_s is None or age_s > max(WINDOW_S, 2.5 * self._interval_s)
        health = {"state": "silent" if silent else "ok", "fixes": self._fixes, "age_s": age_s}
        self._points, self._fixes = {}, 0
        return course, health
