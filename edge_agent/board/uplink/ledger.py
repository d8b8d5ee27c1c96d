"""The pivot's half of gap-free sync.

A broker's acknowledgement does not prove that the farm has a message. So the pivot keeps a retained ledger of how far
it has sent, and puts back in the outbox whatever the collector's retained request names. Both outlast the other side's
absence, so a pivot that only ever runs `sync` is served too.
"""

import logging

from edge_agent.board.uplink.sender import Sender
from edge_agent.link.events import Publication
from edge_agent.link.protocol import MAX_RANGES, Ledger, Malformed, Range, Resend
from edge_agent.link.session import Session
from edge_agent.link.topics import NUMBERED_KINDS, Topic
from edge_agent.store import Store

log = logging.getLogger(__name__)

ONE_WINDOW = 4  # messages at most
_SERVED = "resend_request"


class LedgerKeeper:
    def __init__(self, pivot: str, store: Store, sender: Sender) -> None:
        self._pivot, self._store, self._sender = pivot, store, sender
        self._stream = store.progress.stream
        self.topic = str(Topic(pivot, "ledger", self._stream))
        self.request_topic = str(Topic(pivot, "resend", self._stream))
        self._request: Resend | None = None
        self._is_due = True
        self._has_resent = False
        self._delivered = sender.delivered

    def restart(self) -> None:
        self._is_due = True

    def receive(self, payload: bytes) -> None:
        try:
            self._request = Resend.decode(payload) if payload else None
        except Malformed as fault:
            log.warning("a request to send messages again is ignored: %s", fault)

    def update(self, session: Session) -> None:
        """One window's messages are not worth a ledger, as the next window's show their loss. An alert is."""
        if self._request:
            self._serve(session, self._request)
            self._request = None
        if self._sender.is_idle:
            self._is_due |= self._has_resent or self._sender.delivered - self._delivered > ONE_WINDOW
            self._is_due |= "alert" in self._sender.delivered_kinds
            self._sender.delivered_kinds.clear()
            self._has_resent, self._delivered = False, self._sender.delivered
        if self._is_due:
            self.publish(session)

    def publish(self, session: Session, ledger: Ledger | None = None) -> None:
        session.publish(Publication(self.topic, (ledger or self._read()).encode(), retain=True))
        self._is_due = False

    def _read(self) -> Ledger:
        self._sender.commit(now=True)
        sent = {kind: seq for kind in NUMBERED_KINDS if (seq := self._store.outbox.sent_seq(self._stream, kind))}
        sent_seq, seq = sent.pop("summary", 0), self._store.progress.seq
        return Ledger(pivot=self._pivot, stream=self._stream, seq=seq, sent_seq=sent_seq, sent=sent or None)

    def _serve(self, session: Session, request: Resend) -> None:
        if request.id == self._store.recall(_SERVED):
            return
        ledger = self._read()
        gone: dict[str, list[Range]] = {}
        with self._store.db.atomic():
            for kind, ranges in request.ranges.items():
                for first, last in _disjoint(ranges, max(ledger.seq, (ledger.sent or {}).get(kind, 0))):
                    held = self._store.outbox.requeue(self._pivot, self._stream, kind, first, last)
                    self._has_resent |= bool(held)
                    if holes := _holes(first, last, held):
                        gone[kind] = [*gone.get(kind, ()), *holes][:MAX_RANGES]
            self._store.remember(_SERVED, request.id)
        self._sender.rewind()
        self.publish(session, ledger.model_copy(update={"request": request.id, "gone": gone or None}))


def _disjoint(ranges: list[Range], newest_seq: int) -> list[Range]:
    """Without overlaps, and without what is yet to come."""
    disjoint: list[Range] = []
    for first, last in sorted(ranges):
        first, last = max(first, disjoint[-1][1] + 1 if disjoint else 0), min(last, newest_seq)
        if first <= last:
            disjoint.append((first, last))
    return disjoint


def _holes(first: int, last: int, held: list[int]) -> list[Range]:
    neighbours = zip([first - 1, *held], [*held, last + 1], strict=True)
    return [(before + 1, after - 1) for before, after in neighbours if after - before > 1]
