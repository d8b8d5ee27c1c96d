"""Opens the collector's database whole, and goes on looking for rows that have been damaged since."""

from collections.abc import Callable
from pathlib import Path

from sqlite_utils import Database

from edge_agent.farm.collector.gaps import Gaps
from edge_agent.farm.collector.schema import COLLECTOR, NEW_ID
from edge_agent.store import salvage

SCRUB_EVERY_S = 5.0
SCRUB_ROWS = 500


def open_mended(path: Path, heartbeat: Callable[[], None], durable: bool) -> Database:
    """A message that was lost becomes a gap, so its pivot is asked for it again."""
    db, damage = salvage.open_whole(path, COLLECTOR, durable, heartbeat)
    if damage:
        with db.atomic():
            if not db.execute("SELECT 1 FROM collector").fetchone():
                db.execute(NEW_ID)
            Gaps(db).rebuild(heartbeat)
        salvage.mark_mended(path)
    return db


class Scrubber:
    """Reads the messages round and round, a few at a time. The page passes over a bad row, but cannot replace it."""

    def __init__(self, db: Database, now_s: float) -> None:
        self._db, self._after_id, self._due_s = db, 0, now_s + SCRUB_EVERY_S

    def step(self, now_s: float) -> None:
        """A bad row raises an error that `is_damage`."""
        if now_s >= self._due_s:
            self._due_s = now_s + SCRUB_EVERY_S
            self._db.execute("PRAGMA shrink_memory")  # or it would read SQLite's cache, not the file
            query = "SELECT id FROM checked_messages WHERE id > ? ORDER BY id LIMIT ?"
            rows = self._db.execute(query, [self._after_id, SCRUB_ROWS]).fetchall()
            self._after_id = rows[-1][0] if len(rows) == SCRUB_ROWS else 0
