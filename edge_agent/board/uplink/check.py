"""Tries the broker as this pivot would use it."""

from collections.abc import Iterator
from contextlib import suppress

from edge_agent.config import Config
from edge_agent.errors import AgentError, InputError
from edge_agent.link.capabilities import Lack
from edge_agent.link.events import Publication
from edge_agent.link.one_shot import OneShotClient, one_shot
from edge_agent.link.protocol import Envelope
from edge_agent.link.retained import RetainedProbe
from edge_agent.link.topics import Topic

_PROBE_EXPIRY_S = 60  # in case it cannot be cleared


def broker_lacks(config: Config) -> Iterator[Lack]:
    """What stops this pivot from using its broker in full, and the fix. It publishes only under its `check` topic."""
    pivot = config.pivot.id
    settings = config.mqtt.model_copy(update={"timeout_s": min(config.mqtt.timeout_s, 10)})
    try:
        with one_shot(settings, str(Topic(pivot, "input", "+"))) as client:
            connection = client.connection
            broker, refusals = connection.capabilities, connection.refusals
            client.publish(Publication(str(Topic(pivot, "check")), b""))
            if broker.retain:
                broker.retained_for = "none"
                with suppress(AgentError):
                    _try_retained(client, pivot)
    except InputError:
        raise
    except AgentError as error:
        yield Lack(True, str(error))
    else:
        yield from broker.lacks()
        yield from (Lack(True, refusal) for refusal in refusals)


def _try_retained(client: OneShotClient, pivot: str) -> None:
    topic = str(Topic(pivot, "check", "retained"))
    client.publish(Publication(topic, Envelope(pivot=pivot).encode(), retain=True, expiry_s=_PROBE_EXPIRY_S))
    probe = RetainedProbe(topic)
    while not probe.is_done:
        client.listen()
        for message in client.received:
            probe.receive(message)
        probe.update(client.session, client.connection.capabilities)
    client.publish(Publication(topic, b"", retain=True))
