"""A stored map or soil message, checked: its field, its layers and its plan."""

from contextlib import suppress
from dataclasses import dataclass
from itertools import islice, zip_longest
from typing import NamedTuple, Self
from zoneinfo import ZoneInfo

from edge_agent.geometry import Plane
from edge_agent.link.layers import decode_layer
from edge_agent.link.payloads.base import MAX_NUMBER
from edge_agent.link.payloads.map import Map
from edge_agent.link.payloads.soil import Soil, SoilLayers
from estimator.grid import Grid
from estimator.soil import Array

WATER_LAYERS = ("vwc_0_20", "sd_0_20", "vwc_0_60", "sd_0_60", "vwc_root", "sd_root", "depletion_share")
SOIL_LAYERS = tuple(SoilLayers.model_fields)


class Sector(NamedTuple):
    """One row of the plan. Days count from the map's time."""

    from_deg: float
    to_deg: float
    depth_mm: float | None
    speed_percent: float | None
    depletion_mm: float | None
    depletion_share: float | None
    arrives_in_days: float | None
    stress_in_days: float | None
    stress_earliest_days: float | None
    stress_latest_days: float | None


@dataclass(frozen=True)
class FieldMap:
    time_s: float
    plane: Plane
    grid: Grid
    body: Map | Soil

    @classmethod
    def read(cls, time_s: float, body: Map | Soil) -> Self | None:
        """None where the message does not say what ground it covers."""
        if not (field := body.field):
            return None
        grid = Grid(field.radius_m, field.rings, field.sectors, (), field.start_deg, field.span_deg)
        return cls(time_s, Plane(field.latitude, field.longitude), grid, body)

    def layers(self, names: tuple[str, ...]) -> dict[str, Array]:
        """Those of the named layers that are sound."""
        layers = {}
        for name in names:
            if layer := getattr(self.body.layers, name, None):
                with suppress(ValueError):
                    values = layers[name] = decode_layer(dict(layer), self.grid.columns)
                    values[abs(values) > MAX_NUMBER] = float("nan")
        return layers

    def plan(self) -> list[Sector]:
        plan = self.body.plan if isinstance(self.body, Map) else None
        rows = islice(zip_longest(*(getattr(plan, key, ()) for key in Sector._fields)), self.grid.sectors)
        return [Sector(*row) for row in rows if None not in row[:2]]


def zone_of(body: Map | Soil) -> ZoneInfo | None:
    """The pivot's time zone, from a map or soil message."""
    try:
        return ZoneInfo((body.field and body.field.timezone) or "")
    except (KeyError, ValueError, OSError):
        return None
