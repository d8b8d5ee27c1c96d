"""Opens a versioned SQLite database in WAL mode, so that readers never stop the writer.

The header's `application_id` says whose database it is, and `user_version` counts its migrations. sqlite-utils
runs the migrations, but would not notice a database from a newer release.
"""

import sqlite3
from pathlib import Path
from typing import NamedTuple

from sqlite_utils import Database, Migrations

from edge_agent.errors import InputError

BUSY_TIMEOUT_S = 5
WAL_LIMIT_BYTES = 8_000_000
PAGE_BYTES = 2048  # most commits change a few bytes in each of several pages, so half the usual size spares the card


class Schema(NamedTuple):
    whose: str  # completes "this is not ... database"
    application_id: int
    migrations: Migrations
    version: int


def connect(path: Path, schema: Schema, *, durable: bool = True) -> Database:
    """Opens for writing, creating and migrating as needed. A `durable` commit outlasts a power cut."""
    db = Database(sqlite3.connect(path, timeout=BUSY_TIMEOUT_S), execute_plugins=False)
    try:
        version = _version(db, path, schema)
        db.execute(f"PRAGMA page_size = {PAGE_BYTES}")
        db.execute("PRAGMA journal_mode = WAL")
        db.execute(f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}")
        db.execute(f"PRAGMA journal_size_limit = {WAL_LIMIT_BYTES}")
        if version < schema.version:
            with db.atomic():
                schema.migrations.apply(db)
                db.execute(f"PRAGMA application_id = {schema.application_id}")
                db.execute(f"PRAGMA user_version = {schema.version}")
    except BaseException:
        db.close()
        raise
    return db


def connect_readonly(path: Path, schema: Schema) -> Database:
    """Opens for reading. A database that its writer has only just created reads as empty."""
    if not path.is_file():
        raise InputError(f"{path}: there is no such database. Check --db.")
    db = Database(_read_only(path), execute_plugins=False)
    try:
        if _version(db, path, schema):
            return db
    except BaseException:
        db.close()
        raise
    db.close()
    empty = Database(memory=True, execute_plugins=False)
    schema.migrations.apply(empty)
    return empty


def is_damage(error: BaseException) -> bool:
    return _primary_code(error) in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def is_full(error: BaseException) -> bool:
    return _primary_code(error) == sqlite3.SQLITE_FULL


def _primary_code(error: BaseException) -> int:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF


def _read_only(path: Path) -> sqlite3.Connection:
    return sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True, timeout=BUSY_TIMEOUT_S)


def _version(db: Database, path: Path, schema: Schema) -> int:
    application_id, version, tables = db.execute(
        "SELECT *, (SELECT count(*) FROM sqlite_master) FROM pragma_application_id, pragma_user_version"
    ).fetchone()
    if application_id != schema.application_id and (application_id or tables):
        raise InputError(f"{path}: this is not {schema.whose} database, and it has been left alone. Check --db.")
    if version > schema.version:
        raise InputError(
            f"{path}: written by a newer release (schema {version}; this one reads up to {schema.version}). "
            "Upgrade pivot-agent."
        )
    return version
