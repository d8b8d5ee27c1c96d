"""Keeps a damaged database aside, and copies what can still be read into a new one.

The damaged file is renamed first, and a marker stands until the copy is whole, so a power cut only starts the copy
again. Every table has a rowid, so the copy can jump past a bad page.
"""

import itertools
import logging
import shutil
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from sqlite_utils import Database

from edge_agent.errors import InputError
from edge_agent.store.connection import PAGE_BYTES, connect, is_damage
from edge_agent.store.schema import AGENT

# In order of worth, in case the card fills during the copy.
_TABLES = (
    "meta",
    "commands",
    "last_good_inputs",
    "outbox",
    "messages",
    "checkpoints",
    "windows",
    "readings",
    "snapshots",
)
_SUFFIXES = ("-wal", "-shm", "")
_LAST_ROWID = 2**62
_STEPS_PER_HEARTBEAT = 100_000

log = logging.getLogger(__name__)


def open_whole(path: Path, durable: bool, heartbeat: Callable[[], None]) -> Database:
    """Opens the database for writing, after a check of every page."""
    if _marker(path).exists() or not _is_whole(path, heartbeat):
        rescue(path, heartbeat)
    return connect(path, AGENT, durable=durable)


def damaged_copies(path: Path) -> list[Path]:
    return list(itertools.takewhile(Path.exists, (_damaged(path, number) for number in itertools.count(1))))


def rescue(path: Path, heartbeat: Callable[[], None]) -> None:
    if not _marker(path).is_symlink():
        _marker(path).symlink_to(_damaged(path, len(damaged_copies(path)) + 1).name)
    kept = path.with_name(str(_marker(path).readlink()))
    for suffix in _SUFFIXES:
        with suppress(FileNotFoundError):
            if kept.exists():
                Path(f"{path}{suffix}").unlink()  # a copy that was cut short
            else:
                Path(f"{path}{suffix}").rename(f"{kept}{suffix}")
    with connect(path, AGENT) as db:
        rows = _copy(kept, db, heartbeat) or _copy_with_new_first_page(kept, path, db, heartbeat)
        db.execute("DELETE FROM outbox WHERE id NOT IN (SELECT id FROM messages)")
    _marker(path).unlink()
    log.error("%s was corrupt. The damaged file is kept as %s, and %d rows were salvaged.", path, kept.name, rows)


def _marker(path: Path) -> Path:
    return Path(f"{path}.salvaging")


def _damaged(path: Path, number: int) -> Path:
    return Path(f"{path}.corrupt-{number}")


def _is_whole(path: Path, heartbeat: Callable[[], None]) -> bool:
    try:
        with connect(path, AGENT) as db:
            db.conn.set_progress_handler(heartbeat, _STEPS_PER_HEARTBEAT)
            return db.execute("PRAGMA quick_check(1)").fetchone()[0] == "ok"
    except UnicodeDecodeError:  # SQLite's complaint quotes the damaged schema
        return False
    except sqlite3.Error as error:
        heartbeat()  # SQLite swallows what the heartbeat raises
        if not is_damage(error):
            raise
    with path.open("rb") as file:
        if b"\0" not in file.read(PAGE_BYTES) and not path.suffix.startswith((".db", ".sqlite")):
            raise InputError(f"{path}: this is text, not a database, and it has been left alone. Check --db.")
    return False


def _copy(source: Path, db: Database, heartbeat: Callable[[], None]) -> int:
    copied = 0
    with closing(sqlite3.connect(f"{source.resolve().as_uri()}?mode=ro", uri=True)) as damaged:
        with suppress(sqlite3.DatabaseError):
            damaged.execute("PRAGMA writable_schema = ON")  # lets SQLite read a truncated file
        for table in _TABLES:
            columns = ", ".join(db.table(table).columns_dict)
            marks = ", ".join("?" * len(db.table(table).columns))
            with db.atomic():
                for row in _readable_rows(damaged, table, columns):
                    heartbeat()
                    with suppress(sqlite3.IntegrityError):
                        db.conn.execute(f"INSERT INTO {table} ({columns}) VALUES ({marks})", row)
                        copied += 1
        try:
            damaged.execute("SELECT sum(id) FROM outbox").fetchone()
        except (sqlite3.DatabaseError, UnicodeDecodeError):  # any message may be unsent, and a duplicate does no harm
            db.execute("INSERT OR IGNORE INTO outbox SELECT id FROM messages")
    return copied


def _copy_with_new_first_page(source: Path, path: Path, db: Database, heartbeat: Callable[[], None]) -> int:
    """The first page says where each table starts, and is alike in every database of one schema."""
    db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    with closing(sqlite3.connect(":memory:")) as blank:
        db.conn.backup(blank)
        page = bytearray(blank.serialize()[:PAGE_BYTES])
    page[18:20] = b"\1\1"  # no WAL
    page[28:32] = bytes(4)  # the page count then comes from the file's size
    patched = Path(f"{path}.patched")
    try:
        shutil.copyfile(source, patched)
        with patched.open("r+b") as file:
            file.write(page)
        return _copy(patched, db, heartbeat)
    finally:
        patched.unlink(missing_ok=True)


def _readable_rows(damaged: sqlite3.Connection, table: str, columns: str) -> Iterator[tuple[Any, ...]]:
    """Reads upward, leaping ever further after a failure, then downward from each landing to the damage."""
    after, leap = 0, 0
    while leap < _LAST_ROWID:
        found = _row_beside(damaged, table, columns, ">", after + leap)
        if found is None:
            leap = 2 * leap or 1
            continue
        before = found[0] if found else _LAST_ROWID
        while leap and (behind := _row_beside(damaged, table, columns, "<", before)) and behind[0] > after:
            before = behind[0]
            yield behind[1:]
        if not found:
            return
        yield found[1:]
        after, leap = found[0], 0


def _row_beside(damaged: sqlite3.Connection, table: str, columns: str, side: str, rowid: int) -> tuple[Any, ...] | None:
    """The nearest row on one side of a rowid: empty at the table's end, and None where it cannot be read."""
    order = "ASC" if side == ">" else "DESC"
    query = f"SELECT rowid, {columns} FROM {table} WHERE rowid {side} ? ORDER BY rowid {order} LIMIT 1"
    try:
        row = damaged.execute(query, [rowid]).fetchone() or ()
    except (sqlite3.DatabaseError, UnicodeDecodeError):
        return None
    return None if row and (row[0] > rowid) != (side == ">") else row
