"""The `[[probe]]` sections."""

from typing import Annotated

from pydantic import Field

from edge_agent.config.section import ConfigPath, Section, ZoneName


class ProbeLogger(Section):
    """A soil-moisture logger that stays in one place. Give each logger its own `[[probe]]`."""

    file: ConfigPath
    """The logger's export. It may grow or be replaced while the agent runs."""
    latitude: float = Field(ge=-90, le=90)
    """Where the sensors are buried, in degrees north."""
    longitude: float = Field(ge=-180, le=180)
    """Where the sensors are buried, in degrees east."""
    depths_cm: tuple[Annotated[float, Field(gt=0, le=495, strict=True)], ...] = Field((), max_length=64)
    """The sensors' depths, in the order of the file's moisture columns. Needed only where the file states none."""
    timezone: ZoneName | None = None
    """The logger's clock, if not the pivot's. `"Etc/GMT+7"` is 7 hours behind UTC all year."""
