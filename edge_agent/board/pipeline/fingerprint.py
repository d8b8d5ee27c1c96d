"""Whether a stored state still fits the configuration."""

import json
from typing import NamedTuple

from edge_agent.config import Config
from edge_agent.errors import InputError
from edge_agent.store import Store

SAME_POINT_M = 10  # what a phone's fix may be out by, and about a ring's width

_SETTINGS = {"grid": "[grid], pivot.radius_m or pivot.arc_deg", "soil": "[soil] or its survey"}


class PivotPoint(NamedTuple):
    """The point about which the windows after `since_s` were placed."""

    since_s: int
    lat_deg: float
    lon_deg: float

    def moved_m(self, config: Config) -> float:
        return config.pivot.plane.polar(self.lat_deg, self.lon_deg)[0]


def check_fingerprint(store: Store, fingerprint: dict[str, str]) -> None:
    """A state is numbers on one grid, about one prior soil. Under any other they would be misread."""
    stored = store.recall("fingerprint") or fingerprint
    for name, settings in _SETTINGS.items():
        if stored[name] != fingerprint[name]:
            raise InputError(
                f"{store.path}: the {name} setting ({settings}) has changed since this database was written. "
                "Put it back, or run `pivot-agent rebuild` to work the stored readings through the new setting."
            )


def check_pivot_point(store: Store, config: Config) -> None:
    points = _pivot_points(store) if store.progress.end_s else []  # before the first window, a typo costs nothing
    if points and (moved_m := points[-1].moved_m(config)) > SAME_POINT_M:
        raise InputError(
            f"{store.path}: the pivot point (pivot.latitude, pivot.longitude) has changed by {moved_m:,.0f} m since "
            f"this database was written for {points[-1].lat_deg}, {points[-1].lon_deg}. Put it back, or run "
            "`pivot-agent rebuild` to start the estimate afresh at the new point."
        )


def adopt_pivot_point(store: Store, config: Config) -> None:
    """Windows hold radii and bearings, which say nothing of the ground about another point. So the journal restarts.

    A small correction is not recorded, so that several cannot add up. A move that no window followed can be undone.
    """
    points, end_s = _pivot_points(store), store.progress.end_s or 0
    points = [point for point in points if point.since_s < end_s or point.moved_m(config) <= SAME_POINT_M]
    if not points or points[-1].moved_m(config) > SAME_POINT_M:
        if points:
            store.remember("binner", None)  # it holds the pipe's bearing
        points.append(PivotPoint(end_s if points else 0, config.pivot.latitude, config.pivot.longitude))
    store.remember("pivot_points", points)
    store.start_journal_at(points[-1].since_s)


def _pivot_points(store: Store) -> list[PivotPoint]:
    if points := store.recall("pivot_points"):
        return [PivotPoint(*point) for point in points]
    payload = store.outbox.latest("map")  # release 0.1.0 stored the point only here
    field = json.loads(payload).get("field", {}) if payload else {}
    return [PivotPoint(0, field["latitude"], field["longitude"])] if "latitude" in field else []
