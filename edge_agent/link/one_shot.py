"""A short connection for one command. It has its own client id and no last will, so it disturbs no service."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager

from edge_agent.config.link import Mqtt
from edge_agent.errors import AgentError
from edge_agent.link.connection import Connection
from edge_agent.link.session import ClientOptions, Publication, Receipt, Received

_STEP_S = 0.1


class OneShotClient:
    """Connected and subscribed once made. Losing the broker raises AgentError."""

    def __init__(self, connection: Connection) -> None:
        self.received: list[Received] = []
        self._connection = connection
        while not connection.session:
            self.listen()

    def listen(self) -> list[Receipt]:
        events = self._connection.poll(_STEP_S)
        if self._connection.is_down:
            raise AgentError(self._connection.problem)
        self.received += [event for event in events if isinstance(event, Received)]
        return [event for event in events if isinstance(event, Receipt)]

    def publish(self, publication: Publication) -> None:
        assert self._connection.session
        self._connection.session.publish(publication)
        while not (receipts := self.listen()):
            pass
        if refusal := receipts[0].refusal:
            raise AgentError(f"the broker refuses {publication.topic} ({refusal}). Check its ACL and its size limits.")


@contextmanager
def one_shot(settings: Mqtt, *filters: str) -> Iterator[OneShotClient]:
    connection = Connection(settings, ClientOptions(f"pivot-agent-cli-{secrets.token_hex(4)}", filters))
    try:
        yield OneShotClient(connection)
    finally:
        connection.close()
