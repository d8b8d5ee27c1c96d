"""Checks a database from end to end, and mends it. This serves the agent's and the collector's alike.

A row that fails its checksum is set aside. A file whose pages, indexes or schema are damaged is renamed, and its good
rows are copied into a new one. Marker files stand until each step is done, so a power cut only starts it again.
"""

import json
import logging
import shutil
import sqlite3
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from sqlite_utils import Database

from edge_agent.errors import InputError
from edge_agent.store import pages
from edge_agent.store.checksums import Table, checksum, tables_of
from edge_agent.store.connection import PAGE_BYTES, WAL_LIMIT_BYTES, Schema, connect, is_damage, read_only

Heartbeat = Callable[[], None]
Rows = list[tuple[Any, ...]]

_SUFFIXES = ("-wal", "-shm", "")
_STEPS_PER_HEARTBEAT = 100_000
_BATCH_BYTES = 2_000_000
_KEPT_CHARS = 20_000  # of a bad row

log = logging.getLogger(__name__)


def open_whole(
    path: Path, schema: Schema, durable: bool = True, heartbeat: Heartbeat = lambda: None
) -> tuple[Database, set[str]]:
    """Opens for writing, and gives the tables that lost rows. The caller makes those good, then calls `mark_mended`."""
    damage = set(schema.tables) if _beside(path, "mending").exists() else set()
    if _beside(path, "salvaging").is_symlink() or not _opens_whole(path, schema, heartbeat):
        damage |= _rescue(path, schema, heartbeat)
    db = connect(path, schema, durable=durable)
    try:
        damage |= {name for name, table in schema.tables.items() if _sweep(path, db, table, heartbeat)}
    except BaseException:
        db.close()
        raise
    return db, damage


def mark_mended(path: Path) -> None:
    _beside(path, "mending").unlink(missing_ok=True)


def forget_damage(path: Path) -> None:
    """For a file that another has replaced, into which a salvage that was cut short must not go on."""
    for suffix in ("salvaging", "mending", "damaged-rows"):
        _beside(path, suffix).unlink(missing_ok=True)


def find_damage(db: Database, schema: Schema) -> str | None:
    """What is wrong, in a few words. It reads everything, and changes nothing."""
    if db.execute("PRAGMA user_version").fetchone()[0] == schema.version and not _has_its_tables(db, schema):
        return "its schema is damaged"
    if not _passes_integrity_check(db, lambda: None):
        return "its pages or indexes are damaged"
    count = "SELECT (SELECT count(*) FROM {0}) - (SELECT count(*) FROM checked_{0})"
    bad = sum(db.execute(count.format(name)).fetchone()[0] for name in schema.tables.keys() & set(db.table_names()))
    return f"{bad} of its rows are damaged" if bad else None


def damaged_rows(path: Path) -> Counter[str]:
    """How many rows have been set aside, by table."""
    counts = Counter[str]()
    with suppress(OSError), _beside(path, "damaged-rows").open("rb") as lines:
        for line in lines:
            with suppress(ValueError):
                table, rows, _ = line.split(b" ", 2)
                counts[table.decode()] += int(rows)
    return counts


def damaged_copies(path: Path) -> list[Path]:
    """Oldest first."""
    numbers = (each.name.removeprefix(f"{path.name}.corrupt-") for each in path.parent.glob("*.corrupt-*"))
    return [_beside(path, f"corrupt-{number}") for number in sorted(map(int, filter(str.isdecimal, numbers)))]


def problems(path: Path) -> list[str]:
    found = [
        f"The database was corrupt, and has been salvaged. Delete the damaged copy, {copy.name}, to clear this."
        for copy in damaged_copies(path)
    ]
    if counts := damaged_rows(path):
        tables = ", ".join(f"{rows} in {table}" for table, rows in counts.items())
        resend = " Send the farm's recent inputs again." if "commands" in counts else ""
        found.append(
            f"Damaged rows of the database were set aside ({tables}).{resend} If it happens again, replace the card "
            f"or disk. Delete {path.name}.damaged-rows to clear this."
        )
    return found


def move(source: Path, target: Path) -> None:
    """A database with its write-ahead log, which goes first so that it never meets another file."""
    for suffix in _SUFFIXES:
        with suppress(FileNotFoundError):
            Path(f"{source}{suffix}").replace(f"{target}{suffix}")


def remove(path: Path) -> None:
    for suffix in _SUFFIXES:
        Path(f"{path}{suffix}").unlink(missing_ok=True)


def _beside(path: Path, suffix: str) -> Path:
    return Path(f"{path}.{suffix}")


def _opens_whole(path: Path, schema: Schema, heartbeat: Heartbeat) -> bool:
    try:
        with connect(path, schema) as db:
            return _has_its_tables(db, schema) and _passes_integrity_check(db, heartbeat)
    except sqlite3.Error as error:
        heartbeat()  # SQLite swallows what the heartbeat raises
        if not is_damage(error):
            raise
    with path.open("rb") as file:
        if b"\0" not in file.read(PAGE_BYTES) and not path.suffix.startswith((".db", ".sqlite")):
            raise InputError(f"{path}: this is text, not a database, and it has been left alone. Check --db.")
    return False


