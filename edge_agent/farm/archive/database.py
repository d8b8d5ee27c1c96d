"""The queries. Both kinds of database offer `messages` and `statuses`, which hold nearly all that is read.

Messages go by time, never by `seq`, so a replaced board carries on where the old one stopped. Each query is its own
short read of a WAL database, which never holds up the writer.
"""

import json
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Generic, NamedTuple, Self, TypeVar

import numpy as np
from sqlite_utils import Database

from edge_agent.config.alerts import ALERT_KINDS
from edge_agent.errors import AgentError, InputError
from edge_agent.farm.collector.schema import COLLECTOR
from edge_agent.link.payloads.alert import Alert
from edge_agent.link.payloads.base import MAX_NUMBER, Payload
from edge_agent.link.payloads.status import Status
from edge_agent.link.protocol import Answer, Malformed
from edge_agent.store.connection import connect_readonly, is_damage
from edge_agent.store.outbox import Outbox
from edge_agent.store.schema import AGENT
from estimator.soil import Array

NAMES_IN_AN_ERROR = 8
FIRST_TIME_S, LAST_TIME_S = 0, 7_258_118_400  # the years 1970 and 2200
_OF_KIND = "FROM checked_messages WHERE pivot = ? AND kind = ?"  # a row that fails its checksum is not there
_INDEX_OF_KIND = "FROM messages WHERE pivot = ? AND kind = ?"


P = TypeVar("P", bound=Payload)


class Message(NamedTuple, Generic[P]):
    time_s: float
    body: P


