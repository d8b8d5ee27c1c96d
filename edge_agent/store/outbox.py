"""The only queue of messages. One that was sent stays in `messages`, so that the farm can ask for it again."""

from collections.abc import Iterable
from typing import NamedTuple

from sqlite_utils import Database

_PENDING = "SELECT id, pivot, kind, payload FROM outbox CROSS JOIN messages USING (id)"  # CROSS: outbox leads


class Message(NamedTuple):
    id: int
    pivot: str
    kind: str
    payload: str


class Outbox:
    def __init__(self, db: Database) -> None:
        self._db = db

    def add(self, pivot: str, stream: str, kind: str, seq: int, time_s: int, payload: str) -> None:
        added = self._db.execute(
            "INSERT INTO messages (pivot, stream, kind, seq, time_s, payload) VALUES (?, ?, ?, ?, ?, ?)",
            [pivot, stream, kind, seq, time_s, payload],
        )
        self._db.execute("INSERT OR IGNORE INTO outbox VALUES (?)", [added.lastrowid])

    def pending(self, after_id: int, limit: int) -> list[Message]:
        rows = self._db.execute(f"{_PENDING} WHERE outbox.id > ? ORDER BY outbox.id LIMIT ?", [after_id, limit])
        return [Message(*row) for row in rows]

    def first_pending(self, pivot: str, kind: str, *, newest: bool = False) -> Message | None:
        row = self._db.execute(
            f"{_PENDING} WHERE pivot = ? AND kind = ? ORDER BY outbox.id {'DESC' if newest else 'ASC'} LIMIT 1",
            [pivot, kind],
        ).fetchone()
        return row and Message(*row)

    def acknowledge(self, ids: Iterable[int]) -> None:
        with self._db.atomic():
            self._db.conn.executemany("DELETE FROM outbox WHERE id = ?", [(id_,) for id_ in ids])

    def requeue(self, pivot: str, stream: str, kind: str, first_seq: int, last_seq: int) -> list[int]:
        """Puts a range back in the outbox, and returns those of its `seq` that are still held, in order."""
        held = self._db.execute(
            "SELECT id, seq FROM messages WHERE kind = ? AND seq BETWEEN ? AND ? AND stream = ? AND pivot = ?"
            " ORDER BY seq",
            [kind, first_seq, last_seq, stream, pivot],
        ).fetchall()
        with self._db.atomic():
            self._db.conn.executemany("INSERT OR IGNORE INTO outbox VALUES (?)", [(id_,) for id_, _ in held])
        return [seq for _, seq in held]

    def count(self) -> int:
        return self._db.execute("SELECT count(*) FROM outbox").fetchone()[0]

    def oldest_seq(self) -> int | None:
        """The first summary that can still be sent again."""
        return self._db.execute("SELECT min(seq) FROM messages WHERE kind = 'summary'").fetchone()[0]

    def sent_seq(self, stream: str) -> int:
        """The last summary that the broker has taken, or 0."""
        row = self._db.execute(
            "SELECT seq FROM messages WHERE kind = 'summary' AND id NOT IN outbox AND stream = ?"
            " ORDER BY seq DESC LIMIT 1",
            [stream],
        ).fetchone()
        return row[0] if row else 0
