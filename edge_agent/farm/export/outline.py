"""A patch of the field as an RFC 7946 geometry.

Positions are longitude then latitude. An outer ring runs anticlockwise, a hole clockwise, and a shape that
straddles the antimeridian is cut in two there.
"""

import math
from itertools import pairwise
from typing import Any, NamedTuple

from edge_agent.geometry import Plane, turn_deg

ARC_STEP_DEG = 3.0  # a chord this short strays 0.14 m from a 400 m arc

Ring = list[tuple[float, float]]


class Patch(NamedTuple):
    """The ground between two radii, running `span_deg` clockwise from a bearing."""

    inner_m: float
    outer_m: float
    from_deg: float
    span_deg: float


def outline(plane: Plane, patch: Patch) -> dict[str, Any]:
    outer, inner = _arc(plane, patch, patch.outer_m)[::-1], _arc(plane, patch, patch.inner_m)
    if patch.span_deg < 360:
        rings = [outer + (inner if patch.inner_m else inner[:1])]
    else:
        rings = [outer[:-1], inner[:-1]] if patch.inner_m else [outer[:-1]]
    if all(abs(lon_deg) <= 180 for lon_deg, _ in rings[0]):
        return {"type": "Polygon", "coordinates": [_closed(ring) for ring in rings]}
    sides = ([_closed(part) for ring in rings if (part := _within(ring, turn))] for turn in (-360, 0, 360))
    return {"type": "MultiPolygon", "coordinates": [side for side in sides if side]}


def _arc(plane: Plane, patch: Patch, radius_m: float) -> Ring:
    """Clockwise, with longitudes that run on past ±180."""
    steps = math.ceil(patch.span_deg / ARC_STEP_DEG)
    points = (plane.lat_lon(radius_m, patch.from_deg + patch.span_deg * step / steps) for step in range(steps + 1))
    return [(round(plane.lon_deg + turn_deg(plane.lon_deg, lon), 7), round(lat, 7)) for lat, lon in points]


def _within(ring: Ring, turn: float) -> Ring:
    """The part of a ring that lies between ±180 once `turn` is added to its longitudes."""
    ring = [(round(lon + turn, 7), lat) for lon, lat in ring]
    if not any(abs(lon) < 180 for lon, _ in ring):
        return []
    part = []
    for (lon, lat), (next_lon, next_lat) in pairwise(_closed(ring)):
        edge = math.copysign(180, lon)
        if abs(lon) <= 180:
            part.append((lon, lat))
        if (lon - edge) * (next_lon - edge) < 0:
            part.append((edge, round(lat + (next_lat - lat) * (edge - lon) / (next_lon - lon), 7)))
    return part


def _closed(ring: Ring) -> Ring:
    return [*ring, ring[0]]
