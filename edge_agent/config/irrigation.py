"""The `[irrigation]` section."""

from typing import Self

from pydantic import Field, model_validator

from edge_agent.config.files import UnitSystem
from edge_agent.config.section import ConfigPath, Section


class IrrigationSettings(Section):
    file: ConfigPath | None = None
    units: UnitSystem | None = None
    flow_l_per_s: float | None = Field(None, gt=0, le=1000)
    default_depth_mm: float | None = Field(None, ge=0, le=150)
    full_speed_depth_mm: float | None = Field(None, gt=0)
    full_speed_hours: float | None = Field(None, gt=0)
    min_depth_mm: float | None = Field(None, gt=0, le=150)
    max_depth_mm: float | None = Field(None, gt=0, le=150)

    @model_validator(mode="after")
    def _depths_in_order(self) -> Self:
        if self.max_depth_mm and (self.min_depth_mm or 0) > self.max_depth_mm:
            raise ValueError(f"min_depth_mm is above max_depth_mm, {self.max_depth_mm:g}; lower one or raise the other")
        return self
