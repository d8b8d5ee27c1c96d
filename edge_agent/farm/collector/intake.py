"""Checks each message and writes it down, inside the caller's transaction.

A message is the same as another only if its pivot, stream, kind, `seq` and time all are. So a replaced board overwrites
nothing, and nor does an outside program that names no stream and starts its `seq` again.
"""

import json
import logging
import re
import time
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, Field
from sqlite_utils import Database

from edge_agent.farm.collector.gaps import Stream
from edge_agent.farm.collector.resend import ResendScheduler
from edge_agent.link import protocol
from edge_agent.link.protocol import Answer, Envelope, Input, Key, Ledger, Malformed, Presence, Seq, Time
from edge_agent.link.session import Publication, Received
from edge_agent.link.topics import KEY_PATTERN, Topic, of_every_pivot

log = logging.getLogger(__name__)

ATTACHMENT_KINDS = ("map", "soil")
MAX_ATTACHMENT_BYTES = 2_000_000  # twice a soil map of the largest grid
FILTERS = tuple(map(of_every_pivot, ("summary", *ATTACHMENT_KINDS, "status", "ledger/+", "input/+", "answer/+")))

_Decoded = TypeVar("_Decoded", bound=Envelope)


class _Statistics(BaseModel):
    mean: Annotated[float, Field(strict=True, ge=0, le=1)] | None = None


class _OfWindow(Envelope):
    schema_version: int = Field(alias="schema", strict=True)
    stream: Key | None = None
    seq: Seq
    time: Time
    vwc_0_20: _Statistics | None = None
    vwc_0_60: _Statistics | None = None
    attachments: list[str] = Field([], max_length=16)


class Intake:
    def __init__(self, db: Database, resends: ResendScheduler) -> None:
        self._sql, self._resends = db.conn.execute, resends
        self.stored = 0
        self._retained_digests: dict[str, int] = {}  # a digest of what each retained topic last held
        self._inputs_at_broker: set[tuple[str, str]] = set()

    def take(self, message: Received, now_s: float) -> None:
        topic = Topic.parse(message.topic)
        if topic.kind in ("status", "ledger") or (message.retained and topic.kind != "input"):
            digest = hash(message.payload)
            if not message.payload or (message.retained and self._retained_digests.get(message.topic) == digest):
                return
            self._retained_digests[message.topic] = digest
        try:
            match topic.kind:
                case "status":
                    self._take_status(topic, message)
                case "ledger":
                    self._resends.note_ledger(_decode(Ledger, topic, message.payload), now_s)
                case "input":
                    self._take_input(topic, message.payload)
                case "answer":
                    self._take_answer(topic, message.payload)
                case _:
                    self._take_window(topic, message.payload, now_s)
        except Malformed as fault:
            self._refuse(message.topic, f"{topic.kind}: {fault}")

    def lost_inputs(self) -> list[Publication]:
        """The unanswered inputs that the broker has not shown on this connection, as it would unless wiped."""
        waiting = self._sql(
            "SELECT pivot, id, waiting FROM inputs WHERE waiting NOT NULL AND time_s > ? ORDER BY time_s",
            [time.time() - protocol.ANSWER_EXPIRY_S],
        )
        lost = (row for row in waiting if row[:2] not in self._inputs_at_broker)
        return [Publication(str(Topic(pivot, "input", id_)), payload, retain=True) for pivot, id_, payload in lost]

    def forget_broker(self) -> None:
        self._inputs_at_broker.clear()

    def _take_window(self, topic: Topic, payload: bytes, now_s: float) -> None:
        max_bytes = MAX_ATTACHMENT_BYTES if topic.kind in ATTACHMENT_KINDS else protocol.MAX_BYTES
        sent = _decode(_OfWindow, topic, payload, max_bytes)
        self.stored += self._sql(
            "INSERT OR IGNORE INTO messages (pivot, stream, kind, seq, time_s, payload) VALUES (?, ?, ?, ?, ?, ?)",
            [sent.pivot, sent.stream or "", topic.kind, sent.seq, protocol.seconds(sent.time), payload.decode()],
        ).rowcount
        if sent.stream:  # with none, there is no one to ask
            attachments = [kind for kind in ATTACHMENT_KINDS if kind in sent.attachments]
            self._resends.note_message(Stream(sent.pivot, sent.stream), topic.kind, sent.seq, attachments, now_s)

    def _take_status(self, topic: Topic, message: Received) -> None:
        presence = _decode(Presence, topic, message.payload)
        status: dict[str, Any] = json.loads(message.payload)
        row = self._sql("SELECT payload FROM statuses WHERE pivot = ?", [presence.pivot]).fetchone()
        last = json.loads(row[0]) if row else {}
        if presence.online is False and "seq" not in status and last.get("stream") == presence.stream:
            status = last | status  # a last will, which holds no figures
        if not (message.retained and status == last):  # or a restart would make old news look fresh
            row = [presence.pivot, time.time(), json.dumps(status, separators=(",", ":"))]
            self._sql("INSERT OR REPLACE INTO statuses VALUES (?, ?, ?)", row)

    def _take_input(self, topic: Topic, payload: bytes) -> None:
        key = (topic.pivot, topic.key or "")
        if not payload:  # taken by the pivot, or withdrawn
            self._inputs_at_broker.discard(key)
            self._sql("UPDATE inputs SET waiting = NULL WHERE pivot = ? AND id = ?", key)
            return
        if not re.fullmatch(KEY_PATTERN, key[1]):
            raise Malformed("the topic does not end in an id")
        _decode(Input, topic, payload, protocol.MAX_INPUT_BYTES)
        self._inputs_at_broker.add(key)
        self._sql(
            "INSERT INTO inputs VALUES (?, ?, ?, ?, NULL) ON CONFLICT DO UPDATE SET waiting = excluded.waiting",
            [*key, time.time(), payload],
        )

    def _take_answer(self, topic: Topic, payload: bytes) -> None:
        if payload:
            answer = _decode(Answer, topic, payload)
            self._sql(
                "INSERT INTO inputs VALUES (?, ?, ?, NULL, ?)"
                " ON CONFLICT DO UPDATE SET waiting = NULL, answer = excluded.answer",
                [answer.pivot, answer.id, time.time(), payload.decode()],
            )

    def _refuse(self, topic: str, reason: str) -> None:
        topic = topic[:200]
        [(count,)] = self._sql(
            "INSERT INTO refusals VALUES (?, 1, ?, ?) ON CONFLICT DO UPDATE"
            " SET count = count + 1, last_topic = excluded.last_topic, last_time_s = excluded.last_time_s"
            " RETURNING count",
            [reason, topic, time.time()],
        ).fetchall()
        if count.bit_count() == 1:  # ever more rarely, so that a flood does not fill the log
            log.warning("refused a message on %r (%d so far for this reason): %s", topic, count, reason)


def _decode(model: type[_Decoded], topic: Topic, payload: bytes, max_bytes: int = protocol.MAX_BYTES) -> _Decoded:
    """The broker's ACL vouches only for the topic, so the payload must agree with it."""
    decoded = model.decode(payload, max_bytes)
    if decoded.pivot != topic.pivot:
        raise Malformed("it names another pivot than its topic does")
    return decoded
