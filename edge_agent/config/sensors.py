"""The `[gps]`, `[[radiometer]]` and `[flow]` sections."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import AfterValidator, Field, ValidationInfo, field_validator, model_validator

from edge_agent.config.section import Intercept, Section, Slope
from firmware_bridge.io.gpsd import SCHEME, check_port_name
from firmware_bridge.wire.lines import check_columns, check_framing


def _beside_config(name: str, info: ValidationInfo) -> str:
    """Links are not followed: a stable name must stay one."""
    return name if name.startswith(SCHEME) else str((info.context or {}).get("folder", Path()) / name)


Port = Annotated[
    str, Field(min_length=1, max_length=255), AfterValidator(check_port_name), AfterValidator(_beside_config)
]
Baud = Annotated[int, Field(ge=300, le=4_000_000)]


class Gps(Section):
    port: Port | None = None
    baud: Baud | None = None


class Line(Section):
    """What a radiometer prints, where that is not `$PRADS` or `$PRADT`."""

    columns: tuple[str, ...] = Field(min_length=1, max_length=64)
    delimiter: str = Field(",", min_length=1, max_length=4)
    prefix: str = Field("", max_length=32)

    @field_validator("columns")
    @classmethod
    def _give_a_temperature(cls, columns: tuple[str, ...]) -> tuple[str, ...]:
        check_columns(columns)
        return columns

    @model_validator(mode="after")
    def _survives_framing(self) -> Self:
        check_framing(self.delimiter, self.prefix)
        return self


class Radiometer(Section):
    id: str = Field(min_length=1, max_length=32)
    port: Port | None = None
    baud: Baud | None = None
    radius_m: float = Field(gt=0)
    offset_m: float = Field(0, ge=-100, le=100)
    own_gps: bool = False
    a: Slope | None = None
    b: Intercept | None = None
    line: Line | None = None

    @model_validator(mode="after")
    def _own_gps_has_a_port(self) -> Self:
        if self.own_gps and not self.port:
            raise ValueError("own_gps needs this radiometer's port, by which its fixes are known; add port")
        return self


class FlowMeter(Section):
    port: Port | None = None
    baud: Baud | None = None
    min_pressure_kpa: float = Field(50, ge=0)
    min_flow_l_per_s: float = Field(1, ge=0)
