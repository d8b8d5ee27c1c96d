"""`pivot/<id>/summary`."""

from typing import Annotated, Literal

from pydantic import Field

from edge_agent.link.payloads.advice import AdviceSummary
from edge_agent.link.payloads.base import (
    Amount,
    Count,
    Items,
    Maybe,
    Nullable,
    Number,
    Part,
    Series,
    Share,
    Table,
    WindowPayload,
)
from edge_agent.link.payloads.health import Health


class Statistics(Part):
    mean: Nullable[Share]
    """Over the field, in m³/m³."""
    spread: Nullable[Amount] = None
    """How much the field varies: the standard deviation between cells."""
    sd: Nullable[Amount] = None
    """How well the mean is known."""


class RootStatistics(Statistics):
    depth_m: Nullable[Amount]


class SectorMeans(Part):
    """Clockwise from the field's start."""

    vwc_0_20: Series[Share]
    vwc_0_60: Series[Share]


class PipePosition(Part):
    bearing_deg: Nullable[Annotated[float, Field(strict=True, ge=0, lt=360)]]
    state: Maybe[Literal["clockwise", "anticlockwise", "stopped"]]
    run: Maybe[Count]
    """Counts the pivot's runs."""


class WaterBalance(Part):
    """The field's means in this window."""

    rain_mm: Nullable[Amount]
    irrigation_mm: Nullable[Amount]
    et_mm: Nullable[Number]
    drainage_mm: Nullable[Number]
    weather: Maybe[Literal["measured", "assumed"]]


class Correction(Part):
    mean: Maybe[Number]
    sd: Maybe[Amount]


class Summary(WindowPayload):
    """One 10-minute window. A number that is not known is null. Only the required keys are asked of other programs."""

    topic = "summary"

    vwc_0_20: Maybe[Statistics]
    """The top 20 cm."""
    vwc_0_60: Maybe[Statistics]
    """The top 60 cm."""
    root_zone: Maybe[RootStatistics] = None
    sectors: Maybe[SectorMeans] = None
    pipe: Nullable[PipePosition] = None
    """null until the GPS has placed it."""
    water: Maybe[WaterBalance] = None
    advice: Maybe[AdviceSummary] = None
    health: Maybe[Health] = None
    b_correction: Table[Correction] = Field(default_factory=dict)
    """What probes have added to each radiometer's b, in m³/m³. Sent with each map, and when a probe was used."""
    attachments: Items[Literal["map", "soil"]] = Field(default_factory=list)
    """The other messages that have this seq."""
