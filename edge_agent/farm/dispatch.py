"""The farm's half of an input: leaves it at the broker for a pivot, and reads the answers."""

import secrets
import time
from contextlib import suppress
from typing import Any, NamedTuple

from edge_agent.config.link import Mqtt
from edge_agent.errors import AgentError, InputError
from edge_agent.link.one_shot import visiting
from edge_agent.link.protocol import ANSWER_EXPIRY_S, MAX_INPUT_BYTES, Answer, Input, Malformed
from edge_agent.link.session import Publication
from edge_agent.link.topics import Topic
from edge_agent.times import iso


class Fate(NamedTuple):
    id: str
    kind: str | None
    time: str | None
    result: str  # accepted, refused or waiting
    detail: str | None = None

    @classmethod
    def of(cls, answer: Answer) -> "Fate":
        return cls(answer.id, answer.kind, answer.time, answer.result, answer.detail)


def send(settings: Mqtt, pivot: str, kind: str, body: dict[str, Any], id_: str | None, wait_s: float) -> Fate:
    """Raises unless the broker has the input. After that, no answer only means that it is waiting."""
    id_ = id_ or secrets.token_hex(5)
    sent = Input(pivot=pivot, kind=kind, time=iso(time.time()), body=body)
    if len(payload := sent.encode()) > MAX_INPUT_BYTES:
        raise InputError(
            f"these rows make a message of {len(payload):,} bytes, and a pivot takes at most {MAX_INPUT_BYTES:,}. "
            "Send only the recent ones."
        )
    with visiting(settings, str(Topic(pivot, "answer", id_))) as visit:
        visit.publish(Publication(str(Topic(pivot, "input", id_)), payload, retain=True, expiry_s=ANSWER_EXPIRY_S))
        until_s = time.monotonic() + wait_s
        with suppress(AgentError):
            while time.monotonic() < until_s:
                visit.listen()
                for message in visit.received:
                    with suppress(Malformed):
                        if not message.retained:  # or it answers an earlier input of this id
                            return Fate.of(Answer.decode(message.payload))
    return Fate(id_, kind, sent.time, "waiting")


def fates(settings: Mqtt, pivot: str) -> list[Fate]:
    """The inputs and answers that the broker retains, oldest first."""
    with visiting(settings, *(str(Topic(pivot, kind, "+")) for kind in ("input", "answer"))) as visit:
        messages = visit.received
    waiting, answered = {}, {}
    for message in messages:
        _, kind, id_ = Topic.parse(message.topic)
        with suppress(Malformed):
            if kind == "answer":
                answered[id_] = Fate.of(Answer.decode(message.payload))
            elif id_:
                sent = Input.decode(message.payload, MAX_INPUT_BYTES)
                waiting[id_] = Fate(id_, sent.kind, sent.time, "waiting")
    # An id that is sent again after a refusal is waiting once more.
    again = {id_: fate for id_, fate in waiting.items() if id_ not in answered or answered[id_].time != fate.time}
    return sorted((answered | again).values(), key=lambda fate: fate.time or "")
