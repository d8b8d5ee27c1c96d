"""Decides when to ask each pivot for what is missing.

A new gap is asked for at once, after a moment for stragglers. A request is repeated soon if it brought something, and
otherwise at doubling intervals. Only so many messages are awaited at a time, lest they overflow the broker again.
"""

import math
import secrets
from dataclasses import dataclass, field

from edge_agent.farm.collector.gaps import Gaps, Stream
from edge_agent.link.events import Publication
from edge_agent.link.protocol import Ledger, Range, Resend
from edge_agent.link.topics import NUMBERED_KINDS, Topic

SETTLE_S = 0.3
ATTACHMENT_S = 15.0  # a map follows its summary, slowly on a poor link
FIRST_WAIT_S = 15.0
DOUBLINGS = 8  # to about an hour
MAX_AWAITED = 5000  # half of what the broker may have in flight to the collector
MAX_AWAITED_EACH = 1000  # so that one long gap holds up no other pivot
REPLY_S = 3.0  # a pivot that is silent for longer is taken to be offline, and makes way
ROUND_S = 0.25


@dataclass
class Recovery:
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


class ResendScheduler:
    def __init__(self, gaps: Gaps) -> None:
        self._gaps = gaps
        self._recoveries: dict[Stream, Recovery] = {}
        self._round_s = -math.inf

    @property
    def stream_count(self) -> int:
        return len(self._recoveries)

    def poll_all(self, now_s: float) -> None:
        """Anything may have been lost, so every stream is asked how far it has come."""
        self._gaps.forget_tries()
        self._recoveries = {stream: Recovery(now_s + SETTLE_S) for stream in self._gaps.streams()}

    def note_message(self, stream: Stream, kind: str, seq: int, attachments: list[str], now_s: float) -> None:
        recovery = self._recovery(stream, now_s)
        if self._gaps.fill(stream, kind, seq):
            recovery.has_gained, recovery.repeats = True, 0
            recovery.awaited, recovery.awaited_until_s = max(recovery.awaited - 1, 0), now_s + REPLY_S
            if recovery.due_s > now_s + SETTLE_S:  # the rest is on its way
                recovery.due_s = now_s + FIRST_WAIT_S
        run, missing_to = (kind, seq - 1) if kind in NUMBERED_KINDS else ("summary", seq)
        if self._gaps.reach(stream, run, seq, missing_to=missing_to):
            recovery.due_s = min(recovery.due_s, now_s + SETTLE_S)
        for attachment in attachments:
            self._gaps.expect(stream, attachment, seq)
            recovery.due_s = min(recovery.due_s, now_s + ATTACHMENT_S)

    def note_ledger(self, ledger: Ledger, now_s: float) -> None:
        stream = Stream(ledger.pivot, ledger.stream)
        recovery = self._recovery(stream, now_s)
        sent = {kind: seq for kind, seq in (ledger.sent or {}).items() if kind in NUMBERED_KINDS}
        opened = False
        for kind, seq in (sent | {"summary": ledger.sent_seq}).items():
            opened |= self._gaps.reach(stream, kind, seq, missing_to=seq)
        for kind, ranges in (ledger.gone or {}).items():
            for gone in ranges:
                self._gaps.give_up(stream, kind, gone)
        if ledger.request and ledger.request == recovery.request:
            self._gaps.end_at(stream, ledger.seq)
            self._gaps.count_try(stream, recovery.asked)
            recovery.request = None
        # Unasked, a ledger means that the pivot has sent all it meant to.
        if opened or (not ledger.request and (recovery.has_gained or not recovery.asked)):
            recovery.due_s = min(recovery.due_s, now_s + SETTLE_S)

    def ask_again(self, stream: Stream, now_s: float) -> None:
        self._recovery(stream, now_s).due_s = now_s

    def requests(self, now_s: float) -> list[Publication]:
        if now_s - self._round_s < ROUND_S:
            return []
        self._round_s = now_s
        requests = []
        awaited = sum(recovery.load(now_s) for recovery in self._recoveries.values())
        for stream, recovery in self._recoveries.items():
            if recovery.due_s <= now_s and awaited < MAX_AWAITED:
                recovery.asked, recovery.due_s = self._gaps.wanted(stream), math.inf
                if recovery.asked or recovery.wants_ledger:
                    requests.append(self._ask(stream, recovery, now_s))
                    awaited += recovery.load(now_s)
        return requests

    def _ask(self, stream: Stream, recovery: Recovery, now_s: float) -> Publication:
        recovery.request, recovery.wants_ledger, recovery.has_gained = secrets.token_hex(4), False, False
        recovery.awaited = sum(last - first + 1 for ranges in recovery.asked.values() for first, last in ranges)
        recovery.awaited_until_s = now_s + REPLY_S
        if recovery.asked:
            recovery.due_s = now_s + FIRST_WAIT_S * 2 ** min(recovery.repeats, DOUBLINGS)
            recovery.repeats += 1
        topic = str(Topic(stream.pivot, "resend", stream.id))
        payload = Resend(pivot=stream.pivot, id=recovery.request, ranges=recovery.asked).encode()
        return Publication(topic, payload, retain=True)

    def _recovery(self, stream: Stream, now_s: float) -> Recovery:
        return self._recoveries.setdefault(stream, Recovery(now_s + SETTLE_S))
