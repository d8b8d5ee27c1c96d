"""The only queue of messages. One that was sent stays in `messages`, so that the farm can ask for it again."""

from collections.abc import Iterable
from typing import NamedTuple

from sqlite_utils import Database


class Message(NamedTuple):
    id: int
    kind: str
    seq: int
    payload: str


class Outbox:
    def __init__(self, db: Database) -> None:
        self._db = db

    def add(self, pivot: str, stream: str, kind: str, seq: int, time_s: int, payload: str) -> None:
        added = self._db.execute(
            "INSERT INTO messages (pivot, stream, kind, seq, time_s, payload) VALUES (?, ?, ?, ?, ?, ?)",
            [pivot, stream, kind, seq, time_s, payload],
        )
        self._db.execute("INSERT INTO outbox VALUES (?)", [added.lastrowid])

    def pending(self, after_id: int, limit: int) -> list[Message]:
        rows = self._db.execute(
            "SELECT id, kind, seq, payload FROM outbox JOIN messages USING (id) WHERE id > ? ORDER BY id LIMIT ?",
            [after_id, limit],
        )
        return [Message(*row) for row in rows]

    def acknowledge(self, ids: Iterable[int]) -> None:
        with self._db.atomic():
            self._db.conn.executemany("DELETE FROM outbox WHERE id = ?", [(id_,) for id_ in ids])

    def count(self) -> int:
        return self._db.execute("SELECT count(*) FROM outbox").fetchone()[0]

    def oldest_seq(self) -> int | None:
        """The first summary that can still be sent again."""
        return self._db.execute("SELECT min(seq) FROM messages WHERE kind = 'summary'").fetchone()[0]
