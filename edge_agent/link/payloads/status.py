"""`pivot/<id>/status`, which `pivot-agent status --json` prints too."""

from pydantic import Field

from edge_agent.link.payloads.alert import OpenAlert
from edge_agent.link.payloads.base import Count, Flag, Items, Maybe, Nullable, Part, Payload, Table, Text
from edge_agent.link.payloads.health import Health
from edge_agent.link.protocol import Key, Seq, Time


class Connection(Part):
    state: Maybe[Text]
    detail: Nullable[Text]


class Status(Payload):
    """Retained. The last will holds only schema, pivot, stream and online."""

    topic = "status"

    version: Maybe[Text] = None
    stream: Maybe[Key]
    """Names the board's database. A replaced board has another."""
    time: Nullable[Time] = None
    """The last window's end."""
    seq: Maybe[Seq] = None
    windows: Maybe[Seq] = None
    oldest_seq: Nullable[Seq] = None
    """The first summary that the pivot can still send again."""
    outbox_pending: Maybe[Count] = None
    damaged_rows: Maybe[Count] = None
    """How many rows of the database were found damaged, and set aside."""
    health: Nullable[Health] = None
    """As in the last summary."""
    ports: Table[Connection] = Field(default_factory=dict)
    """By path."""
    problems: Items[Text] = Field(default_factory=list)
    """Each names a cause and its fix."""
    alerts: Items[OpenAlert] = Field(default_factory=list)
    """Those that are raised and not yet cleared."""
    broker_problems: Items[Text] = Field(default_factory=list)
    """What the broker lacks or refuses. Each names a cause and its fix."""
    credits: Items[Text] = Field(default_factory=list)
    """To be shown wherever the weather is."""
    link: Maybe[Connection] = None
    """To the broker. It is stored on the pivot, and not published."""
    online: Maybe[Flag] = None
    """Whether the service is connected. Every published status has it."""
