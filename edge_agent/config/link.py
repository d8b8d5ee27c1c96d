"""The `[mqtt]` section."""

from edge_agent.config.section import Section


class Mqtt(Section):
    url: str | None = None
