"""Takes the farm's inputs: each is validated, stored once under its id, and answered.

An input is retained on a topic of its own, so it waits at the broker for a pivot that is offline. The pivot commits it,
then answers, and only then clears it. A crash in between brings it again, to be answered again but not stored again.
Where the broker gives a wildcard no retained messages, the farm's index of inputs says which topics to read.
"""

import logging
import re
from collections.abc import Callable

from edge_agent.config import Config
from edge_agent.errors import InputError
from edge_agent.inputs.updates import parse_update
from edge_agent.link.events import Publication, Received
from edge_agent.link.protocol import (
    ANSWER_EXPIRY_S,
    MAX_INPUT_BYTES,
    Answer,
    Input,
    Malformed,
    index_topic,
    read_index,
    seconds,
)
from edge_agent.link.retained import RetainedReader
from edge_agent.link.session import Session
from edge_agent.link.topics import KEY_PATTERN, Topic
from edge_agent.store import Store

log = logging.getLogger(__name__)

MAX_DETAIL_CHARS = 500


class Inbox:
    def __init__(self, config: Config, store: Store, on_input: Callable[[], None]) -> None:
        self._config, self._store, self._on_input = config, store, on_input
        self._pivot = config.pivot.id
        self.filters = (str(Topic(self._pivot, "input", "+")), index_topic(self._pivot))
        self._waiting: dict[str, bytes] = {}
        self._has_news = False
        self.restart()

    @property
    def is_idle(self) -> bool:
        return self._reader.is_done

    def restart(self) -> None:
        self._reader = RetainedReader()
        self._listed: list[str] = []
        self._seen: set[str] = set()

    def receive(self, message: Received) -> None:
        match Topic.parse(message.topic):
            case _ if message.topic == index_topic(self._pivot):
                self._listed = read_index(message.payload)
            case Topic(self._pivot, "input", str(id_)) if re.fullmatch(KEY_PATTERN, id_):
                self._seen.add(id_)
                self._waiting[id_] = message.payload
                if not message.payload:  # withdrawn, or cleared by this pivot
                    del self._waiting[id_]
            case Topic(self._pivot, "input"):
                log.warning("an input is ignored: its id should be up to 64 letters, digits and _.:-")

    def update(self, session: Session) -> None:
        unseen = [id_ for id_ in self._listed if id_ not in self._seen and id_ not in self._store.commands]
        self._reader.fetch(str(Topic(self._pivot, "input", id_)) for id_ in unseen)
        self._listed = []
        self._reader.update(session)
        for id_, payload in list(self._waiting.items()):
            answer = self._take(id_, payload)
            del self._waiting[id_]
            log.info("input %s: %s%s", id_, answer.result, f": {answer.detail}" if answer.detail else "")
            answer_topic, input_topic = (str(Topic(self._pivot, kind, id_)) for kind in ("answer", "input"))
            session.publish(Publication(answer_topic, answer.encode(), retain=True, expiry_s=ANSWER_EXPIRY_S))
            session.publish(Publication(input_topic, b"", retain=True))
        if self._has_news:
            self._has_news = False
            self._on_input()

    def _take(self, id_: str, payload: bytes) -> Answer:
        answer = Answer(pivot=self._pivot, id=id_, result="accepted")
        try:
            sent = Input.decode(payload, MAX_INPUT_BYTES)
            answer = answer.model_copy(update={"kind": sent.kind, "time": sent.time})
            if sent.pivot != self._pivot:
                raise InputError("it names another pivot than its topic does")
            parse_update(sent.kind, sent.body, self._config)
            self._has_news |= self._store.commands.add(id_, sent.kind, sent.body, seconds(sent.time))
        except (Malformed, InputError) as fault:
            return answer.model_copy(update={"result": "refused", "detail": str(fault)[:MAX_DETAIL_CHARS]})
        return answer
