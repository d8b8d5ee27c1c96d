"""The farm server's `alerts.toml`: who is told of which alerts, and when."""

from datetime import time
from typing import Literal, get_args

from pydantic import Field, field_validator

from edge_agent.config.section import Section, ZoneName

AlertKind = Literal["stall", "no_water", "stopped", "silent", "storage", "sensor", "due"]  # gravest first
ALERT_KINDS: tuple[AlertKind, ...] = get_args(AlertKind)

TEMPLATE = """\
# Who is told when a pivot is in trouble. After a change, try it and restart the collector:
#   pivot-agent notify --alerts THIS_FILE --test

# silent_after_minutes = 60

# [[recipient]]
# name = "Grower's e-mail"
# url = "mailtos://USER:PASSWORD@example.com?smtp=mail.example.com&to=grower@example.com"
# kinds = ["stall", "no_water", "stopped", "silent", "storage", "sensor", "due"]
# quiet_hours = ["22:00", "06:00"]
"""


class Recipient(Section):
    """One address in `alerts.toml` that alerts are sent to."""

    name: str = Field(min_length=1, max_length=64)
    """Stands for the address in logs, and in the record of what it was sent."""
    url: str = Field(min_length=1, max_length=2000, repr=False)
    """An Apprise URL, such as `mailtos://…`, `ntfys://…` or `twilio://…`. It may hold a password."""
    kinds: tuple[AlertKind, ...] = Field(ALERT_KINDS, min_length=1)
    """The kinds of alert to send."""
    pivots: tuple[str, ...] = ()
    """The ids of the pivots whose alerts are sent. Empty means all."""
    quiet_hours: tuple[time, time] | None = None
    """From and until, such as `["22:00", "06:00"]`. Alerts wait until these end, and then come as one notice."""
    urgent: tuple[AlertKind, ...] = ("stall",)
    """The kinds that are sent even in the quiet hours."""

    @field_validator("quiet_hours", mode="before")
    @classmethod
    def _two_times(cls, hours: object) -> object:
        """pydantic would take 22 for 22 seconds past midnight."""
        try:
            start, end = (time.fromisoformat(str(each).strip().zfill(5 * (":" in str(each)))) for each in hours)  # type: ignore[attr-defined]
        except (TypeError, ValueError):
            raise ValueError('should be two times of day, such as ["22:00", "06:00"]') from None
        if start.tzinfo or end.tzinfo:
            raise ValueError("takes no offset; set timezone at the top of the file")
        return start, end


class AlertSettings(Section):
    """The file on the farm's server that says who is told of which alerts. These keys go at its top."""

    silent_after_minutes: float = Field(60, ge=0, le=525_600)
    """A pivot that has sent nothing for this long raises `silent`. 0 turns that off."""
    timezone: ZoneName | None = None
    """The clock of the quiet hours. By default it is each pivot's own."""
    recipient: tuple[Recipient, ...] = Field((), max_length=100)

    @field_validator("recipient")
    @classmethod
    def _names_differ(cls, recipients: tuple[Recipient, ...]) -> tuple[Recipient, ...]:
        if len({recipient.name for recipient in recipients}) < len(recipients):
            raise ValueError("two have the same name; give each its own")
        return recipients
