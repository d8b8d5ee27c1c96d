"""The `[pivot]` section."""

from typing import Annotated
from zoneinfo import ZoneInfo

from pydantic import Field, field_validator

from edge_agent.config.section import Section, ZoneName
from edge_agent.geometry import Plane

Bearing = Annotated[float, Field(ge=0, le=360)]


class Pivot(Section):
    """The machine, and the ground that it waters."""

    id: str = Field(min_length=1, max_length=64)
    """Its name in MQTT topics, unique on the farm."""
    latitude: float = Field(ge=-85, le=85)
    """The pivot point's, in WGS 84. It is negative in the south."""
    longitude: float = Field(ge=-180, le=180)
    """The pivot point's, in WGS 84. It is negative in the west."""
    radius_m: float = Field(ge=10, le=1500)
    """The wetted radius. The GPS may ride anywhere on the pipe, but is best near the tip."""
    timezone: ZoneName = "UTC"
    """An IANA name. It says where a weather day starts, and how times with no offset are read."""
    arc_deg: tuple[Bearing, Bearing] | None = None
    """`[from, to]` for a machine that reverses at its ends. The field runs clockwise from the first bearing, and may
    cross north. Leave it out for a full circle."""

    @field_validator("id")
    @classmethod
    def _not_blank(cls, id_: str) -> str:
        if id_.isspace():
            raise ValueError("is blank; give the pivot a name")
        return id_

    @field_validator("arc_deg")
    @classmethod
    def _has_width(cls, arc_deg: tuple[float, float] | None) -> tuple[float, float] | None:
        if arc_deg and arc_deg[0] == arc_deg[1]:
            raise ValueError("the arc has no width; leave arc_deg out for a full circle")
        return arc_deg

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    @property
    def plane(self) -> Plane:
        return Plane(self.latitude, self.longitude)

    @property
    def start_deg(self) -> float:
        return self.arc_deg[0] % 360 if self.arc_deg else 0.0

    @property
    def span_deg(self) -> float:
        return arc_width_deg(self.arc_deg) if self.arc_deg else 360.0


def arc_width_deg(arc_deg: tuple[float, float]) -> float:
    return (arc_deg[1] - arc_deg[0]) % 360 or 360.0


def arc_holds(arc_deg: tuple[float, float], bearing_deg: float) -> bool:
    """An arc runs clockwise from its first bearing, up to but not including its second."""
    return (bearing_deg - arc_deg[0]) % 360 < arc_width_deg(arc_deg)
