"""A stored map or soil message, checked: its field, its layers and its plan."""

from dataclasses import dataclass
from itertools import islice, zip_longest
from typing import Any, NamedTuple, Self
from zoneinfo import ZoneInfo

from edge_agent.farm.archive import loose
from edge_agent.geometry import Plane
from edge_agent.link.layers import decode_layer
from estimator.grid import Grid
from estimator.soil import Array

WATER_LAYERS = ("vwc_0_20", "sd_0_20", "vwc_0_60", "sd_0_60", "vwc_root", "sd_root", "depletion_share")
SOIL_LAYERS = tuple(
    prefix + name for name in ("ks_m_per_day", "theta_s", "theta_r", "alpha_per_m", "n") for prefix in ("", "sd_")
)
_LIMITS = {
    "latitude": (-89, 89),
    "longitude": (-180, 180),
    "radius_m": (1, 10_000),
    "rings": (1, 200),
    "sectors": (1, 360),
    "start_deg": (0, 360),
    "span_deg": (1e-3, 360),
}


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
    body: dict[str, Any]

    @classmethod
    def read(cls, time_s: float, body: dict[str, Any]) -> Self | None:
        """None where the message does not say what ground it covers."""
        field = loose.table(body.get("field"))
        known = {key: it for key in _LIMITS if (it := loose.number(field.get(key), *_LIMITS[key])) is not None}
        if len(known) < len(_LIMITS):
            return None
        rings, sectors = int(known["rings"]), int(known["sectors"])
        grid = Grid(known["radius_m"], rings, sectors, (), known["start_deg"], known["span_deg"])
        return cls(time_s, Plane(known["latitude"], known["longitude"]), grid, body)

    def layers(self, names: tuple[str, ...]) -> dict[str, Array]:
        """Those of the named layers that are sound."""
        stored = loose.table(self.body.get("layers"))
        layers = {}
        for name in names:
            try:
                layers[name] = decode_layer(stored.get(name), self.grid.columns)
            except ValueError:
                continue
            layers[name][abs(layers[name]) > loose.MAX_NUMBER] = float("nan")
        return layers

    def plan(self) -> list[Sector]:
        stored = loose.table(self.body.get("plan"))
        columns = [loose.items(stored.get(key)) for key in Sector._fields]
        sectors = []
        for row in islice(zip_longest(*columns), self.grid.sectors):
            from_deg, to_deg, *rest = (loose.number(value, 0) for value in row)
            if from_deg is not None and to_deg is not None:
                sectors.append(Sector(from_deg, to_deg, *rest))
        return sectors


def zone_of(body: dict[str, Any]) -> ZoneInfo | None:
    """The pivot's time zone, from a map or soil message."""
    try:
        return ZoneInfo(loose.text(loose.table(body.get("field")).get("timezone")))
    except (KeyError, ValueError, OSError):
        return None
