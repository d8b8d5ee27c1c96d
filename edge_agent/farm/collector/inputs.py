"""Follows each input from the broker to its answer, and leaves it there again if the broker loses it.

An input that vanished while the collector was away was either lost or withdrawn. The pivot's index of inputs tells
which: it is retained after each input that it lists, so a broker that still has the index did not lose the input.
"""

import time
from collections import defaultdict

from sqlite_utils import Database

from edge_agent.link.events import Publication
from edge_agent.link.protocol import ANSWER_EXPIRY_S, Answer, index_publication, index_topic
from edge_agent.link.retained import RetainedReader
from edge_agent.link.session import Session
from edge_agent.link.topics import Topic

_Key = tuple[str, str]  # the pivot, and the input's id


class Inputs:
    """It lasts for one session."""

    def __init__(self, db: Database) -> None:
        self._sql = db.conn.execute
        self._reader = RetainedReader()
        self._is_ready = False
        self._shown: set[_Key] = set()  # by the broker, as it is now
        self._missing: set[_Key] = set()
        self._known: dict[str, dict[str, None]] = defaultdict(dict)  # by pivot, the ids that the broker has not lost
        self._index: dict[str, list[str]] = {}
        self._to_index: set[str] = set()

    def take_input(self, pivot: str, id_: str, payload: bytes, retained: bool) -> None:
        """An empty one was taken by the pivot, or withdrawn."""
        if retained or self._is_ready:  # or it comes from the queue, and may have been withdrawn since
            self._shown.add((pivot, id_))
        if not payload:
            self._stop_waiting((pivot, id_))
            return
        self._known[pivot][id_] = None
        self._to_index.add(pivot)
        self._sql(
            "INSERT INTO inputs (pivot, id, time_s, waiting) VALUES (?, ?, ?, ?)"
            " ON CONFLICT DO UPDATE SET waiting = excluded.waiting",
            [pivot, id_, time.time(), payload],
        )

    def take_answer(self, answer: Answer, payload: bytes) -> None:
        self._sql(
            "INSERT INTO inputs (pivot, id, time_s, answer) VALUES (?, ?, ?, ?)"
            " ON CONFLICT DO UPDATE SET waiting = NULL, answer = excluded.answer",
            [answer.pivot, answer.id, time.time(), payload.decode()],
        )

    def take_index(self, pivot: str, ids: list[str], retained: bool) -> None:
        if retained and pivot in self._index:  # it was read just as it was being replaced
            self._to_index.add(pivot)
        else:
            self._index[pivot] = ids
        self._known[pivot] = dict.fromkeys([*ids, *self._known[pivot]] if retained else [*self._known[pivot], *ids])

    def note_ready(self) -> None:
        self._is_ready = True
        self._missing = self._waiting().keys() - self._shown
        for pivot, id_ in sorted(self._missing):
            self._reader.fetch([index_topic(pivot), *(str(Topic(pivot, kind, id_)) for kind in ("input", "answer"))])

    def hand_on(self, session: Session, pivot: str) -> None:
        """To a pivot that has just connected, where the broker retains nothing."""
        for (name, _), publication in self._waiting().items():
            if name == pivot:
                session.publish(publication)

    def update(self, session: Session, broker_retains: bool) -> None:
        self._reader.fetch(index_topic(pivot) for pivot in self._to_index - self._index.keys())
        self._reader.update(session)
        for pivot in self._to_index if broker_retains else ():
            if self._known[pivot].keys() - set(self._index.get(pivot, ())):
                self._index[pivot] = list(self._known[pivot])
                session.publish(index_publication(pivot, self._index[pivot]))
        self._to_index.clear()
        if self._missing and self._reader.is_done:
            self._restore_lost(session, broker_retains)

    def _restore_lost(self, session: Session, broker_retains: bool) -> None:
        for (pivot, id_), publication in self._waiting().items():
            if (pivot, id_) in self._missing and (pivot, id_) not in self._shown:
                if broker_retains and id_ in self._known[pivot]:
                    self._stop_waiting((pivot, id_))
                else:
                    session.publish(publication)
        self._missing.clear()

    def _stop_waiting(self, key: _Key) -> None:
        self._sql("UPDATE inputs SET waiting = NULL WHERE pivot = ? AND id = ? AND waiting NOT NULL", key)

    def _waiting(self) -> dict[_Key, Publication]:
        rows = self._sql(
            "SELECT pivot, id, waiting, time_s - :oldest_s FROM checked_inputs"
            " WHERE waiting NOT NULL AND time_s > :oldest_s + 1 ORDER BY time_s",
            {"oldest_s": time.time() - ANSWER_EXPIRY_S},
        )
        return {
            (pivot, id_): Publication(str(Topic(pivot, "input", id_)), payload, retain=True, expiry_s=int(left_s))
            for pivot, id_, payload, left_s in rows
        }
