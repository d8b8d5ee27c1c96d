"""Moves the outbox to the broker, alerts first and then oldest first. Only a successful acknowledgement removes one.

Acknowledgements are committed in batches, to spare the card. A crash between two commits sends a few messages twice,
which the receiver sees from their `seq`.
"""

import time
from typing import NamedTuple

from edge_agent.board.uplink.refusals import Refusals
from edge_agent.link.events import Publication
from edge_agent.link.session import Session
from edge_agent.link.topics import Topic
from edge_agent.store.outbox import Message, Outbox

MAX_UNACKNOWLEDGED = 100
COMMIT_EVERY_S = 2.0


class Delivery(NamedTuple):
    """Follows a message to the broker and back."""

    id: int
    topic: Topic
    size_bytes: int


class Sender:
    def __init__(self, outbox: Outbox) -> None:
        self.outbox = outbox
        self.refusals = Refusals()
        self.delivered = 0
        self.delivered_kinds: set[str] = set()  # for the ledger to take
        self._unacknowledged: set[int] = set()
        self._uncommitted: set[int] = set()
        self._committed_s = -COMMIT_EVERY_S
        self.rewind()

    @property
    def is_idle(self) -> bool:
        """All that may be sent now has been sent and answered."""
        return self._at_end and not self._unacknowledged

    def restart(self) -> None:
        """For a new connection."""
        self._unacknowledged.clear()
        self.refusals.probe_now()
        self.rewind()

    def rewind(self) -> None:
        self._after_id, self._at_end = 0, False

    def note_receipt(self, delivery: Delivery, refusal: str | None) -> None:
        self._unacknowledged.discard(delivery.id)
        if refusal:
            self.refusals.note_refusal(delivery.topic, delivery.id, delivery.size_bytes, refusal, time.monotonic())
            return
        self._uncommitted.add(delivery.id)
        self.delivered += 1
        self.delivered_kinds.add(delivery.topic.kind)
        if self.refusals.note_success(delivery.topic, delivery.id):
            self.rewind()

    def feed(self, session: Session) -> None:
        self._probe(session)
        if not self._after_id and not self._at_end:
            for message in self.outbox.pending(0, MAX_UNACKNOWLEDGED - len(self._unacknowledged), "alert"):
                self._offer(session, message)
        while room := MAX_UNACKNOWLEDGED - len(self._unacknowledged):
            page = self.outbox.pending(self._after_id, room)
            for message in page:
                self._after_id = message.id
                self._offer(session, message)
            self._at_end = len(page) < room
            if self._at_end:
                return

    def commit(self, *, now: bool = False) -> None:
        if self._uncommitted and (now or time.monotonic() - self._committed_s >= COMMIT_EVERY_S):
            self._committed_s = time.monotonic()
            self.outbox.acknowledge(self._uncommitted)
            self._uncommitted.clear()

    def _probe(self, session: Session) -> None:
        now_s = time.monotonic()
        for topic, backoff in list(self.refusals.backoffs.items()):
            if now_s < backoff.due_s or self._unacknowledged:
                continue
            self.commit(now=True)
            if message := self.outbox.first_pending(topic.pivot, topic.kind, newest=backoff.suspects_oldest):
                backoff.probes += 1
                backoff.probe_id = message.id
                backoff.wait(now_s, len(message.payload))
                self._send(session, message)
            else:  # `sync` sent them, or they gave way to the storage cap
                del self.refusals.backoffs[topic]

    def _offer(self, session: Session, message: Message) -> None:
        if not self.refusals.holds_back(Topic(message.pivot, message.kind), message.id):
            self._send(session, message)

    def _send(self, session: Session, message: Message) -> None:
        if message.id in self._unacknowledged or message.id in self._uncommitted:
            return
        self._unacknowledged.add(message.id)
        topic, payload = Topic(message.pivot, message.kind), message.payload.encode()
        session.publish(Publication(str(topic), payload, token=Delivery(message.id, topic, len(payload))))
