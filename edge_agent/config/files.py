"""The `[files]` section."""

from typing import Literal

from edge_agent.config.section import Section

DateOrder = Literal["dmy", "mdy", "ymd"]
UnitSystem = Literal["metric", "us"]


class FileSettings(Section):
    """What an input file may leave open."""

    date_order: DateOrder | None = None
    """How to read a date such as 03/04/2021, where the file does not settle it."""
    units: UnitSystem | None = None
    """For columns that state no unit. `"us"` is inches, °F and mph. Left out, they are metric if plausible."""
