"""The `[storage]` and `[capture]` sections."""

from pydantic import Field

from edge_agent.config.section import ConfigPath, Section


class Storage(Section):
    """The database on the pivot's card."""

    max_mb: float = Field(1000, ge=20)
    """The most that the database may hold. Past it, the oldest history is dropped, and unsent messages go last."""


class Capture(Section):
    """A copy of the raw bytes from the serial ports, which `replay` can read again."""

    folder: ConfigPath | None = None
    """Where the service keeps its captures. Without it, none are kept."""
    max_mb: float = Field(200, gt=0)
    """The most that the captures may take. Past it, the oldest are deleted."""
