"""The `[storage]` and `[capture]` sections."""

from pydantic import Field

from edge_agent.config.section import ConfigPath, Section


class Storage(Section):
    max_mb: float = Field(1000, ge=20)


class Capture(Section):
    folder: ConfigPath | None = None
    max_mb: float = Field(200, gt=0)
