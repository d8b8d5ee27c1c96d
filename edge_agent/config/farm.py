"""The `[soil]`, `[crop]`, `[weather]` and `[irrigation]` sections."""

from datetime import date

from pydantic import Field

from edge_agent.config.section import ConfigPath, Section


class SoilSettings(Section):
    texture: str = "loam"


class CropSettings(Section):
    name: str = "bare soil"
    planted: date | None = None


class WeatherSettings(Section):
    file: ConfigPath | None = None


class IrrigationSettings(Section):
    file: ConfigPath | None = None
    full_speed_depth_mm: float | None = Field(None, gt=0)
    full_speed_hours: float | None = Field(None, gt=0)
