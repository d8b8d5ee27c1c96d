"""The farm's half of an input: leaves it at the broker for a pivot, and reads the answers."""

import secrets
import time
from contextlib import suppress
from typing import Any, NamedTuple

from edge_agent.config.link import Mqtt
from edge_agent.errors import AgentError, InputError
from edge_agent.link.one_shot import one_shot
from edge_agent.link.protocol import ANSWER_EXPIRY_S, MAX_INPUT_BYTES, Answer, Input, Malformed
from edge_agent.link.session import Publication
from edge_agent.link.topics import Topic
from edge_agent.times import iso


class InputStatus(NamedTuple):
    id: str
    kind: str | None
    time: str | None
    result: str  # accepted, refused or waiting
    detail: str | None = None

    @classmethod
    def of(cls, answer: Answer) -> "InputStatus":
        return cls(answer.id, answer.kind, answer.time, answer.result, answer.detail)


def send(settings: Mqtt, pivot: str, kind: str, body: dict[str, Any], id_: str | None, wait_s: float) -> InputStatus:
    """Raises unless the broker has the input. After that, no answer only means that it is waiting."""
    id_ = id_ or secrets.token_hex(5)
    sent = Input(pivot=pivot, kind=kind, time=iso(time.time()), body=body)
    if len(payload := sent.encode()) > MAX_INPUT_BYTES:
        raise InputError(
            f"these rows make a message of {len(payload):,} bytes, and a pivot takes at most {MAX_INPUT_BYTES:,}. "
            "Send only the recent ones."
        )
    with one_shot(settings, str(Topic(pivot, "answer", id_))) as client:
        client.publish(Publication(str(Topic(pivot, "input", id_)), payload, retain=True, expiry_s=ANSWER_EXPIRY_S))
        until_s = time.monotonic() + wait_s
        with suppress(AgentError):
            while time.monotonic() < until_s:
                client.listen()
                for message in client.received:
                    with suppress(Malformed):
                        if not message.retained:  # or it answers an earlier input of this id
                            return InputStatus.of(Answer.decode(message.payload))
    return InputStatus(id_, kind, sent.time, "waiting")


def list_inputs(settings: Mqtt, pivot: str) -> list[InputStatus]:
    """The inputs and answers that the broker retains, oldest first."""
    with one_shot(settings, *(str(Topic(pivot, kind, "+")) for kind in ("input", "answer"))) as client:
        messages = client.received
    waiting, answered = {}, {}
    for message in messages:
        _, kind, id_ = Topic.parse(message.topic)
        with suppress(Malformed):
            if kind == "answer":
                answered[id_] = InputStatus.of(Answer.decode(message.payload))
            elif id_:
                sent = Input.decode(message.payload, MAX_INPUT_BYTES)
                waiting[id_] = InputStatus(id_, sent.kind, sent.time, "waiting")
    # An id that is sent again after a refusal is waiting once more.
    again = {id_: status for id_, status in waiting.items() if id_ not in answered or answered[id_].time != status.time}
    return sorted((answered | again).values(), key=lambda status: status.time or "")
