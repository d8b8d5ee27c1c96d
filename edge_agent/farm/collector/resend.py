"""Decides when to ask each pivot for what is missing.

A new gap is asked for at once, after a moment for stragglers. A request is repeated soon if it brought something, and
otherwise at doubling intervals. Only so many messages are awaited at a time, lest they overflow the broker again.
"""

import math
import secrets
from dataclasses import dataclass, field

from edge_agent.farm.collector.gaps import Gaps, Stream
from edge_agent.link.protocol import Ledger, Range, Resend
from edge_agent.link.session import Publication
from edge_agent.link.topics import Topic

SETTLE_S = 0.3
ATTACHMENT_S = 15.0  # a map follows its summary, slowly on a poor link
FIRST_WAIT_S = 15.0
DOUBLINGS = 8  # to about an hour
MAX_AWAITED = 5000  # half of what the broker may have in flight to the collector
MAX_AWAITED_EACH = 1000  # so that one long gap holds up no other pivot
REPLY_S = 3.0  # a pivot that is silent for longer is taken to be offline, and makes way
ROUND_S = 0.25


@dataclass
class Chase:
    due_s: float = math.inf
    repeats: int = 0  # of the request, since it last brought something
    wants_ledger: bool = True  # the retained one may be stale
    has_gained: bool = False  # since the last request
    request: str | None = None
    asked: dict[str, list[Range]] = field(default_factory=dict)
    awaited: int = 0  # of the messages asked for
    awaited_until_s: float = -math.inf

    def load(self, now_s: float) -> int:
        return min(self.awaited, MAX_AWAITED_EACH) if now_s < self.awaited_until_s else 0


class Chaser:
    def __init__(self, gaps: Gaps) -> None:
        self._gaps = gaps
        self._chases: dict[Stream, Chase] = {}
        self._round_s = -math.inf

    @property
    def stream_count(self) -> int:
        return len(self._chases)

    def survey(self, now_s: float) -> None:
        """Anything may have been lost, so every stream is asked how far it has come."""
        self._gaps.forget_tries()
        self._chases = {stream: Chase(now_s + SETTLE_S) for stream in self._gaps.streams()}

    def note_message(self, stream: Stream, kind: str, seq: int, attachments: list[str], now_s: float) -> None:
        chase = self._chase(stream, now_s)
        if self._gaps.fill(stream, kind, seq):
            chase.has_gained, chase.repeats = True, 0
            chase.awaited, chase.awaited_until_s = max(chase.awaited - 1, 0), now_s + REPLY_S
            if chase.due_s > now_s + SETTLE_S:  # the rest is on its way
                chase.due_s = now_s + FIRST_WAIT_S
        if self._gaps.reach(stream, seq, missing_to=seq - 1 if kind == "summary" else seq):
            chase.due_s = min(chase.due_s, now_s + SETTLE_S)
        for attachment in attachments:
            self._gaps.expect(stream, attachment, seq)
            chase.due_s = min(chase.due_s, now_s + ATTACHMENT_S)

    def note_ledger(self, ledger: Ledger, now_s: float) -> None:
        stream = Stream(ledger.pivot, ledger.stream)
        chase = self._chase(stream, now_s)
        opened = self._gaps.reach(stream, ledger.sent_seq, missing_to=ledger.sent_seq)
        for kind, ranges in (ledger.gone or {}).items():
            for gone in ranges:
                self._gaps.give_up(stream, kind, gone)
        if ledger.request and ledger.request == chase.request:
            self._gaps.end_at(stream, ledger.seq)
            self._gaps.count_try(stream, chase.asked)
            chase.request = None
        # Unasked, a ledger means that the pivot has sent all it meant to.
        if opened or (not ledger.request and (chase.has_gained or not chase.asked)):
            chase.due_s = min(chase.due_s, now_s + SETTLE_S)

    def requests(self, now_s: float) -> list[Publication]:
        if now_s - self._round_s < ROUND_S:
            return []
        self._round_s = now_s
        requests = []
        awaited = sum(chase.load(now_s) for chase in self._chases.values())
        for stream, chase in self._chases.items():
            if chase.due_s <= now_s and awaited < MAX_AWAITED:
                chase.asked, chase.due_s = self._gaps.wanted(stream), math.inf
                if chase.asked or chase.wants_ledger:
                    requests.append(self._ask(stream, chase, now_s))
                    awaited += chase.load(now_s)
        return requests

    def _ask(self, stream: Stream, chase: Chase, now_s: float) -> Publication:
        chase.request, chase.wants_ledger, chase.has_gained = secrets.token_hex(4), False, False
        chase.awaited = sum(last - first + 1 for ranges in chase.asked.values() for first, last in ranges)
        chase.awaited_until_s = now_s + REPLY_S
        if chase.asked:
            chase.due_s = now_s + FIRST_WAIT_S * 2 ** min(chase.repeats, DOUBLINGS)
            chase.repeats += 1
        topic = str(Topic(stream.pivot, "resend", stream.id))
        payload = Resend(pivot=stream.pivot, id=chase.request, ranges=chase.asked).encode()
        return Publication(topic, payload, retain=True, token=topic)

    def _chase(self, stream: Stream, now_s: float) -> Chase:
        if stream not in self._chases:
            self._chases[stream] = Chase(now_s + SETTLE_S)
        return self._chases[stream]
