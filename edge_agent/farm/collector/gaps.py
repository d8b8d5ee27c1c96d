"""What each stream has sent and the farm lacks, kept as ranges of `seq`.

For each numbered kind, `top_seq` is the highest that is known to have been sent. Raising it opens a gap, and each
arrival cuts its own `seq` out of one. So no search runs over the messages, and an absurd `seq` costs one row.
"""

from collections.abc import Callable
from typing import NamedTuple

from sqlite_utils import Database

from edge_agent.link.protocol import MAX_RANGES, Range
from edge_agent.link.topics import ATTACHMENT_KINDS, NUMBERED_KINDS
from edge_agent.store.checksums import stamped

MAX_TRIES = 3  # a message that the farm can never take must not be sent for ever

_OF_STREAM = "pivot = ? AND stream = ?"
_OF_KIND = f"{_OF_STREAM} AND kind = ?"
_WANTED = f"NOT gone AND tries < {MAX_TRIES}"


class Stream(NamedTuple):
    """One database on one pivot's board. A replaced board starts another."""

    pivot: str
    id: str


class Gaps:
    def __init__(self, db: Database) -> None:
        self._sql = db.conn.execute

    def streams(self) -> list[Stream]:
        return [Stream(*row) for row in self._sql("SELECT DISTINCT pivot, stream FROM checked_streams")]

    def reach(self, stream: Stream, kind: str, seq: int, *, missing_to: int) -> bool:
        """Notes that `seq` was sent. Returns whether that opened a gap, which runs up to `missing_to`."""
        top_seq = self._top_seq(stream, kind)
        if seq >= top_seq:
            self._set_top_seq(stream, kind, seq)
        if missing_to > top_seq:
            self._open(stream, kind, top_seq + 1, missing_to)
        return missing_to > top_seq

    def end_at(self, stream: Stream, seq: int) -> None:
        """The pivot says that it has no window past `seq`, so whatever said otherwise was false."""
        if (top_seq := self._top_seq(stream, "summary")) > seq:
            self._set_top_seq(stream, "summary", seq)
            self._cut(stream, "summary", seq + 1, top_seq)

    def rebuild(self, heartbeat: Callable[[], None]) -> None:
        """Works them out afresh from the messages that are left. The pivots' ledgers then show what ends each run."""
        self._sql("DELETE FROM gaps")
        self._sql("UPDATE streams SET top_seq = 0")
        rows = self._sql(
            "SELECT pivot, stream, kind, seq, json_extract(payload, '$.attachments') FROM messages"
            " WHERE stream != '' ORDER BY pivot, stream, kind, seq"
        )
        for pivot, id_, kind, seq, attachments in rows:
            heartbeat()
            if kind in NUMBERED_KINDS:
                self.reach(Stream(pivot, id_), kind, seq, missing_to=seq - 1)
            for attachment in ATTACHMENT_KINDS:
                if attachments and f'"{attachment}"' in attachments:
                    self.expect(Stream(pivot, id_), attachment, seq)

    def expect(self, stream: Stream, kind: str, seq: int) -> None:
        """Notes an attachment that a summary names, unless it came first."""
        if not self._sql(f"SELECT 1 FROM messages WHERE {_OF_KIND} AND seq = ?", [*stream, kind, seq]).fetchone():
            self._open(stream, kind, seq, seq)

    def fill(self, stream: Stream, kind: str, seq: int) -> bool:
        """Notes an arrival, and returns whether it was missing."""
        if filled := bool(self._cut(stream, kind, seq, seq)):
            self._sql(f"UPDATE gaps SET tries = 0 WHERE {_OF_KIND} AND tries", [*stream, kind])
        return filled

    def give_up(self, stream: Stream, kind: str, gone: Range) -> None:
        """The pivot no longer holds these. They stay on record, and are not asked for again."""
        for first, last in self._cut(stream, kind, *gone):
            self._open(stream, kind, first, last, gone=True)

    def wanted(self, stream: Stream) -> dict[str, list[Range]]:
        """As much as one request may name, oldest first."""
        ranges: dict[str, list[Range]] = {}
        query = (
            f"SELECT kind, first_seq, last_seq FROM checked_gaps WHERE {_OF_STREAM} AND {_WANTED} ORDER BY 2 LIMIT ?"
        )
        for kind, first, last in self._sql(query, [*stream, MAX_RANGES]):
            ranges.setdefault(kind, []).append((first, last))
        return ranges

    def count_try(self, stream: Stream, asked: dict[str, list[Range]]) -> None:
        for kind, ranges in asked.items():
            query = f"UPDATE gaps SET tries = tries + 1 WHERE {_OF_KIND} AND {_WANTED} AND first_seq <= ?"
            self._sql(query, [*stream, kind, ranges[-1][1]])

    def forget_tries(self) -> None:
        self._sql("UPDATE gaps SET tries = 0 WHERE tries")

    def _top_seq(self, stream: Stream, kind: str) -> int:
        row = self._sql(f"SELECT top_seq FROM checked_streams WHERE {_OF_KIND}", [*stream, kind]).fetchone()
        return row[0] if row else 0

    def _set_top_seq(self, stream: Stream, kind: str, seq: int) -> None:
        self._sql("INSERT OR REPLACE INTO streams VALUES (?, ?, ?, ?, ?)", *stamped("streams", [(*stream, seq, kind)]))

    def _open(self, stream: Stream, kind: str, first: int, last: int, tries: int = 0, gone: bool = False) -> None:
        row = [*stream, kind, first, last, tries, gone]
        self._sql("INSERT OR IGNORE INTO gaps VALUES (?, ?, ?, ?, ?, ?, ?, NULL)", row)

    def _cut(self, stream: Stream, kind: str, first: int, last: int) -> list[Range]:
        """Takes a range out of the gaps, and returns the pieces of it that were in them."""
        key = [*stream, kind]
        start = f"SELECT coalesce(max(first_seq), 0) FROM gaps WHERE {_OF_KIND} AND first_seq <= ?"
        overlapping = self._sql(
            f"SELECT first_seq, last_seq, tries, gone FROM checked_gaps"
            f" WHERE {_OF_KIND} AND first_seq BETWEEN ({start}) AND ? AND last_seq >= ?",
            [*key, *key, first, last, first],
        ).fetchall()
        for gap_first, gap_last, *rest in overlapping:
            self._sql(f"DELETE FROM gaps WHERE {_OF_KIND} AND first_seq = ?", [*key, gap_first])
            if gap_first < first:
                self._open(stream, kind, gap_first, first - 1, *rest)
            if gap_last > last:
                self._open(stream, kind, last + 1, gap_last, *rest)
        return [(max(first, gap[0]), min(last, gap[1])) for gap in overlapping]
