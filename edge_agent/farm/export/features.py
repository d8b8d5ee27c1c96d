"""A stored map as rows: one for each sector of the plan, or for each cell of a map, with the ground it covers."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from edge_agent.errors import InputError
from edge_agent.farm.archive.database import Archive
from edge_agent.farm.archive.maps import SOIL_LAYERS, WATER_LAYERS, FieldMap
from edge_agent.farm.export.outline import Patch
from edge_agent.farm.units import Row, in_units
from edge_agent.geometry import Plane
from edge_agent.link.payloads.map import Map
from edge_agent.link.payloads.soil import Soil
from edge_agent.times import iso


class Feature(NamedTuple):
    patch: Patch
    properties: Row


def features(archive: Archive, pivot: str, what: str, until_s: float, units: str) -> tuple[Plane, list[Feature]]:
    """The latest "plan", "moisture" or "soil" up to a time."""
    kind: type[Any] = Soil if what == "soil" else Map
    message = archive.latest(pivot, kind, until_s)
    field_map = message and FieldMap.read(*message)
    if field_map:
        layers = SOIL_LAYERS if what == "soil" else WATER_LAYERS
        rows = list(_sectors(field_map, units) if what == "plan" else _cells(field_map, layers))
        if rows:
            source: Row = {"pivot": pivot, "time": iso(field_map.time_s)}
            return field_map.plane, [Feature(patch, source | properties) for patch, properties in rows]
    when = "yet" if math.isinf(until_s) else f"from {iso(until_s)} or before. Give a later --at"
    raise InputError(f"{archive.path}: pivot {pivot!r} has no {what if what == 'plan' else what + ' map'} {when}.")


def _sectors(field_map: FieldMap, units: str) -> Iterator[Feature]:
    for number, sector in enumerate(field_map.plan(), 1):
        properties: Row = {"sector": number, "start_deg": sector.from_deg, "end_deg": sector.to_deg}
        properties |= in_units(dict(list(sector._asdict().items())[2:]), units)
        yield Feature(wedge(field_map, sector.from_deg, sector.to_deg), properties)


def wedge(field_map: FieldMap, from_deg: float, to_deg: float) -> Patch:
    return Patch(0, field_map.grid.radius_m, from_deg, (to_deg - from_deg) % 360 or 360)


def _cells(field_map: FieldMap, names: tuple[str, ...]) -> Iterator[Feature]:
    grid, layers = field_map.grid, field_map.layers(names)
    for cell in range(grid.columns if layers else 0):
        ring, sector = divmod(cell, grid.sectors)
        radius_m, bearing_deg = float(grid.centre_radius_m[cell]), float(grid.centre_bearing_deg[cell])
        lat_deg, lon_deg = field_map.plane.lat_lon(radius_m, bearing_deg)
        properties: Row = {
            "ring": ring + 1,
            "sector": sector + 1,
            "lat": round(lat_deg, 7),
            "lon": round(lon_deg, 7),
            "radius_m": round(radius_m, 2),
            "bearing_deg": round(bearing_deg, 2),
            "area_m2": round(float(grid.area_m2[cell]), 2),
        }
        for name, values in layers.items():
            properties[name] = None if math.isnan(values[cell]) else float(f"{values[cell]:.4g}")
        from_deg = grid.start_deg + sector * grid.sector_width_deg
        patch = Patch(ring * grid.ring_width_m, (ring + 1) * grid.ring_width_m, from_deg, grid.sector_width_deg)
        yield Feature(patch, properties)
