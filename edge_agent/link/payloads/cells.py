"""What a map of the water and one of the soil share: the ground that they cover, and a layer of values on it."""

from pydantic import Field

from edge_agent.link.payloads.base import Flag, Maybe, Number, Part, Text, WindowPayload


class FieldGrid(Part):
    latitude: float = Field(strict=True, ge=-89, le=89)
    longitude: float = Field(strict=True, ge=-180, le=180)
    radius_m: float = Field(strict=True, ge=1, le=10_000)
    timezone: Maybe[Text]
    rings: int = Field(strict=True, ge=1, le=200)
    sectors: int = Field(strict=True, ge=1, le=360)
    start_deg: float = Field(strict=True, ge=0, le=360)
    """Where sector 0 starts, clockwise from true north."""
    span_deg: float = Field(strict=True, ge=1e-3, le=360)


class Layer(Part):
    """A cell's value is offset + step × byte, or the exponential of that where log is true."""

    offset: Number
    step: Number
    data: str = Field(strict=True, json_schema_extra={"contentEncoding": "base64"})
    """One byte for each cell, at ring × sectors + sector, from the centre out. 255 means no value."""
    log: Maybe[Flag] = None


class CellPayload(WindowPayload):
    field: Maybe[FieldGrid]
