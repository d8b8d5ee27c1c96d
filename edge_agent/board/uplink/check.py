"""Tries the broker as this pivot would use it."""

from edge_agent.config import Config
from edge_agent.errors import AgentError, InputError
from edge_agent.link.one_shot import one_shot
from edge_agent.link.session import Publication
from edge_agent.link.topics import Topic


def check_broker(config: Config) -> str | None:
    """What stops this pivot from using its broker, and the fix. It tries an empty message on a topic of its own."""
    try:
        with one_shot(config.mqtt.model_copy(update={"timeout_s": min(config.mqtt.timeout_s, 10)})) as client:
            client.publish(Publication(str(Topic(config.pivot.id, "check")), b""))
    except InputError:
        raise
    except AgentError as error:
        return str(error)
    return None
