"""`pivot/<id>/water`."""

from typing import Annotated

from pydantic import Field

from edge_agent.link.payloads.base import Amount, Count, Items, Maybe, Number, Part, Series, WindowPayload
from edge_agent.link.payloads.cells import FieldGrid
from edge_agent.link.protocol import Seq, Time

DateText = Annotated[str, Field(pattern=r"^\d{4}-\d\d-\d\d$", json_schema_extra={"format": "date"})]


class SectorAmounts(Part):
    """The day's depths in each sector. A list that would be all zeros is left out."""

    irrigation_mm: Series[Number] = Field(default_factory=list)
    """As set on the panel, before the spray's losses."""
    use_mm: Series[Number] = Field(default_factory=list)
    """Evaporation and transpiration, with the spray's losses."""
    drainage_mm: Series[Number] = Field(default_factory=list)
    runoff_mm: Series[Number] = Field(default_factory=list)


class PassPart(Part):
    """As much of a pass as fell on this day."""

    run: Count
    start: Time
    end: Time
    swept_deg: Amount
    """The ground that got water. It is 0 where the pipe only stood."""
    irrigation_mm: Amount
    """As a mean over the whole field."""


class Curve(Part):
    """The field's means at every third UTC hour of the day."""

    after_s: Series[Amount]
    """Seconds since `time`."""
    vwc_0_20: Series[Amount]
    vwc_0_60: Series[Amount]
    vwc_root: Series[Amount]
    depletion_mm: Series[Amount]
    """Of the irrigated ground, as is `available_mm`."""
    available_mm: Series[Amount]


class Outlook(Part):
    allocation_m3: Amount
    need_m3: Series[Amount]
    """What must be pumped in each week from `until` to the year's end, if only the rain that is forecast falls."""


class WaterDay(WindowPayload):
    """One local day's water. It is sent as the day grows, and again when a late input changes it."""

    topic = "water"

    seq: Maybe[Seq] = None
    """Counts this stream's water messages. For each `time`, the highest holds."""
    time: Maybe[Time]
    """The start of the day's first window, in UTC."""
    until: Maybe[Time]
    year_start: Maybe[DateText]
    """The first day of the year for which water is counted."""
    field: Maybe[FieldGrid]
    irrigated_m2: Maybe[Amount]
    rain_mm: Maybe[Amount]
    sectors: Maybe[SectorAmounts]
    passes: Items[PassPart]
    curve: Maybe[Curve]
    outlook: Maybe[Outlook] = None
    """Only where an allocation is configured."""
