"""The `[irrigation]` section."""

from datetime import date
from typing import Self

from pydantic import Field, model_validator

from edge_agent.config.crop import Day
from edge_agent.config.files import UnitSystem
from edge_agent.config.section import ConfigPath, Section

MM_PER_INCH = 25.4
M3_PER_ACRE_FOOT = 1233.48184


class IrrigationSettings(Section):
    """The diary, what the machine can apply, and how much water it may use."""

    file: ConfigPath | None = None
    """The diary: each pass's start, end and depth, and optionally its arc."""
    units: UnitSystem | None = None
    """`"us"` for a diary in inches. By default it follows `files.units`."""
    flow_l_per_s: float | None = Field(None, gt=0, le=1000)
    """The machine's flow, from which its speed gives the depth. 1,000 US gallons a minute is 63.1 l/s."""
    default_depth_mm: float | None = Field(None, ge=0, le=150)
    """The mean depth of a pass that neither the diary nor the machine's flow accounts for. Without it, 15 mm is
    assumed."""
    full_speed_depth_mm: float | None = Field(None, gt=0)
    """The depth that a pass at 100% speed applies."""
    full_speed_hours: float | None = Field(None, gt=0)
    """The time to cross the whole field at 100% speed. With `full_speed_depth_mm` it gives the machine's capacity. With
    neither these nor `flow_l_per_s`, the advice assumes 8 mm a day."""
    min_depth_mm: float | None = Field(None, gt=0, le=150)
    """The lightest pass to advise. By default it is `full_speed_depth_mm`, or else 6. Raise it for fewer passes."""
    max_depth_mm: float | None = Field(None, gt=0, le=150)
    """The deepest pass that soaks in. The default falls from 25 mm on sandy loam to 12 mm on clay loam. That rule of
    thumb knows nothing of slope or sprinklers, so set it from what you see run off."""
    allocation_mm: float | None = Field(None, gt=0, le=10_000)
    """The water that the pivot may use in a year, as a depth over the irrigated ground. Take off whatever was
    pumped before the agent was installed."""
    allocation_in: float | None = Field(None, gt=0, le=400)
    """The same in inches. Give only one of the four."""
    allocation_m3: float | None = Field(None, gt=0, le=1e8)
    """The same as a volume in m³."""
    allocation_acre_feet: float | None = Field(None, gt=0, le=1e5)
    """The same in acre-feet."""
    year_starts: Day | None = None
    """The water report and the allocation start again on each anniversary of this date. By default that is 1 January,
    or 1 July south of the equator."""

    def allocated_m3(self, area_m2: float) -> float:
        """0 where there is no allocation."""
        depth_mm = self.allocation_mm or (self.allocation_in or 0) * MM_PER_INCH
        return self.allocation_m3 or (self.allocation_acre_feet or 0) * M3_PER_ACRE_FOOT or depth_mm / 1000 * area_m2

    def year_start(self, day: date, latitude_deg: float) -> date:
        """The first day of the water year in which a day falls."""
        start = self.year_starts or date(2001, 1 if latitude_deg >= 0 else 7, 1)
        month_day = min((start.month, start.day), (2, 28)) if start.month == 2 else (start.month, start.day)
        return date(day.year - ((day.month, day.day) < month_day), *month_day)

    @model_validator(mode="after")
    def _depths_in_order(self) -> Self:
        if self.max_depth_mm and (self.min_depth_mm or 0) > self.max_depth_mm:
            raise ValueError(f"min_depth_mm is above max_depth_mm, {self.max_depth_mm:g}; lower one or raise the other")
        return self

    @model_validator(mode="after")
    def _has_one_allocation(self) -> Self:
        given = [key for key, value in self if key.startswith("allocation_") and value]
        if len(given) > 1:
            raise ValueError(f"{' and '.join(given)} both give the allocation; keep one")
        return self
