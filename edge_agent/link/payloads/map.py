"""`pivot/<id>/map`."""

from typing import Annotated, Literal

from pydantic import Field

from edge_agent.link.payloads.advice import ArcAdvice, Balance, Forecast, Plan
from edge_agent.link.payloads.base import Amount, Items, Maybe, Nullable, Part
from edge_agent.link.payloads.cells import CellPayload, Layer
from edge_agent.link.protocol import Time


class WaterLayers(Part):
    depletion_share: Maybe[Layer]
    vwc_0_20: Maybe[Layer]
    sd_0_20: Maybe[Layer]
    vwc_0_60: Maybe[Layer]
    sd_0_60: Maybe[Layer]
    vwc_root: Maybe[Layer]
    sd_root: Maybe[Layer]


class WeatherDay(Part):
    date: Annotated[str, Field(pattern=r"^\d{4}-\d\d-\d\d$", json_schema_extra={"format": "date"})]
    et0_mm: Nullable[Amount]
    rain_mm: Nullable[Amount]
    source: Maybe[Literal["measured", "forecast", "assumed"]]


class Map(CellPayload):
    """The water in each cell, and the watering plan."""

    topic = "map"

    layers: Maybe[WaterLayers]
    plan: Maybe[Plan]
    forecast: Maybe[Forecast] = None
    balance: Maybe[Balance] = None
    arcs: Items[ArcAdvice] = Field(default_factory=list)
    """Only where the field has more than one crop."""
    days: Items[WeatherDay]
    """The last 8 days' weather as now known, oldest first."""
    last_profile: Nullable[Time] = None
    """This season's latest probe reading that reaches 40 cm or deeper; null if there is none."""