class Archive:
    def __init__(self, path: Path, db: Database, is_collector: bool) -> None:
        self.path = path
        self.is_collector = is_collector
        self._db = db

    @classmethod
    @contextmanager
    def open(cls, path: Path) -> Iterator[Self]:
        """Read-only. Any SQLite error inside the block becomes one that a user can act on."""
        try:
            try:
                db, is_collector = connect_readonly(path, AGENT), False
            except InputError as refusal:
                db, is_collector = _open_collector(path, refusal), True
            with db:
                yield cls(path, db, is_collector)
        except sqlite3.Error as error:
            if is_damage(error):
                raise InputError(f"{path}: {error}. Check --db.") from None
            raise AgentError(f"{path}: {error}. Reading needs access to the database and to its folder.") from None

    def pivots(self) -> list[str]:
        """Hops along the index from one name to the next, where DISTINCT would read every message."""
        rows = self._db.execute("""
            WITH RECURSIVE names(pivot) AS (
                SELECT min(pivot) FROM messages
                UNION ALL
                SELECT (SELECT min(pivot) FROM messages WHERE pivot > names.pivot) FROM names WHERE pivot IS NOT NULL
            )
            SELECT pivot FROM names WHERE pivot IS NOT NULL UNION SELECT pivot FROM statuses
        """)
        return sorted(pivot for (pivot,) in rows)

    def choose(self, wanted: str | None) -> str:
        """The pivot of that name, or else the only one."""
        pivots = self.pivots()
        if wanted in pivots or (wanted is None and len(pivots) == 1):
            return wanted or pivots[0]
        if not pivots:
            raise InputError(f"{self.path}: no pivot has stored anything here yet. Check --db.")
        cause = "there are several pivots" if wanted is None else f"there is no pivot {wanted!r}"
        names = ", ".join(map(repr, pivots[:NAMES_IN_AN_ERROR])) + (", …" if len(pivots) > NAMES_IN_AN_ERROR else "")
        raise InputError(f"{self.path}: {cause}. Give --pivot one of: {names}")

    def refused(self) -> int:
        """How many malformed or oversized messages the collector has turned away."""
        return (
            self._db.execute("SELECT coalesce(sum(count), 0) FROM refusals").fetchone()[0] if self.is_collector else 0
        )

    def latest(self, pivot: str, kind: type[P], until_s: float = LAST_TIME_S) -> Message[P] | None:
        if kind is Status:
            return self._status(pivot, kind)
        row = self._newest(pivot, kind.topic, until_s)
        return Message(row[0], kind.read(row[1])) if row else None

    def times(self, pivot: str, kind: type[P], from_s: float) -> list[float]:
        rows = self._db.execute(
            f"SELECT DISTINCT time_s {_INDEX_OF_KIND} AND time_s BETWEEN ? AND ? ORDER BY time_s",
            [pivot, kind.topic, max(from_s, FIRST_TIME_S), LAST_TIME_S],
        )
        return [time_s for (time_s,) in rows]

    def at(self, pivot: str, kind: type[P], times_s: Sequence[float]) -> dict[float, P]:
        """The bodies at those of the times that have one, oldest first."""
        rows = self._db.execute(
            f"SELECT time_s, payload {_OF_KIND} AND time_s IN (SELECT value FROM json_each(?)) ORDER BY time_s",
            [pivot, kind.topic, json.dumps(times_s)],
        )
        return {time_s: kind.read(payload) for time_s, payload in rows}

    def revisions(self, pivot: str, kind: type[P], from_s: float) -> list[P]:
        """Oldest first. Of those that a stream sent for one time, only the last."""
        rows = self._db.execute(
            f"SELECT payload, max(seq) {_OF_KIND} AND time_s >= ? GROUP BY time_s, stream ORDER BY time_s",
            [pivot, kind.topic, from_s],
        )
        return [kind.read(payload) for payload, _ in rows]

    def count(self, pivot: str, kind: type[P]) -> int:
        return self._db.execute(f"SELECT count(*) {_INDEX_OF_KIND}", [pivot, kind.topic]).fetchone()[0]

    def newest_s(self, pivot: str) -> float | None:
        """The time of the latest summary."""
        return self._db.execute(f"SELECT max(time_s) {_INDEX_OF_KIND}", [pivot, "summary"]).fetchone()[0]

    def alerts(self, pivot: str) -> list[Alert]:
        """Every raising and clearing that can be read, oldest first."""
        rows = self._db.execute(f"SELECT payload {_OF_KIND} ORDER BY time_s, id", [pivot, Alert.topic])
        alerts = (Alert.read(payload) for (payload,) in rows)
        return [alert for alert in alerts if alert.id and alert.kind and alert.state and alert.time]

    def open_alerts(self, pivot: str) -> list[Alert]:
        """Gravest first. A board that has been replaced can never clear its alerts, so they are left out."""
        rows = self._db.execute(
            f"SELECT payload, stream {_OF_KIND} AND json_valid(payload)"
            " GROUP BY json_extract(payload, '$.id') HAVING min(json_extract(payload, '$.state')) = 'raised'"
            " ORDER BY time_s",
            [pivot, Alert.topic],
        ).fetchall()
        newest = self._newest(pivot, "summary", LAST_TIME_S) if rows else None
        alerts = [Alert.read(payload) for payload, stream in rows if not (newest and stream) or stream == newest[2]]
        return [alert for kind in ALERT_KINDS for alert in alerts if alert.kind == kind and alert.id and alert.time]

    def answers(self, pivot: str) -> dict[str, Answer]:
        """What the pivot said of the inputs that went through the broker, by their id."""
        answers = {}
        query = "SELECT id, answer FROM checked_inputs WHERE pivot = ? AND answer NOT NULL"
        for id_, payload in self._db.execute(query, [pivot]) if self.is_collector else ():
            with suppress(Malformed):
                answers[id_] = Answer.decode(payload.encode())
        return answers

    def figures(self, pivot: str, keys: Sequence[str], from_s: float) -> tuple[Array, dict[str, Array]]:
        """The summaries' times, each once, and the number at each dotted key, or NaN where there is none."""
        columns = ", ".join(
            f"iif(json_type(payload, '$.{key}') IN ('integer', 'real'), json_extract(payload, '$.{key}'), NULL)"
            for key in keys
        )
        rows = self._db.execute(
            f"SELECT time_s, {columns} {_OF_KIND} AND time_s BETWEEN ? AND ? AND json_valid(payload)",
            [pivot, "summary", max(from_s, FIRST_TIME_S), LAST_TIME_S],
        ).fetchall()
        values = np.array(rows, dtype=float).reshape(-1, len(keys) + 1)
        times_s, once = np.unique(values[:, 0], return_index=True)
        values[np.abs(values) > MAX_NUMBER] = np.nan
        return times_s, dict(zip(keys, values[once, 1:].T, strict=True))

    def _newest(self, pivot: str, topic: str, until_s: float) -> tuple[float, str, str] | None:
        """Its time, payload and stream. Sorting the checked rows would check every one of them."""
        ids = self._db.execute(
            f"SELECT id {_INDEX_OF_KIND} AND time_s BETWEEN ? AND ? ORDER BY time_s DESC, id DESC",
            [pivot, topic, FIRST_TIME_S, min(until_s, LAST_TIME_S)],
        )
        with closing(ids):
            query = "SELECT time_s, payload, stream FROM checked_messages WHERE id = ?"
            return next(filter(None, (self._db.execute(query, id_).fetchone() for id_ in ids)), None)

    def _status(self, pivot: str, kind: type[P]) -> Message[P] | None:
        """Timed by the wall clock when it was stored."""
        row = self._db.execute("SELECT time_s, payload FROM checked_statuses WHERE pivot = ?", [pivot]).fetchone()
        # `sync` empties an agent's outbox without storing a status.
        counts = {} if self.is_collector else {"outbox_pending": Outbox(self._db).count()}
        return row and Message(row[0], kind.read(row[1]).model_copy(update=counts))


def _open_collector(path: Path, refusal_as_agent: InputError) -> Database:
    """A refusal other than "not a collector's" is the more telling one."""
    try:
        return connect_readonly(path, COLLECTOR._replace(whose="an agent's or a collector's"))
    except InputError as refusal:
        raise (refusal if AGENT.whose in str(refusal_as_agent) else refusal_as_agent) from None
