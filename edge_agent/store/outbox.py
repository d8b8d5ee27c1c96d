"""The only queue of messages. One that was sent stays in `messages`, so that the farm can ask for it again."""

from collections.abc import Iterable
from typing import NamedTuple

from sqlite_utils import Database

from edge_agent.store.checksums import stamped
from edge_agent.store.connection import unflushed

# CROSS makes the outbox lead.
_PENDING = "SELECT id, pivot, kind, payload FROM checked_outbox AS outbox CROSS JOIN checked_messages USING (id)"


class Message(NamedTuple):
    id: int
    pivot: str
    kind: str
    payload: str


class Lost(NamedTuple):
    """An unsent message that was set aside as damaged, with the times of the summaries on either side of it."""

    id: int
    after_s: int
    until_s: int


class Outbox:
    def __init__(self, db: Database) -> None:
        self._db = db

    def add(
        self, pivot: str, stream: str, kind: str, seq: int, time_s: int, payload: str, id_: int | None = None
    ) -> None:
        """`id_` puts a message that was made again in its old place."""
        added = self._db.execute(
            "INSERT INTO messages (id, pivot, stream, kind, seq, time_s, payload) VALUES (?, ?, ?, ?, ?, ?, ?)",
            [id_, pivot, stream, kind, seq, time_s, payload],
        )
        self._db.execute("INSERT OR IGNORE INTO outbox VALUES (?, ?)", *stamped("outbox", [[added.lastrowid]]))

    def pending(self, after_id: int, limit: int, kind: str | None = None) -> list[Message]:
        # The index finds a rare kind, where the views would verify the whole backlog on the way.
        among = "AND outbox.id IN (SELECT id FROM messages WHERE kind = :kind)" if kind else ""
        query = f"{_PENDING} WHERE outbox.id > :after_id {among} ORDER BY outbox.id LIMIT :limit"
        return [Message(*row) for row in self._db.execute(query, {"after_id": after_id, "limit": limit, "kind": kind})]

    def first_pending(self, pivot: str, kind: str, *, newest: bool = False) -> Message | None:
        row = self._db.execute(
            f"{_PENDING} WHERE pivot = ? AND kind = ? ORDER BY outbox.id {'DESC' if newest else 'ASC'} LIMIT 1",
            [pivot, kind],
        ).fetchone()
        return row and Message(*row)

    def acknowledge(self, ids: Iterable[int]) -> None:
        with unflushed(self._db):  # at worst they are sent twice
            self._db.conn.executemany("DELETE FROM outbox WHERE id = ?", [(id_,) for id_ in ids])

    def requeue(self, pivot: str, stream: str, kind: str, first_seq: int, last_seq: int) -> list[int]:
        """Puts a range back in the outbox, and returns those of its `seq` that are still held, in order."""
        held = self._db.execute(
            "SELECT id, seq FROM checked_messages WHERE kind = ? AND seq BETWEEN ? AND ? AND stream = ? AND pivot = ?"
            " ORDER BY seq",
            [kind, first_seq, last_seq, stream, pivot],
        ).fetchall()
        with self._db.atomic():
            self._db.conn.executemany("INSERT OR IGNORE INTO outbox (id) VALUES (?)", [(id_,) for id_, _ in held])
        return [seq for _, seq in held]

    def count(self) -> int:
        return self._db.execute("SELECT count(*) FROM outbox").fetchone()[0]

    def oldest_seq(self) -> int | None:
        """The first summary that can still be sent again."""
        return self._db.execute("SELECT min(seq) FROM messages WHERE kind = 'summary'").fetchone()[0]

    def sent_seq(self, stream: str, kind: str = "summary") -> int:
        """The last message of a kind that the broker has taken, or 0."""
        row = self._db.execute(
            "SELECT seq FROM messages WHERE kind = ? AND id NOT IN (SELECT id FROM outbox) AND stream = ?"
            " ORDER BY seq DESC LIMIT 1",
            [kind, stream],
        ).fetchone()
        return row[0] if row else 0

    def first_id(self) -> int:
        """No message before this one waits."""
        query = "SELECT coalesce(min(id), (SELECT max(id) + 1 FROM messages), 0) FROM outbox"
        return self._db.execute(query).fetchone()[0]

    def holds(self, kind: str, seq: int) -> bool:
        return bool(self._db.execute("SELECT 1 FROM messages WHERE kind = ? AND seq = ?", [kind, seq]).fetchone())

    def latest(self, kind: str) -> str | None:
        query = "SELECT payload FROM checked_messages WHERE kind = ? ORDER BY seq DESC LIMIT 1"
        row = self._db.execute(query, [kind]).fetchone()
        return row and row[0]

    def lost(self) -> list[Lost]:
        summary = "(SELECT time_s FROM messages WHERE +kind = 'summary' AND id {} outbox.id ORDER BY id {} LIMIT 1)"
        rows = self._db.execute(
            f"SELECT id, coalesce({summary.format('<', 'DESC')}, 0), coalesce({summary.format('>', 'ASC')}, 1 << 62)"
            " FROM outbox WHERE id NOT IN (SELECT id FROM messages) ORDER BY id"
        )
        return [Lost(*row) for row in rows]

    def mend(self, requeue_from_id: int | None) -> None:
        """Queues again what a damaged outbox may have held, and keeps a lost message's id from being used again."""
        self._db.execute("INSERT OR IGNORE INTO outbox (id) SELECT id FROM messages WHERE id >= ?", [requeue_from_id])
        self._db.execute("DELETE FROM sqlite_sequence WHERE name = 'messages'")
        self._db.execute("INSERT INTO sqlite_sequence SELECT 'messages', coalesce(max(id), 0) FROM outbox")
