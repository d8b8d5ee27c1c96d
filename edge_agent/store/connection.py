"""Opens a versioned SQLite database in WAL mode, so that readers never stop the writer.

The header's `application_id` says whose database it is, and `user_version` counts its migrations. sqlite-utils
runs the migrations, but would not notice a database from a newer release.
"""

import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from typing import NamedTuple

from sqlite_utils import Database, Migrations

from edge_agent.errors import AgentError, InputError
from edge_agent.store import checksums

BUSY_TIMEOUT_S = 5
WAL_LIMIT_BYTES = 8_000_000
PAGE_BYTES = 2048  # most commits change a few bytes in each of several pages, so half the usual size spares the card


class Schema(NamedTuple):
    whose: str  # completes "this is not ... database"
    application_id: int
    migrations: Migrations
    version: int

    @property
    def tables(self) -> dict[str, checksums.Table]:
        return _tables(self.migrations)


class DamagedSchema(sqlite3.DatabaseError):
    sqlite_errorcode = sqlite3.SQLITE_CORRUPT


def connect(path: Path, schema: Schema, *, durable: bool = True) -> Database:
    """Opens for writing, creating and migrating as needed. A `durable` commit outlasts a power cut."""
    with _opening(sqlite3.connect(path, timeout=BUSY_TIMEOUT_S)) as db:
        version = _version(db, path, schema)
        db.execute(f"PRAGMA page_size = {PAGE_BYTES}")
        db.execute("PRAGMA journal_mode = WAL")
        db.execute(f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}")
        db.execute(f"PRAGMA journal_size_limit = {WAL_LIMIT_BYTES}")
        db.execute("PRAGMA secure_delete = ON")  # or a salvage would find deleted rows in free pages
        if version < schema.version:
            with db.atomic():
                schema.migrations.apply(db)
                db.execute(f"PRAGMA application_id = {schema.application_id}")
                db.execute(f"PRAGMA user_version = {schema.version}")
        checksums.install(db, schema.tables, writer=True)
    return db


def connect_readonly(path: Path, schema: Schema) -> Database:
    """Opens for reading. A database that its writer has only just created reads as empty."""
    if not path.is_file():
        raise InputError(f"{path}: there is no such database. Check --db.")
    with _opening(read_only(path)) as db:
        if not _version(db, path, schema):
            db.close()
            db = _blank(schema.migrations)
        checksums.install(db, schema.tables, writer=False)
    return db


def read_only(path: Path) -> sqlite3.Connection:
    return sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True, timeout=BUSY_TIMEOUT_S)


@contextmanager
def unflushed(db: Database) -> Iterator[None]:
    """A transaction that a power cut may undo at no harm. The next durable one flushes it, which spares the card."""
    with ExitStack() as stack:
        if not db.conn.in_transaction:
            stack.callback(db.execute, f"PRAGMA synchronous = {db.execute('PRAGMA synchronous').fetchone()[0]}")
            db.execute("PRAGMA synchronous = NORMAL")
        with db.atomic():
            yield


def is_damage(error: BaseException) -> bool:
    """TOOBIG is how a bad checksum is raised, and how SQLite meets a garbled length."""
    return _primary_code(error) in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_TOOBIG)


def is_full(error: BaseException) -> bool:
    return _primary_code(error) == sqlite3.SQLITE_FULL


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turns SQLite's errors into those that a user is told."""
    try:
        yield
    except sqlite3.Error as error:
        if is_damage(error):
            raise InputError(
                f"{path}: it is corrupt, or not a database. If it is the right file, the service's next start mends it."
            ) from None
        raise AgentError(f"{path}: {error}") from None


def _primary_code(error: BaseException) -> int:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF


@contextmanager
def _opening(connection: sqlite3.Connection) -> Iterator[Database]:
    try:
        try:
            connection.execute("PRAGMA temp_store = MEMORY")
            yield Database(connection, execute_plugins=False)
        except UnicodeError as error:  # SQLite's complaint quotes the garbled schema
            raise DamagedSchema("the schema is garbled") from error
    except BaseException:
        connection.close()
        raise


def _blank(migrations: Migrations) -> Database:
    db = Database(memory=True, execute_plugins=False)
    migrations.apply(db)
    return db


@cache
def _tables(migrations: Migrations) -> dict[str, checksums.Table]:
    with _blank(migrations) as db:
        return checksums.tables_of(db)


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
