"""Reads retained messages from brokers that give none to a wildcard subscription, and finds out which those are."""

from collections.abc import Iterable

from edge_agent.link.capabilities import Capabilities
from edge_agent.link.events import Received
from edge_agent.link.session import Session

AT_ONCE = 36  # brokers limit a client's subscriptions, some to 50


class RetainedReader:
    """Subscribes to exact topics for as long as their retained messages take to come. It lasts for one session."""

    def __init__(self) -> None:
        self._asked: set[str] = set()
        self._queue: list[str] = []
        self._held: list[str] = []

    @property
    def is_done(self) -> bool:
        return not (self._queue or self._held)

    def fetch(self, topics: Iterable[str]) -> None:
        """Each topic is read once."""
        self._queue += [topic for topic in dict.fromkeys(topics) if topic not in self._asked]
        self._asked.update(self._queue)

    def update(self, session: Session) -> None:
        if self._held and session.is_settled:
            session.unsubscribe(*self._held)
            self._held = []
        if batch := self._queue[: AT_ONCE - len(self._held)]:
            del self._queue[: len(batch)]
            self._held += batch
            session.subscribe(*batch)


class RetainedProbe:
    """Asks for a message that the broker has taken to retain: first by a wildcard, and failing that by its topic."""

    def __init__(self, topic: str) -> None:
        self._topic = topic
        self._filters = [topic.rpartition("/")[0] + "/+", topic]
        self.is_done = False
        self.restart()

    def restart(self) -> None:
        self._tries, self._has_come = 0, False

    def receive(self, message: Received) -> None:
        self._has_come |= message.retained and message.topic == self._topic

    def update(self, session: Session, capabilities: Capabilities) -> None:
        if self.is_done or not capabilities.retain or not (self._has_come or not self._tries or session.is_settled):
            return
        if self._tries:
            session.unsubscribe(self._filters[self._tries - 1])
        if self._has_come or self._tries == len(self._filters):
            capabilities.retained_for = "none" if not self._has_come else "any" if self._tries <= 1 else "exact"
            self.is_done = True
        else:
            session.subscribe(self._filters[self._tries])
            self._tries += 1
