"""Keeps the database under its cap, and off the last of the card, by dropping what is worth least, oldest first."""

import logging
import shutil

from edge_agent.store.connection import WAL_LIMIT_BYTES
from edge_agent.store.store import Store

DISK_RESERVE_BYTES = 20_000_000

_SETTLED = "(SELECT min(time_s) FROM checkpoints)"  # no rerun reaches back past this
_SENT = "id NOT IN (SELECT id FROM outbox)"
_SUPERSEDED = "seq < (SELECT max(seq) FROM messages AS newer WHERE newer.kind = messages.kind)"
_MAPS = "kind IN ('map', 'soil')"
_LASTING = "kind IN ('water', 'alert')"  # small, and the season's record

# Each is a table, the rows that may go, and how many go at once.
_HISTORY = (
    ("snapshots", f"time_s < {_SETTLED}", 6),
    ("messages", f"{_MAPS} AND {_SENT} AND time_s < {_SETTLED}", 10),
    ("readings", f"time_s < {_SETTLED}", 2000),
    ("windows", f"end_s <= {_SETTLED}", 144),
    ("messages", f"NOT {_LASTING} AND {_SENT} AND time_s < {_SETTLED}", 72),
)
_LAST_RESORTS = (
    ("checkpoints", "time_s < (SELECT max(time_s) FROM checkpoints)", 1),
    ("messages", f"{_MAPS} AND {_SUPERSEDED}", 10),
    ("messages", f"NOT {_LASTING} AND {_SUPERSEDED}", 72),
    ("messages", _SUPERSEDED, 72),
)

log = logging.getLogger(__name__)


def enforce(store: Store, max_bytes: float) -> None:
    """A card that something else has filled costs old history only: never the last days, or an unsent message."""
    while True:
        steps: tuple[tuple[str, str, int], ...]
        used_bytes, spare_bytes = _room(store)
        if used_bytes > max_bytes - WAL_LIMIT_BYTES:
            steps = _HISTORY + _LAST_RESORTS
        elif spare_bytes + shutil.disk_usage(store.path).free < DISK_RESERVE_BYTES:
            steps = _HISTORY
        else:
            return
        if not any(_drop(store, *step) for step in steps):
            return


def _room(store: Store) -> tuple[int, int]:
    """The bytes in use, and those inside the file that are free to be used again."""
    pages, free_pages, page_bytes = store.db.execute(
        "SELECT * FROM pragma_page_count, pragma_freelist_count, pragma_page_size"
    ).fetchone()
    return (pages - free_pages) * page_bytes, free_pages * page_bytes


def _drop(store: Store, table: str, condition: str, rows: int) -> bool:
    oldest = f"SELECT rowid FROM {table} WHERE {condition} ORDER BY rowid LIMIT {rows}"
    with store.db.atomic():
        if table == "messages" and (unsent := store.db.execute(f"DELETE FROM outbox WHERE id IN ({oldest})").rowcount):
            log.warning("storage.max_mb is reached: dropped the %d oldest unsent messages", unsent)
        return store.db.execute(f"DELETE FROM {table} WHERE rowid IN ({oldest})").rowcount > 0