def _has_its_tables(db: Database, schema: Schema) -> bool:
    found = tables_of(db)
    return all(name in found and found[name].columns == table.columns for name, table in schema.tables.items())


def _passes_integrity_check(db: Database, heartbeat: Heartbeat) -> bool:
    """Unlike quick_check, this compares each index with its table."""
    db.conn.set_progress_handler(heartbeat, _STEPS_PER_HEARTBEAT)
    try:
        return db.execute("PRAGMA main.integrity_check(1)").fetchone()[0] == "ok"
    except MemoryError:  # a garbled length
        return False


def _sweep(path: Path, db: Database, table: Table, heartbeat: Heartbeat) -> bool:
    """Sets bad rows aside, and says whether there were any. Good rows that have no checksum yet are given one."""
    has_lost = False
    for batch in _batches(db, table):
        heartbeat()
        with db.atomic():
            for rowid, *row in batch:
                if not table.is_intact(row):
                    has_lost = True
                    _note_loss(path, table.name, 1, repr(row)[:_KEPT_CHARS])
                    db.execute(f"DELETE FROM {table.name} WHERE rowid = ?", [rowid])
                elif "checksum" in table.names and table.stored_checksum(row) is None:
                    stamp = checksum(table.name, *table.data(row))
                    db.execute(f"UPDATE {table.name} SET checksum = ? WHERE rowid = ?", [stamp, rowid])
    return has_lost


def _batches(db: Database, table: Table) -> Iterator[Rows]:
    """No query stays open between batches, so the caller may write."""
    after = -(2**63)
    while True:
        batch, size = [], 0
        with closing(db.execute(f"SELECT rowid, * FROM {table.name} WHERE rowid > ? ORDER BY rowid", [after])) as rows:
            for row in rows:
                batch.append(row)
                if (size := size + sum(map(sys.getsizeof, row))) > _BATCH_BYTES:
                    break
        if not batch:
            return
        yield batch
        after = batch[-1][0]


def _note_loss(path: Path, table: str, rows: int, content: str) -> None:
    log.error("%s: set aside %d damaged row(s) of %s", path, rows, table)
    _beside(path, "mending").touch()
    with _beside(path, "damaged-rows").open("a") as file:
        file.write(f"{table} {rows} {json.dumps(content)}\n")


def _rescue(path: Path, schema: Schema, heartbeat: Heartbeat) -> set[str]:
    marker = _beside(path, "salvaging")
    if not marker.is_symlink():
        earlier = damaged_copies(path)
        number = int(earlier[-1].name.rpartition("-")[2]) + 1 if earlier else 1
        while earlier and shutil.disk_usage(path).free < 2 * path.stat().st_size + WAL_LIMIT_BYTES:
            remove(earlier.pop(0))
        marker.symlink_to(f"{path.name}.corrupt-{number}")
    kept = path.with_name(str(marker.readlink()))
    if kept.exists():
        remove(path)  # a copy that was cut short
    else:
        move(path, kept)
    with connect(path, schema) as db:
        copied = _copy(kept, db, schema, heartbeat)
    before = _row_counts(kept, schema)
    damage = {name for name in schema.tables if before.get(name) != copied[name]}
    for name in damage:
        _beside(path, "mending").touch()
        if before.get(name, 0) > copied[name]:
            _note_loss(path, name, before[name] - copied[name], f"in {kept.name}")
    marker.unlink()
    log.error("%s was corrupt. It is kept as %s, and %d rows were salvaged.", path, kept.name, copied.total())
    return damage


def _copy(source: Path, db: Database, schema: Schema, heartbeat: Heartbeat) -> Counter[str]:
    """A leaf page does not say whose it is, so a row goes to the table whose checksum it passes."""
    for name in schema.tables:
        db.execute(f"DELETE FROM {name}")  # what a migration put there
    copied = Counter[str]()
    for number, (rowid, values) in enumerate(pages.records(source, PAGE_BYTES)):
        heartbeat()
        for table in schema.tables.values():
            if (row := _as_row(table, rowid, values)) and table.is_intact(row):
                insert = f"INSERT OR IGNORE INTO {table.name} VALUES ({', '.join('?' * len(row))})"
                copied[table.name] += db.conn.execute(insert, row).rowcount
        if number % 1000 == 0:
            db.conn.commit()
    db.conn.commit()
    return copied


def _as_row(table: Table, rowid: int, values: list[Any]) -> list[Any] | None:
    """A record has NULL for the column that is its rowid, and lacks the columns that were added after it."""
    if len(values) > len(table.columns):
        return None
    row = values + [column.default for column in table.columns[len(values) :]]
    pairs = list(zip(table.columns, row, strict=True))
    if any(column.is_rowid and value is not None for column, value in pairs):
        return None
    return [rowid if column.is_rowid else value for column, value in pairs]


def _row_counts(damaged: Path, schema: Schema) -> dict[str, int]:
    """Of the tables that SQLite can still count."""
    counts = {}
    for name in schema.tables:
        with suppress(sqlite3.Error, UnicodeDecodeError), closing(read_only(damaged)) as connection:
            counts[name] = connection.execute(f"SELECT count(*) FROM {name} NOT INDEXED").fetchone()[0]
    return counts
