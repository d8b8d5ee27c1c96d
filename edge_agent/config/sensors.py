"""The `[gps]`, `[[radiometer]]` and `[flow]` sections."""

from pydantic import Field

from edge_agent.config.section import Section


class Gps(Section):
    port: str | None = None
    baud: int = Field(115200, gt=0)


class Radiometer(Section):
    id: str = Field(min_length=1, max_length=32)
    port: str | None = None
    radius_m: float = Field(gt=0)
    offset_m: float = Field(0, ge=-100, le=100)
    own_gps: bool = False


class FlowMeter(Section):
    port: str | None = None
    min_pressure_kpa: float = Field(50, ge=0)
    min_flow_l_per_s: float = Field(1, ge=0)
