"""The `[files]` section."""

from typing import Literal

from edge_agent.config.section import Section

DateOrder = Literal["dmy", "mdy", "ymd"]
UnitSystem = Literal["metric", "us"]


class FileSettings(Section):
    """What a table may leave open."""

    date_order: DateOrder | None = None
    units: UnitSystem | None = None
