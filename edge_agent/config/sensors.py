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
    """The receiver that rides on the pipe."""

    port: Port | None = None
    """A serial device, or the address of a gpsd. `run` needs a port in some section, and `replay` needs none."""
    baud: Baud | None = None
    """The port's speed, by default 115200, with 8 data bits, no parity and 1 stop bit. Many receivers use 4800 or
    9600."""


class Line(Section):
    """What a radiometer prints, where that is not `$PRADS` or `$PRADT`."""

    columns: tuple[str, ...] = Field(min_length=1, max_length=64)
    """What follows the prefix. Name `t_sys_k`, or `t_sys_c`, or all of `i`, `q`, `u`, `v`, `load_power` and
    `load_kelvin`. `seq` and `id` are optional, and `"-"` skips a column."""
    delimiter: str = Field(",", min_length=1, max_length=4)
    """What separates the columns. A space stands for any run of blanks."""
    prefix: str = Field("", max_length=32)
    """What each line starts with. After a leading `$`, a closing `*hh` is checked as NMEA's checksum."""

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
    """One for each radiometer on the pipe. A pivot may have none."""

    id: str = Field(min_length=1, max_length=32)
    """The name in its frames."""
    port: Port | None = None
    """Its serial device, by default the GPS's. A relative path starts at the configuration's folder."""
    baud: Baud | None = None
    """The port's speed, by default 115200. Devices that share a port state it once."""
    radius_m: float = Field(gt=0)
    """The distance from the pivot point to its footprint."""
    offset_m: float = Field(0, ge=-100, le=100)
    """How far clockwise of the pipe its footprint lies."""
    own_gps: bool = False
    """Whether it sends its own position on its own port."""
    a: Slope | None = None
    """Its own calibration slope, in place of `calibration.a`."""
    b: Intercept | None = None
    """Its own calibration intercept, in place of `calibration.b`."""
    line: Line | None = None
    """The layout of its lines, if it does not print `$PRADS` or `$PRADT`."""

    @model_validator(mode="after")
    def _own_gps_has_a_port(self) -> Self:
        if self.own_gps and not self.port:
            raise ValueError("own_gps needs this radiometer's port, by which its fixes are known; add port")
        return self


class FlowMeter(Section):
    """An optional pressure switch or flow meter, which sends `$PRADF` frames."""

    port: Port | None = None
    """Its serial device, by default the GPS's. A relative path starts at the configuration's folder."""
    baud: Baud | None = None
    """The port's speed, by default 115200. Devices that share a port state it once."""
    min_pressure_kpa: float = Field(50, ge=0)
    """Below this pressure the pipe is dry."""
    min_flow_l_per_s: float = Field(1, ge=0)
    """Below this flow the pipe is dry. Flow decides where a frame has both."""
