"""`pivot/<id>/alert`."""

from typing import Literal

from edge_agent.config.alerts import AlertKind
from edge_agent.link.payloads.base import Maybe, Part, Payload, Text
from edge_agent.link.protocol import Key, Seq, Time


class OpenAlert(Part):
    """As it was raised."""

    id: Maybe[Text]
    kind: Maybe[AlertKind]
    time: Maybe[Time]
    text: Maybe[Text]


class Alert(Payload):
    """One message when an alert is raised, and one with the same id when it is cleared."""

    topic = "alert"

    stream: Maybe[Key] = None
    """Names the board's database. An alert that the farm's server raised has no stream and no seq."""
    seq: Maybe[Seq] = None
    """Counts the stream's alert messages from 1."""
    id: Maybe[Text]
    kind: Maybe[AlertKind]
    state: Maybe[Literal["raised", "cleared"]]
    time: Maybe[Time]
    """When that was decided, in the data's own time."""
    since: Maybe[Time] = None
    """When the trouble began."""
    text: Maybe[Text]
    """For the grower, with times on the pivot's clock."""
