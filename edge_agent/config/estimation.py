"""The `[grid]`, `[filter]` and `[calibration]` sections."""

from pydantic import Field

from edge_agent.config.section import ConfigPath, Section


class GridSettings(Section):
    rings: int = Field(30, ge=1, le=200)
    sectors: int = Field(40, ge=1, le=360)
    layers: int = Field(10, ge=3, le=40)


class FilterSettings(Section):
    pass


class CalibrationSettings(Section):
    a: float = Field(gt=0)
    b: float
    probes: ConfigPath | None = None
