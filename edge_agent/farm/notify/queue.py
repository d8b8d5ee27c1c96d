"""The notifier's own small database: the alerts that it has seen, and those that a recipient is still owed."""

import logging
import sqlite3
from collections.abc import Iterable, Sequence
from pathlib import Path

from edge_agent.errors import AgentError
from edge_agent.link.payloads.alert import Alert

log = logging.getLogger(__name__)


class NoticeQueue:
    def __init__(self, path: Path) -> None:
        """A damaged file is begun afresh, which costs one digest of old alerts, where refusing would cost them all."""
        try:
            self._db = _open(path)
        except sqlite3.DatabaseError as error:
            if isinstance(error, sqlite3.OperationalError):
                raise AgentError(f"{path}: {error}. Check the user and the disk.") from None
            log.warning("%s is damaged (%s), so alerts that were sent may be sent once more", path, error)
            path.unlink()
            self._db = _open(path)

    def add(self, alerts: Iterable[tuple[Alert, Sequence[str]]]) -> None:
        """Each comes with its recipients' names. One that was seen before is owed to no one again."""
        with self._db:
            for alert, names in alerts:
                key = (alert.pivot, alert.id, alert.state)
                if self._db.execute("INSERT OR IGNORE INTO seen VALUES (?, ?, ?)", key).rowcount:
                    self._db.executemany("INSERT INTO owed VALUES (?, ?)", [(name, alert.to_json()) for name in names])

    def owed(self, name: str) -> dict[int, Alert]:
        rows = self._db.execute("SELECT rowid, payload FROM owed WHERE recipient = ? ORDER BY rowid", [name])
        return {row: Alert.read(payload) for row, payload in rows}

    def settle(self, rows: Iterable[int]) -> None:
        with self._db:
            self._db.executemany("DELETE FROM owed WHERE rowid = ?", [(row,) for row in rows])

    def close(self) -> None:
        self._db.close()


def _open(path: Path) -> sqlite3.Connection:
    db = sqlite3.connect(path, check_same_thread=False)  # opened at start, and then used by one thread
    try:
        db.executescript("""
            CREATE TABLE IF NOT EXISTS seen (pivot TEXT, id TEXT, state TEXT, PRIMARY KEY (pivot, id, state));
            CREATE TABLE IF NOT EXISTS owed (recipient TEXT NOT NULL, payload TEXT NOT NULL);
        """)
        if db.execute("PRAGMA integrity_check").fetchone() != ("ok",):
            raise sqlite3.DatabaseError("it fails SQLite's check")
    except sqlite3.Error:
        db.close()
        raise
    return db
