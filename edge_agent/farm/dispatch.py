"""The farm's half of an input: leaves it at the broker for a pivot, and reads the answers."""

import secrets
import time
from contextlib import suppress
from typing import Any, NamedTuple

from edge_agent.config.link import Mqtt
from edge_agent.errors import AgentError, InputError
from edge_agent.link.events import Publication
from edge_agent.link.one_shot import OneShotClient, one_shot
from edge_agent.link.protocol import (
    ANSWER_EXPIRY_S,
    MAX_INPUT_BYTES,
    Answer,
    Input,
    Malformed,
    index_publication,
    index_topic,
    read_index,
)
from edge_agent.link.topics import Topic
from edge_agent.times import iso

_NOT_RETAINED = "The broker does not retain messages, so only a running collector can hand this on."


class InputStatus(NamedTuple):
    id: str
    kind: str | None
    time: str | None
    result: str  # accepted, refused or waiting
    detail: str | None = None

    @classmethod
    def of(cls, answer: Answer) -> "InputStatus":
        return cls(answer.id, answer.kind, answer.time, answer.result, answer.detail)


def send(
    settings: Mqtt,
    pivot: str,
    kind: str,
    body: dict[str, Any],
    id_: str | None,
    wait_s: float,
    *,
    sent_s: float | None = None,
) -> InputStatus:
    """Raises unless the broker has the input. After that, no answer only means that it is waiting."""
    id_ = id_ or secrets.token_hex(5)
    sent = Input(pivot=pivot, kind=kind, time=iso(time.time() if sent_s is None else sent_s), body=body)
    if len(payload := sent.encode()) > MAX_INPUT_BYTES:
        raise InputError(
            f"these rows make a message of {len(payload):,} bytes, and a pivot takes at most {MAX_INPUT_BYTES:,}. "
            "Send only the recent ones."
        )
    answer_topic = str(Topic(pivot, "answer", id_))
    with one_shot(settings, answer_topic) as client:
        broker = client.connection.capabilities
        client.publish(Publication(str(Topic(pivot, "input", id_)), payload, retain=True, expiry_s=ANSWER_EXPIRY_S))
        until_s = time.monotonic() + wait_s
        with suppress(AgentError):
            client.session.subscribe(index_topic(pivot))
            client.settle(lambda: _listed(client, pivot))
            client.publish(index_publication(pivot, [*_listed(client, pivot), id_]))
        with suppress(AgentError):
            while not _answer(client, answer_topic) and time.monotonic() < until_s and not client.connection.is_down:
                client.listen()
    if answer := _answer(client, answer_topic):
        return InputStatus.of(answer)
    return InputStatus(id_, kind, sent.time, "waiting", None if broker.retain else _NOT_RETAINED)


def withdraw(settings: Mqtt, pivot: str, id_: str) -> None:
    """Takes back an input that still waits. One that the pivot has taken stays applied."""
    with one_shot(settings) as client:
        client.publish(Publication(str(Topic(pivot, "input", id_)), b"", retain=True))


def list_inputs(settings: Mqtt, pivot: str) -> list[InputStatus]:
    """The inputs and answers that the broker retains, oldest first."""
    kinds = ("input", "answer")
    with one_shot(settings, *(str(Topic(pivot, kind, "+")) for kind in kinds), index_topic(pivot)) as client:
        if not client.connection.capabilities.retain:
            raise AgentError("the broker does not retain messages, so it has no list. The collector's database has.")
        client.settle()
        if not any(message.retained and message.topic != index_topic(pivot) for message in client.received):
            client.fetch(str(Topic(pivot, kind, id_)) for id_ in _listed(client, pivot) for kind in kinds)
    waiting, answered = {}, {}
    for topic, payload in {message.topic: message.payload for message in client.received}.items():
        with suppress(Malformed):
            match Topic.parse(topic):
                case Topic(name, "answer", id_) if name == pivot:
                    answered[id_] = InputStatus.of(Answer.decode(payload))
                case Topic(name, "input", str(id_)) if name == pivot:
                    sent = Input.decode(payload, MAX_INPUT_BYTES)
                    waiting[id_] = InputStatus(id_, sent.kind, sent.time, "waiting")
    # An id that is sent again after a refusal is waiting once more.
    again = {id_: status for id_, status in waiting.items() if id_ not in answered or answered[id_].time != status.time}
    return sorted((answered | again).values(), key=lambda status: status.time or "")


def _listed(client: OneShotClient, pivot: str) -> list[str]:
    return [id_ for each in client.received if each.topic == index_topic(pivot) for id_ in read_index(each.payload)]


def _answer(client: OneShotClient, topic: str) -> Answer | None:
    for message in client.received:
        if message.topic == topic and not message.retained:  # or it answers an earlier input of this id
            with suppress(Malformed):
                return Answer.decode(message.payload)
    return None
