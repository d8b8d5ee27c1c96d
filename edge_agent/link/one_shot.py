"""A short connection for one command. It has its own client id and no last will, so it disturbs no service."""

import secrets
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from edge_agent.config.link import Mqtt
from edge_agent.errors import AgentError
from edge_agent.link.connection import Connection
from edge_agent.link.events import ClientOptions, Publication, Receipt, Received
from edge_agent.link.retained import RetainedReader
from edge_agent.link.session import Session

_STEP_S = 0.1
_MAX_RECONNECTS = 8
_TRIES, _RETRY_S = 4, 0.3
# RabbitMQ gives the first while it deletes the queue of a subscriber that has just left.
_PASSING_REFUSALS = ("Implementation specific error", "Unspecified error", "Quota exceeded")


class OneShotClient:
    """Connected and subscribed once made. After that, losing the broker raises AgentError."""

    def __init__(self, connection: Connection) -> None:
        self.received: list[Received] = []
        self.connection = connection
        reconnects = 0
        while not connection.session:
            try:
                self.listen()
            except AgentError:
                lost, reconnects = connection.last_loss, reconnects + 1
                if not (lost and (lost.adapted or lost.interrupted)) or reconnects > _MAX_RECONNECTS:
                    raise
                connection.retry_now()
        self.session: Session = connection.session

    def listen(self) -> list[Receipt]:
        events = self.connection.poll(_STEP_S)
        self.received += [event for event in events if isinstance(event, Received)]
        if self.connection.is_down:
            raise AgentError(self.connection.problem)
        return [event for event in events if isinstance(event, Receipt)]

    def settle(self, has_enough: Callable[[], object] = lambda: False) -> None:
        """Waits for the retained messages."""
        while not (has_enough() or self.session.is_settled):
            self.listen()

    def fetch(self, topics: Iterable[str]) -> None:
        """Waits for the retained messages of these exact topics."""
        reader = RetainedReader()
        reader.fetch(topics)
        while not reader.is_done:
            reader.update(self.session)
            self.listen()

    def publish(self, publication: Publication) -> None:
        for _ in range(_TRIES):
            if not (refusal := self._try_to_publish(publication)):
                return
            if refusal not in _PASSING_REFUSALS:
                break
            time.sleep(_RETRY_S)
        raise AgentError(f"the broker refuses {publication.topic} ({refusal}). Check its ACL and its size limits.")

    def _try_to_publish(self, publication: Publication) -> str | None:
        self.session.publish(publication)
        try:
            while not (receipts := self.listen()):
                pass
        except AgentError as error:
            raise AgentError(f"{error}, on {publication.topic}. If that happens again, check its ACL.") from None
        return receipts[0].refusal


@contextmanager
def one_shot(settings: Mqtt, *filters: str) -> Iterator[OneShotClient]:
    connection = Connection(settings, ClientOptions(f"pivot-agent-cli-{secrets.token_hex(4)}", filters))
    try:
        yield OneShotClient(connection)
    finally:
        connection.close()
