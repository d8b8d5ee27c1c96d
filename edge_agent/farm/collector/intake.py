"""Checks each message and writes it down, inside the caller's transaction.

A message is the same as another only if its pivot, stream, kind, `seq` and time all are. So a replaced board overwrites
nothing, and nor does an outside program that names no stream and starts its `seq` again.
"""

import logging
import re
import time
import zlib
from typing import Annotated, Literal, TypeVar

from pydantic import BaseModel, Field
from sqlite_utils import Database

from edge_agent.farm.collector.gaps import Stream
from edge_agent.farm.collector.inputs import Inputs
from edge_agent.farm.collector.resend import ResendScheduler
from edge_agent.farm.collector.statuses import Statuses
from edge_agent.link import protocol
from edge_agent.link.events import Received
from edge_agent.link.protocol import Answer, Envelope, Input, Key, Ledger, Malformed, Presence, Seq, Time
from edge_agent.link.topics import ATTACHMENT_KINDS, INPUT_INDEX, KEY_PATTERN, NUMBERED_KINDS, Topic, of_every_pivot

log = logging.getLogger(__name__)

MAX_ATTACHMENT_BYTES = 2_000_000  # twice a soil map of the largest grid
STORED_KINDS = (*NUMBERED_KINDS, *ATTACHMENT_KINDS)
FILTERS = tuple(
    map(of_every_pivot, (*STORED_KINDS, "status", "ledger/+", "input/+", "answer/+", f"resend/{INPUT_INDEX}"))
)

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


class _Alert(_OfWindow):
    """One that the farm or another program raises need have no `seq`."""

    seq: Seq = 0
    id: str = Field(min_length=1)
    kind: str
    state: Literal["raised", "cleared"]


class Intake:
    """It lasts for one session. It adds to `heard` each pivot that shows a sign of life."""

    def __init__(self, db: Database, resends: ResendScheduler, heard: set[str]) -> None:
        self._sql, self._resends, self._heard = db.conn.execute, resends, heard
        self.statuses, self.inputs = Statuses(db), Inputs(db)
        self.connected: set[Stream] = set()  # those whose unasked ledger shows that they have just connected
        self._retained_digests: dict[str, int] = {}

    def take(self, message: Received, now_s: float) -> bool:
        """Returns whether it added to `messages`."""
        topic = Topic.parse(message.topic)
        if topic and (topic.kind in ("status", "ledger") or (message.retained and topic.kind in STORED_KINDS)):
            digest = hash(message.payload)
            if not message.payload or (message.retained and self._retained_digests.get(message.topic) == digest):
                return False
            self._retained_digests[message.topic] = digest
        try:
            return self._route(topic, message, now_s)
        except Malformed as fault:
            self._refuse(message.topic, f"{topic and topic.kind}: {fault}")
        return False

    def _route(self, topic: Topic | None, message: Received, now_s: float) -> bool:
        payload, retained = message.payload, message.retained
        match topic:
            case Topic(_, kind, None) if kind in STORED_KINDS:
                return self._take_message(topic, message, now_s)
            case Topic(pivot, "status", None):
                presence = _decode(Presence, topic, payload)
                self.statuses.take(presence, payload, retained, now_s)
                if presence.online and not retained:
                    self._note_heard(pivot, now_s)
            case Topic(pivot, "ledger"):
                ledger = _decode(Ledger, topic, payload)
                self._resends.note_ledger(ledger, now_s)
                if not retained:
                    self._note_heard(pivot, now_s)
                    self.connected |= set() if ledger.request else {Stream(pivot, ledger.stream)}
            case Topic(pivot, "input", id_):
                if not (id_ and re.fullmatch(KEY_PATTERN, id_)):
                    raise Malformed("the topic does not end in an id")
                if payload:
                    _decode(Input, topic, payload, protocol.MAX_INPUT_BYTES)
                self.inputs.take_input(pivot, id_, payload, retained)
            case Topic(_, "answer"):
                if payload:
                    self.inputs.take_answer(_decode(Answer, topic, payload), payload)
            case Topic(pivot, "resend", key) if key == INPUT_INDEX:
                self.inputs.take_index(pivot, protocol.read_index(payload), retained)
            case _:
                self._refuse(message.topic, "not a topic that the collector subscribes to")
        return False

    def _take_message(self, topic: Topic, message: Received, now_s: float) -> bool:
        max_bytes = MAX_ATTACHMENT_BYTES if topic.kind in ATTACHMENT_KINDS else protocol.MAX_BYTES
        sent = _decode(_Alert if topic.kind == "alert" else _OfWindow, topic, message.payload, max_bytes)
        stream, seq = sent.stream or "", sent.seq
        if isinstance(sent, _Alert) and not (stream and seq):
            stream, seq = "", zlib.crc32(f"{sent.id}{sent.state}".encode())
        is_new = self._sql(
            "INSERT OR IGNORE INTO messages (pivot, stream, kind, seq, time_s, payload) VALUES (?, ?, ?, ?, ?, ?)",
            [sent.pivot, stream, topic.kind, seq, protocol.seconds(sent.time), message.payload.decode()],
        ).rowcount
        if stream:  # with none, there is no one to ask
            attachments = [kind for kind in ATTACHMENT_KINDS if kind in sent.attachments]
            self._resends.note_message(Stream(sent.pivot, stream), topic.kind, seq, attachments, now_s)
        if not message.retained and not (isinstance(sent, _Alert) and sent.kind == "silent"):
            self._note_heard(sent.pivot, now_s)
        return bool(is_new)

    def _note_heard(self, pivot: str, now_s: float) -> None:
        self.statuses.note_heard(pivot, now_s)
        self._heard.add(pivot)

    def _refuse(self, topic: str, reason: str) -> None:
        topic = topic[:200]
        [(count,)] = self._sql(
            "INSERT INTO refusals VALUES (?, 1, ?, ?, NULL) ON CONFLICT DO UPDATE"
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
